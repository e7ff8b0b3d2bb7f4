"""Derivatives, limits, roots and extrema, from values alone."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from itertools import pairwise

from flint import acb, acb_mat, arb, fmpq, fmpq_poly

from numerics.precision import widened
from verify.deciding import values
from verify.deciding.evaluation import Evaluation, Point
from verify.deciding.values import TooHard, Undefined, Value, as_ball, centre, size
from verify.tree import INDEX_LETTERS, Node, reachable, symbol

Function = Callable[[Value], Value]
HIGHEST_DERIVATIVE = 12
_SPARE_POINTS = 5
_PERIODIC = ("sin", "cos", "tan", "cot", "sec", "csc", "floor", "ceil")
# A limit is approached at distances of 2 to the minus these.
_GENTLE = (0, 1, 2, 3, 4, 6, 10, 18, 34, 66, 130)
_CAREFUL = (2, 4, 8, 16, 32, 64, 128, 256)
_BOLD = (32, 64, 128, 256, 512, 1024, 2048)


def _pinned(evaluator: Evaluation, node: Node, point: Point) -> Function:
    """The body with every ball at its centre, because differences would magnify the radii."""
    return evaluator.body(node, {name: centre(value) for name, value in point.items()})


@cache
def _weights(order: int, count: int) -> list[fmpq]:
    """For the derivative at 0 of the polynomial through the values at 1, ..., count."""
    found = []
    for own in range(1, count + 1):
        basis = fmpq_poly([1])
        for other in range(1, count + 1):
            if other != own:
                basis *= fmpq_poly([-other, 1]) / (own - other)
        found.append(basis[order] * math.factorial(order))
    return found


def _from_one_side(evaluator: Evaluation, near: Function, order: int, spare: int) -> Value:
    """A derivative of `near` at 0+, by extrapolation. It never asks for the value at 0 itself."""
    shift, count = max(evaluator.bits // 4 + 2, 24), order + _SPARE_POINTS
    step = fmpq(1, 2**shift)
    with evaluator.sharper((order + spare) * shift + 10, (order + 3) * shift + 10):
        found = [near(step * j) for j in range(1, count + 1)]
        if any(type(value) is float for value in found):
            raise Undefined("it is infinite nearby")
        fine, rough = (
            sum((w * v for w, v in zip(_weights(order, n)[1:], found[1:], strict=False)),
                _weights(order, n)[0] * found[0]) * step**-order
            for n in (count, count - 1)
        )  # fmt: skip
        if type(fine) is acb_mat:
            error = max(map(size, (fine - rough).entries()))
            return acb_mat([[widened(entry, error) for entry in row] for row in fine.tolist()])
        error, scale = size(fine - rough), size(fine) + (size(found[0]) if order else 0)
    evaluator.estimated = True
    if not error <= (scale + arb(2) ** -shift) * arb(2) ** -(evaluator.bits // 2):
        raise TooHard("it is not smooth enough there")
    return widened(as_ball(fine), 16 * error + size(fine) * arb(2) ** -evaluator.bits)


def derivative(evaluator: Evaluation, node: Node, point: Point) -> Value:
    order = values.whole(evaluator.value(node.args[1], point))
    if not 0 <= order <= HIGHEST_DERIVATIVE:
        raise TooHard(f"derivatives go up to order {HIGHEST_DERIVATIVE}")
    at, body = centre(evaluator.value(symbol(node.data), point)), _pinned(evaluator, node, point)
    if type(at) in (float, acb_mat):
        raise Undefined("a derivative needs a finite point")

    def from_side(side: int) -> Value:
        return _from_one_side(evaluator, lambda h: body(at + side * h), order, 0) * side**order

    return _both_sides(evaluator, from_side)


def _both_sides(
    evaluator: Evaluation, from_side: Callable[[int], Value], always: bool = False
) -> Value:
    """The value from the right; from the left if that is the only one; none if the two differ."""
    before, evaluator.piecewise = evaluator.piecewise, False
    try:
        right = from_side(1)
    except Undefined:
        return from_side(-1)
    finally:
        kinked = evaluator.piecewise
        evaluator.piecewise |= before
    if not (kinked or always):
        return right
    branch, evaluator.left_the_reals = evaluator.left_the_reals, False
    try:
        left = from_side(-1)
    except (Undefined, TooHard):
        return right
    finally:
        off_the_line, evaluator.left_the_reals = evaluator.left_the_reals, branch
    if off_the_line or _agree(left, right):
        return left if type(right) is acb and type(left) is not acb else right
    if type(right) is acb:
        return left
    raise Undefined("its two sides differ")


def _agree(one: Value, other: Value) -> bool:
    if type(one) is float or type(other) is float:
        return type(one) is type(other) and one == other
    if type(one) is acb_mat:
        return bool(one.overlaps(other))
    return bool(acb(one).overlaps(acb(other)))


def limit(evaluator: Evaluation, node: Node, point: Point) -> Value:
    target, body = evaluator.value(node.args[1], point), _pinned(evaluator, node, point)
    operations = evaluator.operations(node.args[0])
    shifts = _CAREFUL if evaluator.is_costly(node.args[0]) else _BOLD
    evaluator.estimated = True
    stride = _stride(evaluator, node)
    if type(target) is float:
        direction = values.sign(target)

        def far(h: Value) -> Value:
            return body(direction * 60 / (stride * h))  # 60/h is whole at every step used

        if "sum" in operations or "prod" in operations:
            try:
                return _approach(evaluator, far, shifts, body)
            except TooHard:
                return _by_small_steps(evaluator, lambda n: body(direction * n))
        if "quantity" in operations:  # a tail costs more, and settles sooner, the further out it is
            return _approach(evaluator, lambda h: far(4 * h), _GENTLE, smooth=False)
        return _approach(evaluator, far, shifts, body)

    def from_side(side: int) -> Value:
        def near(h: Value) -> Value:  # an irrational point is needed to ever more digits
            return body(evaluator.value(node.args[1], point) + side * stride * h)

        return _approach(evaluator, near, shifts)

    if node.op != "lim" or target == 0:  # as everywhere, a variable is positive by default
        return from_side(-1 if node.op == "lim-" else 1)
    return _both_sides(evaluator, from_side, always=True)


def _stride(evaluator: Evaluation, node: Node) -> fmpq:
    """A factor for the steps to a limit. At round numbers, sin(πx) and x − ⌊x⌋ seem to settle."""
    parts = reachable([node.args[0]], evaluator.definitions)
    periodic = any(part.op == "function" and part.data in _PERIODIC for part in parts)
    counts = node.data in INDEX_LETTERS or any(part.op in ("sum", "prod") for part in parts)
    return fmpq(101, 103) if periodic and not counts else fmpq(1)


def _approach(
    evaluator: Evaluation,
    near: Function,
    shifts: tuple[int, ...],
    at_whole: Function | None = None,
    smooth: bool = True,
) -> Value:
    """The limit of `near` at 0+."""
    if at_whole and shifts is _BOLD:
        _refuse_oscillation(evaluator, at_whole)
    if smooth:
        try:
            return _from_one_side(evaluator, near, 0, 1)
        except (TooHard, Undefined):
            pass
    bits, found = evaluator.bits, []
    tolerance = arb(2) ** -bits
    for shift in shifts:
        try:
            with evaluator.sharper(shift, 4 * shift):
                found.append(near(fmpq(1, 2**shift)))
        except (TooHard, Undefined):
            if len(found) < 3:
                raise
            break
        if type(found[-1]) is float:
            raise Undefined("it is infinite nearby")
        if type(found[-1]) is acb_mat:
            raise TooHard("a limit of matrices did not settle")
        if len(found) > 2 and size(found[-1] - found[-2]) <= size(found[-1]) * tolerance:
            break
        if len(found) > 2 and _vanishes(found, tolerance):
            break
    change = size(found[-1] - found[-2])
    loose = arb(2) ** -(bits // 2)
    if change <= size(found[-1]) * loose:
        return widened(as_ball(found[-1]), 4 * change + size(found[-1]) * tolerance)
    if _vanishes(found, loose):
        return arb(0, 4 * size(found[-1]))
    first, second, third = (as_ball(value).abs_lower() for value in found[-3:])
    if (
        third > 2**40
        and third > second * 2**8 > first * 2**12
        and len(signs := {values.sign(value) for value in found[-3:]}) == 1
    ):
        return signs.pop() * math.inf
    raise TooHard("a limit did not settle")


def _vanishes(found: list[Value], tolerance: arb) -> bool:
    first, second, third = map(size, found[-3:])
    return bool(third <= tolerance and third * 256 <= second <= first) or bool(first < tolerance**8)


def _refuse_oscillation(evaluator: Evaluation, body: Function) -> None:
    with evaluator.sharper(0, 400):
        try:
            even, odd = body(fmpq(2**100)), body(fmpq(2**100 + 1))
        except (Undefined, TooHard):
            return
        if (
            type(even) in (arb, fmpq)
            and type(odd) in (arb, fmpq)
            and size(even) < 2**40
            and as_ball(even - odd).abs_lower() > 2**-10
        ):
            raise Undefined("it oscillates")


def _by_small_steps(evaluator: Evaluation, at_whole: Function) -> Value:
    """Richardson's extrapolation in 1/n, for sums whose length is the variable."""
    tolerance = arb(2) ** -(evaluator.bits // 2)
    with evaluator.sharper(200):
        found = [at_whole(fmpq(n)) for n in range(30, 71)]
        if any(type(value) in (float, acb_mat) for value in found):
            raise TooHard("a limit did not settle")
        rough, fine = (
            sum(
                as_ball(found[k]) * (-1) ** (order - k) * math.comb(order, k) * (30 + k) ** order
                for k in range(order + 1)
            )
            / math.factorial(order)
            for order in (34, 40)
        )
        for estimate, other in ((fine, rough), (as_ball(found[-1]), found[-12])):
            if size(estimate - other) <= size(estimate) * tolerance:
                return widened(estimate, 16 * size(estimate - other))
    raise TooHard("a limit did not settle")


def spread(low: Value, high: Value, count: int) -> list[Value]:
    """Points inside an interval, in order, that crowd towards its ends."""
    if type(low) is float and type(high) is float:
        return [*spread(low, fmpq(0), count), *spread(fmpq(0), high, count)]
    edge = [fmpq(1, 2**k) for k in (40, 20, 12, 8)]
    shares = [*edge, *(fmpq(2 * k + 1, 2 * count + 1) for k in range(count))]
    shares = sorted([*shares, *(1 - share for share in edge)])
    if type(high) is float:
        return [centre(low + share / (1 - share)) for share in shares]
    if type(low) is float:
        return [centre(high - (1 - share) / share) for share in shares]
    return [centre(low + (high - low) * share) for share in shares]


def first_root(function: Function, low: Value, high: Value, bits: int) -> Value:
    """A change of sign between two points, by the Illinois method with some bisection."""
    at_low, at_high = (values.real(function(end)) for end in (low, high))
    start = max(size(at_low), size(at_high))
    for step in range(3 * bits):
        for end, value in ((low, at_low), (high, at_high)):
            if not values.sign(value):
                blur = 0 if type(value) is fmpq else size(end) * arb(2) ** (10 - bits)
                return widened(as_ball(end), blur) if blur else end
        if size(high - low) <= size(high) * arb(2) ** -bits:
            break
        infinite = type(at_low) is float or type(at_high) is float
        share = fmpq(1, 2) if infinite or step % 8 == 7 else centre(at_high / (at_high - at_low))
        middle = (
            centre(as_ball(high + (low - high) * share))
            if step
            else centre(high + (low - high) * share)
        )
        value = values.real(function(middle))
        if values.sign(value) == values.sign(at_high):
            at_low = at_low / 2
        else:
            low, at_low = high, at_high
        high, at_high = middle, value
    if size(at_high) > start:
        raise Undefined("the sign changes at a pole")
    return widened(as_ball(high), size(high - low))


def search(evaluator: Evaluation, node: Node, point: Point) -> Value:
    """A root or an extremum: first on a grid, then refined."""
    low, high = (values.real(evaluator.value(end, point)) for end in node.args[1:])
    if values.sign(values.add(high, -low)) <= 0:
        raise Undefined("an interval is empty")
    body, costly = _pinned(evaluator, node, point), evaluator.is_costly(node.args[0])
    evaluator.estimated = True
    places = spread(low, high, 12 if costly else 100)
    places = [*[low] * (type(low) is not float), *places, *[high] * (type(high) is not float)]
    found: list[tuple[Value, Value]] = []
    for at in places:
        try:
            found.append((at, values.real(body(at))))
        except (Undefined, TooHard):
            continue
        if (
            node.op == "root"
            and len(found) > 1
            and values.sign(found[-2][1])
            and values.sign(found[-1][1]) != values.sign(found[-2][1])
        ):
            try:
                return first_root(body, found[-2][0], at, evaluator.bits + 8)
            except Undefined:
                continue
    if node.op == "root" or len(found) < 3:
        raise TooHard(
            "no change of sign was found" if node.op == "root" else "it has too few values"
        )
    return _extremum(evaluator, node, point, body, found, (low, high))


def _extremum(
    evaluator: Evaluation,
    node: Node,
    point: Point,
    body: Function,
    found: list[tuple[Value, Value]],
    ends: tuple[Value, Value],
) -> Value:
    side = 1 if node.op.endswith("min") else -1
    best = min(range(len(found)), key=lambda i: (as_ball(found[i][1]) * side).mid())
    wants_place = node.op.startswith("arg")
    if best in (0, len(found) - 1):
        end = ends[best > 0]
        inwards = Node(
            "lim-" if best else "lim+", (node.args[0], node.args[1 + (best > 0)]), node.data
        )
        if found[best][0] is not end:
            return end if wants_place else limit(evaluator, inwards, point)
        # The tree does not say whether the interval is closed, which matters if the value jumps.
        if evaluator.piecewise and not _agree(found[best][1], limit(evaluator, inwards, point)):
            raise TooHard("an extremum lies at a jump, at the end of its interval")
        return end if wants_place else found[best][1]
    step = fmpq(1, 2 ** (evaluator.bits // 2))

    def slope(at: Value) -> Value:
        with evaluator.sharper(evaluator.bits // 2 + 10):
            return (body(centre(at) + step) - body(centre(at) - step)) / step

    around = [at for at, _ in found[best - 1 : best + 2]]
    around = [centre(around[1] + (at - around[1]) * fmpq(255, 256)) for at in around]
    for left, right in pairwise(around):
        if values.sign(slope(left)) * side <= 0 <= values.sign(slope(right)) * side:
            blur = step if evaluator.piecewise else arb(2) ** (10 - evaluator.bits)
            place = first_root(slope, left, right, evaluator.bits)
            place = widened(as_ball(place), as_ball(blur))
            if wants_place:
                return place
            value = as_ball(body(place.mid()))
            return widened(value, (size(value) + 1) * blur)
    raise TooHard("an extremum was not located")
