"""`sojourn check`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from sojourn.cli.outcomes import check_report, outcome_options, show_outcomes
from sojourn.cli.progress import progress_bar


@click.command("check")
@click.argument("file", required=False)
@click.option(
    "--claim", "claims", multiple=True, metavar="TEX", help="An equation, an inequality or a chain."
)
@click.option(
    "--let",
    "lets",
    multiple=True,
    metavar="TEX",
    help="A definition, such as '\\rho = \\lambda/\\mu'.",
)
@click.option(
    "--assume",
    "assumptions",
    multiple=True,
    metavar="TEX",
    help="An assumption, such as '0 < \\lambda < \\mu'.",
)
@click.option(
    "--seconds", default="10", metavar="N", help="CPU time for each claim.  [default: 10]"
)
@click.option(
    "--root", metavar="FOLDER", help="Let the paper include files from this wider folder."
)
@outcome_options
def command(
    file: str | None,
    claims: tuple[str, ...],
    lets: tuple[str, ...],
    assumptions: tuple[str, ...],
    seconds: str,
    root: str | None,
    everything: bool,
    report: str | None,
    workers: int | None,
    style: str,
) -> int:
    """Check the algebra in FILE (.tex, .md or a .toml claim file), or in each --claim.

    In a claim, a symbol with no assumption is a positive real. The exit status is 1 if anything is
    refuted, and 3 if a claim that you stated is left without a verdict.

    \b
    Example:
      sojourn check --claim '\\sum_{n=0}^\\infty \\rho^n = 1/(1-\\rho)' --assume '\\rho < 1'
    """
    if (file is None) == (not claims):
        raise click.UsageError("give a file or --claim" + ", not both" * bool(claims))
    check_report(report)
    from verify.api import check, check_file
    from verify.summary import check_text

    with progress_bar("Checking") as progress:
        options: dict[str, Any] = {"seconds": seconds, "workers": workers, "progress": progress}
        if file is None:
            outcomes = check(list(claims), let=lets, assume=assumptions, **options)
        else:
            outcomes = check_file(file, let=lets, assume=assumptions, root=root, **options)
    title = f"Check of {Path(file).name}" if file else "Checked claims"
    show_outcomes(outcomes, style, check_text(outcomes, everything or file is None), report, title)
    verdicts = {
        outcome.verdict
        for outcome in outcomes
        if outcome.recorded != outcome.verdict or outcome.verdict == "refuted"
    }
    if "refuted" in verdicts:
        return 1
    if file is not None and not file.lower().endswith(".toml"):
        return 0  # much of any article is beyond a machine
    if "unreadable" in verdicts:
        return 2
    return 3 if "undecided" in verdicts or (file is None and "skipped" in verdicts) else 0
