"""Integrals of formulas that nobody has studied: they may diverge, or have kinks anywhere."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable
from functools import lru_cache, partial
from itertools import pairwise

from flint import acb_mat, arb, ctx, fmpq

from numerics.precision import widened, working_precision
from verify.deciding import values
from verify.deciding.calculus import Function, first_root, spread
from verify.deciding.evaluation import Evaluation, Point
from verify.deciding.values import TooHard, Undefined, Value, as_ball, size
from verify.tree import Node, reachable

_KINKED = ("min", "max", "positive", "abs", "sgn", "indicator")
_STEP = 0.25  # of the first level
_FARTHEST = 30  # steps
_LEVELS = 7


def integral(evaluator: Evaluation, node: Node, point: Point) -> Value:
    low, high = (values.real(evaluator.value(end, point)) for end in node.args[1:])
    body = evaluator.body(node, point)
    direction = values.sign(values.add(high, -low))
    if not direction:
        return fmpq(0)
    low, high = (low, high)[::direction]
    evaluator.estimated = True
    parts = reachable([node.args[0]], evaluator.definitions)
    kinked = any(p.op == "relation" or (p.op == "function" and p.data in _KINKED) for p in parts)
    cuts = _kinks(evaluator, body, low, high) if kinked else []
    if not cuts and type(low) is float and type(high) is float:
        cuts = [fmpq(0)]
    result: Value = fmpq(0)
    for start, end in pairwise([low, *cuts, high]):
        result = values.add(result, _smooth(body, start, end, evaluator.bits))
    return result if direction > 0 else -result


def _kinks(evaluator: Evaluation, body: Function, low: Value, high: Value) -> list[Value]:
    """The places where a comparison inside the integrand changes its outcome."""

    def compared(at: Value) -> dict[int, Value]:
        with evaluator.watching() as switches, contextlib.suppress(Undefined, TooHard):
            body(at)
        return switches

    def switch(key: int, at: Value) -> Value:
        return compared(at)[key]

    cuts: list[Value] = []
    for _ in range(3):  # a comparison may be reached only between two cuts found earlier
        places = [at for ends in pairwise([low, *cuts, high]) for at in spread(*ends, 12)]
        seen = [(at, compared(at)) for at in places]
        count = len(cuts)
        for (left, before), (right, after) in pairwise(seen):
            for key in before.keys() & after.keys():
                if values.sign(before[key]) == values.sign(after[key]):
                    continue
                if any(left <= cut <= right and _is_zero(compared(cut).get(key)) for cut in cuts):
                    continue
                try:
                    cut = first_root(partial(switch, key), left, right, evaluator.bits)
                except KeyError:
                    raise TooHard("the kinks of an integrand were not found") from None
                if all(size(cut - other) > arb(2) ** (20 - evaluator.bits) for other in cuts):
                    cuts.append(values.centre(cut))
        cuts.sort(key=values.as_fraction)
        if len(cuts) == count:
            break
    return cuts


def _is_zero(value: Value | None) -> bool:
    return value is not None and not values.sign(value)


@lru_cache(maxsize=30_000)
def _node(position: float, bits: int, finite: bool) -> tuple[arb, arb]:
    """The distance from the nearer end, and the weight. The odd factor avoids round numbers."""
    with working_precision(bits):
        t = arb(position)
        rate = arb.pi() if finite else arb.pi() / 2
        growth = (rate * t.sinh()).exp() * 1.0371
        if not finite:
            return growth.mid(), growth * rate * t.cosh()
        near = (growth if position < 0 else 1) / (1 + growth)
        return near.mid(), growth / (1 + growth) ** 2 * rate * t.cosh()


def _smooth(body: Function, low: Value, high: Value, bits: int) -> Value:
    """Double-exponential quadrature, refined until two levels agree."""
    finite = type(low) is not float and type(high) is not float
    width = as_ball(high - low) if finite else arb(1)
    start, end, precision = as_ball(low), as_ball(high), ctx.prec

    def sample(position: float) -> tuple[Value, arb]:
        """The weighted term, and the integrand times the distance to the end."""
        distance, weight = _node(position, precision, finite)
        from_high = type(low) is float or (finite and position >= 0)
        value = body(end - distance * width if from_high else start + distance * width)
        if type(value) in (float, acb_mat):
            raise TooHard("an integrand is not a finite number")
        return value * weight * width, value * distance

    tolerance = arb(2) ** -bits
    total = sample(0.0)[0]
    scale, neglected, reach, infinities = size(total), arb(0), [], []
    for side in (-1, 1):
        terms, lost = _outwards(sample, side, scale, tolerance)
        total, scale = total + sum(terms), scale + sum(map(size, terms))
        reach.append(len(terms))
        if type(lost) is float:
            infinities.append(lost)
        else:
            neglected += lost
    if infinities:
        return values.add(infinities[0], infinities[-1])
    estimate, error = total * _STEP, scale
    for level in range(1, _LEVELS + 1):
        step, before = _STEP / 2**level, error
        for index in range(-reach[0] * 2**level + 1, reach[1] * 2**level, 2):
            term = sample(index * step)[0]
            total, scale = total + term, scale + size(term)
        error, estimate = size(total.mid() * step - estimate.mid()), total * step
        if error <= (scale * step * tolerance + neglected + estimate.rad()).upper():
            break
        # Each level nearly doubles the digits. Once that shows, the change overstates the error.
        share = error / (scale * step)
        if share**1.5 <= tolerance and share <= (before / (scale * step)) ** 1.7:
            error *= share.sqrt()
            break
    error = (error + neglected).upper()
    if not error <= scale * step * arb(2) ** -(bits // 2):
        raise TooHard("an integral did not settle")
    return values.tidy(widened(estimate, 4 * error))


def _outwards(
    sample: Callable[[float], tuple[Value, arb]], side: int, scale: arb, tolerance: arb
) -> tuple[list[Value], Value]:
    """The first level's terms on one side, and the size of the rest: ±inf if it diverges."""
    terms: list[Value] = []
    slopes: list[Value] = []
    for index in range(1, _FARTHEST):
        try:
            term, slope = sample(side * index * _STEP)
        except (Undefined, TooHard):
            if index < 9:
                raise
            break
        if index > 8 and as_ball(term).contains(0) and size(term) > size(terms[-1]):
            break  # rounding has taken over
        terms.append(term)
        slopes.append(as_ball(slope))
        scale += size(term)
        if index > 8 and all(size(last) < scale * tolerance / 64 for last in terms[-2:]):
            return terms, size(term)
    last = slopes[-3:]
    if len(terms) > 13 and all(type(slope) is arb for slope in last):
        rising = all(abs(b) >= abs(a) * (1 - 2.0**-30) for a, b in pairwise(last))
        if (
            rising
            and len(signs := {values.sign(slope) for slope in slopes[-8:]}) == 1
            and 0 not in signs
        ):
            return terms, signs.pop() * math.inf
    return terms, size(terms[-1])
