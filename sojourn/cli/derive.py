"""`sojourn derive`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from sojourn.cli.options import format_option, model_options, quantity_arguments
from sojourn.cli.output import show_json

if TYPE_CHECKING:
    from derivations.steps import Derivation


@click.command("derive")
@quantity_arguments
@click.option("--at", metavar="N", help="The order of a moment.")
@click.option("--steps", is_flag=True, help="Show each step, with its reason and its source.")
@click.option("--unconditional", is_flag=True, help="Average over the size, not keep it as tau.")
@format_option("text", "latex", "json", "python")
@model_options
def command(
    model: str,
    variable: str,
    measure: str,
    at: str | None,
    steps: bool,
    unconditional: bool,
    style: str,
    **options: Any,
) -> None:
    """Print the formula for a measure, or for a named intermediate such as psi, K or tau0.

    Options left out stay symbolic. `sojourn list MODEL` shows the names.

    \b
    Example:
      sojourn derive ps sojourn tail-constant --service 'exp(mu)' --format latex
    """
    from numerics.models import build_queue

    queue = build_queue(model, options)
    size = options["size"]
    if unconditional and size is not None:
        raise click.UsageError("give --size or --unconditional, not both")
    if size is None and not unconditional and queue.takes_size(variable):
        size = "tau"
    derivation = queue.variable(variable, size).derive(measure, at)
    if style == "json":
        show_json(_record(derivation))
    elif style == "python":
        click.echo(derivation.python(measure))
    else:
        click.echo(derivation.latex(steps) if style == "latex" else derivation.text(steps))


def _record(derivation: Derivation) -> dict[str, Any]:
    from derivations.printing.latex import step_latex
    from derivations.printing.text import plain, root_equation, self_contained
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
    root = derivation.root and {
        "symbol": "s",
        "is": derivation.root.description,
        "function": self_contained(derivation.written_out(root_equation(derivation))),
    }
    return {
        "expression": expression,
        "latex": derivation.latex(),
        "root": root,
        "notes": list(derivation.notes),
        "steps": steps,
    }
