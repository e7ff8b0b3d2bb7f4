"""A measure against its own argument: tails with asymptotes, densities with atoms."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from derivations.errors import InputError
from sojourn.plots import canvas
from sojourn.plots.sampling import OF_X, atoms_between, is_count, on_integers, values_at

if TYPE_CHECKING:
    from matplotlib.axes import Axes

if TYPE_CHECKING:
    from numerics.variable import RandomVariable

_SIMULATED_POINTS = 8


def draw_curve(
    axes: Axes,
    variable: RandomVariable,
    measure: str,
    points: Sequence[Fraction],
    style: Mapping[str, Any],
) -> dict[Fraction, float]:
    """Draw one variable, and return the atoms that still need drawing."""
    jumps = measure in ("sf", "cdf", "pdf", "pmf")
    counts = is_count(variable) and measure in OF_X
    if counts:
        if measure == "pdf":
            raise InputError("a count has no density; plot its pmf")
        points, style = on_integers(points), {**style, "drawstyle": "steps-post"}
        if axes.get_xscale() == "linear":
            axes.locator_params(axis="x", integer=True)
    atoms = atoms_between(variable, points[0], points[-1]) if jumps and not counts else {}
    if measure == "pmf" and not counts:
        return atoms
    # A point just left of each break makes a jump vertical.
    nudge = (points[-1] - points[0]) / 10**6
    beside = [p - nudge for p in atoms if p - nudge > points[0] and p != points[-1]]
    points = sorted({*points, *atoms, *beside})
    values, error = values_at(variable, measure, points)
    if error and all(math.isnan(value) for value in values):
        raise error
    canvas.warn_of_gaps(values, style["label"], str(error or ""))
    if measure == "pmf":
        return dict(zip(points, values, strict=True))
    marker = "o" if len(points) < 20 else None
    axes.plot([float(point) for point in points], values, marker=marker, markersize=3, **style)
    return atoms if measure == "pdf" else {}


def draw_atoms(axes: Axes, atoms: Mapping[Fraction, float], colour: str, label: str) -> None:
    largest = max(mass for mass in atoms.values() if mass > 0)
    least = 0 if axes.get_yscale() == "log" else largest / 500
    places, masses = zip(*((float(p), m) for p, m in atoms.items() if m > least), strict=True)
    axes.vlines(places, 0, masses, color=colour, linewidth=0.8, alpha=0.6)
    axes.plot(places, masses, "o", color=colour, markersize=4, label=label, gid="atoms")


def draw_asymptote(
    axes: Axes, variable: RandomVariable, points: Sequence[Fraction], colour: str
) -> bool:
    """Whether there is one to draw."""
    if "asymptote" not in variable.measures() or values_at(variable, "asymptote", points[-1:])[1]:
        return False
    points = [p for p in (on_integers(points) if is_count(variable) else points) if p > 0]
    values = values_at(variable, "asymptote", points)[0]
    axes.plot(list(map(float, points)), values, ":", color=colour, linewidth=1.1, gid="asymptote")
    return True


def draw_simulation(
    axes: Axes,
    variable: RandomVariable,
    measure: str,
    points: Sequence[Fraction],
    colour: str,
    settings: Mapping[str, Any],
) -> None:
    step = max(1, len(points) // _SIMULATED_POINTS)
    chosen = list(points[step // 2 :: step])
    settings = {"relative_error": 0.1, **settings}  # finer than a plot can show
    found = zip(chosen, variable.simulate(measure, chosen, **settings), strict=True)
    seen = [(float(x), float(e.value), float(e.low), float(e.high)) for x, e in found if e.reliable]
    if seen:
        places, values, lows, highs = zip(*seen, strict=True)
        below = [value - low for value, low in zip(values, lows, strict=True)]
        above = [high - value for value, high in zip(values, highs, strict=True)]
        axes.errorbar(
            places, values, [below, above], fmt="o", color=colour, ms=3, mfc="white", capsize=2
        )
