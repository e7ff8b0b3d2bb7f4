"""`sojourn solve`."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING, Any

import click

from sojourn.cli.options import (
    digits_option,
    format_option,
    formula_kind,
    formula_options,
    model_options,
    quantity_argument,
    quantity_of,
    take_formula,
)
from sojourn.cli.output import show_json, show_table

if TYPE_CHECKING:
    from numerics.targets import Solution
    from numerics.variable import RandomVariable


@click.command("solve")
@quantity_argument
@click.option("--at", metavar="X", help="The measure's argument, probability or order.")
@click.option("--at-most", metavar="BOUND", help="The target: the measure is at most this.")
@click.option("--at-least", metavar="BOUND", help="The target: the measure is at least this.")
@click.option(
    "--for",
    "solve_for",
    metavar="NAME",
    help="An option that is left out, or a name in a law or a formula.  [default: arrival-rate]",
)
@click.option("--whole", is_flag=True, help="The name stands for a whole number.")
@digits_option
@format_option("text", "json", "csv")
@formula_options
@model_options
def command(words: tuple[str, ...], style: str, **options: Any) -> None:
    """Find the largest arrival rate, or the fewest servers or places, that meets a target.

    The answer is bracketed: the target is met there, and missed at the next value.

    \b
    Examples:
      sojourn solve fcfs sojourn quantile --at 0.99 --at-most 2 --service 'erlang(2, 10)'
      sojourn solve ps sojourn mean --at-most 2 --arrival-rate 3 --service 'exp(mu)' --for mu
    """
    from derivations.exact import as_text
    from sojourn.solving import solve

    names = ("at", "at_most", "at_least", "solve_for", "whole", "digits")
    settings = {name: options.pop(name) for name in names}
    named = quantity_of(words, options)
    if not formula_kind(options):
        take_formula(options)
        arguments: dict[str, Any] = named | settings | options
        _show(solve(**arguments), style)
        return
    if settings["solve_for"] is None:
        raise click.UsageError("name the formula's parameter to solve for with --for")

    def build(value: Fraction) -> RandomVariable:
        let = (*options["let"], (settings["solve_for"], as_text(value)))
        found = take_formula(options | {"let": let})
        assert found
        return found

    _show(solve(build, named["measure"], **settings), style)


def _show(solution: Solution, style: str) -> None:
    record = solution.as_dict()
    if style == "json":
        show_json(record)
        return
    notes = record.pop("notes")
    if style == "csv":
        show_table([list(record), [cell or "" for cell in record.values()]], style, notes)
        return
    rows = [
        [solution.name, solution.target, "assurance"],
        [record["value"], f"met ({record['extreme']})", solution.assurance],
        [record["beyond"], "missed", solution.assurance],
    ]
    if solution.achieved:
        for row, cell in zip(rows, ("measure", record["achieved"], record["missed"]), strict=True):
            row.insert(1, cell or "")
    show_table(rows, style, notes)
