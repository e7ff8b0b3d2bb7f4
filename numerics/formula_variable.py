"""The random variable of a transform that a user has typed."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

import mpmath
import sympy as sp

from derivations.calculus.transform import Transform, z
from derivations.calculus.workings import Workings
from derivations.errors import AccuracyError, InputError, UnsupportedError
from derivations.exact import as_text, exact_real
from derivations.laws import Law
from derivations.steps import Derivation
from derivations.symbols import rational, require_numbers, s
from numerics.analysis.oracle import Sampled, with_numbers
from numerics.analysis.transform import NumericTransform
from numerics.budget import SETTING, OutOfTime, budget
from numerics.laws.custom import VariableLaw
from numerics.precision import Value, ball
from numerics.queue_variable import WithPgf
from numerics.routes import Goal, Route

ASSUMED = "the formula passed the checks for a law, but that its density is positive is assumed"
_TAIL = ("decay-rate", "tail-constant", "asymptote")


class FormulaVariable(WithPgf):
    """`texts` are the user's own: the kind, the formula, and the lists let, unknown and assume."""

    def __init__(self, transform: Transform, texts: Mapping[str, Any]) -> None:
        super().__init__(None, "X")
        self._transform, self._texts = transform, texts

    def _call(self, *more: str) -> str:
        lists = {name: [*map(repr, self._texts[name])] for name in ("let", "unknown", "assume")}
        lists["let"] += more
        given = (f"{name}=[{', '.join(items)}]" for name, items in lists.items() if items)
        return f"from_{self._texts['kind']}({', '.join([repr(self._texts['formula']), *given])})"

    def __repr__(self) -> str:
        return self._call()

    def _repr_latex_(self) -> str:
        return str(self.derive(self._texts["kind"])._repr_latex_())

    def simulate(self, measure: str, at: Any = None, **settings: Any) -> Any:
        raise UnsupportedError("a formula has no queue to simulate; use --cross-check")

    def _law(self) -> Law:
        """For use as a service or an interarrival law."""
        self._engine  # noqa: B018  (for its checks)
        with self._engine.precision():
            formula = Workings(self._transform, lambda: Sampled(self._transform), "B").formula
        if formula.has(*self._transform.unknowns):
            raise UnsupportedError(
                "as a law, a formula may have only unknowns that its mass fixes; give them values"
            )
        lst = formula.xreplace({z: sp.exp(-s)}) if self._transform.is_pgf else formula
        return VariableLaw(lst, repr(self))

    # Numbers.

    def check_numeric(self) -> None:
        require_numbers(self._transform.parameters)

    @cached_property
    def _engine(self) -> NumericTransform:
        try:
            with budget.limit(budget.seconds), budget.interruptible():
                return with_numbers(self._transform, {})
        except OutOfTime:
            cause = f"stopped after {budget.seconds} s of CPU time; {SETTING} sets that"
            raise AccuracyError(f"the formula could not be checked ({cause})") from None

    def routes(self, measure: str) -> list[Route]:
        return [] if measure == "pgf" and not self._transform.is_pgf else super().routes(measure)

    def why_unsupported(self, measure: str) -> str:
        return f"{measure} is for a formula given with --pgf; ask for the lst"

    def known_value(self, at: Any, goal: Goal) -> Value | None:
        self._engine  # noqa: B018  (the checks come before any answer)
        goal.notes.append(ASSUMED)
        return super().known_value(at, goal)

    def _out_of_range(self, measure: str, at: Fraction, value: Value) -> Exception:
        return InputError(
            f"the density goes negative: the {measure} at {as_text(at)[:40]} would be "
            f"{float(ball(value)):.3g}, so this is no law; check the formula"
        )

    # Formulas.

    def derivations(self) -> Mapping[str, Callable[..., Derivation]]:
        return self._catalogue()

    def derive(self, name: str, at: Any = None) -> Derivation:
        found = super().derive(name, at)
        if not self._transform.parameters:
            return found
        measure = found._origin.measure if found._origin else None
        guard = lru_cache(maxsize=64)(lambda values: self._check_values(dict(values), measure))
        names = {symbol.name: symbol for symbol in self._transform.parameters}

        def check(given: Mapping[str, Any]) -> None:
            if names.keys() <= given.keys():
                guard(tuple((names[n], rational(exact_real(given[n], n))) for n in names))

        return replace(found, _guard=check)

    def _check_values(self, values: dict[sp.Symbol, sp.Expr], measure: str | None) -> None:
        """A tail's formula holds only while the singularity and the term behind it lead."""
        parts = {**self._transform.parts, **values}
        there = FormulaVariable(replace(self._transform, parts=parts), self._texts)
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
                raise InputError("another singular term leads there; derive it with --let")

    def _parameters(self) -> list[sp.Expr]:
        return list(self._transform.parameters)

    def _conditions(self) -> tuple[sp.Basic, ...]:
        own = (
            c.func(*(self._transform.write_out(side) for side in c.args))
            for c in self._transform.conditions
        )
        return *(symbol > 0 for symbol in self._transform.parameters), *own

    def _rebuilt(self, code: Callable[[sp.Expr], str]) -> str:
        values = (f"({symbol.name!r}, {code(symbol)})" for symbol in self._transform.parameters)
        return f"sojourn.{self._call(*values)}"
