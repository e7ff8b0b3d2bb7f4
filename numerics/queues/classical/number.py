"""What the numbers in the system share: Little's law, and the blocking probability."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial

import sympy as sp

from derivations.calculus.workings import BY_SOJOURN, expectation
from derivations.conditions import whole
from derivations.queues.solution import Solution
from derivations.steps import Derivation, Step
from derivations.symbols import fraction, x
from numerics.levels import Count
from numerics.precision import INFINITY, Value
from numerics.routes import Goal, Measure, route
from numerics.solved_variable import Builders, FromLaws, as_number, real_value
from numerics.variable import RandomVariable

BLOCKING = Measure("blocking", "the share of the jobs that find the room full, and are lost")


class ByLittle(RandomVariable):
    """The number in a system that admits every job."""

    @cached_property
    def _sojourn(self) -> RandomVariable:
        found: RandomVariable = self.queue.sojourn()
        return found

    @route("little", "mean", assurance="enclosed")
    def _by_littles_law(self, at: None, goal: Goal) -> Value:
        stay = self._sojourn.enclose("mean", None, goal)
        if stay is INFINITY:
            return stay
        stay = as_number(stay) if isinstance(stay, Fraction) else stay
        return real_value(stay * as_number(self.queue.arrival_rate))

    def _mean_formula(self) -> Derivation:
        stay = self._sojourn.derivations()["mean"]()
        mean = self.queue.arrival_rate * stay.result.right
        step = Step(expectation("N", "N"), mean, "Use Little's law.")
        return replace(stay, steps=(*stay.steps, step), computable=BY_SOJOURN)


class InSystem(FromLaws, Count):
    """A subclass gives `_steps`, in the constants of the waiting time's solution."""

    def _steps(self) -> tuple[Solution, dict[str, tuple[Step, ...]]]:
        raise NotImplementedError

    @property
    def support(self) -> tuple[Fraction, Value]:
        return Fraction(0), INFINITY if self.queue.room is None else fraction(self.queue.room)

    @property
    def time_scale(self) -> Fraction:
        return fraction(sp.S(self.queue.servers))

    def derivations(self) -> Builders:
        solution, steps = self._steps()
        return {name: partial(self._stated, solution, name, own) for name, own in steps.items()}

    def _stated(self, solution: Solution, name: str, steps: tuple[Step, ...]) -> Derivation:
        found, room = solution.stated(*steps), self.queue.room
        if name not in ("pmf", "sf", "cdf"):
            return found
        least = int(name == "pmf" and not self.queue.is_poisson)
        return found._given(whole(x), x >= least, *([] if room is None else [x <= room]))


class Unlimited(ByLittle, InSystem):
    def derivations(self) -> Builders:
        by_little = {"mean": self._mean_formula} if "mean" in self._sojourn.derivations() else {}
        return {**super().derivations(), **by_little}


class Limited(InSystem):
    """Poisson arrivals find the room full as often as it is."""

    extra_measures = (*Count.extra_measures, BLOCKING)

    @route("full-room", "blocking", assurance=None, needs=("pmf",))
    def _as_often_as_full(self, at: None, goal: Goal) -> Value:
        return self.enclose("pmf", fraction(self.queue.room), goal)
