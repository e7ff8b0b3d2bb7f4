"""The M/G/1 busy period."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cached_property
from typing import Any

import sympy as sp
from flint import acb, acb_poly, arb, arb_poly, arb_series, fmpq, fmpq_series

from derivations.fcfs import moments, tails
from derivations.fcfs.moments import Series
from derivations.fcfs.transforms import ANY_LAW, beta_bend, in_lst_values, kappa, w
from derivations.steps import Derivation
from derivations.symbols import fraction, gamma, lam, rational, x
from numerics.budget import budget
from numerics.compiling.formula import Formula
from numerics.fcfs.by_services import Delays, Pieces, poisson_cutoff
from numerics.fcfs.lattice import LatticeTail
from numerics.fcfs.renewal import positive
from numerics.fcfs.variable import PoissonTime
from numerics.precision import INFINITY, LOG_2, Value, ball, widened, working_precision
from numerics.routes import Decline, Goal, route

_MOST_BOREL_TERMS = 20_000
_MOST_BALLOT_SERVICES, _MOST_BALLOT_WORK = 1000, 1e9
_MOST_ITERATIONS = 100_000


class BusyPeriod(PoissonTime):
    """The time from an arrival to an empty queue until it is empty again."""

    def own_derivations(self) -> Mapping[str, Callable[..., Derivation]]:
        from derivations.fcfs.steps import busy_catalogue

        return busy_catalogue(self.queue.service)

    def offers(self, method: str, measure: str) -> bool:
        if method == "branch-point":
            return self.is_named_and_light and not (self.is_constant and measure != "asymptote")
        return super().offers(method, measure)

    @property
    def tail_power(self) -> Fraction | None:
        smooth = self.is_named_and_light and not self.is_constant
        return Fraction(3, 2) if smooth else super().tail_power

    def mgf_is_finite_at_decay_rate(self) -> bool:
        return True

    def is_decay_rate(self, rate: Fraction) -> bool:
        """For a rational LST, κ(θ) = −rate then has a double root."""
        if self.queue.service.phase_type is None:
            return super().is_decay_rate(rate)
        level = kappa(self.queue.service, w).xreplace({lam: rational(self.rate)}) + rational(rate)
        return not sp.Poly(sp.numer(sp.cancel(level)), w).is_sqf

    def is_in_a_gap(self, at: Fraction) -> bool:
        """With n services of between a and b, the length is between na and nb."""
        low, high = self.queue.service.support
        if not (low and high.is_finite):
            return False
        return bool(at >= (math.ceil(at / fraction(low)) - 1) * fraction(high))

    def transform(self, s: acb) -> acb:
        with self.guarded(s):
            return self.busy_root(s).lst(s)

    def pieces(self, delays: Delays) -> Pieces:
        """By Lagrange's inversion, n services give 1/n of the term zⁿ⁻¹ of b(s + λ − λz)ⁿ."""

        def at(s: acb) -> dict[int, acb]:
            rate = ball(self.rate)
            service = acb_poly(delays.parts(s + rate, -rate, delays.last)[1])
            service *= ball(-self.rate * delays.unit).exp()
            powers = delays.repeated({1: service}, {1: service}, lambda p: p.truncate(delays.last))
            return {count: power[count - 1] / count for count, power in powers.items()}

        return at

    def product_seconds(self, delays: Delays) -> float:
        return 5e-6 * (4 + delays.last) * (1 + delays.depth / 100)

    def density_at_start(self, goal: Goal) -> Value:
        density, start = self.service_density_at_start(), self.support[0]
        if density is INFINITY or not start:
            return density
        return ball(density) * ball(-self.rate * start).exp()  # and nobody arrives meanwhile

    @route("newton", "lst", assurance="enclosed")
    def _by_newton(self, at: Any, goal: Goal) -> Value:
        if isinstance(at, Fraction) and -at > 0 and -at >= self.shift and self.is_decay_rate(-at):
            return self.service(self._least_point(goal))
        return self.transform(acb(ball(at)))

    @route("fixed-point", "lst", assurance="estimated")
    def _by_iteration(self, at: Any, goal: Goal) -> Value:
        """Each step admits one more generation of arrivals."""
        point, rate, value, last = acb(ball(at)), ball(self.rate), acb(1), None
        for _ in range(_MOST_ITERATIONS):
            new = self.service(point + rate * (1 - value))
            change, value = abs(new.mid() - value).mid(), new.mid()
            if last is not None and change < last:
                error = 4 * (change + new.rad()) / (1 - change / last) / ball(1 - self.load)
                if error < abs(new) * arb(2) ** -goal.bits or change <= 4 * new.rad():
                    return widened(new, error)
            last = change
        raise Decline("the iteration converges too slowly")

    @route("lagrange", "moment", assurance="enclosed")
    def _by_lagrange(self, at: Fraction, goal: Goal) -> Value:
        return self.moment_by(int(at), moments.busy_moment)

    @route("series-reversion", "moment", assurance="enclosed")
    def _by_reversion(self, at: Fraction, goal: Goal) -> Value:
        def compute(rate: Any, service: Series) -> Any:
            kind = fmpq_series if isinstance(rate, fmpq) else arb_series
            with working_precision(goal.bits + 30, series_terms=len(service) + 1):
                shifted = kind([0, *moments.kappa_over_w(rate, service)]).reversion()
                composed = kind(service)(shifted)
                return moments.last_moment([composed[k] for k in range(len(service))])

        return self.moment_by(int(at), compute)

    def _least_point(self, goal: Goal) -> arb:
        low, high = self.rates.twist(goal.bits + 10)
        return -ball(low).union(ball(high))

    @route("branch-point", "asymptote", "tail-constant", assurance="enclosed")
    def _light_tail(self, at: Fraction | None, goal: Goal) -> Value:
        rate = ball(self.enclose("decay-rate", None, goal))
        bend = self.service.derivatives(self._least_point(goal), 2)[2].real
        constant = self.formula(in_lst_values(tails.busy_constant(ANY_LAW)), gamma, beta_bend)
        if at is None:
            return constant(rate, bend)
        value = constant(rate, bend) * (-rate * ball(at)).exp() / ball(positive(at) ** 3).sqrt()
        if self.is_constant:
            factor = Formula(tails.lattice_factor(), [gamma, tails.d, tails.n, x])
            value *= factor(rate, self.time_scale, at // self.time_scale, at)
        return value


class UniformBusyPeriod(BusyPeriod):
    """For uniform service on (a, b), where a sum of services has a piecewise polynomial density."""

    def offers(self, method: str, measure: str) -> bool:
        return method != "by-services" and super().offers(method, measure)

    @route("ballot", "sf", "cdf", "pdf", assurance="enclosed")
    def _by_ballot(self, at: Fraction, goal: Goal) -> Value:
        """Takács: the density is a sum over the number of services, each with its weight."""
        low, high = map(fraction, self.queue.service.support)
        if at == low or at > _MOST_BALLOT_SERVICES * high:
            raise Decline("x is the start of the support, or too large")
        width, arrivals, density = high - low, float(self.rate * at), goal.measure == "pdf"
        depth = goal.bits * LOG_2 + (goal.measure != "cdf") * float(self.shift * at) + 12
        needed = poisson_cutoff(arrivals, depth)  # n services take n − 1 arrivals
        most = min(needed, at // low) if low else needed
        counts = range(at // high + 1 if density else 1, most + 1)
        bits = depth / LOG_2 + 3 * (most + arrivals) + most * math.log2(1 + high / width) + 30
        terms = sum(min(n, (at - n * low) // width) + 1 for n in counts)
        work = (terms + (not density) * (terms + most**2 / 4) * (needed + most) / 20) * bits
        hard = goal.method or goal.avoid or self.is_kinked(at - low, depth)
        if work > (_MOST_BALLOT_WORK if hard else _MOST_BALLOT_WORK / 50):
            raise Decline("the sum is too long")
        weight = self.formula(tails.ballot_weight(), tails.n, x)
        with working_precision(bits):
            total, point = arb(0), ball(at)
            # The weight at x − v over that at x. Its last coefficient is Lagrange's remainder.
            ratio = [ball(self.rate) ** k / arb.fac_ui(k) for k in range(needed + 1)]
            earlier = arb_poly([*ratio[:-1], ratio[-1].union(ratio[-1] * (point * ratio[1]).exp())])
            for count in counts:
                if density:
                    power = arb_poly([1 / arb.fac_ui(count - 1)]).left_shift(count - 1)
                else:
                    power, earlier = earlier, earlier * arb_poly([1, -1 / point])
                    for _ in range(count):
                        power = power.integral()
                longs = range(min(count, (at - count * low) // width) + 1)
                times = (ball(at - count * low - j * width) for j in longs)
                signed = sum(
                    (-1) ** j * math.comb(count, j) * power(t) for j, t in enumerate(times)
                )
                total += signed * weight(count, point) / ball(width) ** count
                budget.check()
            if most == needed:
                total = widened(total, arb(-depth).exp() / ball(width if density else 1))
            self.note_a_kink(at, goal)
            return 1 - total if goal.measure == "sf" else total


class ConstantBusyPeriod(BusyPeriod):
    """For det service: the service time times a count that has Borel's law."""

    def offers(self, method: str, measure: str) -> bool:
        if method in ("bromwich", "fourier-window"):
            return False
        return super().offers(method, measure)

    @cached_property
    def _term(self) -> Formula:
        return self.formula(tails.borel_term(), tails.n)

    @route("borel", "sf", "pmf", "pdf", assurance="enclosed")
    def _by_borel(self, at: Fraction, goal: Goal) -> Value:
        count, rest = divmod(at, self.time_scale)
        if goal.measure != "sf":
            return Fraction(0) if rest or goal.measure == "pdf" else self._term(count)
        fading = float(self.shift * self.time_scale)  # each term is below exp(−fading) of the last
        more = (goal.bits + 8) * LOG_2 / max(fading, 1e-9) + 3
        if min(count, more) > _MOST_BOREL_TERMS:
            raise Decline("the sum is too long")
        extra = count.bit_length() * 2 + 20
        if count <= more:
            with working_precision(2 * goal.bits + extra + 60):
                return 1 - sum(self._term(k) for k in range(1, count + 1))
        with working_precision(goal.bits + extra + 30):
            terms = [self._term(k) for k in range(count + 1, count + math.ceil(more))]
            return widened(sum(terms), terms[-1] / ball(self.shift * self.time_scale).expm1())

    @cached_property
    def _lattice(self) -> LatticeTail:
        return LatticeTail(self, self.transform)

    @route("lattice", "sf", assurance="estimated")
    def _by_lattice(self, at: Fraction, goal: Goal) -> Value:
        return self._lattice.at(at // self.time_scale, goal)
