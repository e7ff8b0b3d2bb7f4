"""The decay rate of any single-server queue, under renewal or Poisson arrivals."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cached_property
from typing import Any

import sympy as sp
from flint import arb

from derivations.exact import NumberLike
from derivations.queues.decay import cumulant, equations
from derivations.queues.decay.cases import Case, decay_case, is_heavy
from derivations.queues.decay.equations import nu, omega, phi_b
from derivations.queues.decay.work import Work, shape_of
from derivations.steps import Derivation
from derivations.symbols import fraction, gamma, lam, positive_parameter, rho
from numerics.compiling.formula import Formula
from numerics.precision import INFINITY, Value, ball
from numerics.queue import Queue
from numerics.queues.decay import twisted
from numerics.queues.decay.rates import Rates
from numerics.queues.decay.sizes import sizes_of
from numerics.routes import Decline, Goal, Measure, Route, route
from numerics.variable import RandomVariable

EXTRA_MEASURES = (
    Measure("twist", "the twist of the service times that makes a long busy period typical"),
    Measure("heavy-traffic-rate", "the busy period's decay rate to leading order in 1 - load"),
    Measure("tail-bound", "an upper bound on P(X > x) for every x", "x"),
    Measure("yule-bound", "an upper bound on P(X > x) in M/D/1-PS", "x"),
)


def _number(formula: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> Value:
    """A closed form's value, exact where that is cheap to find out."""
    exponents = (power.exp for power in formula.atoms(sp.Pow))
    if all(e.is_Rational and e.q <= 6 and abs(e) < 9 for e in exponents) and all(
        value.is_Rational and max(value.p, value.q) < 10**12 for value in values.values()
    ):
        exact = formula.xreplace(values)
        if exact.is_Rational:
            return fraction(exact)
    return Formula(formula, (), values)()


def _report(rates: Rates, goal: Goal) -> None:
    if rates.is_estimated:
        goal.used["quadrature"] = "estimated"


