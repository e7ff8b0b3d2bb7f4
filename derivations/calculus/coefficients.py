"""The coefficients of a pgf in closed form: its pmf, and from that its cdf and sf."""

from __future__ import annotations

from contextlib import suppress

import sympy as sp

from derivations.algebra.factoring import factored
from derivations.algebra.simplify import terms_of
from derivations.calculus.pairs import (
    leading_product,
    lines_of,
    n,
    polynomial_coefficients,
    without_exponential,
)
from derivations.calculus.residues import NoClosedForm, rational_coefficient
from derivations.calculus.transform import z
from derivations.nodes import fixed_point
from derivations.symbols import x


def series_of(pgf: sp.Expr, measure: str) -> sp.Expr:
    """The function whose coefficient of z^x is the measure."""
    return {"pmf": pgf, "cdf": pgf / (1 - z), "sf": (1 - pgf) / (1 - z)}[measure]


def closed_form(pgf: sp.Expr, measure: str) -> tuple[sp.Expr, str]:
    """At a whole x ≥ 0, with the way that it was found."""
    with suppress(NoClosedForm):
        return rational_coefficient(series_of(pgf, measure), z, x), "Sum over the poles."
    index = x if measure == "pmf" else n
    if pgf.func is fixed_point:
        mass, first, how = _lagrange(pgf, index), 1, "Invert by Lagrange's formula."
    else:
        mass = sp.Add(*(_of_term(term, index) for term in terms_of(pgf, lambda f: f.has(z))))
        first, how = 0, "Use the binomial, exponential or logarithmic series."
    if measure == "pmf":
        return sp.Piecewise((0, x < first), (mass, True)) if first else mass, how
    below = sp.Sum(mass, (n, first, x))
    return below if measure == "cdf" else 1 - below, how


def _of_term(term: sp.Expr, index: sp.Expr) -> sp.Expr:
    """It may have a pole at 0, which another term cancels."""
    with suppress(NoClosedForm):
        return rational_coefficient(term, z, index)
    weight, call = term.as_independent(z, as_Add=False)
    if call.func is sp.log:
        level, slope = polynomial_coefficients(call.args[0], z, 2)
        later = -((-slope / level) ** index) / index
        return sp.Piecewise((weight * sp.log(level), index < 1), (weight * later, True))
    return _of_power(term, sp.S.One, z, index)


def _of_power(formula: sp.Expr, power: sp.Expr, variable: sp.Symbol, index: sp.Expr) -> sp.Expr:
    """The coefficient of variable^index in formula^power.

    The formula is a whole power of the variable, times an exponential or a power of a line.
    """
    rest, exponent = without_exponential(formula, variable)
    start, growth = polynomial_coefficients(exponent, variable, 2)
    every = lines_of([(rest, power)], variable)
    shift = sp.Add(*(line.order for line in every if line.level == 0))
    lines = [(factored(v.slope / v.level), v.order) for v in every if v.level != 0 and v.slope != 0]
    if len(lines) + (growth != 0) > 1 or not shift.is_Integer:
        raise NoClosedForm
    weight = leading_product(every, lambda line: line.level or line.slope) * sp.exp(power * start)
    count = index - shift
    if not lines:
        mass = (power * growth) ** count / sp.factorial(count)
        mass = mass if growth != 0 else sp.KroneckerDelta(count, 0)
    elif (order := lines[0][1]).could_extract_minus_sign():
        mass = sp.binomial(count - order - 1, count) * (-lines[0][0]) ** count
    else:
        mass = sp.binomial(order, count) * lines[0][0] ** count
    return sp.Piecewise((0, index < shift), (weight * mass, True)) if shift > 0 else weight * mass


def _lagrange(node: fixed_point, index: sp.Expr) -> sp.Expr:
    """For T = z·φ(T), the coefficient of zⁿ is that of u^(n−1) in φ(u)ⁿ, over n ≥ 1."""
    offspring = factored(node.image / z)
    if offspring.has(z):
        raise NoClosedForm
    mass = _of_power(offspring, index, node.unknown, index - 1) / index
    return mass.xreplace({sp.factorial(index - 1): sp.factorial(index) / index})
