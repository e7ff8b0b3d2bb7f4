"""Bromwich's integral of a law's transform, by the trapezoidal rule on a line near the saddle.

The line stands right of a base point σ, chosen to make Chernoff's bound F(σ)·exp(σx) tight. The
rule's aliasing and truncation errors are then small beside the value itself, so a tail of 1e-1000
costs what one of 1e-3 does. The sum is accelerated from the height that `Survey` allows.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, partial

from flint import acb, arb, ctx

from derivations.calculus.forms import quadratures
from numerics.analysis.analytic import power_of_two
from numerics.analysis.transform import NumericTransform
from numerics.budget import budget
from numerics.inversion.bromwich import Integrand, Line, smooth_bits, smooth_sum, weighted_sum
from numerics.inversion.contours import WindowedLine, with_error
from numerics.inversion.survey import Ripples, Survey
from numerics.precision import LOG_2, ball, log_size, midpoint, widened, working_precision
from numerics.routes import Decline

_BAND, _KINKED_BAND = 8, 2  # points within this factor share a line
_SHARPNESS = 2.2
_TOO_ROUGH = "the kinks or ripples near x need too many terms"
_SPARE = 10  # in the logarithm, for what Chernoff's bound overstates


@dataclass
class Plan:
    """A line for times from `low` to `span`, where the value is below exp(`level` + base·x)."""

    measure: str
    low: Fraction
    span: Fraction
    base: Fraction
    level: arb
    depth: int
    height: arb
    sharpness: float  # how much longer the acceleration is than for a function without ripples
    line: Line | None = None

    @property
    def nodes(self) -> float:
        if not self.height.is_finite():
            return math.inf
        return 1.1 * self.sharpness * self.depth + float(self.height * ball(self.span) / math.pi)


class Bromwich:
    """Time counts from the start of the support. On a lattice it is a multiple of the step."""

    def __init__(self, transform: NumericTransform) -> None:
        self._transform, self._lst, delayed = transform, transform.lst, transform.delayed
        self._start = transform.start
        self._lattice = delayed.step if delayed and delayed.is_lattice else None
        self._is_smooth = bool(delayed and not delayed.step)
        self._plans: dict[int, Plan] = {}
        self._logs: dict[Fraction, arb] = {}
        self._extra = 0.0

    @cached_property
    def _survey(self) -> Survey | Ripples:
        if self._transform.delayed and not self._lattice and quadratures(self._lst.formula):
            return Ripples(self._lst)
        return Survey(self._lst, self._start, self._lattice, self._is_smooth)

    # The transform.

    def _sample(self, point: acb, floor: arb) -> acb:
        """The LST of X − start, to the working precision beside `floor`."""
        bits, nudge = ctx.prec, None
        allowed = floor * arb((1, 12 - bits))
        for _ in range(8):
            with working_precision(bits + self._extra):
                value = self._lst.value(point if nudge is None else (point + nudge).mid())
                if self._start:
                    value *= (point * ball(self._start)).exp()
            if value.rad() < allowed:
                break
            lost = log_size(value.rad() / allowed) / LOG_2
            if lost == math.inf and point.imag.is_zero():  # perhaps a 0/0
                nudge = acb(0, abs(point) * arb(2) ** -(bits + 10))
            self._extra = min(self._extra + min(lost, bits + self._extra) + 24, 8 * bits + 4000)
        return value

    def _log_lst(self, point: Fraction) -> arb:
        if point not in self._logs:
            with working_precision(64 + abs(int(point * self._start)).bit_length()):
                value = self._lst.at_real(point, 20) if point else arb(1)
                if len(self._logs) > 100 * budget.most_kept:
                    self._logs.clear()
                with working_precision(ctx.prec + abs(int(value.mid().man_exp()[1])).bit_length()):
                    self._logs[point] = value.log() + ball(point * self._start)
        return self._logs[point]

    @cached_property
    def _integrands(self) -> dict[str, Integrand]:
        if (step := self._lattice) is None:
            return {
                "sf": lambda s, f: (1 - f) / s,
                "cdf": lambda s, f: f / s,
                "pdf": lambda s, f: f,
            }

        def summed(s: acb, f: acb) -> acb:
            return f * ball(step) / -(-s * ball(step)).expm1()

        return {
            "sf": lambda s, f: summed(s, 1 - f),
            "cdf": summed,
            "pmf": lambda s, f: f * ball(step),
        }

    # Planning.

    def _saddle(self, measure: str, at: Fraction) -> Fraction:
        """Where Chernoff's bound is within a few e-folds of its least, on the measure's side."""
        mean = self._transform.mean
        is_left = mean is None or at + self._start < mean
        if measure == ("sf" if is_left else "cdf"):
            return Fraction(0)
        edge = (
            None
            if is_left
            else self._transform.edge(60 + int(at / self._transform.time_scale).bit_length())
        )
        unit = power_of_two(-log_size(at))
        if edge is not None and edge < 4 * unit:
            return Fraction(0)

        def point(octaves: float) -> Fraction:
            """From 0 outward, and up to within `unit` of the edge."""
            size = unit * Fraction(2 ** (octaves % 1)) * 2 ** math.floor(octaves)
            if edge is None:
                return size if is_left else -size
            return -edge + _rounded(edge * edge / (size + edge))

        def height(octaves: float) -> arb:
            where = point(octaves)
            with working_precision(64 + abs(int(where * at)).bit_length()):
                value = self._log_lst(where) + ball(where * at)
            return value if value.is_finite() else arb.pos_inf()

        most = 4000 if edge is None else 2 * round(log_size(edge / unit) / LOG_2)
        if edge is not None and height(most) < height(most - 2) + 0.5:
            return point(most)
        return point(_least(height, most)) if height(1) < -1 else Fraction(0)

    def _level(self, measure: str, base: Fraction, low: Fraction, span: Fraction) -> arb:
        """The log of a bound on the function times exp(−base·x), from `low` on."""
        if measure == "sf":  # Markov's inequality for |exp(−σX) − 1|
            point = base or power_of_two(-log_size(span))
            level = self._log_lst(point)
            if not abs(level) > 1e-3:
                for bits in (100, 400, 1600, 6400):
                    with working_precision(bits):
                        value = self._lst.at_real(point, bits) * ball(point * self._start).exp()
                        if (gap := abs(value - 1)).rel_accuracy_bits() > 3:
                            break
                return gap.upper().log() + 1
            return abs(level.expm1()).upper().log() + 1 if level < 5 else level + 1
        density = ball(abs(base) + 1 / low).log() if measure == "pdf" else 0
        return self._log_lst(base) + density

    def log_bound(self, measure: str, at: Fraction) -> float:
        """Chernoff's."""
        base = self._saddle(measure, at)
        return min(0.0, float(self._level(measure, base, at, at) + ball(base * at)))

    def plan(
        self, measure: str, at: Fraction, depth: float, others: Sequence[Fraction] = ()
    ) -> Plan:
        """For a value `depth` below its bound, shared with those of `others` that fit."""
        base = self._saddle(measure, at)
        span = max(
            [
                at * Fraction(9, 8) if not others else at,
                *(x for x in others if x <= (_BAND if self._is_smooth else _KINKED_BAND) * at),
            ]
        )
        low = at if others else at * Fraction(7, 8)
        if self._is_smooth:
            low = min([low, *(x for x in others if x * _BAND >= span)])
        lost = 0.0
        for end in {low, span} - {at}:
            best = self._saddle(measure, end)
            if best != base:
                ours, least = (self._log_lst(p) + ball(p * end) for p in (base, best))
                lost = max(lost, float((ours - least).mid()))
        if lost > depth / 2:
            lost, low, span = 0.0, at, at
        elif base < 0:
            base = min(base, self._saddle(measure, span))
        if self._lattice:
            span = self._lattice * max(1, math.ceil(span / self._lattice))
        lost += 1.5 * math.log(1 + abs(int(base * span)))  # the power of x at a branch point
        level, whole = self._level(measure, base, low, span), math.ceil(depth + lost)
        whole += 4 * (abs(2 * base * span + whole) < 2)  # keeps the first node off the 0/0 at 0
        height = self._height(base, level, low, span, whole)
        sharpness = 1 if self._is_smooth and height == 0 else _SHARPNESS
        return Plan(measure, low, span, base, level.mid(), whole, height, sharpness)

    def _height(self, base: Fraction, level: arb, low: Fraction, span: Fraction, depth: int) -> arb:
        """A wider strip has more singularities, but allows the transform to be larger."""
        best = arb.pos_inf()
        size = self._log_lst(base)
        below = depth + max(0.0, float((size - level).mid()))
        for widening in (1.15, 2, 4):
            width = _rounded(Fraction(widening * below + 4) / low)
            ceiling = size + ball(width * low) - below
            height = self._survey.height(base, width, _rounded(Fraction(depth) / span), ceiling)
            if not height < best and best.is_finite():
                break
            best = height
            if best * ball(span) < 4 * depth:
                break
        return best.min(arb.pi() / ball(self._lattice)) if self._lattice else best

    def _floor(self, plan: Plan) -> arb:
        """The size beside which the samples need their precision."""
        return plan.level.min(self._log_lst(plan.base)).exp()

    def _line(self, plan: Plan) -> Line:
        if plan.line is None:
            bits = smooth_bits(plan.depth, plan.low / plan.span, plan.sharpness) + 6
            sample = partial(self._sample, floor=self._floor(plan))
            plan.line = Line(sample, plan.span, -plan.base, plan.depth, bits)
        return plan.line

    def known_plan(self, measure: str, at: Fraction, bits: int) -> Plan | None:
        fits = (p for p in self._plans.values() if p.measure == measure and p.low <= at <= p.span)
        return max(
            (p for p in fits if p.depth >= bits * LOG_2), key=lambda p: p.depth, default=None
        )

    def first_plan(self, measure: str, at: Fraction, bits: int, others: Sequence[Fraction]) -> Plan:
        plan = self.known_plan(measure, at, bits) or self.plan(
            measure, at, bits * LOG_2 + _SPARE, others
        )
        return budget.kept(self._plans, id(plan), lambda: plan)

    # The sums.

    def most_nodes(self, depth: float) -> int:
        """About a minute's work."""
        return int(min(200_000, 1.5e9 / (depth + 40) ** 1.5))

    def _accelerated(self, plan: Plan, at: Fraction) -> arb:
        if not plan.nodes < self.most_nodes(plan.depth):
            raise Decline(_TOO_ROUGH)
        if self._lattice and plan.span / self._lattice < 1.5 * plan.nodes:
            return self._whole_period(plan, at)
        with working_precision(64):
            frequency, tolerance = float(plan.height * ball(at)), plan.level - plan.depth + 3
        line, most = self._line(plan), self.most_nodes(plan.depth)
        integrand, shared = self._integrands[plan.measure], (plan.low / plan.span, plan.sharpness)
        return smooth_sum(line, integrand, at, plan.depth, frequency, most, tolerance, shared)

    def _whole_period(self, plan: Plan, at: Fraction) -> arb:
        """The sum over roots of unity, which has no error but aliasing."""
        assert self._lattice
        if (count := int(plan.span / self._lattice)) > self.most_nodes(plan.depth):
            raise Decline("there are too many roots of unity")
        weights = [1] * count + [arb(0.5)]
        return weighted_sum(self._line(plan), self._integrands[plan.measure], at, weights)

    def _windowed(self, plan: Plan, at: Fraction, clearance: Fraction | None = None) -> arb:
        """A second opinion: other nodes, and an erfc window in place of acceleration.

        The window reaches over `clearance` on either side of x. Its line takes x as the unit.
        """
        reach, most = float((clearance or at) / at), self.most_nodes(plan.depth)
        if not (plan.nodes < most and reach * most > 1):
            raise Decline(_TOO_ROUGH)
        line = WindowedLine(0.0, float(plan.height * ball(at)), reach, 1.0, plan.depth + 4)
        if line.count() > most:
            raise Decline(_TOO_ROUGH)
        integrand, floor = self._integrands[plan.measure], self._floor(plan)

        def transform(nodes: list[acb]) -> list[acb]:
            points = ((node / ball(at) + ball(plan.base)).mid() for node in nodes)
            return [integrand(s, self._sample(s, floor)) / ball(at) for s in points]

        with working_precision(line.bits + 30 + abs(int(plan.base * at)).bit_length()):
            fine, coarse = line.sums("pdf", arb(1), transform)
            return with_error(2 * fine.real, 2 * coarse.real, line.gain)

    def __call__(
        self,
        measure: str,
        at: Fraction,
        bits: int,
        others: Sequence[Fraction] = (),
        how: str = "bromwich",
    ) -> arb:
        """To a relative accuracy of `bits`, with deeper lines while the error hides the value."""
        summed: Callable[[Plan, Fraction], arb] = {
            "bromwich": self._accelerated,
            "roots-of-unity": self._whole_period,
            "fourier-window": self._windowed,
        }[how]
        plan, best = self.first_plan(measure, at, bits, others), None
        for _ in range(7):
            try:
                shifted = summed(plan, at)
            except Decline:
                if best is None:
                    raise
                return best
            with working_precision(bits + 40 + abs(int(plan.base * at)).bit_length()):
                shifted = widened(shifted, (plan.level + 1 - plan.depth).exp())
                best = shifted * ball(plan.base * at).exp()
            reached = best.rel_accuracy_bits() if best.is_finite() else 0
            if reached >= bits:
                break
            more = (bits - reached) * LOG_2 + _SPARE if reached > 1 else plan.depth
            if plan.depth + more > 20 * bits + 3000:
                break
            self._plans.pop(id(plan), None)
            plan = self.plan(measure, at, plan.depth + more, others)
            self._plans[id(plan)] = plan
        return best


def _rounded(value: Fraction) -> Fraction:
    with working_precision(24):
        return midpoint(+ball(value))


def _least(height: Callable[[float], arb], most: float) -> float:
    """The place in [0, most] where a function with one valley is within about 2 of its least."""
    low, middle, high = 0.0, 1.0, min(2.0, most)
    while high < most and height(high) < height(middle) - 0.2:
        low, middle, high = middle, high, min(most, high + min(2 * (high - middle), 8))
    for _ in range(200):
        if not height(low).max(height(high)) > height(middle) + 2:
            break
        trial = (middle + high) / 2 if high - middle > middle - low else (low + middle) / 2
        if height(trial) < height(middle):
            low, middle, high = (middle, trial, high) if trial > middle else (low, trial, middle)
        else:
            low, high = (low, trial) if trial > middle else (trial, high)
    return middle
