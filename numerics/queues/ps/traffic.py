"""The derived exponent κ as numbers, and where the roots of κ(q) = s can lie."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import TypeAlias

import sympy as sp
from flint import acb, acb_series, arb, ctx, fmpq_poly

from derivations.errors import InputError, UnsupportedError
from derivations.exact import common_step
from derivations.ps import size_functions
from derivations.queues import ps
from derivations.symbols import fraction, lam, q, s, t
from numerics.budget import budget
from numerics.compiling.formula import Formula
from numerics.inversion.contours import SECTOR
from numerics.precision import (
    BallOrSeries,
    accurately,
    ball,
    log_size,
    shared_precision,
    widened,
    working_precision,
)
from numerics.queue import SingleServerQueue
from numerics.queues.ps.law_values import law_value
from numerics.queues.ps.rational import as_quotient
from numerics.routes import Decline

_MOST_ATOMS = 3000
Factor: TypeAlias = BallOrSeries | fmpq_poly


def require_moderate(*scales: Fraction | float) -> None:
    """Contours are planned in floats, whose range exact inputs may exceed."""
    if not all(1e-100 < scale < 1e100 for scale in scales):
        raise UnsupportedError(
            "for this law, rates and sizes must lie between 1e-100 and 1e100; rescale time"
        )


def load_of(queue: SingleServerQueue) -> sp.Expr:
    return ps.load(ps.ANY_LAW).xreplace(
        {lam: queue.arrival_rate, ps.ANY_LAW.mean: queue.service.mean}
    )


def _is_analytic(density: sp.Expr, ends: tuple[sp.Expr, sp.Expr]) -> bool:
    """For a density made of exponentials and powers, whose bases must not vanish at the ends."""
    if any(call.func is not sp.exp and call.has(t) for call in density.atoms(sp.Function)):
        return False
    powers = (p for p in density.atoms(sp.Pow) if not (p.exp.is_Integer and p.exp > 0))
    values = (p.base.xreplace({t: end}) for p in powers for end in ends if end != sp.oo)
    return not density.has(sp.Integral, sp.InverseLaplaceTransform) and 0 not in values


class Traffic:
    """The exponent κ that `derivations.queues.ps` derives, with a queue's numbers in it.

    `rate` is the weight of β in κ, and `pole(s)` is the root p of κ(q) = s if β is left out.
    """

    def __init__(self, queue: SingleServerQueue) -> None:
        if not size_functions.is_levy_exponent():  # every bound on the roots rests on that
            raise UnsupportedError("the defining equation does not give a queue's exponent κ")
        self.law = law = queue.service
        self.values = {lam: queue.arrival_rate}
        self.rate = fraction(ps.arrival_rate().xreplace(self.values))
        self.pole = Formula(size_functions.pole(s), [s], self.values)
        load = load_of(queue)
        self._load = fraction(load) if load.is_Rational else load
        self._loads: dict[int, arb] = {}
        self._below: dict[int, Parts] = {}
        self.kinks = sorted(map(fraction, law.breakpoints))
        with working_precision(200):
            if not self.load() < 1:
                raise InputError("the queue is unstable: its load is not below 1; lower the rate")
            self.mean = float(self.load() / ball(self.rate))
        require_moderate(self.rate, self.mean, *self.kinks)

    def load(self) -> arb:
        if isinstance(self._load, Fraction):
            return ball(self._load)
        bits = shared_precision()
        with working_precision(bits):
            return budget.kept(self._loads, bits, lambda: law_value(self._load, self.law))

    @cached_property
    def _parts(self) -> dict[Fraction, sp.Expr] | None:
        parts = self.law.delayed_parts
        if not (parts or self.law._has_density) and len(self.atoms) <= _MOST_ATOMS:
            return self.atoms  # too many for a formula, but a size may tell only a few
        return parts and {fraction(delay): part for delay, part in parts.items()}

    def below(self, size: Fraction | float) -> Parts | None:
        """The delayed parts that a job of this size can tell, if the law has such parts."""
        if self._parts is None:
            return None
        seen = {delay: part for delay, part in self._parts.items() if delay < size}
        if len(seen) not in self._below:
            self._below[len(seen)] = Parts(self, seen, whole=list(self._parts) == [0])
        return self._below[len(seen)]

    @cached_property
    def atoms(self) -> dict[Fraction, sp.Expr]:
        return {fraction(at): mass for at, mass in self.law.atoms.items()}

    @cached_property
    def is_rough(self) -> bool:
        """Whether the density may be singular at an end of one of its stretches."""
        parts = self.below(math.inf)
        if parts and all(map(as_quotient, (parts.undelayed, *parts.delayed.values()))):
            return False
        try:
            return not all(_is_analytic(f, (low, high)) for low, high, f in self.law._stretches)
        except UnsupportedError:  # only the LST is known
            return True

    @cached_property
    def unsplit(self) -> Parts:
        """The whole LST as one part, which is good in the right half-plane only."""
        return Parts(self, {Fraction(0): self.law.lst()}, whole=True)


class Parts:
    """β = β₀ + Σ exp(−delay·q)·β_delay. In what follows, κ is taken with β₀ alone.

    The principal root of κ(q) = s is the one near p = s + λ. By Rouché's theorem it is the only
    one beyond any curve that keeps p further away than λ·|β₀|.
    """

    def __init__(self, traffic: Traffic, parts: dict[Fraction, sp.Expr], whole: bool) -> None:
        self.traffic, self.whole, self.rate = traffic, whole, float(traffic.rate)
        self.undelayed: sp.Expr = parts.get(Fraction(0), sp.S.Zero)
        self.delayed = {delay: part for delay, part in parts.items() if delay}

    @cached_property
    def _beta(self) -> Formula:
        return Formula(self.undelayed, [s])

    @cached_property
    def exponent_from(self) -> Formula:
        """κ, from q and the value of β₀ there."""
        return Formula(ps.exponent(), [q, ps.beta], self.traffic.values)

    def exponent(self, at: BallOrSeries) -> BallOrSeries:
        return self.exponent_from(at, self._beta(at))

    @cached_property
    def _delayed(self) -> list[Formula]:
        return [Formula(part, [s]) for part in self.delayed.values()]

    @cached_property
    def quotient(self) -> tuple[fmpq_poly, fmpq_poly] | None:
        return as_quotient(self.undelayed)

    @cached_property
    def exponent_quotient(self) -> tuple[fmpq_poly, fmpq_poly] | None:
        """κ as a quotient of polynomials, if it is one."""
        return as_quotient(
            ps.exponent().xreplace({**self.traffic.values, q: s, ps.beta: self.undelayed})
        )

    def powers(
        self, values: Sequence[Factor], size: Fraction, start: Factor = 1
    ) -> list[dict[Fraction, Factor]]:
        """The powers of Σ value·exp(−delay·q), by delay, as far as delays stay below `size`."""
        found: list[dict[Fraction, Factor]] = [{Fraction(0): start}]
        while found[-1]:
            found.append({})
            for before, product in found[-2].items():
                for delay, value in zip(self.delayed, values, strict=True):
                    if (total := before + delay) < size:
                        found[-1][total] = found[-1].get(total, 0) + product * value
        return found[:-1]

    def delayed_terms(self, at: BallOrSeries) -> list[BallOrSeries]:
        """−λ·β_delay: 1/(κ − s) is a geometric series in their sum over (κ − s)."""
        rate = ball(-self.traffic.rate)
        return [rate * part(at) for part in self._delayed]

    def term_count(self, size: Fraction) -> float:
        """About how many terms `powers` has."""
        if not (delays := [delay for delay in self.delayed if delay < size]):
            return 1.0
        free = math.prod((size / delay + k) / (k + 1) for k, delay in enumerate(delays[:100]))
        on_lattice = size / common_step(delays) * (size / min(delays) + 1)
        return float(min(free, on_lattice, Fraction(10**100)))

    # Bounds on the roots. They only place contours, so floats will do.

    def _size(self, at: complex) -> float:
        value = accurately(lambda: acb(self._beta(acb(at))), 6, 48, attempts=5)[0]
        return math.exp(min(log_size(value), 700))

    def envelope(self, frequency: float) -> float:
        """About the largest |β − β₀| at this frequency."""
        with working_precision(128):
            sizes = (log_size(term) for term in self.delayed_terms(acb(0, frequency)))
            return sum(math.exp(min(size, 700)) for size in sizes) / self.rate

    @cached_property
    def poles(self) -> list[complex]:
        poles: list[complex] = []
        powers = {
            p for part in (self.undelayed, *self.delayed.values()) for p in part.atoms(sp.Pow)
        }
        with working_precision(64):
            for power in powers:
                if power.exp.is_negative and (sides := as_quotient(power.base)):
                    poles += [complex(root) for root, _ in sides[0].complex_roots()]
        return poles

    @cached_property
    def heights(self) -> tuple[float, float]:
        """Rays from these heights pass above the other roots, and below p's principal root."""
        floor = 1.1 * max((pole.imag for pole in self.poles), default=0.0)
        if self.undelayed == 0:
            return floor, floor
        direction, best = cmath.exp(1j * math.pi * SECTOR), (0.0, math.inf)
        least = floor + self.rate / 4
        for height in (least * 1.5**k for k in range(200)):
            if height > best[1]:
                break
            sizes, distance = [self._size(1j * height)], height / 4
            # The largest value lies near a pole, or else before the values have fallen far.
            beyond = 2 * max(1 / self.traffic.mean, *map(abs, self.poles), 0)
            while (distance < beyond or sizes[-1] > max(sizes) / 3) and len(sizes) < 150:
                sizes.append(self._size(1j * height + distance * direction))
                distance *= 1.2
            if (total := height + 1.3 * self.rate * max(sizes)) < best[1]:
                best = (height, total)
        return best

    def _largest_right_of(self, level: float) -> float:
        rises = [level * k / 2 for k in range(7)] + [pole.imag for pole in self.poles]
        return max(self._size(complex(level, rise)) for rise in rises)

    @cached_property
    def edges(self) -> tuple[float, float]:
        """Where Re s exceeds the second, only the principal root lies right of the first."""
        if self.whole or self.undelayed == 0:
            return 0.0, 0.0
        levels = (self.rate * 1.3**k for k in range(-12, 60))
        least, level = min((y + self.rate * 1.02 * self._largest_right_of(y), y) for y in levels)
        return level, max(0.0, least - self.rate)

    def rightmost(self, at: complex) -> float:
        """A bound on the real parts of the roots, and of the other singularities."""
        if self.undelayed == 0:
            return max(0.0, at.real + self.rate)
        if self.whole:
            return self.rough_root(complex(max(at.real, 0), at.imag)).real
        level = max(at.real + self.rate, self.rate / 16)
        while level - self.rate * (1 + 1.02 * self._largest_right_of(level)) < at.real:
            level *= 1.2
        return level

    def height_within(self, at: complex, left: float) -> float:
        """A bound on the heights of the roots that lie less than `left` left of the axis."""
        top = abs(at.imag) + self.heights[1]
        if not self.whole or at.real < 0 or any(pole.imag for pole in self.poles):
            return top
        if at == 0 and self.is_clear_at_zero(left):
            return 0.0
        # A root left of the axis needs λ·|β| ≥ λ + |Re q|.
        height = max(self.heights[0], left)
        with working_precision(80 + max(0, math.log2(self.rate / left))):
            bound = 1 + arb(left) / ball(self.traffic.rate)
            while height > 2 * left and abs(self._beta(acb(-left, height / 2))) < bound:
                height /= 2 if height < 1e4 * left else 8
        return min(top, max(height, abs(self.rough_root(at).imag)))

    def is_clear_at_zero(self, left: float) -> bool:
        """Whether κ has no root but 0 that lies less than `left` left of the axis.

        That holds if κ/q cannot wind around 0 on the region's boundary.
        """
        if left * self.traffic.mean > 0.5:
            return False
        ray = cmath.rect(1, math.pi * SECTOR)
        points = [*(ray / 4**k for k in range(5)), *(complex(-1, 3**k) for k in range(4))]
        with working_precision(80 - math.log2(left * self.rate)):
            ratios = (self.exponent(q) / q for q in (acb(left * z) for z in points))
            return all(ratio.imag > 0 or abs(1 - ratio) < self.traffic.load() for ratio in ratios)

    def rough_root(self, at: complex) -> complex:
        if at == 0:
            return 0j
        with working_precision(80 + 2 * max(0, math.log2(self.rate / abs(at)))):
            return complex(self.principal_root(acb(at), accuracy=20))

    def principal_root(self, at: acb, guess: acb | None = None, accuracy: int = 0) -> acb:
        """By the secant method, for s beyond `edges` or above `heights`."""
        p = self.traffic.pole(at)
        if self.undelayed == 0:
            return p
        tolerance = arb(2) ** -(accuracy or ctx.prec - 8)
        older = (p if guess is None else guess).mid()
        before = self.exponent(older) - at
        newer = (
            (older - before).mid() if before.is_finite() and not before.contains(0) else older * 2
        )
        inverse_slope = acb(arb.nan())
        for _ in range(200):
            after = self.exponent(newer) - at
            # Once two values differ by rounding alone, the last slope that was known serves.
            if (quotient := (newer - older) / (after - before)).is_finite():
                inverse_slope = quotient.mid()
            step = after * inverse_slope
            if not step.is_finite():
                break
            if step.contains(0) or abs(step) < abs(newer) * tolerance:
                outside = newer.real > self.edges[0] or (
                    not at.real > self.edges[1] and abs(newer.imag) > self.heights[0]
                )
                if outside or not at.real > 0:
                    return widened(newer, 4 * abs(step))
                break
            older, before, newer = newer, after, (newer - step).mid()
        if guess is not None:
            return self.principal_root(at, None, accuracy)
        raise Decline("the principal root was not found")

    def around(self, root: acb, length: int) -> acb_series:
        """(κ(root + ε) − κ(root))/ε. The caller allows `length` + 1 terms."""
        series = self.exponent(acb_series([root, 1], prec=length + 1))
        return acb_series([series[k] for k in range(1, length + 1)], prec=length)
