"""Delays times polynomials in 1/q, as for det and uniform: W is a finite sum.

With p = s + λ, 1/(κ − s) = Σ (−λβ)^k/(q − p)^(k+1). Only finitely many terms are delayed by less
than the size, and each is inverted by its residues at p and at 0. The result is an enclosure,
where `contour` gives an estimate. The terms alternate and grow like exp(λτ), which costs that much
precision, and the kernel declines a size that spans too many delays.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator
from fractions import Fraction
from functools import cached_property

from flint import acb, acb_poly, arb, ctx, fmpq, fmpq_poly

from numerics.budget import budget
from numerics.inversion.contours import BentContour
from numerics.precision import LOG_2, ball, log_size, widened, working_precision
from numerics.queues.ps.kernels.base import Kernel, Sizes, Split, Table
from numerics.queues.ps.rational import as_quotient
from numerics.queues.ps.traffic import Parts
from numerics.routes import Decline

_MOST_WORK = 3e5
Residues = dict[Fraction | None, tuple[arb, acb_poly]]


def _in_reciprocals(parts: Parts) -> list[fmpq_poly] | None:
    """Each delayed part as a polynomial in 1/q."""
    found = []
    for part in parts.delayed.values():
        sides = as_quotient(part)
        if sides is None or any(sides[1].coeffs()[:-1]):
            return None
        degree = sides[1].degree()
        found.append(
            fmpq_poly([sides[0][degree - k] for k in range(degree + 1)]) / sides[1][degree]
        )
    return found


class SumKernel(Kernel):
    name = "finite-sum"

    @staticmethod
    def applies(parts: Parts) -> bool:
        return parts.undelayed == 0 and _in_reciprocals(parts) is not None

    @cached_property
    def _terms(self) -> list[tuple[Fraction, int, int, fmpq]]:
        """(delay, k, j, weight) for weight·exp(−delay·q)/(q^j·(q − p)^(k+1))."""
        longest = max((self.cutoff / delay for delay in self.parts.delayed), default=1)
        if self.parts.term_count(self.cutoff) * longest > _MOST_WORK:
            raise Decline("the size spans too many of the law's kinks for a finite sum")
        rate = fmpq(*self.parts.traffic.rate.as_integer_ratio())
        values = [-rate * part for part in _in_reciprocals(self.parts) or ()]
        return [
            (delay, k, j, weight)
            for k, power in enumerate(self.parts.powers(values, self.cutoff, fmpq_poly([1])))
            for delay, polynomial in power.items()
            for j, weight in enumerate(polynomial.coeffs())
            if weight
        ]

    @cached_property
    def _store(self) -> dict[Hashable, list[Residues]]:
        return {}

    def _coefficients(self, power: int) -> Iterator[tuple[Fraction, bool, int, int, fmpq]]:
        """The residues, term by term: the delay, whether at p, the powers of 1/p and of the
        time t left after the delay, and the weight. Those at p also have the factor exp(p·t)."""
        for delay, k, j, weight in self._terms:
            order = j + power
            for i in range(order):
                count = (-1) ** (k + 1) * math.comb(k + i, i)
                yield (
                    delay,
                    False,
                    k + 1 + i,
                    order - 1 - i,
                    weight * count / math.factorial(order - 1 - i),
                )
            for i in range(k + 1):
                count = (-1) ** i * math.comb(order + i - 1, i)
                yield delay, True, order + i, k - i, weight * count / math.factorial(k - i)

    def in_size(self, power: int) -> dict[tuple[Fraction, bool], dict[int, fmpq_poly]]:
        """By delay and whether at p, and then by power of 1/p: polynomials in the size."""
        found: dict[tuple[Fraction, bool], dict[int, fmpq_poly]] = {}
        for delay, at_p, inverse, degree, weight in self._coefficients(power):
            terms = found.setdefault((delay, at_p), {})
            time = fmpq_poly([-fmpq(*delay.as_integer_ratio()), 1])
            terms[inverse] = terms.get(inverse, 0) + weight * time**degree
        return found

    def _residues(self, size: Fraction | arb, power: int) -> Residues:
        """By delay: t, and the polynomial in 1/p that multiplies exp(p·t). None has t = 0."""
        exact, delays = isinstance(size, Fraction), {term[0] for term in self._terms}
        times = {delay: ball(size - delay) if exact else size - ball(delay) for delay in delays}
        sums: dict[Fraction | None, dict[int, arb]] = {}
        for delay, at_p, inverse, degree, weight in budget.kept(
            self._exact, power, lambda: [*self._coefficients(power)]
        ):
            terms = sums.setdefault(delay if at_p else None, {})
            terms[inverse] = terms.get(inverse, 0) + weight * times[delay] ** degree
        return {
            delay: (
                arb(0) if delay is None else times[delay],
                acb_poly([terms.get(n, 0) for n in range(max(terms) + 1)]),
            )
            for delay, terms in sums.items()
        }

    @cached_property
    def _exact(self) -> dict[int, list[tuple[Fraction, bool, int, int, fmpq]]]:
        return {}

    def table(self, at: acb, order: int, sizes: Sizes, bits: int) -> Table:
        with working_precision(bits + 30):
            if (self.parts.traffic.pole(at)).contains(0):
                return self._at_confluence(self.parts.traffic.pole(at), order, sizes)
            small = -log_size((self.parts.traffic.pole(at)) * ball(sizes[0]))
        lost = (order + 2) * (3 + max(0.0, small)) + 3 * self.parts.rate * float(sizes[-1])
        with working_precision(64 * ((bits + lost / LOG_2) // 64 + 2)):
            p = self.parts.traffic.pole(at)
            y, lower = 1 / p, acb_poly([0, 0, 1])
            table: Table = []
            for power in self.powers:
                by_size = budget.kept(
                    self._store,
                    (tuple(map(_key, sizes)), power, ctx.prec),
                    lambda m=power: [self._residues(size, m) for size in sizes],  # type: ignore[misc]
                )
                rows = [[acb(0)] * len(sizes) for _ in range(order + 1)]
                for column, residues in enumerate(by_size):
                    for time, polynomial in residues.values():
                        wave = (p * time).exp()
                        for n, row in enumerate(rows):
                            if n:
                                polynomial = polynomial * time - lower * polynomial.derivative()
                                wave /= n
                            row[column] += wave * polynomial(y)
                table.append(rows)
            return table

    def _at_confluence(self, p: acb, order: int, sizes: Sizes) -> Table:
        """At p = 0 the two poles are one. A term changes by a factor within exp(±|p|·t)."""

        def coefficient(power: int, n: int, size: Fraction | arb) -> acb:
            total = acb(0)
            for delay, k, j, weight in self._terms:
                time, degree = ball(size) - ball(delay), j + power + k + n
                term = weight * math.comb(k + n, n) * time**degree / arb.fac_ui(degree)
                total += widened(acb(term), term * (abs(p) * time).expm1())
            return total

        orders = range(order + 1)
        return [[[coefficient(m, n, size) for size in sizes] for n in orders] for m in self.powers]

    def splitter(self, outer: BentContour) -> Callable[[acb], Split]:
        def split(at: acb) -> Split:
            residues = budget.kept(
                self._store, ctx.prec, lambda: [self._residues(self.cutoff, m) for m in self.powers]
            )
            pole = self.parts.traffic.pole
            y, rate = 1 / pole(at), pole(0)
            return {
                self.cutoff if delay is None else delay: [
                    (rate * time).exp() * by_delay[delay][1](y) for by_delay in residues
                ]
                for delay, (time, _) in residues[0].items()
            }

        return split

    def split_cost(self, outer: BentContour) -> float:
        return 20.0 * len(self._terms)


def _key(size: Fraction | arb) -> Fraction | tuple[int, int]:
    return size if isinstance(size, Fraction) else size.mid().man_exp()
