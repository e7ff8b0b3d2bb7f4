"""Pieces without delays, each at its own time, on hyperbolas around the negative axis.

This is the contour of Weideman and Trefethen (2007). It fails, by not settling, for a piece that
grows to the left; one with a singularity outside the contour would give a wrong value.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Protocol

from flint import acb, arb, ctx

from numerics.precision import LOG_2, ball, log_size, widened, working_precision
from numerics.routes import Decline

Times = dict[int, Fraction]  # how long ago each piece started
_BAND = 60  # times within this factor share a hyperbola


class Pieces(Protocol):
    def __call__(self, point: acb, last: int) -> Mapping[int, acb]:
        """The pieces up to `last` at least, by their index. Those that are 0 may be left out."""


Contour = Callable[[Pieces, Times, Fraction, float], arb]


def on_hyperbolas(pieces: Pieces, times: Times, edge: Fraction, log_error: float) -> arb:
    """Two hyperbolas must agree. The pieces may be far larger than their sum."""
    longest = max(times.values())

    def chernoff(order: int) -> float:
        with working_precision(100):
            point = acb(ball(edge + order / longest)).mid()
            found = pieces(point, max(times))
            terms = (abs(found[n] * point * (point * ball(t)).exp()) for n, t in times.items())
            return log_size(sum(terms))

    size, order = min((chernoff(order), order) for order in (2, 8, 32))
    if size + 4 < log_error:
        return arb(0)
    depth, previous = max(size - log_error, 4) * 1.05 + order + 2, None
    for _ in range(6 if math.isfinite(depth) else 0):
        with working_precision(1.45 * depth / LOG_2 + 40):
            value = _trapezoids(pieces, times, edge, depth)
            if not value.is_finite():
                return value
            if previous is not None:
                change = abs(value.mid() - previous.mid())
                if log_size(change) < log_error or value.overlaps(previous):
                    return widened(value, change)
        previous, depth = value, 1.1 * depth + 3
    raise Decline("the pieces between the kinks did not settle")


def invert_pieces(
    pieces: Pieces, times: Times, edge: Fraction, log_error: float, contour: Contour = on_hyperbolas
) -> arb:
    """Their sum at positive times, to an error of exp(log_error). They are analytic past `edge`."""
    total = arb(0)
    if times:
        with working_precision(100):
            present = pieces(
                acb(ball(edge + Fraction(73, 9) / max(times.values()))).mid(), max(times)
            )
        times = {index: time for index, time in times.items() if index in present}
    while times:
        longest = max(times.values())
        band = {index: time for index, time in times.items() if time * _BAND >= longest}
        times = {index: time for index, time in times.items() if index not in band}
        part = contour(pieces, band, edge, log_error - 1)
        with working_precision(part.bits() + total.bits() + ctx.prec):
            total = widened(total + part, arb(log_error - 1).exp())
    return total


def _trapezoids(pieces: Pieces, times: Times, edge: Fraction, depth: float) -> arb:
    """The trapezoidal rule on s = centre + scale·sin(iu − 1), to exp(−depth) of the pieces' size.

    A quarter of the depth keeps the nodes away from `edge`, where the poles are of high order.
    """
    longest, last = max(times.values()), max(times)
    scale, step = arb(0.75 * depth) / ball(longest), arb(3.05 / depth)
    centre = ball(edge) + arb(depth) / ball(longest)
    reach = math.acosh((4 + 4 * float(longest / min(times.values()))) / (3 * math.sin(1)))
    spans, total = [(index, ball(time)) for index, time in times.items()], arb(0)
    for k in range(math.ceil(reach * depth / 3.05) + 1):
        sine, cosine = acb(-1, step * k).sin_cos()
        point = (centre + scale * sine).mid()
        found = pieces(point, last)
        term = (sum(found[index] * (point * time).exp() for index, time in spans) * cosine).real
        total += term if k else term / 2
    return total * scale * step / arb.pi()
