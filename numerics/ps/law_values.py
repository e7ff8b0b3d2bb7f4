"""Numbers for a law's formulas, which may hold an inverse transform or an integral."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import sympy as sp
from flint import arb, ctx

from derivations.laws import Law
from derivations.symbols import fraction, t
from numerics.compiling.formula import Formula
from numerics.precision import ball, midpoint, working_precision
from numerics.ps.rational import ExponentialPolynomial, as_quotient
from numerics.ps.size_quadrature import Panel, SizeIntegral
from numerics.routes import Decline


def law_function(formula: sp.Expr, law: Law) -> Callable[[arb], arb]:
    """A formula of the law in t, such as its density, as a function."""
    if not isinstance(formula, sp.InverseLaplaceTransform):
        return Formula(formula, [t])
    transform = formula.args[0]
    if (sides := as_quotient(transform)) is not None:
        return ExponentialPolynomial(*sides)
    raise Decline("this needs the law's density; give the custom law by its density")


def law_value(formula: sp.Expr, law: Law) -> arb:
    if isinstance(formula, sp.InverseLaplaceTransform):
        return law_function(formula, law)(ball(fraction(formula.args[2])))
    integrals = {integral: sp.Dummy() for integral in formula.atoms(sp.Integral)}
    values = [_integral(integral) for integral in integrals]
    return Formula(formula.xreplace(integrals), list(integrals.values()))(*values)


def _integral(integral: sp.Integral) -> arb:
    ((variable, low, high),) = integral.limits
    function = Formula(integral.function, [variable])

    def rows(panel: Panel) -> list[list[Any]]:
        return [[function(at) for at in panel.sizes]]

    start, end = fraction(low), math.inf if high == sp.oo else fraction(high)
    bits = ctx.prec
    with working_precision(bits + 30):
        return (
            SizeIntegral(rows, bits).over([start, end], _peak(function, start, end), True)[0].real
        )


def _peak(function: Formula, low: Fraction, high: Fraction | float) -> Fraction:
    """The distance from `low` around which most of the integral lies."""
    with working_precision(100):
        best = (arb(0), arb(1))
        for power in range(-160, 160):
            distance = arb(2) ** (arb(power) / 4)
            if low + midpoint(distance) < high:
                mass = abs(function(ball(low) + distance) * distance).mid()
                best = (mass, distance) if mass > best[0] else best
        return midpoint(best[1])
