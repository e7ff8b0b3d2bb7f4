"""Any law with delayed parts: W by the trapezoidal rule on a Talbot-type contour in q.

With β = β₀ + Σ exp(−d·q)·β_d, 1/(κ − s) is a geometric series in the delayed parts. Each term
delayed by less than τ is inverted at the time that is left after its delay, so no kink slows the
rule. The contour must enclose every root of κ(q) = s that counts; `traffic.Parts` bounds them. For
a large Im s the principal root stays outside, and its residue is added in closed form. The kernel
declines a size that spans too many delays, or that lies so near a kink that the rays are too long.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

from flint import acb, acb_mat, acb_poly, acb_series, arb, ctx

from numerics.budget import budget
from numerics.inversion.contours import (
    SECTOR,
    BentContour,
    Node,
    WindowedLine,
    rounded_up,
    shared_edge,
    with_error,
)
from numerics.precision import LOG_2, ball, widened, working_precision
from numerics.queues.ps.kernels.base import Kernel, Sizes, Split, Table, joined
from numerics.routes import Decline

_MOST_WORK = 6e5  # nodes × terms
INNER_TURN, OUTER_TURN, SPREAD = SECTOR - 0.15, SECTOR - 0.30, 0.145
Rule = BentContour | WindowedLine


class NodeValues:
    """What the law gives at the nodes of one rule: κ, and the series in z = 1/(κ − s)."""

    def __init__(
        self, rule: Rule, nodes: list[Node], exponents: list[acb], series: list[acb_poly]
    ) -> None:
        self.rule, self.nodes, self.exponents, self.series = rule, nodes, exponents, series
        self.bits = ctx.prec
        self._totals: list[arb] | None = None
        self._weights: dict[Hashable, tuple[Sizes, acb_mat]] = {}

    def weights(self, sizes: Sizes, powers: tuple[int, ...]) -> acb_mat:
        """For each power: a column for each size, and coarse ones for the first and the last."""

        def build() -> tuple[Sizes, acb_mat]:
            times, rows = [ball(size) for size in sizes], []
            for point, fine, coarse in self.nodes:
                waves = [(point * time).exp() for time in times]
                ends, row = waves[:1] + waves[1:][-1:], []
                for power in powers:
                    over = point**-power
                    for weight, some in ((fine * over, waves), (coarse * over, ends)):
                        row += [weight * wave for wave in some]
                rows.append(row)
            return sizes, acb_mat(rows)

        # The entry keeps `sizes` alive, so their identity is a safe key.
        key = sizes if isinstance(sizes[0], Fraction) else (id(sizes[0]), len(sizes))
        return budget.kept(self._weights, key, build, 2)[1]

    def totals(self, weights: acb_mat) -> list[arb]:
        """What the rule makes of the transform 1, for the weights of the one size of a split."""
        if self._totals is None:
            ones = acb_mat(1, weights.nrows(), [2] * weights.nrows())
            self._totals = [value.real for value in (ones * weights).entries()]
        return self._totals

    def rows(self, at: acb, order: int) -> list[list[acb]]:
        """The Taylor coefficients in s of the series at each node; dz/ds is z²."""
        zs = [1 / (exponent - at) for exponent in self.exponents]
        if not self.series:
            rows = [zs]
            for _ in range(order):
                rows.append([a * z for a, z in zip(rows[-1], zs, strict=True)])
            return rows
        rows, series = [], self.series
        for n in range(order + 1):
            if n:
                square = acb_poly([0, 0, acb(1) / n])
                series = [square * polynomial.derivative() for polynomial in series]
            rows.append([polynomial(z) for polynomial, z in zip(series, zs, strict=True)])
        return rows

    def sums(self, at: acb, order: int, weights: acb_mat) -> list[list[acb]]:
        upper = acb_mat(self.rows(at, order)) * weights
        lower = upper if at.imag.is_zero() else acb_mat(self.rows(at.conjugate(), order)) * weights
        found: list[list[acb]] = (upper + lower.conjugate()).tolist()
        return found


class ContourKernel(Kernel):
    name = "contour"

    @cached_property
    def _store(self) -> dict[Hashable, NodeValues]:
        return {}

    @cached_property
    def _delays(self) -> list[dict[Fraction, int]]:
        if self.parts.term_count(self.cutoff) > 2000:
            raise Decline("the size spans too many of the law's kinks for this route")
        return self.parts.powers([1] * len(self.parts.delayed), self.cutoff)

    def _shortest(self, sizes: Sizes) -> float:
        last = max(delay for power in self._delays for delay in power)
        return min(
            float(size - (last if isinstance(size, Fraction) else ball(last))) for size in sizes
        )

    def _values(self, rule: Rule, count: int, bits: float) -> NodeValues:
        terms = sum(map(len, self._delays))
        if count * (terms + 20) * max(1.0, bits / 400) ** 1.5 > _MOST_WORK:
            raise Decline("the contour in the size would need too many nodes")

        def build() -> NodeValues:
            with working_precision(bits):
                nodes = rule.nodes(0, count)
                series = [self._series(node.point) for node in nodes] if terms > 1 else []
                return NodeValues(rule, nodes, self._exponents(rule, nodes), series)

        return budget.kept(self._store, (rule, count, int(bits)), build, 12)

    def _exponents(self, rule: Rule, nodes: list[Node]) -> list[acb]:
        return [self.parts.exponent(node.point) for node in nodes]

    def _series(self, point: acb) -> acb_poly:
        delays = ((-point * ball(delay)).exp() for delay in self.parts.delayed)
        values = [a * b for a, b in zip(self.parts.delayed_terms(point), delays, strict=True)]
        return acb_poly(
            [0, *(sum(power.values()) for power in self.parts.powers(values, self.cutoff))]
        )

    def _plan(self, at: complex, order: int, sizes: Sizes, depth: float) -> tuple[Rule, int]:
        parts, poles = self.parts, len(self._delays) + order
        longest = 2 ** (math.ceil(2 * math.log2(max(map(float, sizes)))) / 2)
        shortest = 4.0 ** math.floor(math.log(self._shortest(sizes), 4))
        depth = rounded_up(depth + 2.5 * poles + (not parts.whole) * parts.rate * longest, 20, 1.15)
        width = (depth / 7 + poles / 2) / longest
        height = abs(at.imag) + parts.heights[1]
        if height > 8 * width:
            height = parts.height_within(at, (depth + 12) / shortest)
        edge = shared_edge(parts.rightmost(at), longest, depth)
        if len(sizes) > 1:  # the smaller sizes lose what the edge was rounded up by
            depth += 5
        rule = BentContour(edge, rounded_up(height, 2 * width, 1.5), width, longest, depth)
        return rule, rule.count(shortest)

    def table(self, at: acb, order: int, sizes: Sizes, bits: int) -> Table:
        depth = bits * LOG_2 + 3
        if not order and sizes == (self.cutoff,) and (far := self._far_rule(complex(at), depth)):
            with working_precision(bits + 40):
                terms = self._split(far, at, None)[0].items()
                waves = [((at * ball(self.cutoff - delay)).exp(), by) for delay, by in terms]
                return [[[sum(w * by[m] for w, by in waves)]] for m in range(len(self.powers))]
        return self._integrated(at, order, sizes, depth)

    def _is_too_wide(self, at: complex, order: int, sizes: Sizes, depth: float) -> bool:
        """The shortest size sets how high the rule goes, and the longest how fine it is."""
        rule = self._plan(at, order, sizes, depth)[0]
        return isinstance(rule, BentContour) and rule.height > 24 * rule.width

    def _integrated(self, at: acb, order: int, sizes: Sizes, depth: float) -> Table:
        ends = sorted(map(float, (sizes[0], sizes[-1])))
        if ends[1] > 3 * ends[0] and self._is_too_wide(complex(at), order, sizes, depth):
            halves = sizes[: len(sizes) // 2], sizes[len(sizes) // 2 :]
            return joined(self._integrated(at, order, half, depth) for half in halves)
        rule, count = self._plan(complex(at), order, sizes, depth)
        # κ cancels at small q, by the factor 1/(q·E B).
        spare = max(0.0, math.log2(rule.longest / self.parts.traffic.mean))
        values = self._values(rule, count, rule.bits + 20 + 32 * (spare // 32) + order)
        with working_precision(values.bits):
            sums = values.sums(at, order, values.weights(sizes, self.powers))
            gain, floor = rule.gain * 2**order, arb(-depth).exp()
            count, width = len(sizes), len(sums[0]) // len(self.powers)
            outer = sorted({0, count - 1})
            table: Table = []
            for index, power in enumerate(self.powers):
                scales = [(ball(sizes[k]) / (1 + abs(at) * ball(sizes[k]))) ** power for k in outer]
                table.append([])
                for n, whole in enumerate(sums):
                    row, errors = whole[index * width : (index + 1) * width], []
                    for k, coarse, scale in zip(outer, row[count:], scales, strict=True):
                        error = abs(row[k].mid() - coarse.mid()) * gain
                        if isinstance(rule, WindowedLine):  # both sums have the same aliasing
                            error += abs(row[k]) * arb(-rule.depth).exp()
                        errors.append(error + floor * (abs(row[k]) if n else scale))
                    if count == 1:
                        table[-1].append([widened(row[0], errors[0])])
                        continue
                    # Between the ends of a panel, the relative error is about the larger one.
                    share = sum(e / abs(row[k].mid()) for e, k in zip(errors, outer, strict=True))
                    factor = widened(acb(1), share)
                    table[-1].append([value * factor for value in row[:count]])
            return table

    # With the principal root left outside the contour, its residue is added in closed form.

    def _inner_rule(self, width: float, depth: float) -> BentContour:
        parts, size = self.parts, float(self.cutoff)
        depth += 2.5 * len(self._delays) + parts.edges[0] * size
        return BentContour(parts.edges[0], parts.heights[0], width, size, depth, INNER_TURN, SPREAD)

    def _far_rule(self, at: complex, depth: float) -> BentContour | None:
        depth = rounded_up(depth, 20, 1.15)
        width = depth / (10 * float(self.cutoff))
        clear = self.parts.heights[1] + 14 * width + 2.5 * (self.parts.edges[0] + max(0, -at.real))
        return self._inner_rule(width, depth) if abs(at.imag) > clear else None

    def rule_inside(self, outer: BentContour, extra_depth: float = 0.0) -> BentContour:
        parts = self.parts
        room = outer.edge - parts.edges[1] + outer.width + parts.rate * (parts.undelayed == 0)
        width = min(room / 2.2, outer.depth / (6 * float(self.cutoff)))
        return self._inner_rule(width, outer.depth + outer.rise + extra_depth)

    def splitter(self, outer: BentContour) -> Callable[[acb], Split]:
        rule, shift = self.rule_inside(outer), None

        def split(at: acb) -> Split:
            nonlocal shift
            terms, root = self._split(rule, at, None if shift is None else at + shift)
            shift = root - at
            return terms

        return split

    def split_cost(self, outer: BentContour) -> float:
        terms = sum(map(len, self._delays))
        nodes = self.rule_inside(outer).count(self._shortest((self.cutoff,)))
        return nodes * (4 + 0.8 * len(self._delays)) + 500 * len(self._delays) + 30 * terms

    def _split(self, rule: BentContour, at: acb, guess: acb | None) -> tuple[Split, acb]:
        size = self.cutoff
        count = rule.count(self._shortest((size,)))
        values = self._values(rule, count, 64 * (max(rule.bits, ctx.prec) // 64 + 1))
        with working_precision(values.bits):
            weights = values.weights((size,), self.powers)
            (sums,) = values.sums(at, 0, weights)
            time, rest = ball(size), []
            for index, power in enumerate(self.powers):
                fine, coarse = sums[2 * index : 2 * index + 2]
                if power == 2:  # s·W₂ tends to −τ, so take out the rules' own errors in that
                    own = values.totals(weights)
                    fine += (own[2 * index] - time) / at
                    coarse += (own[2 * index + 1] - time) / at
                floor = arb(-rule.depth).exp() * (time / (1 + abs(at) * time)) ** power
                rest.append(widened(with_error(fine, coarse, rule.gain), floor))
            root = self.parts.principal_root(at, guess)
            return self._principal(at, root) | {size: rest}, root

    def _principal(self, at: acb, root: acb) -> Split:
        """Term k of the geometric series has a pole of order k + 1 at the root."""
        length = len(self._delays)
        terms: Split = {}
        with working_precision(ctx.prec, series_terms=length + 1):
            slope = self.parts.around(root, length)
            if slope[0].contains(0) or not slope[0].is_finite():
                return {d: [acb("nan")] * len(self.powers) for power in self._delays for d in power}
            point = acb_series([root, 1], prec=length)
            over, ratios = 1 / slope, [term / slope for term in self.parts.delayed_terms(point)]
            for k, power in enumerate(self.parts.powers(ratios, self.cutoff, over)):
                for delay, product in power.items():
                    wave = product * ((point - at) * ball(self.cutoff - delay)).exp()
                    before = terms.get(delay, [0] * len(self.powers))
                    terms[delay] = [
                        total + (wave / point**m)[k]
                        for total, m in zip(before, self.powers, strict=True)
                    ]
        return terms


def beside_inner(outer: BentContour) -> BentContour:
    """The same contour, steep enough to leave room for one in q between it and the sector."""
    return replace(outer, turn=OUTER_TURN, spread=SPREAD)
