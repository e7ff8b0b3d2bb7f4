"""Quantiles of a law with atoms, from its distribution function."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

from flint import arb

from numerics.precision import INFINITY, Value, ball
from numerics.roots import bracketed_root, expand_bracket, signed_value
from numerics.routes import Decline, Goal

if TYPE_CHECKING:
    from numerics.variable import RandomVariable

_FAR = 10**4  # stands for the logarithm of a probability of 0


def multiple_between(step: Fraction, low: Fraction, high: Fraction) -> Fraction | None:
    """The middle one of the multiples of `step` strictly between two points."""
    first, last = low // step + 1, -(-high // step) - 1
    return (first + last) // 2 * step if first <= last else None


def quantile(variable: RandomVariable, probability: Fraction, goal: Goal) -> Value:
    """The smallest x with P(X ≤ x) ≥ probability, for a probability strictly inside (0, 1)."""
    upper = probability > Fraction(1, 2)
    target = 1 - probability if upper else probability

    def excess(point: Fraction, bits: int) -> arb:
        """Has the sign of P(X ≤ x) − p, and is near linear in a light tail."""
        value = variable.enclose("sf" if upper else "cdf", point, goal.with_bits(bits))
        if isinstance(value, Fraction) and value in (0, target):
            logarithm = arb(0 if value else -_FAR)
        else:
            logarithm = (ball(value) / ball(target)).log()
        return -logarithm if upper else logarithm

    def shortfall_before(point: Fraction, bits: int) -> arb:
        """p − P(X < x)."""
        value = variable.enclose("sf" if upper else "cdf", point, goal.with_bits(bits))
        mass = variable.enclose("pmf", point, goal.aside(bits))
        terms = [value, mass, -target] if upper else [-value, mass, target]
        return ball(sum(terms if all(type(t) is Fraction for t in terms) else map(ball, terms)))

    def reached(point: Fraction) -> bool:
        return _not_negative(signed_value(excess, point, 50))

    low, end = variable.support
    if reached(low):
        return low
    if end is INFINITY:
        low, high = expand_bracket(lambda at, _: arb(reached(at)), low, variable.time_scale, 1)
    else:
        high = end
    while (atom := variable.breakpoint_between(low, high)) is not None:
        low, high = (low, atom) if reached(atom) else (atom, high)
    if variable.enclose("pmf", high, goal.aside(30)) != 0 and _not_negative(
        signed_value(shortfall_before, high, 50)
    ):
        return high
    # A root very near 0 needs a positive lower end before relative accuracy means anything.
    for squarings in range(1, 14):
        if low == 0:
            trial = high / 2**2**squarings
            low, high = (low, trial) if reached(trial) else (trial, high)
    return bracketed_root(excess, low, high, goal.bits)


def _not_negative(value: arb) -> bool:
    if not (value >= 0 or value < 0):
        raise Decline("the probability is too close to the edge of an atom")
    return bool(value >= 0)
