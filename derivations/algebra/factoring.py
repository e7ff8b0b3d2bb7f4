"""Factoring by flint. sympy's own can take minutes on a short formula in six symbols."""

from __future__ import annotations

from functools import reduce
from typing import Any

import sympy as sp
from flint import fmpz_mpoly_ctx

_HIGHEST_POWER, _MOST_TERMS = 30, 3000


class _TooLarge(Exception):
    pass


def _is_whole_power(node: sp.Expr) -> bool:
    return bool(node.is_Pow and node.exp.is_Integer and abs(node.exp) <= _HIGHEST_POWER)


def _leaves(node: sp.Expr) -> set[sp.Expr]:
    if node.is_Add or node.is_Mul or _is_whole_power(node):
        return set().union(*map(_leaves, node.args))
    return set() if node.is_Rational else {node}


def _lowest(top: Any, bottom: Any) -> tuple[Any, Any]:
    if len(top) + len(bottom) > _MOST_TERMS:
        raise _TooLarge
    common = top.gcd(bottom)
    return top / common, bottom / common


def factored(formula: sp.Expr) -> sp.Expr:
    """With functions and long or fractional powers held as they are."""
    leaves = list(sp.ordered(_leaves(formula)))
    if not leaves:
        return formula
    ring = fmpz_mpoly_ctx.get(("x", len(leaves)), "lex")
    generators = dict(zip(leaves, ring.gens(), strict=True))

    def ratio(node: sp.Expr) -> tuple[Any, Any]:
        if node.is_Rational:
            return ring.constant(node.p), ring.constant(node.q)
        if node in generators:
            return generators[node], ring.constant(1)
        if node.is_Pow:
            parts = [ratio(node.base)[:: 1 if node.exp > 0 else -1]] * abs(node.exp.p)
        else:
            parts = list(map(ratio, node.args))
        if node.is_Add:
            return reduce(lambda a, b: _lowest(a[0] * b[1] + a[1] * b[0], a[1] * b[1]), parts)
        return reduce(lambda a, b: _lowest(a[0] * b[0], a[1] * b[1]), parts)

    def written(polynomial: Any) -> sp.Expr:
        terms = polynomial.to_dict().items()
        return sp.Add(*(int(c) * sp.Mul(*map(pow, leaves, map(int, k))) for k, c in terms))

    try:
        (above, top), (below, bottom) = (side.factor() for side in ratio(formula))
    except _TooLarge:
        return formula
    if not below:
        return formula
    factors = [written(p) ** int(n) for p, n in top] + [written(p) ** -int(n) for p, n in bottom]
    return sp.Mul(sp.Rational(int(above), int(below)), *factors)
