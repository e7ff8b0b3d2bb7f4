"""The unconditional distribution for service uniform on (0, b), kinks included.

Below b, the conditional LST is that of a rational law. Its integral to b is the integral to
infinity less that from b on, both along the ray on which root·τ grows by real amounts. The first
has no delay. The second is a series of delays b, 2b, ..., and only those below x count. Outside
an ellipse around the roots' branch points, one contour inverts both.

It reaches the x at which `bromwich` declines because the kinks have not faded. It declines itself
if a zero of 1/v may cross the ray, or if x exceeds 300b.
"""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cache

from flint import acb, arb

from numerics.inversion.contours import BentContour
from numerics.precision import LOG_2, ball, log_size, widened, working_precision
from numerics.quadrature import decaying_integral
from numerics.queues.ps.effort import Plans
from numerics.queues.ps.given_size.transform import Sides
from numerics.queues.ps.kernels.root_sum import RootKernel
from numerics.queues.ps.traffic import Traffic
from numerics.routes import Decline

_MOST_WORK = 1.2e5  # nodes × depth, at 200 bits
_ELLIPSE = 2.5  # the principal root is at least so many times as large as where the roots meet


class _Ray:
    """At one s, 1/v = lead·exp(root·τ) + rest(τ)."""

    def __init__(self, kernel: RootKernel, sides: Sides, at: acb) -> None:
        (self._root, (lead,)), (self._other, (small,)), (_, (line,)) = kernel.by_distance(at)
        top, level, slope, weight = sides.in_w2(at)
        self._lead, self._at, over = weight * lead / top, at, 1 / (weight * lead)
        self._small = small / lead
        self._level, self._slope = (
            (level + weight * line[0]) * over,
            (slope + weight * line[1]) * over,
        )

    def _rest(self, size: acb) -> acb:
        """As a multiple of `lead`."""
        return self._level + self._slope * size + self._small * (self._other * size).exp()

    def undelayed(self, log_error: float) -> acb:
        """∫ v dτ from 0 to infinity."""
        over, turn = 1 / self._root, self._lead * self._root / self._at

        def integrand(distance: arb) -> acb:
            fall = (-distance).exp()
            bottom = 1 + self._rest(over * distance) * fall
            if not (bottom * turn).real.mid() > 0:
                raise Decline("a pole may cross the path of the size")
            return fall / bottom

        factor, unit = over / self._lead, min(1.0, 4 / float(abs(self._lead)))
        return factor * decaying_integral(integrand, unit, log_error - log_size(factor))

    def delayed(self, end: arb, count: int, log_error: float) -> acb:
        """The first `count` terms of ∫ v dτ from `end` to infinity."""
        over, delay = 1 / self._root, (-self._root * end).exp()

        def integrand(distance: arb) -> acb:
            fall = (-distance).exp()
            ratio = -self._rest(end + over * distance) * fall * delay
            return fall * (1 - ratio**count) / (1 - ratio)

        factor = over * delay / self._lead
        return factor * decaying_integral(integrand, 1 / count, log_error - log_size(factor))


class _Plan:
    """One contour, for x from `shortest` to `longest`, and the integrals at its nodes."""

    def __init__(
        self, traffic: Traffic, shortest: Fraction, longest: Fraction, depth: float
    ) -> None:
        self.shortest, self.longest, self.depth = shortest, longest, depth
        (self._end,), rate, time = traffic.kinks, float(traffic.rate), float(longest)
        self._meeting = math.sqrt(rate / float(self._end))
        edge = self._meeting * (_ELLIPSE + 1 / _ELLIPSE) - rate
        height, deep = self._meeting * (_ELLIPSE - 1 / _ELLIPSE), depth + edge * time
        self.rule = BentContour(edge, height, 0.17 * deep / time, time, deep)
        parts = traffic.below(self._end)
        assert parts
        self._kernel, self._sides = RootKernel(parts, self._end, [2]), Sides(traffic, "sojourn")
        self._node = cache(self._new_node)
        self.term = cache(self._term)

    def _new_node(self, index: int) -> tuple[acb, acb, _Ray, int]:
        with working_precision(self.rule.bits):
            (node,) = self.rule.nodes(index, index + 1)
        # The small root's term cancels against the residue at 0.
        spare = 4 * math.log2(2 + float(abs(node.point)) / self._meeting)
        with working_precision(bits := self.rule.bits + 30 + int(spare)):
            (node,) = self.rule.nodes(index, index + 1)
            return node.point, node.fine, _Ray(self._kernel, self._sides, node.point), bits

    def _term(self, index: int, count: int) -> tuple[acb, acb]:
        """A node's point, and its weight times the LST with `count` delays."""
        point, weight, ray, bits = self._node(index)
        with working_precision(bits):
            times = max(self.shortest, count * self._end), self.longest
            wave = (point * ball(times[point.real > 0])).exp()
            log_error = -self.depth - 6 - log_size(weight * wave * (ball(self.longest) + 1 / point))
            value = ray.undelayed(log_error)
            if count:
                value -= ray.delayed(ball(self._end), count, log_error)
            return point, weight * value / ball(self._end)


class UniformFromZero:
    """`rate` is the decay rate."""

    def __init__(self, traffic: Traffic, rate: float) -> None:
        self._traffic, self._rate, self._end = traffic, rate, traffic.kinks[0]
        self._plans: Plans[_Plan] = Plans(4)

    def _depth(self, measure: str, at: Fraction, bits: int) -> float:
        """With a guess at the logarithm of the value."""
        scaled, idle = float(at / self._end), float(1 - self._traffic.load())
        if measure == "cdf":
            return bits * LOG_2 + 3 - math.log(min(1.0, scaled * idle))
        early = -math.log(min(1.0, scaled * idle)) if measure == "pdf" else 0.0
        load = math.log(self._traffic.load()) if scaled > 1 else 0.0
        return bits * LOG_2 + 3 + self._rate * float(at) + 2 * math.log(1 + scaled) + early - load

    def _plan(self, measure: str, at: Fraction, bits: int, points: list[Fraction]) -> _Plan:
        depth = self._depth(measure, at, bits)
        if plan := self._plans.first(lambda p: p.shortest <= at <= p.longest and p.depth >= depth):
            return plan
        # A search comes back near a lone point.
        longest = max((x for x in points if at <= x <= 2 * at), default=at * Fraction(21, 20))
        shortest = at if points else at * Fraction(9, 10)
        depth = max(depth, self._depth(measure, longest, bits)) + 1
        return self._plans.add(_Plan(self._traffic, shortest, longest, depth))

    def value(self, measure: str, at: Fraction, bits: int, points: list[Fraction]) -> arb:
        density, count = measure == "pdf", math.ceil(at / self._end) - 1
        if density and at == self._end:
            raise Decline("the density jumps at x")
        if count > 300:
            raise Decline("x spans too many kinks for this route")
        plan = self._plan(measure, at, bits, points)
        rule = plan.rule
        nodes = rule.count(float(at - count * self._end))
        if nodes * rule.depth * max(1.0, rule.bits / 200) > _MOST_WORK:
            raise Decline("x is too far out for this route")
        terms = [plan.term(index, count) for index in range(nodes)]
        with working_precision(rule.bits + 30 + max(0, log_size(terms[-1][0] * ball(at)) / LOG_2)):
            time = ball(at)
            floor = arb(-plan.depth).exp() / (time if density else 1)
            total = widened(rule.inverse(terms, time, density), floor)
            return 1 - total if measure == "sf" else total
