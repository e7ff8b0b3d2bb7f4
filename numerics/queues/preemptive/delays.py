"""FB's distribution given the size, one term for each multiple of the size below x.

The terms are analytic, whatever powers the density starts with, so x may lie on a kink.
With σ in place of s in Bromwich's integral, the transform is explicit, and a power series in
exp(−στ). This reaches gamma laws of fractional shape, whose delays the engine cannot take out.
It declines where x is many times the size, as the terms then cancel.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction

from flint import acb, acb_series, arb, ctx

from derivations.laws import Gamma
from derivations.preemptive.delays import gamma_cut, kernel, work_slope
from derivations.preemptive.transforms import elapsed
from derivations.queues.preemptive import beta, busy, sigma
from derivations.symbols import lam, tau
from numerics.compiling.formula import Formula
from numerics.inversion.bromwich import Line, smooth_bits, smooth_sum
from numerics.laws.profile import damped_power
from numerics.precision import INFINITY, BallOrSeries, ball, log_size, widened, working_precision
from numerics.queues.preemptive.given_size import GivenSize
from numerics.roughness import Roughness
from numerics.routes import Decline

_MOST_TERMS = 120
_MOST_DEPTH = 1500


def applies(given: GivenSize) -> bool:
    return given.discipline == "fb" and (given.sizes.low, given.sizes.high) == (0, INFINITY)


def values_needed(given: GivenSize, at: Fraction, log_error: float) -> float:
    """Each term is an inversion of its own, in series that grow with its order."""
    terms = float(min(at / given.size, Fraction(10**9)))
    return terms * (1 + terms / 8) * max(-log_error, 10)


def by_delays(
    given: GivenSize,
    measure: str,
    at: Fraction,
    log_error: float,
    charge: Callable[[], None],
) -> arb:
    """The `cdf` or the `pdf`, to an absolute error of exp(log_error)."""
    size, sizes = given.size, given.sizes
    last = at // size - 1
    if last > _MOST_TERMS:
        raise Decline("x is too many times the size")
    formula = Formula(kernel(measure), [sigma, beta, work_slope, busy, elapsed], {lam: given.rate})
    direct = None
    if density := damped_power(sizes.law):
        law = Gamma(density.power + 1, density.rate)
        direct = Formula(gamma_cut(law), [sigma], {tau: size})

    def term(order: int, point: acb) -> acb:
        """The coefficient of z^order. The part that is cut off is a small difference."""
        lost = min(2 * float(point.real * ball(size)), 1e300)
        with working_precision(ctx.prec + 10 + 2 * order, series_terms=order + 1):
            point = point.mid()  # the series would magnify its radius
            whole: Sequence[BallOrSeries] = sizes.whole(point)
            if order:
                if direct and lost > 2 * ctx.prec:
                    with working_precision(ctx.prec + 20 + math.log2(lost)):
                        cut = direct(point)
                else:
                    with working_precision(ctx.prec + min(lost, 20_000)):
                        pairs = zip(given.ahead(point), sizes.whole(point), strict=True)
                        cut = [(a - b) * (point * ball(size)).exp() for a, b in pairs]
                whole = [acb_series(list(pair)) for pair in zip(whole, cut, strict=True)]
            try:
                value = formula(point, *whole, given.constants()[1], at)
            except (ValueError, ZeroDivisionError):  # a divisor's ball contains 0
                return acb(arb.nan())
            return value[order] if order else value

    total, share = arb(0), log_error - math.log(last + 1)
    roughness = Roughness(sizes.law, given.rate)
    for order in range(last + 1):
        after = at - (order + 1) * size
        if not after:
            if measure == "pdf":
                raise Decline("x is on a kink")
            total += given.mass_at(at)
            continue
        if after < size / (10**100 if direct else 200) and order:
            raise Decline("x is just past a kink")

        def transform(point: acb, order: int = order) -> acb:
            charge()
            return term(order, point)

        # The terms cancel. Aliasing adds the term at 3·after, which this bounds from above.
        with working_precision(200):
            bulk = max(
                log_size(transform(acb(k / ball(after))) * k / ball(after)) + 3 * k
                for k in (0.25, 1 + order / 3, 2 + order)
            )
        if not bulk - share < _MOST_DEPTH:
            raise Decline("the terms cancel in too many digits")
        depth = math.ceil(max(bulk - share, 10)) + 4
        line = Line(transform, after, Fraction(0), depth, smooth_bits(depth, Fraction(1)) + 20)
        frequency = roughness.highest_frequency(after, depth)
        value = smooth_sum(line, lambda _, f: f, after, depth, frequency, 20_000, share)
        with working_precision(line.bits + ctx.prec):
            total += widened(value, arb(share).exp())
    return total
