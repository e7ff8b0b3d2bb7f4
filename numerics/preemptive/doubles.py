"""The transforms that are integrals over sizes, in double precision and for any density.

Ball arithmetic takes from a tenth of a second to many seconds for one such value, and an inversion
needs hundreds. Here each takes milliseconds, which yields tails to about six digits. Kendall's
equation is solved at every node of one path, with the work's transform summed over the nodes
before it. Two rules of different order give the error. Times are in units of `unit`.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp
from flint import acb, arb
from numpy.polynomial import legendre

from derivations.preemptive import transforms
from derivations.preemptive.transforms import busy, larger, residence, same, sigma
from derivations.symbols import lam, s, tau
from numerics.precision import INFINITY, ball, widened, working_precision
from numerics.preemptive.given_size import GivenSize, Sojourn
from numerics.preemptive.path import path_slope
from numerics.routes import Decline

_ORDERS = (17, 21)
_CHECK_EVERY = 6  # values on one grid have errors of one size
_MOST_PANELS = 90
_ROUNDING = 2e-15
_NEGLIGIBLE = 42  # the e-folds after which the integrand over an endless range is dropped
_TOO_FINE = "the integral over sizes needs too many nodes"


@cache
def _rule(order: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Gauss's nodes and weights on [0, 1], and the weights of the integral up to each node."""
    nodes, weights = legendre.leggauss(order)
    primitives = legendre.legval(nodes, legendre.legint(np.eye(order), lbnd=-1)).T
    running = primitives @ np.linalg.inv(legendre.legvander(nodes, order - 1))
    return (nodes + 1) / 2, weights / 2, running / 2


@cache
def _conditional_lst(discipline: str) -> Any:
    arguments = [s, sigma, tau, busy, larger, same, residence, lam]
    return sp.lambdify(arguments, transforms.conditional_lst(discipline), "numpy", cse=True)


@dataclass(frozen=True)
class _Grid:
    """Each array has a row per panel. `steps` is dy/du, for u from 0 to 1 on the panel."""

    sizes: np.ndarray
    steps: np.ndarray
    density: np.ndarray
    above: np.ndarray  # P(B > y), where the discipline needs it
    held: np.ndarray  # E min(B, y), likewise
    end: complex
    beyond: complex  # P(B > end)


