"""`sojourn sweep`."""

from __future__ import annotations

from typing import Any

import click

from sojourn.cli.options import formula_kind, grid_options, grid_values
from sojourn.cli.progress import progress_bar


@click.command("sweep")
@click.argument("quantity", nargs=-1, metavar="[[MODEL VARIABLE] MEASURE] [CASES.csv]")
@click.option("--cases", metavar="FILE", help="A table with a case in each row.")
@click.option("--digits", multiple=True, metavar="N", help="Significant digits.  [default: 15]")
@click.option("--method", multiple=True, metavar="NAME", help="Use this route.")
@click.option("--output", "-o", metavar="FILE", help="Save rows as they finish: .csv, .json, .tex.")
@click.option("--overwrite", is_flag=True, help="Start the output afresh, and do not resume.")
@click.option(
    "--format",
    "style",
    type=click.Choice(["text", "csv", "json", "latex"], case_sensitive=False),
    help="Output format.  [default: by the output's name, or text]",
)
@click.option("--workers", "-j", metavar="N", help="Processes.  [default: one per core]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@grid_options
def command(
    quantity: tuple[str, ...],
    cases: str | None,
    output: str | None,
    overwrite: bool,
    style: str | None,
    workers: Any,
    scheduler: str | None,
    **options: tuple[str, ...],
) -> int:
    """Evaluate every combination of the options' values, or each row of a table.

    Each option takes one value, a list 1,2,5, or a range START:STOP:STEP (x10 multiplies).
    A bad row gets its error and the rest go on. With --output, the same command resumes.

    \b
    Examples:
      sojourn sweep ps sojourn sf --service 'exp(1)' --load 0.5,0.9 --size 2 --at 10:50:20
      sojourn sweep mean --pgf '(1-rho)/(1-rho*z)' --vary rho=0.1:0.9:0.2
    """
    from sojourn.sweeps import sweep

    names: list[Any] = list(quantity)
    if cases is None and (len(names) == 4 or (len(names) in (1, 2) and "." in names[-1])):
        cases = names.pop()
    # A table may hold the formula that --let is for.
    has_formula = bool(options["lst"] or options["pgf"] or not cases) and formula_kind(options)
    if len(names) == 1 and (has_formula or (cases and _is_measure(names[0]))):
        names = [None, None, *names]
    if len(names) > 3:
        raise click.UsageError("give MODEL VARIABLE MEASURE, a table of cases, or both")
    with progress_bar("Sweeping") as advance:
        table = sweep(
            *names,
            cases=cases,
            output=output,
            format=style,
            overwrite=overwrite,
            workers=workers,
            scheduler=scheduler,
            progress=advance,
            **grid_values(options),
        )
    if output is None:
        click.echo(getattr(table, style or "text")(), nl=False)
    else:
        reused = f", {table.reused} of them from an earlier run" * bool(table.reused)
        click.echo(f"{output} has {len(table)} rows{reused}", err=True)
    if not (errors := table.errors):
        return 0
    first = f"the first is row {table.index(errors[0]) + 1}: {errors[0]['error']}"
    click.echo(f"sojourn: {len(errors)} of {len(table)} rows failed; {first}", err=True)
    return 3 if all(row["error"].startswith("accuracy") for row in errors) else 2


def _is_measure(word: str) -> bool:
    from numerics.routes import MEASURES

    return any(measure.name == word.split(",")[0].lower() for measure in MEASURES)
