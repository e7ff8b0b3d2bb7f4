"""The unconditional distribution for uniform and Pareto service, kinks included.

Between two multiples of the smallest size a, each term of the series of delays is a polynomial
in the size τ times exp(−p·(nτ + ja)), with p = s + λ. It counts while nτ + ja < x, and integrates
in closed form. Where it stops counting no time is left, so that end adds nothing, and only the
ends of the span remain. They are again pure delays, which one contour inverts.

It is 7 to 14 times as fast as `bromwich` for uniform(1/2, 3/2) up to x = 4. Its work grows like
(x/a)³, so it declines far out, and it declines a density on a jump.
"""

from __future__ import annotations

import bisect
import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from itertools import accumulate

from flint import acb, acb_mat, acb_poly, arb

from numerics.inversion.contours import BentContour
from numerics.precision import LOG_2, ball, log_size, widened, working_precision
from numerics.queues.ps.any_size.spans import Residues, Span, Spans
from numerics.queues.ps.effort import Plans
from numerics.queues.ps.given_size.transform import Sides
from numerics.queues.ps.kernels.contour import beside_inner
from numerics.queues.ps.traffic import Traffic
from numerics.routes import Decline

_MOST_WORK = 2.5e7  # operations on balls of 250 bits
Terms = dict[Fraction, list[acb]]  # by delay: the term, and the share of its last coefficients


class _Plan:
    """One contour, with the partial sums at each node that has been needed."""

    def __init__(
        self, traffic: Traffic, serves: Span, depth: float, edge: float, size: float
    ) -> None:
        self.least, self.limit = serves
        self.depth, self._traffic, limit = depth, traffic, serves.high
        self._sides, self._spans = Sides(traffic, "sojourn"), Spans(traffic, limit, depth)
        time, height = float(limit), max(2 * float(traffic.rate), 1.5 * edge)
        rule = BentContour(edge, height, 0.17 * (depth + size) / time, time, depth + size)
        self.rule = rule if self._spans.exact else beside_inner(rule)
        self.bits = (
            self.rule.bits + 50 + int(2 * limit / self._spans.step) + 2 * (self._spans.length or 0)
        )
        self.nodes: list[tuple[acb, acb, list[list[acb]]]] = []
        self.delays: list[Fraction] = []

    def work(self, nodes: int) -> float:
        cells, spans = float(self.limit / self._spans.step), len(self._spans.spans)
        each = 12 * spans * cells**2 * (1 + cells / 40) + 150 * spans**2
        if not self._spans.exact:
            each = 10 * cells**3 + spans * (3000 + 80 * self.depth)
        return (nodes - len(self.nodes)) * each * max(1.0, self.bits / 350)

    @cached_property
    def _source(self) -> tuple[Callable[[acb], Residues], list[acb_poly]]:
        return self._spans.residues(self.rule), self._spans.densities()

    def terms(self, at: acb) -> Terms:
        """The averaged LST's term for each delay below the limit, with its exp(−s·delay)."""
        residues, densities = self._source
        p, step, length = self._traffic.pole(at), self._spans.step, self._spans.length
        top, *form = self._sides.in_w2(at)
        level, slope, weight = (value / top for value in form)
        found: Terms = {}
        for span, density, (plain, (lead, *delayed)) in zip(
            self._spans.spans, densities, residues(at), strict=True
        ):
            centre, over = ball(span.centre), -1 / lead[0]
            scale = over * (-p * centre).exp() / weight
            again = (plain * weight + acb_poly([level + slope * centre, slope])) * scale
            later = [f * (over * (-p * ball(j * step)).exp()) for j, f in enumerate(delayed, 1)]
            # The factor that all terms of one n share is kept apart, so `row` has low degrees.
            shared, row = density * -scale, [acb_poly([1])]
            for n in range(1, math.ceil(self.limit / span.low)):
                count = math.ceil((self.limit - n * span.low) / step)
                row = row[:count] + [acb_poly()] * (count - len(row))
                for j in range(1, count):
                    for k, part in enumerate(later[:j], 1):
                        row[j] += part * row[j - k]
                shared = shared.truncate(length) if length else shared
                self._integrate(found, span, n, p, shared, row)
                shared *= again
        return found

    def _integrate(
        self, found: Terms, span: Span, n: int, p: acb, shared: acb_poly, row: list[acb_poly]
    ) -> None:
        """Add ∫ shared·part·exp(−npu) du from each end of the span on, for each part."""
        width, size = max(part.length() for part in row), shared.length()
        factors = [shared.coeffs()]
        if length := self._spans.length:
            factors.append([value * int(k >= length - 2) for k, value in enumerate(factors[0])])
        weights = acb_mat(factors).transpose()
        padded = acb_mat([[*part.coeffs(), *[0] * (width - part.length())] for part in row])
        for end, sign in ((span.low, 1), (span.high, -1)):
            if n * end >= self.limit:
                continue
            # By parts, ∫ u^k·exp(−npu) du from u on is (u^k·exp(−npu) + k·the one before)/(np).
            start, over = ball(end - span.centre), 1 / (n * p)
            power = sign * (-n * p * start).exp()
            integrals = [power * over]
            for k in range(1, width + size - 1):
                power *= start
                integrals.append((power + k * integrals[-1]) * over)
            columns = acb_mat([integrals[k : k + size] for k in range(width)]) * weights
            for j, values in enumerate((padded * columns).tolist()):
                if (delay := n * end + j * self._spans.step) < self.limit:
                    before = found.get(delay, [0] * len(values))
                    found[delay] = [a + b for a, b in zip(before, values, strict=True)]

    def log_size_at(self, point: float) -> float:
        """Of the integrand on the real axis. The two ends of a span largely cancel."""
        with working_precision(self.bits):
            terms = self.terms(acb(point))
            delays = sorted(terms)
            sums = accumulate(terms[delay][0].mid() for delay in delays)
            ends = zip(sums, [*delays[1:], self.limit], strict=True)
            return max(0.0, *(log_size(v) + point * float(x) for v, x in ends if x >= self.least))

    def extend(self, count: int) -> None:
        with working_precision(self.bits):
            for point, weight, _ in self.rule.nodes(len(self.nodes), count):
                terms = self.terms(point)
                self.delays = self.delays or sorted(terms)
                columns = zip(*(terms[delay] for delay in self.delays), strict=True)
                self.nodes.append((point, weight, [list(accumulate(column)) for column in columns]))


