"""∫ from 0 to infinity of a quotient of two sums of exponentials.

It is the trapezoidal rule in the logarithm, with a whole number of steps to an octave. Each
exponential is then the square of that an octave before. The endless run of nodes near 0 is summed
in closed form, from the quotient's Taylor series.
"""

from __future__ import annotations

import math
from functools import lru_cache
from operator import add, mul, truediv

from flint import acb, acb_poly, acb_series, arb, ctx

from numerics.precision import LOG_2, log_size, widened, working_precision
from numerics.routes import Decline

Terms = list[tuple[acb, acb_poly]]  # Σ polynomial(y)·exp(rate·y)


def quotient_integral(top: Terms, bottom: Terms, end: float, room: float, depth: float) -> acb:
    """Of top/(1 + bottom), to about exp(−depth), given that nothing counts beyond `end`.

    The integrand must be analytic up to the angle `room` on either side of the real axis, and the
    denominator must keep to the right half-plane.
    """
    length = int(depth / 4) + 2 + sum(len(weights) for _, weights in top)  # top may start late
    with working_precision(ctx.prec + 24, series_terms=length):
        below = 1 + _series(bottom, length)
        if below[0].contains(0) or not below[0].is_finite():
            return acb("nan")
        series = _series(top, length) / below
        lasts = [(log_size(series[k]), k + 1) for k in (length - 2, length - 1)]
        if max(lasts)[0] == math.inf:
            return acb("nan")
        start = min(-1, *(math.floor((-depth - 3 - size) / k / LOG_2) for size, k in lasts))
        steps = 2 * math.ceil((depth + 4) * LOG_2 / (4 * math.pi * room))
        for _ in range(4):
            sizes = _nodes(start, steps, math.ceil(steps * (math.log2(end) - start)), ctx.prec)
            bottoms = _values(bottom, sizes, steps, acb(1))
            if not all(value.real.mid() > 0 for value in bottoms):
                raise Decline("a pole may cross the path of the size")
            terms = list(map(truediv, map(mul, _values(top, sizes, steps), sizes), bottoms))
            fine, coarse = (
                sum(terms[::k], _below(series, start, steps // k)) * (arb.const_log2() * k / steps)
                for k in (1, 2)
            )
            # Halving the step about squares the relative error.
            size = log_size(fine)
            if not size + 1.8 * (log_size(fine.mid() - coarse.mid()) - size) > -depth:
                return widened(fine, arb(-depth).exp())
            steps += 2 * (steps // 4 + 1)
    raise Decline("the integral over the size did not settle")


def _series(terms: Terms, length: int) -> acb_series:
    return sum(
        acb_series([0, rate], prec=length).exp() * acb_series(weights, prec=length)
        for rate, weights in terms
    )


@lru_cache(maxsize=512)
def _nodes(start: int, steps: int, count: int, bits: int) -> list[arb]:
    octave = [arb(2) ** (arb(k) / steps + start) for k in range(steps)]
    return [octave[k % steps] * 2 ** (k // steps) for k in range(count)]


def _values(terms: Terms, sizes: list[arb], steps: int, constant: acb | None = None) -> list[acb]:
    totals = None if constant is None else [constant] * len(sizes)
    for rate, weights in terms:
        waves = octave = [(rate * size).exp() for size in sizes[:steps]]
        while len(waves) < len(sizes):
            waves = waves + (octave := list(map(mul, octave, octave)))
        factors = map(weights, sizes) if weights.degree() > 0 else [weights[0]] * len(sizes)
        products = map(mul, waves, factors)
        totals = list(products if totals is None else map(add, totals, products))
    return totals or []


@lru_cache(maxsize=512)
def _geometric_sums(start: int, steps: int, length: int, bits: int) -> list[arb]:
    powers = range(1, length + 1)
    return [arb(2) ** (start * n) / (arb.const_log2() * n / steps).expm1() for n in powers]


def _below(series: acb_series, start: int, steps: int) -> acb:
    """The sum of y·series(y) over the nodes below 2^start."""
    return sum(map(mul, series.coeffs(), _geometric_sums(start, steps, series.prec, ctx.prec)))
