"""`sojourn check`, and what it shares with `sojourn verify`."""

from __future__ import annotations

import json
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sojourn.cli.options import format_option
from sojourn.cli.progress import progress_bar

if TYPE_CHECKING:
    from verify.outcome import Outcomes

_LONGEST_LINE = 300


def shared_options(function: Callable[..., Any]) -> Callable[..., Any]:
    for option in (
        format_option("text", "json"),
        click.option(
            "--workers",
            type=click.IntRange(1, 256),
            metavar="N",
            help="Processes to use.  [default: the cores, up to 8]",
        ),
        click.option("--report", metavar="FILE", help="Also write a report: .md, .tex or .html."),
        click.option(
            "--all", "everything", is_flag=True, help="List every statement, whatever its verdict."
        ),
    ):
        function = option(function)
    return function


def check_report(report: str | None) -> None:
    if report is not None:
        from verify.report import check_report_path

        check_report_path(report)


def finish(outcomes: Outcomes, style: str, text: str, report: str | None, title: str) -> None:
    if style == "json":
        record = {
            "claims": [outcome.as_dict() for outcome in outcomes],
            "counts": outcomes.counts(),
        }
        click.echo(json.dumps(record, indent=2))
    else:
        click.echo("\n".join(map(_printable, text.split("\n"))))
    if report is not None:
        from verify.report import write_report

        write_report(report, outcomes, title)
        click.echo(f"wrote {report}", err=True)


def _printable(line: str) -> str:
    line = "".join(char if char.isprintable() else "?" for char in line)
    return line if len(line) <= _LONGEST_LINE else line[: _LONGEST_LINE - 3] + "..."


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
@shared_options
def command(
    file: str | None,
    claims: tuple[str, ...],
    lets: tuple[str, ...],
    assumptions: tuple[str, ...],
    seconds: str,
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
            outcomes = check_file(file, let=lets, assume=assumptions, **options)
    title = f"Check of {Path(file).name}" if file else "Checked claims"
    finish(outcomes, style, check_text(outcomes, everything or file is None), report, title)
    verdicts = {
        outcome.verdict
        for outcome in outcomes
        if outcome.recorded != outcome.verdict or outcome.verdict == "refuted"
    }
    if "refuted" in verdicts:
        return 1
    if file is not None and not file.lower().endswith(".toml"):
        return 0  # much of any article is beyond a machine
    return (
        2
        if "unreadable" in verdicts
        else 3 * ("undecided" in verdicts or (file is None and "skipped" in verdicts))
    )
