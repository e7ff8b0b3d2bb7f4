"""Integrals over the job's size, of many integrands at once, on adaptive Gauss panels."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from flint import acb, acb_mat, arb, ctx

from numerics.precision import LOG_2, ball, log_size, widened, working_precision
from numerics.quadrature import gauss_legendre
from numerics.routes import Decline

_MOST_PANELS = 1200
_MOST_TURNS = 320  # radians on one panel
_NOTHING = -1e15  # the logarithm of 0


class Panel(NamedTuple):
    """Nodes between two neighbouring cuts, and the bits that values on them need."""

    start: Fraction
    sizes: tuple[arb, ...]
    bits: int


class _Piece(NamedTuple):
    """The sizes origin + scale·y, or origin + scale·exp(y), for y from `low` to `high`."""

    start: Fraction
    origin: Fraction
    scale: Fraction
    low: float
    high: float
    logarithmic: bool
    share: float = 0.0  # the logarithm of its expected share of the whole

    def offsets(self) -> tuple[float, float]:
        """Of the two ends from the origin."""
        low, high = (math.exp(y) if self.logarithmic else y for y in (self.low, self.high))
        return float(self.scale) * low, float(self.scale) * high


class _Sums(NamedTuple):
    """One panel's integrals. Errors, the size and the integrand at both ends are logarithms."""

    values: list[acb]
    errors: list[float]
    size: float
    ends: tuple[float, float]
    rule: tuple[Panel, list[arb]]


@lru_cache(maxsize=128)
def _rule(order: int, bits: int) -> list[list[arb]]:
    """Weights for the integral and for the last two Legendre coefficients."""
    with working_precision(bits):
        return [
            [weight, *(weight * order * (2 * node - 1).legendre_p(order - k) for k in (1, 2))]
            for node, weight in gauss_legendre(order, bits)
        ]


