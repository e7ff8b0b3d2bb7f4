"""M/M/1-PS: the sojourn time of a job of any size."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cached_property
from typing import Any

import sympy as sp
from flint import arb

from derivations.errors import InputError
from derivations.laws import Exponential
from derivations.ps import heavy_traffic, spectrum
from derivations.steps import Derivation
from derivations.symbols import fraction, lam, mu, rho, s, x
from numerics.compiling.formula import Formula
from numerics.precision import Value, ball
from numerics.queues.ps.any_size.variable import AnySizeSojourn
from numerics.queues.ps.exponential.spectral import SpectralIntegral
from numerics.queues.ps.given_size.heavy_traffic import HEAVY_TRAFFIC
from numerics.queues.ps.traffic import load_of
from numerics.routes import Decline, Goal, route

_EXACT_ORDER = 4
_COMPONENT = Exponential(mu)


class ExponentialSojourn(AnySizeSojourn):
    def derivations(self) -> Mapping[str, Callable[..., Derivation]]:
        from derivations.ps.unconditional_steps import exponential_catalogue

        return {**super().derivations(), **exponential_catalogue()}

    def derivation_values(self) -> Mapping[sp.Symbol, sp.Expr]:
        return {lam: self.queue.arrival_rate, mu: self.queue.service.exponential_rate}

    def _has_quick_rival(self, place: Callable[[], Fraction], goal: Goal) -> bool:
        return True  # the spectral integral

    @cached_property
    def _rate(self) -> Fraction:
        return fraction(self.queue.service.exponential_rate)

    @cached_property
    def _mixture(self) -> SpectralIntegral:
        return SpectralIntegral(fraction(load_of(self.queue)))

    @property
    def time_scale(self) -> Fraction:
        return 1 / (self._rate * (1 - fraction(load_of(self.queue))))

    @route("closed-form", "moment", assurance="enclosed")
    def _closed_moment(self, at: Fraction, goal: Goal) -> Value:
        if at > _EXACT_ORDER:
            raise Decline(f"exact moments go up to order {_EXACT_ORDER}")
        values = {rho: load_of(self.queue), mu: self.queue.service.exponential_rate}
        return fraction(spectrum.moment(int(at)).xreplace(values))

    @route("spectral", "sf", "cdf", "pdf", "lst", "moment", assurance="estimated")
    def _by_mixture(self, at: Any, goal: Goal) -> Value:
        measure, rate, bits = goal.measure, ball(self._rate), goal.bits
        if measure == "moment":
            order = int(at)
            mean = self._mixture.integral(lambda a: a**-order, bits)
            return mean * arb.fac_ui(order) / rate**order
        if measure == "lst":
            component, point = Formula(_COMPONENT.lst(), [mu, s]), ball(at) / rate
            return self._mixture.integral(lambda a: component(a, point), bits)
        time = at * self._rate
        scaled = -ball(time)
        if measure == "cdf":
            return self._mixture.integral(lambda a: -(a * scaled).expm1(), bits)
        if measure == "sf":
            return self._mixture.integral(lambda a: (a * scaled).exp(), bits, time)
        return rate * self._mixture.integral(lambda a: a * (a * scaled).exp(), bits, time)

    @route("flatto", "tail-constant", "asymptote", assurance="enclosed")
    def _flatto(self, at: Fraction, goal: Goal) -> Value:
        found, root = spectrum.flatto(), ball(fraction(load_of(self.queue))).sqrt()
        if goal.measure == "tail-constant":
            goal.notes.append("this is c in c·(μx)^(−5/6)·exp(−α·(μx)^(1/3) − γx)")
            return Formula(found.constant, [spectrum.r])(root)
        if at <= 0:
            raise InputError("this asymptote needs a positive x")
        return Formula(found.whole, [spectrum.r, x])(root, at * self._rate)

    @route("closed-form", HEAVY_TRAFFIC.name, assurance="enclosed")
    def _bessel(self, at: Fraction, goal: Goal) -> Value:
        formula = heavy_traffic.averaged(_COMPONENT)
        return Formula(formula, [x], {rho: load_of(self.queue), mu: self._rate})(at)
