"""Numbers for a law's formulas, which may hold an inverse transform or an integral."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp
from flint import acb, arb

from derivations.laws import Law
from derivations.symbols import fraction, t
from numerics.compiling.formula import Formula
from numerics.precision import ball
from numerics.queues.ps.rational import ExponentialPolynomial, as_quotient
from numerics.routes import Decline


def law_function(formula: sp.Expr, law: Law | None = None) -> Callable[[arb], arb]:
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
    value = Formula(formula)()
    return value.real if isinstance(value, acb) else value
