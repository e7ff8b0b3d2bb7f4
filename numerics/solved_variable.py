"""A variable whose transform holds constants that its model computes, such as roots."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial, wraps
from typing import TypeAlias, TypeVar

import sympy as sp
from flint import acb, arb, ctx, fmpq

from derivations.calculus.forms import quadratures
from derivations.errors import UnsupportedError
from derivations.exact import Exact
from derivations.queues.solution import Solution, sojourn
from derivations.steps import Derivation, Step
from numerics.analysis.transform import NumericTransform
from numerics.budget import budget
from numerics.compiling.formula import Formula
from numerics.precision import INFINITY, Value, accuracy_bits, accurately, shared_precision
from numerics.queue import Queue
from numerics.queue_variable import QueueVariable
from numerics.routes import Decline, Goal, Route
from numerics.transform_variable import TransformVariable
from numerics.variable import RandomVariable

Number: TypeAlias = fmpq | arb | acb  # rational for as long as that is cheap
Builders: TypeAlias = Mapping[str, Callable[..., Derivation]]
Found = TypeVar("Found")
Owner = TypeVar("Owner")
_KEPT = 4  # precisions; a value may be a list of a million balls


def as_number(value: sp.Expr | Fraction) -> fmpq | arb:
    """At the working precision if it is not rational, as the mean of a lognormal law is not."""
    if isinstance(value, Fraction | sp.Rational):
        return fmpq(value.numerator, value.denominator)
    return Formula(value)().real


def real_value(number: Number) -> Value:
    """As a route returns it."""
    return Fraction(int(number.p), int(number.q)) if type(number) is fmpq else number.real


def per_precision(method: Callable[[Owner], Found]) -> Callable[[Owner], Found]:
    """Keep what a method gives at the last few working precisions."""

    @wraps(method)
    def kept(self: Owner) -> Found:
        cache = vars(self).setdefault(f"_kept{method.__qualname__}", {})
        return budget.kept(cache, ctx.prec, partial(method, self), _KEPT)

    return kept


def stated(
    solution: Solution, steps: Mapping[str, Sequence[Step]], first: Sequence[Step] = ()
) -> Builders:
    """A builder for each list of steps, which go on from `first` in the constants of a solution."""
    return {name: partial(solution.stated, *first, *own) for name, own in steps.items()}


class FromLaws(RandomVariable):
    """Its own routes enclose their values, unless a law's LST is found by quadrature."""

    @cached_property
    def _uses_quadrature(self) -> bool:
        lsts = (law.lst() for law in (self.queue.interarrival, self.queue.service))
        return any(lst.has(sp.Integral) or quadratures(lst) for lst in lsts)

    def _refined(self, at: Exact | None, goal: Goal) -> Value:
        value = super()._refined(at, goal)
        if goal.used and not isinstance(value, Fraction | float) and self._uses_quadrature:
            goal.used["quadrature"] = "estimated"
        return value


class SolvedVariable(FromLaws, TransformVariable):
    """A subclass gives `_waiting`, and the values of its unknowns in `_constants`."""

    def __init__(self, queue: Queue, name: str) -> None:
        super().__init__(queue, name)
        self._values: tuple[int, list[Number]] = 0, []

    def _waiting(self, for_reader: bool) -> Solution:
        raise NotImplementedError

    def _solution(self, for_reader: bool) -> Solution:
        found = self._waiting(for_reader)
        return found if self.name == "waiting" else sojourn(found, self.queue.service)

    def _constants(self) -> Sequence[Number]:
        """At the working precision, of which they may lose some."""
        raise NotImplementedError

    @cached_property
    def _transform(self) -> Solution:
        return self._solution(for_reader=False)

    def _accurate_constants(self) -> list[Number]:
        """The engine takes a sum that cancels to the working precision for 0, so they reach it."""
        if self._values[0] < ctx.prec:
            bits, found = shared_precision(), list[Number]()

            def least_accurate() -> Number:
                found[:] = (v if type(v) is fmpq else acb(v.real) for v in self._constants())
                return min(found, key=accuracy_bits, default=fmpq(0))

            try:
                accurately(least_accurate, bits, 30, attempts=10)
            except Decline as reason:  # no other route would do without them
                raise UnsupportedError(f"{reason}; use simulate") from None
            self._values = bits, found
        return self._values[1]

    @cached_property
    def _engine(self) -> NumericTransform:
        return NumericTransform(self._transform, constants=self._accurate_constants)

    def _has_quick_rival(self, place: Callable[[], Fraction], goal: Goal) -> bool:
        """A subclass's own route is for the probability of a delay alone."""
        return (goal.measure != "quantile" and not place()) or self._inverter.has_exact_method

    def _applicable(self, measure: str) -> list[Route]:
        try:
            return super()._applicable(measure)
        except UnsupportedError:  # the transform is too long, which its routes will say
            return RandomVariable.routes(self, measure)

    @property
    def support(self) -> tuple[Fraction, Value]:
        return self._engine.start, INFINITY

    def _own_derivations(self, solution: Solution) -> Builders:
        """Those that the calculus cannot find while it takes the constants as free."""
        return {}

    def derivations(self) -> Builders:
        solution = self._solution(for_reader=True)
        found = stated(solution, {"pgf" if solution.is_pgf else "lst": solution.steps})
        if not solution.expression.has(sp.Sum, sp.Product):
            free = QueueVariable(self.queue, self.name, partial(replace, solution, unknowns=()))
            found = {
                name: partial(_explained, solution, build)
                for name, build in free.derivations().items()
            }
        return {**found, **self._own_derivations(solution)}


def _explained(solution: Solution, build: Callable[..., Derivation], *order: int) -> Derivation:
    return solution.explained(build(*order))
