"""Rewrites that make a compiled formula cheaper per call, and leave its value as it is."""

from __future__ import annotations

from collections.abc import Collection
from functools import cache

import sympy as sp

from derivations.special import hyp0f1

_HALF, _THREE_HALVES = sp.Rational(1, 2), sp.Rational(3, 2)


class wave_pair(sp.Function):
    """hyp0f1(1/2, z) and hyp0f1(3/2, z) together: they share a square root and an exponential."""


class member(sp.Function):
    """member(pair, index)."""


def with_shared_waves(expression: sp.Basic) -> sp.Basic:
    calls = {call.args: call for call in expression.atoms(hyp0f1)}
    shared: dict[sp.Expr, sp.Expr] = {}
    for (b, z), even in calls.items():
        if b == _HALF and (odd := calls.get((_THREE_HALVES, z))) is not None:
            shared |= {even: member(wave_pair(z), 0), odd: member(wave_pair(z), 1)}
    return expression.xreplace(shared)


def split_constants(
    expression: sp.Basic, variables: Collection[sp.Symbol]
) -> tuple[sp.Basic, dict[sp.Expr, sp.Symbol]]:
    """`expression` with a symbol for each part that no variable enters, and those parts."""
    constants: dict[sp.Expr, sp.Symbol] = {}

    @cache
    def varies(node: sp.Basic) -> bool:
        return node in variables or any(map(varies, node.args))

    @cache
    def rewrite(node: sp.Basic) -> sp.Basic:
        if node.is_Symbol or node.is_Integer:
            return node
        if isinstance(node, sp.Expr) and not varies(node):
            return constants.setdefault(node, sp.Dummy(f"k{len(constants)}"))
        if node.is_Add or node.is_Mul:
            fixed = node.func(*(part for part in node.args if not varies(part)))
            return node.func(rewrite(fixed), *(rewrite(p) for p in node.args if varies(p)))
        if node.is_Pow and node.exp.is_Rational:
            return rewrite(node.base) ** node.exp
        if isinstance(node, hyp0f1):
            return hyp0f1(node.args[0], rewrite(node.args[1]))
        return node if isinstance(node, sp.hyper) else node.func(*map(rewrite, node.args))

    return rewrite(expression), constants
