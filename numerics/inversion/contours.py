"""Quadrature rules for Laplace inversion that serve a whole range of times at once.

A rule lists the nodes in the upper half-plane with two sets of weights. The result of the
coarse set, against that of the fine one, gives the estimate of the error.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from flint import acb, arb

from numerics.precision import LOG_2, Ball, widened

# The sector that the singularities may fill ends at this angle, in units of π.
SECTOR = 0.95


class Node(NamedTuple):
    """f(t) is the sum of weight·F(point)·exp(point·t) over the nodes and their mirror images."""

    point: acb
    fine: acb
    coarse: acb


def with_error(fine: Ball, coarse: Ball, gain: arb) -> Ball:
    return widened(fine, abs(fine.mid() - coarse.mid()) * gain)


@dataclass(frozen=True)
class BentContour:
    """A contour after Talbot (1979): up to `height` right of `edge`, then left at `turn`·π.

    It is the trapezoidal rule in u for c + iu + ℓ·(exp(iφ + (u − H)/ℓ) + its mirror image). The
    integrand must be analytic for `width` on either side of the upright part, and for
    `spread`·π on either side of the rays. The error is about exp(edge·t − depth) for t ≤ `longest`.
    """

    edge: float
    height: float
    width: float
    longest: float
    depth: float
    turn: float = 0.73
    spread: float = 0.22

    @cached_property
    def _bend(self) -> float:
        return self.width / (math.pi * self.spread)

    @cached_property
    def _clearance(self) -> float:
        """Keeps the strip right of `edge` up to `height`, although the bend starts below it."""
        return self.width + self._bend * (1 + math.exp(-2 * self.height / self._bend)) / math.e

    @cached_property
    def _decay(self) -> float:
        return 1.08 * self.depth + 6 + (self._clearance + self.width) * self.longest

    @property
    def rise(self) -> float:
        """The logarithm of what the terms on the contour itself exceed exp(edge·t) by."""
        return 4 + self._clearance * self.longest

    @cached_property
    def _step(self) -> float:
        return 2 * math.pi * self.width / self._decay

    @property
    def bits(self) -> int:
        return int(self._decay / LOG_2) + 20

    @property
    def gain(self) -> arb:
        """Halving the step gains exp(−decay/2); a tenth of that is held back."""
        return arb(-0.45 * self._decay).exp()

    def count(self, shortest: float) -> int:
        """The number of nodes after which exp(point·t) is negligible for t ≥ shortest."""
        left = (self.depth + 12) / shortest + self._clearance + max(self.edge, 0)
        folds = math.log(1 + left / (self._bend * -math.cos(math.pi * self.turn)))
        return math.ceil((self.height + self._bend * (1 + folds)) / self._step) + 1

    def nodes(self, start: int, stop: int) -> list[Node]:
        step, bend = arb(self._step), arb(self._bend)
        centre, top = arb(self.edge) + self._clearance, arb(self.height + self._bend)
        direction = acb(self.turn).exp_pi_i()
        mirror, scale = direction.conjugate() * (-2 * top / bend).exp(), step / acb(0, 2 * arb.pi())
        found = []
        for index in range(start, stop):
            rise = step * index
            growth = ((rise - top) / bend).exp()
            upper, lower = direction * growth, mirror / growth
            weight = (upper - lower + acb(0, 1)) * scale / (1 if index else 2)
            point = acb(centre, rise) + bend * (upper + lower)
            found.append(Node(point, weight, acb(0) if index % 2 else 2 * weight))
        return found

    def inverse(self, terms: Iterable[tuple[acb, acb]], time: arb, density: bool) -> arb:
        """The cdf or the density, from each node's point and its fine weight times the LST."""
        halves = [acb(0), acb(0)]
        for index, (point, weighted) in enumerate(terms):
            term = weighted * (point * time).exp()
            halves[index % 2] += term if density else term / point
        even, odd = (2 * half.real for half in halves)
        return with_error(even + odd, 2 * even, self.gain)


@dataclass(frozen=True)
class WindowedLine:
    """The trapezoidal rule on a vertical line, faded out by an erfc window above `flat`.

    The window averages f over `reach` on either side of t. So within that distance, f must have
    nothing left at frequencies above `flat`. No test on the sum can notice an atom left out.
    The error is about exp(edge·t − depth) for t ≤ `longest`, if |f(t)| stays below exp(edge·t).
    """

    edge: float
    flat: float
    reach: float
    longest: float
    depth: float
    period: float = 2.0  # in units of `longest`; a longer one costs nodes, and saves precision

    @cached_property
    def _lift(self) -> float:
        return (self.depth + 3) / (self.period * self.longest)

    @cached_property
    def _decay(self) -> float:
        return self.depth + 3 + self._lift * self.longest

    @cached_property
    def _blur(self) -> float:
        return 2 * math.sqrt(self.depth + 3 + self._lift * self.reach) / self.reach

    @cached_property
    def _centres(self) -> tuple[float, float]:
        coarse = self.flat + self._blur * math.sqrt(self._decay)
        return coarse + self.flat / 2 + self._blur, coarse

    @property
    def bits(self) -> int:
        return int(self._decay / LOG_2) + 20

    @property
    def gain(self) -> arb:
        return arb(4)

    @property
    def step(self) -> float:
        return 2 * math.pi / (self.period * self.longest)

    def count(self, shortest: float = 0.0) -> int:
        return math.ceil((self._centres[0] + self._blur * math.sqrt(self._decay)) / self.step) + 1

    def nodes(self, start: int, stop: int) -> list[Node]:
        step, level = arb(self.step), arb(self.edge) + self._lift
        found = []
        for index in range(start, stop):
            rise = step * index
            weight = step / (4 * arb.pi() * (1 if index else 2))
            fine, coarse = (acb(weight * ((rise - at) / self._blur).erfc()) for at in self._centres)
            found.append(Node(acb(level, rise), fine, coarse))
        return found

    def sums(
        self, measure: str, time: arb, lsts: Callable[[list[acb]], list[acb]]
    ) -> tuple[acb, acb]:
        """The fine and the coarse sum over the upper half of the line. `lsts` takes all of it."""
        nodes = self.nodes(0, self.count())
        points = [node.point.mid() for node in nodes]
        pairs = list(
            zip(nodes, distribution_terms(measure, time, points, lsts(points)), strict=True)
        )
        fine = sum((node.fine * term for node, term in pairs), acb(0))
        return fine, sum((node.coarse * term for node, term in pairs), acb(0))


def distribution_terms(measure: str, time: arb, points: list[acb], lsts: list[acb]) -> list[acb]:
    """The transform of the sf, the cdf or the pdf, times exp(s·x)."""
    terms = []
    for point, value in zip(points, lsts, strict=True):
        if measure != "pdf":
            value = (value if measure == "cdf" else 1 - value) / point
        terms.append(value * (point * time).exp())
    return terms


def rounded_up(value: float, unit: float, ratio: float = 1.3) -> float:
    """The next of 0, unit, unit·ratio, ..., so that nearby requests share a rule."""
    if value <= 0:
        return 0.0
    return float(unit * ratio ** max(0, math.ceil(math.log(value / unit, ratio) - 1e-9)))


def shared_edge(edge: float, longest: float, depth: float) -> float:
    """A little right of `edge`, on a grid whose step costs the factor exp(depth/8)."""
    unit = depth / 8 / longest
    return math.ceil(edge / unit) * unit
