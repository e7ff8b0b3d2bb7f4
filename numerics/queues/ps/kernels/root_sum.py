"""A rational LST: W is a finite sum of residues (Heaviside's expansion).

With κ = n/d, the transform d/(q^m·(n − s·d)) has a pole at 0 and one at each root θ of κ(θ) = s,
which adds exp(θτ)/(θ^m·κ′(θ)). Each root is enclosed in a disc of its own, so the result is an
enclosure, where `contour` gives an estimate. Where two roots meet, the discs overlap and the ball
is not finite, so the caller raises the precision or takes the next kernel.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from fractions import Fraction
from functools import cached_property
from itertools import combinations
from typing import Any

from flint import acb, acb_poly, acb_series, arb, ctx, fmpq_poly

from numerics.budget import budget
from numerics.inversion.contours import BentContour
from numerics.precision import LOG_2, ball, log_size, widened, working_precision
from numerics.queues.ps.kernels.base import Kernel, Sizes, Split, Table
from numerics.queues.ps.traffic import Parts

MOST_PHASES = 24

# Each pole, with the polynomial in the size that multiplies exp(pole·size), by power and order.
Residues = list[tuple[acb, list[list[acb_poly]]]]


class RootKernel(Kernel):
    """With κ = n/d, 1/(κ − s) is d/P for the polynomial P = n − s·d."""

    name = "root-sum"

    @staticmethod
    def applies(parts: Parts) -> bool:
        sides = None if parts.delayed else parts.quotient
        return sides is not None and 0 < sides[1].degree() <= MOST_PHASES

    @cached_property
    def _exact(self) -> tuple[fmpq_poly, fmpq_poly]:
        """P at s = 0, and d."""
        assert self.parts.exponent_quotient
        return self.parts.exponent_quotient

    @cached_property
    def _store(self) -> dict[Any, Any]:
        return {}

    def _polynomials(self, at: acb) -> tuple[acb_poly, acb_poly]:
        level, bottom = budget.kept(
            self._store, ctx.prec, lambda: [*map(acb_poly, self._exact)], 2000
        )
        return level - bottom * at, bottom

    def _spare_bits(self, at: acb) -> int:
        """Roots cluster where s is large, and the residue at 0 cancels where it is small."""
        scale = log_size(at) + math.log(self.parts.traffic.mean)
        return 0 if at.is_zero() else 32 * int(2 * abs(scale) / LOG_2 / 32 + 0.8)

    def _roots(self, polynomial: acb_poly, bits: int) -> list[acb]:
        unit = arb(2) ** -round(math.log2(self.parts.traffic.mean))
        middle = acb_poly([value.mid() for value in polynomial(acb_poly([0, unit])).coeffs()])
        try:
            rough = middle.roots(tol=arb(2) ** -bits, maxprec=8 * ctx.prec)
        except ValueError:
            return [acb("nan")] * polynomial.degree()
        # A disc of radius degree·|P/P′| holds a root, so disjoint ones hold one each.
        slope, points = polynomial.derivative(), [unit * root.mid() for root in rough]
        roots = [widened(z, len(points) * abs(polynomial(z) / slope(z))) for z in points]
        apart = not any(a.overlaps(b) for a, b in combinations(roots, 2))
        return roots if apart else [acb("nan")] * len(roots)

    def _simple_residues(self, at: acb, bits: int) -> list[tuple[acb, list[acb | acb_poly]]]:
        """For order 0: a number for each root, and last a polynomial for the pole at 0."""
        polynomial, bottom = self._polynomials(at)
        slope, found = polynomial.derivative(), []
        for root in self._roots(polynomial, bits):
            weight = bottom(root) / slope(root)
            found.append((root, [weight / root**power for power in self.powers]))
        level = bottom[0] / polynomial[0]
        rise = (bottom[1] - level * polynomial[1]) / polynomial[0]
        return [*found, (acb(0), [acb_poly([rise, level][2 - power :]) for power in self.powers])]

    def _residues(self, at: acb, order: int, bits: int) -> Residues:
        """Coefficient n in s is the inverse of (d/P)^(n+1)/q^power."""
        polynomial, bottom = self._polynomials(at)
        if at.is_zero():
            poles = [(root, count) for root, count in self._exact[0].complex_roots()]
        else:
            poles = [(root, 1) for root in self._roots(polynomial, bits)]
        if not any(root.is_zero() for root, _ in poles):
            poles.append((acb(0), 0))
        found = []
        for root, count in poles:
            length = count * (order + 1) + 2
            with working_precision(ctx.prec, series_terms=length):
                shift = acb_poly([root, 1])
                below = acb_series(polynomial(shift).coeffs()[count:], prec=length)
                if below[0].contains(0) or not below[0].is_finite():
                    return [(acb("nan"), [[acb_poly([1])] * (order + 1)] * len(self.powers))]
                ratio = acb_series(bottom(shift).coeffs(), prec=length) / below
                by_power = []
                for power in self.powers:
                    extra = power if root.is_zero() else 0
                    term = acb_series([1]) / (1 if extra else acb_series([root, 1]) ** power)
                    by_order = []
                    for n in range(order + 1):
                        term *= ratio
                        top = count * (n + 1) + extra
                        by_order.append(
                            acb_poly([term[top - 1 - k] / arb.fac_ui(k) for k in range(top)])
                        )
                    by_power.append(by_order)
            found.append((root, by_power))
        return found

    def table(self, at: acb, order: int, sizes: Sizes, bits: int) -> Table:
        bits = 32 * (bits // 32 + 1) + self._spare_bits(at) + 4 * order
        with working_precision(bits + 32):
            times, key = [acb(ball(size)) for size in sizes], (_key(at), order, bits)
            if order or at.is_zero():
                residues = budget.kept(
                    self._store, key, lambda: self._residues(at, order, bits), 2000
                )
                waves = [[(root * time).exp() for time in times] for root, _ in residues]
                return [
                    [
                        [
                            sum(
                                w[j] * by[m][n](time)
                                for w, (_, by) in zip(waves, residues, strict=True)
                            )
                            for j, time in enumerate(times)
                        ]
                        for n in range(order + 1)
                    ]
                    for m in range(len(self.powers))
                ]
            *simple, (_, at_zero) = budget.kept(
                self._store, key, lambda: self._simple_residues(at, bits), 2000
            )
            rows = [[line(time) for time in times] for line in at_zero]
            for root, weights in simple:
                wave = [(root * time).exp() for time in times]
                rows = [
                    [total + weight * value for total, value in zip(row, wave, strict=True)]
                    for row, weight in zip(rows, weights, strict=True)
                ]
            return [[row] for row in rows]

    def by_distance(self, at: acb) -> list[tuple[acb, list[acb | acb_poly]]]:
        """The residues for order 0: the principal root's first, and that at 0 last."""
        bits = ctx.prec + self._spare_bits(at)
        with working_precision(bits + 32):
            p = self.parts.traffic.pole(at)
            *simple, at_zero = self._simple_residues(at, bits - 16)
            return [*sorted(simple, key=lambda residue: abs(residue[0] - p).mid()), at_zero]

    def splitter(self, outer: BentContour) -> Callable[[acb], Split]:
        def split(at: acb) -> Split:
            (principal, leading), *others, (_, at_zero) = self.by_distance(at)
            with working_precision(ctx.prec + self._spare_bits(at) + 32):
                size = ball(self.cutoff)
                rest = [line(size) for line in at_zero]
                for root, weights in others:
                    wave = (root * size).exp()
                    rest = [total + w * wave for total, w in zip(rest, weights, strict=True)]
                growth = ((principal - at) * size).exp()
                return {Fraction(0): [weight * growth for weight in leading], self.cutoff: rest}

        return split

    def split_cost(self, outer: BentContour) -> float:
        return 30.0 * self._exact[0].degree() ** 1.7


def _key(at: acb) -> Hashable:
    return tuple(end.man_exp() for part in (at.real, at.imag) for end in (part.mid(), part.rad()))
