"""Second routes for a transform's values, moments and tail, which use no local expansion."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction

import mpmath
from flint import acb, arb, fmpq

from derivations.exact import Exact
from derivations.symbols import s
from numerics.analysis.analytic import Analytic
from numerics.analysis.extrapolation import constant_at_singularity
from numerics.analysis.transform import NumericTransform
from numerics.compiling.field import as_value
from numerics.compiling.floats import FloatSheet
from numerics.compiling.formula import program
from numerics.precision import INFINITY, Ball, Value, ball, midpoint, widened, working_precision
from numerics.routes import Decline

_HIGHEST_DIFFERENCE = 12
_FARTHEST_BITS = 400


def _to_mpmath(value: Ball | fmpq) -> mpmath.mpc:
    parts = (midpoint(part) for part in (acb(value).real, acb(value).imag))
    return mpmath.mpc(*(mpmath.mpf(part.numerator) / part.denominator for part in parts))


def _to_ball(value: mpmath.mpc) -> acb:
    parts = (mpmath.mpf(part)._mpf_ for part in (value.real, value.imag))
    return acb(
        *(arb(((-1) ** sign * int(mantissa), int(power))) for sign, mantissa, power, _ in parts)
    )


def lst_in_mpmath(function: Analytic, at: Exact, bits: int) -> acb:
    """The same formula in the reference back end, just off the point, in case that is a 0/0."""
    tracked, values = function.value.tracked, []
    compiled = program(function.formula, (s,), function.unknowns, "mpmath", tracked)
    for factor in (3, 4):
        with working_precision(factor * bits + 64), mpmath.workprec(factor * bits + 64):
            point = acb(ball(at)) * (1 + arb(2) ** -(bits + 4 * factor))
            is_below = bool(point.imag < 0)
            point = point.conjugate() if is_below else point
            place = function.value.place(point)
            roots = [_to_mpmath(root) for root in place.roots]
            run = compiled.bind(*map(_to_mpmath, function.constants()))
            try:
                value = mpmath.mpc(run(FloatSheet("mpmath", place.logs, roots), _to_mpmath(point)))
            except (ArithmeticError, ValueError, mpmath.libmp.NoConvergence):
                raise Decline("mpmath could not evaluate the formula") from None
            if not mpmath.isfinite(value):
                raise Decline("mpmath could not evaluate the formula")
            values.append(_to_ball(value.conjugate() if is_below else value))
    return widened(values[1], 2 * abs(values[1] - values[0]))


def moment_by_differences(transform: NumericTransform, order: int, bits: int) -> Value:
    """A forward difference of the LST just right of 0, which rises to the moment, or forever."""
    if order > _HIGHEST_DIFFERENCE:
        raise Decline(f"differences go up to order {_HIGHEST_DIFFERENCE}")
    closeness, previous = bits + 20, None
    while closeness * order < 60_000:
        step, accuracy = 1 / (transform.time_scale * 2**closeness), closeness * order + bits + 20
        values = [transform.lst.at_real(step * (k + 1), accuracy) for k in range(order + 1)]
        with working_precision(accuracy + 20):
            signed = ((-1) ** k * math.comb(order, k) * value for k, value in enumerate(values))
            moment = sum(signed) / ball(step) ** order
            if previous is not None and moment > 1.5 * previous and closeness > 8 * bits:
                return INFINITY
            if previous is not None and abs(moment - previous) < abs(moment) * arb(2) ** -bits:
                return widened(moment, abs(moment - previous))
        closeness, previous = 2 * closeness, moment
    raise Decline("the differences did not settle")


def rate_from_the_tail(transform: NumericTransform, invert: Callable[..., arb], bits: int) -> arb:
    """The slope of −log P(X > x) so far out that the power of x no longer shows."""
    edge = transform.edge()
    if not edge or bits > _FARTHEST_BITS:
        raise Decline("it needs an exponential tail, and at most 100 digits")
    step = (transform.delayed and transform.delayed.step) or Fraction(1)
    far = step * math.ceil(2 ** (bits + 12) / (edge * step))
    with working_precision(2 * bits + 80):
        one, two, three = (invert("bromwich", "sf", k * far, 20).log() for k in (1, 2, 4))
        near, farther = (one - two) / ball(far), (two - three) / ball(2 * far)
        return widened(farther, 2 * abs(near - farther))


def constant_by_extrapolation(transform: NumericTransform, bits: int) -> arb:
    """It takes the power of x from the expansion, and the constant from values of the LST."""
    _, power, logs = transform.tail_law(bits)
    power, found = as_value(power), transform.singularity
    if logs or not isinstance(power, Fraction):
        raise Decline("it needs a rational power of x, and no logarithm")
    with transform.precision():
        assert found.term
        later = [e for e, _ in found.series(found.site(), 1).terms if e > found.term[0]]
    gap = min(Fraction(1), *(Fraction(e - found.term[0]) for e in later if e % 1), Fraction(1))

    def rate(accuracy: int) -> arb:
        with working_precision(accuracy + 20):
            return ball(transform.rate(accuracy))

    scale = transform.edge() or 1 / transform.time_scale
    constant = constant_at_singularity(transform.lst.at_real, rate, bits, scale, -power, gap)
    if not (transform.is_pgf and transform.edge()):
        return constant
    return constant * rate(bits + 10) / rate(bits + 10).expm1()  # the tail is a staircase
