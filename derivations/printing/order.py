"""The order in which an author writes the terms of a sum and the factors of a product."""

from __future__ import annotations

import math
from typing import NamedTuple

import sympy as sp

_ARGUMENTS = ("r", "s", "z", "x", "t", "y", "q")
_MOST_TERMS = 100


def _is_subtracted(term: sp.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0].is_negative)


def _varies(formula: sp.Expr) -> bool:
    return any(symbol.name in _ARGUMENTS[1:] for symbol in formula.free_symbols)


def _kind(term: sp.Expr) -> int:
    """Constants, terms in the argument, a number taken away, and then roots and functions."""
    if term.is_Number and term < 0:
        return 2
    has_root = any(not power.exp.is_Integer for power in term.atoms(sp.Pow))
    return 3 if has_root or term.has(sp.Function, sp.Sum, sp.Integral) else _varies(term)


def _degree(term: sp.Expr, symbol: sp.Symbol) -> sp.Expr | None:
    rest, power = term.as_independent(symbol, as_Add=False)
    base, exponent = power.as_base_exp()
    if rest.has(sp.Function) or not (power == 1 or (base == symbol and exponent.is_Rational)):
        return None
    return sp.S.Zero if power == 1 else exponent


def reading_order(terms: list[sp.Expr]) -> list[sp.Expr]:
    """A polynomial by its powers, as 1 − 2ρ + 3ρ². Else by kind, as s − λ + λβ(s)."""
    if len(terms) > _MOST_TERMS:
        return terms
    plain = sorted(terms, key=lambda term: (_kind(term), _is_subtracted(term), not term.is_Number))
    first = next((term for term in plain if not _is_subtracted(term)), plain[0])
    plain.sort(key=lambda term: term is not first)
    symbols = sp.ordered(sp.Tuple(*terms).free_symbols)
    for symbol in sorted(symbols, key=lambda v: v.name not in _ARGUMENTS):
        degrees = {term: d for term in terms if (d := _degree(term, symbol)) is not None}
        if len(degrees) < len(terms) or len(set(degrees.values())) < max(3, len(terms) / 2):
            continue
        rising = sorted(plain, key=degrees.__getitem__)
        falling = sorted(plain, key=lambda term: -degrees[term])
        starts_low = rising[0].is_Number and symbol.name != "r"
        for ordered in (rising, falling) if starts_low else (falling, rising):
            if not _is_subtracted(ordered[0]):
                return ordered
    return plain


def common_denominator(total: sp.Expr) -> int:
    """2 for a/2 + b/2, which reads better as (a + b)/2; else 1."""
    if any(power.exp.is_negative for power in total.atoms(sp.Pow)):
        return 1
    below = [int(term.as_coeff_Mul(rational=True)[0].q) for term in total.args]
    common = math.lcm(*below)
    return common if below.count(common) > max(1, len(below) / 2) else 1


def _place(factor: sp.Expr) -> tuple[int, bool]:
    base = factor.base if factor.is_Pow else factor
    varies = _varies(factor)
    if base.is_number and not isinstance(base, sp.Function):
        return 0, not factor.is_Rational
    if base.is_Symbol:
        return 3 if varies else 1, not base.name.startswith("lam")
    if base.is_Add or base.is_Mul:
        return 4 if varies else 2, factor.is_Pow and not factor.exp.is_Integer
    return 6 if isinstance(base, sp.Sum | sp.Integral | sp.Heaviside) else 5, base.func != sp.exp


def threshold(step: sp.Heaviside) -> sp.Rel:
    """x ≥ d for the step at x − d."""
    below, above = sp.sift(sp.Add.make_args(step.args[0]), _is_subtracted, binary=True)
    return sp.Ge(sp.Add(*above), -sp.Add(*below), evaluate=False)


class Product(NamedTuple):
    """±(above/below)·after. Functions come after the fraction, unless it has some below."""

    is_negative: bool
    above: list[sp.Expr]
    below: list[sp.Expr]
    after: list[sp.Expr]


def divisor_of(factor: sp.Expr) -> int:
    """The common denominator of a sum that multiplies or divides."""
    base = factor.base if factor.is_Pow and factor.exp == -1 else factor
    return common_denominator(base) if base.is_Add else 1


def cleared(formula: sp.Expr) -> tuple[sp.Rational, list[sp.Expr]]:
    """A number and factors, with no fraction left inside one: 2a/(b + c) for a/(b/2 + c/2)."""
    scale, rest = formula.as_coeff_Mul(rational=True)
    factors = rest.as_ordered_factors() if rest != 1 else []
    for place, factor in enumerate(factors):
        if (common := divisor_of(factor)) > 1:
            base, power = factor.as_base_exp()
            scale, factors[place] = scale / common**power, (base * common) ** power
    return scale, factors


def product(formula: sp.Expr) -> Product:
    """Numbers, constants, the argument and then functions, as in 2λ(μ − λ)x·exp(−μx)."""
    scale, factors = cleared(formula)
    above, below = ([sp.Integer(n)] * (n != 1) for n in (abs(scale.p), scale.q))
    for factor in sorted(factors, key=_place):
        if factor.is_Pow and factor.exp.as_coeff_Mul()[0].is_negative:
            below.append(factor.base if factor.exp == -1 else sp.Pow(factor.base, -factor.exp))
        else:
            above.append(factor)
    is_tall = any(isinstance(f, sp.Sum | sp.Integral) for f in above)
    is_plain = not any(f.has(sp.exp, sp.cosh, sp.cos) for f in below)
    after = [f for f in above if _place(f)[0] > 4 and (is_tall or is_plain)]
    above = [factor for factor in above if factor not in after]
    if below and not (above or is_tall):
        above, after = after, []
    return Product(bool(scale < 0), above, below, after)
