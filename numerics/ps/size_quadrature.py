"""Integrals over the job's size, of many integrands at once, on adaptive Gauss panels."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

from flint import acb, acb_mat, arb, ctx

from numerics.precision import LOG_2, ball, log_size, widened, working_precision
from numerics.quadrature import gauss_legendre
from numerics.routes import Decline

_MOST_PANELS = 600


class Panel(NamedTuple):
    """Nodes between two neighbouring cuts, and the bits that values on them need."""

    start: Fraction
    sizes: tuple[arb, ...]
    bits: int


Rows = Callable[[Panel], Sequence[Sequence[Any]]]


class _Piece(NamedTuple):
    """The sizes origin + scale·y, or origin + scale·exp(y), for y from `low` to `high`."""

    start: Fraction
    origin: Fraction
    scale: Fraction
    low: float
    high: float
    logarithmic: bool
    share: float = 0.0  # the logarithm of its expected share of the whole


@lru_cache(maxsize=64)
def _rule(order: int, bits: int) -> acb_mat:
    """Columns that give the integral and the last two Legendre coefficients."""
    with working_precision(bits):
        return acb_mat(
            [
                [weight, *(weight * order * (2 * node - 1).legendre_p(order - k) for k in (1, 2))]
                for node, weight in gauss_legendre(order, bits)
            ]
        )


def integrate(
    rows: Rows,
    cuts: Sequence[Fraction | float],
    scale: Fraction,
    bits: int,
    *,
    rough: bool = False,
    narrow: bool = False,
    floor: float = -math.inf,
    most_values: float = 3e6,
    kept: list[tuple[Panel, list[arb]]] | None = None,
) -> list[acb]:
    """∫ of each row from the first cut to the last, which may be infinite.

    The integrands are analytic between cuts. If `rough`, they may be singular at the two ends.
    The error is 2^−bits of the largest integral, or exp(floor) if that is more. Most of the mass
    should lie within a few times `scale` of the first cut. If `narrow`, they vary on the scale of the size itself, so
    that short spans need few nodes. `kept` collects the rule's nodes and weights.
    """
    totals: list[acb] = []
    level, spent = floor + bits * LOG_2, 0

    def add(piece: _Piece) -> float:
        """Add a piece to the totals, and return the logarithm of its size."""
        nonlocal level, spent, totals
        waiting, largest = [piece], -math.inf
        while waiting:
            piece = waiting.pop()
            needed = max(8, min(bits, int(bits + piece.share / LOG_2) + 8))
            values, errors, size, rule = _panel(rows, piece, needed, narrow)
            spent += len(values) * len(rule[1]) + most_values / _MOST_PANELS
            if spent > 2 * most_values:
                raise Decline("the integral over the size would take too long")
            level = max(level, size) if size < math.inf else level
            error = max(errors)
            # The Gauss rule's error is about the square of the last coefficients' share.
            gain = 0.3 * min(0.0, error - size) if -math.inf < size < math.inf else 0.0
            if error + gain < level - bits * LOG_2 - 1 or size == math.inf:
                values = [
                    widened(v, arb(max(e + gain, -1e15)).exp())
                    for v, e in zip(values, errors, strict=True)
                ]
                totals = [a + b for a, b in zip(totals, values, strict=True)] if totals else values
                largest = max(largest, size)
                if kept is not None:
                    kept.append(rule)
            else:
                middle, share = (piece.low + piece.high) / 2, min(0.0, size - level)
                waiting += [
                    piece._replace(low=middle, share=share),
                    piece._replace(high=middle, share=share),
                ]
        return largest

    def fade_out(piece: _Piece, direction: int) -> None:
        """Ever wider pieces toward an end, until they no longer count."""
        nonlocal totals
        position, width, before = piece.low, 1.0, -math.inf
        while abs(position) < 5000:
            ends = sorted((position, position + direction * width))
            share = 0.0 if before == -math.inf else min(0.0, before - level)
            size = add(piece._replace(low=ends[0], high=ends[1], share=share))
            if size == math.inf:
                return
            if size < min(before - 1, level - bits * LOG_2 - 2) or size == -math.inf:
                totals = [widened(total, arb(max(size, -1e15)).exp()) for total in totals]
                return
            position += direction * width
            steep = size < before - 8 and direction > 0  # a light tail needs no wider pieces
            width, before = (min(width, 0.5) if steep else min(1.6 * width, 12.0)), size
        raise Decline("the integral over the size converges too slowly")

    first, last = Fraction(cuts[0]), cuts[-1]
    inner = [Fraction(cut) for cut in cuts[1:-1]]
    if not inner and (rough or last == math.inf):
        inner = [first + min(scale, (last - first) / 2)]
    ends = [first, *inner, *([] if last == math.inf else [Fraction(last)])]
    spans = list(pairwise(ends))
    fading = []
    if last == math.inf:
        fading.append((_Piece(ends[-1], first, ends[-1] - first, 0.0, 0.0, True), 1))
    if rough:
        low, high = spans.pop(0)
        fading.insert(0, (_Piece(low, low, high - low, 0.0, 0.0, True), -1))
        if last != math.inf and spans:
            low, high = spans.pop()
            fading.append((_Piece(low, high, low - high, 0.0, 0.0, True), -1))
    for low, high in spans:
        add(_Piece(low, low, high - low, 0.0, 1.0, False))
    for piece, direction in fading:
        fade_out(piece, direction)
    return totals


def _panel(
    rows: Rows, piece: _Piece, bits: int, narrow: bool
) -> tuple[list[acb], list[float], float, tuple[Panel, list[arb]]]:
    """The integrals, the logarithms of their errors and of the largest, and the rule."""
    order = 4 * (bits // 10 + 2)
    if narrow:
        ratio = 3 * float(piece.origin / piece.scale) / (piece.high - piece.low)
        order = min(order, 3 + int(0.7 * bits * LOG_2 / math.log(2 + ratio)))
    spare = int(-piece.low / LOG_2) if piece.logarithmic and piece.origin and piece.low < 0 else 0
    precision = 32 * ((bits + spare) // 32 + 3)
    with working_precision(max(precision, ctx.prec)):
        width, origin, scale = arb(piece.high) - piece.low, ball(piece.origin), ball(piece.scale)
        places = [piece.low + width * node for node, _ in gauss_legendre(order, precision)]
        offsets = [scale * (y.exp() if piece.logarithmic else y) for y in places]
        slopes = [abs(width * (offset if piece.logarithmic else scale)) for offset in offsets]
        panel = Panel(piece.start, tuple(origin + offset for offset in offsets), bits + 8)
        values = acb_mat(rows(panel))
        rule = _rule(order, precision).tolist()
        columns = [[w * slope for w in row] for row, slope in zip(rule, slopes, strict=True)]
        sums = (values * acb_mat(columns)).tolist()
        errors = [max(_certain_size(row[1]), _certain_size(row[2])) for row in sums]
        size = max(max(log_size(row[0]), error) for row, error in zip(sums, errors, strict=True))
        return [row[0] for row in sums], errors, size, (panel, [row[0].real for row in columns])


def _certain_size(value: acb) -> float:
    """Noise that the ball already shows is no reason to refine."""
    return log_size(value.abs_lower()) if value.is_finite() else -math.inf
