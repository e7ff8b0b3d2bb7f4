"""95% intervals from the errors of independent batches."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from numerics.simulation.sampling import Array

FEWEST_EFFECTIVE = 10  # with fewer effective samples there is no interval
ENOUGH_EFFECTIVE = 30  # with fewer, a narrow interval is no reason to stop
_NORMAL = 1.959963984540054


class Interval(NamedTuple):
    value: float
    low: float
    high: float
    effective: float

    @property
    def relative_error(self) -> float:
        width = max(self.high - self.value, self.value - self.low)
        return width / abs(self.value) if self.value else math.inf if width else 0.0


def interval(value: float, errors: Array) -> Interval:
    """`errors` are independent, have mean 0, and add up to the error of `value`.

    The effective samples are the reciprocal square of Lyapunov's ratio, which governs how far the
    sum is from normal: k equal hits among misses count as k. Rare events and long cycles make the
    errors skew, which the interval allows for by Hall's cubic transformation.
    """
    largest = float(np.abs(errors).max())
    if not (math.isfinite(value) and 0 < largest < math.inf):
        return Interval(value, -math.inf, math.inf, 0.0)
    scaled = errors / largest
    square = float(scaled @ scaled)
    effective = square**3 / float(np.abs(scaled) @ scaled**2) ** 2
    if effective < FEWEST_EFFECTIVE:
        return Interval(value, -math.inf, math.inf, effective)
    bend = float(scaled @ scaled**2) / square**1.5 / 6
    student = _NORMAL + (_NORMAL**3 + _NORMAL) / (4 * effective)

    def end(quantile: float) -> float:
        root = math.cbrt(1 + 6 * bend * (quantile - bend))
        return value - largest * math.sqrt(square) * 3 * (quantile - bend) / (root**2 + root + 1)

    return Interval(value, end(student), end(-student), effective)
