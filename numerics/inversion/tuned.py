"""Bromwich lines for a transform that has a costly evaluator of its own in place of a formula.

Its singularities, delays and lattice are read from a formula that has the same ones. Each value
takes milliseconds, so a line is made no deeper than the value needs, which a rough inversion shows
first. Where kinks have not faded, the sum is the fitted window and not the accelerated one.
It fails if the kinks near x are so many that no affordable window cancels them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cached_property, partial
from typing import Protocol

from flint import acb, arb

from derivations.calculus.transform import Transform
from numerics.analysis.analytic import Analytic
from numerics.analysis.transform import NumericTransform
from numerics.budget import DEFAULT_SECONDS, budget
from numerics.inversion.bromwich import Line
from numerics.inversion.fitted_window import Power, View, WindowedSum, window_bits
from numerics.inversion.line import Bromwich, Plan
from numerics.precision import LOG_2, Value, accurately, ball, log_size, working_precision
from numerics.routes import Decline

_ROUGH_BITS = 3
_SPARE = 5  # in the logarithm, for the sums' tolerance
_WINDOW_BAND = Fraction(3, 2)  # points within this factor share a window's samples


class Kinks(Protocol):
    """Of the distribution function. Time counts from the start of the support."""

    def matter(self, at: Fraction, depth: float) -> bool:
        """Whether those near this time are above exp(−depth)."""

    def clearance(self, at: Fraction) -> Fraction:
        """The distance to the nearest."""

    def height(self, at: Fraction, depth: float) -> arb:
        """The largest Im s of any other singularity that matters at this time."""

    def powers(self, view: View) -> Iterator[Power]:
        """The LST's terms that a window sees."""


class _Evaluated(Analytic):
    """The structure of `formula`, with the values of `lst`."""

    def __init__(self, like: Analytic, lst: Callable[[acb], acb]) -> None:
        super().__init__(like.formula)
        self.value = lst  # type: ignore[assignment]

    def at_real(self, point: Fraction, bits: int = 30) -> arb:
        with working_precision(point.numerator.bit_length() + point.denominator.bit_length() + 60):
            exact = acb(ball(point)).mid()
        return accurately(lambda: self.value(exact), bits, attempts=4)[0].real


class TunedTransform(NumericTransform):
    """`lst` gives E exp(−sX) at the working precision, and `like` has the same singularities.

    `mean` is None if it is infinite, and `rate(bits)` is the decay rate.
    """

    def __init__(
        self,
        lst: Callable[[acb], acb],
        like: Transform,
        start: Fraction,
        mean: Fraction | None,
        rate: Callable[[int], Value],
    ) -> None:
        super().__init__(like, rate)
        self._tuned, self._start, self.mean = lst, start, mean

    @cached_property
    def lst(self) -> Analytic:
        return _Evaluated(self.function, self._tuned)

    @property
    def start(self) -> Fraction:
        return self._start


