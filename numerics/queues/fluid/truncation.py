"""A measure for N = ∞, or for a large N, as the limit of smaller queues. The error is estimated.

State n weighs about nᵐρⁿ, so the values converge geometrically in N, and N rises until two agree.
No other route has the distributions for N = ∞, whose transforms are not rational. It fails where
convergence is slow: at a load near 1, deep in the tail, and at a decay rate that is a branch point.
"""

from __future__ import annotations

import math
from collections.abc import Hashable
from contextlib import suppress
from fractions import Fraction
from typing import Any

from derivations.errors import UnsupportedError
from derivations.exact import Exact, log_of
from derivations.symbols import fraction
from numerics.precision import LOG_2, Value, accuracy_bits, ball, midpoint, widened
from numerics.queues.fluid.variable import FluidVariable, Pair
from numerics.routes import Decline, Goal

_TOO_LARGE = "the finite queue that would stand in for this one is too large"
_LEAST_BITS = 40  # so that slow convergence cannot pass for agreement


def _on_grid(size: int) -> int:
    """Sizes an eighth apart, so that nearby requests use the same queues."""
    grid = 4
    while grid < size:
        grid += 2 + grid // 8
    return grid


class Truncations:
    """One variable in the finite queues that approach the unlimited one."""

    def __init__(self, queue: Any, name: str) -> None:
        self._queue, self._name = queue, name
        self.least = 1 if name in ("transfer", "sojourn") else queue.policy_m + 1
        self._variables: dict[int, FluidVariable] = {}
        self._fell_short: dict[Hashable, int] = {}

    def first_size(self, bits: int, least: int) -> int:
        """The N beyond which the states weigh less than 2^−bits of those from `least` on."""
        shape, log_load = self._queue.shape, log_of(fraction(self._queue.load))
        weight, heaviest = 0.0, -math.inf
        for n in range(1, 10_000):
            weight += log_load - math.log(shape.input_share(n))
            heaviest = max(heaviest, weight) if n >= least else heaviest
            if weight < heaviest - bits * LOG_2:
                return n
        raise Decline(_TOO_LARGE)

    def _variable(self, size: int) -> FluidVariable:
        if size not in self._variables:
            self._variables[size] = self._queue.truncated(size).variable(self._name)
            self._variables[size].stands_in = True
        return self._variables[size]

    def rough_quantile(self, probability: Fraction) -> Fraction | None:
        """A small queue's, as a place to start from."""
        rarity = int(1 / (1 - probability)).bit_length()
        with suppress(Decline, UnsupportedError):
            small = self._variable(_on_grid(self.first_size(6 + rarity, self.least)))
            return midpoint(ball(small.enclose("quantile", probability, Goal("quantile", 6))))
        return None

    def limit(
        self, at: Exact | Pair | None, goal: Goal, least: int, method: str | None = None
    ) -> Value:
        """Raises N until two values agree. The measure depends on the states from `least` on."""
        request, bits = (goal.measure, at, method), max(goal.bits, _LEAST_BITS)
        if bits > self._fell_short.get(request, math.inf):
            raise Decline(_TOO_LARGE)
        inner = Goal(goal.measure, bits + 8, method, points=goal.points)
        size, last, best = _on_grid(self.first_size(bits + 6, least)), None, None
        for _ in range(40):
            larger = _on_grid(size + 1)
            if larger > self._queue.max_flows:
                break
            try:
                fine, coarse = (
                    self._variable(n).enclose(goal.measure, at, inner.fresh())
                    for n in (larger, size)
                )
            except (Decline, UnsupportedError):
                break
            if isinstance(fine, Fraction) and fine == coarse:
                return fine
            best = widened(ball(fine), 16 * abs(ball(fine) - ball(coarse)))
            reached = accuracy_bits(best)
            if reached >= bits:
                return best
            # Go as far as the gain so far suggests, within a doubling.
            gain = (reached - last[1]) / (size - last[0]) if last else reached / size
            stride = min(size, (bits - reached) / gain) if gain > 0 else size
            size, last = _on_grid(max(larger, size + int(stride))), (size, reached)
        if best is None or accuracy_bits(best) < _LEAST_BITS:
            raise Decline(_TOO_LARGE)
        self._fell_short[request] = bits
        return best
