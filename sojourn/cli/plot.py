"""`sojourn plot`."""

from __future__ import annotations

import itertools
from pathlib import Path
from typing import Any

import click

from derivations.errors import InputError
from derivations.names import lookup
from sojourn.cli.options import grid_options, grid_values, quantity_argument, quantity_of
from sojourn.cli.progress import progress_bar
from sojourn.registry import COMPOUND_OPTIONS, FORMULA_OPTIONS

_MOST_CURVES = 24
_SAMPLES = 50


@click.command("plot")
@quantity_argument
@click.option("--output", "-o", metavar="FILE", help=".png, .svg or .pdf.  [default: plot.png]")
@click.option("--overwrite", is_flag=True, help="Replace a file that is not an earlier plot.")
@click.option("--against", metavar="NAME", help="The horizontal axis.  [default: the range given]")
@click.option("--log/--linear", default=None, help="The vertical scale.  [default: log for tails]")
@click.option("--log-x/--linear-x", default=None, help="The horizontal scale.")
@click.option("--asymptote/--no-asymptote", default=True, help="Draw each tail's asymptote.")
@click.option("--simulate", is_flag=True, help="Add simulated values with 95% intervals.")
@click.option("--seed", type=click.IntRange(0), metavar="N", help="For --simulate.")
@grid_options
def command(
    words: tuple[str, ...],
    output: str | None,
    overwrite: bool,
    against: str | None,
    log: bool | None,
    log_x: bool | None,
    asymptote: bool,
    simulate: bool,
    seed: int | None,
    **options: tuple[str, ...],
) -> None:
    """Draw a measure against its argument, or against the option given as START:STOP.

    A list such as ps,srpt,fb or 0.5,0.9 gives a curve for each value.

    \b
    Examples:
      sojourn plot ps sojourn sf --load 0.5,0.9 --service 'exp(1)' --size 2 -o tails.png
      sojourn plot ps,srpt,fb sojourn decay-rate --load 0.5 --service 'exp(2)' --size 0.2:4
      sojourn plot sf --lst '(k/(k+s))^k' --vary k=1,2,4
    """
    from matplotlib.figure import Figure

    from sojourn.plots import canvas, plot

    names = (Path(f"plot{f'-{k}' * (k > 1)}.png") for k in itertools.count(1))
    path = Path(output) if output else next(name for name in names if not name.exists())
    canvas.check_picture_path(path, overwrite)
    given: dict[str, Any] = quantity_of(words, options) | grid_values(options)
    against = _horizontal(given, against)
    axes = Figure(figsize=canvas.SIZE, layout="constrained").subplots()
    if against == "at":
        at = given.pop("at", None)
        settings = simulate and ({} if seed is None else {"seed": seed})
        guides: dict[str, Any] = {"asymptote": asymptote, "simulate": settings}
        plot(_variables(given), words[-1], at, ax=axes, log=log, log_x=log_x, **guides)
    elif simulate:
        raise InputError("--simulate goes with a curve in x; leave it out, or vary --at")
    else:
        plot(_table(given, against, bool(log_x)), ax=axes, log=log, log_x=log_x, against=against)
    canvas.save(axes.figure, path)
    click.echo(f"wrote {path}", err=True)


def _horizontal(given: dict[str, Any], asked: str | None) -> str:
    given = {name: values for name, values in given.items() if name not in FORMULA_OPTIONS}
    if asked is not None:
        return lookup("option for --against:", asked, dict.fromkeys(["at", *given]))
    ranges = [name for name, values in given.items() if ":" in str(values)]
    if len(ranges) > 1 and "at" not in ranges:
        raise InputError(f"{' and '.join(ranges)} are both ranges; choose one with --against")
    from numerics.routes import MEASURES

    at = ",".join(given.get("at", ()))
    lists = [n for n, v in given.items() if not isinstance(v, str) and "," in ",".join(v)]
    numeric = [name for name in lists if name not in COMPOUND_OPTIONS]
    takes_none = any(m.name == given["measure"].lower() and not m.argument for m in MEASURES)
    if not ranges and numeric and (takes_none or (at and "," not in at)):
        return numeric[0]
    return "at" if "at" in ranges or not ranges else ranges[0]


def _cases(given: dict[str, Any]) -> list[dict[str, str]]:
    """Beside disciplines that depend on the job's size, the others are drawn without one."""
    from numerics.models import queue_class
    from sojourn.sweeps.grid import grid

    cases = grid(None, given, _SAMPLES)
    if "model" not in given:
        return cases
    models = {(case["model"], case["variable"]) for case in cases}
    sized = {pair for pair in models if queue_class(pair[0]).takes_size(pair[1])}
    return [
        case | {"size": ""} if sized and (case["model"], case["variable"]) not in sized else case
        for case in cases
    ]


def _variables(given: dict[str, Any]) -> Any:
    from sojourn.sweeps.cases import variable_of

    cases = list({tuple(case.values()): case for case in _cases(given)}.values())
    if len(cases) > _MOST_CURVES:
        raise InputError(f"that is {len(cases)} curves; ask for {_MOST_CURVES} at most")
    return [variable_of(case) for case in cases]


def _table(given: dict[str, Any], against: str, log_x: bool) -> Any:
    from derivations.exact import exact_real
    from sojourn.plots.sampling import digits_to_draw, spaced
    from sojourn.sweeps import sweep
    from sojourn.sweeps.cases import is_whole
    from sojourn.sweeps.grid import grid

    span = ",".join(given[against]).split(":")
    if len(span) == 2 and "," not in "".join(span):
        start, stop = (exact_real(end, against) for end in span)
        if is_whole(against, given):
            given[against] = f"{start}:{stop}:1"
        elif log_x:
            given[against] = spaced(start, stop, True)
    given["digits"] = digits_to_draw(given)
    with progress_bar("Plotting") as advance:
        table = sweep(cases=_cases(given), progress=advance)
    for row, case in zip(table, grid(None, given, _SAMPLES), strict=True):
        row[against] = case[against]
    return table
