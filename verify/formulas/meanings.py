"""Which definition or unknown a name refers to, once its subscripts are numbers."""

from __future__ import annotations

import sympy as sp

from derivations.errors import InputError
from verify.formulas.statements import Statements
from verify.formulas.tree import Definition, Name, free_names, mentions, nodes_in

Bindings = dict[str, sp.Expr]


class Meanings:
    def __init__(self, statements: Statements, variable: str) -> None:
        self._exact = {(d.name.key, bool(d.parameters)): d for d in statements.definitions}
        self._unknowns = statements.unknowns
        self._variable = variable
        bodies = [statements.formula, *(d.body for d in statements.definitions)]
        self._counters = {
            node.data for body in bodies for node in nodes_in(body) if node.op in ("sum", "product")
        }
        self._families = [d for d in statements.definitions if self._is_family(d)]
        self._free = {key: _free_in(d) for key, d in self._exact.items() if not d.parameters}
        self._reach: dict[str, set[str]] = {}

    def _is_family(self, definition: Definition) -> bool:
        """a_k = ... defines a_0, a_1, ... if k counts a sum or is free on its right side."""
        letters = _letters(definition.name)
        return bool(letters) and all(
            letter in self._counters
            or (
                letter.islower()
                and letter != self._variable
                and not self.is_scalar(letter)
                and mentions(definition.body, letter)
            )
            for letter in letters
        )

    def is_scalar(self, key: str) -> bool:
        return (key, False) in self._exact

    def find(self, name: Name, is_call: bool) -> tuple[Definition, Bindings] | None:
        """The definition of `name`, and the values of its indices if it is a family's."""
        if exact := self._exact.get((name.key, is_call)):
            return exact, {}
        if not name.is_numbered or any(name.key == each.key for each in self._unknowns):
            return None
        found = [
            (definition, values)
            for definition in self._families
            if bool(definition.parameters) == is_call and (values := _match(definition.name, name))
        ]
        if len(found) > 1:
            raise InputError(f"two definitions fit {name.key}; define it by itself")
        return found[0] if found else None

    def unknown_for(self, name: Name) -> Name | None:
        """The unknown that `name` is, or the family of unknowns that it belongs to."""
        exact = (each for each in self._unknowns if each.key == name.key)
        family = (each for each in self._unknowns if name.is_numbered and _match(each, name))
        return next(exact, None) or next(family, None)

    def reach(self, definition: Definition) -> set[str]:
        """The names that a scalar's definition uses, itself or through other scalars."""
        if definition.name.key not in self._reach:
            names = _free_in(definition)
            waiting = list(names)
            for name in waiting:
                for key, free in self._free.items():
                    if name.may_be(self._exact[key].name):
                        waiting += free - names
                        names |= free
            self._reach[definition.name.key] = {name.key for name in names}
        return self._reach[definition.name.key]


def _free_in(definition: Definition) -> set[Name]:
    return {n for n in free_names(definition.body) if n.key not in _letters(definition.name)}


def _letters(name: Name) -> list[str]:
    return [index.label for index in name.indices if not index.label.isdigit()]


def _match(pattern: Name, name: Name) -> Bindings:
    """The values that make `pattern` the numbered `name`; none if it cannot be."""
    values: Bindings = {}
    if pattern.family != name.family:
        return values
    for wanted, index in zip(pattern.indices, name.indices, strict=True):
        number = sp.Integer(index.label)
        if wanted.label != index.label and (
            wanted.label.isdigit() or values.setdefault(wanted.label, number) != number
        ):
            return {}
    return values
