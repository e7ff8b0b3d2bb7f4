"""The distribution under random order, by the engine's inversion of Le Gall's transform.

That transform is an integral up to the busy period's root, so it has the busy period's
singularities and delays.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import sympy as sp
from flint import acb, arb

from derivations.calculus.transform import Transform
from derivations.errors import UnsupportedError
from derivations.exact import common_step
from derivations.queues import fcfs, ros
from derivations.ros import moments
from derivations.symbols import fraction, lam, rho
from numerics.analysis.transform import NumericTransform
from numerics.compiling.formula import Formula, number_of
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

    @cached_property
    def _step(self) -> Fraction | None:
        """Of the lattice on which the service time lies, if it has no density."""
        law = self.queue.service
        if law._has_density or law._has_symbols:
            return None
        return common_step([*map(fraction, law.atoms)])

    def offers(self, method: str, measure: str) -> bool:
        if method in ("lattice", "bromwich", "fourier-window"):
            return (method == "lattice") == (not self.queue.service._has_density)
        return (method, measure) == ("transform-limit", "pmf") or super().offers(method, measure)

    def breakpoint_between(self, low: Fraction, high: Fraction) -> Fraction | None:
        if self._step:
            return multiple_between(self._step, low, high)
        inside = sorted(at for at in self._atoms if low < at < high)
        return inside[len(inside) // 2] if inside else None

    # Atoms, and the start of the support.

    @cached_property
    def _atoms(self) -> dict[Fraction, sp.Expr]:
        """Only a job that finds the queue empty has any, since a residual service has none."""
        own = {sp.S.Zero: 1} if self.name == "waiting" else self.queue.service.atoms
        return {fraction(at): (1 - self.queue.load) * mass for at, mass in own.items()}

    def _atom(self, at: Fraction) -> Fraction | arb:
        return number_of(self._atoms.get(at, sp.S.Zero))

    def known_value(self, at: Any, goal: Goal) -> Value | None:
        at_start = at == self.support[0]
        needs_mass = goal.measure == "pmf" or (goal.measure in ("sf", "cdf") and at_start)
        if needs_mass and at not in self._atoms:
            return Fraction(goal.measure == "sf")
        return super().known_value(at, goal)

    @route("first-atom", "pmf", assurance="enclosed")
    def _mass(self, at: Fraction, goal: Goal) -> Value:
        self._report_quadrature(goal)
        return self._atom(at)

    @route("transform-limit", "pmf", assurance="estimated")
    def _mass_at_infinity(self, at: Fraction, goal: Goal) -> Value:
        far = 2 ** (goal.bits + 8) / self.time_scale
        coarse, fine = (self._waiting(acb(ball(s)).mid()).real for s in (far, 4 * far))
        return widened(fine, abs(coarse - fine)) * ball(self._atom(at)) / ball(self._idle())

    def _at_start(self, goal: Goal) -> Value:
        start = self.support[0]
        if goal.measure != "pdf":
            return self._atom(start) if goal.measure == "cdf" else 1 - self._atom(start)
        if self.name == "sojourn":  # such a job has not waited, so the order does not matter
            if start in self._atoms:
                raise Decline("x is the start of the support")
            first_come = FirstComeDelay(self.queue, self.name)
            return first_come.enclose(goal.measure, start, Goal(goal.measure, goal.bits))
        values = {lam: self._rate, rho: self.queue.load}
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
        except UnsupportedError:
            if NumericTransform(self._busy).delayed is None:  # the survey would miss the kinks
                raise
            return None

    @cached_property
    def _busy(self) -> Transform:
        return fcfs.busy_transform(self.queue.arrival_rate, self.queue.service)

    def _line_for(
        self, lst: Callable[[acb], acb], start: Fraction, kinks: ServiceKinks | None
    ) -> TunedBromwich:
        def rate(bits: int) -> Value:
            return self.enclose("decay-rate", None, Goal("decay-rate", bits))

        mean = self._moment_from(1, moments.le_gall_series)
        with working_precision(40):
            rough = None if mean is INFINITY else ends(ball(mean))[0] - self.support[0] + start
        tuned = TunedTransform(lst, self._busy, start, rough, rate)
        if tuned.lattice_step != self._step:
            raise Decline("the service law has too many values")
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
        if goal.measure != "pdf" or not (kinks := self.queue.service.breakpoints):
            return
        step = common_step([*map(fraction, kinks)])
        if not (self._kinks.roughness.nearest_kink(at) if self._kinks else at % step):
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

    # Service on a lattice. A wait is a uniform part of a step and then whole steps, so between two
    # lattice points the tail is linear. For constant service there is one step per lost draw.

    def _between_steps(self, at: Fraction, goal: Goal, tail: Callable[[int], Value]) -> Value:
        """`tail(k)` is P(X > x) at k steps from the start of the support."""
        assert self._step
        steps, part = divmod((at - self.support[0]) / self._step, 1)
        before = tail(steps) if steps else 1 - self._atom(self.support[0])
        if goal.measure == "sf" and not part:
            return before
        after = ball(tail(steps + 1)) + ball(self._atom(at + (1 - part) * self._step))
        if goal.measure == "sf":
            return ball(before) * ball(1 - part) + ball(part) * after
        if steps and not part:
            goal.notes.append(AT_A_JUMP)
        return (ball(before) - after) / ball(self._step)

    @cached_property
    def _lattice(self) -> TunedBromwich:
        def rounded_up(s: acb) -> acb:
            """The LST of X less its least value, rounded up to the lattice."""
            assert self._step
            scaled, idle = s * ball(self._step), ball(self._idle())
            wait = idle + (self._waiting(s) - idle) * scaled / scaled.expm1()
            return self._with_service(wait, s) * (s * ball(self.support[0])).exp()

        return self._line_for(rounded_up, Fraction(0), None)

    @route("lattice", "sf", "pdf", assurance="estimated")
    def _by_lattice(self, at: Fraction, goal: Goal) -> Value:
        step = self._step
        assert step
        times = [at - self.support[0], *self._times(at, goal)]
        corners = sorted({(time // step + k) * step for time in times for k in (0, 1)} - {0})
        return self._between_steps(
            at, goal, lambda steps: self._lattice("sf", steps * step, goal.bits, corners)
        )
