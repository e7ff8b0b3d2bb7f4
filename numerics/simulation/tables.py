"""A law as a fine table of its tail, linear between the points, and its exponential twist."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from numerics.simulation.sampling import Array

POINTS = 1 << 14
VariateDraw = Callable[[np.random.Generator, int], Array]


class Twist(NamedTuple):
    """A law and its residual law, each reweighted by exp(exponent·t), with the normalisers."""

    exponent: float
    mgf: float
    residual_mgf: float
    draw: VariateDraw
    draw_residual: VariateDraw


class Table(NamedTuple):
    points: Array
    tail: Array  # the mass that is left at the last point stays there

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        return np.interp(-rng.random(count), -self.tail, self.points)

    @property
    def middles(self) -> Array:
        return (self.points[1:] + self.points[:-1]) / 2

    @property
    def area(self) -> float:
        return float(np.trapezoid(self.tail, self.points))

    def residual(self, beyond: float = 0.0) -> Table:
        """The law with density proportional to the tail, given the tail's integral past the end."""
        areas = np.diff(self.points) * (self.tail[1:] + self.tail[:-1]) / 2
        integral = _from_the_right(areas) + beyond
        return Table(self.points, integral / integral[0])

    def _log_weights(self, exponent: float) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(-np.diff(self.tail)) + exponent * self.middles

    def twisted(self, exponent: float) -> tuple[Table, float]:
        tail = _from_the_right(np.exp(self._log_weights(exponent)))
        return Table(self.points, tail / tail[0]), float(tail[0])

    def twisted_to_mean(self, mean: float) -> Twist:
        """The twist ν with E[B·exp(νB)] = mean, which must exceed EB."""
        from scipy.optimize import brentq

        log_middles = np.log(self.middles / mean)

        def excess(exponent: float) -> float:
            terms = self._log_weights(exponent) + log_middles
            return float(terms.max() + math.log(np.exp(terms - terms.max()).sum()))

        high = 1 / self.points[-1]
        while excess(high) < 0:
            high *= 2
        exponent = brentq(excess, 0, high, xtol=high * 1e-9) if excess(0) < 0 else 0.0
        law, mgf = self.twisted(exponent)
        residual, residual_mgf = self.residual().twisted(exponent)
        return Twist(exponent, mgf, residual_mgf, law.draw, residual.draw)


def tabulate(
    tail: Callable[[Array], Array], mean: float, end: float, breakpoints: Iterable[float]
) -> Table:
    """Points on (0, end), evenly and geometrically spaced, and on both sides of each breakpoint."""
    inner = np.array([point for point in breakpoints if point <= end])
    scale = min(mean, end)
    parts = [
        np.linspace(0, end, POINTS + 1),
        np.geomspace(scale * 1e-14, scale * 1e-3, POINTS // 8),
        np.geomspace(scale * 1e-3, end, POINTS, endpoint=False),
        inner,
        inner * (1 - 1e-14),
    ]
    points = np.unique(np.concatenate(parts))
    values = np.concatenate([[1.0], tail(points[1:])])
    return Table(points, np.minimum.accumulate(np.clip(values, 0, 1)))


def _from_the_right(masses: Array) -> Array:
    """Sums from the far end, which keep their relative accuracy deep in the tail."""
    return np.concatenate([np.cumsum(masses[::-1])[::-1], [0.0]])
