"""Inversion on and next to kinks: choose windows for them beforehand, then check the choice."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from flint import acb, arb, arb_mat

from numerics.inversion.bromwich import Integrand, Line, aliased_power, weighted_sum
from numerics.precision import LOG_2, ball, log_size, widened, working_precision
from numerics.roughness import Roughness, Term
from numerics.routes import Decline

_MOST_KINK_TERMS = 170
_MOST_WINDOWS = 110


def _allowance(depth: float) -> float:
    """The log of the factor by which blending the windows may magnify their other errors."""
    return depth / 5 + 3


def kinked_bits(depth: int, share: Fraction) -> int:
    return math.ceil((depth * (1 + float(share) / 2) + _allowance(depth) + 8) / LOG_2)


class Windows:
    """Sums faded out by erfc windows of one half-width, which end at each of `ends`.

    A window averages the function over a Gaussian neighbourhood of x, and so hides the kinks
    outside it. `blend` combines the sums so that the kinks inside it cancel.
    """

    def __init__(self, half_width: int, ends: Sequence[int], edge: float) -> None:
        self.half_width, self.ends = half_width, ends
        self.deviation = half_width / math.sqrt(2 * edge)  # so that it is exp(−edge) at its ends
        self.centre = ends[0] - half_width

    def damping(self, share: float) -> float:
        """The log of the factor on a kink that is share·span away from x."""
        return -((self.deviation * math.pi * share) ** 2) / 2

    def _matrix(self) -> arb_mat:
        half, width = self.half_width, arb(self.deviation * math.sqrt(2))
        fade = [((k - half) / width).erfc() / 2 for k in range(2 * half)]
        rows = [[1] * (end - 2 * half) + fade + [0] * (self.ends[-1] - end) for end in self.ends]
        return arb_mat(rows).transpose()

    def blend(
        self, line: Line, at: Fraction, terms: Sequence[Term], noise: float
    ) -> tuple[list[Any], float]:
        """The weight of each node, and the log of the error that they should leave.

        `terms` are those of the integrand, with sizes in the units of the function. The weights
        minimise the sum of their squared errors and of exp(2·noise) per window.
        """
        with working_precision(line.bits + 30):
            windows = self._matrix().mid()
            if len(self.ends) == 1:
                return windows.entries(), noise
            errors, ramps = self._errors(line, at, terms, windows)
        real, size = len(self.ends), errors.ncols()
        with working_precision(2 * line.bits + 60):
            normal = errors.transpose() * errors
            for k in range(size):
                normal[k, k] += arb(2 * noise).exp()
            ones = arb_mat(size, 1, [int(k < real) for k in range(size)])
            shares = normal.mid().solve(ones, algorithm="approx").mid().entries()
            total = sum(shares[:real])
            weights = (windows * arb_mat(real, 1, shares[:real]) / total).entries()
            if ramps is not None:
                turned = (ramps * arb_mat(size - real, 1, shares[real:]) / total).entries()
                weights = [acb(one, -other) for one, other in zip(weights, turned, strict=True)]
            return weights, -log_size(total) / 2

    def _errors(
        self, line: Line, at: Fraction, terms: Sequence[Term], windows: arb_mat
    ) -> tuple[arb_mat, arb_mat | None]:
        """Each window's error on each term, in units of time in which the span is 1.

        On a jump every window gives the middle of it, so they cannot tell its height. The sums'
        imaginary parts can: then their differences, and the weights of those, follow.
        """
        count, frequency = self.ends[-1], arb.pi() * self.centre
        nodes = [acb(arb(line.depth) / 2, arb.pi() * k) for k in range(count)]
        ratios = [frequency / node for node in nodes]
        rows, truths = [], []
        last: tuple[Fraction, int] | None = None
        row: list[acb] = []
        for term in terms:
            delay = (at - term.position) / line.span
            if last == (term.position, term.order - 1):
                row = [value * ratio for value, ratio in zip(row, ratios, strict=True)]
            else:
                row = [(n * ball(delay)).exp() * r**term.order for n, r in zip(nodes, ratios)]  # noqa: B905
                row[0] /= 2
            last = term.position, term.order
            rows.append(row)
            truths.append(frequency**term.order * aliased_power(delay, term.order, line.depth))
        sums = (arb_mat([[value.real for value in row] for row in rows]).mid() * windows).tolist()
        errors = [[value - truth for value in row] for row, truth in zip(sums, truths, strict=True)]
        ramps = None
        if any(term.order == 1 for term in terms):
            ramps = arb_mat([[value - row[0] for value in row[1:]] for row in windows.tolist()])
            turned = arb_mat([[value.imag for value in row] for row in rows]).mid() * ramps
            errors = [row + more for row, more in zip(errors, turned.tolist(), strict=True)]
        sizes = (arb(term.log_size).exp() / frequency for term in terms)
        scaled = [[value * size for value in row] for row, size in zip(errors, sizes, strict=True)]
        return arb_mat(scaled).mid(), ramps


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
