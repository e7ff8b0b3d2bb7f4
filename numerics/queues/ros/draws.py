"""The wait's transform draw by draw, in pieces by delay. It does not use Le Gall's solution.

Short queues are followed forward, as generating functions in z. For long ones, the chance to win
at a later draw is ∫₀¹ zⁿ·p(z) dz with n competitors, and a few terms of p at z = 1 give it.
"""

from __future__ import annotations

import math
from fractions import Fraction
from itertools import accumulate

import sympy as sp
from flint import acb, acb_poly, acb_series, arb, arb_poly, arb_series, ctx

from derivations.queues import ros
from derivations.queues.fcfs import z
from derivations.symbols import fraction, lam, rational, rho
from numerics.budget import budget
from numerics.compiling.formula import Formula
from numerics.precision import LOG_2, ball, log_size, poisson_cutoff, working_precision
from numerics.quadrature import tanh_sinh_rule
from numerics.queues.ros.by_services import Delays, invert_services
from numerics.queues.ros.competitors import losers
from numerics.routes import Decline
from numerics.service import ServiceTransform


def _before_a_draw(chance: acb_series) -> acb_series:
    """The adjoint of `losers`, on series in 1 − z."""
    return (chance.derivative() / acb_series([1, -1])).integral() + chance[0]


class Draws:
    """Called at s, the pieces of E exp(−sW). Their inverse is right up to `delays.at`."""

    def __init__(self, delays: Delays, load: Fraction) -> None:
        self._delays, self._load, depth = delays, load, delays.depth
        arrivals = float(delays.rate * delays.at)
        self._arrivals = poisson_cutoff(arrivals, depth)
        longest = fraction(sp.Min(delays.service.law.support[1], rational(delays.at)))
        self._per_service = poisson_cutoff(float(delays.rate * longest), depth)
        terms = math.ceil((depth + 2 * arrivals) / math.log(4))
        values = {lam: delays.rate, rho: load}
        self._left = Formula(ros.left_waiting_from_lst(), [z, ros.unshifted], values)
        short = terms + delays.services
        with working_precision(3 * depth / LOG_2 + 3 * short + 60, series_terms=short):
            rate = ball(delays.rate)
            parts = self._arriving(acb(0), short).values()
            during = arb_series([value.real for value in sum(parts, acb_poly()).coeffs()])
            queue = self._left(arb_series([0, 1]), during).coeffs()
            beyond = [log_size(1 - below) for below in accumulate(queue)]
            count = next((n + 1 for n, size in enumerate(beyond) if size < -depth), short)
            self._queue = arb_poly([mass.mid() for mass in queue[:count]])
            self._source = acb_poly(self._queue.left_shift(1) + arb_poly([1, -1]) * ball(1 - load))
        self._moments = self._long_queues(rate, terms + 1) if beyond[count - 1] >= -depth else []

    def _arriving(self, s: acb, count: int) -> dict[int, acb_poly]:
        """The parts of b(s + λ − λz)."""
        delays, rate = self._delays, ball(self._delays.rate)
        return {
            step: acb_poly(series) * ball(-step * delays.unit * delays.rate).exp()
            for step, series in delays.parts(s + rate, -rate, count).items()
        }

    def _long_queues(self, rate: arb, count: int) -> list[arb]:
        """∫₀¹ (1 − z)^j times what `_queue` lacks of the generating function, for j < count."""
        depth = self._delays.depth
        bits = 32 * math.ceil(depth / LOG_2 / 32 + 0.5)
        previous: list[arb] = []
        for stage in range(8):
            moments = [arb(0)] * count
            rule = tanh_sinh_rule(math.ceil(bits / 8 * 1.4**stage), bits)
            for rest, weight in zip(rule.rests, rule.weights, strict=True):
                lost = -log_size(rest) - log_size(1 - self._load) - min(0, log_size(self._load))
                with working_precision(bits + 20 + lost / LOG_2):
                    during = self._delays.service(rate * rest).real
                    term = (self._left(1 - rest, during) - self._queue(1 - rest)).mid() * weight
                with working_precision(bits):
                    for j in range(count if log_size(term) > -depth - 12 else 0):
                        moments[j] += term
                        term *= rest
            with working_precision(bits):
                pairs = zip(moments, previous, strict=False)
                if previous and max(log_size(new - old) for new, old in pairs) < -depth:
                    return [moment.mid() for moment in moments]
            previous = moments
        raise Decline("the integrals over the queue's length did not settle")

    def __call__(self, s: acb) -> dict[int, acb]:
        delays, size = self._delays, self._queue.length() + self._arrivals
        service, queue = self._arriving(s, self._per_service), acb_poly(self._queue)
        first = delays.with_service({0: -queue}, service)
        first[0] = self._source + first.get(0, 0)
        found = delays.repeated(first, service, lambda queue: losers(queue.truncate(size)))
        wins = {delay: queue.integral()(1) for delay, queue in found.items()}
        if self._moments:
            for delay, win in self._from_long_queues(s).items():
                wins[delay] += win
        factor = ball(delays.rate) / s
        pieces = {delay: win * factor for delay, win in wins.items()}
        pieces[0] += ball(1 - self._load)
        return pieces

    def _from_long_queues(self, s: acb) -> dict[int, acb]:
        delays, count = self._delays, len(self._moments)
        with working_precision(ctx.prec, series_terms=count):
            parts = delays.parts(s, delays.rate, count)
            service = {step: acb_series(series) for step, series in parts.items()}
            found = delays.repeated({0: acb_series([1])}, service, _before_a_draw)
            wins = {}
            for delay, after in found.items():
                chance = _before_a_draw(after) * acb_series([1, -1]) - after + int(delay == 0)
                pairs = zip(chance.coeffs(), self._moments, strict=False)
                wins[delay] = sum((term * moment for term, moment in pairs), acb(0))
            return wins


