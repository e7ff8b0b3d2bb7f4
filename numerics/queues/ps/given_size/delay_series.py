"""The distribution at any x, atoms and kinks included, from the LST's series of pure delays.

Each side of the LST is a short sum of delays times functions that vary slowly with s. Dividing
the sums gives LST = Σ exp(−s·d)·f_d(s), and so

    P(X < x) = Σ over d < x of the inverse of f_d(s)/s at x − d.

No term has a kink after its start, so all share one Talbot-type contour, and the limit of f_d as
s → ∞ is the atom at d. The work grows with the number of delays below x, and the contour with x,
so the route declines far out, where the first pole or a Bromwich sum takes over.
"""

from __future__ import annotations

import bisect
import heapq
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import accumulate

from flint import acb, arb

from numerics.inversion.contours import BentContour, Node, rounded_up, with_error
from numerics.precision import LOG_2, ball, log_size, widened, working_precision
from numerics.queues.ps.effort import Plans
from numerics.queues.ps.given_size.transform import SizedTransform
from numerics.queues.ps.kernels.base import Split
from numerics.queues.ps.kernels.contour import ContourKernel, beside_inner
from numerics.queues.ps.kernels.root_sum import RootKernel
from numerics.routes import Decline

MOST_DELAYS = 20_000
MOST_WORK = 2.5e7  # operations on balls of 200 bits; under a minute
_MOST_STORED = 1.5e6

Terms = Mapping[Fraction, acb]


class Delays:
    """The sums of one of `starts` and any number of `steps`, up to `limit`."""

    def __init__(
        self, starts: Iterable[Fraction], steps: Iterable[Fraction], limit: Fraction
    ) -> None:
        self.steps = sorted(step for step in steps if step)
        waiting = sorted(start for start in starts if start <= limit)
        unit = math.lcm(*(value.denominator for value in (*waiting, *self.steps)))
        heap, strides = [int(v * unit) for v in waiting], [int(v * unit) for v in self.steps]
        places: dict[int, int] = {}
        while heap:
            if (delay := heapq.heappop(heap)) not in places:
                places[delay] = len(places)
                for later in (delay + stride for stride in strides):
                    if later <= limit * unit:
                        heapq.heappush(heap, later)
            if len(places) > MOST_DELAYS or len(places) * len(strides) > 20 * MOST_DELAYS:
                raise Decline("x spans too many atoms and kinks for this route")
        self.values = [Fraction(delay, unit) for delay in places]
        self._sources = [
            [
                (k, places[delay - stride])
                for k, stride in enumerate(strides)
                if delay - stride in places
            ]
            for delay in places
        ]

    @property
    def work(self) -> int:
        return sum(map(len, self._sources)) + len(self.values)

    def quotient(self, top: Terms, bottom: Terms) -> list[acb]:
        """The term of top/bottom at each delay."""
        over = 1 / bottom[Fraction(0)]
        factors = [-bottom[step] * over for step in self.steps]
        terms: list[acb] = [0] * len(self.values)
        for delay, value in top.items():
            if delay <= self.values[-1]:
                terms[bisect.bisect_left(self.values, delay)] = value * over
        for index, sources in enumerate(self._sources):
            for k, source in sources:
                terms[index] += factors[k] * terms[source]
        return terms


class _Geometric:
    """With τ as the only delay, the terms after the first are a geometric series."""

    def __init__(self, top: Terms, bottom: Terms, size: Fraction) -> None:
        over = 1 / bottom[Fraction(0)]
        self._head, self._ratio = top.get(Fraction(0), 0) * over, -bottom[size] * over
        self._limit = (top[size] * over + self._head * self._ratio) / (1 - self._ratio)

    def __getitem__(self, last: int) -> acb:
        return self._head + self._limit * (1 - self._ratio**last)

    def largest(self, last: int) -> float:
        return log_size(abs(self._head) + abs(self._limit) * (1 + abs(self._ratio) ** last))


_Sums = _Geometric | list[acb]  # the partial sums of the series, by the index of the last delay


