"""The distribution of the sojourn time in M/G/1 under LCFS, SRPT or FB."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache, cached_property
from types import SimpleNamespace
from typing import Any

from numerics.models import queue_class
from numerics.precision import Value, accuracy_bits, ball, ends, working_precision
from numerics.preemptive import delays
from numerics.preemptive.atoms import tail_of_atoms
from numerics.preemptive.averaged import Averaged
from numerics.preemptive.given_size import GivenSize
from numerics.preemptive.tails import DOUBLE_BITS, Budget, Request, Tails
from numerics.preemptive.transforms import PreemptiveTransforms
from numerics.quantiles import quantile
from numerics.roots import bracketed_root
from numerics.routes import Decline, Goal, Route, route
from numerics.variable import RandomVariable

SECONDS_PER_POINT = 22
_AT_A_KINK = "the density may jump at this x; this is its right limit"
_IN_BALLS = ("bromwich", "piecewise-series", "fourier-window")
_DISTRIBUTION = ("sf", "cdf", "pdf")


@dataclass
class _Effort:
    """What all routes and retries for one point, or for one quantile, share."""

    key: Any
    search_bits: int = 0  # during a search, every step asks for this, and so shares the work
    budget: Budget = field(default_factory=lambda: Budget(SECONDS_PER_POINT))
    in_balls: bool | None = None
    doubles_tried: bool = False


def _as_asked(value: Value, goal: Goal) -> Value:
    """The cdf is taken here, and not by the general route, so that it keeps partial digits."""
    return 1 - value if goal.measure == "cdf" else value


class PreemptiveSojourn(PreemptiveTransforms):
    _effort: _Effort | None = None

    def evaluate(self, measure: str, at: Any = None, **options: Any) -> Any:
        self._effort = None
        return super().evaluate(measure, at, **options)

    def cross_check(self, measure: str, at: Any = None, **options: Any) -> Any:
        self._effort = None
        return super().cross_check(measure, at, **options)

    def routes(self, measure: str) -> list[Route]:
        """Those that can apply to this discipline and law, with or without a size."""
        name, is_given = self.queue.name, self.size is not None
        applies = {
            "exponential": False,  # the tail has a power of x besides
            "complement": False,
            "ballot": measure == "pmf" or is_given or name == "lcfs" or self.queue.service.atoms,
            "busy-period": name == "lcfs" and not is_given,
            "delay-series": name == "fb" and is_given,
            "double-precision": name == "srpt" or (name == "fb" and not is_given),
        }
        found = [r for r in super().routes(measure) if applies.get(r.name, True)]
        return [r for r in found if r.name != "busy-period" or self._busy_period.methods(measure)]

    @cached_property
    def _least_rate(self) -> Fraction:
        if self.case.kind not in ("busy", "fcfs"):
            return Fraction(0)
        with working_precision(140):
            return ends(ball(self.enclose("decay-rate", None, Goal("decay-rate", 100))))[0]

    @cached_property
    def _tails(self) -> Tails:
        return Tails(self._sojourn, self._least_rate)

    @cached_property
    def _rough_tails(self) -> Tails:
        return Tails(self._sojourn, self._least_rate, in_doubles=True)

    @property
    def time_scale(self) -> Fraction:
        return self._tails.mean

    # Atoms.

    @route("ballot", "pmf", assurance="enclosed")
    def _mass(self, at: Fraction, goal: Goal) -> Value:
        return self._sojourn.mass_at(at)

    def _is_flat_at(self, after: Fraction) -> bool:
        """Under LCFS the delay is a sum of whole service times, which may leave gaps."""
        sojourn = self._sojourn
        low, high = sojourn.sizes.low, sojourn.sizes.high
        total = after + low * isinstance(sojourn, Averaged)
        return (
            self.queue.name == "lcfs" and low > 0 and (total < low or total >= total // low * high)
        )

    def known_value(self, at: Any, goal: Goal) -> Value | None:
        if goal.measure in _DISTRIBUTION and at >= (start := self.support[0]):
            if goal.measure == "pdf" and self._is_flat_at(at - start):
                return Fraction(0)
            if goal.measure != "pdf" and at == start and isinstance(self._sojourn, Averaged):
                return Fraction(goal.measure == "sf")
        return super().known_value(at, goal)

    @route("ballot", "sf", "cdf", assurance="enclosed")
    def _by_atoms(self, at: Fraction, goal: Goal) -> Value:
        sojourn = self._sojourn
        after, step = at - sojourn.delay, sojourn.atom_step
        is_flat = self._is_flat_at(after)
        if not after or (is_flat and after < sojourn.sizes.low and isinstance(sojourn, GivenSize)):
            first = sojourn.mass_at(sojourn.delay)
            return first if goal.measure == "cdf" else 1 - first
        if not (is_flat and step):
            raise Decline("there is a density too")
        return _as_asked(tail_of_atoms(sojourn, after // step, goal.bits), goal)

    # Inversion.

    def _effort_for(self, key: Any) -> _Effort:
        if self._effort is None or not (self._effort.search_bits or self._effort.key == key):
            self._effort = _Effort(key)
        return self._effort

    def _request(self, at: Fraction, goal: Goal) -> tuple[Request, _Effort]:
        delay, effort = self._sojourn.delay, self._effort_for((at, goal.avoid))
        if effort.search_bits:
            bits = max(goal.bits, effort.search_bits)
            ahead = Fraction(101, 100) if self._sojourn.integrates else Fraction(5, 4)
            return Request("sf", at - delay, bits, [(at - delay) * ahead]), effort
        if goal.measure == "pdf" and at > delay and not self._tails.kinks.clearance(at - delay):
            goal.notes.append(_AT_A_KINK)
        others = [point - delay for point in goal.points if point > at]
        return Request(goal.measure.replace("cdf", "sf"), at - delay, goal.bits, others), effort

    def _balls_are_worth_it(self, request: Request, effort: _Effort, goal: Goal) -> bool:
        """Where each transform value is an integral, doubles are many times faster."""
        if not self._sojourn.integrates or goal.method in _IN_BALLS:
            return True
        if effort.in_balls is None:
            effort.in_balls = (
                goal.method != "double-precision"
                and self._sojourn.sizes.is_elementary
                and self._tails.seconds_needed(request) < 0.7 * SECONDS_PER_POINT
            )
        return effort.in_balls

    def _in_balls(self, at: Fraction, goal: Goal, method: Callable[[Request], Value]) -> Value:
        request, effort = self._request(at, goal)
        if not self._balls_are_worth_it(request, effort, goal):
            raise Decline("too slow")
        self._tails.budget = effort.budget
        return _as_asked(method(request), goal)

    @route("bromwich", *_DISTRIBUTION, assurance="estimated")
    def _by_acceleration(self, at: Fraction, goal: Goal) -> Value:
        return self._in_balls(at, goal, self._tails.by_acceleration)

    @route("piecewise-series", *_DISTRIBUTION, assurance="estimated")
    def _by_pieces(self, at: Fraction, goal: Goal) -> Value:
        def if_cheapest(request: Request) -> Value:
            is_wanted = goal.method == "piecewise-series" or "fourier-window" in goal.avoid
            if request.after and not is_wanted and not self._tails.piecewise_is_cheaper(request):
                raise Decline("not the quickest here")
            return self._tails.by_pieces(request)

        return self._in_balls(at, goal, if_cheapest)

    @route("delay-series", *_DISTRIBUTION, assurance="estimated")
    def _by_delays(self, at: Fraction, goal: Goal) -> Value:
        given, tails = self._sojourn, self._tails
        if not (isinstance(given, GivenSize) and delays.applies(given)):
            raise Decline("it needs sizes from 0 to infinity")

        def by_terms(request: Request) -> Value:
            if not goal.method and not goal.avoid and tails.window_beats_delays(request):
                raise Decline("not the quickest here")
            measure = request.measure.replace("sf", "cdf")
            value = delays.by_delays(
                given, measure, at, tails.log_error(request), tails.budget.timed
            )
            return 1 - value if measure == "cdf" else value

        return self._in_balls(at, goal, by_terms)

    @route("fourier-window", *_DISTRIBUTION, assurance="estimated")
    def _by_window(self, at: Fraction, goal: Goal) -> Value:
        return self._in_balls(at, goal, self._tails.by_window)

    @cached_property
    def _busy_period(self) -> RandomVariable:
        queue: Any = queue_class("fcfs")
        found: RandomVariable = queue(self.queue.arrival_rate, self.queue.service).busy_period()
        return found

    @route("busy-period", *_DISTRIBUTION, "tail-constant", "asymptote", assurance="enclosed")
    def _as_busy_period(self, at: Any, goal: Goal) -> Value:
        """Under LCFS a job stays for the busy period that it starts."""
        inner = Goal(goal.measure, goal.bits, points=goal.points, notes=goal.notes)
        value = self._busy_period.enclose(goal.measure, at, inner)
        if "estimated" in inner.used.values():
            goal.used["busy-period"] = "estimated"
        return value

    @route("double-precision", *_DISTRIBUTION, assurance="estimated")
    def _in_doubles(self, at: Fraction, goal: Goal) -> Value:
        request, effort = self._request(at, goal)
        if not self._sojourn.integrates:
            raise Decline("ball arithmetic is as quick here")
        if effort.doubles_tried or effort.search_bits:
            raise Decline("doubles hold no more")
        effort.doubles_tried, self._rough_tails.budget = True, Budget(0.6 * SECONDS_PER_POINT)
        return _as_asked(self._rough_tails.by_cheapest(replace(request, bits=goal.bits + 8)), goal)

    @route("search", "quantile", assurance=None, needs=("sf", "pmf"))
    def _quantile_by_search(self, at: Fraction, goal: Goal) -> Value:
        sojourn, effort = self._sojourn, self._effort_for((at, goal.avoid, "quantile"))
        if ball(sojourn.mass_at(sojourn.delay)) > ball(at):
            goal.used["ballot"] = "enclosed"
            return sojourn.delay
        if effort.doubles_tried:
            raise Decline("doubles hold no more, and ball arithmetic is too slow")
        rough = None
        if sojourn.integrates:
            effort.doubles_tried, rough = True, self._rough_quantile(at, goal)
            if accuracy_bits(rough) >= goal.bits and "double-precision" not in goal.avoid:
                goal.used["double-precision"] = "estimated"
                return rough
        effort.search_bits, effort.budget = goal.bits + 16, Budget(SECONDS_PER_POINT)
        try:
            return quantile(self, at, goal) if rough is None else self._polished(rough, at, goal)
        except Decline:
            if rough is None or "double-precision" in goal.avoid:
                raise
            goal.used.clear()
            goal.used["double-precision"] = "estimated"
            return rough
        finally:
            effort.search_bits = 0

    def _polished(self, rough: Value, probability: Fraction, goal: Goal) -> Value:
        """One inversion in balls serves the whole of so narrow a bracket."""

        def excess(at: Fraction, bits: int) -> Value:
            return ball(1 - probability) - self.enclose("sf", at, goal.with_bits(goal.bits + 8))

        low, high = ends(ball(rough))
        if low == high:
            raise Decline("the quantile is an atom")
        margin = min(high - low, (low - self.support[0]) / 2)
        return bracketed_root(excess, low - margin, high + margin, goal.bits)

    def _rough_quantile(self, probability: Fraction, goal: Goal) -> Value:
        """To as many bits as the tail's own digits can tell apart."""
        tails, sojourn = self._rough_tails, self._sojourn
        tails.budget = Budget(0.7 * SECONDS_PER_POINT)

        @cache
        def tail(at: Fraction) -> Value:
            if not (after := at - sojourn.delay):
                return 1 - sojourn.mass_at(at)
            return tails.by_cheapest(Request("sf", after, DOUBLE_BITS, [after * 5 / 4]))

        def enclose(measure: str, at: Fraction, _: Goal) -> Value:
            if measure == "pmf":
                return sojourn.mass_at(at)
            return tail(at) if measure == "sf" else 1 - tail(at)

        rough: Any = SimpleNamespace(
            enclose=enclose,
            support=self.support,
            time_scale=self.time_scale,
            breakpoint_between=self.breakpoint_between,
        )
        for bits in range(min(goal.bits, 37), 13, -3):
            try:
                return quantile(rough, probability, goal.with_bits(bits))
            except Decline:
                if not tails.budget.affords(1):
                    break
        raise Decline("the tail is not known well enough")
