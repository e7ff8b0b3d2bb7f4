"""How high a Bromwich sum must reach before it may be accelerated.

Acceleration bends the contour to the left. It settles on wrong digits if it crosses a singularity,
or a place where the transform is large: ripples and kinks are just that. So a strip to the left
of the line is surveyed from the top down. A singularity in it shows as a critical node that has
turned differently along its two edges (the argument principle).
"""

from __future__ import annotations

import cmath
import math
from bisect import bisect_left
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property

import sympy as sp
from flint import acb, arb

from derivations.calculus.forms import nodes_of, quadratures, variables_in
from derivations.nodes import fixed_point
from derivations.symbols import s
from numerics.analysis.analytic import Analytic
from numerics.compiling.continuation import Continuation, Place, multivalued
from numerics.precision import accurately, ball, log_size, working_precision
from numerics.routes import Decline

_MOST_STEPS = 400  # between two rungs


class _TooLarge(Exception):
    pass


class Survey:
    """For `function` times exp(start·s). Without delays it has less to hide, and rungs are few."""

    def __init__(
        self, function: Analytic, start: Fraction, lattice: Fraction | None, is_smooth: bool
    ) -> None:
        self._function, self._start = function, start
        self._half_period = arb.pi() / ball(lattice) if lattice else None
        self._rung, self._reach = (1.7, 32) if is_smooth else (1.3, 512)
        self._critical = [critical.node for critical in function.transcendental]

    @cached_property
    def _peaky(self) -> list[sp.Expr]:
        """The nodes that may peak between two rungs, such as a compound Poisson factor."""
        followed = (*self._critical, *multivalued(self._function.formula))
        return [
            node
            for node in nodes_of(self._function.formula)
            if (node.func is sp.exp and not node.args[0].is_polynomial(s))
            or (node.is_Pow and node.exp.is_Integer and node.exp > 8 and not node.is_polynomial(s))
            if node not in followed and variables_in(node) == {s}
        ]

    @cached_property
    def _walker(self) -> Continuation:
        return self._function.continued(self._function.formula, [*self._critical, *self._peaky])

    def height(self, right: Fraction, width: Fraction, bottom: Fraction, ceiling: arb) -> arb:
        """Above it, the strip of this width has no singularity, and log|function| < `ceiling`.

        It is 0 if that holds down to `bottom`, and infinite if it holds nowhere.
        """
        with working_precision(64 + int(abs(right) / min(width, bottom)).bit_length()):
            left = ball(right - width).mid()
            roots = (
                root.near for found in self._function.polynomial_zeros.values() for root in found
            )
            highest = max((r.imag.mid() for r in roots if not r.real < left), default=arb(0))
            rungs = list(self._rungs(ball(bottom).mid(), max(self._reach * width, 32 * abs(right))))
            if len(rungs) < 3:
                return arb.pos_inf()
            clean = self._lowest_clean(ball(right + width / 16).mid(), left, rungs, ceiling)
            if clean > len(rungs) - 3:
                return arb.pos_inf()
            return highest.max(rungs[clean] if clean else arb(0)).mid()

    def _rungs(self, height: arb, least_top: Fraction) -> Iterator[arb]:
        period = self._half_period
        top = (
            period * 1.1
            if period
            else ball(max(min(self._reach, 64) * self._function.fastest_rate, least_top))
        )
        while height < top:
            yield height
            height = (height * self._rung).min(height + period / 32 if period else top).mid()

    def _first_place(self, point: acb) -> Place:
        """The way there need not mind the peaks. From there on, they are sized on the real axis."""
        walker, slots = (
            self._walker,
            range(len(self._critical), len(self._critical) + len(self._peaky)),
        )
        walker.peaks[slots.start : slots.stop] = [math.inf] * len(slots)
        on_axis = walker.place(acb(point.real, point.imag / 1024).mid())
        walker.peaks[slots.start : slots.stop] = [on_axis.logs[slot].real for slot in slots]
        return walker.walk(walker.place_at(on_axis.point, on_axis), point, most_steps=_MOST_STEPS)

    def _lowest_clean(self, right: arb, left: arb, rungs: list[arb], ceiling: arb) -> int:
        walker, critical = self._walker, self._function.transcendental
        folds = [slot for slot, node in enumerate(critical) if node.kind == "fold"]

        def check(place: Place) -> None:
            value = accurately(lambda: walker.at(place, place.point), 4, 50, attempts=3)[0]
            if not value.abs_upper().log() + place.point.real * ball(self._start) < ceiling:
                raise _TooLarge
            if any(
                abs(1 - cmath.exp(min(place.logs[k].real, 9) + 1j * place.logs[k].imag)) > 1.5
                for k in folds
            ):
                raise _TooLarge  # the fixed point repels, which it does only past a branch point

        def walk(place: Place, target: acb, is_checked: bool = False) -> Place:
            place = walker.walk(
                place, target, self._rung - 0.95, check if is_checked else None, _MOST_STEPS
            )
            if is_checked and not walker.tracked:
                check(place)
            return place

        rights, lefts = list[Place](), dict[int, Place]()
        try:
            rights.append(self._first_place(acb(right, rungs[0])))
            for height in rungs[1:] if self._critical else rungs[::-100][::-1]:
                rights.append(walk(rights[-1], acb(right, height)))
            place = walk(rights[-1], acb(left, rungs[-1]), True)
            for rung in reversed(range(len(rungs))):
                lefts[rung] = place = walk(place, acb(left, rungs[rung]), True)
        except (Decline, _TooLarge):
            pass

        def is_clean(rung: int) -> bool:
            try:
                across = walk(rights[rung], lefts[rung].point)
            except Decline:
                return False
            pairs = zip(across.logs[: len(self._critical)], lefts[rung].logs, strict=False)
            return all(abs(one - other) < 1 + 1e-12 * abs(one) for one, other in pairs)

        lowest = min(lefts, default=len(rungs))
        if not lefts or not self._critical or is_clean(lowest):
            return lowest
        return bisect_left(range(len(rungs)), True, lo=lowest + 1, key=is_clean)


