"""Conversions to flint's numbers, precision that rises as needed, and limits on work."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import Any

from flint import arb, arb_poly, fmpq, fmpq_poly

from numerics.budget import DEFAULT_SECONDS, budget
from numerics.precision import Value, accuracy_bits, accurately
from numerics.routes import Decline

_ATTEMPTS = 200  # an attempt may reuse kept values that fall short; the bound on bits ends it
_SHARE_OF_TIME = 0.45  # the estimates may be low by half


def to_fmpq(number: Fraction | int) -> fmpq:
    return fmpq(number.numerator, number.denominator)


def plain(number: Any) -> Any:
    """flint's rational as a Fraction, which is what routes return. A ball stays as it is."""
    if isinstance(number, fmpq):
        return Fraction(int(number.p), int(number.q))
    return Fraction(number) if isinstance(number, int) else number


def ball_polynomial(polynomial: fmpq_poly) -> arb_poly:
    return arb_poly(polynomial.numer()) * (1 / arb(polynomial.denom()))


class Headroom:
    """The bits that a computation loses, learnt from one call for the next."""

    def __init__(self, bits: int = 20) -> None:
        self.bits = bits

    def run(self, compute: Callable[[], Value], bits: int) -> Value:
        """`compute()` to a relative accuracy of `bits`."""
        value, extra = accurately(compute, bits, self.bits, _ATTEMPTS)
        if accuracy_bits(value) < bits:
            raise Decline("too many digits cancel")
        self.bits = int(extra)
        return value


def precision_cost(bits: float) -> float:
    """Roughly what a multiplication costs, if one of up to 300 bits costs 1."""
    return max(1.0, bits / 300) ** 1.5


def seconds_for(operations: float, bits: float) -> float:
    """For operations on complex balls that are called one by one from Python."""
    return 1.1e-6 * operations * (0.7 + 0.3 * precision_cost(bits))


class Budget:
    """Seconds of work. They are estimated and not measured, so that refusals are reproducible."""

    def __init__(self) -> None:
        # Under a short limit the clock decides, since an estimate may also be too high.
        self.left = _SHARE_OF_TIME * max(DEFAULT_SECONDS, budget.seconds)

    def check(self, seconds: float) -> None:
        if seconds > self.left:
            raise Decline("it would take too long for this many flows and digits")

    def spend(self, seconds: float) -> None:
        self.check(seconds)
        self.left -= seconds
