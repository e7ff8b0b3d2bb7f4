"""The `Derivation` that users get, and the parts that a model builds one from."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, TypeAlias

import mpmath
import sympy as sp

from derivations.exact import NumberLike, exact_integer
from derivations.records import Label, Origin, Parts, Record, Root, Step, write_out
from derivations.symbols import parameter

__all__ = ["Derivation", "Label", "Origin", "Parts", "Root", "Step", "write_out"]

Given: TypeAlias = NumberLike | sp.Expr
_MOST_TERMS = 50


@dataclass(frozen=True, repr=False)
class Derivation(Record):
    """A derived formula, with the steps that lead to it. The last step is the result.

    `parts` names shared subexpressions ("where g = ..."); a part may use other parts.
    """

    _is_long: ClassVar[bool] = False  # so that it is always read as its steps

    def _as_read(self) -> Derivation:
        return self

    def _given(self, *conditions: sp.Basic) -> Derivation:
        return replace(self, _conditions=(*self._conditions, *conditions))

    @property
    def symbols(self) -> dict[str, sp.Symbol]:
        """The symbols of `expression`, and of the equations of its roots, by name."""
        functions = (function for _, _, function in self._roots())
        return {v.name: v for v in sp.ordered(sp.Tuple(self.expression, *functions).free_symbols)}

    def with_values(self, values: Parts) -> Derivation:
        """The derivation with numbers or other symbols in place of exactly these symbols."""
        from derivations.algebra.substitution import with_values

        return with_values(self, values)

    def subs(
        self, values: Mapping[str | sp.Symbol, Given] | None = None, /, **named: Given
    ) -> Derivation:
        """With values by name, whatever a symbol's assumptions: `subs(lam="1/2", mu=mu)`.

        A value is a number, a name or a sympy expression. `rho` takes the arrival rate's place.
        """
        from derivations.algebra.substitution import substituted

        given = {**{str(name): value for name, value in (values or {}).items()}, **named}
        with self._bounded():
            return substituted(self, {name: parameter(v, name) for name, v in given.items()})

    def limit(self, symbol: str | sp.Symbol, point: Given) -> Derivation:
        """As a symbol, or the load `rho`, tends to a number, another symbol or "inf"."""
        from derivations.algebra.limits import limit

        with self._bounded():
            return limit(self, str(symbol), self._point(point))

    def series(self, symbol: str | sp.Symbol, point: Given = 0, order: int | str = 3) -> Derivation:
        """The terms below that order in the distance from the point, or in 1/symbol at "inf"."""
        from derivations.algebra.limits import series

        terms = exact_integer(order, "the order of a series", -_MOST_TERMS, _MOST_TERMS)
        with self._bounded():
            return series(self, str(symbol), self._point(point), terms)

    def _point(self, point: Given) -> sp.Expr:
        if str(point).strip().lower().lstrip("+\\") in ("inf", "infty", "infinity", "oo", "∞"):
            return sp.oo
        found = parameter(point, "the point")
        return found.xreplace({v: self.symbols.get(v.name, v) for v in found.free_symbols})

    def text(self, steps: bool = False) -> str:
        """Plain text, whose formulas sympy can read back."""
        from derivations.printing.text import derivation_text

        return derivation_text(self._as_read(), steps or self._is_long)

    def pretty(self, steps: bool = False) -> str:
        """As `text`, for a terminal: with Greek letters and raised powers."""
        from derivations.printing.text import derivation_text
        from derivations.printing.unicode import pretty

        return derivation_text(self._as_read(), steps or self._is_long, pretty)

    def latex(self, steps: bool = False) -> str:
        """LaTeX that needs amsmath alone, to paste into the body of a paper."""
        from derivations.printing.latex import derivation_latex

        return derivation_latex(self._as_read(), steps or self._is_long)

    def python(self, name: str = "formula") -> str:
        """The source of `evaluator()`'s function. It needs mpmath alone, or says otherwise."""
        from derivations.printing.python import program

        return program(self, name).source

    def evaluator(self) -> Callable[..., mpmath.mpf | mpmath.mpc]:
        """The formula as a function in mpmath numbers, right to `mp.dps` digits.

        The argument comes first, and parameters left symbolic are keywords. The function raises
        `InputError` outside the formula's conditions, and `AccuracyError` short of the digits.
        """
        from derivations.printing.evaluator import compiled

        return compiled(self)

    def __str__(self) -> str:
        return self.text()

    __repr__ = __str__

    def _repr_latex_(self) -> str:
        from derivations.printing.latex import result_display

        return result_display(self)