@dataclass
class SizeIntegral:
    """∫ of each of the rows that `rows` gives at a panel's nodes.

    The error is 2^−bits of the largest integral, or exp(floor) if that is more.
    """

    rows: Callable[[Panel], Sequence[Sequence[arb | acb]]]
    bits: int
    floor: float = -math.inf
    frequency: float = 0.0  # at which the integrands oscillate
    steady: Callable[[float], float] | None = None  # by size, the frequency that must be resolved
    narrow: bool = False  # they vary on the scale of the size itself, so short spans are cheap
    most_values: float = 3e6
    rules: list[tuple[Panel, list[arb]]] = field(default_factory=list)  # nodes and weights used

    def __post_init__(self) -> None:
        self._totals: list[acb] = []
        self._level, self._spent = max(self.floor + self.bits * LOG_2, _NOTHING), 0.0

    @property
    def _tolerance(self) -> float:
        return self._level - self.bits * LOG_2 - 1

    def over(
        self, cuts: Sequence[Fraction | float], scale: Fraction, rough: bool = False
    ) -> list[acb]:
        """From the first cut to the last, which may be infinite; analytic between cuts.

        If `rough`, the integrands may be singular at the two ends. Without inner cuts, most of
        the mass should lie within a few times `scale` of the first.
        """
        first, last = Fraction(cuts[0]), cuts[-1]
        inner = [Fraction(cut) for cut in cuts[1:-1]]
        if not inner and (rough or last == math.inf):
            inner = [first + Fraction(min(scale, (last - first) / 2))]
        ends = [first, *inner, *([] if last == math.inf else [Fraction(last)])]
        spans, fading = list(pairwise(ends)), []
        if rough:
            low, high = spans.pop(0)
            fading.append((_Piece(low, low, high - low, 0.0, 0.0, True), -1))
        if last == math.inf:
            fading.append((_Piece(ends[-1], first, ends[-1] - first, 0.0, 0.0, True), 1))
        elif rough:
            low, high = spans.pop()
            fading.append((_Piece(low, high, low - high, 0.0, 0.0, True), -1))
        share = 0.0
        for low, high in spans:
            inside, outside = self._add(_Piece(low, low, high - low, 0.0, 1.0, False, share))
            share = min(0.0, outside + 2 - self._level) if outside < inside else 0.0
        for piece, direction in fading:
            self._fade_out(piece, direction)
        return self._totals

    def _add(self, piece: _Piece) -> tuple[float, float]:
        """Add a piece to the totals, and return the integrand's size at its two ends."""
        waiting = [piece]
        ends: dict[tuple[float, int], float] = {}
        while waiting:
            part = waiting.pop()
            sums = self._sums(part)
            self._spent += len(sums.values) * len(sums.rule[1]) + self.most_values / _MOST_PANELS
            if self._spent > 2 * self.most_values:
                raise Decline("the integral over the size would take too long")
            finite = sums.size < math.inf
            self._level = max(self._level, sums.size) if finite else self._level
            # The Gauss rule's error is about the square of the last coefficients' share.
            gain = 0.3 * min(0.0, max(sums.errors) - sums.size) if finite else 0.0
            if finite and sums.size - self._level > part.share + 4:  # it needs more bits
                waiting.append(part._replace(share=sums.size - self._level))
            elif max(sums.errors) + gain < self._tolerance or not finite:
                self._include(sums.values, [error + gain for error in sums.errors])
                self.rules.append(sums.rule)
                ends |= {(part.low, 0): sums.ends[0], (part.high, 1): sums.ends[1]}
            else:
                middle, share = (part.low + part.high) / 2, min(0.0, sums.size - self._level)
                waiting += [part._replace(share=share, **{end: middle}) for end in ("low", "high")]  # type: ignore[arg-type]
        return ends[piece.low, 0], ends[piece.high, 1]

    def _include(self, values: Sequence[acb], errors: Sequence[float]) -> None:
        terms = [widened(value, arb(e).exp()) for value, e in zip(values, errors, strict=True)]
        before = self._totals or [0] * len(terms)
        self._totals = [a + b for a, b in zip(before, terms, strict=True)]

    def _fade_out(self, piece: _Piece, direction: int) -> None:
        """Ever wider pieces toward an end, until what is left no longer counts."""
        position, width, share = 0.0, 0.75, 0.0
        while abs(position) < 600:
            low, high = sorted((position, position + direction * width))
            inside, outside = self._add(piece._replace(low=low, high=high, share=share))[
                ::direction
            ]
            if outside == math.inf:
                return
            slope = (inside - outside) / width
            rest = outside + 1 - math.log(min(slope, 1)) if slope > 0 else math.inf
            if rest < self._tolerance or outside == _NOTHING:
                count = len(self._totals)
                self._include([acb(0)] * count, [min(rest, self._tolerance)] * count)
                return
            position += direction * width
            share = min(0.0, outside + 2 - self._level) if slope > 0 else 0.0
            light = direction > 0 and slope > 4  # and then it falls ever faster
            width = min(width, 0.5) if light else min(1.5 * width, 12.0)
        raise Decline("the integral over the size converges too slowly")

    def _turns(self, piece: _Piece) -> float:
        low, high = piece.offsets()
        return self.steady(float(piece.origin) + low) * abs(high - low) if self.steady else 0.0

    def _order(self, piece: _Piece, bits: int) -> int:
        order = 4 * (bits // 10 + 2)
        if self.narrow:
            ratio = 3 * float(piece.origin / piece.scale) / (piece.high - piece.low)
            return min(order, 3 + int(0.7 * bits * LOG_2 / math.log(2 + ratio)))
        if self.steady:
            return order + 4 * int(min(_MOST_TURNS, self._turns(piece)) / 8)
        low, high = piece.offsets()
        waves = self.frequency * bits / self.bits * abs(high - low)
        return order + 4 * int(min(order, waves) / 4)

    def _sums(self, piece: _Piece) -> _Sums:
        bits = max(8, min(self.bits, int(self.bits + piece.share / LOG_2) + 8))
        order = self._order(piece, bits)
        spare = max(0, int(-piece.low / LOG_2)) if piece.logarithmic and piece.origin else 0
        precision = 32 * ((bits + spare) // 32 + 3)
        with working_precision(max(precision, ctx.prec)):
            width, origin, scale = (
                arb(piece.high) - piece.low,
                ball(piece.origin),
                ball(piece.scale),
            )
            places = [piece.low + width * node for node, _ in gauss_legendre(order, precision)]
            offsets = [scale * (y.exp() if piece.logarithmic else y) for y in places]
            slopes = [abs(offset if piece.logarithmic else scale) for offset in offsets]
            panel = Panel(piece.start, tuple(origin + offset for offset in offsets), bits + 8)
            rows = self.rows(panel)
            weights = zip(_rule(order, precision), slopes, strict=True)
            columns = [[w * slope * width for w in row] for row, slope in weights]
            sums = (acb_mat(rows) * acb_mat(columns)).tolist()
            errors = [max(_NOTHING, *map(_certain_size, row[1:])) for row in sums]
            size = max(*errors, *(log_size(row[0]) for row in sums))
            first, last = (
                max(_NOTHING, *(log_size(row[k] * slopes[k]) for row in rows for k in some))
                for some in ((0, 1, 2), (-1, -2, -3))
            )
            rule = panel, [row[0] for row in columns]
            return _Sums([row[0] for row in sums], errors, size, (first, last), rule)


def resolving_cuts(cuts: Sequence[Fraction], frequency: Callable[[float], float]) -> list[Fraction]:
    """More cuts, so that one panel resolves what lies between two. The frequency must fall."""
    found = [cuts[0]]
    for end in cuts[1:]:
        while (left := end - found[-1]) > 0:
            parts = math.ceil(frequency(float(found[-1])) * left / _MOST_TURNS)
            found.append(found[-1] + left / max(1, parts))
    return found


def _certain_size(value: acb) -> float:
    """Noise that the ball already shows is no reason to refine."""
    return log_size(value.abs_lower()) if value.is_finite() else -math.inf
