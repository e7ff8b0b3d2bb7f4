"""Finite and infinite sums and products."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from fractions import Fraction

from flint import acb_mat, arb, fmpq

from numerics.precision import widened
from verify.deciding import values
from verify.deciding.evaluation import Evaluation, Point
from verify.deciding.values import Diverges, TooHard, Undefined, Value, as_ball, size
from verify.tree import Node, reachable, walk

MOST_TERMS = 20_000
_LEVIN_ORDERS = (44, 60)
Terms = Callable[[int], Value]


def total(evaluator: Evaluation, node: Node, point: Point) -> Value:
    low, high = (evaluator.value(end, point) for end in node.args[1:])
    body = evaluator.body(node, point)
    if type(low) is not float and type(high) is not float:
        found = [body(index) for index in _indices(evaluator, low, high)]
        result = found[0] if found else fmpq(0)
        for term in found[1:]:
            result = values.add(result, term)
        return result
    return _infinite(evaluator, node, body, low, high)


def product(evaluator: Evaluation, node: Node, point: Point) -> Value:
    low, high = (evaluator.value(end, point) for end in node.args[1:])
    body = evaluator.body(node, point)
    if type(low) is float or type(high) is float:
        logs = _infinite(evaluator, node, lambda k: values.apply("log", [body(k)]), low, high)
        return values.apply("exp", [logs])
    result: Value = fmpq(1)
    for index in _indices(evaluator, low, high):
        result = values.multiply(result, body(index))
    return result


def _indices(evaluator: Evaluation, low: Value, high: Value) -> list[fmpq]:
    first, last = values.whole(low), values.whole(high)
    if last - first > MOST_TERMS:
        raise TooHard(f"a sum has more than {MOST_TERMS} terms")
    evaluator.reversed_range |= last < first - 1
    return [fmpq(index) for index in range(first, max(first, last + 1))]


def _infinite(
    evaluator: Evaluation, node: Node, body: Callable[[Value], Value], low: Value, high: Value
) -> Value:
    if low == math.inf or high == -math.inf:
        raise Undefined("a sum starts at infinity")
    evaluator.estimated = True
    costly = evaluator.is_costly(node.args[0])
    named = _largest_named(evaluator, node)
    start = values.whole(low) if type(low) is not float else 0
    end = values.whole(high) if type(high) is not float else -1
    result: Value = fmpq(0)
    if type(high) is float:
        result = _series(evaluator, lambda n: body(fmpq(start + n)), costly, named - start)
    if type(low) is float:
        below = _series(evaluator, lambda n: body(fmpq(end - n)), costly, named + end)
        result = values.add(result, below)
    return result


def _largest_named(evaluator: Evaluation, node: Node) -> Fraction | float:
    """The largest number in a comparison, as in 1{n = 500}: the terms may change up to there."""
    parts = reachable([node.args[0]], evaluator.definitions)
    compared = (each for part in parts if part.op == "relation" for each in walk(part))
    return max((Fraction(each.data) for each in compared if each.op == "number"), default=-math.inf)


def _series(evaluator: Evaluation, term: Terms, costly: bool, least: Fraction | float) -> Value:
    """The terms from 0 on: added past `least` until they are negligible, or else extrapolated."""
    tolerance = arb(2) ** -(evaluator.bits + 12)
    result, scale, quiet = arb(0), arb(0), 0
    for count in range(1, MOST_TERMS):
        value = term(count - 1)
        if type(value) in (float, acb_mat):
            raise TooHard("a term of a series is not a finite number")
        result, scale = result + value, (scale + size(value)).upper()
        small = size(value) * count <= scale * tolerance and (scale > 0 or count > 300)
        quiet = quiet + 1 if small else 0
        if quiet >= 8 and count > least + 1:
            later = [count * 2] if costly else [count * 2**j + j for j in range(1, 12)]
            if all(size(_probe(term, n) or 0.0) * n <= scale * tolerance for n in later):
                return widened(result, scale * tolerance * 64)
            quiet = -count
        if count == 40 and not costly and (infinity := _divergence(term)):
            return infinity
        found = _extrapolated(evaluator, term, count, costly) if count in (80, 640) else None
        if found is not None:
            return found
    raise TooHard("a series converges too slowly")


def _probe(term: Terms, index: int) -> Value | None:
    try:
        value = term(index)
    except (Undefined, TooHard):
        return None
    return None if type(value) is float else value


def _divergence(term: Terms) -> float | None:
    """±inf where far terms keep one sign and fall no faster than 1/n."""
    places = [2**40, 2**40 + 1, 2**60, 2**60 + 1, 2**60 + 2, 2**60 + 3]
    far = [_probe(term, n) for n in places]
    if any(value is None or as_ball(value).contains(0) for value in far):
        return None
    early, late = size(far[0]), size(far[2])
    keeps = 1 - arb(2) ** -30
    if (
        late * 2**20 >= early * keeps
        and all(type(value) in (arb, fmpq) for value in far)
        and len(signs := {values.sign(value) for value in far}) == 1
    ):
        return signs.pop() * math.inf
    if late >= early * keeps:
        raise Diverges("the terms of a series do not tend to 0")
    return None


def _extrapolated(evaluator: Evaluation, term: Terms, count: int, costly: bool) -> Value | None:
    """Levin's u transform, where the terms fall steadily and two orders agree."""
    later = [_probe(term, count * 2**j) for j in range(2 if costly else 24)]
    if any(value is None for value in later):
        return None
    sizes = [size(value) for value in later]
    if not all(b < a or b < 2**-1000 for a, b in itertools.pairwise(sizes)):
        return None
    if sizes[1] < sizes[0] * arb(2) ** -(evaluator.bits // 5):
        return None  # adding on is quicker
    start, bits = count - _LEVIN_ORDERS[-1] - 1, evaluator.bits
    evaluator.piecewise = False
    with evaluator.sharper(0, precision=900):
        terms = [as_ball(term(n)) for n in range(count)]
        if evaluator.piecewise or any(value.contains(0) for value in terms[start:]):
            return None
        sums = [sum(terms[: start + 1])]
        for value in terms[start + 1 :]:
            sums.append(sums[-1] + value)
        rough, fine = (_levin(terms[start:], sums, start, order) for order in _LEVIN_ORDERS)
        if not (rough.is_finite() and fine.is_finite()):
            return None
        error, scale = size(fine - rough), size(sum(map(size, terms)))
    wanted = bits if count < 600 else bits // 2
    return widened(fine, error * 16) if error < scale * arb(2) ** -wanted else None


def _levin(terms: list[Value], sums: list[Value], start: int, order: int) -> Value:
    weights = [
        (-1) ** j * math.comb(order, j) * (start + j + 1) ** (order - 2) / terms[j]
        for j in range(order + 1)
    ]
    return sum(weight * part for weight, part in zip(weights, sums, strict=False)) / sum(weights)
