"""Quantiles of a law without atoms whose distribution function is dear to evaluate.

Cheap values of few digits find the place. Only the last steps ask for all the digits, and they
lie close enough together to share their work. That is 4 times as fast as the general search
(M/E2/1, the 0.99 quantile). It is the secant method, and needs a density that is positive there.
"""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction

from flint import arb

from numerics.precision import ball, midpoint, widened, working_precision
from numerics.roots import RealFunction
from numerics.routes import Decline, Goal
from numerics.variable import RandomVariable

_ROUGH_BITS = 12


def smooth_quantile(variable: RandomVariable, probability: Fraction, goal: Goal) -> arb:
    upper, low = probability > Fraction(1, 2), variable.support[0]
    target = 1 - probability if upper else probability

    def logarithm(distance: Fraction, request: Goal) -> arb:
        # With no points, a route prepares for the ones nearby.
        request = replace(request, measure="sf" if upper else "cdf", points=())
        return ball(variable.enclose(request.measure, low + distance, request)).log()

    def straightened(value: arb) -> float:
        """Rises with the logarithm of the distance, and is near linear in it."""
        return float((-value).log() if upper else value)

    def distance_at(place: float) -> Fraction:
        with working_precision(30):
            return midpoint(arb(place).exp() * ball(variable.time_scale))

    wanted, rough = straightened(ball(target).log()), goal.fresh().with_bits(_ROUGH_BITS)
    bits = _ROUGH_BITS + int(abs(wanted) if upper else 0)
    place, slope, before = wanted, 1.0, None
    for _ in range(60):
        value = logarithm(distance_at(place), rough.with_bits(bits))
        if not value < -(2.0 ** (4 - bits)):  # too near 1 to tell a slope
            place, before = place + (2 if upper else -2), None
            continue
        miss = straightened(value) - wanted
        if before is not None and (miss - before[1]) / (place - before[0]) > 0:
            slope = (miss - before[1]) / (place - before[0])
        step = -miss / slope
        before, place = (place, miss), place + max(-50.0, min(step, 1.5 if upper else 3.0))
        if abs(step) < 4e-3:
            break
    else:
        raise Decline("the search for the quantile did not settle")

    def excess(distance: Fraction, bits: int) -> arb:
        value = logarithm(distance, goal.with_bits(bits + 5)) - ball(target).log()
        return -value if upper else value

    for width in (0.01, 0.1, 1.0):
        ends = distance_at(place + width), distance_at(place - width)
        if excess(ends[0], goal.bits) > 0 > excess(ends[1], goal.bits):
            return ball(low) + _secant(excess, ends[1], ends[0], goal.bits)
    raise Decline("the quantile could not be bracketed")


def _secant(excess: RealFunction, low: Fraction, high: Fraction, bits: int) -> arb:
    """Steps until the next is lost in the values' own error, which then sets the radius."""
    points = [(end, excess(end, bits)) for end in (low, high)]
    slope = (points[1][1] - points[0][1]).mid() / ball(high - low)
    for _ in range(40 + 2 * int(math.log2(bits))):
        (older, earlier), (newer, value) = points[-2:]
        if (value - earlier).rel_accuracy_bits() > 6:
            slope = (value - earlier).mid() / ball(newer - older)
        step = value / slope
        if step.contains(0) or abs(step) < ball(newer) * arb(2) ** -(bits + 3):
            return widened(ball(newer), 2 * abs(step))
        points.append(
            (point := min(high, max(low, midpoint(ball(newer) - step))), excess(point, bits))
        )
    raise Decline("the search for the quantile did not settle")
