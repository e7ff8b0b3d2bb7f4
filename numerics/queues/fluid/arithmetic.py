"""Conversions to flint's numbers, precision that rises as needed, and limits on work."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import Any

from flint import arb, arb_poly, fmpq, fmpq_poly

from numerics.budget import budget
from numerics.precision import Ball, Headroom, accuracy_bits
from numerics.routes import Decline


def to_fmpq(number: Fraction | int) -> fmpq:
    return fmpq(number.numerator, number.denominator)


def plain(number: fmpq | int | Ball) -> Any:
    """flint's rational as a Fraction, which is what routes return. A ball stays as it is."""
    if isinstance(number, fmpq):
        return Fraction(int(number.p), int(number.q))
    return Fraction(number) if isinstance(number, int) else number


def ball_polynomial(polynomial: fmpq_poly) -> arb_poly:
    return arb_poly(polynomial.numer()) * (1 / arb(polynomial.denom()))


class StrictHeadroom(Headroom):
    """It goes on up to the bound on bits, as an attempt may reuse kept values that fall short."""

    def __init__(self, bits: int = 20) -> None:
        super().__init__(bits, attempts=200)

    def run(self, compute: Callable[[], Ball], bits: int) -> Ball:
        if accuracy_bits(value := super().run(compute, bits)) < bits:
            raise Decline("too many digits cancel")
        return value


def precision_cost(bits: float) -> float:
    """Roughly what a multiplication costs, if one of up to 300 bits costs 1."""
    return max(1.0, bits / 300) ** 1.5


def seconds_for(operations: float, bits: float) -> float:
    """For operations on complex balls that are called one by one from Python."""
    return 1.1e-6 * operations * (0.7 + 0.3 * precision_cost(bits))


def afford(seconds: float) -> None:
    if not budget.affords(seconds):
        raise Decline("it would take too long for this many flows and digits")