class Ripples:
    """In place of a survey, for integrals out to ∞, which do not converge left of the line.

    Such an integral acts like a delay if its argument turns while it is still large. It then leaves
    ripples, whose size per turn is its modulus there.
    """

    def __init__(self, function: Analytic) -> None:
        unknowns = variables_in(sp.Tuple(*quadratures(function.formula))) - {s}
        bounded = dict.fromkeys({*unknowns, *function.formula.atoms(fixed_point)}, sp.S.One)
        self._integrals = [
            function.like(i.xreplace(bounded)) for i in quadratures(function.formula)
        ]
        self._scale = function.fastest_rate

    @cached_property
    def _turns(self) -> list[tuple[arb, arb, float]]:
        """For each integral that turns: where it first has, where it fades, and its log size."""
        found = []
        for integral in self._integrals:
            walker = integral.continued(integral.formula, [integral.formula])
            height, first = ball(self._scale) / 256, None
            place = walker.place(acb(height))
            level = place.logs[0].real
            for _ in range(200):
                height = (height * 1.5).mid()
                place = walker.walk(place, acb(height / 16, height))
                size = place.logs[0].real - level
                if first is None and abs(place.logs[0].imag) > 1.25 * math.pi:
                    first = height, size + 1.25 * math.pi / 16
                if size < -5:
                    break
            if first:
                found.append((first[0], height, min(first[1], -1e-3)))
        return found

    def height(self, right: Fraction, width: Fraction, bottom: Fraction, ceiling: arb) -> arb:
        with working_precision(64):
            heights = [arb(0)]
            for first, faded, log in self._turns:
                if -log * first / (2 * math.pi) < ball(width):  # they fade more slowly than wanted
                    heights.append(4 * faded)
            return max(heights, key=log_size)
