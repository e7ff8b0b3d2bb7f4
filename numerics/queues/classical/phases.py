"""One server where a law is of phase type, GI/PH/1 and PH/G/1, and M/D/c, which is one too."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cached_property

import sympy as sp
from flint import acb, acb_poly, arb

from derivations.errors import UnsupportedError
from derivations.names import letter_of
from derivations.queues import giph1, mdc, phg1
from derivations.queues.solution import MOST_SHOWN, Solution, j
from derivations.steps import Step
from derivations.symbols import c, fraction, lam, tau
from numerics.analysis.wiener_hopf import RightZeros, rational_lst, with_zeros
from numerics.compiling.formula import Formula
from numerics.levels import LevelCount, Levels
from numerics.modes import ModalTime, Modes
from numerics.precision import INFINITY, Value
from numerics.queue_variable import WholeNumber
from numerics.queues.classical.number import ByLittle, Unlimited
from numerics.queues.classical.room import MOST_TERMS
from numerics.queues.renewal import RenewalTime
from numerics.routes import Decline, Goal, Route, route
from numerics.service import ServiceTransform
from numerics.solved_variable import (
    Builders,
    Number,
    SolvedVariable,
    as_number,
    real_value,
    stated,
)
from numerics.variable import RandomVariable

_HEAVY = ("regular-variation", "subexponential")


class _OneServer(SolvedVariable, RenewalTime):
    """What is proved for any renewal arrivals goes before what the transform shows."""

    def routes(self, measure: str) -> list[Route]:
        first = ("closed-form", "cumulant") if measure == "decay-rate" else _HEAVY
        return sorted(super().routes(measure), key=lambda found: found.name not in first)

    def derivations(self) -> Builders:
        return {**SolvedVariable.derivations(self), **RenewalTime.derivations(self)}

    def why_unsupported(self, measure: str) -> str:
        return RandomVariable.why_unsupported(self, measure)


class PhaseService(_OneServer, ModalTime):
    """GI/PH/1."""

    @cached_property
    def _zeros(self) -> RightZeros:
        return RightZeros(self.queue.service, self.queue.interarrival)

    def _waiting(self, for_reader: bool) -> Solution:
        return giph1.waiting(self.queue.interarrival, self.queue.service, for_reader)

    def _constants(self) -> list[Number]:
        return with_zeros([-rate for rate in self._zeros()])

    def _find_modes(self) -> Modes:
        rates, top = self._zeros(), rational_lst(self.queue.service)[self.name == "waiting"]
        weights = giph1.weights(list(map(acb_poly(top), (-rate for rate in rates))), rates)
        leading = top[len(rates)]  # the atom is the LST's limit
        return Modes(leading and math.prod(rates) * leading, weights, rates)

    def _own_derivations(self, solution: Solution) -> Builders:
        if len(solution.unknowns) > MOST_SHOWN:
            return {}
        letter = letter_of("fcfs", self.name)
        steps = giph1.tail(self.queue.service, solution.unknowns, letter)
        return stated(solution, steps, solution.steps)


class NumberWithPhaseService(LevelCount, Unlimited):
    _sojourn: PhaseService

    def _find_levels(self) -> Levels:
        gaps, tail = ServiceTransform(self.queue.interarrival), []
        mean = as_number(self.queue.interarrival.mean)
        for weight, rate in self._sojourn._modes().terms():
            ratio = gaps(rate)
            tail.append((weight * giph1.outlasts_the_rest(ratio, rate, mean), ratio))
        return Levels([1 - as_number(self.queue.load)], tail)

    def _steps(self) -> tuple[Solution, dict[str, tuple[Step, ...]]]:
        found, queue = self._sojourn._solution(for_reader=True), self.queue
        if len(found.unknowns) > MOST_SHOWN:
            return found, {}
        steps = giph1.number(queue.interarrival, queue.service, found.unknowns)
        return found, {name: (*found.steps, *own) for name, own in steps.items()}


class _ByZeros(SolvedVariable):
    """A time in PH/G/1, from the zeros right of 0 of its transform's denominator."""

    def _zeros(self) -> list[acb]:
        raise NotImplementedError

    def _leading(self) -> Number:
        """The leading coefficient of the interarrival LST's denominator, which is 1 at 0."""
        raise NotImplementedError

    def _constants(self) -> list[Number]:
        return with_zeros(self._zeros())

    @property
    def support(self) -> tuple[Fraction, Value]:
        return fraction(self.queue.service.support[0]) * (self.name == "sojourn"), INFINITY

    @route("roots", "sf", "cdf", "pmf", assurance="enclosed")
    def _at_zero(self, at: Fraction, goal: Goal) -> Value:
        """It needs no transform, so it takes any number of phases and any service law."""
        if at or self.name != "waiting":
            raise Decline("this is for the probability of a delay")
        slack = as_number(self.queue.servers / self.queue.arrival_rate - self.queue.service.mean)
        atom = phg1.no_delay(slack, self._leading(), self._zeros())
        return real_value(1 - atom if goal.measure == "sf" else atom)


