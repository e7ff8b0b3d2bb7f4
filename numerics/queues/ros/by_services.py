"""Inversion on and next to kinks, by taking the transform apart at them.

The LST of a Pareto or a uniform service is a sum of delays exp(−ds) times parts without kinks. So
is that of a time made of services, and only the delays up to x matter at x.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

from flint import acb, arb

from derivations.exact import common_step
from derivations.symbols import fraction
from numerics.inversion.hyperbola import invert_pieces
from numerics.precision import LOG_2, ball, poisson_cutoff, working_precision
from numerics.service import ServiceTransform

Pieces = Callable[[acb], Mapping[int, acb]]  # the factor of each delay, counted in `Delays.unit`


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


def invert_services(pieces: Pieces, delays: Delays, log_error: float) -> arb:
    """The right limit at `delays.at`. The pieces are analytic off the negative axis."""
    with working_precision(delays.depth / LOG_2 + 60):
        times = {n: delays.at - n * delays.unit for n in pieces(acb(ball(8 / delays.at)).mid())}
        jump = arb(0)
        if times.get(delays.last) == 0:
            del times[delays.last]
            far = acb(ball(2 ** math.ceil(delays.depth / LOG_2 + 20) / delays.unit)).mid()
            jump = (pieces(far)[delays.last] * far).real
        return (
            invert_pieces(lambda point, last: pieces(point), times, Fraction(0), log_error) + jump
        )
