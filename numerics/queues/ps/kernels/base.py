"""What every route to the functions W₁ and W₂ of `derivations.ps.size_functions` provides."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import ClassVar

from flint import acb, arb

from numerics.inversion.contours import BentContour
from numerics.queues.ps.traffic import Parts

Sizes = tuple[Fraction | arb, ...]
Table = list[list[list[acb]]]  # by power of 1/q, by order in s, by size
Split = dict[Fraction, list[acb]]  # by delay, by power of 1/q


class Kernel:
    """The inverses W of 1/(q^power·(κ − s)), at sizes between two neighbouring kinks.

    Every sum of the law's delays lies below all the sizes, and then below `cutoff`, or below
    neither.
    """

    name: ClassVar[str]

    def __init__(self, parts: Parts, cutoff: Fraction, powers: Sequence[int]) -> None:
        self.parts, self.cutoff, self.powers = parts, cutoff, tuple(powers)

    def table(self, at: acb, order: int, sizes: Sizes, bits: int) -> Table:
        """The Taylor coefficients in s at `at`, up to `order`."""
        raise NotImplementedError

    def splitter(self, outer: BentContour) -> Callable[[acb], Split]:
        """For s on or beyond `outer`, W at the size `cutoff` as Σ exp(s·(size − delay))·term.

        The terms vary slowly with s. The last has the size as its delay.
        """
        raise NotImplementedError

    def split_cost(self, outer: BentContour) -> float:
        """About how many operations on balls one split takes."""
        raise NotImplementedError


def joined(tables: Iterable[Table]) -> Table:
    """One table from those of successive runs of sizes."""
    return [
        [[value for row in rows for value in row] for rows in zip(*by_order, strict=True)]
        for by_order in zip(*tables, strict=True)
    ]
