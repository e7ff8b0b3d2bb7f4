"""The options and the output that `sojourn check` and `sojourn verify` share."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from sojourn.cli.options import format_option
from sojourn.cli.output import show_json

if TYPE_CHECKING:
    from verify.outcome import Outcomes

_LONGEST_LINE = 2000


def outcome_options(function: Callable[..., Any]) -> Callable[..., Any]:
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


def show_outcomes(
    outcomes: Outcomes, style: str, text: str, report: str | None, title: str
) -> None:
    if style == "json":
        show_json({"claims": [each.as_dict() for each in outcomes], "counts": outcomes.counts()})
    else:
        click.echo("\n".join(map(printable, text.split("\n"))))
    if report is not None:
        from verify.report import write_report

        write_report(report, outcomes, title)
        click.echo(f"wrote {report}", err=True)


def printable(line: str) -> str:
    line = "".join(char if char.isprintable() else "?" for char in line)
    return line if len(line) <= _LONGEST_LINE else line[: _LONGEST_LINE - 3] + "..."
