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


def quantity_arguments(function: Callable[..., Any]) -> Callable[..., Any]:
    for name in ("measure", "variable", "model"):
        function = click.argument(name)(function)
    return function


def format_option(*formats: str) -> Decorator:
    choice = click.Choice(formats, case_sensitive=False)
    return click.option("--format", "style", type=choice, default=formats[0], help="Output format.")
