"""The averaged transform for service uniform on (a, b) with a > 0, at any frequency.

From ka to (k + 1)a, 1/v is a polynomial in the size plus exp(pτ) times another, with p = s + λ.
At a high frequency, each span's integral is taken out along the ray on which pτ grows by real
amounts, and back along the next. Nothing oscillates there, and the two integrands on the ray
from ka differ only by a share of (λf/p²)^k, f being the density.
"""

from __future__ import annotations

import bisect
import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cache, cached_property

from flint import acb, acb_poly, arb, ctx

from numerics.precision import LOG_2, ball, log_size, widened, working_precision
from numerics.quadrature import decaying_integral
from numerics.queues.ps.averaging.gauss import SizeAverage
from numerics.queues.ps.kernels.finite_sum import SumKernel
from numerics.queues.ps.quadrature import Panel, SizeIntegral
from numerics.queues.ps.traffic import Traffic
from numerics.routes import Decline

# For each number of delays, at 0 and at p: the polynomial in the size by power of 1/p.
Terms = list[tuple[dict[int, acb_poly], dict[int, acb_poly]]]
_PROBES = 8
_WATCHED = arb(8)  # further along a ray, exp(−pτ) keeps the zeros away


class UniformAverage(SizeAverage):
    """It needs the absolute error `floor`, and points right of minus the decay rate."""

    def __init__(self, traffic: Traffic) -> None:
        super().__init__(traffic)
        self.end = traffic.kinks[1]
        self.width = self.end - self.low
        self.coupling = float(traffic.rate / self.width)  # λf
        self._terms = cache(self._new_terms)

    def _delays(self, speed: float, floor: float) -> int:
        """Term j is at most |p|²·(λf)^j·t^(2j + 2)/(2j + 2)! of the first, t after its delay."""
        count = 1
        while (left := float(self.end - (count + 1) * self.low)) > 0:
            size = (count + 1) * math.log(self.coupling * left**2) - math.lgamma(2 * count + 5)
            if size + 2 * math.log(1 + speed * left) + self._stretch < floor - 6:
                break
            count += 1
        return count

    @cached_property
    def _stretch(self) -> float:
        """The log of what a share of 1/v's first term can grow to, where a pole is near."""
        return -math.log(float(1 - self.traffic.load()))

    def _new_terms(self, count: int, bits: int) -> Terms:
        cutoff = min(self.end, (count + 1) * self.low)
        parts = self.traffic.below(cutoff)
        assert parts
        found = SumKernel(parts, cutoff, [2]).in_size(2)

        def balls(delays: int, at_p: bool) -> dict[int, acb_poly]:
            return {n: acb_poly(f) for n, f in found[delays * self.low, at_p].items()}

        with working_precision(bits):
            return [(balls(j, False), balls(j, True)) for j in range(count + 1)]

    def lst(self, points: Sequence[acb], bits: int, floor: float = -math.inf) -> list[acb]:
        return [self._at(point, bits, floor) for point in points]

    def _at(self, at: acb, bits: int, floor: float) -> acb:
        with working_precision(bits + 200):
            p = self.traffic.pole(at)
            if p.contains(0):
                raise Decline("s is minus the arrival rate")
        scaled = log_size(p * ball(self.end))
        count = self._delays(float(abs(p)), floor)
        lost = (2 * count + 2) * max(0, -scaled) + 2 * max(0, scaled) + 2 * self._stretch
        precision = 64 * int((bits + lost / LOG_2 + 3 * count + 30) // 64 + 1)
        with working_precision(precision):
            sizes = _Sizes(self, at, self._terms(count, precision))
            value = sizes.by_rays(floor) if sizes.suits_rays(floor) else None
            value = sizes.by_panels(bits, floor) if value is None else value
            return widened(value, arb(floor - 3).exp())


class _PoleNear(Exception):
    """A zero of 1/v may lie between two rays."""


class _Sizes:
    """At one s. On span k, f·v is 1/(plain[k](τ) + exp(pτ)·growing[k](τ))."""

    def __init__(self, average: UniformAverage, at: acb, terms: Terms) -> None:
        self._average, self._bits = average, ctx.prec
        self._p = p = average.traffic.pole(at)
        top, level, slope, weight = average.sides.in_w2(at)
        scale, delay = ball(average.width) / top, (-p * ball(average.low)).exp()
        powers = [weight * scale]
        for _ in range(2 * len(terms)):
            powers.append(powers[-1] / p)
        plain, growing = acb_poly([level * scale, slope * scale]), acb_poly()
        self._spans: list[tuple[acb_poly, acb_poly]] = []
        for j, (at_zero, at_p) in enumerate(terms):
            plain += sum(f * powers[n] for n, f in at_zero.items())
            growing += sum(f * powers[n] for n, f in at_p.items()) * delay**j
            self._spans.append((plain, growing))
        self._starts = [average.low * k for k in range(len(terms))]

    def _span(self, size: Fraction) -> tuple[acb_poly, acb_poly]:
        return self._spans[bisect.bisect_right(self._starts, size) - 1]

    def by_panels(self, bits: int, floor: float) -> acb:
        def rows(panel: Panel) -> list[list[acb]]:
            (plain, growing), p = self._span(panel.start), self._p
            return [[1 / (plain(y) + (p * y).exp() * growing(y)) for y in map(acb, panel.sizes)]]

        average = self._average
        integral = SizeIntegral(rows, bits, floor, float(abs(self._p)), most_values=1e5)
        return integral.over([*self._starts[1:], average.end], average.width)[0]

    def suits_rays(self, floor: float) -> bool:
        """Then the zeros of `growing` are too far out to count, and 1/v has none near the axis."""
        average, p = self._average, complex(self._p)
        if abs(p) ** 2 < -2 * floor * average.coupling or abs(p) * average.width < 12:
            return False
        for size in (average.low + average.width * k / _PROBES for k in range(_PROBES + 1)):
            (plain, growing), y = self._span(size), acb(ball(size))
            if not abs(plain(y)) < abs(growing(y) * (self._p * y).exp()):
                return False
        return p.real > -abs(p.imag) / 2

    def by_rays(self, floor: float) -> acb | None:
        average, spans, log_error = self._average, self._spans, floor - 3
        try:
            total = self._ray(average.low, [spans[1]], log_error, 0)
            total -= self._ray(average.end, [spans[-1]], log_error, 0)
            for k in range(2, len(spans)):
                change = self._ray(self._starts[k], [spans[k], spans[k - 1]], log_error, k + 1)
                total += change
                if log_size(change.mid()) < log_error:
                    break
        except _PoleNear:
            return None
        return total

    def _ray(
        self, start: Fraction, spans: list[tuple[acb_poly, acb_poly]], log_error: float, degree: int
    ) -> acb:
        """∫ of the first span's integrand, less that of the second if there is one."""
        origin, step = acb(ball(start)), 1 / self._p
        delay = (-self._p * origin).exp()

        def integrand(distance: arb) -> acb:
            size, fall, values = origin + step * distance, delay * (-distance).exp(), []
            for plain, growing in spans:
                rest, main = plain(size) * fall, growing(size)
                if distance < _WATCHED and not abs(rest) < abs(main):
                    raise _PoleNear
                values.append(fall / (main + rest))
            return values[0] - values[1] if degree else values[0]

        plain, growing = spans[0]
        unit = min(1.0, 4 * float(1 - abs(plain(origin) * delay / growing(origin))))
        if not unit > 0:
            raise _PoleNear
        return step * decaying_integral(integrand, unit, log_error - log_size(step), degree)