class _Plan:
    """One contour, with the partial sums of the series at each node that has been needed."""

    def __init__(
        self, series: DelaySeries, limit: Fraction, rule: BentContour, depth: float
    ) -> None:
        self.series, self.limit, self.rule, self.depth = series, limit, rule, depth
        self.delays = series.delays(limit)
        self.nodes: list[tuple[Node, _Sums]] = []
        steps = (
            float(limit / self.delays.steps[0])
            if self.delays
            else math.log2(limit / series.size + 2)
        )
        self.bits = rule.bits + 30 + int(steps)

    def work(self, shortest: Fraction) -> float:
        count = max(0, self.rule.count(float(shortest)) - len(self.nodes))
        each = self.series.transform.kernel.split_cost(self.rule) + 40
        if self.delays:
            each += 2 * self.delays.work
            if count * len(self.delays.values) * max(1, self.bits / 400) > _MOST_STORED:
                return math.inf
        return count * each * max(1.0, self.bits / 250) ** 1.4

    @cached_property
    def _splitter(self) -> Callable[[acb], Split]:
        return self.series.transform.kernel.splitter(self.rule)

    def sums_at(self, point: acb) -> _Sums:
        transform = self.series.transform
        sides = transform.split(point, self._splitter(point))
        waves = {delay: (-point * ball(delay)).exp() for delay in sides[1]}
        top, bottom = (
            {delay: term * waves[delay] for delay, term in side.items()} for side in sides
        )
        if self.delays is None:
            return _Geometric(top, bottom, transform.size)
        return list(accumulate(self.delays.quotient(top, bottom)))

    def extended(self, shortest: Fraction) -> list[tuple[Node, _Sums]]:
        count = self.rule.count(float(shortest))
        # The terms cancel by (sτ)² far out.
        far = 2 * math.log2(2 + (self.rule.depth + 12) * self.series.size / shortest)
        with working_precision(self.bits + 32 * math.ceil(far / 32)):
            for node in self.rule.nodes(len(self.nodes), count):
                self.nodes.append((node, self.sums_at(node.point)))
        return self.nodes[:count]


