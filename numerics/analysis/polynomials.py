"""Formulas that are rational, as exact polynomials, whose roots flint isolates."""

from __future__ import annotations

from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import sympy as sp
from flint import acb, acb_poly, ctx, fmpq, fmpq_mpoly, fmpq_poly

from derivations.algebra.factoring import Quotient, TooLarge, as_quotient, leaves_of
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


def _opens(power: sp.Pow) -> bool:
    return bool(power.exp > 0 or variables_in(power))


def _lowest(quotient: Quotient) -> Quotient:
    top, bottom = quotient
    degrees = [max(pair) for pair in zip(top.degrees(), bottom.degrees(), strict=True)]
    if degrees[0] > 2 * _HIGHEST_DEGREE or len(top) + len(bottom) > _MOST_TERMS:
        raise TooLarge
    common = top.gcd(bottom) if max(degrees) < 10**4 else 1
    return top / common, bottom / common


@lru_cache(maxsize=512)
def as_ratio(formula: sp.Expr) -> Ratio | None:
    """In lowest terms; None if the formula is not rational in s and q, or is too large."""
    constants = tuple(sorted(leaves_of(formula, _opens) - {s, q}, key=sp.default_sort_key))
    powers = (
        p.exp for p in formula.atoms(sp.Pow) if p.exp.is_Integer and p.base != q and _opens(p)
    )
    if any(map(variables_in, constants)) or any(abs(power) > _HIGHEST_DEGREE for power in powers):
        return None
    try:
        return Ratio(*as_quotient(formula, (s, q, *constants), _lowest), constants)
    except (TooLarge, ZeroDivisionError):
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
