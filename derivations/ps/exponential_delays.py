"""M/M/1-PS: each LST as a geometric series of pure delays, which shows its atoms.

With s = 1/y + λμy − λ − μ the square root g becomes rational, and every LST takes the form

    head(y) + lead(y)·exp(−sτ) / (1 − ratio(y)·exp(−sτ)),

where head, lead and ratio are analytic for |y| < 1/λ. Large s is small y.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import sympy as sp

from derivations.ps.exponential import LOAD, waves
from derivations.symbols import rho, s, tau
from derivations.transforms import DampedWave

y = sp.Symbol("y")


class Factor(NamedTuple):
    """rational(y)·exp(exponent(y)); the exponent is linear in y, with a positive slope."""

    rational: sp.Expr
    exponent: sp.Expr

    @property
    def whole(self) -> sp.Expr:
        return self.rational * sp.exp(self.exponent)


class DelayForm(NamedTuple):
    centre: sp.Expr  # g² = (s + centre)² − 4·product
    product: sp.Expr
    s: sp.Expr
    g: sp.Expr
    head: sp.Expr
    lead: Factor
    ratio: Factor


@cache
def delay_form(variable: str) -> DelayForm:
    top, bottom = waves(variable)
    centre = sp.expand(bottom.discriminant.diff(s) / 2 - s)
    product = -bottom.discriminant.xreplace({s: -centre}) / 4
    s_of_y, g_of_y = 1 / y + product * y - centre, 1 / y - product * y

    def weight(wave: DampedWave, sign: int) -> sp.Expr:
        """The coefficient of exp((rate ± g/2)τ)."""
        return (wave.even + sign * wave.odd.xreplace({s: s_of_y, rho: LOAD}) / g_of_y) / 2

    def undelayed(rate: sp.Expr) -> sp.Expr:
        return tau * sp.expand(s_of_y - rate.xreplace({s: s_of_y}))

    larger = weight(bottom, 1)
    ratio = Factor(_lowest_terms(-weight(bottom, -1) / larger), undelayed(g_of_y))
    if top is None:
        head = sp.S.Zero
        lead = Factor(_lowest_terms(1 / larger), undelayed(bottom.rate + g_of_y / 2))
    else:
        head = _lowest_terms(weight(top, 1) / larger)
        lead = Factor(
            _lowest_terms(weight(top, -1) / larger + head * ratio.rational), ratio.exponent
        )
    return DelayForm(centre, product, s_of_y, g_of_y, head, lead, ratio)


def _lowest_terms(quotient: sp.Expr) -> sp.Expr:
    element = sp.sfield(quotient)[1]
    sides = (side.factor_list() for side in (element.numer, element.denom))
    top, bottom = (sp.Mul(unit, *(f.as_expr() ** k for f, k in factors)) for unit, factors in sides)
    return top / bottom


def majorant(quotient: sp.Expr) -> sp.Expr:
    """A bound on |quotient| over the circle of radius y, for 0 < y < 1/λ.

    The denominator's zeros in y are at most 0 and 1/λ, so it is smallest on the positive axis.
    """
    top, bottom = quotient.as_numer_denom()
    terms = (sp.Abs(value, evaluate=False) * y**k for (k,), value in sp.Poly(top, y).terms())
    return sp.Add(*terms) / sp.Abs(bottom, evaluate=False)


def atom(variable: str, count: sp.Expr) -> sp.Expr:
    """P(X = count·τ) for count ≥ 1: what term count − 1 of the series leaves as s → ∞."""
    form = delay_form(variable)
    lead, ratio = (factor.whole.xreplace({y: 0}) for factor in (form.lead, form.ratio))
    return lead * (sp.KroneckerDelta(count, 1) if ratio == 0 else ratio ** (count - 1))
