"""A time whose tail is a finite sum of exponentials, with rates that are not rational.

The engine takes over three times as long to compile such a transform and invert it, and for several
such rates it only estimates its error. It takes over where two rates coincide.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property, reduce
from typing import NamedTuple

from flint import acb, arb, ctx, fmpq

from derivations.exact import ExactComplex
from numerics.precision import INFINITY, Value, ball, midpoint, working_precision
from numerics.routes import Decline, Goal, Route, route
from numerics.solved_variable import Number, SolvedVariable, as_number, per_precision, real_value
from numerics.variable import RandomVariable

_COINCIDENT_BITS = 600  # rates that agree so far are taken as a double pole
_OF_ENGINE = ("bromwich", "fourier-window", "initial-value", "transform-limit")


class Modes(NamedTuple):
    """P(X > x) = Σ weight·exp(−rate·x), and P(X = 0) = atom. Conjugate terms are both listed."""

    atom: Number
    weights: list[Number]
    rates: list[Number]

    def terms(self) -> zip[tuple[Number, Number]]:
        return zip(self.weights, self.rates, strict=True)

    def lst(self, at: Number) -> Number:
        return sum((weight * rate / (rate + at) for weight, rate in self.terms()), self.atom)

    def plus_exponential(self, own: fmpq) -> Modes:
        """Of the sum with an independent exponential time, by partial fractions."""
        for gap in (own - rate for rate in self.rates):
            if gap == 0 or (acb(gap).contains(0) and ctx.prec > _COINCIDENT_BITS):
                raise Decline("two rates coincide")
        weights = [weight * own / (own - rate) for weight, rate in self.terms()]
        return Modes(fmpq(0), [*weights, self.lst(-own)], [*self.rates, own])


class ModalTime(SolvedVariable):
    """A subclass gives `_find_modes` too."""

    def _find_modes(self) -> Modes:
        raise NotImplementedError

    @per_precision
    def _modes(self) -> Modes:
        return self._find_modes()

    def _applicable(self, measure: str) -> list[Route]:
        """The formula has no delays, so it need not be compiled to tell which methods suit it."""
        if measure not in ("sf", "cdf", "pdf", "pmf"):
            return super()._applicable(measure)
        return [r for r in RandomVariable.routes(self, measure) if r.name in ("modes", *_OF_ENGINE)]

    def _has_quick_rival(self, place: Callable[[], Fraction], goal: Goal) -> bool:
        return True

    def _rough_quantile(self, probability: Fraction, goal: Goal) -> None:
        return None

    @property
    def support(self) -> tuple[Fraction, Value]:
        return Fraction(0), INFINITY

    @cached_property
    def time_scale(self) -> Fraction:
        try:
            with working_precision(64):
                return midpoint(1 / reduce(arb.min, (acb(r).real for r in self._modes().rates)))
        except Decline:
            return self._engine.time_scale

    def breakpoint_between(self, low: Fraction, high: Fraction) -> None:
        return None

    def mgf_is_finite_at_decay_rate(self) -> bool:
        return False

    @route("modes", "sf", "cdf", "pdf", "pmf", assurance="enclosed", quick=True)
    def _by_modes(self, at: Fraction, goal: Goal) -> Value:
        modes, time = self._modes(), ball(at)
        if goal.measure == "pmf" or (goal.measure == "cdf" and not at):
            return Fraction(0) if at else real_value(modes.atom)
        if goal.measure == "cdf":
            risen = (-weight * (-time * rate).expm1() for weight, rate in modes.terms())
            return real_value(sum(risen, modes.atom))
        if not at and modes.atom == 0:
            if goal.measure == "pdf":
                raise Decline("the terms may cancel exactly at 0")
            return Fraction(1)
        power = int(goal.measure == "pdf")
        terms = (w * r**power * ((-time * r).exp() if at else 1) for w, r in modes.terms())
        return real_value(sum(terms))

    @route("modes", "moment", assurance="enclosed")
    def _moment_by_modes(self, at: Fraction, goal: Goal) -> Value:
        terms = (weight / rate ** int(at) for weight, rate in self._modes().terms())
        return real_value(sum(terms) * math.factorial(int(at)))

    @route("modes", "lst", assurance="enclosed")
    def _lst_by_modes(self, at: Fraction | ExactComplex, goal: Goal) -> Value:
        if isinstance(at, Fraction):
            return real_value(self._modes().lst(as_number(at)))
        return self._modes().lst(ball(at))

    @route("modes", "decay-rate", "tail-constant", "asymptote", assurance="enclosed")
    def _by_slowest_mode(self, at: Fraction | None, goal: Goal) -> Value:
        (weight, rate), *rest = sorted(self._modes().terms(), key=lambda t: acb(t[1]).real.mid())
        if not all(acb(other - rate).real > 0 for _, other in rest):
            return arb.nan()  # more precision will tell them apart
        if goal.measure == "decay-rate":
            return real_value(rate)
        return real_value(weight if at is None else weight * (-ball(at) * rate).exp())
