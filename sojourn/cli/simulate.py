"""`sojourn simulate`."""

from __future__ import annotations

import sys
import warnings
from typing import TYPE_CHECKING

import click

from sojourn.cli.options import at_option, format_option, model_options, quantity_arguments
from sojourn.cli.output import show_json, show_table

if TYPE_CHECKING:
    from numerics.simulation import Estimate


@click.command("simulate")
@quantity_arguments
@at_option
@click.option(
    "--relative-error",
    metavar="E",
    help="Stop once the interval is this narrow, as in 0.05 or 5%.  [default: 2%, unless --runs]",
)
@click.option("--runs", metavar="N", help="Stop after this many observations, as in 1e6.")
@click.option("--seed", metavar="N", help="Makes the output repeatable.  [default: a random one]")
@click.option(
    "--method",
    metavar="NAME",
    help="plain; for ps also branching, conditional or mandjes-zwart.  [default: the best]",
)
@format_option("text", "json", "csv", "latex")
@model_options
def command(
    model: str,
    variable: str,
    measure: str,
    at: tuple[str, ...],
    relative_error: str | None,
    runs: str | None,
    seed: str | None,
    method: str | None,
    style: str,
    **options: str | None,
) -> None:
    """Estimate a measure by simulation, with a 95% interval.

    MEASURE is sf, cdf, pmf, quantile, mean, variance, moment, lst or mgf. Tails of ps under
    Poisson arrivals use importance sampling, so they can be far too small to observe.

    \b
    Example:
      sojourn simulate ps sojourn sf --at 40 --arrival-rate 0.3 --service 'exp(1)' --seed 1
    """
    from numerics.models import build_variable
    from numerics.simulation import SimulationWarning, simulate

    quantity = build_variable(model, variable, options)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SimulationWarning)
        found = simulate(
            quantity,
            measure,
            at or None,
            seed=seed,
            runs=runs,
            relative_error=relative_error,
            method=method,
            progress=sys.stderr.isatty(),
        )
    estimates = list(found) if at else [found]

    if style == "json":
        show_json({"results": [one.as_dict() for one in estimates]})
    else:
        notes = [note for one in estimates for note in one.notes]
        if seed is None:
            notes.append(f"--seed {estimates[0].seed} repeats this")
        show_table([_heading(estimates[0], measure, style), *_rows(estimates, style)], style, notes)
    for warning in caught:
        click.echo(f"warning: {warning.message}", err=True)


_CSV_COLUMNS = ("at", "value", "low", "high", "runs", "method", "seed", "reliable")


def _heading(first: Estimate, measure: str, style: str) -> list[str]:
    from derivations.printing.latex_math import escape

    if style == "csv":
        return list(_CSV_COLUMNS)
    titles = ["at"] * (first.at is not None) + [measure, "95% interval", "runs", "method"]
    return [escape(title) for title in titles] if style == "latex" else titles


def _rows(estimates: list[Estimate], style: str) -> list[list[str]]:
    from numerics.result import number_latex

    rows = []
    for estimate in estimates:
        record = estimate.as_dict()
        if style == "csv":
            rows.append(["" if record[key] is None else str(record[key]) for key in _CSV_COLUMNS])
            continue
        value, low, high = estimate.rounded()
        cells = [record["at"] or "", value, f"[{low}, {high}]" if estimate.reliable else ""]
        if style == "latex":
            cells = [cell and f"${number_latex(cell)}$" for cell in cells]
        place = [] if estimate.at is None else [cells[0]]
        rows.append([*place, cells[1], cells[2] or "none", str(estimate.runs), estimate.method])
    return rows
