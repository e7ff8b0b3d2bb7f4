"""Where to evaluate a variable for a plot, and its values there."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from derivations.errors import InputError, SojournError
from numerics.queue_variable import WithPgf
from sojourn.plots.canvas import drawable

if TYPE_CHECKING:
    from numerics.variable import RandomVariable

SAMPLES = 121
OF_X = ("sf", "cdf", "pdf", "pmf", "asymptote")
_MOST_BREAKS = 200


def digits_to_draw(request: object) -> int:
    """Measured times have kinks at every scale, which make the later digits dear."""
    return 3 if "data(" in str(request).lower() else 5


def values_at(
    variable: RandomVariable, measure: str, points: Sequence[Fraction]
) -> tuple[list[float], SojournError | None]:
    """nan where there is no value, and the first reason."""
    digits = digits_to_draw(variable)
    try:
        return [drawable(r) for r in variable.evaluate(measure, points, digits=digits)], None
    except SojournError as error:
        if len(points) == 1:
            return [math.nan], error
    middle = len(points) // 2
    (left, one), (right, other) = (
        values_at(variable, measure, half) for half in (points[:middle], points[middle:])
    )
    return left + right, one or other


def is_heavy(variable: RandomVariable) -> bool:
    try:
        return str(variable.evaluate("decay-rate", digits=1)) == "0"
    except SojournError:
        return False


def is_count(variable: RandomVariable) -> bool:
    """Whether the variable lives on the integers."""
    if isinstance(variable, WithPgf) and variable.queue is None:
        return bool(variable._transform.is_pgf)
    return variable.name in ("number", "served")


def on_integers(points: Sequence[Fraction]) -> list[Fraction]:
    """The integers nearest to `points`, within their range."""
    low, high = math.ceil(points[0]), math.floor(points[-1])
    if low > high:
        raise InputError("a count is drawn on the integers; give --at a range that holds some")
    return sorted({Fraction(min(max(round(point), low), high)) for point in points})


def default_points(variables: Sequence[RandomVariable], measure: str, log_x: bool) -> list[Any]:
    if measure == "quantile":
        return [Fraction(k, 40) for k in range(1, 40)]
    if measure == "moment":
        return [Fraction(k) for k in range(1, 9)]
    if measure == "lst":
        return spaced(0, 4 / min(variable.time_scale for variable in variables), False)
    if measure not in OF_X:
        raise InputError(f"{measure} needs its range; give it as --at START:STOP")
    level = 1e-6 if measure in ("sf", "asymptote") else 0.01
    end = max(_reach(variable, level) for variable in variables)
    if any(map(is_count, variables)):
        end = Fraction(max(math.ceil(end), 2))
    return spaced(min(v.time_scale for v in variables) / 10 if log_x else 0, end, log_x)


def spaced(start: Any, stop: Any, log: bool) -> list[Fraction]:
    if not log:
        return [start + (stop - start) * Fraction(k, SAMPLES - 1) for k in range(SAMPLES)]
    if start <= 0:
        raise InputError("a logarithmic axis needs a positive range; start it above 0")
    ratio = float(stop / start) ** (2 / (SAMPLES - 1))
    return [Fraction(f"{float(start) * ratio**k:.4g}") for k in range(SAMPLES // 2 + 1)]


def _reach(variable: RandomVariable, level: float) -> Fraction:
    """A round x at which the tail has about fallen to `level`."""
    point, before = variable.time_scale / 4, 1.0
    for _ in range(60):
        point *= 2
        tail = float(variable.evaluate("sf", point, digits=2))
        if tail < level:
            break
        before = tail
    share = math.log(before / level) / math.log(before / tail) if 0 < tail < level else 1
    return Fraction(f"{float(point) * (1 + share) / 2:.2g}")


def atoms_between(variable: RandomVariable, low: Fraction, high: Fraction) -> dict[Fraction, float]:
    """The masses at the variable's atoms and kinks; of very many, the leftmost."""
    if "pmf" not in variable.measures():
        return {}
    places, spans = {low, high, variable.support[0]}, deque([(low, high)])
    while spans and len(places) < _MOST_BREAKS:
        left, right = spans.popleft()
        if (middle := variable.breakpoint_between(left, right)) is not None:
            places.add(middle)
            spans.extendleft([(middle, right), (left, middle)])
    inside = sorted(place for place in places if low <= place <= high)
    return dict(zip(inside, values_at(variable, "pmf", inside)[0], strict=True))
