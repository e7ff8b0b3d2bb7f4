"""The `Derivation` that users get, and the parts that a model builds one from."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from derivations.errors import InputError
from derivations.records import Label, Origin, Parts, Record, Root, Step, write_out

__all__ = ["Derivation", "Label", "Origin", "Parts", "Root", "Step", "write_out"]


@dataclass(frozen=True, repr=False)
class Derivation(Record):
    """A derived formula, with the steps that lead to it. The last step is the result.

    `parts` names shared subexpressions ("where g = ..."); a part may use other parts.
    """

    def _given(self, *conditions: sp.Basic) -> Derivation:
        return replace(self, _conditions=(*self._conditions, *conditions))

    def with_values(self, values: Parts) -> Derivation:
        """The derivation with a user's numbers or symbols in place of the generic parameters."""
        self._check_names(values)
        known = dict(values)
        for symbol, part in self.parts.items():
            if (whole := write_out(part, self.parts).xreplace(values)).is_Rational:
                known[symbol] = whole

        found, origin = self._mapped(lambda formula: formula.xreplace(known)), self._origin
        return replace(
            found,
            parts={name: part for name, part in found.parts.items() if name not in known},
            _origin=origin and replace(origin, values=(*origin.values, values)),
        )

    def _check_names(self, values: Parts) -> None:
        formulas = [step.right for step in self.steps] + list(self.parts.values())
        taken = _names(formulas) | _names(self.parts)
        clashes = _names(values.values()) & (taken - _names(values))
        if clashes:
            raise InputError(
                f"the name {min(clashes)} already has a meaning in this formula; "
                "call the parameter something else"
            )

    def text(self, steps: bool = False) -> str:
        from derivations.printing.text import derivation_text

        return derivation_text(self, steps)

    def latex(self, steps: bool = False) -> str:
        """LaTeX that needs amsmath alone, to paste into the body of a paper."""
        from derivations.printing.latex import derivation_latex

        return derivation_latex(self, steps)

    def python(self, name: str = "formula") -> str:
        """The source of `evaluator()`'s function. It needs mpmath alone, or says otherwise."""
        from derivations.printing.python import program

        return program(self, name).source

    def evaluator(self) -> Callable[..., Any]:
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


def _names(formulas: Iterable[sp.Expr]) -> set[str]:
    return {symbol.name for formula in formulas for symbol in formula.free_symbols}
