"""`sojourn derive`."""

from __future__ import annotations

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
@format_option("text", "latex", "json", "python")
@formula_options
@model_options
def command(
    words: tuple[str, ...],
    at: str | None,
    steps: bool,
    unconditional: bool,
    style: str,
    **options: Any,
) -> None:
    """Print the formula for a measure, or for a named intermediate such as psi, K or tau0.

    Options left out stay symbolic. `sojourn list MODEL` shows the names.

    \b
    Examples:
      sojourn derive ps sojourn tail-constant --service 'exp(mu)' --format latex
      sojourn derive mean --lst '(mu/(mu+s))^k'
    """
    named = quantity_of(words, options)
    measure = named.pop("measure")
    if unconditional and not named:
        raise click.UsageError("--unconditional is for a model; leave it out")
    quantity = take_formula(options) or _of_model(options, unconditional, **named)
    derivation = quantity.derive(measure, at)
    if style == "json":
        show_json(_record(derivation))
    elif style == "python":
        click.echo(derivation.python(measure))
    else:
        click.echo(derivation.latex(steps) if style == "latex" else derivation.text(steps))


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
