"""Any law at all: W by a Bromwich sum in q under an erfc window, which needs only the LST itself.

The window averages W over a neighbourhood of the size. So it must either miss the kinks there or
resolve them. Far out that is cheap, because the kink that k delays add up to has order k. On or
next to an early kink the kernel declines. If the LST is itself an integral, one Gauss rule gives
it at all the nodes, as a product of two matrices.
"""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cached_property

import sympy as sp
from flint import acb, acb_mat, arb, ctx

from derivations.symbols import fraction, t
from numerics.inversion.contours import Node, WindowedLine, rounded_up, shared_edge
from numerics.precision import LOG_2, midpoint
from numerics.queues.ps.effort import allowed
from numerics.queues.ps.kernels.base import Sizes, Table
from numerics.queues.ps.kernels.contour import ContourKernel, Rule
from numerics.queues.ps.law_values import law_function
from numerics.queues.ps.quadrature import Panel, SizeIntegral
from numerics.routes import Decline


class LineKernel(ContourKernel):
    name = "line"

    @cached_property
    def _by_quadrature(self) -> bool:
        return bool(self.parts.undelayed.has(sp.Integral))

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
        lines = []
        for halvings in range(12):
            reach = low / 2**halvings * 0.75
            flat = max(root, self._resolving(low - reach, high + reach, depth))
            if flat < math.inf:
                lines.append(
                    WindowedLine(edge, rounded_up(flat, 10 / high, 1.5), reach, high, depth)
                )
        line = min(lines, key=WindowedLine.count, default=None)
        if line is None or line.count() > 20_000:
            raise Decline("the size is on or too near a kink of the law")
        return line, line.count()

    def _resolving(self, low: float, high: float, depth: float) -> float:
        """The frequency above which W has nothing left between two sizes."""
        traffic = self.parts.traffic
        split = traffic.below(math.inf)
        smooth = split.heights[1] if split else 4 / traffic.mean
        kinks = [float(kink) for kink in traffic.kinks]
        if not kinks:
            return smooth
        folds = max(1, math.ceil(low / kinks[-1]))
        if folds < 40 and not _has_sum_between(kinks, low, high):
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
        """β at start + k·i·step, of the law cut off where no size can tell."""
        law = self.parts.traffic.law
        density, low = law_function(law.density(t), law), fraction(law.support[0])
        cut = Fraction(rule.longest + 1.5 * rule.reach)
        high = cut if law.support[1] == sp.oo else min(cut, fraction(law.support[1]))
        if high <= low:
            return [acb(0)] * count
        side, step = math.isqrt(count) + 1, acb(0, rule.step)
        panels: dict[tuple[int, int], list[acb]] = {}

        def extremes(panel: Panel) -> list[list[acb]]:
            """A rule that suits the lowest and the highest frequency suits all."""
            masses = [density(size) * (-start * size).exp() for size in panel.sizes]
            panels[panel.sizes[0].mid().man_exp()] = masses
            top = [
                m * (-step * count * size).exp()
                for m, size in zip(masses, panel.sizes, strict=True)
            ]
            return [masses, top]

        scale = min(Fraction(self.parts.traffic.mean), midpoint(1 / start.real))
        bits = ctx.prec - 30
        integral = SizeIntegral(extremes, bits, -bits * LOG_2, frequency=rule.step * count)
        error, kept = integral.over([low, high], scale, rough=True), integral.rules
        if sum(len(weights) for _, weights in kept) * count > allowed(6e7):
            raise Decline("the law's transform would take too long; give it as lst=")
        total = acb_mat(side, side)
        for panel, weights in kept:
            near, far = [], []
            masses = panels[panel.sizes[0].mid().man_exp()]
            for size, weight, mass in zip(panel.sizes, weights, masses, strict=True):
                near.append(_geometric(mass * weight, (-step * size).exp(), side))
                far.append(_geometric(acb(1), (-step * side * size).exp(), side))
            total += acb_mat(far).transpose() * acb_mat(near)
        margin = arb(0, 2 * sum(value.rad() for value in error))
        return [value + acb(margin, margin) for value in total.entries()[:count]]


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
