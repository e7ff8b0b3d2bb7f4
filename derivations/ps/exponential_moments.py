"""M/M/1-PS: moments of any order in closed form.

The transforms in τ are expanded in powers of s, and each coefficient is inverted by residues.
"""

from __future__ import annotations

from functools import cache

import sympy as sp

from derivations.calculus.residues import rational_inverse
from derivations.ps.exponential import SERVICE
from derivations.queues import ps
from derivations.symbols import mu, q, rho, s, tau
from derivations.transforms import moments_from_series, series_quotient

HIGHEST_ORDER = 12
_drift = sp.Symbol("d", positive=True)  # μ − λ; in units of μ = 1 it is 1 − ρ
_IN_DRIFT = ps.at_load(SERVICE, 1 - _drift)


def _series_in_s(transform: sp.Expr, order: int) -> list[sp.Expr]:
    """The inverses of the coefficients of s⁰, ..., s^order, in units of μ = 1."""
    top, bottom = sp.fraction(sp.cancel(transform.xreplace(_IN_DRIFT).xreplace({mu: 1})))
    level, slope = bottom.subs(s, 0), bottom.diff(s)
    coefficients = []
    for n in range(order + 1):
        term = top.subs(s, 0) * (-slope) ** n / level ** (n + 1)
        if n:
            term += top.diff(s) * (-slope) ** (n - 1) / level**n
        coefficients.append(sp.expand(rational_inverse(term, q, tau, lambda _: 1)))
    return coefficients


@cache
def _scaled_moments(variable: str, order: int) -> list[sp.Expr]:
    top, bottom = (_series_in_s(side, order) for side in ps.quotient_transforms(SERVICE, variable))
    return moments_from_series(series_quotient(top, bottom))


def _in_real_units(scaled: sp.Expr, order: int) -> sp.Expr:
    """Restore μ, and give each power of τ and of exp(−μ(1 − ρ)τ) a factored coefficient."""
    decay = sp.Dummy()
    polynomial = sp.Poly(sp.expand(scaled).subs(sp.exp(-_drift * tau), decay), tau, decay)
    terms = []
    for (power, decays), coefficient in polynomial.terms():
        top, bottom = sp.fraction(sp.cancel(coefficient))
        scale, factors = sp.factor_list(top.xreplace({_drift: 1 - rho}))
        weight = scale * sp.Mul(*(factor**count for factor, count in factors))
        terms.append(
            sp.Mul(
                weight,
                1 / bottom.as_coeff_Mul()[0],
                1 / bottom.as_coeff_Mul()[1].xreplace({_drift: 1 - rho}),
                tau**power * mu ** (power - order),
                sp.exp(sp.Mul(-decays, mu, tau, 1 - rho)),
            )
        )
    return sp.Add(*terms)


def moment(variable: str, order: int) -> sp.Expr:
    """E X^order in μ, τ and ρ."""
    return _in_real_units(_scaled_moments(variable, order)[order], order)


def variance(variable: str) -> sp.Expr:
    _, first, second = _scaled_moments(variable, 2)
    return _in_real_units(second - first**2, 2)
