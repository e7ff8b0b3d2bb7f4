"""The wait under random order on arrays: Le Gall's integral for all points s at once.

It runs along w = w*·(1 − exp(−u)), since Ψ vanishes like a complex power at the busy period's w*.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from derivations.queues import ros
from derivations.queues.fcfs import w
from derivations.symbols import lam, rho, s
from numerics.arrays.arithmetic import DOUBLES, Array, Reals
from numerics.arrays.line import Request
from numerics.arrays.panels import Panels, adaptively
from numerics.arrays.spectrum import UninterruptedSpectrum

_POINTS_AT_ONCE = 256
_FIRST_EDGES = np.array([0, 1 / 8, 1, 3, 7, 14])
_ORDER = 16


class RandomOrderSpectrum(UninterruptedSpectrum):
    def waiting(self, request: Request) -> tuple[Array, Reals]:
        points, edges, parts = request.points, _FIRST_EDGES, []
        ends = self.kendall_root(points) - points
        # Farther out, the distance from w* is lost in the rounding, or no longer counts.
        stop = min(
            math.log(max(abs(ends).min() * self.idle / self.rate / 3e-15, 3)),
            -math.log(request.allowed.min()) / 1.5,
        )
        steep = 8.0 ** np.arange(math.ceil(math.log(8 * self.idle, 8)), -1)  # Ψ ≥ exp(−u/(1 − ρ))
        edges = np.unique(np.r_[steep, edges[edges < stop - 1], stop])
        for first in range(0, len(points), _POINTS_AT_ONCE):
            here, there, allowed = (
                v[first:][:_POINTS_AT_ONCE] for v in (points, ends, request.allowed)
            )
            allowed = np.maximum(allowed, 1e-15 * self.rate / abs(here))
            *found, edges = adaptively(partial(self._integral, here, there), edges, allowed)
            parts.append(found)
        values, errors = map(np.concatenate, zip(*parts, strict=True))
        return values, errors

    def _integral(self, points: Array, ends: Array, edges: Reals) -> tuple[Array, Reals]:
        panels = Panels(edges, DOUBLES, _ORDER)
        times = panels.nodes.copy()
        times[:, 0] = times[:, 1]  # the edges have no weight, and w = 0 is a 0/0
        places = ends[:, None, None] * -np.expm1(-times)
        steps = ends[:, None, None] * (np.exp(-times) * panels.weights)
        shifted = self.service(points[:, None, None] + places)
        falls = steps / DOUBLES.compiled(ros.excess(), w, ros.shifted, lam)(
            places, shifted, self.rate
        )
        weight = DOUBLES.compiled(ros.weight(), w, ros.unshifted, lam)
        terms = (
            steps * np.exp(-panels.running(falls)) * weight(places, self.service(places), self.rate)
        )
        lst = DOUBLES.compiled(ros.waiting_from_integral(), ros.integral, s, rho, lam)
        later = abs(terms).sum(2)[:, ::-1].cumsum(1)[:, ::-1]
        errors = panels.roughness(terms) + panels.roughness(falls) * later
        errors[:, -1] += abs(terms[:, -1, -1]) / panels.weights[-1, -1]  # what lies beyond
        values = lst(terms.sum((1, 2)), points, 1 - self.idle, self.rate)
        return values, errors * self.idle / abs(points)[:, None]
