"""Times and counts of a queue that take every number and every formula from their transform."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial

import sympy as sp
from flint import acb
from sympy.core.function import AppliedUndef

from derivations.calculus.transform import Transform
from derivations.errors import InputError
from derivations.exact import ExactComplex, as_text, exact_number
from derivations.steps import Derivation
from numerics.precision import INFINITY, Value, accurately, ball
from numerics.queue import Queue
from numerics.routes import Decline, Goal, Measure, Route, route
from numerics.transform_variable import TransformVariable

_LETTERS = {"waiting": "W", "sojourn": "V", "busy-period": "Z", "number": "N", "served": "K"}
_FOR_ANY_LAW = ("pgf", "lst", "mgf", "derivative")


class WithPgf(TransformVariable):
    """Adds the measure `pgf`, where the transform is one."""

    extra_measures: tuple[Measure, ...] = (Measure("pgf", "E z^X", "z", exact_number),)

    @route("closed-form", "pgf", assurance="enclosed")
    def _pgf(self, at: Fraction | ExactComplex, goal: Goal) -> Value:
        if at == 1:
            return Fraction(1)
        if not abs(ball(at)) <= 1:
            rate = self._engine.rate(goal.bits)
            if rate is not INFINITY and not abs(ball(at)).log() < ball(rate):
                raise InputError(
                    f"E z^X may diverge at z = {as_text(at)}; keep log|z| below the decay-rate"
                )
        self._report(goal)
        value = accurately(lambda: self._engine.function.value(1 - acb(ball(at))), goal.bits)[0]
        if not value.is_finite():
            raise Decline("the formula is 0/0 here")
        return value


class QueueVariable(TransformVariable):
    """`transform` derives it from the defining equations, when it is first needed.

    The variable is unbounded. A subclass for one that is not overrides `support`.
    """

    def __init__(self, queue: Queue, name: str, transform: Callable[[], Transform]) -> None:
        super().__init__(queue, name)
        self._derive_transform = transform

    @cached_property
    def _transform(self) -> Transform:
        return self._derive_transform()

    @property
    def support(self) -> tuple[Fraction, Value]:
        return self._engine.start, INFINITY

    def derivations(self) -> Mapping[str, Callable[..., Derivation]]:
        letter = _LETTERS.get(self.name, "X")
        if not self._transform.written_out.atoms(AppliedUndef):
            return self._catalogue(letter)
        from derivations.calculus.catalogue import catalogue
        from derivations.calculus.workings import Workings
        from numerics.analysis.oracle import Sampled

        # An unspecified law cannot be sampled, which these formulas never ask for.
        found = catalogue(Workings(self._transform, partial(Sampled, self._transform), letter))
        return {name: found[name] for name in _FOR_ANY_LAW if name in found} | {
            "mean": partial(self._from_moments, "mean", 1),
            "variance": partial(self._from_moments, "variance", 2),
            "moment": lambda order: self._from_moments("moment", order, order),
        }

    def _from_moments(self, measure: str, order: int, *arguments: int) -> Derivation:
        """A moment for unspecified laws, whose LSTs count only through their Taylor series."""

        def series(call: AppliedUndef) -> sp.Expr:
            terms = (
                sp.Symbol(f"{call.name}_{k}") * (-call.args[0]) ** k / sp.factorial(k)
                for k in range(1, order + 2)
            )
            return sp.Add(1, *terms)

        formula = self._transform.written_out.replace(lambda f: isinstance(f, AppliedUndef), series)
        truncated = partial(replace, self._transform, expression=formula)
        variable = QueueVariable(self.queue, self.name, truncated)
        return variable.derivations()[measure](*arguments)


class CountVariable(QueueVariable, WithPgf):
    """A whole number, known by its pgf."""

    def routes(self, measure: str) -> list[Route]:
        return [] if measure == "pdf" else super().routes(measure)

    def why_unsupported(self, measure: str) -> str:
        if measure == "pdf":
            return f"{self.name} is a count, which has no density; ask for the pmf"
        return super().why_unsupported(measure)
