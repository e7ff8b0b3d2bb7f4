"""The waiting and sojourn times of M/G/1 under random order of service."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

from flint import acb, arb, arb_poly, ctx, fmpq, fmpq_poly

from derivations.fcfs.moments import Series
from derivations.queues import ros
from derivations.queues.fcfs import z
from derivations.ros import moments, tails
from derivations.ros.tails import angle, phase, r
from derivations.steps import Derivation
from derivations.symbols import fraction, mu, x
from numerics.compiling.formula import Formula
from numerics.precision import (
    INFINITY,
    LOG_2,
    Value,
    ball,
    log_size,
    poisson_cutoff,
    working_precision,
)
from numerics.quadrature import tanh_sinh
from numerics.queues.heavy_traffic import HeavyTraffic
from numerics.queues.renewal import positive
from numerics.queues.ros import heavy_tail
from numerics.queues.ros.by_services import Delays, Pieces
from numerics.queues.ros.competitors import ConstantChain, PhaseChain
from numerics.queues.ros.draws import Draws
from numerics.queues.ros.lattice import LatticeTail
from numerics.queues.ros.poisson_time import PoissonTime
from numerics.queues.ros.transform import LeGall
from numerics.roughness import Roughness
from numerics.routes import AT_A_JUMP, Decline, Goal, route

_HIGHEST_COMPETITOR_MOMENT = 40
# Coefficients that a chain may touch: where inversion catches up at 10 digits, and at most.
_CHEAP_CHAIN, _LONGEST_CHAIN = 6e6, 4e8
_MOST_STATES = 1_000_000


def _flint_products(pairs: list[tuple[Series, Series]]) -> Series:
    kind = fmpq_poly if isinstance(pairs[0][0][0], fmpq) else arb_poly
    found: Series = sum((kind(p) * kind(q) for p, q in pairs), kind([])).coeffs()
    return found


class RandomOrderDelay(HeavyTraffic, PoissonTime, heavy_tail.RenewalRandomOrder):
    """The sojourn time is the waiting time and an independent service time."""

    costly = True
    extra_measures = (*HeavyTraffic.extra_measures, *heavy_tail.MEASURES)

    def own_derivations(self) -> Mapping[str, Callable[..., Derivation]]:
        from derivations.ros.steps import catalogue

        return catalogue(self.queue.service, self.name)

    def offers(self, method: str, measure: str) -> bool:
        law = self.queue.service
        if method in ("flatto", "pollaczek"):
            wanted = method == "flatto" or self.name == "waiting"
            return wanted and law.exponential_rate is not None
        if method == "competitors" and measure != "moment":
            return law.phase_type is not None
        if method in ("burke", "lattice"):
            return self.is_constant
        if method in ("bromwich", "fourier-window"):
            return not self.is_constant
        return super().offers(method, measure)

    def why_unsupported(self, measure: str) -> str:
        if measure in ("asymptote", "tail-constant"):
            return f"{measure} is known for exp, pareto and lomax service; use sf or decay-rate"
        return super().why_unsupported(measure)

    def mgf_is_finite_at_decay_rate(self) -> bool:
        return True  # the wait is at most the rest of a busy period, and its tail is no heavier

    @cached_property
    def roughness(self) -> Roughness:
        extra_order = int(self.name == "waiting")
        return Roughness(self.queue.service, self.rate, self.twist, False, extra_order)

    # Transforms and moments.

    @cached_property
    def _waiting(self) -> LeGall:
        return LeGall(self.service, self.rate, self.load, self.busy_root)

    def _with_service(self, waiting: acb, s: acb) -> acb:
        with self.guarded(s):
            return waiting * self.service(s) if self.name == "sojourn" else waiting

    def transform(self, s: acb) -> acb:
        return self._with_service(self._waiting(s), s)

    @route("sinc-quadrature", "lst", assurance="estimated")
    def _by_sinc(self, at: Any, goal: Goal) -> Value:
        with self.guarded(acb(ball(at))), working_precision(ctx.prec + 100):
            point = acb(ball(at))
        with working_precision(goal.bits + 4 - log_size(1 - self.load) / LOG_2):
            waiting = self._waiting(point)
        return self._with_service(waiting, point)

    @route("nested-quadrature", "lst", assurance="estimated")
    def _by_nesting(self, at: Any, goal: Goal) -> Value:
        if goal.bits > 400:
            raise Decline("nested quadrature goes up to 115 digits")
        point = acb(ball(at))
        return self._with_service(self._waiting.nested(point), point)

    @route("le-gall-series", "moment", assurance="enclosed")
    def _by_series(self, at: Fraction, goal: Goal) -> Value:
        return self.delay_moment(at, partial(moments.le_gall_series, combine=_flint_products))

    @route("takacs", "moment", assurance="enclosed")
    def _by_takacs(self, at: Fraction, goal: Goal) -> Value:
        if at > _HIGHEST_COMPETITOR_MOMENT:
            raise Decline(f"this route goes up to order {_HIGHEST_COMPETITOR_MOMENT}")
        return self.delay_moment(at, moments.competitor_series)

    # The distribution.

    def pieces(self, delays: Delays) -> Pieces:
        return Draws(delays, self.load)

    def product_seconds(self, delays: Delays) -> float:
        return 6e-6 * (delays.depth + delays.services) * (1 + delays.depth / 100)

    def first_atom(self) -> Value:
        return 1 - self.load if self.name == "waiting" or self.is_constant else Fraction(0)

    def density_at_start(self, goal: Goal) -> Value:
        if self.name == "sojourn":
            density = self.service_density_at_start()
            return density if density is INFINITY else density * (1 - self.load)
        integrand = self.formula(ros.density_at_zero_integrand(), z, ros.unshifted)
        with working_precision(3 * goal.bits + 60):  # κ cancels next to z = 1
            rate, tiny = ball(self.rate), arb(2) ** -(goal.bits + 30)
            return tanh_sinh(
                lambda u, rest: (
                    integrand(u, self.service(rate * rest).real) if rest > tiny else tiny
                ),
                goal.bits,
            )

    @cached_property
    def _first_come_rate(self) -> float:
        """In units of the arrival rate."""
        with working_precision(60):
            return float(self.rates.first_come_rate(30) / ball(self.rate))

    def _chain_plan(self, at: Fraction, goal: Goal) -> tuple[int, float]:
        """How many competitors to keep, and the depth of the absolute error that this leaves."""
        arrivals = float(min(self.rate * at, Fraction(10**15)))
        # The tail is about exp(−γx), and in heavy traffic exp(−2√(γ_FCFS·x)).
        smallness = float(self.shift / self.rate) * arrivals - log_size(self.load)
        smallness += 2 * math.sqrt(min(self._first_come_rate, 2) * arrivals)
        depth = goal.bits * LOG_2 + smallness + math.log(10 + arrivals) + 8
        return math.ceil(depth / math.log1p(self._first_come_rate)) + 8, depth

    def _chain(
        self, at: Fraction, goal: Goal, work: Callable[[Fraction, float], float], build: Any
    ) -> Any:
        """A chain that reaches `at`, and as many of the call's points as is cheap.

        `work(x, depth)` counts the coefficients touched per competitor kept.
        """
        size, depth = self._chain_plan(at, goal)
        kept = self.__dict__.get("_kept_chain")
        budget = _CHEAP_CHAIN * max(1, goal.bits / 48) ** 1.6 * (2 if goal.avoid else 1)
        if goal.method in ("competitors", "burke") or "lattice" in goal.avoid:
            budget = _LONGEST_CHAIN
        budget = min(budget, _LONGEST_CHAIN)

        def affordable(point: Fraction, size: int, depth: float) -> bool:
            if size > _MOST_STATES or self.rate * point > budget:
                return False
            return size * work(point, depth) * max(1, (depth / 300) ** 1.5) < budget

        if kept and kept.depth >= depth and affordable(at, kept.size, kept.depth):
            return kept
        if not affordable(at, size, depth):
            raise Decline("the chain is too long")
        for point in sorted((p for p in goal.points if at in goal.points and p > at), reverse=True):
            if affordable(point, *(plan := self._chain_plan(point, goal))):
                size, depth = plan
                break
        self._kept_chain = build(size, depth)
        return self._kept_chain

    @route("competitors", "sf", "cdf", "pdf", assurance="enclosed")
    def _by_chain(self, at: Fraction, goal: Goal) -> Value:
        if not at:
            raise Decline("x is the start of the support")
        events, entries = self._chain_shape

        def work(point: Fraction, depth: float) -> float:
            return entries * poisson_cutoff(float(min(events * point, Fraction(10**12))), depth)

        chain = self._chain(at, goal, work, partial(PhaseChain, self.queue, self.name == "sojourn"))
        if goal.measure == "pdf":
            return chain.distribution("pdf", at) * ball(events)
        tail = chain.distribution("sf", at)
        return tail if goal.measure == "sf" else 1 - tail

    @cached_property
    def _chain_shape(self) -> tuple[Fraction, int]:
        """The event rate, and the polynomial operations in a step."""
        start, moves = self.queue.service.phase_type
        nonzero = len(moves.values()) + len(start.values())
        return PhaseChain.event_rate(self.queue), 2 * nonzero + 3 * moves.rows + 6

    @route("pollaczek", "sf", "cdf", assurance="estimated")
    def _by_pollaczek(self, at: Fraction, goal: Goal) -> Value:
        if goal.measure == "cdf":
            return 1 - self._by_pollaczek(at, replace(goal, measure="sf"))
        if not at:
            return self.load
        integrand = Formula(tails.pollaczek_integrand(), [angle, phase, r, mu, x])
        rate = fraction(self.queue.service.exponential_rate)
        with working_precision(goal.bits + 60 + max(0, log_size(rate * at) / LOG_2)):
            root, arguments = ball(self.load).sqrt(), (ball(rate), ball(at))

            def function(theta: arb) -> arb:
                sine, cosine = theta.sin_cos()
                if not sine > arb(2) ** -(goal.bits + 30):
                    return arb(0)
                return integrand(theta, arb.atan2(sine, cosine - root), root, *arguments)

            peak = Formula(tails.flatto().saddle, [r, mu, x])(root, *arguments).min(arb(1)).mid()
            rest = arb.pi() - peak
            near = tanh_sinh(lambda u, _: function(peak * u) * peak, goal.bits)
            return near + tanh_sinh(lambda u, _: function(peak + rest * u) * rest, goal.bits)

    @route("flatto", "asymptote", "tail-constant", assurance="enclosed")
    def _flatto(self, at: Fraction | None, goal: Goal) -> Value:
        law, rate = tails.flatto(), fraction(self.queue.service.exponential_rate)
        arguments = ball(self.load).sqrt(), rate, Fraction(1) if at is None else positive(at)
        formula = Formula((law.constant if at is None else law.asymptote, law.rate), [r, mu, x])
        value, decay = formula(*arguments)
        return value * self.service(-decay).real if self.name == "sojourn" else value

    # Constant service d. A wait is a uniform part of d and then whole services, one per lost draw,
    # so the tail is linear between the multiples of d.

    def _between_draws(self, at: Fraction, goal: Goal, tail: Callable[[int], Value]) -> Value:
        draws, part = divmod((at - self.support[0]) / self.time_scale, 1)
        before = tail(draws) if draws else self.load
        if goal.measure == "sf" and not part:
            return before
        if goal.measure == "sf":
            return ball(before) * ball(1 - part) + ball(part) * tail(draws + 1)
        if draws and not part:
            goal.notes.append(AT_A_JUMP)
        return (ball(before) - tail(draws + 1)) / ball(self.time_scale)

    @route("burke", "sf", "pdf", assurance="enclosed")
    def _by_burke(self, at: Fraction, goal: Goal) -> Value:
        def work(point: Fraction, depth: float) -> float:
            return 25 * float(point / self.time_scale + 10)

        def tail(draws: int) -> arb:
            chain = self._chain(at, goal, work, partial(ConstantChain, self.load))
            return chain.tail(draws)

        return self._between_draws(at, goal, tail)

    @cached_property
    def _lattice(self) -> LatticeTail:
        def whole_services(s: acb) -> acb:
            """The LST of the wait, rounded up to a multiple of d."""
            scaled, idle = s * ball(self.time_scale), ball(1 - self.load)
            return idle + (self._waiting(s) - idle) * scaled / scaled.expm1()

        return LatticeTail(self, whole_services)

    @route("lattice", "sf", "pdf", assurance="estimated")
    def _by_lattice(self, at: Fraction, goal: Goal) -> Value:
        return self._between_draws(at, goal, lambda draws: self._lattice.at(draws, goal))
