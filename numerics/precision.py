"""Working precision, and conversions between exact numbers and balls."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from fractions import Fraction
from functools import wraps
from typing import ParamSpec, TypeAlias, TypeVar

from flint import acb, acb_series, arb, arb_series, ctx, fmpq

from derivations.exact import Exact, ExactComplex
from numerics.budget import budget

MOST_DIGITS = 1000
DEFAULT_DIGITS = 15
SPARE_DIGITS = 3  # so that rounding to the digits shown errs by at most 0.501 of the last one
LOG_2 = math.log(2)

INFINITY = math.inf
Ball: TypeAlias = arb | acb
BallOrSeries: TypeAlias = Ball | arb_series | acb_series  # what a compiled formula runs on
Extended: TypeAlias = Fraction | float  # an exact rational or INFINITY, as the end of a support
Value: TypeAlias = Extended | Ball  # what a route returns

_BALLS = (arb, acb)
_lock = threading.RLock()
_Given = ParamSpec("_Given")
_Found = TypeVar("_Found")


class working_precision:
    """Set flint's precision, which is process-wide, and put it back afterwards.

    It is a class because inner loops enter it, and a generator would take four times as long.
    """

    __slots__ = ("_before", "_bits", "_terms")

    def __init__(self, bits: float, series_terms: int | None = None) -> None:
        self._bits, self._terms = max(int(bits), 2), series_terms

    def __enter__(self) -> None:
        budget.tick(1 + self._bits // 100)
        _lock.acquire()
        self._before = ctx.prec, ctx.cap
        ctx.prec = self._bits
        if self._terms:
            ctx.cap = self._terms

    def __exit__(self, *_: object) -> None:
        ctx.prec, ctx.cap = self._before
        _lock.release()


def exclusively(function: Callable[_Given, _Found]) -> Callable[_Given, _Found]:
    """For code that sets mpmath's precision, as sympy does: it too is process-wide.

    Public entries take this lock before any other, such as that of a `cached_property`.
    """

    @wraps(function)
    def alone(*values: _Given.args, **named: _Given.kwargs) -> _Found:
        with _lock:
            return function(*values, **named)

    return alone


def bits_for(digits: int) -> int:
    """The relative accuracy that vouches for `digits` significant digits."""
    return math.ceil((digits + SPARE_DIGITS) * math.log2(10))


def digits_in(bits: float) -> int:
    return max(0, math.floor(bits / math.log2(10)) - SPARE_DIGITS)


def accuracy_bits(value: Value) -> float:
    """The relative accuracy of a value; 0 for a ball that contains 0 or is not finite."""
    if not isinstance(value, _BALLS):
        return math.inf
    if not value.is_finite():
        return 0
    return math.inf if value.is_exact() else max(0, value.rel_accuracy_bits())


def accurately(
    compute: Callable[[], Ball], bits: float, extra: float = 0, attempts: int = 7
) -> tuple[Ball, float]:
    """A ball to a relative accuracy of `bits`, if more precision gives that, and the bits added.

    Guess a precision, verify, and raise it. A true 0 comes back as a small ball around 0.
    """
    for _ in range(attempts):
        with working_precision(bits + extra + 10):
            value = compute()
        reached = accuracy_bits(value)
        if reached >= bits or bits + extra > budget.most_bits:
            break
        extra += bits - reached + 16 if reached else extra + bits
    return value, extra


class Headroom:
    """`accurately` along a curve, where the bits that one value lost are a guess for the next."""

    def __init__(self, bits: int = 20, attempts: int = 7) -> None:
        self.bits, self._attempts = bits, attempts

    def run(self, compute: Callable[[], Ball], bits: int) -> Ball:
        value, extra = accurately(compute, bits, self.bits, self._attempts)
        if accuracy_bits(value) >= bits:  # a true 0 says nothing about its neighbours
            self.bits = int(extra)
        return value


def shared_precision(bits: float = 0) -> int:
    """The working precision plus `bits`, rounded up so that nearby requests share what is kept."""
    return 64 * (int(ctx.prec + bits) // 64 + 1)


def ball(value: Value | Exact) -> Ball:
    """An exact number as a ball at the working precision. A ball stays as it is."""
    kind = type(value)  # isinstance is slow for Fraction, and this is the innermost call
    if kind is acb or kind is arb:
        return value
    if type(value) is ExactComplex:
        return acb(fmpq(*value.real.as_integer_ratio()), fmpq(*value.imag.as_integer_ratio()))
    if type(value) is Fraction or isinstance(value, int):
        return arb(fmpq(*value.as_integer_ratio()))
    return arb.pos_inf() if value is INFINITY else value


def midpoint(value: arb) -> Fraction:
    mantissa, exponent = value.mid().man_exp()
    shift = int(exponent)
    return Fraction(int(mantissa) << max(shift, 0), 1 << max(-shift, 0))


def ends(value: arb) -> tuple[Fraction, Fraction]:
    middle, radius = midpoint(value), midpoint(value.rad())
    return middle - radius, middle + radius


def widened(value: Ball, error: arb) -> Ball:
    """`value` with a truncation error added to its radius."""
    margin = arb(0, error.abs_upper())
    return value + (acb(margin, margin) if isinstance(value, acb) else margin)


def log_size(value: Value | Exact) -> float:
    """log|value| from above, as a float, for planning; it does not overflow as `float` would."""
    size = ball(value).abs_upper()
    if not size.is_finite():
        return math.inf
    return -math.inf if size.is_zero() else float(size.log().upper())


def poisson_cutoff(mean: float, depth: float) -> int:
    """A count that a Poisson variable exceeds with probability below exp(−depth)."""
    count = math.ceil(mean) + 1
    while count * math.log(count / max(mean, 1e-300)) - count + mean < depth:
        count += 1 + math.isqrt(count) // 4
    return count
