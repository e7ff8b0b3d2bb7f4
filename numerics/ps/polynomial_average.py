"""The unconditional distribution for a uniform law that starts above 0, kinks included.

Between two multiples of the lower end a, each term of the series of delays is a polynomial in
the size τ times exp(−p·(nτ + ja)), with p = s + λ. It counts while nτ + ja < x, and integrates
in closed form. Where it stops counting no time is left, so that end adds nothing, and only the
ends of the span remain. They are again pure delays, which one contour inverts.
"""

from __future__ import annotations

import bisect
import math
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from flint import acb, acb_mat, acb_poly, arb, fmpq_poly

from derivations.symbols import fraction, t
from numerics.precision import LOG_2, ball, log_size, widened, working_precision
from numerics.ps.contours import BentContour, rounded_up, with_error
from numerics.ps.sum_kernel import SumKernel
from numerics.ps.traffic import Traffic
from numerics.ps.transform import Sides
from numerics.routes import Decline

_MOST_WORK = 2.2e6  # products of polynomials of low degree, at 250 bits


class _Span(NamedTuple):
    """Sizes from `low` to `high`, with W₂'s residues: polynomials in τ, by power of 1/p."""

    low: Fraction
    high: Fraction
    at_zero: dict[int, fmpq_poly]
    at_p: list[dict[int, fmpq_poly]]  # by number of delays


class _Plan(NamedTuple):
    limit: Fraction
    depth: float
    rule: BentContour
    nodes: list[tuple[acb, acb, list[acb]]]  # the point, its weight, and a term for each delay
    delays: list[Fraction]