def share_of_budget(delays: Delays) -> float:
    """Roughly what an inversion takes of the time limit, if 0.4 of that is kept in reserve."""
    nodes = 4 * (delays.depth + 2 * delays.services)
    each = 6e-6 * (delays.depth + delays.services) * (1 + delays.depth / 100)
    return nodes * delays.products * each / (0.6 * budget.seconds)


def distribution(
    service: ServiceTransform, rate: Fraction, variable: str, measure: str, at: Fraction, bits: int
) -> arb:
    """The sf, cdf or pdf of the `waiting` or `sojourn` time, with a rough pass for its size."""
    law = service.law
    load = rate * fraction(law.mean)
    unit = fraction(law.mean) if measure == "pdf" else Fraction(1)
    atoms = {sp.S.Zero: sp.S.One} if variable == "waiting" else law.atoms  # without a wait

    def summed(depth: float) -> arb:
        """The value times `unit`, to an absolute error of about exp(−depth)."""
        delays = Delays(service, rate, at, depth + 8)
        if share_of_budget(delays) > 1:
            raise Decline("there are too many kinks up to x")
        waiting = Draws(delays, load)

        def integrand(s: acb) -> dict[int, acb]:
            found = waiting(s)
            if variable == "sojourn":
                own = {step: series[0] for step, series in delays.parts(s).items()}
                found = delays.with_service(found, own)
            for place, mass in atoms.items() if measure == "pdf" else ():
                if (delay := fraction(place) // delays.unit) in found:
                    found[delay] -= ball((1 - load) * fraction(mass))
            factor = ball(unit) if measure == "pdf" else 1 / s
            return {delay: piece * factor for delay, piece in found.items()}

        value = invert_services(integrand, delays, -depth)
        with working_precision(depth / LOG_2 + 30):
            return 1 - value if measure == "sf" else value

    depth = 12.0
    while (rough := summed(depth)).rel_accuracy_bits() < 3:
        depth *= 1.7
        if depth > 3000:
            raise Decline("the value is too small")
    return summed(max(bits * LOG_2 + 4 - log_size(rough), 12)) / ball(unit)
