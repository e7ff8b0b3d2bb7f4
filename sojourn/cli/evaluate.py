"""`sojourn eval`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from derivations.errors import AccuracyError
from sojourn.cli.options import (
    at_option,
    digits_option,
    format_option,
    formula_options,
    model_options,
    quantity_argument,
    quantity_of,
    take_formula,
)
from sojourn.cli.output import show_json, show_table

if TYPE_CHECKING:
    from numerics.result import CrossCheck


@click.command("eval")
@quantity_argument
@at_option
@digits_option
@click.option("--method", metavar="NAME", help="Use this route; see sojourn list MODEL.")
@click.option("--cross-check", is_flag=True, help="Compute again by an independent route.")
@format_option("text", "json", "csv", "latex")
@formula_options
@model_options
def command(
    words: tuple[str, ...],
    at: tuple[str, ...],
    digits: Any,
    method: str | None,
    cross_check: bool,
    style: str,
    **options: Any,
) -> None:
    """Compute a measure. Every digit printed is right, or the command fails with status 3.

    \b
    Examples:
      sojourn eval ps sojourn sf --at 100 --arrival-rate 0.9 --service 'exp(1)' --size 2
      sojourn eval sf --at 10 --lst 'mu/(mu+s)*e^(-s)' --let mu=2
    """
    from numerics.models import build_variable
    from numerics.result import CrossCheck

    named = quantity_of(words, options)
    measure = named["measure"]
    quantity = take_formula(options) or build_variable(named["model"], named["variable"], options)
    compute = quantity.cross_check if cross_check else quantity.evaluate
    found = compute(measure, at or None, digits=digits, method=method)
    checks = [one if cross_check else CrossCheck(one, None) for one in (found if at else [found])]

    if style == "json":
        show_json({"results": [_record(c, cross_check) for c in checks]})
    else:
        notes = (note for check in checks for note in check.first.notes)
        show_table(_rows(checks, measure, style, cross_check), style, notes)
    if any(check.agrees is False for check in checks):
        raise AccuracyError("the two routes disagree, so trust neither; please report this input")


def _record(check: CrossCheck, cross_check: bool) -> dict[str, Any]:
    record = check.first.as_dict()
    if cross_check:
        record["cross_check"] = check.second and check.second.as_dict() | {"agrees": check.agrees}
    return record


def _rows(checks: list[CrossCheck], measure: str, style: str, cross_check: bool) -> list[list[str]]:
    from derivations.printing.latex_math import escape

    records = []
    for check in checks:
        record = check.first.as_dict()
        del record["notes"]
        if style != "csv":
            del record["digits"]
            if record["at"] is None:
                del record["at"]
        if cross_check:
            record["second value"] = "" if check.second is None else str(check.second)
            record["second method"] = check.second.method if check.second else "none available"
            record["agrees"] = {True: "yes", False: "NO", None: ""}[check.agrees]
        record = {key: "" if value is None else str(value) for key, value in record.items()}
        if style == "latex":
            record = {key: escape(value) for key, value in record.items()}
            for key, result in (("value", check.first), ("second value", check.second)):
                if result:
                    record[key] = f"${result.latex()}$"
        records.append(record)
    heading = [measure if key == "value" and style != "csv" else key for key in records[0]]
    if style == "latex":
        heading = [escape(title) for title in heading]
    return [heading, *(list(record.values()) for record in records)]
