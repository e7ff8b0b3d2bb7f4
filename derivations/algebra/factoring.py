"""Rational functions by flint. sympy can take minutes to factor a short formula in six symbols."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache, reduce

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

Quotient = tuple[fmpq_mpoly, fmpq_mpoly]
_HIGHEST_POWER, _MOST_TERMS = 60, 3000


class TooLarge(Exception):
    pass


def leaves_of(node: sp.Expr, opens: Callable[[sp.Pow], bool]) -> set[sp.Expr]:
    """What a formula is rational in, if it `opens` those whole powers and no others."""
    if node.is_Add or node.is_Mul:
        return set().union(*(leaves_of(part, opens) for part in node.args))
    if node.is_Pow and node.exp.is_Integer and opens(node):
        return leaves_of(node.base, opens)
    return set() if node.is_Rational else {node}


def as_quotient(
    formula: sp.Expr, leaves: Sequence[sp.Expr], lowest: Callable[[Quotient], Quotient]
) -> Quotient:
    """With a generator for each leaf. `lowest` reduces each partial result, or raises TooLarge."""
    ring = fmpq_mpoly_ctx.get(("x", len(leaves)), "lex")
    one = ring.constant(1)
    known = {leaf: (gen, one) for leaf, gen in zip(leaves, ring.gens(), strict=True)}

    def times(a: Quotient, b: Quotient) -> Quotient:
        return lowest((a[0] * b[0], a[1] * b[1]))

    def plus(a: Quotient, b: Quotient) -> Quotient:
        return lowest((a[0] * b[1] + a[1] * b[0], a[1] * b[1]))

    def power(base: Quotient, exponent: int) -> Quotient:
        """By squaring, so that `lowest` sees it grow."""
        if exponent == 1:
            return base
        half = power(base, exponent // 2)
        return times(times(half, half), base) if exponent % 2 else times(half, half)

    def convert(node: sp.Expr) -> Quotient:
        if node.is_Rational:
            return ring.constant(fmpq(node.p, node.q)), one
        if node not in known and node.is_Pow:
            top, bottom = convert(node.base)
            known[node] = power((top, bottom) if node.exp > 0 else (bottom, top), abs(node.exp.p))
        elif node not in known:
            known[node] = reduce(plus if node.is_Add else times, map(convert, node.args))
        return known[node]

    return convert(formula)


def _lowest(quotient: Quotient) -> Quotient:
    top, bottom = quotient
    if len(top) + len(bottom) > _MOST_TERMS:
        raise TooLarge
    common = top.gcd(bottom)
    return top / common, bottom / common


@lru_cache(maxsize=2048)
def factors(formula: sp.Expr) -> tuple[tuple[sp.Expr, int], ...] | None:
    """A number, and then irreducible polynomials with their powers. None if that is too large.

    Functions, and long or fractional powers, are held as they are.
    """
    leaves = list(sp.ordered(leaves_of(formula, lambda power: abs(power.exp) <= _HIGHEST_POWER)))
    if not leaves:
        return ((formula, 1),)

    def written(polynomial: fmpq_mpoly) -> sp.Expr:
        terms = polynomial.to_dict().items()
        return sp.Add(*(_number(c) * sp.Mul(*map(pow, leaves, map(int, k))) for k, c in terms))

    try:
        (above, top), (below, bottom) = (v.factor() for v in as_quotient(formula, leaves, _lowest))
        scale = _number(above / below)
    except (TooLarge, ZeroDivisionError):
        return None
    powers = [(written(p), int(n)) for p, n in top] + [(written(p), -int(n)) for p, n in bottom]
    return (scale, 1), *powers


def _number(value: fmpq) -> sp.Rational:
    return sp.Rational(int(value.p), int(value.q))


def factored(formula: sp.Expr) -> sp.Expr:
    """As it is, if it is too large."""
    powers = factors(formula)
    return formula if powers is None else sp.Mul(*(base**order for base, order in powers))
