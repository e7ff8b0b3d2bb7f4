"""Any law at all: W by a Bromwich sum in q under an erfc window, which needs only the LST itself.

The window averages W over a neighbourhood of the size. So it must either miss the kinks there or
resolve them. Far out that is cheap, because the kink that k delays add up to has order k. On or
next to an early kink the kernel declines. If the LST is itself an integral, one Gauss rule gives
it at all the nodes, as a product of two matrices.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import TypeGuard

import sympy as sp
from flint import acb, acb_mat, arb, ctx

from derivations.laws.discrete import MOST_WRITTEN_OUT
from derivations.laws.node import law_lst
from derivations.symbols import fraction, rational
from numerics.budget import budget
from numerics.compiling.formula import number_of
from numerics.inversion.contours import Node, WindowedLine, rounded_up, shared_edge
from numerics.precision import LOG_2, ball, midpoint, widened
from numerics.queues.ps.effort import allowed
from numerics.queues.ps.kernels.base import Sizes, Table
from numerics.queues.ps.kernels.contour import ContourKernel, Rule
from numerics.queues.ps.law_values import law_function
from numerics.queues.ps.quadrature import Panel, SizeIntegral
from numerics.routes import Decline

_MOST_KINKS = 8  # the sums of more are taken to lie everywhere
_ROWS = 64  # of one product of matrices


class LineKernel(ContourKernel):
    name = "line"

    @cached_property
    def _by_quadrature(self) -> bool:
        return bool(self.parts.undelayed.has(sp.Integral, law_lst))

    def table(self, at: acb, order: int, sizes: Sizes, bits: int) -> Table:
        return self._integrated(at, order, sizes, bits * LOG_2 + 3)

    def _is_too_wide(self, at: complex, order: int, sizes: Sizes, depth: float) -> bool:
        return True

    def _plan(self, at: complex, order: int, sizes: Sizes, depth: float) -> tuple[Rule, int]:
        parts, low, high = self.parts, min(map(float, sizes)), max(map(float, sizes))
        depth = rounded_up(depth + 2.5 * order, 20, 1.15)
        if self._by_quadrature:  # |β| ≤ 1 keeps the roots within λ of s + λ
            right, root = max(0.0, at.real + 2 * parts.rate) * (at != 0), abs(at.imag) + parts.rate
            depth = rounded_up(depth + 2 * parts.rate * high * (at != 0), 20, 1.15)
        else:
            principal = parts.rough_root(complex(max(at.real, 0), at.imag))
            right, root = principal.real, abs(principal.imag) + 2 * parts.rate * (at.real < 0)
        edge = shared_edge(right + order / high, high, depth)
        lines, ladder = [], (depth / high, 2) if self._by_quadrature else (10 / high, 1.5)
        for halvings in range(12):
            reach = low / 2**halvings * 0.75
            flat = max(root, self._resolving(low - reach, high + reach, depth))
            if flat < math.inf:
                lines.append(WindowedLine(edge, rounded_up(flat, *ladder), reach, high, depth))
        line = min(lines, key=WindowedLine.count, default=None)
        if line is None or line.count() > 20_000:
            raise Decline("the size is on or too near a kink of the law")
        if self._by_quadrature:  # a line's values cost far more than a sum over them
            known = (values.rule for values in self._store.values())
            line = next((old for old in known if _serves(old, line)), line)
        return line, line.count()

    def _resolving(self, low: float, high: float, depth: float) -> float:
        """The frequency above which W has nothing left between two sizes."""
        traffic = self.parts.traffic
        split = traffic.below(math.inf) if len(traffic.kinks) <= MOST_WRITTEN_OUT else None
        smooth = split.heights[1] if split else 4 / traffic.mean
        kinks = [float(kink) for kink in traffic.kinks]
        if not kinks:
            return smooth
        folds = max(1, math.ceil(low / kinks[-1]))
        if folds < 40 and len(kinks) <= _MOST_KINKS and not _has_sum_between(kinks, low, high):
            return smooth
        if split is None:
            return math.inf if folds < 4 else self.parts.rate * math.exp(depth / folds)
        # Periodic structure needs λ·|β| ≥ |q − λ| somewhere right of −depth/size.
        growth = depth * kinks[-1] / low
        if (
            growth < 0.05 * -math.log(max(float(traffic.load()), 1e-300)) + 0.05
            and not traffic.law.atoms
        ):
            return 0.0
        for frequency in (1.3**k / kinks[-1] for k in range(-4, 60)):
            if math.log(self.parts.rate * split.envelope(frequency) / frequency) < -depth / folds:
                return max(frequency, smooth)
        return math.inf

    def _exponents(self, rule: Rule, nodes: list[Node]) -> list[acb]:
        if not self._by_quadrature:
            return super()._exponents(rule, nodes)
        assert isinstance(rule, WindowedLine)
        values = self._transform(nodes[0].point, rule, len(nodes))
        return [self.parts.exponent_from(n.point, v) for n, v in zip(nodes, values, strict=True)]

    def _transform(self, start: acb, rule: WindowedLine, count: int) -> list[acb]:
        """β at start + k·i·step, of the law cut off where no size can tell.

        With k = a·side + b, exp(−k·i·step·y) is a factor in a times one in b. So the sum over
        the masses at y is a product of two matrices, whose rows are geometric series.
        """
        traffic, side, step = self.parts.traffic, math.isqrt(count) + 1, acb(0, rule.step)
        cut = Fraction(rule.longest + 1.5 * rule.reach)
        atoms = [(ball(y), mass) for y, mass in traffic.atoms.items() if y < cut]
        masses = [(y, ball(number_of(mass)) * (-start * y).exp()) for y, mass in atoms]
        error = arb(0)
        for low, high, density in traffic.law._stretches:
            if (ends := (fraction(low), fraction(sp.Min(high, rational(cut)))))[0] < ends[1]:
                error += self._add_nodes(masses, law_function(density), ends, start, step * count)
        if len(masses) * count > allowed(6e7):
            raise Decline("the law's transform would take too long")
        total = acb_mat(side, side)
        for first in range(0, len(masses), _ROWS):
            some = masses[first : first + _ROWS]
            near = [_geometric(mass, (-step * y).exp(), side) for y, mass in some]
            far = [_geometric(acb(1), (-step * side * y).exp(), side) for y, _ in some]
            total += acb_mat(far).transpose() * acb_mat(near)
            budget.check()
        return [widened(value, error) for value in total.entries()[:count]]

    def _add_nodes(
        self,
        masses: list[tuple[arb, acb]],
        density: Callable[[arb], arb],
        ends: tuple[Fraction, Fraction],
        start: acb,
        top: acb,
    ) -> arb:
        """Add a Gauss rule for the density times exp(−start·y), and return its error.

        A rule that suits the frequencies 0 and `top` suits all between.
        """
        values: dict[tuple[int, int], list[acb]] = {}

        def extremes(panel: Panel) -> list[list[acb]]:
            row = [density(y) * (-start * y).exp() for y in panel.sizes]
            values[panel.sizes[0].mid().man_exp()] = row
            return [row, [v * (-top * y).exp() for v, y in zip(row, panel.sizes, strict=True)]]

        scale = min(Fraction(self.parts.traffic.mean), midpoint(1 / start.real))
        bits = ctx.prec - 30
        integral = SizeIntegral(extremes, bits, -bits * LOG_2, frequency=float(top.imag))
        totals = integral.over(ends, scale, rough=True)
        for panel, weights in integral.rules:
            row = values[panel.sizes[0].mid().man_exp()]
            masses += [(y, v * w) for y, v, w in zip(panel.sizes, row, weights, strict=True)]
        return 2 * sum(total.rad() for total in totals)


def _serves(old: Rule, new: WindowedLine) -> TypeGuard[WindowedLine]:
    """Whether the old line is as good as the new one, and not much longer."""
    return (
        isinstance(old, WindowedLine)
        and (old.reach, old.longest) == (new.reach, new.longest)
        and 0 <= (old.edge - new.edge) * new.longest <= old.depth - new.depth
        and old.flat >= new.flat
        and old.count() < 3 * new.count()
    )


def _geometric(first: acb, ratio: acb, count: int) -> list[acb]:
    terms = [first]
    for _ in range(count - 1):
        terms.append(terms[-1] * ratio)
    return terms


def _has_sum_between(kinks: list[float], low: float, high: float) -> bool:
    if not kinks:
        return low <= 0 <= high
    if high - low >= kinks[0]:
        return high >= kinks[0]
    times = range(int(high / kinks[-1]) + 1)
    if len(kinks) == 1:
        return times[-1] * kinks[0] >= low
    return any(
        _has_sum_between(kinks[:-1], low - n * kinks[-1], high - n * kinks[-1]) for n in times
    )
