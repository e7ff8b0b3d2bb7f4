"""The waiting and sojourn times of M/G/1 under random order: routes that do not use Le Gall.

| Route | Why it stays beside the engine's `bromwich`, at 15 digits |
|---|---|
| `competitors` | Enclosed, and 7 times as fast (M/M/1, load 0.9, x = 10). |
| `burke` | Enclosed. |
| `pollaczek` | 20 times as fast, and reaches 1e-180, which that declines. |
| `by-services` | 4 to 5 times as fast at the first kinks of `uniform` and `pareto`. |
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial
from typing import TYPE_CHECKING, TypeVar

from flint import arb

from derivations.ros import tails
from derivations.ros.tails import angle, phase, r
from derivations.steps import Derivation
from derivations.symbols import fraction, mu, x
from numerics.budget import budget
from numerics.compiling.formula import Formula
from numerics.precision import (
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
from numerics.queues.ros import draws, heavy_tail
from numerics.queues.ros.by_services import Delays, has_plain_parts
from numerics.queues.ros.competitors import ConstantChain, PhaseChain
from numerics.queues.ros.tails import DISTRIBUTION, RandomOrderTails
from numerics.routes import Decline, Goal, Route, route

if TYPE_CHECKING:
    from numerics.arrays.spectrum import Spectrum

_MOST_SERVICES = 2000
# Coefficients that a chain may touch: where inversion catches up at 10 digits, and per second.
_CHEAP_CHAIN, _CHAIN_PER_SECOND = 6e6, 4e6
_MOST_STATES = 1_000_000
Chain = TypeVar("Chain", ConstantChain, PhaseChain)


class RandomOrderDelay(HeavyTraffic, RandomOrderTails, heavy_tail.RenewalRandomOrder):
    extra_measures = (*HeavyTraffic.extra_measures, *heavy_tail.MEASURES)

    _most_digits_first = 8

    def _spectrum(self) -> Spectrum:
        from numerics.queues.ros.on_arrays import RandomOrderSpectrum

        queue = self.queue
        return RandomOrderSpectrum(queue.arrival_rate, queue.service, self.name == "sojourn")

    def _has_quick_rival(self, place: Callable[[], Fraction], goal: Goal) -> bool:
        if self.queue.service.phase_type is None:
            return self._is_constant
        size, depth = self._chain_plan(at := place(), goal)
        return size * self._chain_work(at, depth) < _CHEAP_CHAIN / 8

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
        if method == "burke":
            return self._is_constant
        if method == "by-services":
            return self._splits_by_services
        return super().offers(method, measure)

    def why_unsupported(self, measure: str) -> str:
        if measure in ("asymptote", "tail-constant"):
            return f"{measure} is known for exp, pareto and lomax service; use sf or decay-rate"
        return super().why_unsupported(measure)

    # The chain of competitors.

    @cached_property
    def _first_come_rate(self) -> float:
        """In units of the arrival rate."""
        with working_precision(60):
            return float(self.rates.first_come_rate(30) / ball(self._rate))

    def _chain_plan(self, at: Fraction, goal: Goal) -> tuple[int, float]:
        """How many competitors to keep, and the depth of the absolute error that this leaves."""
        arrivals = float(min(self._rate * at, Fraction(10**15)))
        # The tail is about exp(−γx), and in heavy traffic exp(−2√(γ_FCFS·x)).
        smallness = float(self._shift / self._rate) * arrivals - log_size(self._load)
        smallness += 2 * math.sqrt(min(self._first_come_rate, 2) * arrivals)
        depth = goal.bits * LOG_2 + smallness + math.log(10 + arrivals) + 8
        return math.ceil(depth / math.log1p(self._first_come_rate)) + 8, depth

    def _chain(
        self,
        at: Fraction,
        goal: Goal,
        work: Callable[[Fraction, float], float],
        build: Callable[[int, float], Chain],
    ) -> Chain:
        """A chain that reaches `at`, and as many of the call's points as is cheap.

        `work(x, depth)` counts the coefficients touched per competitor kept.
        """
        size, depth = self._chain_plan(at, goal)
        kept: Chain | None = self.__dict__.get("_kept_chain")
        allowed = _CHEAP_CHAIN * max(1, goal.bits / 48) ** 1.6 * (2 if goal.avoid else 1)
        if goal.method in ("competitors", "burke") or "lattice" in goal.avoid:
            allowed = math.inf
        allowed = min(allowed, _CHAIN_PER_SECOND * budget.seconds)

        def affordable(point: Fraction, size: int, depth: float) -> bool:
            if size > _MOST_STATES or self._rate * point > allowed:
                return False
            return size * work(point, depth) * max(1, (depth / 300) ** 1.5) < allowed

        if kept and kept.depth >= depth and affordable(at, kept.size, kept.depth):
            return kept
        if not affordable(at, size, depth):
            raise Decline("the chain is too long")
        for point in sorted((p for p in goal.points if at in goal.points and p > at), reverse=True):
            if affordable(point, *(plan := self._chain_plan(point, goal))):
                size, depth = plan
                break
        self.__dict__["_kept_chain"] = chain = build(size, depth)
        return chain

    @route("competitors", "sf", "cdf", "pdf", assurance="enclosed")
    def _by_chain(self, at: Fraction, goal: Goal) -> Value:
        if not at:
            raise Decline("x is the start of the support")
        build = partial(PhaseChain, self.queue, self.name == "sojourn")
        chain = self._chain(at, goal, self._chain_work, build)
        if goal.measure == "pdf":
            return chain.distribution("pdf", at) * ball(self._chain_shape[0])
        tail = chain.distribution("sf", at)
        return tail if goal.measure == "sf" else 1 - tail

    def _chain_work(self, point: Fraction, depth: float) -> float:
        events, entries = self._chain_shape
        return entries * poisson_cutoff(float(min(events * point, Fraction(10**12))), depth)

    @cached_property
    def _chain_shape(self) -> tuple[Fraction, int]:
        """The event rate, and the polynomial operations in a step."""
        start, moves = self.queue.service.phase_type
        nonzero = len(moves.values()) + len(start.values())
        return PhaseChain.event_rate(self.queue), 2 * nonzero + 3 * moves.rows + 6

    @route("burke", "sf", "pdf", assurance="enclosed")
    def _by_burke(self, at: Fraction, goal: Goal) -> Value:
        def work(point: Fraction, depth: float) -> float:
            return 25 * float(point / self.time_scale + 10)

        def tail(lost: int) -> arb:
            chain = self._chain(at, goal, work, partial(ConstantChain, self._load))
            return chain.tail(lost)

        return self._between_steps(at, goal, tail)

    # Exponential service.

    @route("pollaczek", "sf", "cdf", assurance="estimated")
    def _by_pollaczek(self, at: Fraction, goal: Goal) -> Value:
        if goal.measure == "cdf":
            return 1 - self._by_pollaczek(at, replace(goal, measure="sf"))
        if not at:
            return self._load
        integrand = Formula(tails.pollaczek_integrand(), [angle, phase, r, mu, x])
        rate = fraction(self.queue.service.exponential_rate)
        with working_precision(goal.bits + 60 + max(0, log_size(rate * at) / LOG_2)):
            root, arguments = ball(self._load).sqrt(), (ball(rate), ball(at))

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
        arguments = ball(self._load).sqrt(), rate, Fraction(1) if at is None else positive(at)
        formula = Formula((law.constant if at is None else law.asymptote, law.rate), [r, mu, x])
        value, decay = formula(*arguments)
        return value * self._service(-decay).real if self.name == "sojourn" else value

    # On and next to the first kinks.

    @cached_property
    def _splits_by_services(self) -> bool:
        law = self.queue.service
        return not self._is_constant and has_plain_parts(law) and law.mean.is_Rational

    def _ordered(self, routes: list[Route], at: Fraction, goal: Goal) -> Iterable[Route]:
        if len(routes) < 2 or all(found.name != "by-services" for found in routes):
            return routes
        place = -1 if self._is_near_first_kinks(at, goal) else 1
        return sorted(routes, key=lambda found: place * (found.name == "by-services"))

    def _is_near_first_kinks(self, at: Fraction, goal: Goal) -> bool:
        """The first few are the strongest, and a line needs the most nodes for them."""
        depth, after = goal.bits * LOG_2, at - self.support[0]
        if not 0 < at <= _MOST_SERVICES * self.time_scale or self._step:
            return False
        if self._kinks and not self._kinks.matter(after, depth):
            return False
        delays = Delays(self._service, self._rate, at, depth)
        if "bromwich" in goal.avoid:
            return 6 * draws.share_of_budget(delays) < 1
        few = delays.last // delays.steps[-1] < depth / 5 and delays.products < depth + 60
        return few and len(goal.points) <= 8

    @route("by-services", *DISTRIBUTION, assurance="estimated")
    def _by_services(self, at: Fraction, goal: Goal) -> Value:
        if not 0 < at <= _MOST_SERVICES * self.time_scale:
            raise Decline(f"x must lie above 0 and within {_MOST_SERVICES} services")
        self._note_a_kink(at, goal)
        return draws.distribution(self._service, self._rate, self.name, goal.measure, at, goal.bits)
