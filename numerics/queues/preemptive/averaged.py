"""The transform and moments of the sojourn time of a job whose size has the service law."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import sympy as sp
from flint import arb, arb_series, ctx

from derivations.laws import Law
from numerics.panels import nested_integrals
from numerics.precision import INFINITY, Ball, Value, ball, midpoint, working_precision
from numerics.quadrature import tanh_sinh
from numerics.queues.preemptive.given_size import GivenSize, Sojourn
from numerics.queues.preemptive.path import GUARD, over_sizes

Outer = Callable[[Sequence[Ball]], list[Ball]]


class Averaged(Sojourn):
    """For a law without atoms."""

    def __init__(self, discipline: str, rate: Fraction, law: Law) -> None:
        super().__init__(discipline, rate, law, None)
        self.integrates = True

    def _constants(self, y: arb, above: arb, below: arb) -> tuple[Ball, ...]:
        return y, ball(self.rate) * (below + y * above), above, arb(0)

    def lst_at_branch_point(self, at: arb, twist: arb) -> Ball:
        return self.lst(at)

    def lst(self, at: Ball) -> Ball:
        sizes = self.sizes

        def given(y: Ball, solve: Callable[..., Ball]) -> tuple[list[Ball], Outer]:
            root, density = solve(sizes.cut(self.rule, y)), sizes.density(y)
            constants = self._constants(y, sizes.tail(y), sizes.moment_below(1, y))

            def outer(overtaken: Sequence[Ball]) -> list[Ball]:
                return [density * self.passage.lst(at, root, *constants, at * y + sum(overtaken))]

            return [root - at] * (self.discipline == "srpt"), outer

        return over_sizes(given, self.passage, sizes, at, sizes.high, self.marks(at))

    def has_moment(self, order: int) -> bool:
        return bool(self.sizes.law.moment(order) != sp.oo)

    def moment(self, order: int) -> Value:
        if not self.has_moment(order):
            return INFINITY
        sizes = self.sizes

        def given(y: arb) -> tuple[list[Ball], Outer]:
            above, density = sizes.tail(y), sizes.density(y)
            moments = self.moments_ahead(y, above, order + 1)
            root = self.passage.series(moments)
            below = moments[0] if self.rule == "dropped" else sizes.moment_below(1, y)
            constants = self._constants(y, above, below)

            def outer(terms: Sequence[Ball]) -> list[Ball]:
                total = arb_series([0, *terms]) + arb_series([0, ball(sizes.low)])
                return [density * self.moment_from(order, root, *constants, total)]

            return [root[k] for k in range(1, order + 1)] * (self.discipline == "srpt"), outer

        with working_precision(ctx.prec + 2 * order, series_terms=order + 2):
            bits = ctx.prec - GUARD - 2 * order
            return nested_integrals(given, sizes.low, sizes.high, self.marks(), bits)[0]

    def by_sizes(self, value: Callable[[GivenSize], Ball], growth: Any, bits: int) -> Ball:
        """A second route: the tanh-sinh rule on values for one size at a time.

        `growth(y)` is about the size of the value, so that negligible sizes can be left out.
        """
        sizes = self.sizes
        low = ball(sizes.low)
        reach = ball(sizes.mean - sizes.low if sizes.high is INFINITY else sizes.high - sizes.low)
        least = growth(ball(sizes.mean)) * arb(2) ** -(bits + 40)

        def weighted(share: arb, rest: arb) -> Ball:
            y, slope = low + reach * share, reach
            if sizes.high is INFINITY:
                y, slope = low + reach * share / rest, reach / (rest * rest)
            weight = sizes.density(y) * slope
            if abs(weight * share * rest * growth(y)) < least:
                return arb(0)
            return weight * value(GivenSize(self.discipline, self.rate, sizes.law, midpoint(y)))

        return tanh_sinh(weighted, bits, most_levels=7)
