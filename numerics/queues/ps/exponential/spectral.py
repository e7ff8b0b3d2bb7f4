"""M/M/1-PS unconditionally: integrals over its mixture of exponentials, with μ = 1.

Nothing cancels. In log z the integrand is one analytic hump, which suits the trapezoidal rule.
A deep tail takes milliseconds, over 100 times less than by `rotated-contour`.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction

from flint import acb, arb, ctx

from derivations.exact import log_of
from derivations.ps.spectrum import r, spectrum, z
from numerics.compiling.formula import Formula
from numerics.precision import LOG_2, ball, widened, working_precision
from numerics.routes import Decline

_MOST_NODES = 300_000
_STRIP = 0.72  # the integrand is bounded within π/4 of the real axis


class SpectralIntegral:
    def __init__(self, load: Fraction) -> None:
        self._load = load
        self._formula = Formula((spectrum().rate, z * spectrum().weight), [z, r])
        self._nodes: dict[int, dict[float, tuple[arb, arb]]] = {}

    def integral(
        self, function: Callable[[arb], arb | acb], bits: int, time: Fraction = Fraction(0)
    ) -> arb | acb:
        """The mean of function(rate). It may fall like exp(−rate·time), which moves the hump."""
        # Near z = 0 the exponent is −π/(2z) − 4r·z²·time.
        peak = (
            min(0.0, (math.log(math.pi / 16) - log_of(self._load) / 2 - log_of(time)) / 3)
            if time
            else 0.0
        )
        if peak < -60:
            raise Decline("x is too far out for this route; use the asymptote")
        depth, curvature = bits * LOG_2 + 6, 1.5 * math.pi * math.exp(-peak)
        step = min(
            2 * math.pi * _STRIP / (depth + curvature / 5),
            math.pi * math.sqrt(1 / (curvature * depth)) if curvature > depth else 1,
        )
        step = 2.0 ** (math.floor(4 * math.log2(step)) / 4)
        step = math.ldexp(int(math.ldexp(math.frexp(step)[0], 6)), math.frexp(step)[1] - 6)
        lost = -4 * peak - 2 * log_of(1 - self._load)
        with working_precision(32 * ((bits + lost / LOG_2 + 24) // 32 + 1)):
            start = round(peak / step)
            for _ in range(5):
                even, odd, start = self._sums(function, start, step, bits)
                total, change = even + odd, abs(even.mid() - odd.mid())
                # Halving the step squares the error, at the least.
                error = abs(total) * ((change / abs(total).mid()) ** 1.85 + arb(2) ** -(bits + 2))
                if not error > abs(total) * arb(2) ** -bits:
                    return widened(total, error) * step
                step, start = step / 2, 2 * start
        raise Decline("the integral did not settle")

    def _sums(
        self, function: Callable[[arb], arb | acb], start: int, step: float, bits: int
    ) -> tuple[arb | acb, arb | acb, int]:
        """The even and the odd terms, and the index of the largest."""
        nodes = self._nodes.setdefault(ctx.prec, {})
        if len(nodes) > _MOST_NODES:
            nodes.clear()
        root, share = ball(self._load).sqrt(), arb(2) ** -(bits + 8)
        sums, largest, top, small = [arb(0), arb(0)], arb(0), start, arb(0)
        for direction in (1, -1):
            for index in range(start - (direction < 0), start + direction * _MOST_NODES, direction):
                if (place := index * step) not in nodes:
                    nodes[place] = self._formula((arb(index) * step).exp(), root)
                rate, weight = nodes[place]
                term = weight * function(rate)
                sums[index % 2] += term
                if (size := abs(term).mid()) > largest:
                    largest, top, small = size, index, size * share
                elif not size > small:
                    break
            else:
                raise Decline("the integral did not settle")
        return sums[0], sums[1], top
