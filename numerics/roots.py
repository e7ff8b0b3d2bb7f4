"""Real roots, each enclosed by a change of sign that ball arithmetic has confirmed."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

import sympy as sp
from flint import arb, fmpq

from derivations.symbols import fraction
from numerics.precision import ball, working_precision
from numerics.routes import Decline

# f(x, bits) runs at a precision above `bits`, and should be accurate to about that.
RealFunction = Callable[[Fraction, int], arb]
Probe = tuple[Fraction, arb]  # a point, and a value there whose sign is certain
_MOST_STEPS = 5000


def signed_value(function: RealFunction, point: Fraction, bits: int, doublings: int = 6) -> arb:
    """`function` at rising precision until its sign is certain, or else the last attempt."""
    for attempt in range(doublings + 1):
        with working_precision((bits << attempt) + 20):
            value = function(point, bits << attempt)
        if value > 0 or value < 0 or value.is_zero():
            break
    return value


def _sign(value: arb) -> int:
    return (value > 0) - (value < 0)


def _middle(low: fmpq, high: fmpq, bits: int) -> fmpq:
    is_wide = low > 0 and high > 4 * low
    with working_precision(30 if is_wide else bits):
        return (arb(low * high).sqrt() if is_wide else arb((low + high) / 2)).mid().fmpq()


def bracketed_root(
    function: RealFunction, low: Fraction, high: Fraction, bits: int, least: int = 50
) -> arb:
    """A root other than 0 between points of opposite sign, to a relative accuracy of `bits`.

    Inverse quadratic and secant steps, guarded by bisection (Brent 1971). Early steps run at low
    precision, from `least` bits. It declines if no precision gives the function a sign.
    """
    known = 3 * int(max(abs(low), abs(high)) / (high - low)).bit_length()
    upper, lower = (  # work that serves a range of points reaches down from its first one
        (end, signed_value(function, end, min(bits, known) + least)) for end in (high, low)
    )
    for end, value in (lower, upper):
        if value.is_zero():
            return ball(end)
    if _sign(lower[1]) * _sign(upper[1]) != -1:
        raise Decline("the root could not be bracketed")
    return _brent(function, lower, upper, bits, least)


def _interpolated(points: list[tuple[fmpq, arb]]) -> arb:
    """The root's distance from the last point, by a parabola through three if it bends little."""
    (x0, y0), (x1, y1), (x2, y2) = points
    slope = arb(x2 - x1) / (y2 - y1)
    bend = y1 * (slope - arb(x1 - x0) / (y1 - y0)) / (y2 - y0)
    return y2 * (bend - slope) if abs(bend) < abs(slope) else -y2 * slope


def _brent(function: RealFunction, lower: Probe, upper: Probe, bits: int, least: int = 50) -> arb:
    """In flint's rationals, as Python's would take longer than most functions do."""

    def signed(point: fmpq, bits: int, doublings: int = 6) -> arb:
        return signed_value(function, Fraction(int(point.p), int(point.q)), bits, doublings)

    points = [(fmpq(*end.as_integer_ratio()), y.mid()) for end, y in (lower, lower, upper)]
    low, high, low_sign = points[0][0], points[2][0], _sign(lower[1])
    steps, share = [4 * (high - low)] * 2, fmpq(1, 4 << bits)
    for _ in range(4 * bits + 4000):
        size, last = max(-low, high), points[2][0]
        tolerance = size * share
        with working_precision(bits + 20):
            if high - low <= 4 * tolerance:
                return arb(low).union(arb(high))
            move = _interpolated(points).mid()
            if abs(move) < tolerance:
                move = arb(tolerance if last == low else -tolerance)
            point = (last + move).mid().fmpq() if move.is_finite() else low
        if not low < point < high or 2 * abs(point - last) > steps[0]:
            point = _middle(low, high, bits + 12)
        steps = [steps[1], abs(point - last)]

        needed = min(bits + 10, least + 3 * (size / steps[1]).floor().bit_length())
        value = signed(point, needed, doublings=int(needed < bits + 10))
        if not (sign := _sign(value)):  # perhaps on the root itself, so step off it
            if value.is_zero():
                return arb(point)
            point += min(tolerance, (high - point) / 2) / 2
            value = signed(point, bits + 20)
            if not (sign := _sign(value)):
                break
        low, high = (point, high) if sign == low_sign else (low, point)
        points = [*points[1:], (point, value.mid())]
    raise Decline("the root could not be separated from rounding error")


def _bounds(number: sp.Expr, bits: int) -> tuple[Fraction, Fraction]:
    if number.is_Rational:
        return fraction(number), fraction(number)
    near = fraction(sp.Rational(number.evalf(bits // 3 + 10)))
    return near - near / 2**bits, near + near / 2**bits


def sign_change(
    function: RealFunction, start: Fraction, bits: int, end: sp.Expr = sp.oo, stride: int = 2
) -> arb:
    """Where a function on (0, end) turns positive for good; at `end` if it never does.

    The function is not evaluated at `end`, where an MGF may or may not be finite. With no end
    in sight the factor between two points squares, or with a `stride` of 1 it stays 2.
    """

    def probe(point: Fraction) -> Probe:
        for doublings in (1, 8):
            if _sign(value := signed_value(function, point, 50, doublings)):
                return point, value
            point -= point / 2 ** (point.numerator.bit_length() + 8)
        raise Decline("the root could not be separated from rounding error")

    half = None if end is sp.oo else _bounds(end, 30)[0] / 2
    point, value = probe(start if half is None else min(start, half))
    positive, doublings, closeness = value > 0, 1, 1
    for _ in range(_MOST_STEPS):
        if positive:
            trial, doublings = point / 2**doublings, 2 * doublings
        elif half is None or point * 2**doublings < half:
            trial, doublings = point * 2**doublings, stride * doublings
        elif closeness > bits + 4:
            with working_precision(bits + 20):
                return ball(point).union(ball(_bounds(end, bits + 8)[1]))
        else:
            closeness = min(2 * closeness, bits + 5)
            trial = _bounds(end, closeness + 8)[0] * (1 - Fraction(1, 2**closeness))
        if doublings > 2**16:
            break
        before, (point, value) = (point, value), probe(trial)
        if (value > 0) != positive:
            lower, upper = sorted([before, (point, value)])
            return _brent(function, lower, upper, bits)
    raise Decline("no change of sign was found")
