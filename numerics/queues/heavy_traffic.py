"""The heavy-traffic approximations of a waiting time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction

from flint import arb, ctx
from sympy import Integral, oo

from derivations.errors import InputError
from derivations.exact import as_text, exact_real
from derivations.fcfs import heavy_traffic as limits
from derivations.fcfs.heavy_traffic import C, a, omega, sigma, v, y
from derivations.fcfs.tails import nu
from derivations.symbols import fraction, lam, rho, t
from numerics.compiling.formula import Formula, number_of
from numerics.precision import Value, ball, working_precision
from numerics.quadrature import tanh_sinh
from numerics.queues.renewal import RenewalTime
from numerics.routes import Goal, Measure, route


def _not_negative(value: object, what: str) -> Fraction:
    number = exact_real(value, what)
    if number < 0:
        raise InputError(f"{what} must be zero or more, not {as_text(number)}")
    return number


MEASURES = (
    Measure("heavy-traffic-scale", "the factor that gives X a limit as the load tends to 1"),
    Measure("heavy-traffic-sf", "P(X > x) by the limit law", "x", _not_negative),
    Measure("heavy-traffic-lst", "E exp(-sX) by the limit law", "s", _not_negative),
)


def _half_line(function: Callable[[arb], arb], scales: Sequence[arb], bits: int) -> arb:
    """∫ over (0, ∞) of a function that changes its behaviour at two scales."""
    low, high = sorted(scale.mid() for scale in scales)
    ratio = (high / low).log()

    def between(u: arb, _: arb) -> arb:
        point = low * (ratio * u).exp()
        return function(point) * point * ratio

    total = tanh_sinh(lambda u, _: function(low * u) * low, bits)
    total += tanh_sinh(lambda u, _: function(high / u) * high / (u * u), bits)
    return total + tanh_sinh(between, bits) if high > low else total


class HeavyTraffic(RenewalTime):
    """For the waiting time of FCFS and of random order, which `queue.name` tells apart."""

    extra_measures = (*RenewalTime.extra_measures, *MEASURES)

    def offers(self, method: str, measure: str) -> bool:
        if any(measure == known.name for known in MEASURES):
            law = self.queue.service
            covered = law.index != 2 if self.is_heavy else law.phase_type or law.moment(2) != oo
            return self.name == "waiting" and bool(covered)
        return super().offers(method, measure)

    def why_unsupported(self, measure: str) -> str:
        if any(measure == known.name for known in MEASURES):
            return f"{measure} is for the waiting time, with a finite variance or an index below 2"
        return super().why_unsupported(measure)

    @property
    def _finite_variance(self) -> bool:
        return not self.is_heavy or self.queue.service.index > 2

    @route("closed-form", "heavy-traffic-scale", assurance="enclosed")
    def _scale(self, at: None, goal: Goal) -> Value:
        law, values = self.queue.service, {lam: self.queue.arrival_rate, rho: self.queue.load}
        if self._finite_variance:
            if law.moment(2).has(Integral):
                goal.used["quadrature"] = "estimated"
            spread = ball(number_of(law.moment(2) - law.mean**2)).sqrt()
            return Formula(limits.scale(True), [sigma], values)(spread)
        constant = Formula(limits.power_constant(), (), self.heavy_values)()
        return Formula(limits.scale(False), [C, nu], values)(constant, fraction(law.index))

    @property
    def _index(self) -> Fraction:
        return fraction(self.queue.service.index) if self.is_heavy else Fraction(2)

    @route("limit-law", "heavy-traffic-lst", assurance="estimated")
    def _limit_lst(self, at: Fraction, goal: Goal) -> Value:
        if not at:
            return Fraction(1)
        scaled, finite = ball(at) / self._scale(None, goal), self._finite_variance
        if self.queue.name == "fcfs":
            return Formula(limits.fcfs_limit(finite), [omega, nu])(scaled, self._index)
        integrand = Formula(limits.random_order_integrand(finite), [t, omega, nu])
        scales = arb(1), min(1 / scaled, arb(1), key=lambda value: value.mid())
        return _half_line(lambda point: integrand(point, scaled, self._index), scales, goal.bits)

    @route("limit-law", "heavy-traffic-sf", assurance="estimated")
    def _limit_tail(self, at: Fraction, goal: Goal) -> Value:
        if not at:
            return Fraction(1)
        bits = ctx.prec
        with working_precision(3 * bits):  # the series of K₁ cancels
            scaled = ball(at) * self._scale(None, goal)
            if self._finite_variance:
                return Formula(limits.exponential_tail(self.queue.name), [y])(scaled)
            power = ball(self._index - 1)
            integrand = Formula(limits.mixed_tail_integrand(self.queue.name), [v, y, a])
            edge = scaled**-power
            far = edge * arb(bits) ** (2 * power)  # beyond it the integrand is below exp(−bits)

            def function(point: arb) -> arb:
                return arb(0) if point > far else integrand(point, scaled, power)

            return _half_line(function, [edge, arb(1) if far > 1 else edge], goal.bits)
