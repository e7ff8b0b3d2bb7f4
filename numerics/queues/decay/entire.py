"""The transform of a bounded variable, from a formula that cancels or has a branch cut."""

from __future__ import annotations

from collections.abc import Callable

from flint import acb, arb, ctx

from derivations.exact import Exact
from numerics.precision import Ball, working_precision

# s ↦ (E exp(−sX), E X exp(−sX)).
Transform = Callable[[Ball | Exact], tuple[Ball, Ball]]


def entire(formula: Transform, point: Ball, largest: arb) -> tuple[Ball, Ball]:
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
