"""The distribution for any size by conditioning: P(V ≤ x) = ∫ P(V(τ) ≤ x)·f(τ) dτ.

The integrand jumps or kinks at each size for which x is an atom or a kink, so the integral is
cut there. Each node needs an inversion of its own, which makes this the slowest route, and it
declines all but a small x. It alone reaches an x on a kink for a bounded law that is not flat.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import pairwise

from flint import acb, arb

from derivations.symbols import rational
from numerics.precision import LOG_2, ball, log_size, midpoint, widened, working_precision
from numerics.queues.ps.averaging.gauss import SizeAverage
from numerics.queues.ps.effort import allowed
from numerics.queues.ps.given_size.atoms import Atoms
from numerics.queues.ps.given_size.delay_series import Delays, DelaySeries
from numerics.queues.ps.given_size.transform import SizedTransform, kernels_for
from numerics.queues.ps.law_values import law_value
from numerics.queues.ps.quadrature import Panel, SizeIntegral
from numerics.routes import Decline

_MOST_WORK = 3e7  # operations on balls
_MOST_CUTS = 3000


class Conditioning:
    def __init__(self, average: SizeAverage) -> None:
        self._average, self._traffic = average, average.traffic

    def _cuts(self, at: Fraction, low: Fraction, high: Fraction) -> list[Fraction]:
        kinks = self._traffic.kinks
        sums = Delays([Fraction(0)], kinks, at).values if kinks else [Fraction(0)]
        cuts = {low, high, *sums}
        for delay in sums:
            rest = at - delay
            if rest / low - rest / high > _MOST_CUTS:
                raise Decline("x spans too many atoms and kinks for this route")
            sizes = (rest / n for n in range(max(1, math.ceil(rest / high)), rest // low + 1))
            # A delay shows only once the size exceeds the kinks that it is made of.
            cuts |= {size for size in sizes if not delay or size > kinks[0]}
        return sorted((cut for cut in cuts if low <= cut <= high), reverse=True)

    def _spans(self, at: Fraction) -> Iterator[tuple[Fraction, Fraction]]:
        """From the largest size that can finish by x downward."""
        least, high = self._average.low, Fraction(min(at, self._average.high))
        while high > least:
            low = least or min(high / 2, at / math.ceil(2 * at / high))
            yield from ((b, a) for a, b in pairwise(self._cuts(at, low, high)))
            high = low

    def _conditional(
        self, at: Fraction, size: Fraction, depth: float, density: bool
    ) -> tuple[arb, float]:
        """P(V(size) ≤ x) or its density, off the atoms, and the work that it takes."""
        kernel = next(iter(kernels_for(self._traffic, "sojourn", size).values()))
        if kernel.name == "line":
            raise Decline("the law has no delayed parts")
        series = DelaySeries(SizedTransform(kernel, "sojourn"))
        plan = series.plan(at, depth, at)
        work = plan.work(series.last_before(at, plan.delays)[1]) + 3000
        return series.before(plan, at, density), work

    def _mass_above(self, size: Fraction) -> arb:
        if not self._average.low < size < self._average.high:
            return arb(int(size <= self._average.low))
        law = self._traffic.law
        return law_value(law.tail(rational(size)), law)

    def value(self, measure: str, at: Fraction, bits: int) -> arb:
        density = measure == "pdf"
        spans = self._spans(at)
        level = self._level(at, measure)
        log_error = level - bits * LOG_2 - 4
        with working_precision(-log_error / LOG_2 + 40):
            total = self._mass_above(at) if measure == "sf" else arb(0)
            for low, high in spans:
                last: list[arb] = []
                rows = self._rows(at, measure, -log_error, last)
                integral = SizeIntegral(rows, bits, log_error, narrow=True)
                (part,) = integral.over([low, high], high - low)
                total += part.real + (self._crossing(at, low) if density else 0)
                # The tail grows with the size, so what lies below `low` is less than this.
                rest = abs(last[0]) * (1 - self._mass_above(low))
                if not self._average.low and log_size(rest) < log_error:
                    below = 1 - self._mass_above(low) if measure == "cdf" else 0
                    total = widened(total + below, rest * (8 if density else 1))
                    break
            if density and at < self._average.high:
                total += self._crossing(at, at)
            return total

    def _crossing(self, at: Fraction, size: Fraction) -> arb:
        """The density that comes from the atom n·size as it passes x."""
        if not size or at % size:
            return arb(0)
        mass = ball(Atoms(self._traffic, "sojourn", size).mass(at))
        return mass * self._average.density(ball(size)).real * ball(size / at)

    def _level(self, at: Fraction, measure: str) -> float:
        """About the logarithm of the value, from the conditional tail at a few sizes.

        It also declines early, where the integral would take too long.
        """
        high = Fraction(min(at, self._average.high))
        low = self._average.low or high / 4
        spans = len(self._cuts(at, low, high)) + (0 if self._average.low else 30)
        depth, best = 12.0, -math.inf
        for share in (Fraction(61, 67), Fraction(23, 53)):
            size = low + (high - low) * share
            while True:
                value, work = self._conditional(at, size, depth, False)
                with working_precision(depth / LOG_2 + 60):
                    weight = self._mass_above(size)
                    value = value * (1 - weight) if measure == "cdf" else (1 - value) * weight
                if work * spans * 12 > allowed(_MOST_WORK):
                    raise Decline("x spans too many atoms and kinks for this route")
                if value > 0 or log_size(value) < best or depth > 400:
                    break
                depth *= 2
            best = max(best, log_size(value))
        return best - 2 - (math.log(at) if measure == "pdf" else 0.0)

    def _rows(
        self, at: Fraction, measure: str, depth: float, last: list[arb]
    ) -> Callable[[Panel], list[list[acb]]]:
        scale = math.log(at) if measure == "pdf" else 0.0

        def rows(panel: Panel) -> list[list[acb]]:
            row = []
            for size in panel.sizes:
                extra = 6 if measure == "pdf" else 1
                value = self._conditional(
                    at, midpoint(size), depth - scale + extra, measure == "pdf"
                )[0]
                last[:] = last or [value if measure == "pdf" else 1 - value]
                row.append(
                    acb(1 - value if measure == "sf" else value) * self._average.density(size)
                )
            return [row]

        return rows
