"""Plots of variables and of sweeps."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from derivations.errors import InputError
from derivations.exact import exact_real
from numerics.variable import RandomVariable
from sojourn.plots import canvas, distribution, labels, sampling
from sojourn.plots.tables import draw_table
from sojourn.sweeps.table import SweepTable
from sojourn.sweeps.values import values_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot(
    what: object,
    measure: str = "sf",
    at: Any = None,
    *,
    ax: Axes | None = None,
    log: bool | None = None,
    log_x: bool | None = None,
    asymptote: bool = True,
    simulate: bool | Mapping[str, Any] = False,
    against: str | None = None,
) -> Any:
    """Draw a variable, a list of them, a dict of them by label, or a sweep; return the axes.

    `at` is a sequence of arguments or "START:STOP"; a tail is drawn down to 1e-6 without it.
    Tails get a logarithmic scale and their asymptote, and densities their atoms. `simulate` adds
    95% intervals, and may be a dict of settings such as {"seed": 1}. A sweep is drawn `against`
    one of its columns, by default the one with most values.
    """
    if isinstance(what, SweepTable):
        axes = draw_table(ax or canvas.new_axes(), what, against, log)
        axes.set_xscale("log" if log_x else "linear")
        return axes
    variables = _variables(what)
    measure = _measure(measure, variables[0], against)
    if simulate is not False and any(variable.queue is None for variable in variables):
        raise InputError("a formula has no queue to simulate; leave out --simulate")
    heavy = at is None and measure == "sf" and any(map(sampling.is_heavy, variables))
    log_x = heavy if log_x is None else log_x
    # Tails end at one depth, each at its own x; other curves share a range.
    apart = at is None and measure in ("sf", "asymptote")
    groups = [[variable] for variable in variables] if apart else [variables]
    ranges = [points for g in groups for points in [_points(at, g, measure, log_x)] * len(g)]
    facts = list(map(labels.facts_of, variables))
    title, legend = labels.title_and_legend(facts, measure)
    legend = [labels.plain(str(name)) for name in what] if isinstance(what, Mapping) else legend

    axes = ax or canvas.new_axes()
    log = measure in ("sf", "asymptote") if log is None else log
    axes.set(xscale="log" if log_x else "linear", yscale="log" if log else "linear")
    twins: list[Axes] = []
    curves = []
    for variable, points, label, style in zip(
        variables, ranges, legend, canvas.styles(axes), strict=False
    ):
        curves.append((variable, points, style["color"]))
        atoms = distribution.draw_curve(axes, variable, measure, points, style | {"label": label})
        if any(mass > 0 for mass in atoms.values()):
            if measure == "pdf" and not twins:
                twins.append(axes.twinx())
                twins[0].set(ylabel="probability of an atom", yscale=axes.get_yscale())
            name = f"{label} atoms".strip() if twins else label
            distribution.draw_atoms((twins or [axes])[0], atoms, style["color"], name)
        elif measure == "pmf":
            raise InputError(f"{variable.name} has no atoms in this range; plot its pdf")
    for one in () if log or measure not in sampling.OF_X else (axes, *twins):
        one.set_ylim(bottom=0)
    bottom, top = axes.get_ylim()  # fixed now, so that no asymptote or interval stretches them
    axes.set_ylim(bottom, min(top, 2) if measure == "sf" else top)
    _add_guides(axes, curves, measure, asymptote, simulate)
    y_label = labels.measure_label(measure, facts)
    return canvas.finish(axes, title, labels.axis_label("at", measure), y_label, *twins)


def _add_guides(
    axes: Axes,
    curves: list[tuple[RandomVariable, list[Fraction], str]],
    measure: str,
    asymptote: bool,
    simulate: bool | Mapping[str, Any],
) -> None:
    """Asymptotes and simulated intervals, each kind with one entry in the legend."""
    key = curves[0][2] if len(curves) == 1 else "0.3"
    if asymptote and measure == "sf":
        drawn = [distribution.draw_asymptote(axes, *curve) for curve in curves]
        if any(drawn):
            axes.plot([], [], ":", color=key, linewidth=1.1, label="asymptote")
    if simulate is not False:
        settings = simulate if isinstance(simulate, Mapping) else {}
        for variable, points, colour in curves:
            distribution.draw_simulation(axes, variable, measure, points, colour, settings)
        axes.plot([], [], "o", color=key, ms=3, mfc="white", label="simulated, with 95% interval")


def _variables(what: Any) -> list[RandomVariable]:
    variables = list(what.values()) if isinstance(what, Mapping) else what
    variables = list(variables) if isinstance(variables, list | tuple) else [variables]
    if not variables or not all(isinstance(variable, RandomVariable) for variable in variables):
        raise InputError("plot draws variables or a sweep; give one such as queue.sojourn(size=2)")
    for variable in variables:
        variable.check_numeric()
    return variables


def _measure(name: str, variable: RandomVariable, against: str | None) -> str:
    measure = variable.measure_named(name)
    if measure.argument is None or against is not None:
        raise InputError(
            f"to draw {measure.name} against a parameter, give that a range, as in --size 0.1:5 "
            "(in Python, plot a sweep)"
        )
    return measure.name


def _points(at: Any, variables: list[RandomVariable], measure: str, log_x: bool) -> list[Fraction]:
    if at is None:
        return sampling.default_points(variables, measure, log_x)
    samples = None if measure == "moment" else sampling.SAMPLES
    points = sorted({exact_real(value, "a point") for value in values_of(at, "at", samples)})
    if len(points) < 2:
        raise InputError("a curve needs a range; give it as --at START:STOP")
    if log_x and samples and str(at).count(":") == 1:
        return sampling.spaced(points[0], points[-1], True)
    return points
