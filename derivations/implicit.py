"""Derivations whose results rest on equations without a closed-form solution."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import sympy as sp

from derivations.errors import InputError
from derivations.records import Change
from derivations.steps import Derivation, Label, Parts, Step

# The symbols that these derivations use themselves.
_RESERVED = {*"s t x y z nu omega sigma theta gamma rho rhobar rho_tau Psi_2 R".split()}
_RESERVED |= {
    *"p_above f_tau L_tau w_tau".split(),
    *(f"{n}_{k}" for n in "bRm" for k in range(1, 6)),
}


class Condition(NamedTuple):
    """`symbol` is `description` `function` = 0."""

    symbol: sp.Expr
    description: str
    function: sp.Expr

    def sentence(self) -> str:
        from derivations.printing.text import plain

        return f"Here {plain(self.symbol)} is {self.description} {plain(self.function)} = 0."


def check_names(parameters: Iterable[sp.Expr]) -> None:
    clashes = _RESERVED & {symbol.name for value in parameters for symbol in value.free_symbols}
    if clashes:
        raise InputError(
            f"the name {min(clashes)} already has a meaning in this formula; "
            "call the parameter something else"
        )


@dataclass(frozen=True, repr=False)
class ImplicitDerivation(Derivation):
    """`conditions` define symbols of the result, and `computable` says how to solve for them."""

    conditions: tuple[Condition, ...] = ()

    def _check_names(self, values: Parts) -> None:
        """`check_names` has seen every parameter, also those that were never replaced."""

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
