"""`sojourn check`."""

from __future__ import annotations

import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sojourn.cli.outcomes import check_report, outcome_options, printable, show_outcomes
from sojourn.cli.progress import progress_bar

if TYPE_CHECKING:
    from verify.outcome import Outcome, Outcomes

_WORTH_A_PREVIEW = 25  # links; with fewer, the whole answer comes soon enough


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
@click.option("--strict", is_flag=True, help="Exit with status 1 on a suspect too.")
@outcome_options
def command(
    file: str | None,
    claims: tuple[str, ...],
    lets: tuple[str, ...],
    assumptions: tuple[str, ...],
    seconds: str,
    root: str | None,
    strict: bool,
    everything: bool,
    report: str | None,
    workers: int | None,
    style: str,
) -> int:
    """Check the algebra in FILE, or in each --claim.

    FILE is a paper (.tex, .md, a folder, .zip or .tar.gz) or a .toml claim file. In a claim, a
    symbol with no assumption is a positive real. The exit status is 1 if anything is refuted, and 3
    if a claim that you stated is left without a verdict.

    \b
    Example:
      sojourn check --claim '\\sum_{n=0}^\\infty \\rho^n = 1/(1-\\rho)' --assume '\\rho < 1'
    """
    if (file is None) == (not claims):
        raise click.UsageError("give a file or --claim" + ", not both" * bool(claims))
    is_paper = file is not None and not file.lower().endswith(".toml")
    if root is not None and not is_paper:
        raise click.UsageError("--root is for a paper; leave it out")
    check_report(report)
    from verify.api import check, check_file
    from verify.summary import claims_text, paper_text

    with progress_bar("Checking") as progress:
        options: dict[str, Any] = {"let": lets, "assume": assumptions}
        options |= {"seconds": seconds, "workers": workers}
        if file is None:
            outcomes = check(list(claims), progress=progress, **options)
        else:
            live = _Live(progress)
            outcomes = check_file(
                file, root=root, progress=live.count, on_flag=live.flag, **options
            )
    text = (paper_text if is_paper else claims_text)(outcomes, everything or file is None)
    title = f"Check of {Path(file).absolute().name}" if file else "Checked claims"
    show_outcomes(outcomes, style, text, report, title)
    if outcomes.refuted or (strict and any(outcome.suspect for outcome in outcomes)):
        return 1
    return 0 if is_paper else _status(outcomes, stated=file is None)  # much of a paper is beyond us


def _status(outcomes: Outcomes, stated: bool) -> int:
    verdicts = {outcome.verdict for outcome in outcomes if outcome.recorded != outcome.verdict}
    if "unreadable" in verdicts:
        return 2
    return 3 if "undecided" in verdicts or (stated and "skipped" in verdicts) else 0


class _Live:
    """Shows a long paper's flags on standard error, while the rest is still being checked."""

    def __init__(self, progress: Callable[[int, int], None]) -> None:
        self._progress, self._left = progress, 0

    def count(self, done: int, total: int) -> None:
        self._left = total - done
        self._progress(done, total)

    def flag(self, outcome: Outcome) -> None:
        from verify.summary import flag_line

        if self._left >= _WORTH_A_PREVIEW:
            # The progress bar replaces sys.stderr, to keep itself below what is printed.
            click.echo(printable(flag_line(outcome)), file=sys.stderr)
