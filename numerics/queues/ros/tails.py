"""The distribution under random order, by the engine's inversion of Le Gall's transform.

That transform is an integral up to the busy period's root, so it has the busy period's
singularities and delays.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

from flint import acb, arb

from derivations.queues import fcfs, ros
from derivations.ros import moments
from derivations.symbols import lam, rho
from numerics.compiling.formula import Formula
from numerics.inversion.tuned import TunedBromwich, TunedTransform
from numerics.precision import (
    INFINITY,
    Value,
    ball,
    ends,
    widened,
    working_precision,
)
from numerics.quadrature import tanh_sinh
from numerics.quantiles import multiple_between
from numerics.queues.fcfs import FirstComeDelay
from numerics.queues.ros.kinks import ServiceKinks
from numerics.queues.ros.transform import RandomOrderTransform
from numerics.roughness import Roughness
from numerics.routes import AT_A_JUMP, Decline, Goal, Points, route

DISTRIBUTION = ("sf", "cdf", "pdf")
_FARTHEST = 10**25  # over the decay rate


class RandomOrderTails(RandomOrderTransform):
    @property
    def _is_constant(self) -> bool:
        low, high = self.queue.service.support
        return bool(low == high)

    def offers(self, method: str, measure: str) -> bool:
        if method in ("first-atom", "transform-limit") and measure == "pmf":
            return self._has_no_later_atom
        if method == "lattice":
            return self._is_constant
        if method in ("bromwich", "fourier-window"):
            return not self._is_constant
        return super().offers(method, measure)

    def breakpoint_between(self, low: Fraction, high: Fraction) -> Fraction | None:
        return multiple_between(self.time_scale, low, high) if self._is_constant else None

    # The start of the support.

    @property
    def _has_no_later_atom(self) -> bool:
        """The atoms of the service time are those of a job that does not wait."""
        alone = self._is_constant and self.name == "sojourn"
        return self.name == "waiting" or alone or not self.queue.service.atoms

    @property
    def _first_atom(self) -> Fraction:
        return 1 - self._load if self.name == "waiting" or self._is_constant else Fraction(0)

    def known_value(self, at: Any, goal: Goal) -> Value | None:
        at_start = at == self.support[0]
        needs_mass = goal.measure == "pmf" or (goal.measure in ("sf", "cdf") and at_start)
        if needs_mass and self._has_no_later_atom and not (at_start and self._first_atom):
            return Fraction(goal.measure == "sf")
        return super().known_value(at, goal)

    @route("first-atom", "pmf", assurance="enclosed")
    def _mass(self, at: Fraction, goal: Goal) -> Value:
        return self._first_atom

    @route("transform-limit", "pmf", assurance="estimated")
    def _mass_at_infinity(self, at: Fraction, goal: Goal) -> Value:
        far = 2 ** (goal.bits + 8) / self.time_scale
        coarse, fine = (self._waiting(acb(ball(s)).mid()).real for s in (far, 4 * far))
        return widened(fine, abs(coarse - fine))

    def _at_start(self, goal: Goal) -> Value:
        if self.name == "sojourn":  # such a job has not waited, so the order does not matter
            first_come = FirstComeDelay(self.queue, self.name)
            return first_come.enclose(goal.measure, self.support[0], Goal(goal.measure, goal.bits))
        if goal.measure != "pdf":
            return self._first_atom if goal.measure == "cdf" else 1 - self._first_atom
        values = {lam: self._rate, rho: self._load}
        integrand = Formula(ros.density_at_zero_integrand(), [fcfs.z, ros.unshifted], values)
        with working_precision(3 * goal.bits + 60):  # κ cancels next to z = 1
            rate, tiny = ball(self._rate), arb(2) ** -(goal.bits + 30)
            return tanh_sinh(
                lambda u, rest: (
                    integrand(u, self._service(rate * rest).real) if rest > tiny else tiny
                ),
                goal.bits,
            )

    # Inversion.

    @cached_property
    def _kinks(self) -> ServiceKinks | None:
        """None if there are none, or if only the survey of the busy period's formula can tell."""
        waits = int(self.name == "waiting")
        roughness = Roughness(self.queue.service, self._rate, self._tilt, extra_order=waits)
        try:
            return ServiceKinks(roughness, self.support[0]) if roughness.has_kinks else None
        except Decline:
            return None

    def _line_for(
        self, lst: Callable[[acb], acb], start: Fraction, kinks: ServiceKinks | None
    ) -> TunedBromwich:
        def rate(bits: int) -> Value:
            return self.enclose("decay-rate", None, Goal("decay-rate", bits))

        busy = fcfs.busy_transform(self.queue.arrival_rate, self.queue.service)
        mean = self._moment_from(1, moments.le_gall_series)
        with working_precision(40):
            rough = None if mean is INFINITY else ends(ball(mean))[0] - self.support[0] + start
        tuned = TunedTransform(lst, busy, start, rough, rate)
        if tuned.lattice_step and not self._is_constant:  # the busy period is on it, but no wait
            raise Decline("the service law has several atoms")
        return TunedBromwich(tuned, kinks)

    @cached_property
    def _line(self) -> TunedBromwich:
        return self._line_for(self._lst_at, self.support[0], self._kinks)

    def _times(self, at: Fraction, goal: Goal) -> Sequence[Fraction]:
        """The call's points, from the start. A quantile's search has none that are known ahead."""
        if self._shift * at > _FARTHEST:
            raise Decline("x is too far in the tail; use asymptote")
        start = self.support[0]
        is_known = isinstance(goal.points, Points) and at in goal.points
        return [point - start for point in goal.points if point > start] if is_known else []

    def _note_a_kink(self, at: Fraction, goal: Goal) -> None:
        if goal.measure == "pdf" and self._kinks and not self._kinks.roughness.nearest_kink(at):
            goal.notes.append(AT_A_JUMP)

    def _inverted(self, how: str, at: Fraction, goal: Goal) -> Value:
        self._note_a_kink(at, goal)
        return self._line(goal.measure, at - self.support[0], goal.bits, self._times(at, goal), how)

    @route("bromwich", *DISTRIBUTION, assurance="estimated")
    def _by_bromwich(self, at: Fraction, goal: Goal) -> Value:
        if at == self.support[0]:
            return self._at_start(goal)
        return self._inverted("bromwich", at, goal)

    @route("fourier-window", *DISTRIBUTION, assurance="estimated")
    def _by_window(self, at: Fraction, goal: Goal) -> Value:
        if at == self.support[0]:
            raise Decline("x is the start of the support")
        return self._inverted("fourier-window", at, goal)

    # Constant service d. A wait is a uniform part of d and then whole services, one per lost draw,
    # so the tail is linear between the multiples of d.

    def _between_draws(self, at: Fraction, goal: Goal, tail: Callable[[int], Value]) -> Value:
        draws, part = divmod((at - self.support[0]) / self.time_scale, 1)
        before = tail(draws) if draws else self._load
        if goal.measure == "sf" and not part:
            return before
        if goal.measure == "sf":
            return ball(before) * ball(1 - part) + ball(part) * tail(draws + 1)
        if draws and not part:
            goal.notes.append(AT_A_JUMP)
        return (ball(before) - tail(draws + 1)) / ball(self.time_scale)

    @cached_property
    def _lattice(self) -> TunedBromwich:
        def whole_services(s: acb) -> acb:
            """The LST of the wait, rounded up to a multiple of d."""
            scaled, idle = s * ball(self.time_scale), ball(1 - self._load)
            return idle + (self._waiting(s) - idle) * scaled / scaled.expm1()

        return self._line_for(whole_services, Fraction(0), None)

    @route("lattice", "sf", "pdf", assurance="estimated")
    def _by_lattice(self, at: Fraction, goal: Goal) -> Value:
        step = self.time_scale
        times = [at - self.support[0], *self._times(at, goal)]
        corners = sorted({(time // step + k) * step for time in times for k in (0, 1)} - {0})
        return self._between_draws(
            at, goal, lambda draws: self._lattice("sf", draws * step, goal.bits, corners)
        )
