"""Tridiagonal systems over any commutative ring: polynomials, rationals, or balls."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

# An element of the ring: flint's rational, ball, series or polynomial. flint ships no types.
Number: TypeAlias = Any


def dot(left: Sequence[Number], right: Sequence[Number]) -> Number:
    return sum(one * other for one, other in zip(left, right, strict=True))


class Tridiagonal(NamedTuple):
    """The matrix with −down[n], diagonal[n] and −up[n] in row n: a generator, negated."""

    down: Sequence[Number]
    diagonal: Sequence[Number]
    up: Sequence[Number]

    def plus(self, factor: Number, rates: Sequence[Number]) -> Tridiagonal:
        """This matrix plus factor·diag(rates)."""
        pairs = zip(self.diagonal, rates, strict=True)
        return Tridiagonal(self.down, [factor * rate + entry for entry, rate in pairs], self.up)

    def shifted(self, constant: Number) -> Tridiagonal:
        return Tridiagonal(self.down, [constant + entry for entry in self.diagonal], self.up)

    def block(self, start: int, stop: int | None = None) -> Tridiagonal:
        return Tridiagonal(*(band[start:stop] for band in self))

    def trailing_minors(self) -> list[Number]:
        """Entry n is the determinant of the rows and columns from n on; the last is 1."""
        minors = [self.diagonal[0] ** 0, self.diagonal[-1]]
        for n in reversed(range(len(self.diagonal) - 1)):
            minors.append(
                self.diagonal[n] * minors[-1] - minors[-2] * (self.up[n] * self.down[n + 1])
            )
        return minors[::-1]

    def cramer(self, right: Sequence[Number]) -> tuple[list[Number], Number]:
        """The solution's numerators and the determinant. It divides by entries of `down` alone."""
        older, minor, last = 0, 1, 0
        for n, entry in enumerate(self.diagonal):
            last = right[n] * minor + last * self.down[n]
            older, minor = minor, entry * minor - older * (self.down[n] * self.up[n - 1])
        tops = [0, last]
        for n in range(len(self.diagonal) - 1, 0, -1):
            row = self.diagonal[n] * tops[-1] - tops[-2] * self.up[n] - right[n] * minor
            tops.append(row * (1 / self.down[n]))
        return tops[:0:-1], minor

    def pivots(self) -> list[Number]:
        """The pivots of elimination from the last row up, in a field."""
        pivots = [self.diagonal[-1]]
        for n in reversed(range(len(self.diagonal) - 1)):
            pivots.append(self.diagonal[n] - self.up[n] * self.down[n + 1] / pivots[-1])
        return pivots[::-1]

    def solve(self, right: Sequence[Number]) -> list[Number]:
        """The solution in a field. For a positive right side of a generator, nothing cancels."""
        pivots, carried = self.pivots(), [0]
        for n in reversed(range(len(pivots))):
            carried.append((right[n] + self.up[n] * carried[-1]) / pivots[n])
        solution = [carried.pop()]
        for n in range(1, len(pivots)):
            solution.append(carried.pop() + self.down[n] * solution[-1] / pivots[n])
        return solution
