"""Fixed points and integrals inside a compiled formula, on balls and on power series."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from flint import acb, acb_series, arb, ctx

from numerics.budget import budget
from numerics.compiling.balls import SERIES, level
from numerics.precision import LOG_2, BallOrSeries, log_size, widened, working_precision
from numerics.quadrature import gauss_panels, tanh_sinh
from numerics.routes import Decline

Mapping = Callable[
    [BallOrSeries], tuple[BallOrSeries, BallOrSeries]
]  # v → f(v) and the slack 1 − f′(v)
NAN = acb(arb.nan(), arb.nan())
_FIRST_BITS = 128
_MOST_DOUBLINGS = 80


class Diverges(Decline):
    """An integral does."""


def solve(mapping: Mapping, start: BallOrSeries, most_steps: int = 600) -> BallOrSeries:
    """The solution of v = f(v) that Newton's method reaches from `start`, enclosed.

    From 0 that is the least one of a convex increasing f. It is not finite if the steps run out.
    """
    terms, bits = ctx.cap, ctx.prec
    ctx.cap = 1
    try:
        root, is_series = acb(level(start)).mid(), False
        if bits > 4 * _FIRST_BITS:  # the early steps need few bits
            with working_precision(bits // 2 + 20):
                rough = level(solve(mapping, root, most_steps))
            root = rough.mid() if rough.is_finite() else root
        tolerance = arb(2) ** -(bits // 2 + 2)
        for _ in range(most_steps):
            budget.tick()
            image, slack = mapping(root)
            is_series = isinstance(image, SERIES)
            image, slack = level(image), level(slack)
            residual = image - root
            step = residual / slack
            if not step.is_finite():
                return NAN
            size = step.abs_upper()
            if size <= tolerance * abs(root * slack) or residual.contains(0):
                break
            after = (root + step).mid()
            # A far smaller solution is lost in that sum, but plain iteration finds it.
            root = image.mid() if 1000 * abs(after) < size and abs(1 - slack) < 0.01 else after
        else:
            return NAN
        around = widened(root, 2 * size)
        root = root + residual / level(mapping(around)[1])  # the interval Newton step
        if not around.contains(root):
            return NAN
        return _series_solution(mapping, root, terms) if is_series else root
    finally:
        ctx.cap = terms


def _series_solution(mapping: Mapping, root: acb, terms: int) -> acb_series:
    """Each Newton step doubles the number of terms that are right."""
    known = [root]
    while (count := len(known)) < terms:
        ctx.cap = length = min(2 * count, terms)
        image, slack = mapping(acb_series(known, prec=length))
        step = acb_series(image.coeffs()[count:], prec=length - count) / slack
        known += [step[k] for k in range(length - count)]
    return acb_series(known, prec=terms)


def integrate(
    integrand: Callable[[BallOrSeries], BallOrSeries], low: BallOrSeries, high: BallOrSeries
) -> BallOrSeries:
    """Along the straight line, with an estimated error. The integrand or `high` may be a series."""
    if isinstance(high, SERIES):
        rise = (high.derivative() * integrand(high)).integral() if ctx.cap > 1 else acb_series([])
        return rise + integrate(integrand, low, high[0])
    low, is_endless = acb(low), not high.is_finite()
    if not isinstance(integrand(low + (1 if is_endless else (high - low) * 0.375)), SERIES):
        return _outward(integrand, low) if is_endless else _between(integrand, low, acb(high))
    known: dict[str, BallOrSeries] = {}

    def coefficient(k: int, u: acb) -> acb:
        if (key := u.mid().repr()) not in known:
            known[key] = integrand(u)
        return known[key][k]

    return acb_series([integrate(partial(coefficient, k), low, high) for k in range(ctx.cap)])


def _between(integrand: Callable[[acb], acb], low: acb, high: acb) -> acb:
    """Gauss's rule stays clear of a 0/0 at an end; the tanh-sinh rule takes a singular end."""
    bits, width, share = ctx.prec - 12, high - low, 1 / arb(256)

    def along(u: arb) -> acb:
        return integrand(low + width * u)

    def at_ends(u: arb, _: arb) -> acb:
        with working_precision(ctx.prec + min(-log_size(u) / LOG_2, 8 * bits)):  # 1 − u cancels
            value = along(u * share) + integrand(high - width * u * share)
        return value if value.is_finite() or u > arb(2) ** -(bits - 20) else acb(0)

    try:
        return gauss_panels(along, 0, 1, bits, deepest=10) * width
    except Decline:
        return (
            gauss_panels(along, share, 1 - share, bits) + tanh_sinh(at_ends, bits) * share
        ) * width


def _outward(integrand: Callable[[acb], acb], low: acb) -> acb:
    """Panels that double in length from where the integrand is largest, until it has died out."""
    bits = ctx.prec - 12
    for doublings in (2000, 20):  # at the first, a ball for 1/cosh is not finite
        far = [abs(integrand(low + arb(2) ** k)) * arb(2) ** k for k in (doublings, 2 * doublings)]
        if far[1].is_finite():
            break
    has_underflowed = far[1].is_finite() and far[1].contains(0)
    if not (has_underflowed or far[1] <= far[0].upper() / 2):
        raise Diverges("an integral diverges")
    sizes = {k: (abs(integrand(low + arb(2) ** k)) * arb(2) ** k).mid() for k in range(-40, 41)}
    peak = max((k for k in sizes if sizes[k].is_finite()), key=lambda k: sizes[k], default=0)
    reach = arb(2) ** (peak - 2)
    total = _between(integrand, low, low + reach)
    for doubling in range(peak - 2, peak + _MOST_DOUBLINGS):
        part = gauss_panels(lambda u: integrand(low + u), reach, 2 * reach, bits, floor=abs(total))
        total, reach = total + part, 2 * reach
        least = (abs(total) * arb(2) ** -bits).mid()
        if abs(part).mid() < least and not any(sizes[k] > least for k in sizes if k > doubling):
            return widened(total, least)
    return total + tanh_sinh(lambda u, _: integrand(low + reach / u) * reach / (u * u), bits)
