"""The inverse of a transform that is rational in s and in its delays, as a finite sum of residues.

With F = N/Q as series in the delays, piece n is Fₙ = (Nₙ − Σ QⱼFₙ₋ⱼ)/Q₀. Its poles are the roots
of Q₀, of rising order, and the recurrence runs on Laurent series at each. For M/D/1 this is
Erlang's alternating sum. Nothing is truncated, so the result is enclosed.
"""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from flint import acb, acb_poly, acb_series, arb, ctx, fmpq_mpoly, fmpq_poly

from derivations.calculus.delays import Delayed
from numerics.analysis.analytic import Analytic
from numerics.analysis.polynomials import Ratio, Root, as_ratio, in_s, is_separable, roots_of
from numerics.budget import budget
from numerics.precision import Headroom, ball, shared_precision, working_precision
from numerics.routes import Decline

_MOST_PIECES = 4000
Terms = list[tuple[int, acb, acb_poly]]  # a delay, a pole, and the polynomial that multiplies it


class _IrrationalRoot(NamedTuple):
    """The zero of a factor that is linear in s, as the pole of G/M/1 at a fixed point."""

    locate: Callable[[], acb]  # at the working precision
    multiplicity: int
    near: acb


def _polynomials(function: Analytic, ratio: Ratio, side: fmpq_mpoly) -> dict[int, acb_poly]:
    """By delay, with the constants' values put in."""
    field = function.numbers()
    constants = [acb(field.evaluate(c, {})) for c in ratio.constants]
    found: dict[int, acb_poly] = defaultdict(acb_poly)
    for (degree, delay, *powers), value in side.to_dict().items():
        weight = math.prod(
            (c ** int(k) for c, k in zip(constants, powers, strict=True) if k), start=acb(value)
        )
        found[int(delay)] += acb_poly([weight]).left_shift(int(degree))
    return found


def _poles(function: Analytic, ratio: Ratio) -> list[Root | _IrrationalRoot] | None:
    """The roots of Q₀, if each factor is rational or linear, so that their orders are known."""

    def locate(factor: fmpq_mpoly) -> acb:
        line = _polynomials(function, ratio, factor)[0]
        return acb((-line[0] / line[1]).real)

    first = ratio.bottom.subs({1: 0})
    factors = [] if first.is_zero() else [(first, 1)] if in_s(first) else first.factor()[1]
    rational, others = fmpq_poly([1]), list[Root | _IrrationalRoot]()
    for factor, order in (pair for pair in factors if pair[0].degrees()[0]):
        if (part := in_s(factor)) is not None:
            rational *= (part / part.leading_coefficient()) ** order
            continue
        if factor.degrees()[0] > 1:
            return None
        with working_precision(function.certain_bits):
            line = _polynomials(function, ratio, factor)[0]
            if not (line[0] / line[1]).imag.contains(0):
                return None
            others.append(_IrrationalRoot(partial(locate, factor), order, locate(factor)))
    if not factors or not is_separable(rational):
        return None
    roots = [*others, *roots_of(rational)]
    for index, root in enumerate(others):
        if root.near.contains(0) or any(root.near.overlaps(r.near) for r in roots[index + 1 :]):
            return None
    return roots


