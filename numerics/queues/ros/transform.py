"""The transform and the moments of the waiting and sojourn times of M/G/1 under random order."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from fractions import Fraction
from functools import cached_property, partial

import sympy as sp
from flint import acb, arb, arb_poly, ctx, fmpq, fmpq_poly

from derivations.exact import Exact
from derivations.fcfs.moments import Series, last_moment, lst_series, product
from derivations.ros import moments
from derivations.symbols import fraction
from numerics.analysis.extrapolation import constant_at_singularity
from numerics.compiling.formula import number_of
from numerics.laws.profile import approximately
from numerics.precision import (
    INFINITY,
    LOG_2,
    Extended,
    Value,
    ball,
    ends,
    log_size,
    working_precision,
)
from numerics.queues.busy_root import BusyRoot
from numerics.queues.renewal import RenewalTime, positive
from numerics.queues.ros.le_gall import LeGall
from numerics.routes import Decline, Goal, Route, route
from numerics.service import ServiceTransform

_HIGHEST_EXACT_MOMENT = 24
_HIGHEST_COMPETITOR_MOMENT = 40


def _flint_products(pairs: list[tuple[Series, Series]]) -> Series:
    kind = fmpq_poly if isinstance(pairs[0][0][0], fmpq) else arb_poly
    found: Series = sum((kind(p) * kind(q) for p, q in pairs), kind([])).coeffs()
    return found


class RandomOrderTransform(RenewalTime):
    """The sojourn time is the waiting time and an independent service time."""

    @cached_property
    def _rate(self) -> Fraction:
        return fraction(self.queue.arrival_rate)

    @cached_property
    def _load(self) -> Fraction:
        """Only to a few digits, if it is irrational. `_idle` has them all."""
        load = self.queue.load
        return approximately(load) if load < 0.5 else 1 - approximately(1 - load)

    def _idle(self) -> Fraction | arb:
        return number_of(1 - self.queue.load)

    @cached_property
    def _service(self) -> ServiceTransform:
        return ServiceTransform(self.queue.service)

    @property
    def time_scale(self) -> Fraction:
        return approximately(self.queue.service.mean)

    @property
    def support(self) -> tuple[Fraction, Extended]:
        start = 0 if self.name == "waiting" else self.queue.service.support[0]
        return fraction(sp.S(start)), INFINITY

    def mgf_is_finite_at_decay_rate(self) -> bool:
        return True  # the wait is at most the rest of a busy period, and its tail is no heavier

    def offers(self, method: str, measure: str) -> bool:
        if method == "transform-limit" and measure != "pmf":
            return self.is_heavy
        return super().offers(method, measure)

    def routes(self, measure: str) -> list[Route]:
        return sorted(super().routes(measure), key=lambda found: found.name == "transform-limit")

    # Where the transform converges.

    @cached_property
    def _shift(self) -> Fraction:
        if self.queue.service.mgf_abscissa == 0:
            return Fraction(0)
        rate = self.enclose("decay-rate", None, Goal("decay-rate", 110))
        with working_precision(110):
            return ends(ball(rate))[0]

    @cached_property
    def _tilt(self) -> Fraction:
        """−θ, where κ is least, from below; 0 for heavy tails."""
        return self.rates.twist(110)[0] if self._shift else Fraction(0)

    @cached_property
    def _roots(self) -> dict[bool, BusyRoot]:
        return {}

    def _busy_root(self, s: acb) -> BusyRoot:
        """The solver for this s. Only for Re s < 0 does it need the twist."""
        left = not s.real >= 0
        if left not in self._roots:
            floor = -self._tilt if left else Fraction(0)
            self._roots[left] = BusyRoot(self._service.derivatives, self._rate, floor)
        return self._roots[left]

    def _guarded(self, s: acb) -> AbstractContextManager[None]:
        """More precision: κ(s) cancels if s or 1 − ρ is small, and exp(−s) magnifies a large s."""
        small = abs(log_size(s * ball(self.time_scale))) - 2 * log_size(1 - self._load)
        if s.real < 0 and self._shift:  # and next to a singularity at minus the decay rate
            small += max(0.0, min(-log_size(s / ball(self._shift) + 1), 100))
        return working_precision(ctx.prec + min(small / LOG_2, 20_000) + 4)

    # The transform.

    @cached_property
    def _waiting(self) -> LeGall:
        return LeGall(self._service, self._rate, self.queue.load, self._busy_root)

    def _with_service(self, waiting: acb, s: acb) -> acb:
        with self._guarded(s):
            return waiting * self._service(s) if self.name == "sojourn" else waiting

    def _lst_at(self, s: acb) -> acb:
        return self._with_service(self._waiting(s), s)

    @route("sinc-quadrature", "lst", assurance="estimated")
    def _by_sinc(self, at: Exact, goal: Goal) -> Value:
        with self._guarded(acb(ball(at))), working_precision(ctx.prec + 100):
            point = acb(ball(at))
        with working_precision(goal.bits + 4 - log_size(1 - self._load) / LOG_2):
            waiting = self._waiting(point)
        return self._with_service(waiting, point)

    @route("nested-quadrature", "lst", assurance="estimated")
    def _by_nesting(self, at: Exact, goal: Goal) -> Value:
        """For cross-checks."""
        if goal.bits > 400:
            raise Decline("nested quadrature goes up to 115 digits")
        point = acb(ball(at))
        return self._with_service(self._waiting.nested(point), point)

    @route("transform-limit", "tail-constant", "asymptote", assurance="estimated")
    def _at_singularity(self, at: Fraction | None, goal: Goal) -> Value:
        """A power tail's constant, from the transform next to 0 and without Theorem 4.1."""
        power = fraction(self.queue.service.index) - 1
        gap = min(Fraction(1), power)  # two long services, or one and a correction to its place

        def lst(point: Fraction, bits: int) -> arb:
            exact = acb(ball(point)).mid()
            with working_precision(bits + 20):
                return self._lst_at(exact).real

        scale = (1 - self._load) ** math.ceil(1 + 1 / gap) / self.time_scale
        constant = constant_at_singularity(lst, lambda _: arb(0), goal.bits, scale, power, gap)
        return constant if at is None else constant * ball(positive(at)) ** ball(-power)

    # Moments.

    @route("le-gall-series", "moment", assurance="enclosed")
    def _by_series(self, at: Fraction, goal: Goal) -> Value:
        self._report_quadrature(goal, int(at) + 1)
        return self._moment_from(int(at), partial(moments.le_gall_series, combine=_flint_products))

    @route("takacs", "moment", assurance="enclosed")
    def _by_takacs(self, at: Fraction, goal: Goal) -> Value:
        """For cross-checks: moments given the number of competitors, without Le Gall."""
        if at > _HIGHEST_COMPETITOR_MOMENT:
            raise Decline(f"this route goes up to order {_HIGHEST_COMPETITOR_MOMENT}")
        self._report_quadrature(goal, int(at) + 1)
        return self._moment_from(int(at), moments.competitor_series)

    def _report_quadrature(self, goal: Goal, order: int = 1) -> None:
        if self.queue.service.moment(order).has(sp.Integral):
            goal.used["quadrature"] = "estimated"

    def _moment_from(self, order: int, waiting: Callable[[fmpq | arb, Series], Series]) -> Value:
        """`waiting(λ, the service LST's series)` is the wait's. Low orders are exact."""
        needed = order + 1
        if self.queue.service.moment(needed) == sp.oo:
            return INFINITY
        known = self._service_moments
        known += [self.queue.service.moment(k) for k in range(len(known), needed + 1)]
        given = [self.queue.arrival_rate, *known[: needed + 1]]
        size = max(max(v.p, v.q).bit_length() if v.is_Rational else 0 for v in given[:3])
        is_short = order <= _HIGHEST_EXACT_MOMENT and order * size <= 3000
        if is_short and all(value.is_Rational for value in given):
            numbers = [fmpq(value.p, value.q) for value in given]
        else:
            numbers = [ball(number_of(value)) for value in given]
        rate, service = numbers[0], lst_series(numbers[1:])
        series = waiting(rate, service)
        value = last_moment(product(series, service) if self.name == "sojourn" else series)
        return Fraction(int(value.p), int(value.q)) if isinstance(value, fmpq) else value

    @cached_property
    def _service_moments(self) -> list[sp.Expr]:
        return []
