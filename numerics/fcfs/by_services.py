"""Inversion on and next to kinks, by taking the transform apart at them.

The LST of a Pareto or a uniform service is a sum of delays exp(−ds) times parts without kinks. So
is that of a time made of services, and only the delays up to x matter at x. Each piece is inverted
on a hyperbola around the negative axis (Weideman and Trefethen 2007).
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

from flint import acb, arb

from derivations.exact import common_step
from derivations.symbols import fraction
from numerics.fcfs.service import ServiceTransform
from numerics.precision import LOG_2, ball, log_size, widened, working_precision
from numerics.routes import Decline

Pieces = Callable[[acb], Mapping[int, acb]]  # the factor of each delay, counted in `Delays.unit`
_BAND = 60  # times within this factor share a hyperbola


def poisson_cutoff(mean: float, depth: float) -> int:
    """A count that a Poisson variable exceeds with probability below exp(−depth)."""
    count = math.ceil(mean) + 1
    while count * math.log(count / max(mean, 1e-300)) - count + mean < depth:
        count += 1 + math.isqrt(count) // 4
    return count


class Delays:
    """Sums over delays up to `at`, where events rarer than exp(−depth) may be dropped."""

    def __init__(self, service: ServiceTransform, rate: Fraction, at: Fraction, depth: float):
        self.service, self.rate, self.at, self.depth = service, rate, at, depth
        steps = sorted(map(fraction, service.law.delayed_parts or ()))
        self.unit = common_step(steps)
        self.steps, self.last = [step // self.unit for step in steps], at // self.unit
        self.services = self.last // (self.steps[0] or 1)
        if not steps[0]:  # n services fit with a probability below (x/b)^n/n!
            fit = float(at / steps[1])
            self.services = poisson_cutoff(fit, depth + fit + 2 * float(rate * at))

    @property
    def products(self) -> int:
        """At most how many multiplications `repeated` takes."""
        if len(self.steps) == 1:
            return self.last
        longs = self.last // self.steps[1] + 1
        if not self.steps[0]:
            return self.services * (2 * longs - 1)
        return min(2 * self.last, self.services * longs)

    def parts(self, at: acb, slope: Any = 0, count: int = 1) -> dict[int, list[acb]]:
        """The service LST at `at` + slope·u, over exp(−delay·at), as series in u."""
        found = self.service.delayed_series(at, ball(slope), count)
        return dict(zip(self.steps, found, strict=True))

    def with_service(self, pieces: Mapping[int, Any], factors: Mapping[int, Any]) -> dict[int, Any]:
        found: dict[int, Any] = {}
        for delay, piece in pieces.items():
            for step, factor in factors.items():
                if delay + step <= self.last:
                    found[delay + step] = piece * factor + found.get(delay + step, 0)
        return found

    def repeated(
        self,
        first: Mapping[int, Any],
        factors: Mapping[int, Any],
        between: Callable[[Any], Any] = lambda piece: piece,
    ) -> dict[int, Any]:
        """The sum over n of `first` after n services, each `between` and then `factors`."""
        counted = int(not self.steps[0])  # only a step of 0 does not end by itself
        waiting = {(0, delay): piece for delay, piece in first.items()}
        total: dict[int, Any] = {}
        while waiting:
            count, delay = key = min(waiting)
            piece = waiting.pop(key)
            total[delay] = piece + total.get(delay, 0)
            if count < self.services and delay + self.steps[0] <= self.last:
                for later, more in self.with_service({delay: between(piece)}, factors).items():
                    key = count + counted, later
                    waiting[key] = more + waiting.get(key, 0)
        return total


def invert_pieces(
    pieces: Pieces, delays: Delays, edge: Fraction, log_error: float, check: bool = True
) -> arb:
    """The right limit at `delays.at`. The pieces' singularities are real, and at most `edge`."""
    with working_precision(64):
        present = pieces(acb(ball(edge + 8 / delays.at)).mid())
    times = {delay: delays.at - delay * delays.unit for delay in sorted(present)}
    total = arb(0)
    while times:
        longest = max(times.values())
        band = {delay: time for delay, time in times.items() if time * _BAND >= longest}
        times = {delay: time for delay, time in times.items() if delay not in band}
        if longest:
            part = _band(pieces, band, edge, log_error - 1, check)
        else:  # the height of a jump
            with working_precision(delays.depth / LOG_2 + 60):
                far = acb(ball(2 ** math.ceil(delays.depth / LOG_2 + 20) / delays.unit)).mid()
                part = (pieces(far)[delays.last] * far).real
        with working_precision(part.bits() + total.bits() + delays.depth / LOG_2 + 60):
            total = widened(total + part, arb(log_error - 1).exp())
    return total


def _band(
    pieces: Pieces, times: dict[int, Fraction], edge: Fraction, log_error: float, check: bool
) -> arb:
    """Two hyperbolas must agree. The pieces may be far larger than their sum."""
    longest = max(times.values())

    def chernoff(order: int) -> float:
        with working_precision(100):
            point = acb(ball(edge + order / longest)).mid()
            found = pieces(point)
            terms = (abs(found[d] * point * (point * ball(t)).exp()) for d, t in times.items())
            return log_size(sum(terms))

    size, order = min((chernoff(order), order) for order in (2, 8, 32))
    if size + 4 < log_error:
        return arb(0)
    depth, previous = max(size - log_error, 4) * 1.05 + order + 2, None
    for _ in range(6 if math.isfinite(depth) else 0):
        with working_precision(1.45 * depth / LOG_2 + 40):
            value = _hyperbola(pieces, times, edge, depth)
            if not check or not value.is_finite():
                return value
            if previous is not None:
                change = abs(value.mid() - previous.mid())
                if log_size(change) < log_error or value.overlaps(previous):
                    return widened(value, change)
        previous, depth = value, 1.1 * depth + 3
    raise Decline("the pieces between the kinks did not settle")


def _hyperbola(pieces: Pieces, times: dict[int, Fraction], edge: Fraction, depth: float) -> arb:
    """The trapezoidal rule on s = centre + scale·sin(iu − 1), to exp(−depth) of the pieces' size.

    A quarter of the depth keeps the nodes away from `edge`, where the poles are of high order.
    """
    longest = max(times.values())
    scale, step = arb(0.75 * depth) / ball(longest), arb(3.05 / depth)
    centre = ball(edge) + arb(depth) / ball(longest)
    reach = math.acosh((4 + 4 * float(longest / min(times.values()))) / (3 * math.sin(1)))
    spans, total = [(delay, ball(time)) for delay, time in times.items()], arb(0)
    for k in range(math.ceil(reach * depth / 3.05) + 1):
        sine, cosine = acb(-1, step * k).sin_cos()
        point = (centre + scale * sine).mid()
        found = pieces(point)
        term = (sum(found[delay] * (point * time).exp() for delay, time in spans) * cosine).real
        total += term if k else term / 2
    return total * scale * step / arb.pi()