class PolynomialAverage:
    def __init__(self, traffic: Traffic, rate: float) -> None:
        self._traffic, self._rate, self._sides = traffic, rate, Sides(traffic, "sojourn")
        self._step, self._high = map(fraction, traffic.law.support)
        self._density = fraction(traffic.law.density(t))
        self._plans: list[_Plan] = []

    @cached_property
    def _spans(self) -> list[_Span]:
        spans = []
        for count in range(2, math.ceil(self._high / self._step) + 1):
            high = min(count * self._step, self._high)
            parts = self._traffic.below(high)
            assert parts
            residues = SumKernel(parts, high, [2]).in_size(2)
            at_p = [residues[j * self._step] for j in range(count)]
            spans.append(_Span((count - 1) * self._step, high, residues[None], at_p))
        return spans

    def _denominator(self, span: _Span, at: acb) -> tuple[acb_poly, list[acb_poly]]:
        """The LST's denominator is the first, plus exp(p·(τ − ja)) times the jth of the others."""
        y = 1 / (at + ball(self._traffic.rate))
        level, slope, weight = (
            self._sides(at, *unit)[1] for unit in ((1, 0, {}), (0, 1, {}), (0, 0, {2: arb(1)}))
        )

        def in_size(terms: dict[int, fmpq_poly]) -> acb_poly:
            scaled = (acb_poly(part) * (weight * y**power) for power, part in terms.items())
            return sum(scaled, acb_poly())

        return in_size(span.at_zero) + acb_poly([level, slope]), [*map(in_size, span.at_p)]

    def _terms(self, at: acb, limit: Fraction) -> dict[Fraction, acb]:
        """The averaged LST's term for each delay below `limit`, with its exp(−s·delay)."""
        p, step = at + ball(self._traffic.rate), self._step
        found: dict[Fraction, acb] = {}
        for span in self._spans:
            rest, (lead, *delayed) = self._denominator(span, at)
            for end, sign in ((span.low, 1), (span.high, -1)):
                # In powers of τ − end, and with each delay's exponential taken in.
                shift, over = acb_poly([ball(end), 1]), -1 / lead[0]
                again = rest(shift) * (over * (-p * ball(end)).exp())
                later = [
                    part(shift) * (over * (-p * ball(step * j)).exp())
                    for j, part in enumerate(delayed, 1)
                ]
                row = [acb_poly([-over * (-p * ball(end)).exp() * ball(sign * self._density)])]
                for n in range(1, math.ceil(limit / end)):
                    count, start = math.ceil((limit - n * end) / step), n * end
                    row = (
                        [part * again for part in row[:count]]
                        if n > 1
                        else row + [acb_poly()] * (count - 1)
                    )
                    for j in range(1, count):
                        for k, part in enumerate(later[:j], 1):
                            row[j] += part * row[j - k]
                    # ∫ u^k·exp(−npu) du from 0 on is k!/(np)^(k+1).
                    for j, value in enumerate(self._integrated(row, 1 / (n * p))):
                        delay = start + j * step
                        found[delay] = found.get(delay, 0) + value
        return found

    def _integrated(self, row: list[acb_poly], over: acb) -> list[acb]:
        length = max(part.length() for part in row)
        weights = [over]
        for k in range(1, length):
            weights.append(weights[-1] * over * k)
        coefficients = [part.coeffs() for part in row]
        padded = acb_mat([values + [0] * (length - len(values)) for values in coefficients])
        return (padded * acb_mat(length, 1, weights)).entries()  # type: ignore[no-any-return]

    def _work(self, limit: Fraction) -> float:
        cells, spans = float(limit / self._step), math.ceil(self._high / self._step) - 1
        return 3 * spans * cells**2 * (1 + cells / 40) + 40 * spans**2

    def _plan(self, at: Fraction, bits: int, limit: Fraction) -> _Plan:
        def depth_at(point: Fraction) -> float:
            return bits * LOG_2 + 7 + self._rate * float(point) + math.log(point / self._step)

        for plan in self._plans:
            if at <= plan.limit <= 3 * at and plan.depth >= depth_at(at):
                return plan
        depth, time, rate = (
            rounded_up(depth_at(limit), 20, 1.05),
            float(limit),
            float(self._traffic.rate),
        )
        if self._work(limit) * 150 * max(1.0, depth / 60) > _MOST_WORK:
            raise Decline("x spans too many kinks for this route")
        # The terms have poles of high order at s = 0 and at s = −λ. Keep clear of them.
        sizes = {}
        with working_precision(200 + 8 * float(limit / self._step)):
            for edge in (rate * k + 4 / time for k in (0.5, 1.5, 3)):
                terms = self._terms(acb(edge), limit)
                sizes[edge] = max(0.0, max(map(log_size, terms.values())) + edge * time)
        edge = min(sizes, key=lambda k: sizes[k] + k * time / 2)
        total = depth + sizes[edge]
        rule = BentContour(edge, max(2 * rate, 1.5 * edge), 0.17 * total / time, time, total)
        plan = _Plan(limit, depth, rule, [], sorted(terms))
        self._plans = [plan, *self._plans[:3]]
        return plan

    def value(self, measure: str, at: Fraction, bits: int, points: list[Fraction]) -> arb:
        # A search comes back near a lone point.
        limit = max((x for x in points if at <= x <= 2 * at), default=at * Fraction(21, 20))
        plan = self._plan(at, bits, limit)
        last = bisect.bisect_left(plan.delays, at) - 1
        density, rule = measure == "pdf", plan.rule
        if last < 0:
            raise Decline("x is the smallest size")
        if density and at in plan.delays:
            raise Decline("the density jumps at x")
        # Without atoms the terms fall like 1/s, so the contour can end before exp(s·t) does.
        shortest = max(
            float(at - plan.delays[last]), 0.0 if density else math.exp(-plan.depth) * float(at)
        )
        count = rule.count(shortest)
        if (count - len(plan.nodes)) * self._work(plan.limit) * max(
            1.0, rule.bits / 250
        ) > 2 * _MOST_WORK:
            raise Decline("x spans too many kinks for this route")
        far = 3 * math.log2(2 + rule.depth * float(at) / shortest)
        with working_precision(rule.bits + 40 + far + 2 * float(plan.limit / self._step)):
            for point, weight, _ in rule.nodes(len(plan.nodes), count):
                terms = self._terms(point, plan.limit)
                plan.nodes.append((point, weight, list(accumulate(terms[d] for d in plan.delays))))
            time, halves = ball(at), [acb(0), acb(0)]
            for index, (point, weight, sums) in enumerate(plan.nodes[:count]):
                term = weight * sums[last] * (point * time).exp()
                halves[index % 2] += term if density else term / point
            even, odd = (2 * half.real for half in halves)
            floor = arb(-plan.depth).exp() / (time if density else 1)
            total = widened(with_error(even + odd, 2 * even, rule.gain), floor)
            return 1 - total if measure == "sf" else total
