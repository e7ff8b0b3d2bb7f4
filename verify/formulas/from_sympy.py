"""A sympy expression as a tree, so that it mixes with text and meets the same limits."""

from __future__ import annotations

from fractions import Fraction

import sympy as sp
from sympy.core.function import Application, AppliedUndef

from derivations import special
from derivations.errors import InputError, quoted
from derivations.exact import exact_real
from derivations.symbols import rational
from verify.formulas import functions, limits
from verify.formulas.source import Source
from verify.formulas.spelling import name_of
from verify.formulas.tree import Name, Node, apply, constant

_OPERATORS = {sp.Integral: "integral", sp.Sum: "sum", sp.Product: "product"}


def name_in(symbol: sp.Basic) -> Name:
    """The name of a symbol or an undefined function, as if it had been typed."""
    if isinstance(symbol, sp.Dummy):
        return Name(f"{name_in(sp.Symbol(symbol.name)).key}_{symbol.dummy_index}")
    items = Source(symbol.name).items
    if len(items) == 1 and items[0].kind == "name":
        return name_of(items[0], True)
    raise InputError(f"{quoted(symbol.name)} cannot be a name in a formula; rename it")


def tree_of(value: sp.Basic | float | Fraction) -> Node:
    """`value` is a sympy expression or a number."""
    if not isinstance(value, sp.Basic):
        return constant(rational(exact_real(value, "a value in a formula")))
    waiting = [(value, 1)]
    for part, depth in waiting:
        waiting += [(argument, depth + 1) for argument in part.args]
        if len(waiting) > limits.MOST_NODES:
            raise limits.too_many_nodes()
        if depth > limits.DEEPEST:
            raise limits.too_deep()
    return _tree(value)


def _tree(value: sp.Basic) -> Node:
    if value.is_Float:
        return constant(rational(exact_real(value, "a number in a formula")))
    if isinstance(value, sp.Symbol):
        return Node("name", (), name_in(value))
    if value.is_Atom and value.is_number:
        return constant(value)
    if isinstance(value, AppliedUndef):
        return Node("call", tuple(map(_tree, value.args)), name_in(value))
    if type(value) in _OPERATORS and all(len(limit) == 3 for limit in value.limits):
        body = _tree(value.function)
        for variable, *ends in value.limits:
            body = Node(_OPERATORS[type(value)], (body, *map(_tree, ends)), name_in(variable).key)
        return body
    if isinstance(value, sp.Derivative):
        body = _tree(value.expr)
        for variable, order in value.variable_count:
            body = _derivative(body, variable, order, _tree(variable))
        return body
    if isinstance(value, sp.Subs) and len(value.variables) == 1:
        return _derivative(_tree(value.expr), value.variables[0], sp.S.Zero, _tree(value.point[0]))
    if isinstance(value, sp.Lambda) and len(value.variables) == 1:
        return Node("lambda", (_tree(value.expr),), name_in(value.variables[0]).key)
    if isinstance(value, sp.hyper):
        arguments = [_tree(each) for each in (*value.ap, *value.bq, value.argument)]
        if found := functions.hypergeometric(len(value.ap), len(value.bq), arguments):
            return found
    if isinstance(value, sp.Add | sp.Mul | sp.Pow | Application) and isinstance(value, sp.Expr):
        function = special.expint if isinstance(value, sp.expint) else value.func
        if all(isinstance(argument, sp.Expr) for argument in value.args):
            return apply(function, *map(_tree, value.args))
    raise InputError(f"a formula cannot hold this {type(value).__name__}; write it out")


def _derivative(body: Node, variable: sp.Basic, order: sp.Expr, point: Node) -> Node:
    if not isinstance(variable, sp.Symbol):
        raise InputError("a derivative must be with respect to a symbol")
    return Node("derivative", (body, _tree(order), point), name_in(variable).key)
