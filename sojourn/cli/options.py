"""The arguments and options that several commands share."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import click

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

MODEL_OPTIONS = {
    "arrival-rate": ("RATE", "Poisson arrival rate, such as 0.9, 9/10 or lam."),
    "interarrival": ("LAW", "Interarrival law, for renewal arrivals."),
    "service": ("LAW", "Service law, such as 'exp(1)'; see sojourn list."),
    "size": ("SIZE", "The size of the tagged job."),
    "flow-rate": ("RATE", "Fluid: the reciprocal of a flow's mean size."),
    "capacity": ("RATE", "Fluid: the capacity that input and output share."),
    "max-flows": ("N", "Fluid: the most flows admitted, or inf."),
    "sources": ("N", "Fluid: a finite number of sources, in place of --max-flows."),
    "policy-m": ("M", "Fluid: the output's weight against each flow.  [default: 1]"),
}


def model_options(function: Callable[..., Any]) -> Callable[..., Any]:
    for name, (kind, about) in reversed(MODEL_OPTIONS.items()):
        function = click.option(f"--{name}", metavar=kind, help=about)(function)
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
