"""The sojourn time in M/G/1 under LCFS, SRPT or FB, given the size or not."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from derivations.errors import UnsupportedError
from derivations.laws import Deterministic
from derivations.steps import Derivation
from derivations.symbols import fraction
from numerics.decay.renewal import RenewalDecayRate
from numerics.models import queue_class
from numerics.precision import INFINITY, Value, ball, ends, working_precision
from numerics.preemptive import delays, second
from numerics.preemptive.atoms import tail_of_atoms
from numerics.preemptive.averaged import Averaged
from numerics.preemptive.given_size import GivenSize, Sojourn
from numerics.preemptive.tails import DOUBLE_BITS, Budget, Request, Tails
from numerics.quantiles import quantile
from numerics.routes import Decline, Goal, Route, route
from numerics.variable import RandomVariable

SECONDS_PER_POINT = 25
_AT_A_KINK = "the density may jump at this x; this is its right limit"
_HIGHEST_CUT_MOMENT = 40
_IN_BALLS = ("bromwich", "piecewise-series", "fourier-window")


class PreemptiveSojourn(RenewalDecayRate):
    """Given the size it starts with an atom there; under FB it has one at each multiple."""

    _budget_for: Any = None  # the point, or the quantile, whose budget is being spent
    _in_balls: bool | None = None
    _in_doubles_at: Value = None
    _search_bits = 0

    def derivations(self) -> Mapping[str, Callable[..., Derivation]]:
        from derivations.preemptive.steps import catalogue

        queue = self.queue
        own = catalogue(queue.name, queue.arrival_rate, queue.service, self.size)
        return own | dict(super().derivations())

    @cached_property
    def _sojourn(self) -> Sojourn:
        law, size = self.queue.service, self.size
        if law.atoms and not isinstance(law, Deterministic):
            raise UnsupportedError(f"{self.queue.name} needs a law without atoms, or det(value)")
        if size is None and law.atoms:
            size = law.mean
        arguments = self.queue.name, fraction(self.queue.arrival_rate), law
        return Averaged(*arguments) if size is None else GivenSize(*arguments, fraction(size))

    @property
    def support(self) -> tuple[Fraction, Any]:
        sojourn = self._sojourn
        bounded = sojourn.work is None and self.case.kind == "infinite"
        return sojourn.delay, 2 * sojourn.delay if bounded else INFINITY

    @cached_property
    def time_scale(self) -> Fraction:  # type: ignore[override]
        return self._tails.mean

    def breakpoint_between(self, low: Fraction, high: Fraction) -> Fraction | None:
        start, step = self._sojourn.delay, self._sojourn.atom_step
        if step is None:
            return None
        first, last = (low - start) // step + 1, math.ceil((high - start) / step) - 1
        return start + (first + last) // 2 * step if first <= last else None

    def mgf_is_finite_at_decay_rate(self) -> bool:
        return self.case.kind == "busy"

    def evaluate(self, measure: str, at: Any = None, **options: Any) -> Any:  # type: ignore[override]
        self._budget_for = None
        return super().evaluate(measure, at, **options)

    # Transforms and moments.

    def _report(self, goal: Goal) -> Sojourn:
        if self._sojourn.integrates:
            goal.used["size-integral"] = "estimated"
        return self._sojourn

    @route("busy-root", "lst", assurance="enclosed")
    def _lst(self, at: Any, goal: Goal) -> Value:
        sojourn = self._report(goal)
        if isinstance(at, Fraction) and at < 0 and self.is_decay_rate(-at):
            low, high = self.rates.twist(goal.bits + 30)
            return sojourn.lst_at_branch_point(ball(at), ball(low).union(ball(high)))
        return sojourn.lst(ball(at))

    @route("quadrature", "lst", assurance="estimated")
    def _lst_by_quadrature(self, at: Any, goal: Goal) -> Value:
        sojourn, point = self._sojourn, ball(at)
        if isinstance(sojourn, GivenSize):
            return second.lst(sojourn, point, goal.bits)
        assert isinstance(sojourn, Averaged)
        damping = point.real if at.real >= 0 else -ball(sojourn.twist(40))
        return sojourn.by_sizes(
            lambda given: given.lst(point), lambda y: (-damping * y).exp(), goal.bits
        )

    @route("closed-form", "mean", assurance="enclosed")
    def _closed_mean(self, at: None, goal: Goal) -> Value:
        if self._sojourn.integrates:
            raise Decline("the mean is an integral over sizes")
        return self._closed_moment(Fraction(1), goal)

    @route("taylor-series", "moment", assurance="enclosed")
    def _taylor_moment(self, at: Fraction, goal: Goal) -> Value:
        sojourn = self._sojourn
        if not sojourn.has_moment(int(at)):
            return INFINITY
        if self.queue.name != "lcfs" and at > _HIGHEST_CUT_MOMENT:
            raise Decline(f"moments go up to order {_HIGHEST_CUT_MOMENT} here")
        return self._report(goal).moment(int(at))

    @route("closed-form", "moment", assurance="enclosed")
    def _closed_moment(self, at: Fraction, goal: Goal) -> Value:
        sojourn, order = self._sojourn, int(at)
        if not sojourn.has_moment(order):
            return INFINITY
        if sojourn.integrates:
            goal.used["tanh-sinh"] = "estimated"
        return second.moment(sojourn, order, goal.bits)

    # The distribution.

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

    @route("ballot", "pmf", assurance="enclosed")
    def _mass(self, at: Fraction, goal: Goal) -> Value:
        return self._sojourn.mass_at(at)

    def _is_flat_at(self, after: Fraction) -> bool:
        """Under LCFS the delay is a sum of whole service times, which may leave gaps."""
        sojourn = self._sojourn
        if self.queue.name != "lcfs":
            return False
        total, low, high = after, sojourn.sizes.low, sojourn.sizes.high
        if isinstance(sojourn, Averaged):
            total += low
        return bool(low) and (total < low or total >= total // low * high)

    @route("ballot", "sf", "pdf", assurance="enclosed")
    def _by_atoms(self, at: Fraction, goal: Goal) -> Value:
        sojourn = self._sojourn
        after, step = at - sojourn.delay, sojourn.atom_step
        is_flat = self._is_flat_at(after)
        if goal.measure == "pdf" and is_flat:
            return Fraction(0)
        if goal.measure == "sf" and (not after or (is_flat and after < sojourn.sizes.low)):
            return 1 - sojourn.mass_at(sojourn.delay)
        if goal.measure == "pdf" or not (is_flat and step):
            raise Decline("the law is not made of atoms alone")
        return tail_of_atoms(sojourn, after // step, goal.bits)

    def _request(self, tails: Tails, at: Fraction, goal: Goal) -> Request:
        delay = self._sojourn.delay
        if self._search_bits:
            bits = max(goal.bits, self._search_bits)
            return Request("sf", at - delay, bits, [(at - delay) * 3 / 2])
        if self._budget_for != (at, goal.avoid):
            self._open_budget((at, goal.avoid))
        tails.budget = self._budget
        if goal.measure == "pdf" and at > delay and not tails.kinks.clearance(at - delay):
            goal.notes.append(_AT_A_KINK)
        others = [point - delay for point in goal.points if point > at]
        return Request(goal.measure, at - delay, goal.bits, others)

    def _open_budget(self, key: Any) -> None:
        self._budget_for, self._budget = key, Budget(SECONDS_PER_POINT)
        self._in_balls, self._in_doubles_at = None, None

    def _balls_are_worth_it(self, request: Request, goal: Goal) -> bool:
        """Where each transform value is an integral, doubles are a hundred times faster."""
        if not self._sojourn.integrates or goal.method in _IN_BALLS:
            return True
        if self._in_balls is None:
            suffice = request.bits < DOUBLE_BITS - 8 and "double-precision" not in goal.avoid
            self._in_balls = (
                not suffice
                and self._sojourn.sizes.is_elementary
                and self._tails.seconds_needed(request) < 0.8 * SECONDS_PER_POINT
            )
        return self._in_balls

    def _ball_request(self, at: Fraction, goal: Goal) -> Request:
        request = self._request(self._tails, at, goal)
        if not self._balls_are_worth_it(request, goal):
            raise Decline("it would take too long")
        self._tails.budget = self._budget
        return request

    @route("bromwich", "sf", "pdf", assurance="estimated")
    def _by_acceleration(self, at: Fraction, goal: Goal) -> Value:
        if at == self._sojourn.delay:
            raise Decline("x is the start of the support")
        return self._tails.by_acceleration(self._ball_request(at, goal))

    @route("piecewise-series", "sf", "pdf", assurance="estimated")
    def _by_pieces(self, at: Fraction, goal: Goal) -> Value:
        request = self._ball_request(at, goal)
        is_wanted = goal.method == "piecewise-series" or "fourier-window" in goal.avoid
        if request.after and not is_wanted and not self._tails.piecewise_is_cheaper(request):
            raise Decline("other methods take fewer values here")
        return self._tails.by_pieces(request)

    @route("delay-series", "sf", "pdf", assurance="estimated")
    def _by_delays(self, at: Fraction, goal: Goal) -> Value:
        given = self._sojourn
        if not (isinstance(given, GivenSize) and delays.applies(given)):
            raise Decline("it is for fb, given the size, with sizes from 0 to infinity")
        request = self._ball_request(at, goal)
        if not goal.method and not goal.avoid and self._tails.window_is_cheap(request):
            raise Decline("other methods take fewer values here")
        measure = "cdf" if goal.measure == "sf" else "pdf"
        log_error = self._tails.log_error(request)
        value = delays.by_delays(given, measure, at, log_error, self._budget.timed)
        return 1 - value if measure == "cdf" else value

    def _windowed(self, tails: Tails, request: Request) -> Value:
        rough = request.measure == "pdf" and not tails.kinks.clearance(request.after)
        if not request.after or (rough and self._sojourn.sizes.is_rough_at_zero):
            raise Decline("the density may be infinite at this x")
        return tails.by_window(request)

    @route("fourier-window", "sf", "pdf", assurance="estimated")
    def _by_window(self, at: Fraction, goal: Goal) -> Value:
        return self._windowed(self._tails, self._ball_request(at, goal))

    @cached_property
    def _busy_period(self) -> RandomVariable:
        queue = queue_class("fcfs")(
            arrival_rate=self.queue.arrival_rate, service=self.queue.service
        )
        return queue.variable("busy-period")

    def routes(self, measure: str) -> list[Route]:
        """Those that can apply to this discipline, with or without a size."""
        name, is_given = self.queue.name, self.size is not None
        applies = {
            "busy-period": name == "lcfs" and not is_given,
            "delay-series": name == "fb" and is_given,
            "double-precision": name == "srpt" or (name == "fb" and not is_given),
        }
        found = [r for r in super().routes(measure) if applies.get(r.name, True)]
        return [r for r in found if r.name != "busy-period" or self._busy_period.methods(measure)]

    @route("busy-period", "sf", "pdf", "tail-constant", "asymptote", assurance="enclosed")
    def _as_busy_period(self, at: Any, goal: Goal) -> Value:
        """Under LCFS a job stays for the busy period that it starts."""
        inner = Goal(goal.measure, goal.bits, points=goal.points, notes=goal.notes)
        value = self._busy_period.enclose(goal.measure, at, inner)
        if "estimated" in inner.used.values():
            goal.used["busy-period"] = "estimated"
        return value

    @route("double-precision", "sf", "pdf", assurance="estimated")
    def _in_doubles(self, at: Fraction, goal: Goal) -> Value:
        if not self._sojourn.integrates:
            raise Decline("ball arithmetic is as quick here")
        tails = self._rough_tails
        request = self._request(tails, at, goal)
        if self._search_bits:
            return self._by_cheapest(tails, request)
        if self._in_doubles_at is None:  # more bits would only repeat the work
            tails.budget = Budget(0.6 * SECONDS_PER_POINT)
            self._in_doubles_at = self._by_cheapest(tails, replace(request, bits=request.bits + 8))
        return self._in_doubles_at

    def _by_cheapest(self, tails: Tails, request: Request) -> Value:
        if not request.after or tails.piecewise_is_cheaper(request):
            return tails.by_pieces(request)
        return self._windowed(tails, request)

    @route("search", "quantile", assurance=None, needs=("sf", "pmf"))
    def _quantile_by_search(self, at: Fraction, goal: Goal) -> Value:
        """Every step asks for the full accuracy, so that all of them share transform values."""
        if self._budget_for != (at, goal.avoid, "quantile"):
            self._open_budget((at, goal.avoid, "quantile"))
        self._search_bits = goal.bits + 16
        try:
            return quantile(self, at, goal)
        finally:
            self._search_bits = 0
