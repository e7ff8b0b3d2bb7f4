"""Inversion on and next to kinks: choose windows for them beforehand, then check the choice."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from flint import arb

from numerics.inversion.bromwich import Integrand, Line, Windows, weighted_sum
from numerics.precision import LOG_2, log_size, widened, working_precision
from numerics.roughness import Roughness, Term
from numerics.routes import Decline

_MOST_KINK_TERMS = 170
_MOST_WINDOWS = 110


def _allowance(depth: float) -> float:
    """The log of the factor by which blending the windows may magnify their other errors."""
    return depth / 5 + 3


def kinked_bits(depth: int, share: Fraction) -> int:
    return math.ceil((depth * (1 + float(share) / 2) + _allowance(depth) + 8) / LOG_2)


@dataclass
class KinkedSum:
    """The inverse at `at`, to exp(−depth), where time 0 of the line is `start` in `roughness`.

    `integrated` says that the integrand is the LST over s; otherwise it is the LST itself.
    """

    line: Line
    roughness: Roughness
    at: Fraction
    start: Fraction
    depth: float
    integrated: bool

    def __call__(
        self, integrand: Integrand, most_terms: int, costly: bool, tolerance: float
    ) -> arb:
        """Two sums must agree to exp(tolerance), in the integrand's own units."""
        previous = best = None
        count = 2 * self._narrowest
        while count <= most_terms:
            weights = self._weights(count, _MOST_KINK_TERMS if costly else 30 + count // 25)
            if weights is not None:
                value = weighted_sum(self.line, integrand, self.at, weights)
                if not value.is_finite():
                    return value
                if previous is not None:
                    with working_precision(self.line.bits):
                        change = abs(value.mid() - previous.mid())
                        best = widened(value, 8 * change)
                    if log_size(change) < tolerance or value.overlaps(previous):
                        return best
                previous = value
            count += 4 + count // 7
        if best is None:
            raise Decline("the kinks near x need too many terms")
        return best

    @property
    def _edge(self) -> float:
        return self.depth + self.line.lift(self.at / self.line.span) + _allowance(self.depth)

    @property
    def _narrowest(self) -> int:
        """The half-width that hides everything near time 0."""
        return math.ceil(2 * self._edge * float(self.line.span / self.at) / math.pi)

    def _weights(self, count: int, most_kink_terms: int) -> list[arb] | None:
        """Weights for `count` nodes that should reach the depth, if there are any."""
        for half in {max(count // part, self._narrowest) for part in (2, 3, 5, 9)}:
            windows = Windows(half, [count], self._edge)
            if next(self._kink_terms(windows, -self.depth), None) is None:
                return windows.blend(self.line, self.at, [], -self.depth)[0]

        half, noise = round(count / 3.3), -self.depth - _allowance(self.depth)
        if half < self._narrowest:
            return None
        sizes: dict[tuple[Fraction, int], float] = {}
        for term in self._kink_terms(Windows(half, [2 * half], self._edge), noise):
            key = term.position, term.order
            sizes[key] = max(term.log_size, sizes.get(key, -math.inf))
            if term.log_size == math.inf or len(sizes) > min(most_kink_terms, _MOST_KINK_TERMS):
                return None
        many = min(len(sizes) + 6, _MOST_WINDOWS, count - 2 * half)
        spread = (k / many for k in range(many + 1))
        ends = sorted({2 * half + round((count - 2 * half) * part) for part in spread})
        terms = [Term(*key, size) for key, size in sorted(sizes.items())]
        weights, error = Windows(half, ends, self._edge).blend(self.line, self.at, terms, noise)
        return weights if error < -self.depth else None

    def _kink_terms(self, windows: Windows, least: float) -> Iterator[Term]:
        """The integrand's terms whose error in the shortest window exceeds exp(least)."""
        span, turns = self.line.span, math.pi * windows.centre
        frequency = turns * float(self.roughness.unit / span)
        scale = 0.0 if self.integrated else math.log(turns)
        reach = Fraction(min(1.0, math.sqrt(2 * self._edge) / (math.pi * windows.deviation)))
        low, high = max(self.at - reach * span, Fraction(0)), self.at + reach * span
        floor = least - scale - self.line.depth**2 / (8 * (math.pi * windows.deviation) ** 2)
        for series in self.roughness.terms(low + self.start, high + self.start, frequency, floor):
            position = series[0].position - self.start
            delay = float((self.at - position) / span)
            seen = scale + self.line.depth * delay / 2 + windows.damping(delay)
            kept = [k for k, term in enumerate(series) if term.log_size + seen > least]
            if series[-1].log_size == math.inf and len(series) > 1:  # only its start may matter
                smallest = min(range(len(series)), key=lambda k: series[k].log_size)
                if series[smallest].log_size + seen < least:
                    kept = [k for k in kept if k < smallest]
            for term in series[: kept[-1] + 1] if kept else ():
                if term.order + self.integrated > 0 or term.log_size == math.inf:
                    yield Term(position, term.order + self.integrated, term.log_size + scale)
