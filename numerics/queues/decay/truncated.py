"""Integrals of a density up to a size, where they have no closed form."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import accumulate, count
from operator import mul

from flint import arb, ctx

from numerics.budget import budget
from numerics.panels import integrals
from numerics.precision import (
    INFINITY,
    LOG_2,
    Ball,
    Extended,
    ball,
    log_size,
    shared_precision,
    working_precision,
)

_REACH = 2  # the moments' series serves up to |s|·u = 2^_REACH


class Truncated:
    """Over u in (0, y), of a density on (0, `end`) that is analytic but for its ends.

    Integrals from 0 and to the end are kept for each power of 2, so that any other size adds a
    short one of a smooth integrand. The error is estimated.
    """

    def __init__(
        self, density: Callable[[arb], arb], end: Extended, marks: Sequence[Fraction]
    ) -> None:
        self._density, self._end, self._marks = density, end, marks
        self._moments: dict[tuple[int, int], list[arb]] = {}
        self._tails: dict[tuple[Extended, int], arb] = {}

    def _between(
        self,
        weights: Callable[[arb, arb], Sequence[Ball]],
        low: Fraction,
        high: Extended,
        floor: Ball = 0,
    ) -> list[Ball]:
        """`weights` takes a size and the density there."""
        marks = [*self._marks, *[2 * low] * (high is INFINITY)]
        return integrals(
            lambda u: weights(u, self._density(u)), low, high, marks, ctx.prec - 12, floor
        )

    def _from_zero(self, doublings: int, length: int) -> list[arb]:
        """At least `length` moments below 2^doublings, from the order 0."""
        key = doublings, shared_precision()
        if len(self._moments.get(key, ())) < length:
            top, length = Fraction(2) ** doublings, 8 * math.ceil(length / 8)

            def powers(u: arb, density: arb) -> list[arb]:
                return list(accumulate([u] * (length - 1), mul, initial=density))

            with working_precision(key[1]):
                below = self._moments.get((doublings - 1, key[1]), ())
                if len(below) >= length:
                    more = self._between(powers, top / 2, top)
                    found = [a + b for a, b in zip(below, more, strict=False)]
                else:
                    found = self._between(powers, Fraction(0), top)
            self._moments.pop(key, None)
            return budget.kept(self._moments, key, lambda: found, 2000)
        return self._moments[key]

    def moment(self, order: int, y: Fraction) -> arb:
        doublings = _doublings(y)
        first = self._from_zero(doublings, order + 1)[order]
        rest = self._between(lambda u, f: [f * u**order], Fraction(2) ** doublings, y, abs(first))
        return first + rest[0]

    def tail(self, y: Fraction) -> arb:
        top = min(Fraction(2) ** (_doublings(y) + 2), self._end)

        def beyond() -> arb:
            return self._between(lambda _, f: [f], Fraction(top), self._end)[0]

        rest = (
            budget.kept(self._tails, (top, ctx.prec), beyond, 2000) if top < self._end else arb(0)
        )
        return rest + self._between(lambda _, f: [f], y, top, abs(rest))[0]

    def transform(self, point: Ball, y: Fraction) -> tuple[Ball, Ball]:
        """E[exp(−sB); B < y] and E[B·exp(−sB); B < y]."""
        log_s = max(log_size(point) / LOG_2, -1e6)
        doublings = min(_doublings(y), math.floor(_REACH - log_s))
        log_reach = (doublings + log_s) * LOG_2
        length = next(k for k in count(2) if k * log_reach - math.lgamma(k + 1) < -ctx.prec * LOG_2)
        moments = self._from_zero(doublings, length + 1)
        terms = list(accumulate((-point / k for k in range(1, length)), mul, initial=arb(1)))
        value, slope = (sum(map(mul, terms, moments[order:])) for order in (0, 1))
        start = Fraction(2) ** doublings
        if point.real > 0:  # past this the kernel is negligible
            y = min(
                y,
                start
                * 2 ** max(1, math.ceil(log_size(ctx.prec / point.real / ball(start)) / LOG_2)),
            )

        def damped(u: arb, density: arb) -> list[Ball]:
            weight = (-point * u).exp() * density
            return [weight, weight * u / ball(start)]

        rest = self._between(damped, start, y, moments[0])
        return value + rest[0], slope + rest[1] * ball(start)


def _doublings(y: Fraction) -> int:
    """Of a power of 2 that is below y, and above y/4."""
    return y.numerator.bit_length() - y.denominator.bit_length() - 1
