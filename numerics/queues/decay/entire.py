"""The transform of a bounded variable, from a formula that cancels or has a branch cut."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import sympy as sp
from flint import acb, arb, ctx

from derivations.special import expint
from numerics.compiling.formula import Formula
from numerics.precision import widened, working_precision

# s ↦ (E exp(−sX), E X exp(−sX)).
Transform = Callable[[Any], tuple[Any, Any]]


def _exponential_integral(order: arb, z: acb) -> acb:
    """On either side of the cut, at the least precision that makes up for flint's cancellation."""
    bits, size = ctx.prec, float(abs(z.mid()))
    if size < 2 or not (order.is_exact() or order.rel_accuracy_bits() > bits - 4):
        return z.expint(order)
    extra = 8 + (2.3 * size if size < 0.75 * bits else 0)  # beyond that, its asymptotic series
    with working_precision(bits + extra):
        value = z.mid().expint(order.mid())
    # E_p′ = −E_(p−1) is bounded by the recurrence, and ∂/∂p by as much for |z| ≥ 2.
    slope = (abs((-z).exp()) + (abs(order) + 1) * abs(value)) / abs(z)
    return widened(value, 4 * (slope + abs(value)) * (z.rad() + order.rad()))


def with_careful_integrals(
    formulas: tuple[sp.Expr, ...], variables: Sequence[sp.Symbol], values: Mapping[sp.Symbol, Any]
) -> Callable[..., Any]:
    """Like `Formula`, with each E_p evaluated at a precision of its own."""
    calls = sorted(sp.Tuple(*formulas).atoms(expint), key=str)
    names = sp.symbols(f"integral:{len(calls)}", seq=True)
    named = sp.Tuple(*formulas).xreplace(dict(zip(calls, names, strict=True)))
    inner = Formula(tuple(part for call in calls for part in call.args), variables, values)
    outer = Formula(tuple(named), [*variables, *names], values)

    def evaluate(*arguments: Any) -> Any:
        parts = inner(*arguments)
        return outer(*arguments, *map(_exponential_integral, parts[::2], map(acb, parts[1::2])))

    return evaluate


def entire(formula: Transform, point: Any, largest: arb) -> tuple[Any, Any]:
    """For a variable in [0, largest].

    The formula sees exact points alone, and E|X|^k exp(−sX) bounds the effect of the radius.
    """
    bits, centre, radius = ctx.prec, acb(point.mid()), point.rad()
    for extra in (24, bits, 4 * bits, 16 * bits):
        with working_precision(bits + extra):
            values = formula(centre)
            if not all(value.is_finite() for value in values):  # perhaps on a removable 0/0
                nudge = (arb(2) ** -bits / largest).mid()
                centre, radius = (centre + nudge).mid(), radius + 2 * nudge
            elif all(value.rel_accuracy_bits() > bits - 8 for value in values):
                break
    if radius.is_zero():
        sizes = [arb(0), arb(0)]
    elif isinstance(point, arb):
        sizes = [abs(value) for value in values]
    elif centre.real >= 0:
        sizes = [arb(1), largest]
    else:
        sizes = [abs(value) for value in entire(formula, centre.real, largest)]
    margins = (arb(0, (size * (radius * largest).expm1()).upper()) for size in sizes)
    value, slope = (
        value.real + margin if isinstance(point, arb) else value + acb(margin, margin)
        for value, margin in zip(values, margins, strict=True)
    )
    return value, slope
