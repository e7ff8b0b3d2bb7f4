"""Formulas that are rational, as exact polynomials, whose roots flint isolates."""

from __future__ import annotations

from contextlib import suppress
from functools import lru_cache, reduce
from typing import NamedTuple

import sympy as sp
from flint import acb, acb_poly, ctx, fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly

from derivations.calculus.delays import q
from derivations.calculus.forms import variables_in
from derivations.symbols import s
from numerics.precision import working_precision

_HIGHEST_DEGREE = 420
_MOST_TERMS = 20_000
_PLAIN_HEIGHT = 300  # bits in a coefficient


class Ratio(NamedTuple):
    """top/bottom, in s, q and then one generator for each irrational constant."""

    top: fmpq_mpoly
    bottom: fmpq_mpoly
    constants: tuple[sp.Expr, ...]


class _TooLarge(Exception):
    pass


def _leaves(node: sp.Expr) -> set[sp.Expr]:
    if node.is_Rational:
        return set()
    if node.is_Add or node.is_Mul:
        return set().union(*map(_leaves, node.args))
    whole = node.is_Pow and node.exp.is_Integer and (node.exp > 0 or variables_in(node))
    return _leaves(node.base) if whole else {node}


@lru_cache(maxsize=512)
def as_ratio(formula: sp.Expr) -> Ratio | None:
    """In lowest terms; None if the formula is not rational in s and q, or is too large."""
    constants = tuple(sorted(_leaves(formula) - {s, q}, key=sp.default_sort_key))
    if any(map(variables_in, constants)):
        return None
    ring = fmpq_mpoly_ctx.get(("x", 2 + len(constants)), "lex")
    one = ring.constant(1)
    known = {leaf: (gen, one) for leaf, gen in zip((s, q, *constants), ring.gens(), strict=True)}

    def lowest(top: fmpq_mpoly, bottom: fmpq_mpoly) -> tuple[fmpq_mpoly, fmpq_mpoly]:
        degrees = [max(pair) for pair in zip(top.degrees(), bottom.degrees(), strict=True)]
        if degrees[0] > 2 * _HIGHEST_DEGREE or len(top) + len(bottom) > _MOST_TERMS:
            raise _TooLarge
        common = top.gcd(bottom) if max(degrees) < 10**4 else one
        return top / common, bottom / common

    def convert(node: sp.Expr) -> tuple[fmpq_mpoly, fmpq_mpoly]:
        if node.is_Rational:
            return ring.constant(fmpq(node.p, node.q)), one
        if node in known:
            return known[node]
        if node.is_Pow:
            top, bottom = convert(node.base)[:: 1 if node.exp > 0 else -1]
            if abs(node.exp) > _HIGHEST_DEGREE and node.base != q:
                raise _TooLarge
            known[node] = lowest(top ** abs(node.exp.p), bottom ** abs(node.exp.p))
        elif node.is_Add:
            parts = map(convert, node.args)
            known[node] = reduce(lambda a, b: lowest(a[0] * b[1] + a[1] * b[0], a[1] * b[1]), parts)
        else:
            parts = map(convert, node.args)
            known[node] = reduce(lambda a, b: lowest(a[0] * b[0], a[1] * b[1]), parts)
        return known[node]

    try:
        return Ratio(*convert(formula), constants)
    except (_TooLarge, ZeroDivisionError):
        return None


def in_s(polynomial: fmpq_mpoly) -> fmpq_poly | None:
    """The polynomial, if it is a constant times one in s alone."""
    terms = polynomial.to_dict()
    rests = {powers[1:] for powers in terms}
    if len(rests) != 1:
        return None
    by_degree = {int(powers[0]): value for powers, value in terms.items()}
    return fmpq_poly([by_degree.get(k, 0) for k in range(max(by_degree) + 1)])


class Root(NamedTuple):
    """The root of an irreducible polynomial that is nearest to `near`."""

    factor: tuple[fmpq, ...]
    multiplicity: int
    near: acb

    def locate(self) -> fmpq | acb:
        """At the working precision."""
        if len(self.factor) == 2:
            return -self.factor[0] / self.factor[1]
        return next(root for root in _roots(self.factor, ctx.prec) if root.overlaps(self.near))


@lru_cache(maxsize=64)
def _roots(factor: tuple[fmpq, ...], bits: int) -> list[acb]:
    with working_precision(bits):
        return [root for root, _ in fmpq_poly(list(factor)).complex_roots()]


def is_separable(polynomial: fmpq_poly) -> bool:
    """flint's search for roots has no bound on a tight cluster, and no time limit can stop it."""

    def isolates(factor: fmpq_poly, bits: int) -> bool:
        with working_precision(bits), suppress(ValueError):
            return bool(acb_poly(factor).roots(maxprec=bits))
        return False

    return polynomial.numer().height_bits() <= _PLAIN_HEIGHT or all(
        factor.degree() == 1 or isolates(factor, 256) or isolates(factor, 2048)
        for factor, _ in polynomial.factor()[1]
    )


def roots_of(polynomial: fmpq_poly) -> list[Root]:
    """Those on and above the real axis."""
    found = []
    for factor, multiplicity in polynomial.factor()[1]:
        key = tuple(factor.coeffs())
        upper = (root for root in _roots(key, 128) if not root.imag < 0)
        found += [Root(key, multiplicity, root) for root in upper]
    return found


@lru_cache(maxsize=512)
def zeros_of(node: sp.Expr) -> list[Root] | None:
    """The zeros of a rational function of s with rational coefficients; None for anything else."""
    ratio = as_ratio(node)
    top = ratio and not node.has(q) and in_s(ratio.top)
    return roots_of(top) if top and is_separable(top) else None