class Doubles:
    def __init__(self, sojourn: Sojourn) -> None:
        self._sojourn, sizes = sojourn, sojourn.sizes
        self._given = sojourn if isinstance(sojourn, GivenSize) else None
        self._high = min(sojourn.delay, sizes.high) if self._given else sizes.high
        self._unit = min(sizes.mean, self._high)
        scaled = (sojourn.rate * self._unit, sizes.fastest_rate * self._unit)
        if not all(value < 1e100 for value in scaled) or scaled[0] < 1e-100:
            raise Decline("the parameters are too extreme for double precision")
        self._rate, self._fastest = map(float, scaled)
        self._grids: dict[tuple[Any, ...], _Grid] = {}
        self._checks: dict[tuple[float, ...], tuple[int, Any]] = {}

    def _scaled(self, time: Fraction) -> float:
        return float(time / self._unit)

    def _cuts(self, length: float, speed: float, decay: float, is_first: bool) -> list[float]:
        """Distances from an end of the path: short steps, until exp(−sy) has died down."""
        sizes, cuts = self._sojourn.sizes, [0.0]
        rough = is_first and sizes.is_rough_at_zero
        first = (0.5 if rough else 2.5) / (speed + self._fastest * is_first)
        low, spread = self._scaled(sizes.low), self._scaled(sizes.spread)
        while cuts[-1] < length:
            done = cuts[-1]
            width = max(first, done if rough or is_first else 1.5 * done)
            if done * decay < 30:
                width = min(width, 5 * (1 + done * decay / 4) / speed)
            if spread < 0.7 * self._scaled(sizes.mean) and low == 0 and sizes.high is INFINITY:
                in_bulk = not is_first or done < self._scaled(sizes.mean) + 10 * spread
                width = min(width, 2 * spread) if in_bulk else width
            cuts.append(length if done + 1.2 * width > length else done + width)
            if len(cuts) > _MOST_PANELS:
                raise Decline(_TOO_FINE)
        return cuts

    def _grid(self, order: int, slope: float, speed: float, damping: float) -> _Grid:
        sizes, nodes = self._sojourn.sizes, _rule(order)[0]
        low, direction = self._scaled(sizes.low), complex(1, slope)
        decay = damping + abs(slope) * speed / 2
        if self._high is INFINITY:
            length = (_NEGLIGIBLE + 2 * float(sizes.mean / sizes.spread) ** 2) / damping
            corners = [low + direction * cut for cut in self._cuts(length, speed, decay, True)]
        else:
            high = self._scaled(self._high)
            rising, falling = (
                self._cuts((high - low) / 2, speed, decay, end) for end in (True, False)
            )
            corners = [low + direction * cut for cut in rising]
            corners += [high - direction.conjugate() * cut for cut in falling[-2::-1]]
        points = [a + (b - a) * nodes for a, b in pairwise(corners)]
        steps = [np.full(order, b - a) for a, b in pairwise(corners)]
        if sizes.is_rough_at_zero:  # y = u^power makes the fractional power smooth
            power, halves = sizes.smoothing_power, (nodes / 2, (1 + nodes) / 2)
            points[:1] = [corners[1] * u**power for u in halves]
            steps[:1] = [corners[1] * power * u ** (power - 1) / 2 for u in halves]
        return self._with_law(np.array(points), np.array(steps), corners[-1])

    def _with_law(self, points: np.ndarray, steps: np.ndarray, end: complex) -> _Grid:
        sizes, count = self._sojourn.sizes, 1 if self._given else 3

        def values(point: complex) -> list[Any]:
            y, unit = acb(point) * ball(self._unit), ball(self._unit)
            found = [sizes.density(y.mid()) * unit]
            if count > 1:
                above = sizes.tail(y.mid())
                found += [above, (sizes.moment_below(1, y.mid()) + y * above) / unit]
            return found

        table = np.zeros((3, points.size), complex)
        for index, point in enumerate(points.flat):
            for bits in (100, 250, 1000):
                with working_precision(bits):
                    found = values(complex(point))
                if all(value.rel_accuracy_bits() > 54 for value in found):
                    break
            table[:count, index] = [complex(value.mid()) for value in found]
        density, above, held = table.reshape(3, *points.shape)
        with working_precision(250):
            endless = self._high is INFINITY
            beyond = (
                complex(sizes.tail((acb(end) * ball(self._unit)).mid()).mid()) if endless else 0
            )
        return _Grid(points, steps, density, above, held, end, beyond)

    def _delays(self, grid: _Grid, at: complex) -> tuple[np.ndarray, complex, float]:
        """σ − s at each node and at the end, and the most that Kendall's map magnifies errors."""
        _, weights, running = _rule(grid.sizes.shape[1])
        masses = self._rate * grid.density * grid.steps
        before = (masses * weights).ravel()
        is_capped = self._sojourn.rule == "capped"
        found, last, worst = np.zeros_like(grid.sizes), 0j, 1.0
        for index in range(len(masses) + bool(self._given)):
            count = index * len(weights)
            if index < len(masses):
                y = grid.sizes[: index + 1].ravel()
                rows = np.hstack(
                    [np.tile(before[:count], (len(weights), 1)), running * masses[index]]
                )
            else:
                y, rows = grid.sizes.ravel(), before[None, :]
            delay = np.full(len(rows), last)
            for _ in range(60):
                exponents = -(at + delay)
                short = np.expm1(exponents[:, None] * y) * rows
                value, slope = -short.sum(axis=1), (short + rows) @ y
                if is_capped:
                    cut, rate = grid.sizes[index], self._rate * grid.above[index]
                    value -= rate * np.expm1(exponents * cut)
                    slope += rate * cut * np.exp(exponents * cut)
                step = (value - delay) / (1 - slope)
                delay = delay + step
                if not np.abs(step).max() > 3e-8 * np.abs((1 - slope) * delay).max():
                    break
            if not (np.abs(slope).max() < 1 and np.abs(step).max() <= 1e-7 * np.abs(delay).max()):
                raise Decline("the root left its branch on the path over sizes")
            last, worst = complex(delay[-1]), max(worst, 1 / np.abs(1 - slope).min())
            if index < len(masses):
                found[index] = delay
        return found, last, worst

    def _sums(self, grid: _Grid, at: complex) -> tuple[np.ndarray, np.ndarray]:
        """Given the size, ∫(σ − s) dy and the last σ − s; otherwise 1 − LST. And their rounding."""
        _, weights, running = _rule(grid.sizes.shape[1])
        delays, last, worst = self._delays(grid, at)
        pieces = (delays * grid.steps) @ weights
        if self._given:
            sizes = np.array([np.abs(pieces).sum(), abs(last)])
            return np.array([pieces.sum(), last]), _ROUNDING * worst * sizes
        overtaken = (np.cumsum(pieces) - pieces)[:, None] + (delays * grid.steps) @ running.T
        lst = _conditional_lst(self._sojourn.discipline)(
            at, at + delays, grid.sizes, self._rate * grid.held, grid.above, 0.0,
            at * grid.sizes + overtaken, self._rate,
        )  # fmt: skip
        masses = grid.density * grid.steps * weights
        # 1 − exp(−στ) cancels in the formula where στ is small.
        noise = np.abs(masses * lst).sum() * worst * (1 + self._rate / abs(at)) + 1
        return np.array([(masses * (1 - lst)).sum() + grid.beyond]), np.array([_ROUNDING * noise])

    def _on_grid(self, order: int, key: tuple[float, ...], at: complex) -> tuple[Any, Any]:
        if (order, *key) not in self._grids:
            self._grids[order, *key] = self._grid(order, *key)
        with np.errstate(all="ignore"):
            return self._sums(self._grids[order, *key], at)

    def lst(self, at: acb) -> acb:
        sojourn, sizes = self._sojourn, self._sojourn.sizes
        if not 1e-100 < abs(at) * ball(self._unit) < 1e100:
            raise Decline("x is too extreme for double precision")
        point = complex((at * ball(self._unit)).mid())
        floor = max(point.real, 0) - (point.real < 0) * float(sojourn.twist(20) * self._unit)
        damping = floor + (float(sizes.abscissa * self._unit) if sizes.high is INFINITY else 0)
        if self._high is INFINITY and not damping > 0:
            raise Decline(_TOO_FINE)
        # Rounded, so that many values of s share a grid.
        slope = path_slope(sizes, at, self._high)
        slope = slope and math.copysign(2 ** math.floor(math.log2(abs(slope))), slope)
        speed = 2.0 ** math.ceil(math.log2(abs(point) + self._rate))
        damping = 2.0 ** math.floor(math.log2(damping)) if damping > 0 else 0.0
        key = slope, speed, damping
        values, errors = self._on_grid(_ORDERS[1], key, point)
        uses, share = self._checks.get(key, (0, 0.0))
        if uses % _CHECK_EVERY == 0:
            change = np.abs(values - self._on_grid(_ORDERS[0], key, point)[0])
            share = np.maximum(share, change / np.maximum(np.abs(values), 1e-300))
        self._checks[key] = uses + 1, share
        errors = errors + share * np.abs(values)
        if not np.isfinite(errors).all():
            raise Decline("the transform could not be evaluated in double precision")
        first, *rest = (
            widened(acb(complex(v)), arb(e)) for v, e in zip(values, errors, strict=True)
        )
        if self._given is None:
            return 1 - first
        root = at + rest[0] / ball(self._unit)
        total = at * ball(sojourn.delay) + self._given.residence(0, root - at, lambda *_: first)
        return sojourn.passage.lst(at, root, *self._given.constants(), total)
