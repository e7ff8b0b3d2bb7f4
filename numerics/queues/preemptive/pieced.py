"""The transform and moments under FB and SRPT, for a law with atoms or several stretches.

One sweep runs up the sizes. It integrates between the law's breakpoints, adds a term for each
atom, and under SRPT carries along the integral of σ over the sizes passed.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import TypeAlias

from flint import arb, arb_series, ctx

from derivations.laws import Law
from numerics.budget import budget
from numerics.panels import nested_integrals
from numerics.precision import INFINITY, Ball, Extended, Value, ball, midpoint, working_precision
from numerics.queues.decay.sizes import PiecedSizes
from numerics.queues.preemptive.given_size import GivenSize, Sojourn
from numerics.queues.preemptive.path import GUARD
from numerics.routes import Decline

# A size ↦ the terms of σ there, and the job's value given their integrals from 0.
AtSize: TypeAlias = Callable[[Fraction], tuple[list[Ball], Callable[[Sequence[Ball]], Ball]]]


class Pieced(Sojourn):
    """For a job of the given size, or without one for any job."""

    sizes: PiecedSizes

    def __init__(self, discipline: str, rate: Fraction, law: Law, size: Fraction | None) -> None:
        super().__init__(discipline, rate, law, size)
        self.size = size
        is_swept = size is None or discipline == "srpt"
        self.integrates = is_swept and law._has_density

    def _constants(self, y: Fraction) -> tuple[arb, arb, arb, arb]:
        """The LST's arguments τ, ρ̄, P(B > τ) and P(B = τ)."""
        size, above, same = ball(y), self.sizes.tail(y), self.sizes.mass(y)
        held = self.sizes.moment_below(1, y) + (above + same) * size
        return size, held * ball(self.rate), above, same

    def lst(self, at: Ball) -> Ball:
        solve = self.passage.follower(at)

        def at_size(y: Fraction) -> tuple[list[Ball], Callable[[Sequence[Ball]], Ball]]:
            work = self.sizes.cut(self.rule, y)
            root = solve(work) if self.integrates else self.passage.enclosed(work, at)
            return [root], lambda passed: self.passage.lst(at, root, *self._constants(y), *passed)

        return self._swept(at_size, 1, arb(1), self.marks(at))

    def lst_at_branch_point(self, at: arb, twist: arb) -> Ball:
        raise Decline("at the decay rate it needs a law with one density")

    def has_moment(self, order: int) -> bool:
        return self.size is not None or self.sizes.law.moment(order).is_infinite is not True

    def moment(self, order: int) -> Value:
        def at_size(y: Fraction) -> tuple[list[Ball], Callable[[Sequence[Ball]], Ball]]:
            constants = _, _, above, same = self._constants(y)
            root = self.passage.series(self.moments_ahead(y, above + same, order + 1))

            def value(passed: Sequence[Ball]) -> arb:
                return self.moment_from(order, root, *constants, arb_series([0, *passed]))

            return [root[k] for k in range(1, order + 1)], value

        with working_precision(ctx.prec + 2 * order, series_terms=order + 2):
            return self._swept(at_size, order, arb(order == 0), self.marks())

    def _swept(self, at_size: AtSize, terms: int, if_empty: arb, marks: list[Fraction]) -> Ball:
        """`if_empty` is the value for a job of size 0, which leaves at once."""
        sizes, size, passed = self.sizes, self.size, [arb(0)] * terms
        if size is not None and self.discipline == "fb":
            return at_size(size)[1](passed)
        last: Extended = sizes.high if size is None else size
        total = if_empty * sizes.mass(Fraction(0))
        starts = [end for end in sizes.ends if end < last]
        for start, end in zip(starts, [*starts[1:], last], strict=True):
            budget.check()
            found = at_size(end) if isinstance(end, Fraction) else None
            if sizes.has_density(start):
                *gained, part = self._stretch(at_size, start, end, passed, marks)
                total += part
            else:
                assert found
                gained = [term * ball(end - start) for term in found[0]]
            passed = [old + new for old, new in zip(passed, gained, strict=True)]
            if found and end == size:
                return found[1](passed)
            if found and size is None and isinstance(end, Fraction) and sizes.has_atom(end):
                total += found[1](passed) * sizes.mass(end)
        return total

    def _stretch(
        self,
        at_size: AtSize,
        start: Fraction,
        end: Extended,
        passed: list[Ball],
        marks: list[Fraction],
    ) -> list[Ball]:
        """What the integrals of σ gain, and the stretch's share of the average.

        Sizes count from its start, where the density may be infinite.
        """
        is_averaged, carries = self.size is None, self.discipline == "srpt"

        def nested(u: arb) -> tuple[list[Ball], Callable[[Sequence[Ball]], list[Ball]]]:
            terms, value = at_size(y := start + midpoint(u))
            kept = terms if carries and end is not INFINITY else [arb(0)] * len(terms)
            if not is_averaged:
                return [], lambda _: [*kept, arb(0)]
            density = self.sizes.density(y)

            def outer(gained: Sequence[Ball]) -> list[Ball]:
                so_far = [a + b for a, b in zip(passed, gained, strict=True)] if carries else passed
                return [*kept, value(so_far) * density]

            return terms * carries, outer

        width = INFINITY if end is INFINITY else end - start
        inside = [mark - start for mark in (*marks, start + self.sizes.mean)]
        return nested_integrals(
            nested, Fraction(0), width, inside, ctx.prec - GUARD - 2 * len(passed)
        )

    @cached_property
    def _without_atoms(self) -> GivenSize | None:
        if self.sizes.places:
            raise Decline("the sojourn time's atoms are found only for a law without any")
        if self.size is None:
            return None
        return GivenSize(self.discipline, self.rate, self.sizes.law, self.size)

    @cached_property
    def atom_step(self) -> Fraction | None:
        return None if self.sizes.places or self.discipline == "srpt" else self.size

    def mass_at(self, at: Fraction) -> Value:
        return self._without_atoms.mass_at(at) if self._without_atoms else Fraction(0)
