"""Calculus on Laplace-Stieltjes transforms, for any model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp

from derivations.records import Label, Parts, Step, write_out
from derivations.symbols import s, x


def mgf(lst: sp.Expr) -> sp.Expr:
    """E exp(sX) from E exp(−sX). It holds only below the first singularity."""
    return lst.xreplace({s: -s})


def derivative(formula: sp.Expr, variable: sp.Symbol, parts: Parts) -> sp.Expr:
    """The derivative by the chain rule, keeping the named parts as names."""
    total = formula.diff(variable)
    for name in formula.free_symbols & parts.keys():
        if write_out(name, parts).has(variable):
            total += formula.diff(name) * _part_derivative(name, variable, parts)
    return total


def _part_derivative(name: sp.Symbol, variable: sp.Symbol, parts: Parts) -> sp.Expr:
    base, exponent = parts[name].as_base_exp()
    if exponent == sp.S.Half:
        return derivative(base, variable, parts) / (2 * name)
    return derivative(parts[name], variable, parts)


def tail_weight(numerator: sp.Expr, denominator: sp.Expr, parts: Parts | None = None) -> sp.Expr:
    """The weight α of exp(−sx) in P(X > x), where the MGF numerator/denominator has a pole s.

    The tail has the transform (1 − LST)/s, and α is its residue. The pole must be simple.
    """
    return -numerator / (s * derivative(denominator, s, parts or {}))


def distribution_step(measure: str, lst: sp.Expr, name: Label) -> Step:
    """The `sf`, `cdf` or `pdf` of the variable `name`, as an inverse transform left standing."""
    probability = rf"\mathrm{{P}}({name.latex} %s x)"
    left, transform = {
        "sf": (Label(f"P({name.text} > x)", probability % ">"), (1 - lst) / s),
        "cdf": (Label(f"P({name.text} <= x)", probability % r"\le"), lst / s),
        "pdf": (Label(f"d/dx P({name.text} <= x)", r"\frac{d}{dx}" + probability % r"\le"), lst),
    }[measure]
    inverse = sp.InverseLaplaceTransform(transform, s, x, None)
    return Step(left, inverse, "Invert the transform in s.")


def series_quotient(top: Sequence[sp.Expr], bottom: Sequence[sp.Expr]) -> list[sp.Expr]:
    """The Taylor coefficients of a quotient, in a polynomial ring; bottom[0] must be 1."""
    _, elements = sp.sring([*top, *bottom], field=True)
    above, below = elements[: len(top)], elements[len(top) :]
    quotient: list[sp.Expr] = []
    for n, coefficient in enumerate(above):
        quotient.append(coefficient - sum(below[n - k] * quotient[k] for k in range(n)))
    return [coefficient.as_expr() for coefficient in quotient]


def moments_from_series(coefficients: Sequence[sp.Expr]) -> list[sp.Expr]:
    """The moments of order 0, 1, ... from the Taylor coefficients of an LST at 0."""
    return [(-1) ** n * sp.factorial(n) * value for n, value in enumerate(coefficients)]


def moment(lst: sp.Expr, order: int) -> sp.Expr:
    """A moment by differentiation, for an LST that has no 0/0 at s = 0."""
    return (-1) ** order * lst.diff(s, order).subs(s, 0)


def invert_at_poles(
    top: sp.Expr, poles: dict[sp.Expr, int], variable: sp.Symbol, time: sp.Symbol
) -> sp.Expr:
    """Invert top/∏(variable − pole)^order by residues; `top` is a polynomial of lower degree."""
    total = sp.S.Zero
    for pole, order in poles.items():
        shifted = sp.Poly(top.xreplace({variable: variable + pole}), variable)
        series = [shifted.nth(k) for k in range(order)]
        for other, power in poles.items():
            if other != pole:
                factor = [
                    sp.binomial(-power, k) * (pole - other) ** (-power - k) for k in range(order)
                ]
                series = [
                    sp.Add(*(series[j] * factor[k - j] for j in range(k + 1))) for k in range(order)
                ]
        total += sp.exp(pole * time) * sp.Add(
            *(series[order - 1 - k] * time**k / sp.factorial(k) for k in range(order))
        )
    return total


class DampedWave(NamedTuple):
    """exp(rate·t)·(even·cosh(gt/2) + odd·sinh(gt/2)/g), where g² is the discriminant."""

    rate: sp.Expr
    even: sp.Expr
    odd: sp.Expr
    discriminant: sp.Expr


def invert_quadratic(transform: sp.Expr, variable: sp.Symbol) -> DampedWave:
    """Invert a proper rational transform whose denominator has degree 2.

    The residues at the roots rate ± g/2 are (even ± odd/g)/2.
    """
    field, quotient = sp.sfield(transform)
    top, bottom = (sp.Poly(side.as_expr(), variable) for side in (quotient.numer, quotient.denom))
    if bottom.degree() != 2 or top.degree() > 1:
        raise ValueError("not a proper transform with a quadratic denominator")
    leading, linear, constant = (field(value) for value in bottom.all_coeffs())
    slope, level = field(top.nth(1)) / leading, field(top.nth(0)) / leading
    rate = -linear / leading / 2
    wave = (rate, slope, 2 * (slope * rate + level), 4 * (rate**2 - constant / leading))
    return DampedWave(*(value.as_expr() for value in wave))
