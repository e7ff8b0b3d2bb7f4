"""A second route to the decay rates: Newton's method, with each MGF integrated from a density.

It is for cross-checks, and so uses neither the laws' transforms nor the derived formulas. Its
integrals also serve the first route where the work below a size has no transform in closed form.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from fractions import Fraction

import sympy as sp
from flint import arb

from derivations.laws import Law
from derivations.queues.decay.work import Work
from derivations.symbols import fraction, t
from numerics.compiling.formula import Formula, number_of
from numerics.panels import integrals
from numerics.precision import INFINITY, Extended, ball, midpoint, widened
from numerics.queues.decay.sizes import Sizes, sizes_of
from numerics.routes import Decline

_MOST_STEPS = 12


def _stretches(sizes: Sizes) -> Iterator[tuple[Fraction, Extended, Callable[[arb], arb]]]:
    """The start and the end of each, and its density in the time since its start."""
    if not sizes.law._parts:
        if sizes.law._stretches:
            yield sizes.low, sizes.high, lambda u: sizes.density(u + ball(sizes.low))
        return
    for start, end, density in sizes.law._stretches:
        if density.has(sp.InverseLaplaceTransform):
            raise Decline("a part of the law has no density in closed form")
        last = INFINITY if end == sp.oo else fraction(end)
        yield fraction(start), last, Formula(density.xreplace({t: t + start}), [t])


def twisted_moments(work: Work, twist: arb, bits: int) -> list[arb]:
    """E[X^k·exp(twist·X)] for k = 0, 1, 2, where X is the work."""
    sizes, size = sizes_of(work.law), INFINITY if work.size is None else fraction(work.size)

    def powers(y: arb, weight: arb) -> list[arb]:
        tilted = weight * (twist * y).exp()
        return [tilted, tilted * y, tilted * y * y]

    def over(start: Fraction, end: Extended, density: Callable[[arb], arb]) -> list[arb]:
        length, reach = end if end is INFINITY else end - start, midpoint(1 / abs(twist))
        marks = [*(mark - start for mark in sizes.marks), reach, 64 * reach]
        marks += [] if length is INFINITY else [Fraction(length) - 64 * reach]
        return integrals(
            lambda u: powers(u + ball(start), density(u)), Fraction(0), length, marks, bits
        )

    atoms = {fraction(y): ball(number_of(p)) for y, p in work.law.atoms.items()}
    parts = [powers(ball(y), mass) for y, mass in atoms.items() if y < size]
    if work.size is not None:
        rest = sizes.tail(size) + atoms.get(fraction(work.size), 0)
        parts.append(powers(ball(size * (work.rule == "capped")), rest))
    parts += [over(low, min(high, size), f) for low, high, f in _stretches(sizes) if low < size]
    return [sum(column, arb(0)) for column in zip(*parts, strict=True)]


def cumulants(work: Work, twist: arb, bits: int) -> tuple[arb, arb, arb]:
    """The logarithm of the MGF, and the mean and the variance of the twisted law."""
    total, first, second = twisted_moments(work, twist, bits)
    return total.log(), first / total, second / total - (first / total) * (first / total)


def _check_step(step: arb, size: arb) -> None:
    if not abs(step.mid()) < abs(size) / 100:
        raise Decline("Newton's method left its starting point")


def busy_rate(arrivals: Law, work: Work, twist: arb, other: arb, bits: int) -> arb:
    """ν + ω where Φ_A(ω)Φ_B(ν) = 1 and the twisted means agree, from a start near them."""
    for _ in range(_MOST_STEPS):
        twist, other = twist.mid(), other.mid()
        log_a, mean_a, spread_a = cumulants(Work(arrivals), other, bits + 10)
        log_b, mean_b, spread_b = cumulants(work, twist, bits + 10)
        determinant = mean_b * spread_a + mean_a * spread_b
        step = -((log_a + log_b) * spread_a + (mean_b - mean_a) * mean_a) / determinant
        other_step = (mean_b * (mean_b - mean_a) - (log_a + log_b) * spread_b) / determinant
        _check_step(step, twist)
        twist, other = twist + step, other + other_step
        if _settled(step, twist, bits) and _settled(other_step, other, bits):
            return widened(twist + other, abs(step) + abs(other_step))
    raise Decline("Newton's method did not settle")


def first_come_rate(arrivals: Law, work: Work, rate: arb, bits: int) -> arb:
    for _ in range(_MOST_STEPS):
        rate = rate.mid()
        log_a, mean_a, _ = cumulants(Work(arrivals), -rate, bits + 10)
        log_b, mean_b, _ = cumulants(work, rate, bits + 10)
        step = (log_a + log_b) / (mean_a - mean_b)
        _check_step(step, rate)
        rate += step
        if _settled(step, rate, bits):
            return widened(rate, abs(step))
    raise Decline("Newton's method did not settle")


def _settled(step: arb, value: arb, bits: int) -> bool:
    return bool(step.abs_lower() < abs(value) * arb(2) ** -bits)
