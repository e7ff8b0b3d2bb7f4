"""Values for a derivation's symbols by name, whatever their assumptions."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import sympy as sp

from derivations.algebra.factoring import factored
from derivations.algebra.presentation import domain_of, presented, solved_for_a_parameter
from derivations.algebra.renaming import making_room, relabelled
from derivations.errors import InputError, unknown_name
from derivations.names import spelled
from derivations.printing.text import condition_text
from derivations.records import Derived, Parts, Record, write_out


def free_symbols(derivation: Record) -> dict[str, sp.Symbol]:
    """The parameters and the arguments, by name."""
    roots = derivation._roots()
    formulas = sp.Tuple(
        derivation.expression, *derivation._open_conditions(), *(r[2] for r in roots)
    )
    free = formulas.free_symbols - sp.Tuple(*(root[0] for root in roots)).free_symbols
    return {symbol.name: symbol for symbol in sp.ordered(free)}


def with_symbol(derivation: Derived, name: str) -> tuple[Derived, sp.Symbol]:
    """The symbol of that name. A part, such as ρ, becomes one, in place of the arrival rate."""
    free = free_symbols(derivation)
    name = name if name in free else spelled(name)
    if name in free:
        return derivation, free[name]
    parameters = derivation._origin.parameters if derivation._origin else ()
    solvable = {}
    for part in derivation.parts:
        definition = write_out(part, derivation.parts)
        if definition.is_rational_function() and definition.free_symbols <= {*free.values()}:
            solvable[part.name] = part, solved_for_a_parameter(part, definition, parameters)
    if not (name in solvable and solvable[name][1]):
        if not free:
            raise InputError(f"this formula has no {name}; leave its parameters symbolic")
        raise unknown_name("symbol", name, [*free, *(k for k, v in solvable.items() if v[1])])
    (part, change), own = solvable[name], sp.Symbol(name)
    rest = {k: v for k, v in derivation.parts.items() if k != part}
    found = replace(derivation, parts=rest)._with_values({part: own})
    found = found._with_values({k: v.xreplace({part: own}) for k, v in change.items()})
    dropped = [(symbol > 0).xreplace(change).xreplace({part: own}) for symbol in change]
    kept = (
        c.func(factored(c.lhs), c.rhs) if isinstance(c, sp.Lt) else c
        for c in found._conditions
        if c not in dropped
    )
    is_positive = domain_of(derivation).sign(part) > 0
    return replace(found, _conditions=(*[own > 0] * is_positive, *kept)), own


def with_values(derivation: Derived, values: Parts) -> Derived:
    """Our own letters make way for any that the values bring."""
    free = {*free_symbols(derivation).values(), *values}
    new = sp.Tuple(*values.values()).free_symbols
    parameters = derivation._origin.parameters if derivation._origin else [v.name for v in free]
    kept = {symbol for symbol in free if symbol.name in parameters or symbol in values}
    stand_ins = {symbol: sp.Dummy() for symbol in new - kept}
    found = derivation._with_values({k: sp.S(v).xreplace(stand_ins) for k, v in values.items()})
    return making_room(found, {v: k for k, v in stand_ins.items()}, kept - {*values})


def substituted(derivation: Derived, values: Mapping[str, sp.Expr]) -> Derived:
    """Simplified again. It raises if the values break a condition."""
    known = {}
    for name, value in values.items():
        derivation, symbol = with_symbol(derivation, name)
        known[symbol] = value
    parameters = derivation._origin.parameters if derivation._origin else ()
    same = {v.name: v for value in known.values() for v in value.free_symbols}
    for name, symbol in free_symbols(derivation).items():
        if name in same and name in parameters:
            known.setdefault(symbol, same[name])
    for condition in derivation._open_conditions():
        try:
            holds = condition.xreplace(known) is not sp.false
        except TypeError:  # it compares a number that is not real
            holds = False
        if not holds:
            raise InputError(f"this formula needs {condition_text(condition)}")
    if any(symbol.name not in parameters for symbol in known):  # earlier steps need the argument
        derivation = replace(derivation, steps=derivation.steps[-1:])
    found = with_values(derivation, known)
    if found.expression.has(sp.nan, sp.zoo):
        raise InputError("the formula divides by 0 there; use limit, or the evaluator")
    return presented(relabelled(found, {symbol.name: value for symbol, value in known.items()}))
