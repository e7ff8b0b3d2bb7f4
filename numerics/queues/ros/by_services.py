"""Inversion on and next to kinks, by taking the transform apart at them.

The LST of a service time with kinks or atoms is a sum of delays exp(−ds) times parts without any.
So is that of a time made of services, and only the delays up to x matter at x. Each piece is
inverted on a hyperbola, so the parts must be analytic off the negative axis.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import TypeAlias

from flint import acb, acb_poly, acb_series, arb, ctx

from derivations.calculus.forms import critical_nodes, standard
from derivations.exact import common_step
from derivations.laws import Law
from derivations.symbols import fraction
from numerics.analysis.polynomials import zeros_of
from numerics.inversion.hyperbola import invert_pieces
from numerics.precision import LOG_2, ball, log_size, widened, working_precision
from numerics.service import ServiceTransform

Piece: TypeAlias = acb | acb_poly | acb_series
Pieces = Callable[[acb], Mapping[int, acb]]  # the factor of each delay, counted in `Delays.unit`


def has_plain_parts(law: Law) -> bool:
    """Whether the law has delays, and parts whose singularities lie on the negative axis."""
    if law._has_symbols or not any(parts := law.delayed_parts or {}):
        return False
    zeros = [zeros_of(c.node) for part in parts.values() for c in critical_nodes(standard(part))]
    roots = [root.near for found in zeros for root in found or ()]
    return None not in zeros and all(root.imag.is_zero() and root.real <= 0 for root in roots)


class Delays:
    """Sums over delays up to `at`, where events rarer than exp(−depth) may be dropped."""

    def __init__(self, service: ServiceTransform, rate: Fraction, at: Fraction, depth: float):
        self.service, self.rate, self.at, self.depth = service, rate, at, depth
        steps = sorted(map(fraction, service.law.delayed_parts or ()))
        self.unit = common_step(steps)
        self.steps, self.last = [step // self.unit for step in steps], at // self.unit
        self.services = self.last // (self.steps[0] or 1)
        if not steps[0]:  # Chernoff: n services fit with a probability below exp(θx)·b(θ)^n
            rare = depth + 2 * float(rate * at)
            with working_precision(64):
                falls = ((2**k, -log_size(service(ball(2**k / at)))) for k in range(12))
                counts = [(rare + rise) / fall for rise, fall in falls if fall > 0]
            self.services = math.ceil(min(counts, default=10**6))

    @property
    def products(self) -> int:
        """At most how many multiplications `repeated` takes."""
        if len(self.steps) == 1:
            return self.last
        if len(self.steps) > 2:
            counts = [self.last // step + 1 for step in self.steps if 0 < step <= self.last]
            sums = min(self.last + 1, math.prod(counts))
            return sums * (len(counts) + 1) * (1 if self.steps[0] else self.services)
        longs = self.last // self.steps[1] + 1
        if not self.steps[0]:
            return self.services * (2 * longs - 1)
        return min(2 * self.last, self.services * longs)

    def parts(
        self, at: acb, slope: arb | Fraction | int = 0, count: int = 1
    ) -> dict[int, list[acb]]:
        """The service LST at `at` + slope·u, over exp(−delay·at), as series in u."""
        found = self.service.delayed_series(at, ball(slope), count)
        return dict(zip(self.steps, found, strict=True))

    def with_service(
        self, pieces: Mapping[int, Piece], factors: Mapping[int, Piece]
    ) -> dict[int, Piece]:
        found: dict[int, Piece] = {}
        for delay, piece in pieces.items():
            for step, factor in factors.items():
                if delay + step <= self.last:
                    found[delay + step] = piece * factor + found.get(delay + step, 0)
        return found

    def repeated(
        self,
        first: Mapping[int, Piece],
        factors: Mapping[int, Piece],
        between: Callable[[Piece], Piece] = lambda piece: piece,
    ) -> dict[int, Piece]:
        """The sum over n of `first` after n services, each `between` and then `factors`."""
        counted = int(not self.steps[0])  # only a step of 0 does not end by itself
        waiting = {(0, delay): piece for delay, piece in first.items()}
        total: dict[int, Piece] = {}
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
            with working_precision(2 * ctx.prec):  # an atom cancels there
                near, jump = ((pieces(s)[delays.last] * s).real for s in (far, far * 2**20))
            jump = widened(jump, abs(near - jump))  # a fractional power settles slowly
        return (
            invert_pieces(lambda point, last: pieces(point), times, Fraction(0), log_error) + jump
        )
