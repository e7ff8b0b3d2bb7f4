"""N = ∞: closed forms where there are any, and else the limit of queues with finite N."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cached_property
from typing import Any

import sympy as sp

from derivations.errors import UnsupportedError
from derivations.exact import log_of
from derivations.fluid import unlimited
from derivations.fluid.sums import Stationary
from derivations.symbols import fraction, rho
from numerics.compiler import Formula
from numerics.fluid.arithmetic import Budget
from numerics.fluid.variable import FluidVariable, Pair
from numerics.precision import LOG_2, Value, accuracy_bits, ball, widened
from numerics.routes import Decline, Goal, route

MOST_POLICY = 200
_TRUNCATED = (
    "lst", "sf", "cdf", "pdf", "pmf", "moment", "quantile", "decay-rate", "tail-constant",
    "joint-lst",
)  # fmt: skip
_TOO_LARGE = "the finite queue that would stand in for N = ∞ is too large"
_LEAST_BITS = 40  # so that slow convergence cannot pass for agreement


def stationary(queue: Any) -> Stationary:
    if queue.policy_m > MOST_POLICY:
        raise UnsupportedError(f"with --max-flows inf, keep --policy-m at most {MOST_POLICY}")
    return Stationary(queue.shape, fraction(queue.load), Fraction)


def at_load(formula: sp.Expr, load: sp.Rational, *others: tuple[sp.Symbol, sp.Expr]) -> Value:
    """A formula in ρ: exact if it has no root in it."""
    values = {rho: load, **dict(others)}
    if all(power.exp.is_Integer for power in formula.atoms(sp.Pow)):
        return fraction(formula.xreplace(values))
    return Formula(formula, (), values)()


def scaled(value: Value, factor: Fraction) -> Value:
    return value * (factor if isinstance(value, Fraction) else ball(factor))


class UnlimitedVariable(FluidVariable):
    """A continuous variable of the queue without admission control."""

    def __init__(self, queue: Any, name: str) -> None:
        super().__init__(queue, name)
        self._truncations: dict[int, FluidVariable] = {}
        self._given_up: tuple[Any, ...] = ()
        self._given_up_bits = 0

    @cached_property
    def _regime(self) -> unlimited.Regime:
        return unlimited.regime(self.name, self.queue.policy_m, self.queue.load)

    def known_value(self, at: Any, goal: Goal) -> Value | None:
        if goal.measure in ("decay-rate", "tail-constant"):
            goal.notes.append(unlimited.UNPROVED)
        if goal.measure == "tail-constant" and not self._regime.is_pole:
            raise UnsupportedError(
                "at this load the decay rate is a branch point, so the tail is not a constant "
                "times an exponential; use sf or decay-rate"
            )
        value = super().known_value(at, goal)
        if value is math.inf and goal.measure != "quantile":
            goal.notes.append(unlimited.UNPROVED)
        return value

    def is_decay_rate(self, rate: Fraction) -> bool:
        formula = self._regime.rate
        if formula is None:
            return False
        return bool(formula.xreplace({rho: self.queue.load}) == sp.sympify(rate * self.unit))

    def mgf_is_finite_at_decay_rate(self) -> bool:
        if not self._regime.is_pole:
            raise Decline("s is at the branch point, where truncation converges too slowly")
        return False

    @route("closed-form", "decay-rate", assurance="estimated")
    def _closed_rate(self, at: None, goal: Goal) -> Value:
        if self._regime.rate is None:
            raise Decline("this pole has no closed form")
        return scaled(at_load(self._regime.rate, self.queue.load), 1 / self.unit)

    @route("closed-form", "tail-constant", assurance="estimated")
    def _closed_constant(self, at: None, goal: Goal) -> Value:
        if self.name != "workload" or self.queue.policy_m > 8:
            raise Decline("it has no closed form")
        return at_load(unlimited.workload_constant(self.queue.policy_m), self.queue.load)

    @route("closed-form", "mean", assurance="exact")
    def _closed_mean(self, at: None, goal: Goal) -> Value:
        if self.name in ("virtual-delay", "sojourn"):
            raise Decline("it has no closed form")
        return stationary(self.queue).mean(self.name) * self.unit

    @route("closed-form", "mean-given-size", assurance="exact")
    def _closed_given_size(self, at: Fraction, goal: Goal) -> Value:
        return stationary(self.queue).mean_transfer() * at / fraction(self.queue.capacity)

    @route("truncation", *_TRUNCATED, "mean-given-size", assurance="estimated")
    def _by_truncation(self, at: Any, goal: Goal) -> Value:
        return self._limit(at, goal, None)

    @route("truncated-phase-type", *_TRUNCATED, assurance="estimated")
    def _by_truncated_phases(self, at: Any, goal: Goal) -> Value:
        if goal.method != "truncated-phase-type" and not goal.avoid:
            raise Decline("it is for cross-checks")
        return self._limit(at, goal, "phase-type")

    def _first_size(self, bits: int, least: int) -> int:
        """The N beyond which the states weigh less than 2^−bits of those from `least` on."""
        shape, log_load = self.queue.shape, log_of(fraction(self.queue.load))
        weight, heaviest = 0.0, -math.inf
        for n in range(1, 20_000):
            weight += log_load - math.log(shape.input_share(n))
            heaviest = max(heaviest, weight) if n >= least else heaviest
            if weight < heaviest - bits * LOG_2:
                return n
        raise Decline("the load is too near 1 for a finite N to stand in")

    def _limit(self, at: Any, goal: Goal, method: str | None) -> Value:
        if goal.measure == "decay-rate" and not self._regime.is_pole:
            raise Decline("finite N converges too slowly to a branch point")
        bits = max(goal.bits, _LEAST_BITS)
        least = 1 if self.name in ("transfer", "sojourn") else self.queue.policy_m + 1
        if isinstance(at, Pair) and self.name == "workload":
            least = max(least, int(at.second.real))
        if self._given_up == (goal.measure, at, method, goal.bits > self._given_up_bits):
            raise Decline(_TOO_LARGE)  # more bits would need a larger queue still
        inner, budget = Goal(goal.measure, bits + 8, method, points=goal.points), Budget()

        def value_at(size: int) -> Value:
            if size not in self._truncations:
                self._truncations[size] = self.queue.truncated(size).variable(self.name)
            finite = self._truncations[size]
            finite.budget = budget
            return finite.enclose(goal.measure, at, inner.fresh())

        size, last, best = _on_grid(self._first_size(bits + 6, least)), None, None
        for _ in range(40):
            larger = _on_grid(size + 1)
            try:
                fine, coarse = value_at(larger), value_at(size)
            except (Decline, UnsupportedError):
                break
            if fine == 0 and coarse == 0:
                return Fraction(0)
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
        self._given_up, self._given_up_bits = (goal.measure, at, method, True), goal.bits
        return best


def _on_grid(size: int) -> int:
    """Sizes an eighth apart, so that nearby requests use the same queues."""
    grid = 4
    while grid < size:
        grid += 2 + grid // 8
    return grid
