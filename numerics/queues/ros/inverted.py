"""A random variable whose sf, cdf and pdf come from inverting its transform."""

from __future__ import annotations

import math
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from typing import Any

from flint import acb, arb, ctx

from derivations.symbols import fraction
from numerics.inversion.bromwich import Integrand, Line, smooth_bits, smooth_sum
from numerics.inversion.window import windowed_bromwich
from numerics.precision import LOG_2, Value, ball, log_size, midpoint, widened, working_precision
from numerics.queues.ros.kinked import KinkedSum, kinked_bits
from numerics.roughness import Roughness
from numerics.routes import AT_A_JUMP, Decline, Goal, route
from numerics.service import ServiceTransform
from numerics.variable import RandomVariable

_SPARE_DEPTH = 4
_LINES_KEPT = 16


class InvertedVariable(RandomVariable):
    """For an M/G/1 time with at most one atom, at the start of its `support`.

    A subclass gives `transform`, and overrides the facts below that differ. It gets `sf`, `cdf`,
    `pdf`, `pmf` and `quantile`, for any named service law but det. Along a curve and during a
    quantile's search, the points within a factor of 4 share their transform values.
    """

    costly = False  # True if a transform value takes milliseconds

    def transform(self, s: acb) -> acb:
        """E exp(−sX) for Re s > −`shift`, to about the working precision."""
        raise NotImplementedError

    def first_atom(self) -> Value:
        """P(X = the start of the support), exact or at the working precision."""
        return Fraction(0)

    @property
    def has_no_later_atom(self) -> bool:
        return True

    def density_at_start(self, goal: Goal) -> Value:
        """The density's right limit at the start of the support."""
        raise Decline("the density at the start of the support needs x a little larger")

    @property
    def shift(self) -> Fraction:
        """0, or a rate just below the decay rate, which keeps a deep tail as cheap as any."""
        return Fraction(0)

    def is_in_a_gap(self, at: Fraction) -> bool:
        """Whether the density's right limit is 0 at this point, which inversion cannot show."""
        return False

    def known_value(self, at: Any, goal: Goal) -> Value | None:
        if goal.measure == "pdf" and at > self.support[0] and self.is_in_a_gap(at):
            return Fraction(0)
        at_start = at == self.support[0]
        needs_mass = goal.measure == "pmf" or (goal.measure in ("sf", "cdf") and at_start)
        if needs_mass and self.has_no_later_atom and not (at_start and self.first_atom() != 0):
            return Fraction(goal.measure == "sf")
        return super().known_value(at, goal)

    def expected_depth(self, after: Fraction) -> float:
        """A guess at −log P(X > x) − shift·x, from below. It only saves work."""
        return 0.0

    @cached_property
    def roughness(self) -> Roughness:
        """Where the kinks are, from the start of time, and how strong."""
        return Roughness(self.queue.service, fraction(self.queue.arrival_rate))

    @property
    def time_scale(self) -> Fraction:
        return fraction(self.queue.service.mean)

    @route("first-atom", "pmf", assurance="enclosed")
    def _mass(self, at: Fraction, goal: Goal) -> Value:
        return self.first_atom()

    @route("transform-limit", "pmf", assurance="estimated")
    def _mass_at_infinity(self, at: Fraction, goal: Goal) -> Value:
        far = 2 ** (goal.bits + 8) / self.time_scale
        coarse, fine = (self._from_start(acb(ball(s)).mid()).real for s in (far, 4 * far))
        return widened(fine, abs(coarse - fine))

    @route("bromwich", "sf", "cdf", "pdf", assurance="estimated")
    def _by_bromwich(self, at: Fraction, goal: Goal) -> Value:
        after = at - self.support[0]
        if not after:
            return self._at_start(goal)
        measure = self._smaller_side(goal.measure, after)
        self.note_a_kink(at, goal)
        band = self._band(measure, after, goal)
        relative = goal.bits * LOG_2 + 2
        if measure != goal.measure:  # 1 − sf needs an absolute error only, however small the sf
            errors = dict.fromkeys([after, *band], arb(-relative - 3))
            return 1 - self._inverted(measure, after, errors, band)
        errors = {after: self._log_size(measure, after, band) - relative}
        for end in band:
            with suppress(Decline):  # a point that is hard gets a line of its own
                errors[end] = self._log_size(measure, end, band, goal.bits) - relative
        return self._inverted(measure, after, errors, band)

    @route("fourier-window", "sf", "cdf", "pdf", assurance="estimated")
    def _by_window(self, at: Fraction, goal: Goal) -> Value:
        """A second opinion: other nodes, another window, and no correction for kinks."""
        after = at - self.support[0]
        if not after:
            raise Decline("x is the start of the support")
        measure = self._smaller_side(goal.measure, after)
        shift = self._shift_for(measure, after)
        size = self._log_size(measure, after, [after]) if measure == goal.measure else arb(-3)
        log_error = size - goal.bits * LOG_2 - 2
        depth = self._depth(measure, after, log_error, shift)
        self._check_depth(depth)
        frequency = Fraction(self.roughness.highest_frequency(after, depth))
        clearance = after / max(Fraction(1), frequency / Fraction(depth))
        if self.is_kinked(after, depth):
            clearance = min(after, self.roughness.nearest_kink(at))
        integrand = self._integrands[measure]
        unit = ball(self._unit(measure, after)) / arb(self._left_tail(measure, after)).exp()
        unit = midpoint(unit)

        def shifted(point: acb) -> acb:
            s = point - ball(shift)
            return integrand(s, self._from_start(s)) * ball(unit)

        value = windowed_bromwich(shifted, after, -depth, clearance, self._most_terms(depth))
        value *= (-ball(shift * after)).exp() / ball(unit)
        return value if measure == goal.measure else 1 - value

    def note_a_kink(self, at: Fraction, goal: Goal) -> None:
        kinks = self.roughness
        if goal.measure == "pdf" and kinks.has_kinks and not kinks.nearest_kink(at):
            goal.notes.append(AT_A_JUMP)

    def _at_start(self, goal: Goal) -> Value:
        if goal.measure == "pdf":
            return self.density_at_start(goal)
        return self.first_atom() if goal.measure == "cdf" else 1 - self.first_atom()

    def _smaller_side(self, measure: str, after: Fraction) -> str:
        """Past a typical value, the cdf is best found from the sf, which has the shift."""
        return "sf" if measure == "cdf" and after > 2 * self.time_scale else measure

    def _from_start(self, s: acb) -> acb:
        start = self.support[0]
        return self.transform(s) * self._advance(s, start) if start else self.transform(s)

    @staticmethod
    def _advance(s: acb, start: Fraction) -> acb:
        with working_precision(ctx.prec + max(0.0, log_size(s * ball(start)) / LOG_2)):
            return (s * ball(start)).exp()

    @cached_property
    def _integrands(self) -> dict[str, Integrand]:
        return {
            "sf": lambda s, lst: (1 - lst) / s,
            "cdf": lambda s, lst: lst / s,
            "pdf": lambda s, lst: lst - ball(self.first_atom()),
        }

    @staticmethod
    def _unit(measure: str, after: Fraction) -> Fraction:
        """The factor that makes the function at most about 1."""
        return after if measure == "pdf" else Fraction(1)

    def _shift_for(self, measure: str, span: Fraction) -> Fraction:
        if measure == "cdf" or self.shift * span < 6:
            return Fraction(0)
        if self.shift * span > 10**25:
            raise Decline("x is too far in the tail; use asymptote")
        return self.shift

    @cached_property
    def _headroom(self) -> float:
        """The log of a rough bound on exp(shift·x)·P(X > x)."""
        with working_precision(200):
            return log_size(ServiceTransform(self.queue.service)(-ball(self.shift)))

    def _depth(self, measure: str, after: Fraction, log_error: Any, shift: Fraction) -> float:
        """How far below the size of the function inverted an absolute error of the value lies."""
        depth = -(log_error + ball(shift * after)) - ball(self._unit(measure, after)).log()
        if shift:
            depth += self._headroom + (ball(shift * after).log() if measure == "pdf" else 0)
        else:
            depth += self._left_tail(measure, after)
        return max(float(depth), 5.0)

    def _left_tail(self, measure: str, after: Fraction) -> float:
        """Next to the start, the log of Chernoff's bound on the function, up to 9·after."""
        if measure == "sf" or 100 * after > self.time_scale or self.first_atom() != 0:
            return 0.0
        if ("bound", after) not in self._sizes:
            with working_precision(60 + (self.support[0] // after).bit_length()):
                size = log_size(self._from_start(acb(ball(1 / (4 * after))).mid()))
                self._sizes["bound", after] = arb(min(0.0, size + 4))
        return float(self._sizes["bound", after])

    def _most_terms(self, depth: float) -> int:
        """About a minute's work."""
        if self.costly:
            return int(2.2e7 / (depth + 40) ** 1.9)
        return int(min(40_000, 3e8 / (depth + 40) ** 1.6))

    def _check_depth(self, depth: float) -> None:
        if depth > 10**6 or depth > self._most_terms(depth):
            raise Decline("so many digits of so small a value would take too long")

    def is_kinked(self, after: Fraction, depth: float) -> bool:
        if not self.roughness.has_kinks:
            return False
        start = self.support[0]
        if 12 * after < self.roughness.next_kink(start) - start:
            return False  # the first kink is damped by more than the line's own aliasing
        return not self.roughness.has_faded(after + start, depth + 5)

    # Planning: which points share a line, and how small the values are.

    @cached_property
    def _lines(self) -> list[Line]:
        return []

    @cached_property
    def _sizes(self) -> dict[tuple[str, Fraction], arb]:
        return {}

    def _widest_band(self, after: Fraction, depth: float) -> Fraction:
        return Fraction(3, 2) if self.is_kinked(after, depth) else Fraction(4)

    def _band(self, measure: str, after: Fraction, goal: Goal) -> list[Fraction]:
        """The least and the greatest of the call's points that share a line with this one."""
        start, depth = self.support[0], goal.bits * LOG_2
        if after + start not in goal.points or self.is_in_a_gap(after + start):
            return [after]
        band: list[Fraction] = []
        for x in sorted((point - start for point in goal.points if point > start), reverse=True):
            if self._smaller_side(goal.measure, x) != measure or self.is_in_a_gap(x + start):
                continue
            if band and x * self._widest_band(x, depth) < band[0]:
                if x < after:
                    break
                band = []
            band.append(x)
        return [band[-1], band[0]]

    def _log_size(
        self, measure: str, after: Fraction, band: list[Fraction], deepest: float = math.inf
    ) -> arb:
        """The log of the value, from inversions that are only as deep as it takes to see it."""
        if (measure, after) not in self._sizes:
            shift, unit = self._shift_for(measure, band[-1]), ball(self._unit(measure, after))
            with working_precision(130):
                top, depth = self._left_tail(measure, after) - ball(shift * after) - unit.log(), 9
                depth += math.ceil(self.expected_depth(after) if measure != "cdf" else 0)
                while True:
                    value = self._inverted(measure, after, {after: top - depth}, band)
                    if value.is_finite() and value.rel_accuracy_bits() >= 2:
                        break
                    depth += 4 + depth // 2
                    self._check_depth(2 * depth if depth < deepest else math.inf)
                if len(self._sizes) > 4000:
                    self._sizes.clear()
                self._sizes[measure, after] = abs(value).lower().log().mid()
        return self._sizes[measure, after]

    def _inverted(
        self, measure: str, after: Fraction, errors: dict[Fraction, arb], band: list[Fraction]
    ) -> arb:
        """The value, to an absolute error of exp(errors[after]); the rest is for planning."""
        with working_precision(130):
            line = self._line(measure, after, errors, band)
            depth = self._depth(measure, after, errors[after], line.shift)
            tolerance = float(errors[after] + ball(line.shift * after)) - 3
        value = self._sum(line, measure, after, depth + 3, tolerance)
        with working_precision(line.bits + 100):
            return widened(value * (-ball(line.shift * after)).exp(), errors[after].exp() / 4)

    def _sum(self, line: Line, measure: str, after: Fraction, depth: float, tolerance: Any) -> arb:
        integrand, most = self._integrands[measure], self._most_terms(depth)
        if self.is_kinked(after, depth - 3):
            start, integrated = self.support[0], measure != "pdf"
            kinked = KinkedSum(line, self.roughness, after, start, depth, integrated)
            return kinked(integrand, most, self.costly, tolerance)
        frequency = self.roughness.highest_frequency(after, depth)
        return smooth_sum(line, integrand, after, depth, frequency, most, tolerance)

    def _line(
        self, measure: str, after: Fraction, errors: dict[Fraction, arb], band: list[Fraction]
    ) -> Line:
        def bits_for(x: Fraction, depth: int, span: Fraction) -> int:
            return (kinked_bits if self.is_kinked(x, depth) else smooth_bits)(depth, x / span)

        for line in sorted(self._lines, key=lambda line: line.depth):
            if line.shift and measure == "cdf":
                continue
            depth = self._depth(measure, after, errors[after], line.shift)
            if (
                line.span / self._widest_band(after, depth) <= after <= line.span * Fraction(11, 10)
                and depth + _SPARE_DEPTH <= line.depth
                and bits_for(after, math.ceil(depth) + _SPARE_DEPTH, line.span) <= line.bits
            ):
                return line
        span = band[-1]
        shift = self._shift_for(measure, span)
        deepest = max(self._depth(measure, x, error, shift) for x, error in errors.items())
        self._check_depth(deepest)
        depth = math.ceil(deepest) + _SPARE_DEPTH + 2
        if abs(2 * shift * span - depth) < 2:  # keeps the first node off the 0/0 at s = 0
            depth += 4
        bits = max(bits_for(x, depth, span) for x in (band[0], after, span)) + 6
        self._lines.insert(0, Line(self._from_start, span, shift, depth, bits))
        del self._lines[_LINES_KEPT:]
        return self._lines[0]
