"""Expectations over the jobs below a size y: E[exp(−sB); B < y] and E[B^k; B < y].

A plain law has one density, and the size lies inside its support. Any other law is pieced together
from atoms and plain laws; its formulas hold cases, which a number for the size settles.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from derivations import transforms
from derivations.errors import UnsupportedError
from derivations.laws import Law
from derivations.laws.base import moved_moment, only_if
from derivations.laws.spread import Spread
from derivations.special import expint, hyp1f1
from derivations.symbols import s, t

_LONGEST_ELEMENTARY = 6  # beyond this power of t, one ₁F₁ is shorter than the elementary sum


class Term(NamedTuple):
    """A term of a density, which is a constant times (t + shift)^power · exp(−rate·t)."""

    value: sp.Expr
    shift: sp.Expr
    power: sp.Expr
    rate: sp.Expr

    def at(self, point: sp.Expr) -> sp.Expr:
        return self.value.xreplace({t: point})


def _is_rational(transform: sp.Expr) -> bool:
    return not transform.has(sp.Integral, sp.Lambda) and bool(transform.is_rational_function(s))


@lru_cache(maxsize=256)
def density(law: Law) -> sp.Expr:
    """The density at t; a phase-type one is inverted if its poles need no radicals."""
    formula = law.density(t)
    if isinstance(formula, sp.InverseLaplaceTransform) and _is_rational(formula.args[0]):
        top, bottom = sp.fraction(formula.args[0])
        leading, factors = sp.Poly(bottom, s).factor_list()
        if all(factor.degree() == 1 for factor, _ in factors):
            leading *= sp.Mul(*(factor.LC() ** order for factor, order in factors))
            poles = {-factor.TC() / factor.LC(): order for factor, order in factors}
            return sp.expand_mul(transforms.invert_at_poles(top / leading, poles, s, t))
    return formula


@lru_cache(maxsize=256)
def density_terms(law: Law) -> tuple[Term, ...] | None:
    """The density's terms, each recognised by its logarithmic derivative; None if one is not."""
    formula = density(law)
    if law.atoms or formula.has(sp.InverseLaplaceTransform, sp.Derivative, sp.Piecewise):
        return None
    return _terms(formula, law.support[0]) or _terms(sp.expand(formula), law.support[0])


def _terms(formula: sp.Expr, low: sp.Expr) -> tuple[Term, ...] | None:
    terms = []
    for value in filter(None, sp.Add.make_args(formula)):
        factors = [factor for factor in sp.Mul.make_args(value) if factor.has(t)]
        slope = sp.cancel(sp.Add(*(sp.powsimp(factor.diff(t) / factor) for factor in factors)))
        if not slope.is_rational_function(t):
            return None
        top, bottom = (sp.Poly(side, t) for side in sp.fraction(slope))
        if not top.degree() <= bottom.degree() <= 1:
            return None
        growth, rest = (side.as_expr() for side in top.div(bottom))
        shift = bottom.TC() / bottom.LC() if bottom.degree() else sp.S.Zero
        if (low + shift).is_negative:
            return None
        terms.append(Term(value, shift, sp.cancel(rest / bottom.LC()), -growth))
    return tuple(terms)


@lru_cache(maxsize=256)
def is_pieced(law: Law) -> bool:
    """Whether no one formula serves for all sizes inside the support."""
    try:
        if law.atoms:
            return bool(law.support[0] != law.support[1])
    except UnsupportedError:  # they cannot be listed
        return False
    if not law._parts or law.phase_type is not None:
        return False
    terms, low = density_terms(law), law.support[0]
    # Quadrature can close in on a fractional power only at 0.
    return not terms or any(low and low + k.shift == 0 and not k.power.is_Integer for k in terms)


def components(law: Law) -> list[tuple[sp.Expr, sp.Expr, Law]]:
    """What is left without the atoms: plain laws, each after its probability and its delay."""
    if law._parts and (law.atoms or is_pieced(law)):
        return [
            (weight * share, delay + later, plain)
            for weight, delay, part in law._placed_parts
            for share, later, plain in components(part)
        ]
    if not law.atoms:
        return [(sp.S.One, sp.S.Zero, law)]
    if not law._stretches:
        return []
    spread = Spread(law)
    return [(spread.mass, spread.start, spread)]


def _by_pieces(
    law: Law,
    y: sp.Expr,
    at_atom: Callable[[sp.Expr], sp.Expr],
    of_part: Callable[[Law, sp.Expr, sp.Expr | None], sp.Expr],
) -> sp.Expr:
    """`of_part` takes a component, its delay, and the size within it or None for all of it."""
    total = sp.Add(*(only_if(y - at, mass * at_atom(at)) for at, mass in law.atoms.items()))
    for weight, delay, part in components(law):
        low, high = part.support
        inside = of_part(part, delay, y - delay)
        whole = [] if high == sp.oo else [(of_part(part, delay, None), y - delay >= high)]
        total += weight * sp.Piecewise((0, y - delay <= low), *whole, (inside, True))
    return total


