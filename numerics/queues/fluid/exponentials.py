"""Sums of exponentials, from rational transforms whose poles are all real and simple.

Laguerre's method finds the poles from the right, one at a time, and Heaviside's expansion
gives the weights top(pole)/bottom′(pole). Poles too close for the precision raise `Unresolved`.
flint's own root finder does not use that the roots are real, and is 50 times slower at degree 100.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from flint import arb, arb_poly, ctx

from numerics.precision import accuracy_bits, ball
from numerics.queues.fluid.arithmetic import StrictHeadroom
from numerics.routes import Decline


class Unresolved(Exception):
    """The working precision is too low to tell the roots apart."""


def _laguerre(polynomial: arb_poly, point: arb) -> arb:
    """The largest root, from a point on its right, from which the steps fall monotonically."""
    degree, slope = polynomial.degree(), polynomial.derivative()
    bend, close = slope.derivative(), arb(2) ** (-ctx.prec // 3)
    for _ in range(200):
        value = polynomial(point)
        if value.contains(0):
            return point
        first = (slope(point) / value).mid()
        spread = (degree - 1) * ((degree - 1) * first * first - degree * bend(point) / value)
        root = abs(spread.mid()).sqrt()
        step = degree / (first + root if first > 0 else first - root)
        point = (point - step).mid()
        if abs(step) < close * abs(point):
            return point
    raise Unresolved


def negative_roots(polynomial: arb_poly) -> list[arb]:
    """Enclosures of all roots, largest first, of a polynomial with simple negative roots.

    Each is confirmed by a change of sign, and there are as many as the degree.
    """
    rest, point = arb_poly([c.mid() for c in polynomial.coeffs()]), arb(0)
    slope, roots, edge = polynomial.derivative(), [], arb(0)
    for _ in range(polynomial.degree()):
        point = _laguerre(rest, point)
        rest = arb_poly([c.mid() for c in (rest // arb_poly([-point, 1])).coeffs()])
        steepness = slope(point)
        centre = (point - polynomial(point).mid() / steepness.mid()).mid()
        radius = (8 * polynomial(centre) / steepness).abs_upper() + abs(centre) / 2 ** (
            ctx.prec - 4
        )
        low, high = (centre - radius).mid(), (centre + radius).mid()
        if not (high < edge and polynomial(low) * polynomial(high) < 0):
            raise Unresolved
        roots.append(low.union(high))
        edge = low
    return roots


class Exponentials(NamedTuple):
    """Σ weight·exp(pole·x). The first pole is the largest.

    `by_state` may split each weight over the states of the chain.
    """

    poles: list[arb]
    weights: list[arb]
    by_state: Sequence[list[arb]] = ()

    @classmethod
    def inverse_of(cls, top: arb_poly, bottom: arb_poly) -> Exponentials:
        poles, slope = negative_roots(bottom), bottom.derivative()
        return cls(poles, [top(pole) / slope(pole) for pole in poles])

    def weakest(self) -> arb:
        """The least accurate of the poles, the sum of the weights, and the first weight."""
        return min((*self.poles, self.weights[0], sum(self.weights)), key=accuracy_bits)

    def measure(self, name: str, at: Fraction) -> arb:
        """Takes the sum for P(X > x). For `cdf` it gives P(0 < X ≤ x)."""
        x, terms = ball(at), zip(self.poles, self.weights, strict=True)
        if name == "sf":
            return sum(weight * (pole * x).exp() for pole, weight in terms)
        if name == "cdf":
            return -sum(weight * (pole * x).expm1() for pole, weight in terms)
        return -sum(weight * pole * (pole * x).exp() for pole, weight in terms)


class Expansion:
    """Keeps the most accurate sum so far; `build` runs at the working precision."""

    def __init__(self, build: Callable[[], Exponentials], loss: int, most_bits: int) -> None:
        self._build, self._headroom, self._most_bits = build, StrictHeadroom(loss + 30), most_bits
        self._best: tuple[float, Exponentials] = (0, Exponentials([], []))

    def to(self, bits: int) -> Exponentials:
        if self._best[0] < bits:
            self._headroom.run(self._attempt, bits)
        return self._best[1]

    def _attempt(self) -> arb:
        if ctx.prec > self._most_bits:
            raise Decline("too many poles for this many digits")
        try:
            found = self._build()
        except Unresolved:
            return arb.nan()
        weakest = found.weakest()
        if accuracy_bits(weakest) > self._best[0]:
            self._best = accuracy_bits(weakest), found
        return weakest
