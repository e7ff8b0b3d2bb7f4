"""A law in numbers: its transform, and the transform and moments of the work below a size."""

from __future__ import annotations

from bisect import bisect_left
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import accumulate

import sympy as sp
from flint import arb, ctx

from derivations.laws import Law
from derivations.queues.decay import partial
from derivations.queues.decay.work import Rule, Work
from derivations.symbols import fraction
from numerics.budget import budget
from numerics.compiling.formula import number_of
from numerics.laws.profile import approximately as approximately
from numerics.precision import INFINITY, Ball, ball, midpoint
from numerics.queues.decay.entire import Transform as Transform
from numerics.queues.decay.plain_sizes import Size
from numerics.queues.decay.plain_sizes import Sizes as Sizes


def _number(value: sp.Expr) -> arb:
    return ball(number_of(value))


def _exact(y: Size) -> Fraction:
    return y if isinstance(y, Fraction) else midpoint(y)


class PiecedSizes(Sizes):
    """For a law with atoms or several stretches, from its atoms and its plain components.

    Any size will do. `tail` is P(B > y), and what lies below y leaves out an atom at y.
    """

    is_elementary = is_rough_at_zero = False

    def __init__(self, law: Law) -> None:
        super().__init__(law)
        self._sums: dict[tuple[int, int], list[arb]] = {}
        self._balls: dict[int, tuple[list[arb], list[arb]]] = {}
        self._last: tuple[Fraction | None, int, bool] = None, 0, False

    @cached_property
    def _parts(self) -> list[tuple[sp.Expr, Fraction, Sizes]]:
        return [
            (w, fraction(delay), sizes_of(law)) for w, delay, law in partial.components(self.law)
        ]

    @cached_property
    def places(self) -> list[Fraction]:
        """Of the atoms, which rise."""
        return [Fraction(place.p, place.q) for place in self.law.atoms]

    @cached_property
    def ends(self) -> list[Fraction]:
        """The sizes between which the density is analytic, from 0 on."""
        own = {delay + end for _, delay, part in self._parts for end in (part.low, part.high)}
        own = (own | {Fraction(0)}) - {INFINITY}
        return sorted([*self.places, *(end for end in own if not self.has_atom(end))])

    def has_density(self, after: Fraction) -> bool:
        return any(part.low <= after - delay < part.high for _, delay, part in self._parts)

    @cached_property
    def marks(self) -> list[Fraction]:
        inner = (delay + m for _, delay, part in self._parts for m in (*part.marks, part.mean))
        return sorted({*inner, *(self.ends if self._parts else ())})

    def _count_below(self, y: Fraction) -> int:
        return self._locate(y)[0]

    def has_atom(self, y: Fraction) -> bool:
        return self._locate(y)[1]

    def _locate(self, y: Fraction) -> tuple[int, bool]:
        """A sweep asks several times for one size, and then for the next atom."""
        before, index, _ = self._last
        if before is not y:
            is_next = index + 1 < len(self.places) and self.places[index + 1] is y
            index = index + 1 if is_next else bisect_left(self.places, y)
            self._last = y, index, is_next or self.places[index : index + 1] == [y]
        return self._last[1:]

    def _atoms(self) -> tuple[list[arb], list[arb]]:
        def make() -> tuple[list[arb], list[arb]]:
            return list(map(ball, self.places)), list(map(_number, self.law.atoms.values()))

        return budget.kept(self._balls, ctx.prec, make, 3)

    def _running(self, order: int) -> list[arb]:
        """Of the atoms' moments from the left; for the order −1, of their masses from the right."""

        def make() -> list[arb]:
            places, masses = self._atoms()
            if order < 0:
                return list(accumulate(reversed(masses), initial=arb(0)))[::-1]
            terms = (m * at**order if order else m for at, m in zip(places, masses, strict=True))
            return list(accumulate(terms, initial=arb(0)))

        return budget.kept(self._sums, (order, ctx.prec), make, 50)

    def mass(self, y: Fraction) -> arb:
        return self._atoms()[1][self._count_below(y)] if self.has_atom(y) else arb(0)

    def tail(self, y: Size) -> arb:
        size = _exact(y)
        total = self._running(-1)[self._count_below(size) + self.has_atom(size)]
        for weight, delay, part in self._parts:
            if (own := size - delay) < part.high:
                total += _number(weight) * (part.tail(own) if own > part.low else 1)
        return total

    def density(self, y: Size) -> arb:
        size = _exact(y)
        inside = (p for p in self._parts if p[2].low < size - p[1] < p[2].high)
        return sum((_number(w) * part.density(size - delay) for w, delay, part in inside), arb(0))

    def moment_below(self, order: int, y: Size) -> arb:
        size = _exact(y)
        total = self._running(order)[self._count_below(size)]
        for weight, delay, part in self._parts:
            own = size - delay
            for k in range(0 if delay else order, order + 1) if own > part.low else ():
                moment = part.moment_below(k, own) if own < part.high else part.moment(k)
                total += (
                    _number(weight) * arb.bin_uiui(order, k) * ball(delay ** (order - k)) * moment
                )
        return total

    def cut(self, rule: Rule, y: Size) -> Transform:
        size = _exact(y)
        count = self._count_below(size)
        reached = [(w, d, part) for w, d, part in self._parts if size - d > part.low]
        cuts = [p.cut("dropped", size - d) if size - d < p.high else p.whole for _, d, p in reached]

        def transform(point: Ball) -> tuple[Ball, Ball]:
            point, (places, masses) = ball(point), self._atoms()
            terms = [(-point * at).exp() * m for at, m in zip(places[:count], masses, strict=False)]
            value, slope = (
                sum(terms),
                sum(term * at for term, at in zip(terms, places, strict=False)),
            )
            for (weight, delay, part), cut in zip(reached, cuts, strict=True):
                own, own_slope = cut(point)
                own -= part.tail(size - delay) if size - delay < part.high else 0
                factor = (-point * ball(delay)).exp() * _number(weight)
                value, slope = (
                    value + own * factor,
                    slope + (own_slope + own * ball(delay)) * factor,
                )
            counted = ball(size * (rule == "capped"))
            rest = (-point * counted).exp() * (self.tail(size) + self.mass(size))
            return value + rest, slope + rest * counted

        return transform


@lru_cache(maxsize=64)
def sizes_of(law: Law) -> Sizes:
    return PiecedSizes(law) if partial.is_pieced(law) else Sizes(law)


def transform_of(work: Work) -> Transform:
    sizes = sizes_of(work.law)
    return sizes.whole if work.size is None else sizes.cut(work.rule, fraction(work.size))
