"""The tail of a variable that lives on the multiples of a constant service time."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from flint import acb, arb

from numerics.inversion.bromwich import Integrand, Line, smooth_sum, weighted_sum
from numerics.precision import Value, ball
from numerics.queues.ros.inverted import InvertedVariable
from numerics.routes import Goal, Points, Route


class LatticeTail(InvertedVariable):
    """P(X > k·step), from an LST that has the period 2πi/step.

    The Bromwich sum over one period is exact but for aliasing. For large k it is accelerated
    instead: the low frequencies alone determine a smooth curve through the lattice's values.
    """

    def __init__(self, owner: InvertedVariable, lst: Callable[[acb], acb]) -> None:
        super().__init__(owner.queue, owner.name)
        self.costly, self._owner, self._lst = owner.costly, owner, lst
        self._step = owner.time_scale

    def at(self, index: int, goal: Goal) -> Value:
        """For index ≥ 1. The points of `goal` are times, near which more will be asked."""
        start = self._owner.support[0] if self.name == "sojourn" else 0
        near = {(p - start) // self._step + k for p in goal.points if p is not None for k in (0, 1)}
        wanted = near if index in near else {index, index + 1}
        points = Points(k * self._step for k in wanted)
        return self.enclose("sf", index * self._step, replace(goal, points=points, used={}))

    def routes(self, measure: str) -> list[Route]:
        return [found for found in super().routes(measure) if found.name == "bromwich"]

    @property
    def has_no_later_atom(self) -> bool:
        return False

    def transform(self, s: acb) -> acb:
        return self._lst(s)

    @property
    def shift(self) -> Fraction:
        return self._owner.shift

    @cached_property
    def _integrands(self) -> dict[str, Integrand]:
        return {"sf": lambda s, lst: (lst - 1) * ball(self._step) / (-s * ball(self._step)).expm1()}

    def is_kinked(self, after: Fraction, depth: float) -> bool:
        return False

    def _sum(self, line: Line, measure: str, after: Fraction, depth: float, tolerance: Any) -> arb:
        integrand, period = self._integrands[measure], int(line.span / self._step)
        if period > 3 * depth + 40:
            return smooth_sum(line, integrand, after, depth, 0, period // 2, tolerance)
        return weighted_sum(line, integrand, after, [arb(1)] * period + [arb(0.5)])
