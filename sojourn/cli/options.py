"""The arguments and options that several commands share."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import click

from sojourn.registry import MODEL_OPTIONS

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

at_option = click.option(
    "--at", multiple=True, metavar="X", help="Argument, probability or order; repeatable."
)
digits_option = click.option(
    "--digits", default="15", metavar="N", help="Significant digits, 1 to 1000.  [default: 15]"
)


def model_option(name: str) -> Decorator:
    kind, about = MODEL_OPTIONS[name]
    return click.option(f"--{name}", metavar=kind, help=about)


def model_options(function: Callable[..., Any]) -> Callable[..., Any]:
    for name in reversed(MODEL_OPTIONS):
        function = model_option(name)(function)
    return function


def grid_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """The model's options and a few more, each taking lists and ranges."""
    more = {
        "at": ("X", "Argument, probability or order."),
        "load": ("RHO", "The load, in place of --arrival-rate."),
        "vary": ("NAME=VALUES", "Values for a name in a law, such as k in 'erlang(k, k)'."),
    }
    for name, (kind, about) in reversed((more | MODEL_OPTIONS).items()):
        function = click.option(f"--{name}", metavar=kind, help=about, multiple=True)(function)
    return function


def grid_values(options: dict[str, tuple[str, ...]]) -> dict[str, Any]:
    """The grid options that were given, by the name of their column."""
    values = {name.replace("_", "-"): given for name, given in options.items() if given}
    for item in values.pop("vary", ()):
        name, equals, given = item.partition("=")
        if not (equals and name.strip()):
            raise click.UsageError("write --vary as NAME=VALUES, such as k=1:4")
        values[name.strip()] = (*values.get(name.strip(), ()), given)
    return values


def quantity_arguments(function: Callable[..., Any]) -> Callable[..., Any]:
    for name in ("measure", "variable", "model"):
        function = click.argument(name)(function)
    return function


def format_option(*formats: str) -> Decorator:
    choice = click.Choice(formats, case_sensitive=False)
    return click.option("--format", "style", type=choice, default=formats[0], help="Output format.")
