"""Polynomials in the transforms' arguments and the load, and their way back to sympy.

They live in flint's polynomial ring, because sympy's own takes 40 s for the delay at N = 6.
"""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from functools import reduce

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from derivations.queues.fluid.notation import s1, s2, z
from derivations.queues.fluid.transforms import Quotient
from derivations.symbols import rho, s

SYMBOLS = (z, s, s1, s2, rho)
_RING = fmpq_mpoly_ctx.get(tuple(map(str, SYMBOLS)), "lex")
Z, S, S1, S2, RHO = _RING.gens()
ONE = RHO**0
_SHORT_TERMS = 100
_FACTORED_DEGREE = 30

Powers = tuple[int, ...]


def constant(number: Fraction) -> fmpq_mpoly:
    return ONE * fmpq(number.numerator, number.denominator)


def degree(polynomial: fmpq_mpoly, symbol: sp.Symbol) -> int:
    return int(polynomial.degrees()[SYMBOLS.index(symbol)])


def coefficients(polynomial: fmpq_mpoly, symbol: sp.Symbol, least: int = 0) -> list[fmpq_mpoly]:
    """Those of the powers 0, 1, ... of `symbol`, padded to at least that many."""
    place = SYMBOLS.index(symbol)
    parts: list[dict[Powers, fmpq]] = [
        {} for _ in range(max(degree(polynomial, symbol) + 1, least))
    ]
    for powers, value in polynomial.terms():
        parts[powers[place]][(*powers[:place], 0, *powers[place + 1 :])] = value
    return [_RING.from_dict(part) for part in parts]


def reduced(top: fmpq_mpoly, bottom: fmpq_mpoly) -> Quotient:
    top, bottom = ONE * top, ONE * bottom
    common = top.gcd(bottom)
    return Quotient(top / common, bottom / common)


def size(quotient: Quotient) -> int:
    """The number of terms, once the factors in ρ alone are taken out."""
    return sum(len(side / _content(side)) for side in quotient if side != 0)


def _by_argument(polynomial: fmpq_mpoly) -> dict[Powers, fmpq_mpoly]:
    """The coefficient, a polynomial in ρ, of each product of powers of the arguments."""
    parts: dict[Powers, dict[Powers, fmpq]] = {}
    for (*powers, load_power), value in polynomial.terms():
        parts.setdefault(tuple(map(int, powers)), {})[0, 0, 0, 0, load_power] = value
    return {powers: _RING.from_dict(part) for powers, part in parts.items()}


def _content(polynomial: fmpq_mpoly) -> fmpq_mpoly:
    """The factor in ρ alone that leaves whole coefficients, with a positive lowest term."""
    common = reduce(lambda one, other: one.gcd(other), _by_argument(polynomial).values(), 0 * ONE)
    numbers = (polynomial / common).coeffs()
    return common * reduce(fmpq.gcd, numbers) * (1 if numbers[-1] > 0 else -1)


def in_load(polynomial: fmpq_mpoly, factored: bool = True) -> sp.Expr:
    """A polynomial in ρ alone. Its factors are positive at small loads: 1 − ρ, and not ρ − 1."""
    if not factored or degree(polynomial, rho) > _FACTORED_DEGREE:
        terms = polynomial.terms()
        return sp.Add(*(sp.Rational(int(v.p), int(v.q)) * rho ** int(p[-1]) for p, v in terms))
    front, factors = polynomial.factor()
    written = []
    for factor, power in factors:
        sign = 1 if factor.coeffs()[-1] > 0 else -1
        front *= sign**power
        written.append(in_load(sign * factor, factored=False) ** int(power))
    return sp.Mul(sp.Rational(int(front.p), int(front.q)), *written)


def sides(
    quotient: Quotient, units: Mapping[sp.Symbol, sp.Expr]
) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """A factor in ρ alone, a numerator and a denominator.

    `units` has the rate that each argument is measured in. Neither side has fractions in them.
    """
    if quotient.top == 0:
        return sp.S.Zero, sp.S.One, sp.S.One
    contents = [_content(side) for side in quotient]
    groups = [_by_argument(side / part) for side, part in zip(quotient, contents, strict=True)]
    short = sum(len(part) for group in groups for part in group.values()) < _SHORT_TERMS
    scaled = [symbol / units.get(symbol, 1) for symbol in SYMBOLS[:-1]]
    monomials = {powers: sp.Mul(*map(pow, scaled, powers)) for group in groups for powers in group}
    exponents = [monomial.as_powers_dict() for monomial in monomials.values()]
    rates = {rate for unit in units.values() for rate in unit.free_symbols}
    clearing = sp.Mul(*(rate ** -min(found[rate] for found in exponents) for rate in rates))
    top, bottom = (
        sp.Add(*(sp.Mul(in_load(part, short), monomials[p], clearing) for p, part in group.items()))
        for group in groups
    )
    numbers = [
        reduce(fmpq.gcd, part.coeffs()) * (1 if part.coeffs()[-1] > 0 else -1) for part in contents
    ]
    above, below = (in_load(part / k) for part, k in zip(contents, numbers, strict=True))
    return sp.Mul(in_load(ONE * numbers[0] / numbers[1]), above, 1 / below), top, bottom


def as_expression(quotient: Quotient, units: Mapping[sp.Symbol, sp.Expr] | None = None) -> sp.Expr:
    scale, top, bottom = sides(quotient, units or {})
    return sp.Mul(scale, top, 1 / bottom)


def tidy(formula: sp.Expr) -> sp.Expr:
    """A formula factored, with the signs that `in_load` chooses."""
    front, factors = sp.S.One, []
    for factor in sp.Mul.make_args(sp.factor(formula)):
        base, power = factor.as_base_exp()
        light = dict.fromkeys(base.free_symbols, 0) | {rho: sp.Rational(1, 1000)}
        if base.is_Add and base.has(rho) and power.is_Integer and base.xreplace(light) < 0:
            front, base = front * (-1) ** power, -base
        factors.append(base**power)
    return sp.Mul(front, *factors)