class RenewalDecayRate(RandomVariable):
    """The variable `name` of `queue`, as far as its decay rate tells.

    `queue.name` is the discipline. A model may subclass this, or pass on its `decay-rate`.
    """

    extra_measures: tuple[Measure, ...] = EXTRA_MEASURES

    def __init__(self, queue: Queue, name: str, size: NumberLike | None = None) -> None:
        super().__init__(
            queue, name, size if size is None else positive_parameter(size, "the size")
        )

    @cached_property
    def case(self) -> Case:
        queue = self.queue
        return decay_case(queue.name, self.name, queue.interarrival, queue.service, self.size)

    @cached_property
    def rates(self) -> Rates:
        return Rates(self.queue.interarrival, self.case.work)

    def _applies(self, name: str) -> bool:
        """The extras concern the busy period's rate, for a job of any size."""
        queue, service = self.queue, self.queue.service
        if name == "yule-bound":
            constant = service.support[0] == service.support[1] and self.size in (
                None,
                service.mean,
            )
            return queue.name == "ps" and self.name == "sojourn" and queue.is_poisson and constant
        if self.size is not None or (queue.name == "fcfs" and self.name != "busy-period"):
            return False
        if is_heavy(service):
            return False
        if name == "tail-bound":
            return bool(queue.is_poisson)
        return name != "heavy-traffic-rate" or queue.interarrival.moment(2) != sp.oo

    def routes(self, measure: str) -> list[Route]:
        extra = any(measure == known.name for known in EXTRA_MEASURES)
        return [] if extra and not self._applies(measure) else super().routes(measure)

    def why_unsupported(self, measure: str) -> str:
        if self.queue.is_poisson or any(measure == known.name for known in EXTRA_MEASURES):
            return super().why_unsupported(measure)
        return (
            f"{measure} needs Poisson arrivals; give --arrival-rate, ask for the decay-rate, "
            "or simulate"
        )

    def derivations(self) -> Mapping[str, Callable[..., Derivation]]:
        from derivations.queues.decay.steps import catalogue

        queue = self.queue
        builders = catalogue(queue.interarrival, queue.service, lambda: self.case)
        extras = {measure.name for measure in EXTRA_MEASURES}
        return {k: build for k, build in builders.items() if k not in extras or self._applies(k)}

    def known_value(self, at: Any, goal: Goal) -> Value | None:
        """A time that a heavy-tailed service enters has the rate 0, and a bounded one infinity."""
        if goal.measure == "decay-rate" and self.case.kind in ("zero", "infinite"):
            goal.notes.extend(self.case.notes)
            return INFINITY if self.case.kind == "infinite" else Fraction(0)
        return super().known_value(at, goal)

    def is_decay_rate(self, rate: Fraction) -> bool:
        return bool(self._closed_rate is not None and _number(*self._closed_rate) == rate)

    @cached_property
    def _closed_rate(self) -> tuple[sp.Expr, dict[sp.Symbol, sp.Expr]] | None:
        kind, work = self.case.kind, self.case.work
        if kind not in ("busy", "fcfs") or work.size is not None:
            return None
        arrivals, gaps = shape_of(self.queue.interarrival, "a")
        service, jobs = shape_of(work.law)
        if kind == "fcfs":
            formula = cumulant.closed_lundberg_root(arrivals, service)
        elif (twists := cumulant.twists(arrivals, service)) is None:
            formula = None
        else:
            formula = equations.GAIN.xreplace(dict(zip((nu, omega), twists, strict=True)))
        return None if formula is None else (formula, gaps | jobs)

    @route("closed-form", "decay-rate", assurance="enclosed")
    def _rate_in_closed_form(self, at: None, goal: Goal) -> Value:
        goal.notes.extend(self.case.notes)
        if self._closed_rate is None:
            raise Decline("there is no closed form for these laws")
        return _number(*self._closed_rate)

    def _noted(self, goal: Goal) -> Case:
        goal.notes.extend(self.case.notes)
        return self.case

    @route("cumulant", "decay-rate", assurance="enclosed")
    def _rate_by_search(self, at: None, goal: Goal) -> Value:
        _report(self.rates, goal)
        if self._noted(goal).kind == "busy":
            return self.rates.busy_rate(goal.bits)
        if self.case.kind == "tied":
            return self.rates.tied_rate(goal.bits)
        return self.rates.first_come_rate(goal.bits)

    @route("quadrature", "decay-rate", assurance="estimated")
    def _rate_by_quadrature(self, at: None, goal: Goal) -> Value:
        case, arrivals = self._noted(goal), self.queue.interarrival
        if case.kind == "tied":
            raise Decline("it takes no ties in size")
        if case.kind == "fcfs":
            start = self.rates.first_come_rate(48)
            return twisted.first_come_rate(arrivals, case.work, start, goal.bits)
        twist = self.rates.twist(48)[0]
        other = self.rates.arrival_twist(twist)
        return twisted.busy_rate(arrivals, case.work, ball(twist), other, goal.bits)

    # The busy period's rate, for any discipline.

    @cached_property
    def _whole(self) -> Rates:
        queue = self.queue
        if decay_case("lcfs", "sojourn", queue.interarrival, queue.service, None).kind != "busy":
            raise Decline("no job outlasts an interarrival time, so no twist gives a load of 1")
        return Rates(queue.interarrival, Work(queue.service))

    @route("cumulant", "twist", assurance="enclosed")
    def _twist(self, at: None, goal: Goal) -> Value:
        _report(self._whole, goal)
        low, high = self._whole.twist(goal.bits)
        return ball(low).union(ball(high))

    @route("closed-form", "heavy-traffic-rate", assurance="enclosed")
    def _heavy_traffic(self, at: None, goal: Goal) -> Value:
        spread = cumulant.heavy_traffic_curvature(self.queue.interarrival, self.queue.service)
        if spread == 0:
            return INFINITY
        values = {rho: self.queue.load, cumulant.curvature: spread}
        return _number(cumulant.heavy_traffic().rate.xreplace(values), {})

    @route("chernoff", "tail-bound", assurance="enclosed")
    def _chernoff(self, at: Fraction, goal: Goal) -> Value:
        rate, twist = self._whole.busy_rate(goal.bits + 16), self._twist(None, goal)
        poisson = Formula(cumulant.poisson_growth(), [omega], {lam: self.queue.arrival_rate})
        growth = poisson(rate - twist)  # ν* + ω* = γ
        constant = Formula(cumulant.bound_constant(), [nu, phi_b, gamma], {rho: self.queue.load})
        return constant(twist, growth, rate) * (-rate * ball(at)).exp()

    @route("closed-form", "yule-bound", assurance="enclosed")
    def _yule(self, at: Fraction, goal: Goal) -> Value:
        ratio: arb = Formula(cumulant.yule_bound().ratio, (), {rho: self.queue.load})()
        return ratio ** max(0, at // sizes_of(self.queue.service).mean)
