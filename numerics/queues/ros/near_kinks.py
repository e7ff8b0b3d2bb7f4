"""The route `by-services`, for Pareto and uniform service, and when it goes first."""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property

from flint import acb, arb

from derivations.symbols import fraction
from numerics.precision import LOG_2, Value, ball, log_size, working_precision
from numerics.queues.ros.by_services import Delays, Pieces, invert_services
from numerics.queues.ros.inverted import InvertedVariable
from numerics.routes import Decline, Goal, route
from numerics.service import ServiceTransform

_MOST_SECONDS = 60
_MOST_SERVICES = 2000


class NearKinks(InvertedVariable):
    """A subclass takes its transform apart into `pieces`."""

    @cached_property
    def rate(self) -> Fraction:
        return fraction(self.queue.arrival_rate)

    @cached_property
    def service(self) -> ServiceTransform:
        return ServiceTransform(self.queue.service)

    def pieces(self, delays: Delays) -> Pieces:
        """The LST by delay; of the sojourn time, without the job's own service."""
        raise NotImplementedError

    def product_seconds(self, delays: Delays) -> float:
        """Roughly what one of `delays.products` costs."""
        raise NotImplementedError

    def _goes_first(self, at: Fraction, goal: Goal) -> bool:
        """The first few kinks are the strongest, and a line needs the most nodes for them."""
        depth = goal.bits * LOG_2
        far = at > _MOST_SERVICES * self.time_scale
        if far or goal.method or not self.is_kinked(at - self.support[0], depth):
            return goal.method == "by-services"
        delays = Delays(self.service, self.rate, at, depth)
        if "bromwich" in goal.avoid:
            return self._seconds(delays) < _MOST_SECONDS / 6
        few = delays.last // delays.steps[-1] < depth / 5 and delays.products < depth + 60
        return few and len(goal.points) <= 8

    def _seconds(self, delays: Delays) -> float:
        nodes = 4 * (delays.depth + 2 * delays.services)
        return nodes * delays.products * self.product_seconds(delays)

    @route("by-services", "sf", "cdf", "pdf", assurance="estimated")
    def _at_first_kinks(self, at: Fraction, goal: Goal) -> Value:
        if not self._goes_first(at, goal):
            raise Decline("it is slow here")
        return self._by_services(at, goal)

    @route("by-services", "sf", "cdf", "pdf", assurance="estimated")
    def where_lines_fail(self, at: Fraction, goal: Goal) -> Value:
        if self._goes_first(at, goal):
            raise Decline("it is slow here")
        return self._by_services(at, goal)

    def _by_services(self, at: Fraction, goal: Goal) -> Value:
        if not 0 < at <= _MOST_SERVICES * self.time_scale:
            raise Decline(f"x must lie above 0 and within {_MOST_SERVICES} services")
        law, depth = self.queue.service, 12.0
        low, high = law.support
        width = fraction(high - low if high.is_finite else low / law.index)  # 1/the top density
        unit = width if goal.measure == "pdf" else Fraction(1)
        while (rough := self._summed(at, goal.measure, unit, depth)).rel_accuracy_bits() < 3:
            depth *= 1.7
            if depth > 3000:
                raise Decline("the value is too small")
        self.note_a_kink(at, goal)
        depth = goal.bits * LOG_2 + 4 - log_size(rough)
        return self._summed(at, goal.measure, unit, max(depth, 12)) / ball(unit)

    def _summed(self, at: Fraction, measure: str, unit: Fraction, depth: float) -> arb:
        """The value times `unit`, to an absolute error of about exp(−depth)."""
        delays = Delays(self.service, self.rate, at, depth + 8)
        if self._seconds(delays) > _MOST_SECONDS:
            raise Decline("there are too many kinks up to x")
        whole = self.pieces(delays)

        def integrand(s: acb) -> dict[int, acb]:
            found = dict(whole(s))
            if self.name == "sojourn":
                own = {step: series[0] for step, series in delays.parts(s).items()}
                found = delays.with_service(found, own)
            elif (self.name, measure) == ("waiting", "pdf"):
                found[0] -= ball(self.first_atom())
            factor = ball(unit) if measure == "pdf" else 1 / s
            return {delay: piece * factor for delay, piece in found.items()}

        value = invert_services(integrand, delays, -depth)
        with working_precision(depth / LOG_2 + 30):
            return 1 - value if measure == "sf" else value
