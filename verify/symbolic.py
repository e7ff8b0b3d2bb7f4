"""Claims, definitions and assumptions that come as sympy objects."""

from __future__ import annotations

from fractions import Fraction

import sympy as sp

from derivations.errors import InputError, quoted
from verify.deciding.claim import Claim, Settings
from verify.deciding.from_sympy import from_sympy, name_of
from verify.entries import Entry, with_scope
from verify.outcome import Outcome
from verify.reading.conditions import conjuncts
from verify.reading.scope import Name
from verify.stated import Notation
from verify.tree import INFINITY, ONE, ZERO, Clause, Node, negative, number, relation, symbol
from verify.typeset import latex


def _expression(value: object) -> sp.Expr | sp.MatrixBase:
    value = getattr(value, "expression", value)  # a Derivation
    if isinstance(value, int | float | Fraction) and not isinstance(value, bool):
        return sp.sympify(value, strict=True)
    if not isinstance(value, sp.Expr | sp.MatrixBase):
        raise InputError(f"{quoted(value)} is neither LaTeX nor a sympy expression")
    return value


def _facts(*expressions: sp.Basic) -> list[Node]:
    """What the symbols' own assumptions say."""
    facts = []
    for variable in sorted({v for each in expressions for v in each.free_symbols}, key=str):
        node = symbol(name_of(variable))
        signs = {"<": variable.is_positive, ">": variable.is_negative,
                 r"\le": variable.is_nonnegative, r"\ge": variable.is_nonpositive}  # fmt: skip
        if sign := next((sign for sign, known in signs.items() if known), None):
            facts.append(relation(ZERO, sign, node))
        elif variable.is_real:
            facts.append(relation(negative(INFINITY), "<", node))
        facts += [Node("whole", (node,))] * bool(variable.is_integer)
        if variable.is_even or variable.is_odd:
            even = Node("add", (node, ONE)) if variable.is_odd else node
            facts.append(Node("whole", (Node("div", (even, number(2))),)))
    return facts


def define(notation: Notation, given: object) -> None:
    if not isinstance(given, dict | sp.Equality):
        raise InputError(f"let takes LaTeX, or a dict from sympy symbols, not {quoted(given)}")
    for name, value in given.items() if isinstance(given, dict) else [given.args]:
        if not isinstance(name, sp.Symbol):
            raise InputError(f"let defines sympy symbols, not {quoted(name)}; or use LaTeX for it")
        body = _expression(value)
        notation.scope.define(Name(name_of(name)), (), Clause((), from_sympy(body)))
        notation.add(_facts(body))


def assume(notation: Notation, condition: sp.Basic | bool) -> None:
    if condition is sp.true or condition is True:
        return
    if not isinstance(condition, sp.Rel | sp.And | sp.Or):
        raise InputError(f"assume takes LaTeX or sympy relations, not {quoted(condition)}")
    notation.add([*conjuncts(from_sympy(condition)), *_facts(condition)])


def entry(notation: Notation, claim: sp.Basic | tuple[object, ...], settings: Settings) -> Entry:
    if isinstance(claim, bool) or claim is sp.true or claim is sp.false:
        raise InputError(
            f"the claim has already been reduced to {claim}; pass the pair (left, right), or "
            "sympy.Eq(left, right, evaluate=False)"
        )
    if isinstance(claim, tuple) and len(claim) == 2:
        sides = [_expression(side) for side in claim]
        node = relation(from_sympy(sides[0]), "=", from_sympy(sides[1]))
    elif isinstance(claim, sp.Rel):
        sides, node = list(claim.args), from_sympy(claim)
    else:
        raise InputError(f"a claim is LaTeX, a sympy relation or a pair, not {quoted(claim)}")
    found = Claim(node.args[0], node.data, node.args[1], settings=settings)
    return Entry(
        Outcome("undecided", latex(node)), with_scope(found, notation.scope, _facts(*sides), [])
    )
