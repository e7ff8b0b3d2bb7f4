"""Running sums for each measure.

Regeneration cycles are dealt out in turn to a fixed number of batches. Observations in one cycle
are correlated, but the batches are independent, and each estimate is a ratio of their sums.
"""

from __future__ import annotations

import math

import numpy as np

from numerics.simulation.intervals import FEWEST_EFFECTIVE, Interval, interval
from numerics.simulation.sampling import TIE, Array

BATCHES = 1024
_ROUNDING = 1e-11  # a relative spread below this is rounding, not chance


class Tally:
    """Averages one function of the observations for each of the rising `points`."""

    most_runs = math.inf

    def __init__(self, measure: str, points: Array) -> None:
        self.measure, self.points = measure, points
        self.runs = 0
        self.counts = np.zeros(BATCHES)
        self.sums = np.zeros((len(points), BATCHES))

    @property
    def cost(self) -> float:
        """The work per observation, in events."""
        return len(self.points) / 4

    def add(self, values: Array, cycles: Array | None) -> None:
        count = len(values)
        if cycles is None:
            cycles = np.arange(self.runs, self.runs + count)
        batches = cycles & (BATCHES - 1)
        self.runs += count
        self.counts += np.bincount(batches, minlength=BATCHES)
        if count:
            with np.errstate(over="ignore", invalid="ignore"):
                self._accumulate(values, batches)

    def _accumulate(self, values: Array, batches: Array) -> None:
        for row, point in enumerate(self.points):
            if values.ndim == 2:
                terms = values[:, row]
            elif self.measure in ("lst", "mgf"):
                terms = np.exp(values * (point if self.measure == "mgf" else -point))
            else:
                terms = values**point
            self.sums[row] += np.bincount(batches, terms, BATCHES)

    def _mean(self, sums: Array) -> tuple[float, Array]:
        """A mean, and each batch's part in its error."""
        with np.errstate(over="ignore", invalid="ignore"):
            mean = float(sums.sum() / self.runs)
            errors = sums - mean * self.counts
            return mean, np.where(np.abs(errors) < _ROUNDING * np.abs(sums), 0, errors / self.runs)

    def intervals(self) -> list[Interval]:
        return [interval(*self._mean(sums)) for sums in self.sums]

    def on_atom(self, row: int) -> bool:
        return False


class Distribution(Tally):
    """sf, cdf and pmf, at any number of points for one search per observation."""

    def __init__(self, measure: str, points: Array) -> None:
        super().__init__(measure, points)
        self.edges = np.unique([points * (1 - TIE), points * (1 + TIE), np.nextafter(points, -1)])
        self.histogram = np.zeros((len(self.edges) + 1, BATCHES))
        self.at_most = np.searchsorted(self.edges, points * (1 + TIE))
        lower = np.minimum(points * (1 - TIE), np.nextafter(points, -1))
        self.below = np.searchsorted(self.edges, lower)

    @property
    def cost(self) -> float:
        return math.log2(len(self.edges)) / 4

    def _accumulate(self, values: Array, batches: Array) -> None:
        cells = np.searchsorted(self.edges, values) * BATCHES + batches
        self.histogram += np.bincount(cells, minlength=self.histogram.size).reshape(-1, BATCHES)

    def intervals(self) -> list[Interval]:
        running = np.cumsum(self.histogram, axis=0)
        self.sums = running[self.at_most]
        if self.measure != "cdf":
            self.sums = (
                self.counts - self.sums if self.measure == "sf" else self.sums - running[self.below]
            )
        return super().intervals()

    def on_atom(self, row: int) -> bool:
        near = self.histogram[self.below[row] + 1 : self.at_most[row] + 1].sum()
        return bool(self.points[row] > 0 and near > 10 + 100 * TIE * self.runs)


class Variance(Tally):
    def __init__(self, measure: str, points: Array) -> None:
        super().__init__(measure, np.array([1.0, 2.0]))
        self.centre = math.nan  # near the mean, so that the two moments do not cancel

    def _accumulate(self, values: Array, batches: Array) -> None:
        if math.isnan(self.centre):
            self.centre = float(values.mean())
        super()._accumulate(values - self.centre, batches)

    def intervals(self) -> list[Interval]:
        (first, first_errors), (second, second_errors) = map(self._mean, self.sums)
        if math.sqrt(second) < _ROUNDING * self.centre:
            return [interval(0.0, np.zeros(1))]
        return [interval(second - first * first, second_errors - 2 * first * first_errors)]


class Quantiles(Tally):
    """Woodruff's interval: find one for the cdf at the estimate, and map it back by the sample."""

    most_runs = 10_000_000  # all are kept

    def __init__(self, measure: str, points: Array) -> None:
        super().__init__(measure, points)
        self.values: list[Array] = []
        self.batches: list[Array] = []

    def _accumulate(self, values: Array, batches: Array) -> None:
        self.values.append(values.copy())
        self.batches.append(batches.astype(np.int16))

    def intervals(self) -> list[Interval]:
        ordered = np.sort(np.concatenate(self.values))

        def quantile(level: float) -> float:
            if not 0 < level < 1:
                return math.copysign(math.inf, level - 0.5)
            return float(f"{ordered[math.ceil(level * self.runs) - 1]:.10g}")

        estimates = [quantile(level) for level in self.points]
        shares = Distribution("cdf", np.array(estimates))
        shares.runs, shares.counts = self.runs, self.counts
        for values, batches in zip(self.values, self.batches, strict=True):
            shares._accumulate(values, batches)
        running = np.cumsum(shares.histogram, axis=0)
        found = []
        for row, (level, estimate) in enumerate(zip(self.points, estimates, strict=True)):
            # On an atom the cdf has two values, and the one nearer to the level is what matters.
            sides = [
                interval(*self._mean(running[at[row]])) for at in (shares.at_most, shares.below)
            ]
            usable = [side for side in sides if side.effective >= FEWEST_EFFECTIVE] or sides
            side = min(usable, key=lambda side, level=level: abs(side.value - level))  # type: ignore[misc]
            low, high = level - (side.high - side.value), level + (side.value - side.low)
            found.append(Interval(estimate, quantile(low), quantile(high), side.effective))
        return found


def tally_for(measure: str, points: Array, weighted: bool) -> Tally:
    kinds = {"sf": Distribution, "cdf": Distribution, "pmf": Distribution}
    kind = (kinds | {"variance": Variance, "quantile": Quantiles}).get(measure, Tally)
    return (Tally if weighted else kind)(measure, points)
