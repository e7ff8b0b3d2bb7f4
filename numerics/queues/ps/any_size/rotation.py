"""The distribution for any size and a rational LST, by rotating the path of the size.

Given the size, v = 1/Σ w·exp(θτ) over the roots θ of κ(θ) = s, and the density is a sum of
exponentials too. By Cauchy's theorem ∫ v·f dτ may run along a complex ray, chosen so that all of
them decay. That stops the oscillation and continues the average to the left half-plane, so one
Talbot-type contour serves a whole curve. It is 11 times as fast as `bromwich` (M/E2/1, x = 10).
It declines if a zero of the denominator may cross the ray, or if no ray suits all the roots.
"""

from __future__ import annotations

import cmath
import math
from fractions import Fraction
from typing import NamedTuple

from flint import acb, acb_poly, arb

from numerics.inversion.contours import BentContour, rounded_up
from numerics.precision import LOG_2, ball, log_size, widened, working_precision
from numerics.queues.ps.averaging.log_trapezoid import quotient_integral
from numerics.queues.ps.effort import Plans
from numerics.queues.ps.given_size.transform import Sides
from numerics.queues.ps.kernels.root_sum import RootKernel
from numerics.queues.ps.rational import ExponentialPolynomial
from numerics.queues.ps.traffic import Traffic
from numerics.routes import Decline


class _Curve(NamedTuple):
    shortest: Fraction
    longest: Fraction
    depth: float
    rule: BentContour
    nodes: list[tuple[acb, acb]]  # the point, and its weight times the averaged LST


class RotatedContour:
    def __init__(self, traffic: Traffic, rate: float) -> None:
        parts = traffic.below(math.inf)
        assert parts and parts.quotient
        self._traffic, self._rate, self._height = traffic, rate, parts.heights[1]
        self._kernel, self._sides = RootKernel(parts, Fraction(1), [2]), Sides(traffic, "sojourn")
        self._density = ExponentialPolynomial(*parts.quotient)
        self._order = parts.quotient[1].degree()
        self._curves: Plans[_Curve] = Plans(4)

    def _lst(self, at: acb, depth: float) -> acb:
        """The average of 1/Σ weight·exp(root·τ), to about exp(−depth)."""
        (principal, (lead,)), *others, _ = self._kernel.by_distance(at)
        ratios = [(root - principal, weight / lead) for root, (weight,) in others]
        masses = [(pole - principal, weights) for pole, weights in self._density.terms()]
        rates = [-complex(rate) for rate, _ in (*ratios, *masses)]
        if not all(map(cmath.isfinite, rates)):
            return acb("nan")
        angles = [cmath.phase(rate) for rate in rates]
        turn, room = (max(angles) + min(angles)) / 2, (math.pi - max(angles) + min(angles)) / 2
        if room < 0.3:
            raise Decline("the roots are too far apart in angle")
        unit = 1 / max(map(abs, rates))
        slowest = min(
            abs(rate) * math.cos(cmath.phase(rate) - turn) for rate in rates[len(ratios) :]
        )
        direction = acb(cmath.rect(unit, -turn))
        form = self._sides.in_w2(at)
        factor, turned = direction * form.top / (form.weight * lead), acb_poly([0, direction])
        return quotient_integral(
            [(rate * direction, weights(turned) * factor) for rate, weights in masses],
            [(rate * direction, acb_poly([ratio])) for rate, ratio in ratios],
            (depth + 6 + 3 * self._order) / (slowest * unit) + 2,
            min(1.15, 0.85 * room),
            depth,
        )

    def _depth(self, at: Fraction, bits: int) -> float:
        """With a guess at −log P(V > x), which falls faster than its decay rate says."""
        scaled = float(at) / self._traffic.mean
        idle = 1 - float(self._traffic.load())
        stretch = min(2 * math.sqrt(idle * scaled), 3 * scaled ** (1 / 3))
        return bits * LOG_2 + 6 + self._rate * float(at) + stretch

    def _curve(self, at: Fraction, bits: int, points: list[Fraction]) -> _Curve:
        needed = self._depth(at, bits)
        if curve := self._curves.first(
            lambda c: c.shortest <= at <= c.longest and c.depth >= needed
        ):
            return curve
        most_nodes = 4000 // self._order
        # Serve as much of the curve as one contour can. A search will come back near a lone point.
        for longest in (
            sorted({x for x in points if x >= at} | {at}, reverse=True) if points else [2 * at, at]
        ):
            depth = rounded_up(self._depth(longest, bits), 20, 1.05)
            upright = min(1.0, self._height * longest / depth / 3)
            width = depth * (0.12 + 0.1 * upright) / float(longest)
            rule = BentContour(0.0, self._height, width, float(longest), depth)
            shortest = at if points else at / 2
            served = sum(at <= x <= longest for x in points)
            if rule.count(float(shortest)) * depth / 50 < most_nodes * max(1, served / 8) ** 0.5:
                break
        else:
            raise Decline("x is too far out for this route")
        curve = _Curve(shortest, longest, depth, rule, [])
        precision = 32 * (rule.bits // 32 + 1)
        with working_precision(precision):
            for point, weight, _ in rule.nodes(0, rule.count(float(shortest))):
                time = ball(longest if point.real > 0 else shortest)
                share = log_size(weight * (point * time).exp() * (ball(longest) + 1 / point))
                value = self._lst(point, max(8.0, depth + share + 5))
                curve.nodes.append((point, weight * value))
        return self._curves.add(curve)

    def value(self, measure: str, at: Fraction, bits: int, points: list[Fraction]) -> arb:
        curve = self._curve(at, bits, points)
        with working_precision(curve.rule.bits + 10):
            time, terms = ball(at), curve.nodes[: curve.rule.count(float(at))]
            floor = arb(-curve.depth).exp() / (time if measure == "pdf" else 1)
            total = widened(curve.rule.inverse(terms, time, measure == "pdf"), floor)
            return 1 - total if measure == "sf" else total
