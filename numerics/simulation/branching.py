"""M/G/1-PS for a job of a given size, as a branching process, with importance sampling.

Measure time by the service that the tagged job has attained. Each job present then begets new
ones at the arrival rate, and lives for its own size. The sojourn time is the sum of all lives up
to the tagged job's size. The jobs found are geometric in number, and have residual sizes.

For rare events, births and lives are reweighted cell by cell, close to the exponential twist of
that sum. The likelihood ratio is that of the weights in use, so coarse cells cost only variance.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from numerics.simulation.branching_kernel import grow_families
from numerics.simulation.sampling import LONGEST_RUN, TIE, Array, Block, Sampler, Stream, too_long
from numerics.simulation.tables import tabulate
from numerics.simulation.variates import Variate

_STEEPEST = 600.0  # the largest log weight, so that weights stay finite
_COST = 2  # of a step here, in events of a plain queue


class Tilt(NamedTuple):
    """`gain[j]` is the log weight of living through the last j cells; `slope[j]` is its step."""

    exponent: float
    gain: Array
    slope: Array
    found_mgf: float


class Families:
    """Inside, the unit of time is the cell: a power of 2 of them make up the tagged job's size."""

    def __init__(
        self, variable: str, rate: float, service: Variate, size: float, rng: np.random.Generator
    ) -> None:
        self.variable, self.rng = variable, rng
        means = size / service.mean
        self.cells = 128 if means <= 8 else 512 if means <= 256 else 1024
        self.unit = size / self.cells
        # Cells much longer than a life would give weights that do more harm than good.
        self.can_twist = service.has_deep_tail and means <= self.cells
        self.rate, self.load = rate * self.unit, rate * service.mean
        if rate * size > LONGEST_RUN:
            raise too_long()
        table = tabulate(service.tail, service.mean, size, service.breakpoints)
        residual = table.residual(_area_beyond(service, size, table.area))
        self.points = table.points / self.unit
        self.starts = np.searchsorted(self.points, np.arange(self.cells + 1) * (1 - 1e-15))
        self.drops = -np.array([table.tail, residual.tail])
        self.masses = np.diff(self.drops[:, self.starts], append=0.0)
        self.stream = Stream(rng.standard_exponential, rng.random, rng.random)

    def tilt(self, exponent: float) -> Tilt | None:
        """Weights for exp(exponent·total), from the last cell back; None if they blow up."""
        gain, slope = np.zeros(self.cells + 1), np.zeros(self.cells)
        outlives = -self.drops[0, self.starts]
        step = exponent
        for j in range(self.cells):
            weight = self.masses[0, :j] @ np.exp(gain[j] - gain[j:0:-1])
            weight += outlives[j] * math.exp(gain[j])
            for _ in range(2):  # a job is born in the middle of its cell, on average
                step = exponent + self.rate * (weight * math.exp(step / 2) - 1)
                if step > 2 or gain[j] > _STEEPEST:
                    return None
            slope[j], gain[j + 1] = step, gain[j] + step
        return Tilt(exponent, gain, slope, self.masses[1] @ np.exp(self._found_weights(gain)))

    def _found_weights(self, gain: Array) -> Array:
        return gain[-1] - np.append((gain[:0:-1] + gain[-2::-1]) / 2, 0.0)

    @cached_property
    def _ladder(self) -> list[Tilt]:
        """Twists from none up to the strongest, past which jobs found would never run out."""
        low, high = 0.0, 2.0
        for _ in range(44):
            middle = math.sqrt(low * high) if low else high / 16
            tilt = self.tilt(middle)
            fits = tilt and (self.variable != "sojourn" or self.load * tilt.found_mgf <= 1)
            low, high = (middle, high) if fits else (low, middle)
            if high - low < 1e-6 * high:
                break
        shares = [*np.arange(0, 0.7, 0.1), *(1 - 0.3 * 0.7 ** np.arange(20)), 1.0]
        return [tilt for share in shares if (tilt := self.tilt(low * share))]

    def strength_for(self, threshold: float) -> int:
        """The rung of the ladder with the least Chernoff bound on the first family."""
        bounds = [
            (math.log(tilt.found_mgf) if self.variable == "other-delay" else tilt.gain[-1])
            - tilt.exponent * threshold / self.unit
            for tilt in self._ladder
        ]
        return int(np.argmin(bounds))

    def _tables(self, tilt: Tilt) -> tuple[Array, Array, Array]:
        left = np.arange(self.cells)[::-1]
        at_death = tilt.gain[np.maximum(left[:, None] - np.arange(self.cells + 1), 0)]
        newborn = (tilt.gain[left] + tilt.slope[left] / 2)[:, None] - at_death
        log_weights = np.vstack([newborn, self._found_weights(tilt.gain) - np.log(tilt.found_mgf)])
        kinds = [0] * self.cells + [1]
        chances = np.zeros((self.cells + 1, self.cells + 2))
        np.cumsum(self.masses[kinds] * np.exp(log_weights), axis=1, out=chances[:, 1:])
        births = np.append(0.0, np.cumsum(self.rate * chances[:-1, -1]))
        return births, chances / chances[:, -1:], log_weights

    def _grow(
        self, tables: tuple[Array, ...], found: Array, log_step: float, thresholds: Array
    ) -> tuple[Array, Array, int]:
        totals, log_ratios = np.empty(len(found)), np.empty((len(found), len(thresholds)))
        own = self.variable != "other-delay"
        model = *tables, self.points, self.drops, self.starts, self.rate, own, found, log_step

        def resume(first: int) -> tuple[int, int]:
            pending = np.empty(len(self.stream) + 1)
            return grow_families(
                *model, thresholds, first, *self.stream.arrays, pending, totals, log_ratios
            )

        return totals, log_ratios, _COST * self.stream.feed(len(found), resume)

    @cached_property
    def _untwisted(self) -> tuple[Array, ...]:
        return self._tables(Tilt(0.0, np.zeros(self.cells + 1), np.zeros(self.cells), 1.0))

    def values(self, runs: int) -> Block:
        """Independent draws of the variable itself."""
        found = np.full(runs, int(self.variable == "other-delay"))
        if self.variable == "sojourn":
            found = self.rng.geometric(1 - self.load, runs) - 1
        totals, _, work = self._grow(self._untwisted, found, 0.0, np.empty(0))
        return Block(totals * self.unit, None, work)

    def scorer(self, strength: int, thresholds: Array) -> Sampler:
        """Scores for exceeding each of the rising thresholds.

        For the sojourn time, jobs found are added until the sum is past the threshold, and the
        score has the chance of finding at least that many. This bounds the relative error.
        """
        tables = self._tables(self._ladder[strength])
        most = {"sojourn": LONGEST_RUN, "own-delay": 0, "other-delay": 1}[self.variable]
        log_step = math.log(self.load) if self.variable == "sojourn" else 0.0
        levels = thresholds * (1 + TIE) / self.unit

        def scores(runs: int) -> Block:
            _, log_ratios, work = self._grow(tables, np.full(runs, most), log_step, levels)
            return Block(np.exp(log_ratios), None, work)

        return scores


def _area_beyond(service: Variate, size: float, area_below: float) -> float:
    """E(B − size)⁺. When that is small, the difference from the mean would be all error."""
    if area_below < 0.9 * service.mean:
        return service.mean - area_below
    if size >= service.largest:
        return 0.0
    points = size + np.append(0, np.geomspace(1e-9 * service.mean, 1e150, 1 << 18))
    jumps = np.array([point for point in service.breakpoints if point > size])
    points = np.unique(np.concatenate([points, jumps, jumps * (1 - 1e-14)]))
    with np.errstate(over="ignore"):
        return float(np.trapezoid(service.tail(points), points))