class Residues:
    def __init__(
        self,
        function: Analytic,
        step: Fraction,
        ratio: Ratio,
        roots: list[Root | _IrrationalRoot],
    ) -> None:
        self._function, self._step, self._ratio, self._roots = function, step, ratio, roots
        self._steps = sorted({int(powers[1]) for powers in ratio.bottom.monoms()} - {0})
        self._terms: dict[tuple[bool, int], tuple[int, Terms]] = {}
        self._headroom = Headroom(0, attempts=9)

    @classmethod
    def of(cls, function: Analytic, delayed: Delayed) -> Residues | None:
        if delayed.is_lattice or (ratio := as_ratio(delayed.formula)) is None:
            return None
        if (roots := _poles(function, ratio)) is None:
            return None
        return cls(function, delayed.step or Fraction(0), ratio, roots)

    def _depths(self, at: Fraction) -> dict[int, int]:
        """The delays up to `at` that have a piece, each with its power of 1/Q₀."""
        last = at // self._step if self._step else 0
        found = {d: 1 for d in {int(powers[1]) for powers in self._ratio.top.monoms()} if d <= last}
        waiting = sorted(found)
        while waiting:
            delay = heapq.heappop(waiting)
            for later in (delay + step for step in self._steps if delay + step <= last):
                if later not in found:
                    heapq.heappush(waiting, later)
                found[later] = max(found.get(later, 0), found[delay] + 1)
            if len(found) > _MOST_PIECES:
                raise Decline("there are too many kinks up to x")
        return dict(sorted(found.items()))

    def cost(self, at: Fraction) -> float:
        """In evaluations of the transform, roughly."""
        try:
            depths = self._depths(at).values()
        except Decline:
            return math.inf
        orders = sum(root.multiplicity for root in self._roots) * sum(depths)
        return orders * (1 + len(self._steps)) * (1 + max(depths, default=0) / 60) / 15

    def _at_pole(self, pole: acb, order: int, integrated: bool, depths: dict[int, int]) -> Terms:
        """A piece with 1/Q₀ to the power k is kept as a series times u^(−k·order)."""
        own = integrated and pole.is_zero()
        length = order * max(depths.values()) + own
        shift, found, pieces = acb_poly([pole, 1]), [], dict[int, acb_series]()
        with working_precision(ctx.prec, series_terms=length):
            sides = (_polynomials(self._function, self._ratio, side) for side in self._ratio[:2])
            top, bottom = ({delay: part(shift) for delay, part in side.items()} for side in sides)
            first = acb_series(bottom.pop(0).right_shift(order))
            for delay, depth in depths.items():
                budget.check()
                total = top.get(delay, acb_poly()).left_shift((depth - 1) * order)
                for step, part in bottom.items():
                    if delay - step in pieces:
                        gap = (depth - 1 - depths[delay - step]) * order
                        total -= (acb_poly(pieces[delay - step].coeffs()) * part).left_shift(gap)
                pieces[delay] = piece = acb_series(total.truncate(length)) / first
                piece = piece / acb_series([pole, 1]) if integrated and not own else piece
                weight, powers = arb(2 - pole.imag.is_zero()), []
                for k in range(count := depth * order + own):
                    powers.append(piece[count - 1 - k] * weight)
                    weight /= k + 1
                found.append((delay, pole, acb_poly(powers)))
        return found

    def _all_terms(self, integrated: bool, at: Fraction) -> Terms:
        last = at // self._step if self._step else 0
        key = integrated, ctx.prec
        if key in self._terms and self._terms[key][0] < last:
            del self._terms[key]

        def make() -> tuple[int, Terms]:
            depths = self._depths(at)
            # Without delays, a pole right of 0 is one that the numerator cancels.
            roots = [r for r in self._roots if self._step or r.near.real < 0]
            poles = [(acb(root.locate()), root.multiplicity) for root in roots]
            if integrated and self._step and not any(pole.is_zero() for pole, _ in poles):
                poles.append((acb(0), 0))
            return last, [
                t for pole, m in poles if depths for t in self._at_pole(pole, m, integrated, depths)
            ]

        return budget.kept(self._terms, key, make)[1]

    def _value(self, measure: str, at: Fraction, farthest: Fraction) -> arb:
        total, times = arb(0), dict[int, arb]()
        for delay, pole, polynomial in self._all_terms(measure != "pdf", farthest):
            if delay not in times:
                times[delay] = ball(at - delay * self._step)
            if not times[delay] < 0:
                total += (polynomial(acb(times[delay])) * (pole * times[delay]).exp()).real
        if measure == "pdf":
            return total
        if self._step:
            return total if measure == "cdf" else 1 - total
        return total + 1 if measure == "cdf" else -total  # the pole at 0 gives the mass

    def __call__(self, measure: str, at: Fraction, bits: int, farthest: Fraction) -> arb:
        """The terms cancel, so the precision rises. They are kept for times up to `farthest`."""

        def value() -> arb:
            with working_precision(shared_precision()):
                try:
                    return self._value(measure, at, farthest)
                except ValueError:  # at this precision two roots are one
                    return arb.nan()

        return self._headroom.run(value, bits)
