"""Laws in double precision: how to draw from them, and their tails."""

from __future__ import annotations

import math
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from derivations import laws
from derivations.errors import InputError, SojournError, UnsupportedError
from numerics.simulation.sampling import Array
from numerics.simulation.tables import Table, Twist, tabulate

NEGLIGIBLE = 1e-290


def as_float(number: Any, what: str) -> float:
    """A parameter, within a range that leaves room for its powers."""
    try:
        value = float(number)
    except OverflowError:
        value = math.inf
    if number != 0 and not 1e-100 <= abs(value) <= 1e100:
        raise InputError(f"simulation needs {what} within 1e±100; rescale time")
    return value


class Variate:
    """A law with a vectorised `tail`. Unless a subclass knows better, draws come from its table."""

    is_exponential = False
    light_tailed = True
    has_deep_tail = True  # whether `tail` keeps its relative accuracy, as twisting needs

    def __init__(self, law: laws.Law) -> None:
        self.law = law
        self.mean = as_float(law.mean, "the mean of a law")
        self.parameters = [as_float(value, "the parameters of a law") for value in law.parameters]
        self.largest = float(law.support[1])
        self.breakpoints = [float(point) for point in law.breakpoints]

    def tail(self, at: Array) -> Array:
        raise NotImplementedError

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        return self.table.draw(rng, count)

    def has_moment(self, order: int) -> bool:
        try:
            return self.light_tailed or self.law.moment(order).is_infinite is not True
        except SojournError:
            return False

    @property
    def end(self) -> float:
        """A point beyond which there is no mass to speak of."""
        if self.largest < math.inf:
            return self.largest
        points = self.mean * np.geomspace(1, 1e40, 600)
        return float(points[self.tail(points) > NEGLIGIBLE].max(initial=self.mean) * 1.2)

    @cached_property
    def table(self) -> Table:
        return self.checked(tabulate(self.tail, self.mean, self.end, self.breakpoints))

    def checked(self, table: Table) -> Table:
        if not abs(table.area / self.mean - 1) < 3e-5:
            raise UnsupportedError(f"{self.law} cannot be tabulated finely enough; use eval")
        return table

    def twisted_to_mean(self, mean: float) -> Twist:
        if self.light_tailed:
            return self.table.twisted_to_mean(mean)
        table = tabulate(self.tail, self.mean, self.end, self.breakpoints)
        residual = table.residual(max(self.mean - table.area, 0.0))
        return Twist(0.0, 1.0, 1.0, self.draw, residual.draw)  # a heavy tail has no twist


class _Exponential(Variate):
    is_exponential = True

    def tail(self, at: Array) -> Array:
        return np.exp(-at / self.mean)

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        return rng.exponential(self.mean, count)

    def twisted_to_mean(self, mean: float) -> Twist:
        stretch = math.sqrt(mean / self.mean)

        def draw(rng: np.random.Generator, count: int) -> Array:
            return rng.exponential(self.mean * stretch, count)

        return Twist((1 - 1 / stretch) / self.mean, stretch, stretch, draw, draw)


class _Gamma(Variate):
    def tail(self, at: Array) -> Array:
        from scipy.special import gammaincc

        return gammaincc(self.parameters[0], self.parameters[1] * at)

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        return rng.gamma(self.parameters[0], 1 / self.parameters[1], count)


class _Deterministic(Variate):
    def tail(self, at: Array) -> Array:
        return (at < self.mean).astype(float)

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        return np.full(count, self.mean)


class _Uniform(Variate):
    def tail(self, at: Array) -> Array:
        return np.interp(at, self.parameters, [1.0, 0.0])

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        return rng.uniform(self.parameters[0], self.parameters[1], count)


class _PowerTailed(Variate):
    light_tailed = False

    def __init__(self, law: laws.Law) -> None:
        super().__init__(law)
        self.index, self.scale = self.parameters
        self.start = float(law.support[0])

    def tail(self, at: Array) -> Array:
        return np.exp(-self.index * np.log1p(np.maximum(at - self.start, 0) / self.scale))

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        return self.start + self.scale * np.expm1(rng.exponential(1 / self.index, count))


class _HyperExponential(Variate):
    def __init__(self, law: laws.Law) -> None:
        super().__init__(law)
        self.weights, self.rates = np.reshape(self.parameters, (2, -1))

    def tail(self, at: Array) -> Array:
        return np.exp(-at[..., None] * self.rates) @ self.weights

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        phases = np.searchsorted(np.cumsum(self.weights)[:-1], rng.random(count), "right")
        return rng.standard_exponential(count) / self.rates[phases]


class Tabulated(Variate):
    """For tails that cost too much to compute for each draw; a subclass overrides `table`."""

    def tail(self, at: Array) -> Array:
        return np.interp(at, *self.table, right=0.0)


class _PhaseType(Tabulated):
    @cached_property
    def table(self) -> Table:
        coarse = self.mean * np.geomspace(1, 1e20, 300)
        end = coarse[self._exact_tail(coarse) > NEGLIGIBLE].max() * 1.2
        return self.checked(tabulate(self._exact_tail, self.mean, end, []))

    def _exact_tail(self, at: Array) -> Array:
        """α·exp(T·at)·1, from the binary digits of `at`. No entry is negative, so none cancels."""
        from scipy.linalg import expm

        start, moves = (np.array(part, float) for part in self.law.phase_type or ())
        unit = 2.0**-12 / -moves.diagonal().min()
        steps, rest = np.divmod(at, unit)
        rows = start + np.outer(rest, start @ moves) + np.outer(rest**2 / 2, start @ moves @ moves)
        step = np.maximum(expm(moves * unit), 0)
        while steps.any() and step.any():
            steps, odd = np.divmod(steps, 2)
            rows[odd > 0] @= step
            step = step @ step
        return np.where(steps > 0, 0, rows.sum(axis=1))


_KINDS: dict[str, type[Variate]] = {
    "gamma": _Gamma,
    "erlang": _Gamma,
    "det": _Deterministic,
    "uniform": _Uniform,
    "pareto": _PowerTailed,
    "lomax": _PowerTailed,
    "hyperexp": _HyperExponential,
    "ph": _PhaseType,
}


@lru_cache(maxsize=16)
def variate(law: laws.Law) -> Variate:
    if law.exponential_rate is not None:
        return _Exponential(law)
    if law.name in _KINDS:
        return _KINDS[law.name](law)
    from numerics.simulation.custom_laws import from_formula

    return from_formula(law)
