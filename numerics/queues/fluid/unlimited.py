"""N = ∞: closed forms where there are any, and else the limit of queues with finite N."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cached_property
from typing import Any

import sympy as sp

from derivations.errors import UnsupportedError
from derivations.exact import Exact
from derivations.queues.fluid import unlimited
from derivations.queues.fluid.sums import Stationary
from derivations.symbols import fraction, rho
from numerics.compiling.formula import Formula
from numerics.precision import Value, ball
from numerics.quantiles import quantile
from numerics.queues.fluid.truncation import Truncations
from numerics.queues.fluid.variable import FluidVariable, Pair
from numerics.routes import Decline, Goal, route

MOST_POLICY = 200
_TRUNCATED = (
    "lst", "sf", "cdf", "pdf", "pmf", "moment", "decay-rate", "tail-constant",
    "joint-lst",
)  # fmt: skip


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
        self._truncations = Truncations(queue, name)

    @property
    def time_scale(self) -> Fraction:
        return self.unit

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
    def _by_truncation(self, at: Exact | Pair | None, goal: Goal) -> Value:
        return self._limit(at, goal, None)

    @route("truncated-phase-type", *_TRUNCATED, assurance="estimated")
    def _by_truncated_phases(self, at: Exact | Pair | None, goal: Goal) -> Value:
        if goal.method != "truncated-phase-type" and not goal.avoid:
            raise Decline("it is for cross-checks")
        return self._limit(at, goal, "phase-type")

    @route("search", "quantile", assurance=None, needs=("sf", "pmf"))
    def _quantile_by_search(self, at: Fraction, goal: Goal) -> Value:
        return quantile(self, at, goal, self._truncations.rough_quantile(at))

    def _limit(self, at: Exact | Pair | None, goal: Goal, method: str | None) -> Value:
        if goal.measure == "decay-rate" and not self._regime.is_pole:
            raise Decline("finite N converges too slowly to a branch point")
        least = self._truncations.least
        if isinstance(at, Pair) and self.name == "workload":
            least = max(least, int(at.second.real))
        return self._truncations.limit(at, goal, least, method)
