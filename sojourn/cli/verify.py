"""`sojourn verify`."""

from __future__ import annotations

import click

from sojourn.cli.outcomes import check_report, outcome_options, show_outcomes
from sojourn.cli.progress import progress_bar


@click.command("verify")
@click.argument("papers", nargs=-1, metavar="[PAPER]...")
@outcome_options
def command(
    papers: tuple[str, ...], everything: bool, report: str | None, workers: int | None, style: str
) -> int:
    """Check the printed statements of the papers, and cross-check the evaluators.

    PAPER is egorova-zwart-2006, yashkov-2006, mandjes-zwart-2006, mandjes-roijers-2006,
    boxma-foss-lasgouttes-nunez-2004 or cross-checks, or the start of one; the default is all.
    The exit status is 1 if a verdict differs from the recorded one.

    \b
    Example:
      sojourn verify yashkov
    """
    check_report(report)
    from verify.api import audit
    from verify.summary import audit_text

    with progress_bar("Verifying") as progress:
        outcomes = audit(*papers, workers=workers, progress=progress)
    text = audit_text(outcomes, everything, detailed=bool(papers))
    show_outcomes(outcomes, style, text, report, "Errata")
    return int(not all(outcome.as_recorded for outcome in outcomes))
