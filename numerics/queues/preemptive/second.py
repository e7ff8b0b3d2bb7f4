"""Routes that share no root-finder, series or quadrature rule with the main ones."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction

import sympy as sp
from flint import arb

from derivations.preemptive import moments
from derivations.queues.decay.work import Work
from derivations.queues.preemptive import larger
from derivations.symbols import fraction, lam, rational, tau
from numerics.compiling.formula import Formula
from numerics.panels import integrals
from numerics.precision import Ball, Value, ball
from numerics.quadrature import tanh_sinh
from numerics.queues.decay.sizes import sizes_of
from numerics.queues.preemptive.averaged import Averaged
from numerics.queues.preemptive.given_size import GivenSize, Sojourn
from numerics.routes import Decline


def _work_by_density(work: Work, point: Ball, bits: int) -> tuple[Ball, Ball]:
    sizes = sizes_of(work.law)

    def weighted(y: arb, weight: Ball) -> list[Ball]:
        damped = weight * (-point * y).exp()
        return [damped, damped * y]

    parts = [weighted(ball(fraction(y)), ball(fraction(p))) for y, p in work.law.atoms.items()]
    high = sizes.high if work.size is None else fraction(work.size)
    if work.size is not None:
        parts.append(weighted(ball(high * (work.rule == "capped")), sizes.tail(high)))
    if sizes.low < high:
        marks = [*sizes.marks, sizes.low + sizes.mean]
        parts.append(
            integrals(lambda y: weighted(y, sizes.density(y)), sizes.low, high, marks, bits)
        )
    value, slope = (sum(column) for column in zip(*parts, strict=True))
    return value, slope


def _over_sizes(function: Callable[[arb], Ball], low: Fraction, high: Fraction, bits: int) -> Ball:
    width = ball(high - low)
    return width * tanh_sinh(lambda share, _: function((ball(low) + width * share).mid()), bits, 7)


def lst(given: GivenSize, at: Ball, bits: int) -> Ball:
    """σ with the work's transform integrated from the density, and R by the tanh-sinh rule."""
    root, passage = at, given.passage
    if (work := given.work) is not None:
        root = passage.follower(at, start=passage.follower(at)(given.ahead))(
            lambda point: _work_by_density(work, point, bits + 8)
        )
    total = arb(0)
    if given.discipline == "srpt":

        def solved(y: arb) -> Ball:
            return passage.enclosed(given.sizes.cut("dropped", y), at)

        total = given.residence(
            at, root, lambda low, high: _over_sizes(solved, low, high, bits + 8)
        )
    return passage.lst(at, root, *given.constants(), total)


def _named(rate: Ball, work_moments: Sequence[Ball]) -> dict[sp.Symbol, Ball]:
    higher = zip(moments.work_moments[2:], work_moments[1:], strict=False)
    return {lam: rate, moments.ahead: rate * work_moments[0], **dict(higher)}


def _evaluated(formula: sp.Expr, values: dict[sp.Symbol, Ball]) -> Ball:
    return Formula(formula, list(values))(*values.values())


def moment(sojourn: Sojourn, order: int, bits: int) -> Value:
    """From the closed forms, exactly where the work's moments are rational."""
    if order > moments.HIGHEST_ORDER:
        raise Decline(f"closed forms go up to order {moments.HIGHEST_ORDER}")
    if isinstance(sojourn, GivenSize):
        return _exact_moment(sojourn, order) or _given_moment(sojourn, order, bits)
    if not isinstance(sojourn, Averaged):
        raise Decline("it needs a law with one density")
    least = ball(sojourn.sizes.mean)
    return sojourn.by_sizes(lambda given: given.moment(order), lambda y: (y + least) ** order, bits)


def _exact_moment(given: GivenSize, order: int) -> Fraction | None:
    work = given.work
    if work is None or work.size is not None or given.discipline == "srpt":
        return None
    values = _named(rational(given.rate), [work.law.moment(k) for k in range(1, order + 2)])
    formula = moments.conditional_moment(given.discipline, order)
    exact = formula.xreplace(values | {tau: rational(given.size)})
    return fraction(exact) if exact.is_Rational else None


def _given_moment(given: GivenSize, order: int, bits: int) -> arb:
    rate, highest = ball(given.rate), order + 1
    whole = _named(rate, given.work_moments(highest))
    values = whole | {tau: ball(given.size), larger: given.constants()[2]}
    for k, name in enumerate(moments.residence_terms[:order] * (given.discipline == "srpt"), 1):
        term = moments.root_term(k)

        def inside(low: Fraction, high: Fraction, term: sp.Expr = term) -> arb:
            def at_size(y: arb) -> arb:
                return _evaluated(term, _named(rate, given.moments_ahead(y, 0, order)))

            return _over_sizes(at_size, low, high, bits + 4)

        values[name] = given.residence(arb(k == 1), _evaluated(term, whole), inside)
    return _evaluated(moments.conditional_moment(given.discipline, order, given.is_tied), values)
