"""The M/M/1-PS distribution at any x, atoms included, from the series of pure delays.

Term n of the series is delayed by (n + 1)τ, so only ⌊x/τ⌋ terms reach x. What is left of each
is analytic at s = ∞, and so has an exact inverse. Time is in units of the mean service time.
"""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import sympy as sp
from flint import acb, arb, arb_series, fmpq

from derivations.ps.exponential_delays import delay_form, majorant, y
from derivations.symbols import lam, mu, tau
from numerics.compiler import Formula
from numerics.precision import LOG_2, ball, log_size, widened, working_precision
from numerics.routes import Decline

_MOST_WORK = 4e8  # nodes × bits^1.3; about a minute
_RADII = 4000


class _Sizes(NamedTuple):
    """Logarithms of upper bounds on one circle of y, and the largest real part of s on it."""

    s: float
    head: float
    lead: float
    ratio: float
    g: float
    over_s: float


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

    def _log_bound(self, index: int, measure: str, at: Fraction, count: int) -> float:
        """A bound on the logarithm of the integrand over one circle."""
        sizes = self._on_circle(index)
        terms = [sizes.head + sizes.s * float(at)]
        for n in {0, count - 1} if count else ():  # the bound on term n is log-linear in n
            terms.append(sizes.lead + n * sizes.ratio + sizes.s * float(at - (n + 1) * self.size))
        bound = max(terms) + math.log(count + 1) + sizes.g + (measure != "pdf") * sizes.over_s
        rounding = abs(sizes.lead) + count * abs(sizes.ratio) + sizes.s * float(at)
        return bound + 1 + 1e-13 * rounding

    def _plan(
        self, measure: str, at: Fraction, count: int, log_error: float
    ) -> tuple[int, float, float]:
        """The number of nodes, the log of their radius, and the log of the integrand's size.

        With K nodes, the error of the trapezoidal rule is at most M·(r/R)^K/(1 − (r/R)^K) from a
        larger circle R on which the integrand is below M, and the like from a smaller one.
        """

        @cache
        def height(index: int) -> float:
            return max(self._log_bound(index, measure, at, count) - log_error + math.log(4), 1.0)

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
        radius = self._radius(pair[0]) - height(pair[0]) / total
        middle = min(range(pair[0], pair[1] + 1), key=lambda i: abs(self._radius(i) - radius))
        return total, radius, height(middle)

    def by_contour(self, measure: str, at: Fraction, log_error: float) -> arb:
        """Integrate the finite series around a circle in y, with a proved error bound."""
        count = at // self.size
        total, log_radius, height = self._plan(measure, at, count, log_error)
        bits = 1.1 * height / LOG_2 + 40 + 2 * count.bit_length()
        if total * bits**1.3 > _MOST_WORK:
            raise Decline("x is too far out for this route")
        with working_precision(bits):
            terms, radius = self.formula("terms"), arb(log_radius).exp()
            size, time, integral = ball(self.size), ball(at), arb(0)
            for node in range(total // 2 + 1):
                sine, cosine = arb.sin_cos_pi_fmpq(fmpq(2 * node, total))
                s, g, value, lead, ratio = terms(acb(radius * cosine, radius * sine))
                if count:
                    delay = (-s * size).exp()
                    ratio *= delay
                    value += lead * delay * (1 - ratio**count) / (1 - ratio)
                value *= (s * time).exp() * g
                real = (value if measure == "pdf" else value / s).real
                integral += real if node in (0, total // 2) else 2 * real
            integral = widened(integral / total, arb(log_error).exp())
            return 1 - integral if measure == "sf" else integral

    def by_series(self, measure: str, at: Fraction, log_error: float) -> arb:
        """Expand each term in powers of z = 1/(s + λ + μ), and invert the powers one by one."""
        count = at // self.size
        centre, product = self.formula("shape")(arb(0))
        growth = 4 * float(centre * ball(at))
        length = 16
        while length * math.log(length / (math.e * growth + 1e-300)) < 10 - log_error:
            length += length // 8
        bits = (growth - log_error) / LOG_2 + 60
        if (count + 10) * length * bits**1.3 > 20 * _MOST_WORK:
            raise Decline("x is too far out for this route")
        with working_precision(bits, series_terms=length + 2):
            centre, product = self.formula("shape")(arb(0))
            z = arb_series([0, 1])
            head, lead, ratio = self.formula("analytic")(
                2 * z / (1 + (1 - 4 * product * z * z).sqrt())
            )
            factor = arb_series([1]) if measure == "pdf" else z / (1 - centre * z)
            total, term = _inverted(head * factor, at, centre), lead * factor
            for n in range(count):
                total += _inverted(term, at - (n + 1) * self.size, centre)
                term *= ratio
            total = widened(total, arb(log_error).exp())
            return 1 - total if measure == "sf" else total


def _inverted(series: arb_series, at: Fraction, centre: arb) -> arb:
    """The inverse of Σ cₖz^k for k ≥ 1; the last terms stand in for the truncation error."""
    time = ball(at)
    power, terms = (-centre * time).exp(), []
    for k in range(1, series.prec):
        terms.append(series[k] * power)
        power *= time / k
    return widened(sum(terms, arb(0)), sum((abs(term) for term in terms[-4:]), arb(0)))