class AveragedDelaySeries:
    def __init__(self, traffic: Traffic, log_tail: Callable[[Fraction], float]) -> None:
        self._traffic, self._log_tail = traffic, log_tail
        self._plans: Plans[_Plan] = Plans(4)

    def _plan(self, at: Fraction, bits: int, serves: Span) -> _Plan:
        needed = bits * LOG_2 + 2 - self._log_tail(at)
        if plan := self._plans.first(lambda p: p.least <= at <= p.limit and p.depth >= needed):
            return plan
        if serves.high > 100 * self._traffic.kinks[0]:
            raise Decline("x spans too many kinks for this route")
        depth, time = bits * LOG_2 + 4 - self._log_tail(serves.high), float(serves.high)
        # The terms have poles of high order at s = 0 and at s = −λ. Keep clear of them.
        edges = [float(self._traffic.rate) * k + 4 / time for k in (0.5, 1.5, 3, 6)]
        probe = _Plan(self._traffic, serves, depth, edges[0], 0.0)
        if probe.work(probe.rule.count(time / 50)) > _MOST_WORK:
            raise Decline("x spans too many kinks for this route")
        sizes = {edge: probe.log_size_at(edge) for edge in edges}
        edge = min(sizes, key=lambda k: sizes[k] + k * time / 2)
        return self._plans.add(_Plan(self._traffic, serves, depth, edge, sizes[edge]))

    def value(self, measure: str, at: Fraction, bits: int, points: list[Fraction]) -> arb:
        if at <= self._traffic.kinks[0]:
            raise Decline("x is the smallest size")
        # A search comes back near a lone point.
        limit = max((x for x in points if at <= x <= 2 * at), default=at * Fraction(21, 20))
        serves = Span(at if points else at * Fraction(9, 10), limit)
        plan, density = self._plan(at, bits, serves), measure == "pdf"
        plan.extend(1)
        last, rule = bisect.bisect_left(plan.delays, at) - 1, plan.rule
        if density and any(at % kink == 0 for kink in self._traffic.kinks):
            raise Decline("the density jumps at x")
        count = rule.count(float(at - plan.delays[last]))
        if plan.work(count) > _MOST_WORK:
            raise Decline("x spans too many kinks for this route")
        plan.extend(count)
        with working_precision(plan.bits):
            time, nodes = ball(at), plan.nodes[:count]
            # A second column holds the share of the last Taylor coefficients, if they are cut off.
            total, *cut_off = (
                rule.inverse(((q, w * sums[k][last]) for q, w, sums in nodes), time, density)
                for k in range(len(nodes[0][2]))
            )
            floor = arb(-plan.depth).exp() / (time if density else 1)
            total = widened(total, floor + 2 * sum(abs(share.mid()) for share in cut_off))
            return 1 - total if measure == "sf" else total
