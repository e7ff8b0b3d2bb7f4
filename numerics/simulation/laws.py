"""Laws in double precision: how to draw from them, and their tails."""

from __future__ import annotations

import math
from functools import cached_property, lru_cache

import numpy as np

from derivations import laws
from derivations.laws.discrete import Atomic
from numerics.simulation.custom_laws import from_formula
from numerics.simulation.sampling import Array
from numerics.simulation.tables import POINTS, Table, Twist, tabulate
from numerics.simulation.variates import NEGLIGIBLE, Tabulated, Variate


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


class _Lognormal(Variate):
    light_tailed = False

    def tail(self, at: Array) -> Array:
        from scipy.special import ndtr

        mu, sigma = self.parameters
        with np.errstate(divide="ignore"):
            return ndtr((mu - np.log(at)) / sigma)

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        return rng.lognormal(self.parameters[0], self.parameters[1], count)


class _Weibull(Variate):
    def __init__(self, law: laws.Law) -> None:
        super().__init__(law)
        self.shape, self.scale = self.parameters
        self.light_tailed = self.shape >= 1

    def tail(self, at: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.exp(-((at / self.scale) ** self.shape))

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        return self.scale * rng.weibull(self.shape, count)


class _Atomic(Variate):
    def __init__(self, law: laws.Law) -> None:
        super().__init__(law)
        self.values, self.masses = map(np.asarray, law._atom_table())
        self.tails = np.append(np.cumsum(self.masses[::-1])[::-1], 0.0)

    @cached_property
    def breakpoints(self) -> list[float]:
        """The heaviest atoms, and then the largest. A table is fine enough for the others."""
        kept = np.argsort(self.masses, kind="stable")[-POINTS:]
        return [value for value in np.sort(self.values[kept]).tolist() if value]

    def tail(self, at: Array) -> Array:
        return self.tails[np.searchsorted(self.values, at, "right")]

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        return self.values[np.searchsorted(-self.tails[1:-1], -rng.random(count))]


class _Composed(Variate):
    def __init__(self, law: laws.Law) -> None:
        super().__init__(law)
        self.parts = list(map(variate, law._parts))
        self.light_tailed = all(part.light_tailed for part in self.parts)
        self.has_deep_tail = all(part.has_deep_tail for part in self.parts)


class _Shift(_Composed):
    @cached_property
    def breakpoints(self) -> list[float]:
        points = (point + self.parameters[0] for point in (0, *self.parts[0].breakpoints))
        return list(filter(None, points))

    def tail(self, at: Array) -> Array:
        delay = self.parameters[0]
        # Rounding in the subtraction must not move a point to the wrong side of an atom.
        return np.where(at < delay, 1.0, self.parts[0].tail(np.abs(at * (1 + 1e-15) - delay)))

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        return self.parameters[0] + self.parts[0].draw(rng, count)


class _Mix(_Composed):
    def __init__(self, law: laws.Law) -> None:
        super().__init__(law)
        self.weights = [float(weight) for weight in law.arguments[0] if weight]

    @cached_property
    def breakpoints(self) -> list[float]:
        return sorted({point for part in self.parts for point in part.breakpoints})

    def tail(self, at: Array) -> Array:
        return np.dot(self.weights, [part.tail(at.ravel()) for part in self.parts]).reshape(
            at.shape
        )

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        chosen = np.searchsorted(np.cumsum(self.weights)[:-1], rng.random(count), "right")
        values = np.empty(count)
        for index, part in enumerate(self.parts):
            values[chosen == index] = part.draw(rng, int((chosen == index).sum()))
        return values


_KINDS: dict[str, type[Variate]] = {
    "gamma": _Gamma,
    "erlang": _Gamma,
    "det": _Deterministic,
    "uniform": _Uniform,
    "pareto": _PowerTailed,
    "lomax": _PowerTailed,
    "hyperexp": _HyperExponential,
    "ph": _PhaseType,
    "lognormal": _Lognormal,
    "weibull": _Weibull,
    "shift": _Shift,
    "mix": _Mix,
}


@lru_cache(maxsize=16)
def variate(law: laws.Law) -> Variate:
    if law.exponential_rate is not None:
        return _Exponential(law)
    if law.name in _KINDS:
        return _KINDS[law.name](law)
    return _Atomic(law) if isinstance(law, Atomic) else from_formula(law)
