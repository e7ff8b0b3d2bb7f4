"""Times and counts of a queue that take every number and every formula from their transform."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, lru_cache, partial

import mpmath
import sympy as sp
from flint import acb, fmpq, fmpq_series
from sympy.core.function import AppliedUndef

from derivations.calculus.transform import Transform, z
from derivations.errors import AccuracyError, InputError
from derivations.exact import ExactComplex, NumberLike, as_text, exact_number, exact_real
from derivations.names import letter_of
from derivations.steps import Derivation
from derivations.symbols import rational
from numerics.analysis.oracle import Sampled, with_numbers
from numerics.analysis.transform import NumericTransform
from numerics.budget import SETTING, OutOfTime, budget
from numerics.precision import INFINITY, Value, accurately, ball, working_precision
from numerics.queue import Queue
from numerics.routes import Decline, Goal, Measure, Route, route
from numerics.transform_variable import TransformVariable

_FOR_ANY_LAW = ("pgf", "lst", "mgf", "derivative")
_MOST_EXACT = 64
_TAIL = ("decay-rate", "tail-constant", "asymptote")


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
        if value.is_finite():
            return value
        point = 1 - at if isinstance(at, Fraction) else at
        return self._engine.limit(self._engine.function, point, goal.bits)


class Guarded(TransformVariable):
    """Values are checked before they are used: by the engine, and by a symbolic formula."""

    @cached_property
    def _engine(self) -> NumericTransform:
        try:
            with budget.limit(budget.seconds), budget.interruptible():
                return with_numbers(self._transform, {})
        except OutOfTime:
            cause = f"stopped after {budget.seconds} s of CPU time; {SETTING} sets that"
            raise AccuracyError(f"the formula could not be checked ({cause})") from None

    def derive(self, name: str, at: object = None) -> Derivation:
        found = super().derive(name, at)
        if not self._transform.parameters:
            return found
        measure = found._origin.measure if found._origin else None
        guard = lru_cache(maxsize=64)(lambda values: self._check_values(dict(values), measure))
        names = {symbol.name: symbol for symbol in self._transform.parameters}

        def check(given: Mapping[str, NumberLike]) -> None:
            if names.keys() <= given.keys():
                guard(tuple((names[n], rational(exact_real(given[n], n))) for n in names))

        return replace(found, _guard=check)

    def _check_values(self, values: dict[sp.Symbol, sp.Expr], measure: str | None) -> None:
        """A tail's formula holds only while the singularity and the term behind it lead."""
        parts = {**self._transform.parts, **values}
        there = Guarded(None, self.name)
        there._transform = replace(self._transform, parts=parts)
        there._engine  # noqa: B018  (for its checks)
        if measure not in _TAIL:
            return
        named = {name.name: as_text(exact_real(value, "")) for name, value in values.items()}
        point = 2 + math.floor(there.time_scale)
        for name in ("decay-rate",) if measure == "decay-rate" else ("decay-rate", "asymptote"):
            at = [point] * (name == "asymptote")
            right = there.evaluate(name, *at, digits=12).value
            with mpmath.workdps(15):
                ours = super().derive(name).evaluator()(*at, **named)
            if not (ours == right or abs(ours - right) < right / 10**10):
                raise InputError("another singular term leads there; derive it with those values")


class QueueVariable(Guarded):
    """`transform` derives it from the defining equations, when it is first needed.

    The variable is unbounded. A subclass for one that is not overrides `support`.
    """

    def __init__(self, queue: Queue, name: str, transform: Callable[[], Transform]) -> None:
        super().__init__(queue, name)
        self._derive_transform = transform

    @cached_property
    def _transform(self) -> Transform:
        """With the queue's inequalities, which guide the samples behind a symbolic formula."""
        found = self._derive_transform()
        if not found.parameters:
            return found
        own = (c for c in self._conditions() if isinstance(c, sp.Rel) and c.rel_op != "==")
        return replace(found, conditions=(*found.conditions, *own))

    @property
    def support(self) -> tuple[Fraction, Value]:
        return self._engine.start, INFINITY

    def derivations(self) -> Mapping[str, Callable[..., Derivation]]:
        letter = letter_of(self.queue.name, self.name)
        if not self._transform.written_out.atoms(AppliedUndef):
            return self._catalogue(letter)
        from derivations.calculus.catalogue import catalogue
        from derivations.calculus.workings import Workings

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


class WholeNumber(WithPgf):
    """A count, known by its pgf."""

    _most_digits_first = 0  # the Fourier series on arrays takes no lattice

    def routes(self, measure: str) -> list[Route]:
        return [] if measure == "pdf" else super().routes(measure)

    def why_unsupported(self, measure: str) -> str:
        if measure == "pdf":
            return f"{self.name} is a count, which has no density; ask for the pmf"
        return super().why_unsupported(measure)


class CountVariable(QueueVariable, WholeNumber):
    """A count of a queue."""

    def routes(self, measure: str) -> list[Route]:
        found = super().routes(measure)
        return [r for r in found if r.name != "rational-series" or self._is_rational]

    @cached_property
    def _is_rational(self) -> bool:
        nodes = sp.preorder_traversal(self._transform.written_out)
        return all(
            n.is_Add or n.is_Mul or n.is_Rational or n == z or _is_whole_power(n) for n in nodes
        )

    @route("rational-series", "sf", "cdf", "pmf", assurance="enclosed")
    def _in_fractions(self, at: Fraction, goal: Goal) -> Value:
        """Balls cannot settle a quantile whose level is a value of the cdf, as 0.99 may be."""
        if (count := math.floor(at) + 1) > _MOST_EXACT:
            raise Decline("the fractions are too long")
        with working_precision(goal.bits, series_terms=count):
            series = _rational_series(self._transform.written_out)
        masses = [Fraction(int(series[k].p), int(series[k].q)) for k in range(count)]
        if goal.measure == "pmf":
            return masses[-1] * (at.denominator == 1)
        return sum(masses, Fraction(0)) if goal.measure == "cdf" else 1 - sum(masses, Fraction(0))


def _is_whole_power(node: sp.Expr) -> bool:
    return bool(node.is_Pow and node.exp.is_Integer)


def _rational_series(node: sp.Expr) -> fmpq_series:
    if node.is_Rational or node == z:
        return fmpq_series([0, 1] if node == z else [fmpq(node.p, node.q)])
    if node.is_Pow:
        power = math.prod([_rational_series(node.base)] * abs(int(node.exp)))
        return power if node.exp > 0 else 1 / power
    return (sum if node.is_Add else math.prod)(map(_rational_series, node.args))
