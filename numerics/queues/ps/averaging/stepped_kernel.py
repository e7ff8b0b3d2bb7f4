"""Pareto service at s = 0, for moments: W₂ and its derivatives in s at sizes of any magnitude.

Near the scale it uses the method of steps. Far from it only a few of the roots that the delay
brings still count, so one contour serves the whole κ and no delay is taken out. A second moment
is 7 times as fast this way as by `size-quadrature`.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from itertools import groupby

from flint import acb, arb

from numerics.inversion.contours import BentContour, rounded_up
from numerics.precision import LOG_2, ball, widened, working_precision
from numerics.queues.ps.averaging.bands import SizeBands
from numerics.queues.ps.averaging.method_of_steps import MethodOfSteps
from numerics.queues.ps.kernels.base import Sizes, Table, joined
from numerics.queues.ps.kernels.contour import ContourKernel, Rule
from numerics.queues.ps.traffic import Traffic


class SteppedKernel(ContourKernel):
    name = "steps"

    def __init__(self, traffic: Traffic, density: Callable[[arb], arb]) -> None:
        super().__init__(traffic.unsplit, Fraction(1), [2])
        self._traffic, self._density, self._scale = traffic, density, traffic.kinks[0]
        self._bands = SizeBands(traffic)
        self._steps: tuple[int, int, MethodOfSteps] | None = None

    def table(self, at: acb, order: int, sizes: Sizes, bits: int) -> Table:
        assert at.is_zero()

        def span(size: arb) -> int | None:
            index = int((size / ball(self._scale)).mid().floor().unique_fmpz())
            return index if index < bits / 4 else None

        return joined(
            self._integrated(at, order, tuple(some), bits * LOG_2 + 3)
            if index is None
            else self._stepped(order, index, list(some), bits)
            for index, some in groupby(sizes, span)
        )

    def _stepped(self, order: int, index: int, sizes: list[arb], bits: int) -> Table:
        if self._steps is None or self._steps[0] != order or self._steps[1] < bits:
            steps = MethodOfSteps.at_zero(self._traffic, self._density, order, bits * LOG_2 + 8)
            self._steps = order, bits, steps
        step = self._steps[2][index]
        rows, errors = step.times(sizes)
        with working_precision(step.bits):
            # All are positive and feed one another, so they share their relative errors.
            share = sum(e / min(map(abs, row)) for e, row in zip(errors, rows, strict=True))
            return [[[value * widened(arb(1), share) for value in row] for row in rows]]

    def _plan(self, at: complex, order: int, sizes: Sizes, depth: float) -> tuple[Rule, int]:
        longest = 2 ** (math.ceil(2 * math.log2(max(map(float, sizes)))) / 2)
        shortest, poles = min(map(float, sizes)), order + 1
        depth = rounded_up(depth + 2.5 * poles + 5, 20, 1.15)
        rule = BentContour(0.0, 0.0, (depth / 7 + poles / 2) / longest, longest, depth)
        if not self.parts.is_clear_at_zero(left := (depth + 12) / shortest):
            rule = replace(rule, height=rounded_up(self._bands.height(left, 0), rule.width / 2))
        return rule, rule.count(shortest)
