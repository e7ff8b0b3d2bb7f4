"""What the routes carry from one point to the next, and how their work follows the budget."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

from flint import acb, ctx

from numerics.budget import DEFAULT_SECONDS, budget
from numerics.precision import accuracy_bits, accurately, working_precision

Plan = TypeVar("Plan")
Found = TypeVar("Found")
_STRIDE = 16  # in bits, so that nearby points share their contours


def allowed(work: float) -> float:
    """A last resort's bound on its work, which rises with the time limit."""
    return work * max(1.0, budget.seconds / DEFAULT_SECONDS)


class Plans(Generic[Plan]):
    """The latest contours or lines, each of which serves a range of points."""

    def __init__(self, most: int) -> None:
        self._plans: dict[int, Plan] = {}
        self._most = most

    def first(self, serves: Callable[[Plan], bool]) -> Plan | None:
        return next(filter(serves, reversed(self._plans.values())), None)

    def add(self, plan: Plan) -> Plan:
        return budget.kept(self._plans, id(plan), lambda: plan, self._most)


class SpareBits:
    """`accurately` along a contour, where the bits that one point lost are a guess for the next."""

    def __init__(self, least: int) -> None:
        self.extra = self._least = least

    def __call__(
        self,
        compute: Callable[[int], Found],
        watched: Callable[[Found], Iterable[acb]],
        bits: int,
        attempts: int,
    ) -> Found:
        """compute(bits + extra), with enough extra for the `watched` balls to have `bits` right."""
        outside, tries = ctx.prec, []

        def worst() -> acb:
            extra = ctx.prec - 10 - bits  # `accurately` adds 10 of its own
            self.extra = self._least + _STRIDE * math.ceil((extra - self._least) / _STRIDE)
            with working_precision(outside):
                tries.append(compute(bits + self.extra))
            return min(watched(tries[-1]), key=accuracy_bits, default=acb(0))

        surplus = accuracy_bits(accurately(worst, bits, self.extra, attempts)[0]) - bits
        if surplus > 4 * _STRIDE:
            self.extra = max(self._least, self.extra - 2 * _STRIDE * max(1, self.extra // 128))
        return tries[-1]
