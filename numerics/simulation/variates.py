"""What the simulators ask of a law in double precision."""

from __future__ import annotations

import math
from functools import cached_property
from typing import SupportsFloat

import numpy as np

from derivations.errors import InputError, SojournError, UnsupportedError
from derivations.laws import Law
from numerics.simulation.sampling import Array
from numerics.simulation.tables import Table, Twist, tabulate

NEGLIGIBLE = 1e-290


def as_float(number: SupportsFloat, what: str) -> float:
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

    def __init__(self, law: Law) -> None:
        self.law = law
        self.mean = as_float(law.mean, "the mean of a law")
        self.parameters = [as_float(value, "the parameters of a law") for value in law.parameters]
        self.largest = float(law.support[1])

    @cached_property
    def breakpoints(self) -> list[float]:
        return [float(point) for point in self.law.breakpoints]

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


class Tabulated(Variate):
    """For tails that cost too much to compute for each draw; a subclass overrides `table`."""

    def tail(self, at: Array) -> Array:
        return np.interp(at, *self.table, right=0.0)
