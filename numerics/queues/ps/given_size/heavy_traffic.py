"""The heavy-traffic approximation of the sojourn time's tail, as a measure of its own."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from fractions import Fraction

from derivations.errors import InputError
from derivations.exact import as_text, exact_real
from derivations.ps.heavy_traffic import given_size
from derivations.steps import Derivation
from derivations.symbols import rho, tau, x
from numerics.compiling.formula import Formula
from numerics.precision import Value
from numerics.queues.ps.law_values import law_value
from numerics.queues.ps.traffic import load_of
from numerics.routes import Goal, Measure, route
from numerics.variable import RandomVariable


def _positive(value: object, what: str) -> Fraction:
    if (number := exact_real(value, what)) <= 0:
        raise InputError(f"{what} must be positive, not {as_text(number)}")
    return number


HEAVY_TRAFFIC = Measure("heavy-traffic-sf", "P(X > x) by the limit law", "x", _positive)


class WithHeavyTraffic(RandomVariable):
    """For the sojourn time of a job of known size."""

    extra_measures: tuple[Measure, ...] = (HEAVY_TRAFFIC,)

    def derivations(self) -> Mapping[str, Callable[..., Derivation]]:
        from derivations.ps.unconditional_steps import heavy_traffic_given_size

        return {
            **super().derivations(),
            HEAVY_TRAFFIC.name: lambda: heavy_traffic_given_size(self.queue.service),
        }

    @route("closed-form", HEAVY_TRAFFIC.name, assurance="enclosed")
    def _heavy_traffic(self, at: Fraction, goal: Goal) -> Value:
        load = law_value(load_of(self.queue), self.queue.service)
        return Formula(given_size(), [x, rho], {tau: self.size})(at, load)
