"""Sums of exponentials, from rational transforms whose poles are all real and simple.

flint's own root finder does not use that the roots are real, and is 50 times slower at degree 100.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from flint import arb, arb_poly, ctx

from numerics.precision import accuracy_bits, ball, working_precision
from numerics.queues.fluid.arithmetic import MOST_BITS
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

    def accuracy(self) -> float:
        """In bits: of each pole, and of the weights as a whole and the first by itself."""
        parts = (*self.poles, self.weights[0], sum(self.weights))
        return min(map(accuracy_bits, parts))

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
        self._build, self._loss, self._most_bits = build, loss, min(most_bits, MOST_BITS)
        self._best: tuple[float, Exponentials] = (0, Exponentials([], []))

    @property
    def bits(self) -> int:
        return int(min(self._best[0], MOST_BITS))

    def to(self, bits: int) -> Exponentials:
        while self._best[0] < bits:
            precision = bits + 40 + self._loss
            if precision > self._most_bits:
                raise Decline("too many poles for this many digits")
            try:
                with working_precision(precision):
                    found = self._build()
                    reached = found.accuracy()
            except Unresolved:
                reached = 0
            if reached > self._best[0]:
                self._best = (reached, found)
            if reached < bits:
                self._loss = int(precision - reached) + 20 if reached else precision * 3 // 2
        return self._best[1]