def _term_integral(term: Term, at: sp.Expr, low: sp.Expr, y: sp.Expr, plain: bool) -> sp.Expr:
    """∫ exp(−at·t) times the term, from `low` to y. A `plain` form has a 0/0 at at = −rate."""
    decay, power = at + term.rate, term.power
    natural = power.is_Integer and power >= 0

    def between(antiderivative: sp.Expr) -> sp.Expr:
        top = 0 if y == sp.oo else antiderivative.xreplace({t: y})
        return top - antiderivative.xreplace({t: low})

    damped = sp.powsimp(term.value * sp.exp(-at * t), combine="exp")
    if decay == 0:
        primitive = sp.log(t + term.shift) if power == -1 else 1 / (power + 1)
        return between(sp.powsimp(damped * (t + term.shift)) * primitive)
    if natural and plain and power <= _LONGEST_ELEMENTARY:
        by_parts = (sp.ff(power, k) / (t + term.shift) ** k / decay ** (k + 1) * damped
                    for k in range(power + 1))  # fmt: skip
        return -between(sp.Add(*by_parts))
    if y == sp.oo and low + term.shift == 0:
        return (
            sp.powsimp(term.value * sp.exp(term.rate * t) / (t + term.shift) ** power).xreplace(
                {t: 1 + low}
            )
            * sp.gamma(power + 1)
            * sp.exp(-decay * low)
            / decay ** (power + 1)
        )
    if y != sp.oo and (power == 0 or low + term.shift == 0):
        kummer = hyp1f1(1, power + 2, decay * (y - low))
        return damped.xreplace({t: y}) * (y - low) * kummer / (power + 1)
    reach = t + term.shift
    kernel = sp.exp(sp.expand(decay * reach)) * expint(-power, decay * reach)
    return -between(sp.powsimp(damped * reach * kernel, combine="exp"))


def lst_below(law: Law, y: sp.Expr, plain: bool = False) -> sp.Expr:
    """E[exp(−sB); B < y], as an integral where it has no closed form."""

    def of_part(part: Law, delay: sp.Expr, size: sp.Expr | None) -> sp.Expr:
        return sp.exp(-s * delay) * (part.lst() if size is None else lst_below(part, size, plain))

    if is_pieced(law):
        return _by_pieces(law, y, lambda at: sp.exp(-s * at), of_part)
    terms = density_terms(law)
    if terms is None:
        within = s * _tail_integral(law, sp.exp(-s * t), y)
        return sp.exp(-s * law.support[0]) - sp.exp(-s * y) * law.tail(y) - within
    return sp.Add(*(_term_integral(term, s, law.support[0], y, plain) for term in terms))


def by_recurrence(derivative: sp.Expr, formula: sp.Expr) -> sp.Expr:
    """The derivative of `formula`, with each E_(p−1) in it written in the formula's own E_p."""
    lower = {}
    for call in formula.atoms(expint):
        order, z = call.args
        lower[expint(order - 1, z)] = (sp.exp(-z) - (order - 1) * call) / z
    return derivative.xreplace(lower)


def moment_below(law: Law, order: int, y: sp.Expr) -> sp.Expr:
    """E[B^order; B < y], as an integral where it has no closed form."""

    def of_part(part: Law, delay: sp.Expr, size: sp.Expr | None) -> sp.Expr:
        moment = part.moment if size is None else lambda k: moment_below(part, k, size)
        return moved_moment(moment, order, delay)

    if is_pieced(law):
        return _by_pieces(law, y, lambda at: at**order, of_part)
    terms, low = density_terms(law), law.support[0]
    if order == 0:
        return 1 - tail(law, y)
    if terms is None and (own := law._moment_below(order, y)) is not None:
        return own
    if terms is None:
        within = order * _tail_integral(law, t ** (order - 1), y)
        return low**order - y**order * law.tail(y) + within
    total = sp.S.Zero
    for term in terms:
        for k in range(order + 1):  # t^order in powers of t + shift
            weight = sp.binomial(order, k) * (-term.shift) ** (order - k)
            if weight != 0:
                raised = term._replace(
                    value=term.value * (t + term.shift) ** k, power=term.power + k
                )
                total += weight * _term_integral(raised, sp.S.Zero, low, y, plain=True)
    return total


def tail(law: Law, y: sp.Expr) -> sp.Expr:
    """P(B > y)."""
    formula = law.tail(y)
    if formula.has(sp.InverseLaplaceTransform, sp.Integral) and density_terms(law):
        low, terms = law.support[0], density_terms(law) or ()
        return 1 - sp.Add(*(_term_integral(term, sp.S.Zero, low, y, True) for term in terms))
    return formula


def not_below(law: Law, y: sp.Expr) -> sp.Expr:
    """P(B ≥ y)."""
    return 1 - moment_below(law, 0, y) if law.atoms else tail(law, y)


def _tail_integral(law: Law, weight: sp.Expr, y: sp.Expr) -> sp.Expr:
    return sp.Integral(weight * law.tail(t), (t, law.support[0], y))


def overshoot_lst(law: Law) -> tuple[sp.Expr, tuple[sp.Symbol, ...]]:
    """E[exp(−s(B − y)); B > y] for a phase-type law, in the density's derivatives at y.

    The density solves the differential equation whose symbol is its transform's denominator.
    """
    bottom = sp.Poly(sp.denom(law.lst()), s)
    slopes = sp.symbols(f"f:{bottom.degree()}", seq=True, cls=sp.Dummy)
    weights = (bottom.quo(sp.Poly(s ** (k + 1), s)) for k in range(len(slopes)))
    top = sp.Add(*(weight.as_expr() * f for weight, f in zip(weights, slopes, strict=True)))
    return top / bottom.as_expr(), slopes
