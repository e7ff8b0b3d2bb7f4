"""Derivations whose results rest on equations without a closed-form solution."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import sympy as sp

from derivations.printing.text import plain
from derivations.records import Change, Fields
from derivations.steps import Derivation, Label, Step


class Condition(NamedTuple):
    """`symbol` is `description` `function` = 0."""

    symbol: sp.Expr
    description: str
    function: sp.Expr

    def sentence(self, show: Callable[[sp.Basic], str] = plain) -> str:
        names = ", ".join(map(show, sp.flatten([self.symbol])))
        return f"Here {names} is {self.description} {show(self.function)} = 0."


class ImplicitFields(Fields, total=False):
    conditions: tuple[Condition, ...]


@dataclass(frozen=True, repr=False)
class ImplicitDerivation(Derivation):
    """`conditions` define symbols of the result, and `computable` says how to solve for them."""

    conditions: tuple[Condition, ...] = ()

    def _roots(self) -> list[tuple[sp.Basic, str, sp.Expr]]:
        found = super()._roots()
        for symbol, description, function in self.conditions:
            if sp.Tuple(self.expression, *(root[2] for root in found)).has(*sp.flatten([symbol])):
                found.append((symbol, description, self.written_out(function)))
        return found

    def _own_notes(self) -> tuple[str, ...]:
        sentences = {condition.sentence() for condition in self.conditions}
        return tuple(note for note in self.notes if note not in sentences)

    def _with_conditions(self, conditions: Iterable[Condition]) -> Self:
        """The notes open with their sentences."""
        found = tuple(conditions)
        notes = (*(condition.sentence() for condition in found), *self._own_notes())
        return replace(self, conditions=found, notes=notes)

    def _mapped(self, change: Change) -> Self:
        changed = (Condition(change(v), words, change(f)) for v, words, f in self.conditions)
        return super()._mapped(change)._with_conditions(changed)

    def _with_equations(self, change: Change) -> Self:
        changed = (c._replace(function=change(c.function)) for c in self.conditions)
        return super()._with_equations(change)._with_conditions(changed)

    def _with_notes(self, change: Callable[[str], str]) -> Self:
        own = tuple(map(change, self._own_notes()))
        conditions = (c._replace(description=change(c.description)) for c in self.conditions)
        return replace(self, notes=own)._with_conditions(conditions)

    def _sentences(self, show: Callable[[sp.Basic], str]) -> tuple[str, ...]:
        return *(condition.sentence(show) for condition in self.conditions), *self._own_notes()

    def _without_unused_roots(self) -> Self:
        used = [symbol for symbol, _, _ in self._roots()]
        return self._with_conditions(c for c in self.conditions if c.symbol in used)

    def _conditions_latex(self) -> list[str]:
        from derivations.printing.latex import step_latex
        from derivations.printing.latex_math import escape, tex

        return [
            f"Here ${tex(symbol)}$ is {escape(description)}\n"
            + step_latex(self, Step(Label("0", "0"), function, ""))
            for symbol, description, function in self.conditions
        ]

    def latex(self, steps: bool = False) -> str:
        from derivations.printing.latex_math import escape

        body = Derivation.latex(replace(self, notes=()), steps)
        return "\n".join([body, *self._conditions_latex(), *map(escape, self._own_notes())])

    def _repr_latex_(self) -> str:
        return "\n".join([super()._repr_latex_(), *self._conditions_latex()])
