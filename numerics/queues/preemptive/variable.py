"""The distribution of the sojourn time in M/G/1 under SRPT or FB."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp
from flint import arb

from numerics.precision import LOG_2, Value, ball, ends, log_size, widened, working_precision
from numerics.quantiles import quantile
from numerics.queue import SingleServerQueue
from numerics.queues.preemptive import delays
from numerics.queues.preemptive.averaged import Averaged
from numerics.queues.preemptive.by_transform import ByTransform
from numerics.queues.preemptive.effort import TOO_COSTLY, Effort, consolation, price
from numerics.queues.preemptive.given_size import GivenSize
from numerics.queues.preemptive.path import has_known_kinks
from numerics.queues.preemptive.tails import Request, Tails
from numerics.queues.preemptive.transforms import PreemptiveTransforms
from numerics.routes import AT_A_JUMP, Decline, Goal, Route, route

if TYPE_CHECKING:
    from numerics.arrays.spectrum import Spectrum

_FEWER_BITS = (60, 44, 30, 20)  # for a request that is out of reach
_TRIFLE = 0.1  # a cost that is not worth comparing
_SEARCH_STEPS = 4
_BETWEEN_KINKS = ("chernoff", "bromwich", "piecewise-series", "delay-series", "fourier-window")
_DISTRIBUTION = ("sf", "cdf", "pdf")


def _as_asked(value: Value, goal: Goal) -> Value:
    """The cdf is taken here, and not by the general route, so that it keeps partial digits."""
    return 1 - value if goal.measure == "cdf" else value


class PreemptiveSojourn(PreemptiveTransforms):
    _task: Any = None  # the point or quantile that the tails' effort is being spent on
    _searched: Fraction | None = None  # the probability, during the search for a quantile

    def __init__(self, queue: SingleServerQueue, name: str, size: sp.Expr | None) -> None:
        super().__init__(queue, name, size)
        is_averaged = size is None and queue.service.support[0] != queue.service.support[1]
        self._most_digits_first, self._seconds_first = (17, 4.0) if is_averaged else (8, 0.3)

    def _has_quick_rival(self, place: Callable[[], Fraction], goal: Goal) -> bool:
        """For one value of a broad phase-type law, balls are quicker than double-doubles."""
        law = self.queue.service
        is_dear = goal.digits > 8 and goal.measure != "quantile" and self._knows_its_kinks
        return is_dear and law.phase_type is not None and law.moment(2) > 1.1 * law.mean**2

    def _spectrum(self) -> Spectrum:
        from numerics.queues.preemptive.on_arrays import PreemptiveSpectrum

        queue = self.queue
        return PreemptiveSpectrum(queue.arrival_rate, queue.service, self.size, queue.name)

    def evaluate(self, measure: str, at: Any = None, **options: Any) -> Any:
        self._task = None
        return super().evaluate(measure, at, **options)

    def cross_check(self, measure: str, at: Any = None, **options: Any) -> Any:
        self._task = None
        return super().cross_check(measure, at, **options)

    def routes(self, measure: str) -> list[Route]:
        """Those that can apply to this discipline and law, with or without a size."""
        name, is_given = self.queue.name, self.size is not None
        applies = {
            "exponential": False,  # the tail has a power of x besides
            "complement": False,
            "ballot": measure == "pmf" or is_given or self.queue.service.atoms,
            "initial-value": is_given,
            "delay-series": name == "fb" and is_given,
            "from-transform": self._is_closed or (is_given and measure == "lst"),
        }
        if measure in _DISTRIBUTION and not self._knows_its_kinks:
            applies |= dict.fromkeys(_BETWEEN_KINKS, False)
        found = [r for r in super().routes(measure) if applies.get(r.name, True)]
        return sorted(found, key=lambda r: r.name == "from-transform")

    @property
    def _knows_its_kinks(self) -> bool:
        law = self.queue.service
        return law._has_symbols or has_known_kinks(law)

    @property
    def _is_closed(self) -> bool:
        """Whether the transform needs no integral over sizes."""
        return self.size is not None and (self.queue.name == "fb" or bool(self.queue.service.atoms))

    @cached_property
    def _least_rate(self) -> Fraction:
        if self.case.kind not in ("busy", "fcfs"):
            return Fraction(0)
        with working_precision(140):
            return ends(ball(self.enclose("decay-rate", None, Goal("decay-rate", 100))))[0]

    @cached_property
    def _tails(self) -> Tails:
        return Tails(self._sojourn, self._least_rate)

    @property
    def time_scale(self) -> Fraction:
        return self._tails.mean if self._knows_its_kinks else self._sojourn.delay or Fraction(1)

    # Atoms.

    @route("ballot", "pmf", assurance="enclosed")
    def _mass(self, at: Fraction, goal: Goal) -> Value:
        return self._sojourn.mass_at(at)

    def known_value(self, at: Any, goal: Goal) -> Value | None:
        if (
            goal.measure in ("sf", "cdf")
            and at == self.support[0]
            and isinstance(self._sojourn, Averaged)
        ):
            return Fraction(goal.measure == "sf")
        return super().known_value(at, goal)

    @route("ballot", "sf", "cdf", assurance="enclosed")
    def _by_atoms(self, at: Fraction, goal: Goal) -> Value:
        sojourn = self._sojourn
        if at != sojourn.delay:
            raise Decline("there is a density too")
        first = sojourn.mass_at(at)
        return first if goal.measure == "cdf" else 1 - first

    @route("chernoff", "cdf", assurance="estimated")
    def _by_bound(self, at: Fraction, goal: Goal) -> Value:
        bound = self._tails.bound(at - self._sojourn.delay)
        if not bound < arb(2) ** -(goal.bits + 1):
            raise Decline("the tail is not negligible")
        return widened(arb(1), bound)

    @route("initial-value", "pdf", assurance="enclosed")
    def _first_density(self, at: Fraction, goal: Goal) -> Value:
        given = self._sojourn
        if not isinstance(given, GivenSize) or at != given.size:
            raise Decline("x is not the size")
        if given.sizes.law.atoms or not has_known_kinks(given.sizes.law):
            raise Decline("it needs a named law with a density")
        return given.first_density()

    # Inversion.

    def _begin(self, task: Any) -> None:
        """All routes and retries for one task share one effort."""
        if not self._searched and self._task != task:
            self._task, self._tails.effort = task, Effort()

    def _request(self, at: Fraction, goal: Goal) -> Request:
        self._begin((at, goal.avoid))
        delay = self._sojourn.delay
        if self._searched:  # the steps that follow lie close by, and can share the work
            ahead = Fraction(21, 20) if self._sojourn.integrates else Fraction(5, 4)
            bits = goal.bits + int(1 / self._searched).bit_length() * (goal.measure == "cdf")
            return Request("sf", at - delay, bits, [(at - delay) * ahead], _SEARCH_STEPS)
        if goal.measure == "pdf" and at > delay and not self._tails.kinks.clearance(at - delay):
            goal.notes.append(AT_A_JUMP)
        others = [point - delay for point in goal.points if point > at]
        return Request(goal.measure.replace("cdf", "sf"), at - delay, goal.bits, others)

    @cached_property
    def _methods(self) -> dict[str, tuple[Callable[[Request], float], Callable[[Request], Value]]]:
        """Each inversion's cost and value. A cost declines where its method does not apply."""
        tails = self._tails
        return {
            "bromwich": (tails.cost_of_acceleration, tails.by_acceleration),
            "piecewise-series": (tails.cost_of_pieces, tails.by_pieces),
            "delay-series": (self._cost_of_delays, self._sum_of_delays),
            "fourier-window": (tails.cost_of_window, tails.by_window),
        }

    def _cost(self, name: str, request: Request) -> float:
        try:
            return self._methods[name][0](request)
        except Decline:
            return math.inf

    def _inverted(self, name: str, request: Request, goal: Goal) -> Value:
        """If it is the cheapest left to try. Out of reach, it gives what fewer bits it can."""
        cost_of, value_of = self._methods[name]
        cost, names = cost_of(request), list(self._methods)
        if name != goal.method and cost > _TRIFLE:
            later = (n for n in names[names.index(name) + 1 :] if n not in goal.avoid)
            if any(1.2 * self._cost(other, request) < cost for other in later):
                raise Decline("not the quickest here")
        if cost < Effort().left:  # and not what is left, as the values may be known already
            return value_of(request)
        for bits in () if self._searched else _FEWER_BITS:
            if bits < request.bits and cost_of(replace(request, bits=bits)) < consolation():
                return value_of(replace(request, bits=bits, others=()))
        raise Decline(TOO_COSTLY)

    def _by(self, name: str, at: Fraction, goal: Goal) -> Value:
        request = self._request(at, goal)
        if goal.measure == "cdf" and request.after:  # a small tail needs fewer bits of its own
            spared = min(-log_size(self._tails.bound(request.after)) / LOG_2 - 2, request.bits - 10)
            request = replace(request, bits=request.bits - max(int(spared), 0))
        return _as_asked(self._inverted(name, request, goal), goal)

    @route("bromwich", *_DISTRIBUTION, assurance="estimated")
    def _by_acceleration(self, at: Fraction, goal: Goal) -> Value:
        return self._by("bromwich", at, goal)

    @route("piecewise-series", *_DISTRIBUTION, assurance="estimated")
    def _by_pieces(self, at: Fraction, goal: Goal) -> Value:
        return self._by("piecewise-series", at, goal)

    @route("delay-series", *_DISTRIBUTION, assurance="estimated")
    def _by_delays(self, at: Fraction, goal: Goal) -> Value:
        return self._by("delay-series", at, goal)

    @route("fourier-window", *_DISTRIBUTION, assurance="estimated")
    def _by_window(self, at: Fraction, goal: Goal) -> Value:
        return self._by("fourier-window", at, goal)

    def _cost_of_delays(self, request: Request) -> float:
        given = self._sojourn
        if not (isinstance(given, GivenSize) and delays.applies(given)):
            raise Decline("it needs sizes from 0 to infinity")
        log_error = self._tails.log_error(request)
        values = delays.values_needed(given, given.size + request.after, log_error)
        return request.sums * values * price(given, -3 * min(log_error, 0))

    def _sum_of_delays(self, request: Request) -> Value:
        given, tails, measure = self._sojourn, self._tails, request.measure.replace("sf", "cdf")
        assert isinstance(given, GivenSize)
        at = given.size + request.after
        value = delays.by_delays(given, measure, at, tails.log_error(request), tails.charge)
        return 1 - value if measure == "cdf" else value

    # The engine, on the derived formula.

    @cached_property
    def _general(self) -> ByTransform:
        return ByTransform(self.queue, self.name, self.size)

    @route("from-transform", *_DISTRIBUTION, "lst", "moment", assurance="enclosed")
    def _by_engine(self, at: Fraction, goal: Goal) -> Value:
        is_asked = goal.method == "from-transform"
        if goal.measure in _DISTRIBUTION and has_known_kinks(self.queue.service) and not is_asked:
            raise Decline("it reaches no further than the others")
        free = replace(goal, method=None, avoid=frozenset())  # its names are not those above
        return self._general.enclose(goal.measure, at, free)

    @route("search", "quantile", assurance=None, needs=("sf", "pmf"))
    def _quantile_by_search(self, at: Fraction, goal: Goal) -> Value:
        sojourn = self._sojourn
        if ball(sojourn.mass_at(sojourn.delay)) > ball(at):
            goal.used["ballot"] = "enclosed"
            return sojourn.delay
        self._begin((at, goal.avoid, "quantile"))
        self._searched = at
        try:
            return quantile(self, at, goal)
        except Decline:
            if goal.bits <= _FEWER_BITS[2]:
                raise
            self._tails.effort.left = consolation()
            return quantile(self, at, goal.with_bits(_FEWER_BITS[2]))
        finally:
            self._searched = None
