"""Conversions to flint's numbers, precision that rises as needed, and limits on work."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import Any

from flint import arb, arb_poly, fmpq, fmpq_poly

from numerics.budget import DEFAULT_SECONDS, budget
from numerics.precision import accuracy_bits, working_precision
from numerics.routes import Decline

MOST_BITS = 40_000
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

    def run(self, compute: Callable[[], Any], bits: int) -> Any:
        """`compute()` to a relative accuracy of `bits`."""
        while bits + self.bits < MOST_BITS:
            with working_precision(bits + self.bits):
                value = compute()
            reached = accuracy_bits(value)
            if reached >= bits:
                return value
            self.bits += int(bits - reached) + 24 if reached else self.bits // 4 + 48
        raise Decline("too many digits cancel")


def sharpened(attempt: Callable[[int], tuple[arb, int]], bits: int) -> arb:
    """A value to a relative accuracy of `bits`, from something that is kept between calls.

    `attempt(effort)` also returns the effort behind what it used. That may be more than it was
    asked for, and the next attempt has to go beyond it.
    """
    effort = bits
    while effort < MOST_BITS:
        with working_precision(effort + 30):
            value, had = attempt(effort)
        reached = accuracy_bits(value)
        if reached >= bits:
            return value
        effort = max(effort, had) + (int(bits - reached) + 16 if reached else effort)
    raise Decline("too many digits cancel")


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