class PhaseArrivals(_OneServer, _ByZeros):
    """PH/G/1."""

    @cached_property
    def _search(self) -> RightZeros:
        return RightZeros(self.queue.interarrival, self.queue.service)

    def _zeros(self) -> list[acb]:
        return self._search()

    def _leading(self) -> Number:
        return rational_lst(self.queue.interarrival)[1].leading_coefficient()

    def _waiting(self, for_reader: bool) -> Solution:
        return phg1.waiting(self.queue.interarrival, self.queue.service, for_reader)


class InTurn(_ByZeros):
    """The waiting or the sojourn time in M/D/c."""

    def _waiting(self, for_reader: bool) -> Solution:
        queue = self.queue
        if not for_reader and queue.servers > MOST_TERMS:
            raise UnsupportedError(
                f"in M/D/c a distribution takes at most {MOST_TERMS} servers; ask for the mean "
                "or the sf at 0, or use simulate"
            )
        return mdc.waiting(queue.arrival_rate, queue.service, queue.servers, for_reader)

    @cached_property
    def _parameter_values(self) -> dict[sp.Symbol, sp.Expr]:
        return {lam: self.queue.arrival_rate, tau: self.queue.service.mean, c: self.queue.servers}

    def _zeros(self) -> list[acb]:
        servers = int(self.queue.servers)
        zero = Formula(mdc.ZERO_OF_KERNEL, [j], self._parameter_values)
        upper = [zero(acb(turn)) for turn in range(1, servers // 2 + 1)]
        return upper + [one.conjugate() for one in upper[: (servers - 1) // 2]]

    def _leading(self) -> Number:
        return arb(as_number(self.queue.arrival_rate)) ** -int(self.queue.servers)

    def _own_derivations(self, solution: Solution) -> Builders:
        if solution.unknowns:
            return {}
        queue, letter = self.queue, letter_of("fcfs", self.name)
        step = mdc.mean(queue.arrival_rate, queue.service, queue.servers, letter)
        return stated(solution, {"mean": (step,)}, solution.steps)

    @route("roots", "mean", assurance="enclosed")
    def _by_roots(self, at: None, goal: Goal) -> Value:
        """Many times as fast as the transform's series, and for any number of servers."""
        own = as_number(self.queue.service.mean) * (self.name == "sojourn")
        rest = Formula(mdc.mean_without_zeros(), (), self._parameter_values)()
        return sum(1 / zero for zero in self._zeros()).real + rest + own


class NumberInTurn(ByLittle, SolvedVariable, WholeNumber):
    _sojourn: InTurn

    def _solution(self, for_reader: bool) -> Solution:
        return mdc.number(self._sojourn._solution(for_reader), self.queue.arrival_rate)

    def _constants(self) -> list[Number]:
        return self._sojourn._constants()

    def _own_derivations(self, solution: Solution) -> Builders:
        return {"mean": self._mean_formula}
