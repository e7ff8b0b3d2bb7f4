"""Conversions to flint's numbers, and precision that rises until a ball is tight."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import Any

from flint import arb, arb_poly, fmpq, fmpq_poly

from numerics.precision import accuracy_bits, working_precision
from numerics.routes import Decline

MOST_BITS = 40_000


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
            self.bits += int(bits - reached) + 24 if reached else self.bits // 2 + bits
        raise Decline("too many digits cancel")
