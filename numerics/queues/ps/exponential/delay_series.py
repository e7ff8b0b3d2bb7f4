"""The M/M/1-PS distribution at any x, atoms included, from the series of pure delays.

Term n of the series is delayed by (n + 1)τ, so only ⌊x/τ⌋ terms reach x. What is left of each
is analytic at s = ∞, and so has an exact inverse. With s = 1/y + λμy − λ − μ, that is an
integral around a circle in y, and Cauchy's estimate on two other circles bounds the error of the
trapezoidal rule. Nodes and precision both grow like x, so the route declines far out. Time is in
units of the mean service time.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import sympy as sp
from flint import acb, arb, fmpq

from derivations.ps.exponential_delays import delay_form, majorant, y
from derivations.symbols import lam, mu, tau
from numerics.compiling.formula import Formula
from numerics.precision import LOG_2, ball, log_size, widened, working_precision
from numerics.routes import Decline

_MOST_WORK = 4e8  # nodes × bits^1.3; about a minute
_MOST_SHARED = 1e7  # nodes × bits, so that the circle kept stays small
_RADII = 4000


class _Sizes(NamedTuple):
    """Logarithms of upper bounds on one circle of y, and the largest real part of s on it."""

    s: float
    head: float
    lead: float
    ratio: float
    g: float
    over_s: float


class _Circle(NamedTuple):
    """The parts of the integrand that do not depend on x, at each node of a half circle."""

    total: int
    log_radius: float
    bits: float
    nodes: Iterable[tuple[acb, ...]]


@cache
def _expressions(variable: str) -> dict[str, tuple[sp.Expr, ...]]:
    form = delay_form(variable)
    # The ratio is a power of y times a power of a Möbius map with real coefficients, so on a
    # circle its modulus is largest on the real axis.
    ends = (form.ratio.rational, form.ratio.rational.xreplace({y: -y}))
    return {
        "terms": (form.s, form.g, form.head, form.lead.whole, form.ratio.whole),
        "bounds": (form.s, *map(majorant, (form.head, form.lead.rational, form.g)), *ends),
        "exponents": (form.lead.exponent, form.ratio.exponent),
        "shape": (form.centre, form.product),
        "analytic": (form.head, form.lead.whole, form.ratio.whole),
    }


class DelayExpansion:
    def __init__(self, variable: str, load: Fraction, size: Fraction) -> None:
        self.variable, self.size = variable, size
        self.values = {lam: load, mu: Fraction(1), tau: size}
        self._formulas: dict[str, Formula] = {}
        self._sizes: dict[int, _Sizes] = {}
        self._shared: dict[bool, _Circle] = {}

    def formula(self, name: str) -> Formula:
        if name not in self._formulas:
            self._formulas[name] = Formula(_expressions(self.variable)[name], [y], self.values)
        return self._formulas[name]

    def left_tail_depth(self, at: Fraction) -> float:
        """About −log P(X ≤ x) for x just past τ, where that is the first atom; else 0."""
        if self.variable == "other-delay" or at > 2 * self.size:
            return 0.0
        return -log_size(self.formula("analytic")(arb(0))[1])

    def _radius(self, index: int) -> float:
        """The logarithm of a radius below 1, where 1/s has its pole; finer steps near 1."""
        return -(index + 1) * min(index + 1, 6) / 16

    def _on_circle(self, index: int) -> _Sizes:
        if index not in self._sizes:
            with working_precision(64):
                radius = arb(self._radius(index)).exp()
                s_top, head, lead, g, *ends = self.formula("bounds")(radius)
                lead_exponent, ratio_exponent = self.formula("exponents")(radius)
                self._sizes[index] = _Sizes(
                    float(s_top.upper()),
                    log_size(head),
                    log_size(lead * lead_exponent.exp()),
                    max(log_size(end * ratio_exponent.exp()) for end in ends),
                    log_size(g),
                    log_size(1 / s_top),  # the image of the circle is an ellipse around s = 0
                )
        return self._sizes[index]

    def _heights(self, measure: str, at: Fraction, log_error: float) -> Callable[[int], float]:
        """By how much, in logarithms, the integrand on each circle can exceed the error."""
        count, time = at // self.size, float(at)
        # The bound on term n is log-linear in n, so the first and the last term suffice.
        lags = {n: float(at - (n + 1) * self.size) for n in ({0, count - 1} if count else ())}

        @cache
        def height(index: int) -> float:
            sizes = self._on_circle(index)
            terms = [sizes.lead + n * sizes.ratio + sizes.s * lag for n, lag in lags.items()]
            bound = max([sizes.head + sizes.s * time, *terms]) + math.log(count + 1)
            bound += sizes.g + (measure != "pdf") * sizes.over_s
            rounding = abs(sizes.lead) + count * abs(sizes.ratio) + sizes.s * time
            return max(bound + 1 + 1e-13 * rounding - log_error + math.log(4), 1.0)

        return height

    def _plan(self, height: Callable[[int], float]) -> tuple[int, float, int]:
        """The number of nodes, the log of their radius, and the index of the smaller circle.

        With K nodes, the error of the trapezoidal rule is at most M·(r/R)^K/(1 − (r/R)^K) from a
        larger circle R on which the integrand is below M, and the like from a smaller one.
        """

        def nodes(pair: tuple[int, int]) -> float:
            outer, inner = pair
            if not 0 <= outer < inner < _RADII:
                return math.inf
            return (height(outer) + height(inner)) / (self._radius(outer) - self._radius(inner))

        pair = (2, 6)
        for _ in range(2 * _RADII):
            near = [(pair[0] + i, pair[1] + j) for i in (-1, 0, 1) for j in (-1, 0, 1)]
            best = min(near, key=nodes)
            if not nodes(best) < nodes(pair) * 0.999:
                break
            pair = best
        if not nodes(pair) < _MOST_WORK:
            raise Decline("x is too far out for this route")
        total = 2 * math.ceil(nodes(pair) / 2 + 1)
        return total, self._radius(pair[0]) - height(pair[0]) / total, pair[1]

    def _suffices(self, circle: _Circle, height: Callable[[int], float], last: int) -> bool:
        """Whether `circle` meets the error bound of `_plan`, by the circles up to index `last`."""
        sides = set()
        for index in range(last + 1):
            gap = self._radius(index) - circle.log_radius
            if (gap > 0) not in sides and height(index) <= circle.total * abs(gap):
                sides.add(gap > 0)
        return len(sides) == 2

    def _nodes(self, density: bool, total: int, log_radius: float) -> Iterator[tuple[acb, ...]]:
        terms, radius, size = self.formula("terms"), arb(log_radius).exp(), ball(self.size)
        for node in range(total // 2 + 1):
            sine, cosine = arb.sin_cos_pi_fmpq(fmpq(2 * node, total))
            s, g, head, lead, ratio = terms(acb(radius * cosine, radius * sine))
            weight = (g if density else g / s) * (1 if node in (0, total // 2) else 2)
            delay = (-s * size).exp()
            ratio *= delay
            yield s, weight * head, weight * lead * delay / (1 - ratio), ratio

    def by_contour(self, measure: str, at: Fraction, log_error: float, shared: bool) -> arb:
        """Integrate the finite series around a circle in y, with a proved error bound.

        If `shared`, the circle is made with room to spare, for the next points of a curve.
        """
        count, density = at // self.size, measure == "pdf"
        height = self._heights(measure, at, log_error)
        total, log_radius, inner = self._plan(height)

        def bits_on(radius: float) -> float:
            nearest = min(range(inner + 4), key=lambda i: abs(self._radius(i) - radius))
            return 1.1 * height(nearest) / LOG_2 + 40 + 2 * count.bit_length()

        bits = bits_on(log_radius)
        if total * bits**1.3 > _MOST_WORK:
            raise Decline("x is too far out for this route")
        circle = self._shared.get(density)
        if not (
            circle
            and circle.total < 3 * total
            and bits_on(circle.log_radius) <= circle.bits < 3 * bits
            and self._suffices(circle, height, inner + 3)
        ):
            if shared and total * bits < _MOST_SHARED:
                total, bits = 2 * math.ceil(0.7 * total), 1.4 * bits
                with working_precision(bits):
                    nodes = list(self._nodes(density, total, log_radius))
                circle = self._shared[density] = _Circle(total, log_radius, bits, nodes)
            else:
                circle = _Circle(total, log_radius, bits, self._nodes(density, total, log_radius))
        with working_precision(circle.bits):
            time, integral = ball(at), acb(0)
            for s, head, lead, ratio in circle.nodes:
                value = head + lead * (1 - ratio**count) if count else head
                integral += value * (s * time).exp()
            result = widened(integral.real / circle.total, arb(log_error).exp())
            return 1 - result if measure == "sf" else result
