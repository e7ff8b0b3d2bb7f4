"""Zeros of a formula's critical nodes, to the working precision and enclosed."""

from __future__ import annotations

from collections.abc import Callable

from flint import acb, acb_mat, acb_series, arb, ctx

from derivations.calculus.forms import slack_of
from derivations.nodes import fixed_point
from numerics.analysis.analytic import Analytic
from numerics.compiling.balls import level
from numerics.compiling.continuation import Continuation, Place, Sheet
from numerics.precision import widened, working_precision
from numerics.routes import Decline

System = Callable[[list[acb]], tuple[list[acb], list[list[acb]]]]  # values, and their Jacobian
_MOST_STEPS = 60


def enclosed_zero(system: System, start: list[acb]) -> list[acb]:
    """Newton's method, and then its interval form, which proves a unique zero in the result."""

    def step(values: list[acb], jacobian: list[list[acb]]) -> list[acb]:
        solved = acb_mat(jacobian).solve(acb_mat(len(values), 1, values), nonstop=True)
        return list(solved.entries())

    point, bits = [value.mid() for value in start], ctx.prec
    with working_precision(bits + bits // 4 + 40):
        for _ in range(_MOST_STEPS):
            values, jacobian = system(point)
            steps = step(values, jacobian)
            pairs = list(zip(point, steps, strict=True))
            if not all(move.is_finite() for move in steps):
                break
            if all(move.contains(0) or abs(move) < abs(at) * arb(2) ** -bits for at, move in pairs):
                box = [widened(at, 4 * abs(move) + abs(at) * arb(2) ** -bits) for at, move in pairs]
                better = zip(point, step(values, system(box)[1]), strict=True)
                found = [at - move for at, move in better]
                if all(map(acb.contains, box, found)):
                    return found
                break
            point = [(at - move).mid() for at, move in pairs]
    raise Decline("a zero could not be isolated")


class _SeriesSheet(Sheet):
    def solve(self, slot: int, mapping: Callable[[acb], tuple[acb, acb]], start: acb) -> acb:
        root = super().solve(slot, mapping, start)
        mapping(root)  # Newton's last step saw only half of its terms
        return root


def node_series(function: Continuation, place: Place, point: acb, terms: int) -> list[acb_series]:
    """The Taylor series of the tracked nodes at a point near the place; none if it is singular."""
    sheet = _SeriesSheet(place.logs, place.roots)
    with working_precision(ctx.prec, series_terms=terms):
        try:
            function.run(sheet, acb_series([point, 1]))
        except (ValueError, ZeroDivisionError):
            raise Decline("a zero could not be isolated") from None
    if not all(level(seen).is_finite() for seen in sheet.seen):
        raise Decline("a zero could not be isolated")
    return [seen if type(seen) is acb_series else acb_series([seen]) for seen in sheet.seen]


def zero_of_node(function: Continuation, place: Place, near: acb, order: int) -> acb:
    """Of the first node that `function` tracks. A multiple zero is a simple one of a derivative."""

    def system(point: list[acb]) -> tuple[list[acb], list[list[acb]]]:
        series = node_series(function, place, point[0], order + 1)[0]
        return [series[order - 1]], [[series[order] * order]]

    zero = enclosed_zero(system, [near])[0]
    if order > 1 and not node_series(function, place, zero, 1)[0][0].contains(0):
        raise Decline("a cluster of zeros")
    return zero


def fold_of(whole: Analytic, node: fixed_point, place: Place, near: acb) -> acb:
    """The s at which a fixed point merges with another solution: v = f(v) and f′(v) = 1."""
    outputs = (node.image - node.unknown, slack_of(node))
    function = whole.following(outputs, others=(node.unknown,))
    root = place.roots[whole.watcher.solved.index(node)]
    place = function.adopted(place, whole.watcher)

    def system(point: list[acb]) -> tuple[list[acb], list[list[acb]]]:
        columns = []
        for moving in range(2):
            sheet = Sheet(place.logs, place.roots)
            with working_precision(ctx.prec, series_terms=2):
                arguments = (acb_series([at, k == moving]) for k, at in enumerate(point))
                try:
                    columns.append([v + acb_series([]) for v in function.run(sheet, *arguments)])
                except (ValueError, ZeroDivisionError):
                    raise Decline("a zero could not be isolated") from None
        return [v[0] for v in columns[0]], [[a[1], b[1]] for a, b in zip(*columns, strict=True)]

    return enclosed_zero(system, [near, root])[0]