class DelaySeries:
    def __init__(self, transform: SizedTransform) -> None:
        self.transform, self.size, self._parts = transform, transform.size, transform.kernel.parts
        self._plans: Plans[_Plan] = Plans(4)
        self._delays: tuple[Fraction, Delays] | None = None

    def delays(self, limit: Fraction) -> Delays | None:
        """None if they are just the multiples of τ."""
        if not self._parts.delayed:
            return None
        if self._delays is None or self._delays[0] != limit:
            if self._parts.term_count(self.size) > 2000:
                raise Decline("the size spans too many of the law's kinks for this route")
            powers = self._parts.powers([1] * len(self._parts.delayed), self.size)
            steps = {delay for power in powers for delay in power} | {self.size}
            starts = steps if self.transform.variable == "other-delay" else [self.size]
            self._delays = limit, Delays(starts, steps, limit)
        return self._delays[1]

    def last_before(self, at: Fraction, delays: Delays | None) -> tuple[int, Fraction]:
        """The index of the last delay below `at`, and the time left after it."""
        if delays is None:
            index = math.ceil(at / self.size) - 1
            return index, at - index * self.size
        index = bisect.bisect_left(delays.values, at) - 1
        return index, at - delays.values[index]

    def _rule(self, edge: float, longest: float, depth: float) -> BentContour:
        parts = self._parts
        height = parts.heights[1] + (0 if parts.whole else max(2 * parts.rate, 1.5 * edge))
        # A wide strip saves nodes on the upright part, and costs precision.
        upright = min(1.0, height * longest / depth / 3)
        rule = BentContour(edge, height, depth * (0.12 + 0.13 * upright) / longest, longest, depth)
        return beside_inner(rule) if isinstance(self.transform.kernel, ContourKernel) else rule

    def _edge(self, limit: Fraction) -> tuple[float, float]:
        """Where to pass the real axis, and the logarithm of the integrand's size there.

        Terms of a law that is cut into parts have poles of high order near s = 0.
        """
        if self._parts.whole:
            return 0.0, 0.0
        edges = [1.1 * self._parts.edges[1] + self._parts.rate * 2.0**k for k in range(-2, 3)]
        probe = _Plan(
            self, limit, replace(self._rule(edges[0], float(limit), 40), width=edges[0]), 40
        )
        last, sizes = self.last_before(limit, probe.delays)[0], []
        with working_precision(probe.bits + 60):
            for edge in edges:
                sums = probe.sums_at(acb(edge))
                size = (
                    max(map(log_size, sums)) if isinstance(sums, list) else sums.largest(last + 1)
                )
                sizes.append(max(0.0, size + edge * float(limit)))
        if not min(sizes) < 1e6:
            raise Decline("x is too far out for this route")
        best = min(range(len(edges)), key=lambda k: sizes[k] + 0.5 * edges[k] * float(limit))
        return edges[best], sizes[best]

    def reach(self, at: Fraction) -> Fraction:
        """How far along a curve one contour should serve, before its cost grows too fast."""
        if not isinstance(self.transform.kernel, RootKernel):
            return 3 * at
        return max(3 * at, min(20 * at, Fraction(300 / self._parts.heights[1])))

    def plan(
        self, at: Fraction, depth: float, limit: Fraction, spare: Callable[[], float] = float
    ) -> _Plan:
        """A contour for `at`. A new one also serves up to `limit`, with `spare` more depth."""
        farthest = 2 * self.reach(at)
        if plan := self._plans.first(lambda p: at <= p.limit <= farthest and p.depth >= depth):
            return plan
        depth = rounded_up(depth + spare(), 20, 1.1)
        if self._parts.heights[1] * limit + depth > 1e4 or self._parts.rate * limit > 1e4:
            raise Decline("x is too far out for this route")
        edge, size = self._edge(limit)
        rule = self._rule(edge, float(limit), depth + size)
        return self._plans.add(_Plan(self, limit, rule, depth))

    def before(self, plan: _Plan, at: Fraction, density: bool) -> arb:
        """P(X < at), or the density just below `at`, to about exp(−plan.depth)."""
        last, shortest = self.last_before(at, plan.delays)
        if plan.work(shortest) > MOST_WORK:
            raise Decline("x is too far out for this route")
        nodes = plan.extended(shortest)
        with working_precision(plan.bits):
            terms = ((node.point, node.fine * sums[last]) for node, sums in nodes)
            floor = arb(-plan.depth).exp() / (ball(shortest) if density else 1)
            return widened(plan.rule.inverse(terms, ball(at), density), floor)

    def atom(self, at: Fraction, bits: int) -> arb:
        """P(X = at): the limit of its term as s → ∞, which a rough density slows down."""
        far = self._far_terms(at, 3 * bits)
        return with_error(far[1][1], far[0][1], arb(64)).real if far else arb(0)

    def density_jump(self, at: Fraction, mass: arb, bits: int) -> arb:
        """The jump of the density at `at`: the limit of s·(term − atom) as s → ∞."""
        estimates = [point * (term - mass) for point, term in self._far_terms(at, bits)]
        return with_error(estimates[1], estimates[0], arb(64)).real if estimates else arb(0)

    def _far_terms(self, at: Fraction, bits: int) -> list[tuple[acb, acb]]:
        """Two points s beyond 2^bits, each with the term whose delay is `at`, if there is one."""
        delays = self.delays(at)
        if at % self.size if delays is None else at not in delays.values[-1:]:
            return []
        scale = 1 / float(self.size) + self._parts.heights[1] + self._parts.rate
        rule = self._rule(self._parts.edges[1], float(self.size), (2 * bits + 80) * LOG_2)
        split, found = self.transform.kernel.splitter(rule), []
        spare = 0 if isinstance(self.transform.kernel, ContourKernel) else 160
        for power in (bits + 20, bits + 52):
            with working_precision(2 * power + 2 * bits + spare):
                point = acb(0, arb(scale) * arb(2) ** power * ball(1 + at / self.size))
                top, bottom = self.transform.split(point, split(point))
                if delays is None:
                    count, over = int(at / self.size), 1 / bottom[Fraction(0)]
                    term, ratio = top.get(Fraction(0), acb(0)) * over, -bottom[self.size] * over
                    if count:
                        term = (top[self.size] * over + term * ratio) * ratio ** (count - 1)
                else:
                    term = delays.quotient(top, bottom)[-1]
                found.append((point, term))
        return found
