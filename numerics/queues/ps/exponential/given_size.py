"""M/M/1-PS given the size: the sojourn time and the two delay elements."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cached_property
from typing import Any

import sympy as sp
from flint import arb, arb_series

from derivations.calculus.transform import Transform
from derivations.ps import exponential as closed
from derivations.ps import exponential_moments as moments
from derivations.ps.exponential_delays import atom
from derivations.steps import Derivation
from derivations.symbols import fraction, lam, mu, rational, rho, s, tau
from numerics.compiling.formula import Formula
from numerics.precision import INFINITY, LOG_2, Extended, Value, ball, log_size, working_precision
from numerics.quantiles import multiple_between
from numerics.queues.ps.engine import engine_routes
from numerics.queues.ps.exponential.delay_series import DelayExpansion
from numerics.queues.ps.exponential.real_poles import RealPoles
from numerics.routes import AT_A_JUMP, Decline, Goal, Route, route
from numerics.transform_variable import TransformVariable
from numerics.variable import RandomVariable


class ExponentialDelay(TransformVariable):
    """Its atoms and kinks are at the multiples of the size τ.

    The engine has every measure from the derived LST. The routes here go first: `real-poles` and
    `delay-contour` give enclosures where it gives estimates, and are 8 to 400 times as fast.
    """

    _successors = {  # noqa: RUF012
        "matrix-exponential": "mpmath",
        "delay-contour": "transform-limit",
    }

    @cached_property
    def _transform(self) -> Transform:
        return closed.transform(self.name, self.derivation_values())

    def routes(self, measure: str) -> list[Route]:
        return [r for r in engine_routes(self, measure) if r.name != "residues"]

    def mgf_is_finite_at_decay_rate(self) -> bool:
        return False

    def derivations(self) -> Mapping[str, Callable[..., Derivation]]:
        from derivations.ps.exponential_steps import catalogue

        builders = catalogue(self.name)
        if self.name == "sojourn":
            threshold = builders["tau0"]()._with_values(self.derivation_values()).expression
            if threshold == self.size:
                builders["tail-constant"] = builders["tail-constant-at-tau0"]
        return builders

    def derivation_values(self) -> Mapping[sp.Symbol, sp.Expr]:
        rate = self.queue.service.exponential_rate or sp.Symbol("mu")
        return {lam: self.queue.arrival_rate, mu: rate, tau: self.size}

    @cached_property
    def _values(self) -> dict[sp.Symbol, Fraction]:
        return {symbol: fraction(value) for symbol, value in self.derivation_values().items()}

    @property
    def support(self) -> tuple[Fraction, Extended]:
        return Fraction(0) if self.name == "other-delay" else self._values[tau], INFINITY

    @property
    def time_scale(self) -> Fraction:
        return self._values[tau]

    def breakpoint_between(self, low: Fraction, high: Fraction) -> Fraction | None:
        return multiple_between(self._values[tau], low, high)

    def is_decay_rate(self, rate: Fraction) -> bool:
        exact = {s: rational(rate), **self.derivation_values()}
        return bool(closed.pole_function(self.name).xreplace(exact) == 0)

    # Transforms and moments.

    @cached_property
    def _lst(self) -> Formula:
        return Formula(closed.lst(self.name), [s], self._values)

    @route("closed-form", "lst", assurance="enclosed", quick=True)
    def _by_formula(self, at: Any, goal: Goal) -> Value:
        return self._lst(at)

    @route("closed-form", "mean", assurance="enclosed")
    def _closed_mean(self, at: None, goal: Goal) -> Value:
        return self._closed_moment(Fraction(1), goal)

    @route("taylor-series", "moment", assurance="enclosed")
    def _taylor_moment(self, at: Fraction, goal: Goal) -> Value:
        """Order 200 takes the engine's `series` over 20 s, since it expands the square root."""
        order = int(at)
        with working_precision(goal.bits + 30 + 4 * order, series_terms=order + 1):
            try:
                series = self._lst(arb_series([0, -1]))
            except (ValueError, ZeroDivisionError):  # the denominator's ball contains 0
                return arb.nan()
            return series[order] * arb.fac_ui(order)

    @route("closed-form", "moment", assurance="enclosed")
    def _closed_moment(self, at: Fraction, goal: Goal) -> Value:
        if at > moments.HIGHEST_ORDER:
            raise Decline(f"closed forms go up to order {moments.HIGHEST_ORDER}")
        formula = moments.moment(self.name, int(at)).xreplace({rho: closed.LOAD})
        if not formula.has(sp.exp):
            return fraction(formula.xreplace(self.derivation_values()))
        return Formula(formula, (), self._values)()

    # The distribution. Both expansions work in units of the mean service time.

    @cached_property
    def _expansion(self) -> DelayExpansion:
        rate = self._values[mu]
        return DelayExpansion(self.name, self._values[lam] / rate, self._values[tau] * rate)

    @cached_property
    def _poles(self) -> RealPoles:
        return RealPoles(self._expansion)

    def _rescaled(
        self, compute: Callable[..., arb], at: Fraction, goal: Goal, *extra: float
    ) -> arb:
        rate, density = self._values[mu], goal.measure == "pdf"
        if density and at and at % self._values[tau] == 0:
            goal.notes.append(AT_A_JUMP)
        try:
            value = compute(goal.measure, at * rate, *extra)
        except OverflowError:
            raise Decline("the numbers are too extreme for this route") from None
        return value * ball(rate) if density else value

    def _log_error(self, at: Fraction, goal: Goal) -> float:
        """The logarithm of an absolute error that should meet the goal. A guess is enough."""
        scaled = at * self._values[mu]
        depth = (
            0.0
            if goal.measure == "cdf"
            else -log_size((-self._poles.rate(1, 40) * ball(scaled)).exp())
        )
        if goal.measure != "sf":
            depth = max(depth, self._expansion.left_tail_depth(scaled))
        return -(goal.bits + 4) * LOG_2 - depth

    def known_value(self, at: Any, goal: Goal) -> Value | None:
        if self.name == "other-delay" and at == 0 and goal.measure in ("sf", "cdf"):
            return Fraction(goal.measure == "sf")
        return super().known_value(at, goal)

    @route("real-poles", "sf", "cdf", "pdf", assurance="enclosed")
    def _by_poles(self, at: Fraction, goal: Goal) -> Value:
        return self._rescaled(self._poles.distribution, at, goal, goal.bits)

    @route("delay-contour", "sf", "cdf", "pdf", assurance="enclosed")
    def _by_contour(self, at: Fraction, goal: Goal) -> Value:
        log_error, shared = self._log_error(at, goal), len(goal.points) > 3
        return self._rescaled(self._expansion.by_contour, at, goal, log_error, shared)

    @cached_property
    def _for_any_law(self) -> RandomVariable:
        from numerics.queues.ps.given_size.variable import GeneralDelay

        return GeneralDelay(self.queue, self.name, self.size)

    @route("first-pole", "sf", "cdf", "pdf", assurance="estimated")
    def _by_first_pole(self, at: Fraction, goal: Goal) -> Value:
        """For a small job far out, beyond the bound of `real-poles` and the engine's reach."""
        return self._for_any_law.enclose(
            goal.measure, at, Goal(goal.measure, goal.bits, "first-pole")
        )

    @route("closed-form", "pmf", assurance="enclosed")
    def _atom(self, at: Fraction, goal: Goal) -> Value:
        count = at / self._values[tau]
        if (
            count.denominator != 1
            or count < 1
            or atom(self.name, sp.Integer(min(int(count), 2))) == 0
        ):
            return Fraction(0)
        if count == 1:
            return Formula(atom(self.name, sp.S.One), (), self._values)()
        n = sp.Symbol("n")
        return Formula(atom(self.name, n), [n], self._values)(count)

    # The asymptote.

    @route("real-poles", "decay-rate", assurance="enclosed")
    def _first_pole(self, at: None, goal: Goal) -> Value:
        return self._poles.rate(1, goal.bits) * ball(self._values[mu])

    @route("real-poles", "tail-constant", assurance="enclosed")
    def _first_weight(self, at: None, goal: Goal) -> Value:
        return self._poles.term(1, goal.bits)[1]
