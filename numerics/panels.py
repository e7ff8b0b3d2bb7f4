"""Adaptive Gauss-Legendre quadrature, with running integrals inside the integrand if need be.

Panels are refined where the last Legendre coefficients of an integrand are largest. They are
logarithmic where they span a wide range, which suits powers at 0 and at infinity. The error is
estimated, and a spike that no node sees is missed. flint's `acb.integral` would bound it, but needs
the integrand on wide complex balls, where fixed points and formulas that cancel have no value.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import lru_cache, partial
from itertools import pairwise

from flint import acb, acb_mat, arb, arb_mat, ctx

from numerics.precision import (
    INFINITY,
    Ball,
    Extended,
    ball,
    shared_precision,
    widened,
    working_precision,
)
from numerics.quadrature import gauss_legendre
from numerics.routes import Decline

Values = Sequence[Ball]
# y ↦ (the inner integrands at y, a function from their integrals up to y to the outer ones).
Nested = Callable[[arb], tuple[Values, Callable[[Values], Values]]]
MOST_NODES = 40_000
_LAST = 3
_ZERO = arb(0)


@lru_cache(maxsize=16)
def gauss_rule(order: int, bits: int) -> tuple[list[arb], arb_mat, arb_mat]:
    """Nodes on [0, 1]; rows for the integral, middle and last coefficients; running integrals."""
    with working_precision(bits + 4 * order):
        nodes, weights = zip(*gauss_legendre(order, ctx.prec), strict=True)
        table = [[arb(1)] * order, [2 * node - 1 for node in nodes]]
        for k in range(1, order):
            rows = zip(table[1], table[k], table[k - 1], strict=True)
            table.append([((2 * k + 1) * u * now - k * old) / (k + 1) for u, now, old in rows])
        analysis = [[w * p for w, p in zip(weights, row, strict=True)] for row in table[:order]]
        primitives = [
            [nodes[i], *((table[k + 1][i] - table[k - 1][i]) / 2 for k in range(1, order))]
            for i in range(order)
        ]
        last = [
            [value * order for value in row]
            for row in analysis[order // 2 :][:_LAST] + analysis[-_LAST:]
        ]
        return list(nodes), arb_mat([analysis[0], *last]), arb_mat(primitives) * arb_mat(analysis)


def _matrix(rows: Iterable[Values], stretches: Values) -> arb_mat | acb_mat:
    scaled = [[v * stretch for v in row] for row, stretch in zip(rows, stretches, strict=True)]
    return (acb_mat if any(type(v) is acb for v in scaled[0] + scaled[-1]) else arb_mat)(scaled)


class PanelSums:
    """A panel's integrals, and their estimated errors.

    The error is that of interpolation, the size of the last coefficients. Gauss's rule is exact
    to twice that degree; if `hasty`, the coefficients are taken to go on falling for most of it.
    """

    def __init__(self, summary: arb_mat, values: arb_mat | acb_mat, hasty: bool) -> None:
        self.totals, *rows = (type(values)(summary) * values).tolist()
        self.errors = []
        for column in zip(*rows, strict=True):
            last = sum(value.abs_lower() for value in column[_LAST:])
            middle = sum(value.abs_upper() for value in column[:_LAST])
            self.errors.append(
                last * (last / middle) ** 1.5 if hasty and 0 < 100 * last < middle else last
            )


class _Panel:
    def __init__(
        self, function: Nested, order: int, hasty: bool, low: arb, high: arb, depth: int = 0
    ) -> None:
        self.low, self.high, self.depth, self._hasty = low, high, depth, hasty
        nodes, self._summary, running = gauss_rule(order, shared_precision())
        self.is_wide = bool(low > 0 and high > 3 * low)
        if self.is_wide:
            span = (high / low).log()
            points = [low * (span * node).exp() for node in nodes]
            self._stretches = [span * point for point in points]
        else:
            points = [low + (high - low) * node for node in nodes]
            self._stretches = [high - low] * order
        inner, self._outer = zip(*(function(point.mid()) for point in points), strict=True)
        self.inner = None
        self._running: list[Values] = [[] for _ in nodes]
        if inner[0]:
            values = _matrix(inner, self._stretches)
            self.inner = PanelSums(self._summary, values, self._hasty)
            self._running = (type(values)(running) * values).tolist()
        self._before: Values | None = None

    def finish(self, before: Values, slack: Values) -> None:
        """Integrate the outer functions, given the inner integrals up to this panel."""
        if self._before is None or any(
            not abs(new.mid() - old.mid()) <= most
            for new, old, most in zip(before, self._before, slack, strict=True)
        ):
            rows = (
                outer([a + b for a, b in zip(before, running, strict=True)])
                for outer, running in zip(self._outer, self._running, strict=True)
            )
            self._before, values = before, _matrix(rows, self._stretches)
            self.outer = PanelSums(self._summary, values, self._hasty)
            self.edge = [abs(value).mid() for value in values.tolist()[-1]]

    def cut(self) -> arb:
        if self.low.is_zero():  # a fractional power at 0 calls for ever bolder steps
            return (self.high / 2**2 ** max(0, self.depth - 1)).mid()
        return ((self.low * self.high).sqrt() if self.is_wide else (self.low + self.high) / 2).mid()


def nested_integrals(
    function: Nested,
    low: Fraction,
    high: Extended,
    marks: Iterable[Fraction],
    bits: int,
    floor: arb = _ZERO,
    *,
    hasty: bool = False,
) -> list[Ball]:
    """The outer integrals from `low` to `high`, to `bits` relative to `floor` + ∫|integrand|.

    The integrands are analytic between the ends, and show each of their features next to one
    of the `marks`. Beyond the last mark they decay, at least as a power, if `high` is INFINITY.
    """
    order = min(8 * (bits // (12 if hasty else 16) + 1), 160)
    new_panel = partial(_Panel, function, order, hasty)
    inside = sorted({mark for mark in marks if low < mark < high})
    cuts = [ball(cut) for cut in (low, *inside, *[high] * (high is not INFINITY))]
    panels = [new_panel(a, b) for a, b in pairwise(cuts)]
    tolerance, growth, made = arb(2) ** -bits, arb(4), len(panels)
    while made * order <= MOST_NODES:
        _finish(panels, tolerance)
        columns = list(zip(*(panel.outer.totals for panel in panels), strict=True))
        if not all(value.is_finite() for column in columns for value in column):
            return [arb.nan()] * len(columns)
        allowed = [tolerance * (floor + sum(abs(v) for v in column)).mid() for column in columns]
        rough = _too_rough(panels, allowed, tolerance)
        endless = high is INFINITY and any(map(arb.__gt__, panels[-1].edge, allowed))
        if not rough and not endless:
            return [widened(sum(c), 4 * most) for c, most in zip(columns, allowed, strict=True)]
        refined = []
        for index, panel in enumerate(panels):
            if index in rough:
                sides = pairwise((panel.low, panel.cut(), panel.high))
                refined += [new_panel(a, b, panel.depth + 1) for a, b in sides]
            else:
                refined.append(panel)
        if endless:
            refined.append(new_panel(panel.high, (panel.high * growth).mid()))
            growth *= growth if made > 8 else 2
        panels, made = refined, made + 2 * len(rough) + endless
        if panels[0].depth > 24 or growth > arb(2) ** 2**22:
            break
    raise Decline("the integral over sizes did not settle")


def _finish(panels: list[_Panel], tolerance: arb) -> None:
    before: Values = [arb(0)] * len(panels[0].inner.totals) if panels[0].inner else []
    for panel in panels:
        panel.finish(before, [(abs(value) * tolerance).mid() for value in before])
        if panel.inner:
            before = [a + b for a, b in zip(before, panel.inner.totals, strict=True)]


def _too_rough(panels: list[_Panel], allowed: Values, tolerance: arb) -> set[int]:
    """An inner integral needs its digits only while the outer ones still have weight to come."""
    rough, share = set(), len(panels)
    to_come = [arb(0)] * len(allowed)
    inner = [panel.inner for panel in panels if panel.inner]
    reached = [[abs(value).mid() for value in sums.totals] for sums in inner]
    for earlier, later in pairwise(reached):
        later[:] = [a + b for a, b in zip(earlier, later, strict=True)]
    for index in reversed(range(share)):
        outer = panels[index].outer
        if any(error * share > most for error, most in zip(outer.errors, allowed, strict=True)):
            rough.add(index)
        if inner:
            to_come = [a + abs(b).mid() for a, b in zip(to_come, outer.totals, strict=True)]
            weight = max((a / b).mid() for a, b in zip(to_come, allowed, strict=True))
            sizes = reached[max(index, min(share - 1, _first_deep(panels)))]
            pairs = zip(inner[index].errors, sizes, strict=True)
            if any(error * weight * share > size for error, size in pairs):
                rough.add(index)
    return rough


def _first_deep(panels: list[_Panel]) -> int:
    """The last panel cut from the first one: errors next to 0 count against the sum up to it."""
    end = panels[0].high * arb(2) ** (2 ** max(0, panels[0].depth - 1) + 1)
    return sum(bool(panel.high <= end) for panel in panels) - 1


def integrals(
    function: Callable[[arb], Values],
    low: Fraction,
    high: Extended,
    marks: Iterable[Fraction],
    bits: int,
    floor: arb = _ZERO,
) -> list[Ball]:
    """Plain integrals of several functions at once."""

    def nested(y: arb) -> tuple[Values, Callable[[Values], Values]]:
        values = function(y)
        return (), lambda _: values

    return nested_integrals(nested, low, high, marks, bits, floor)