class TunedBromwich(Bromwich):
    """Without `kinks`, the survey of the formula says how high the sums must reach."""

    def __init__(self, transform: TunedTransform, kinks: Kinks | None) -> None:
        super().__init__(transform)
        self._kinks = kinks

    def most_nodes(self, depth: float) -> int:
        """About 0.6 of the time limit's work."""
        return int(2.2e7 / (depth + 40) ** 1.9 * budget.seconds / DEFAULT_SECONDS)

    def _is_kinked(self, plan: Plan) -> bool:
        ends = (plan.low, plan.span)
        return self._kinks is not None and any(self._kinks.matter(x, plan.depth) for x in ends)

    # Planning.

    def _height(self, base: Fraction, level: arb, low: Fraction, span: Fraction, depth: int) -> arb:
        if self._kinks:
            return self._kinks.height(low, depth).max(self._kinks.height(span, depth))
        return super()._height(base, level, low, span, depth)

    def plan(
        self, measure: str, at: Fraction, depth: float, others: Sequence[Fraction] = ()
    ) -> Plan:
        if self._kinks and self._kinks.matter(at, depth):
            others = [x for x in others if x <= _WINDOW_BAND * at]
        plan = super().plan(measure, at, depth, others)
        if plan.height == 0 and (self._kinks or self._lattice):  # no ripple is left to outrun
            plan.sharpness = 1
        return plan

    def first_plan(self, measure: str, at: Fraction, bits: int, others: Sequence[Fraction]) -> Plan:
        if bits <= _ROUGH_BITS or self.known_plan(measure, at, bits):
            return super().first_plan(measure, at, bits, others)
        guess = self.plan(measure, at, bits * LOG_2, others)
        if not guess.nodes < self.most_nodes(guess.depth):
            raise Decline("so many digits, or the kinks near x, need too many terms")
        overstated = self._overstated(guess, at, others)
        last = max([at, *(x for x in others if x <= guess.span)])
        with suppress(Decline):  # a hard point of a curve gets a line of its own later
            overstated = max(overstated, self._overstated(guess, last, others))
        # What the plan loses by sharing one base point, it adds by itself.
        more = max(0.0, overstated - (guess.depth - bits * LOG_2) + 1)
        plan = self.plan(measure, at, bits * LOG_2 + more + _SPARE, others)
        return budget.kept(self._plans, id(plan), lambda: plan)

    def _overstated(self, plan: Plan, at: Fraction, others: Sequence[Fraction]) -> float:
        """The log of the ratio of the plan's bound to the value, from a rough inversion."""
        rough = self(plan.measure, at, _ROUGH_BITS, others)
        if not rough.rel_accuracy_bits() > 0:
            raise Decline("the value is too small")
        with working_precision(64 + abs(int(plan.base * at)).bit_length()):
            return float(plan.level + ball(plan.base * at) - abs(rough).lower().log())

    # The sums.

    def _accelerated(self, plan: Plan, at: Fraction) -> arb:
        return self._fitted(plan, at) if self._is_kinked(plan) else super()._accelerated(plan, at)

    def _windowed(self, plan: Plan, at: Fraction, clearance: Fraction | None = None) -> arb:
        """The plain window corrects for no kink, so it must be narrow enough to hide them."""
        if self._kinks and self._is_kinked(plan) and not (clearance := self._kinks.clearance(at)):
            raise Decline("x is on a kink")
        return super()._windowed(plan, at, clearance)

    def _fitted(self, plan: Plan, at: Fraction) -> arb:
        integrand, size = self._integrands[plan.measure], plan.level.exp().mid()
        floor = self._floor(plan)

        def scaled(point: acb) -> acb:
            return integrand(point, self._sample(point, floor)) / size

        if plan.line is None:
            plan.line = Line(scaled, plan.span, -plan.base, plan.depth, window_bits(plan.depth))
        frequency, powers = float(plan.height * ball(plan.span)), partial(self._powers, plan)
        window = WindowedSum(at, plan.span, plan.depth - 2, plan.depth, frequency, powers)
        most = self.most_nodes(plan.depth)
        value, _ = window(plan.line, window.designs(fits=True), lambda d: d.count <= most, 0)
        with working_precision(plan.line.bits):
            return value * size

    def _powers(self, plan: Plan, view: View) -> Iterator[Power]:
        """The LST's, as terms of the integrand over its bound, in units of the span."""
        assert self._kinks
        is_summed = plan.measure != "pdf"
        drop = log_size(plan.span * (view.frequency if is_summed else 1))
        drop += min(float(plan.level), 0 if is_summed else -log_size(plan.span))
        damping = max(plan.base, Fraction(0))
        drop += float(damping * max(view.at - view.reach, Fraction(0)))
        for place, order, size in self._kinks.powers(view._replace(least=view.least + drop)):
            if order + is_summed:
                yield Power(place, order + is_summed, size - drop)
