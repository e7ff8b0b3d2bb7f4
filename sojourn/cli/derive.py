"""`sojourn derive`."""

from __future__ import annotations

import re
import sys
from typing import TYPE_CHECKING, Any

import click

from sojourn.cli.options import (
    format_option,
    formula_options,
    model_options,
    quantity_argument,
    quantity_of,
    take_formula,
)
from sojourn.cli.output import show_json

if TYPE_CHECKING:
    from derivations.steps import Derivation
    from numerics.variable import RandomVariable


@click.command("derive")
@quantity_argument
@click.option("--at", metavar="N", help="The order of a moment.")
@click.option("--steps", is_flag=True, help="Show each step, with its reason and its source.")
@click.option("--unconditional", is_flag=True, help="Average over the size, not keep it as tau.")
@click.option("--limit", metavar="'NAME -> POINT'", help="The formula's limit, as in 'rho -> 1'.")
@click.option(
    "--series", metavar="'NAME, POINT, ORDER'", help="Its terms below an order, as in 'rho, 0, 3'."
)
@format_option("text", "latex", "json", "python")
@formula_options
@model_options
def command(
    words: tuple[str, ...],
    at: str | None,
    steps: bool,
    unconditional: bool,
    limit: str | None,
    series: str | None,
    style: str,
    **options: Any,
) -> None:
    """Print the formula for a measure, or for a named intermediate such as psi, K or tau0.

    Options left out stay symbolic. `sojourn list MODEL` shows the names.

    \b
    Examples:
      sojourn derive ps sojourn tail-constant --service 'exp(mu)' --format latex
      sojourn derive mean --lst '(mu/(mu+s))^k'
      sojourn derive fcfs waiting mean --service 'det(d)' --limit 'rho -> 1'
    """
    named = quantity_of(words, options)
    measure = named.pop("measure")
    if unconditional and not named:
        raise click.UsageError("--unconditional is for a model; leave it out")
    quantity = take_formula(options) or _of_model(options, unconditional, **named)
    if limit is not None and series is not None:
        raise click.UsageError("give --limit or --series, not both")
    derivation = quantity.derive(measure, at)
    if limit is not None:
        derivation = derivation.limit(*_pieces(limit, r"->|→|\\to\b", "--limit", "rho -> 1", 2))
    if series is not None:
        derivation = derivation.series(*_pieces(series, ",", "--series", "rho, 0, 3", 3))
    if style == "json":
        show_json(_record(derivation))
    elif style == "python":
        click.echo(derivation.python(measure))
    elif style == "latex":
        click.echo(derivation.latex(steps))
    else:
        click.echo(derivation.pretty(steps) if _shows_unicode() else derivation.text(steps))


def _shows_unicode() -> bool:
    """Output to a pipe or a file stays plain text, which programs can read."""
    return sys.stdout.isatty() and (sys.stdout.encoding or "").lower().startswith("utf")


def _pieces(text: str, separator: str, flag: str, example: str, count: int) -> list[str]:
    pieces = [piece.strip() for piece in re.split(separator, text)]
    if len(pieces) != count or not all(pieces):
        raise click.UsageError(f"write {flag} '{example}', with the quotes")
    return pieces


def _of_model(
    options: dict[str, Any], unconditional: bool, model: str, variable: str
) -> RandomVariable:
    from numerics.models import build_queue

    queue = build_queue(model, options)
    size = options["size"]
    if unconditional and size is not None:
        raise click.UsageError("give --size or --unconditional, not both")
    if size is None and not unconditional and queue.takes_size(variable):
        size = "tau"
    return queue.variable(variable, size)


def _record(derivation: Derivation) -> dict[str, Any]:
    from derivations.printing.latex import step_latex
    from derivations.printing.text import plain, self_contained
    from derivations.steps import Label

    is_equation = not isinstance(derivation.result.left, Label)
    expression = self_contained(derivation.expression)
    steps = [
        {
            "left": plain(step.left),
            "relation": step.relation,
            "expression": expression
            if step is derivation.result and not is_equation
            else self_contained(derivation.written_out(step.right)),
            "latex": step_latex(derivation, step),
            "reason": step.reason,
            "source": step.source,
        }
        for step in derivation.steps
    ]
    roots = [
        {"symbol": plain(symbol), "is": description, "function": self_contained(function)}
        for symbol, description, function in derivation._roots()
    ]
    return {
        "expression": expression,
        "latex": derivation.latex(),
        "root": roots[0] if roots else None,
        "roots": roots,
        "notes": list(derivation.notes),
        "steps": steps,
    }
