"""The M/U/1 busy period by the ballot theorem (Takács 1962).

It stays beside the engine because it is enclosed, and 4 to 25 times as fast at the first kinks.
"""

from __future__ import annotations

import math
from fractions import Fraction

import sympy as sp
from flint import arb, arb_poly

from derivations.fcfs import tails
from derivations.laws import Law
from derivations.symbols import fraction, lam, t, x
from numerics.budget import budget
from numerics.compiling.formula import Formula
from numerics.precision import LOG_2, ball, poisson_cutoff, widened, working_precision
from numerics.queue import SingleServerQueue
from numerics.routes import Decline, Goal

_MOST_SERVICES, _MOST_WORK = 1000, 1e9


def is_flat(law: Law) -> bool:
    """Whether the law has one density all over a bounded support, and no atoms."""
    if law.support[1] == sp.oo or law.atoms:
        return False
    return len(law.delayed_parts or ()) == 2 and not law.density(t).has(t)


def uniform_busy_period(queue: SingleServerQueue, decay: Fraction, at: Fraction, goal: Goal) -> arb:
    """A sum over the number of services, whose total has a piecewise polynomial density."""
    rate = fraction(queue.arrival_rate)
    low, high = map(fraction, queue.service.support)
    if at == low or at > _MOST_SERVICES * high:
        raise Decline("x is the start of the support, or too large")
    width, arrivals, density = high - low, float(rate * at), goal.measure == "pdf"
    depth = goal.bits * LOG_2 + (goal.measure != "cdf") * float(decay * at) + 12
    needed = poisson_cutoff(arrivals, depth)  # n services take n − 1 arrivals
    most = min(needed, at // low) if low else needed
    counts = range(at // high + 1 if density else 1, most + 1)
    bits = depth / LOG_2 + 3 * (most + arrivals) + most * math.log2(1 + high / width) + 30
    terms = sum(min(n, (at - n * low) // width) + 1 for n in counts)
    work = (terms + (not density) * (terms + most**2 / 4) * (needed + most) / 20) * bits
    if work > (_MOST_WORK if goal.method or goal.avoid else _MOST_WORK / 10):
        raise Decline("the sum is too long")
    weight = Formula(tails.ballot_weight(), [tails.n, x], {lam: rate})
    with working_precision(bits):
        total, point = arb(0), ball(at)
        # The weight at x − v over that at x. Its last coefficient is Lagrange's remainder.
        ratio = [ball(rate) ** k / arb.fac_ui(k) for k in range(needed + 1)]
        earlier = arb_poly([*ratio[:-1], ratio[-1].union(ratio[-1] * (point * ratio[1]).exp())])
        for count in counts:
            if density:
                power = arb_poly([1 / arb.fac_ui(count - 1)]).left_shift(count - 1)
            else:
                power, earlier = earlier, earlier * arb_poly([1, -1 / point])
                for _ in range(count):
                    power = power.integral()
            longs = range(min(count, (at - count * low) // width) + 1)
            times = (ball(at - count * low - j * width) for j in longs)
            signed = sum((-1) ** j * math.comb(count, j) * power(y) for j, y in enumerate(times))
            total += signed * weight(count, point) / ball(width) ** count
            budget.check()
        if most == needed:
            total = widened(total, arb(-depth).exp() / ball(width if density else 1))
        return 1 - total if goal.measure == "sf" else total
