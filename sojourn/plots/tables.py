"""Any measure against any parameter, from a sweep's table."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from derivations.errors import AccuracyError, InputError
from derivations.exact import exact_real
from derivations.names import lookup
from sojourn.plots import canvas, labels
from sojourn.sweeps.cases import RESULT_COLUMNS, Case

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_table(axes: Axes, rows: list[Case], against: str | None, log: bool | None) -> Axes:
    """A curve for each combination of the other columns."""
    columns = [column for column in rows[0] if column not in RESULT_COLUMNS]
    if against is None:
        against = max(columns, key=lambda c: (len({row[c] for row in rows}), c != "model"))
    against = lookup("column", against, columns)
    if all(row["error"] for row in rows):
        error = rows[0]["error"]
        raise (AccuracyError if error.startswith("accuracy") else InputError)(error)
    if any(row["value"].endswith("j") for row in rows):
        raise InputError("the values are complex; plot them at real arguments")

    others = [c for c in columns if c not in (against, "digits", "method-asked")]
    curves: dict[tuple[str, ...], list[tuple[float, float, str]]] = {}
    for row in rows:
        place = float(exact_real(row[against], f"{against}, on the horizontal axis,"))
        point = (place, canvas.drawable(row["value"] or None), row["error"])
        curves.setdefault(tuple(row[column] for column in others), []).append(point)

    measures = {row["measure"] for row in rows}
    measure = rows[0]["measure"] if len(measures) == 1 else ""
    on_axis = {"measure": ""} if measure else {}
    facts = [dict(zip(others, key, strict=True)) | on_axis for key in curves]
    title, legend = labels.title_and_legend(facts, measure)
    for points, label, style in zip(curves.values(), legend, canvas.styles(axes), strict=False):
        places, values, errors = zip(*sorted(points, key=lambda point: point[0]), strict=True)
        canvas.warn_of_gaps(values, label, next(filter(None, errors), None))
        marker = "o" if len(points) < 20 else None
        axes.plot(places, values, label=label, marker=marker, markersize=3, **style)

    heights = [value for points in curves.values() for _, value, _ in points]
    if not any(math.isfinite(height) for height in heights):
        raise InputError("every value is infinite or beyond 1e±300; choose another range")
    if (measure in ("sf", "asymptote") if log is None else log) and any(h > 0 for h in heights):
        axes.set_yscale("log")
    y_label = labels.measure_label(measure, rows) if measure else ""
    return canvas.finish(axes, title, labels.axis_label(against, measure), y_label or "value")
