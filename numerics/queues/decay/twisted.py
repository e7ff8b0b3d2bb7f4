"""A second route to the decay rates: Newton's method, with each MGF integrated from a density.

It is for cross-checks, and so uses neither the laws' transforms nor the derived formulas.
"""

from __future__ import annotations

from typing import Any

from flint import arb

from derivations.laws import Law
from derivations.queues.decay.work import Work
from derivations.symbols import fraction
from numerics.panels import integrals
from numerics.precision import ball, midpoint, widened
from numerics.queues.decay.sizes import sizes_of
from numerics.routes import Decline

_MOST_STEPS = 12


def cumulants(work: Work, twist: arb, bits: int) -> tuple[arb, arb, arb]:
    """The logarithm of the MGF, and the mean and the variance of the twisted law."""
    sizes = sizes_of(work.law)

    def powers(y: arb, weight: Any) -> list[arb]:
        tilted = weight * (twist * y).exp()
        return [tilted, tilted * y, tilted * y * y]

    masses = [(fraction(y), ball(fraction(mass))) for y, mass in work.law.atoms.items()]
    high = sizes.high
    if work.size is not None:
        high = fraction(work.size)
        masses.append((high * (work.rule == "capped"), sizes.tail(high)))
    parts = [powers(ball(y), mass) for y, mass in masses]
    if sizes.low < high:
        reach = midpoint(1 / abs(twist))
        marks = [*sizes.marks, *(sizes.low + k * reach for k in (1, 64)), high - 64 * reach]
        marks = [mark for mark in marks if mark < high]
        parts.append(integrals(lambda y: powers(y, sizes.density(y)), sizes.low, high, marks, bits))
    total, first, second = (sum(column, arb(0)) for column in zip(*parts, strict=True))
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
