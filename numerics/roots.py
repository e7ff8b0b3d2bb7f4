"""Real roots, each enclosed by a change of sign that ball arithmetic has confirmed."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

import sympy as sp
from flint import arb

from derivations.symbols import fraction
from numerics.precision import ball, midpoint, working_precision
from numerics.routes import Decline

# f(x, bits) runs at a precision above `bits`, and should be accurate to about that.
RealFunction = Callable[[Fraction, int], arb]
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


def _rounded(point: Fraction, bits: int) -> Fraction:
    with working_precision(bits):
        return midpoint(ball(point))


def _middle(low: Fraction, high: Fraction, bits: int) -> Fraction:
    if low > 0 and high > 4 * low:
        with working_precision(30):
            return midpoint(ball(low * high).sqrt())
    return _rounded((low + high) / 2, bits)


def bracketed_root(
    function: RealFunction, low: Fraction, high: Fraction, bits: int, least: int = 50
) -> arb:
    """A root other than 0 between points of opposite sign, to a relative accuracy of `bits`.

    Secant steps, guarded by bisection (Dekker 1969). Early steps run at low precision, from
    `least` bits. It declines if no precision gives the function a sign.
    """
    known = 3 * int(max(abs(low), abs(high)) / (high - low)).bit_length()
    newer, older = (  # work that serves a range of points reaches down from its first one
        (end, signed_value(function, end, min(bits, known) + least)) for end in (high, low)
    )
    for end, value in (older, newer):
        if value.is_zero():
            return ball(end)
    low_sign = _sign(older[1])
    if low_sign * _sign(newer[1]) != -1:
        raise Decline("the root could not be bracketed")

    steps = [4 * (high - low)] * 2
    for _ in range(4 * bits + 4000):
        size = max(-low, high)
        tolerance = size / 2 ** (bits + 2)
        if high - low <= 4 * tolerance:
            with working_precision(bits + 20):
                return ball(low).union(ball(high))
        with working_precision(bits + 30):
            move = newer[1].mid() * ball(older[0] - newer[0]) / (newer[1].mid() - older[1].mid())
            point = newer[0] + midpoint(move) if move.is_finite() else low
        if abs(point - newer[0]) < tolerance:
            point = newer[0] + (tolerance if newer[0] == low else -tolerance)
        point = _rounded(point, bits + 12)
        if not low < point < high or abs(point - newer[0]) > steps[0] / 2:
            point = _middle(low, high, bits + 12)
        steps = [steps[1], abs(point - newer[0])]

        needed = min(bits + 10, least + 3 * (size // steps[1]).bit_length())
        value = signed_value(function, point, needed, doublings=int(needed < bits + 10))
        if value.is_zero():
            return ball(point)
        if not _sign(value):  # perhaps on the root itself, so step off it
            point += min(tolerance, (high - point) / 2) / 2
            value = signed_value(function, point, bits + 20)
            if not _sign(value):
                break
        low, high = (point, high) if _sign(value) == low_sign else (low, point)
        older, newer = newer, (point, value)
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

    def probe(point: Fraction) -> tuple[Fraction, bool]:
        for trial in (point, point - point / 2 ** (point.numerator.bit_length() + 8)):
            value = signed_value(function, trial, 50, doublings=1 if trial == point else 8)
            if value > 0 or value < 0:
                return trial, bool(value > 0)
        raise Decline("the root could not be separated from rounding error")

    half = None if end == sp.oo else _bounds(end, 30)[0] / 2
    point, positive = probe(start if half is None else min(start, half))
    doublings, closeness = 1, 1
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
        trial, sign = probe(trial)
        if sign != positive:
            return bracketed_root(function, min(point, trial), max(point, trial), bits)
        point = trial
    raise Decline("no change of sign was found")
