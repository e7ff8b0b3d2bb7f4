"""The transform and moments of the sojourn time in M/G/1 under SRPT or FB."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cached_property

from derivations.exact import Exact
from derivations.queues.decay.partial import is_pieced
from derivations.steps import Derivation
from derivations.symbols import fraction
from numerics.precision import INFINITY, Extended, Value, ball
from numerics.quantiles import multiple_between
from numerics.queues.decay.renewal import RenewalDecayRate
from numerics.queues.preemptive import second
from numerics.queues.preemptive.averaged import Averaged
from numerics.queues.preemptive.given_size import GivenSize, Sojourn
from numerics.queues.preemptive.pieced import Pieced
from numerics.routes import Decline, Goal, route

_HIGHEST_CUT_MOMENT = 40


class PreemptiveTransforms(RenewalDecayRate):
    """Given the size it starts with an atom there; under FB it has one at each multiple."""

    def derivations(self) -> Mapping[str, Callable[..., Derivation]]:
        from derivations.preemptive.steps import catalogue

        queue = self.queue
        own = catalogue(queue.name, queue.arrival_rate, queue.service, self.size)
        return own | dict(super().derivations())

    @cached_property
    def _sojourn(self) -> Sojourn:
        law, size = self.queue.service, self.size
        arguments = self.queue.name, fraction(self.queue.arrival_rate), law
        if is_pieced(law):
            return Pieced(*arguments, size and fraction(size))
        if size is None and law.atoms:
            size = law.mean
        return Averaged(*arguments) if size is None else GivenSize(*arguments, fraction(size))

    @property
    def support(self) -> tuple[Fraction, Extended]:
        sojourn = self._sojourn
        is_tied = self.size is not None and self.size in self.queue.service.atoms
        bounded = sojourn.work is None and not is_tied and self.case.kind == "infinite"
        return sojourn.delay, 2 * sojourn.delay if bounded else INFINITY

    def breakpoint_between(self, low: Fraction, high: Fraction) -> Fraction | None:
        start, step = self._sojourn.delay, self._sojourn.atom_step
        if step is None:
            return None
        found = multiple_between(step, low - start, high - start)
        return None if found is None else start + found

    def mgf_is_finite_at_decay_rate(self) -> bool:
        return self.case.kind == "busy"

    # Transforms and moments.

    def _report(self, goal: Goal) -> Sojourn:
        if self._sojourn.integrates:
            goal.used["size-integral"] = "estimated"
        return self._sojourn

    @route("busy-root", "lst", assurance="enclosed")
    def _lst(self, at: Exact, goal: Goal) -> Value:
        sojourn = self._report(goal)
        if isinstance(at, Fraction) and at < 0 and self.is_decay_rate(-at):
            low, high = self.rates.twist(goal.bits + 30)
            return sojourn.lst_at_branch_point(ball(at), ball(low).union(ball(high)))
        return sojourn.lst(ball(at))

    @route("quadrature", "lst", assurance="estimated")
    def _lst_by_quadrature(self, at: Exact, goal: Goal) -> Value:
        sojourn, point = self._sojourn, ball(at)
        if isinstance(sojourn, GivenSize):
            return second.lst(sojourn, point, goal.bits)
        if not isinstance(sojourn, Averaged):
            raise Decline("it needs a law with one density")
        damping = point.real if at.real >= 0 else -ball(sojourn.twist(40))
        return sojourn.by_sizes(
            lambda given: given.lst(point), lambda y: (-damping * y).exp(), goal.bits
        )

    @route("closed-form", "mean", assurance="enclosed")
    def _closed_mean(self, at: None, goal: Goal) -> Value:
        if self._sojourn.integrates:
            raise Decline("the mean is an integral over sizes")
        return self._closed_moment(Fraction(1), goal)

    @route("taylor-series", "moment", assurance="enclosed")
    def _taylor_moment(self, at: Fraction, goal: Goal) -> Value:
        sojourn = self._sojourn
        if not sojourn.has_moment(int(at)):
            return INFINITY
        if at > _HIGHEST_CUT_MOMENT:
            raise Decline(f"moments go up to order {_HIGHEST_CUT_MOMENT} here")
        return self._report(goal).moment(int(at))

    @route("closed-form", "moment", assurance="enclosed")
    def _closed_moment(self, at: Fraction, goal: Goal) -> Value:
        sojourn, order = self._sojourn, int(at)
        if not sojourn.has_moment(order):
            return INFINITY
        if sojourn.integrates:
            goal.used["tanh-sinh"] = "estimated"
        return second.moment(sojourn, order, goal.bits)
