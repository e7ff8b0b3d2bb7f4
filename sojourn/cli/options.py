"""The arguments and options that several commands share."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from sojourn._formula_laws import law_of_text, laws_of_text
from sojourn.registry import FORMULA_KINDS, FORMULA_OPTIONS, MODEL_OPTIONS

if TYPE_CHECKING:
    from numerics.variable import RandomVariable

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

at_option = click.option(
    "--at", multiple=True, metavar="X", help="Argument, probability or order; repeatable."
)
digits_option = click.option(
    "--digits", default="15", metavar="N", help="Significant digits, 1 to 1000.  [default: 15]"
)
quantity_argument = click.argument("words", nargs=-1, metavar="[MODEL VARIABLE] MEASURE")


def model_option(name: str) -> Decorator:
    kind, about = MODEL_OPTIONS[name]
    reader = {"LAW": law_of_text, "[LAW,...]": laws_of_text}.get(kind)
    read = (lambda _context, _option, text: reader(text)) if reader else None
    return click.option(f"--{name}", metavar=kind, help=about, callback=read)


def model_options(function: Callable[..., Any]) -> Callable[..., Any]:
    for name in reversed(MODEL_OPTIONS):
        function = model_option(name)(function)
    return function


def grid_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """The model's options and a few more, each taking lists and ranges."""
    more = {
        "at": ("X", "Argument, probability or order."),
        "vary": ("NAME=VALUES", "Values for a name in a formula or a law, as k in 'erlang(k, k)'."),
    }
    for name, (kind, about) in reversed((more | MODEL_OPTIONS).items()):
        function = click.option(f"--{name}", metavar=kind, help=about, multiple=True)(function)
    return formula_options(function)


def formula_options(function: Callable[..., Any]) -> Callable[..., Any]:
    for name, (kind, about) in reversed(FORMULA_OPTIONS.items()):
        function = click.option(f"--{name}", metavar=kind, help=about, multiple=True)(function)
    return function


def formula_kind(options: dict[str, Any]) -> str | None:
    """lst or pgf if a formula was given. A model's options and a formula's do not mix."""
    given = [name.replace("_", "-") for name, value in options.items() if value]
    kinds = [name for name in given if name in FORMULA_KINDS]
    if len(kinds) > 1:
        raise click.UsageError("give --lst or --pgf, not both")
    for name in given:
        if kinds and name in MODEL_OPTIONS:
            raise click.UsageError(f"--{name} is for a model; give a formula its values with --let")
        if not kinds and name in FORMULA_OPTIONS:
            raise click.UsageError(f"--{name} is for a formula; give one with --lst or --pgf")
    return kinds[0] if kinds else None


def quantity_of(words: tuple[str, ...], options: dict[str, Any]) -> dict[str, str]:
    """The model, the variable and the measure; for a formula, the measure alone."""
    kind = formula_kind(options)
    if kind and len(words) != 1:
        raise click.UsageError(
            f"--{kind} takes the place of MODEL VARIABLE; give one MEASURE, such as sf, and put "
            "the formula in quotes"
        )
    if not kind and len(words) != 3:
        raise click.UsageError(
            "give MODEL VARIABLE MEASURE, as in ps sojourn sf, or MEASURE with --lst or --pgf"
        )
    return dict(zip(("model", "variable", "measure")[-len(words) :], words, strict=True))


def take_formula(options: dict[str, Any]) -> RandomVariable | None:
    """The variable of the formula, if there is one. Only a model's options are left."""
    kind = formula_kind(options)
    given = {name: options.pop(name) for name in FORMULA_OPTIONS}
    if kind is None:
        return None
    if len(given[kind]) > 1:
        raise click.UsageError(f"give --{kind} once; sweep and plot take several")
    from verify.formulas import formula_variable

    return formula_variable(given[kind][0], kind, given["let"], given["unknown"], given["assume"])


def grid_values(options: dict[str, tuple[str, ...]]) -> dict[str, Any]:
    """The grid options that were given, by the name of their column."""
    values = {name.replace("_", "-"): given for name, given in options.items() if given}
    for item in values.pop("vary", ()):
        name, equals, given = item.partition("=")
        if not (equals and name.strip()):
            raise click.UsageError("write --vary as NAME=VALUES, such as k=1:4")
        if name.strip() in FORMULA_OPTIONS:
            raise click.UsageError(f"--vary is for parameters; give --{name.strip()} by itself")
        values[name.strip()] = (*values.get(name.strip(), ()), given)
    return values


def quantity_arguments(function: Callable[..., Any]) -> Callable[..., Any]:
    for name in ("measure", "variable", "model"):
        function = click.argument(name)(function)
    return function


def format_option(*formats: str) -> Decorator:
    choice = click.Choice(formats, case_sensitive=False)
    return click.option("--format", "style", type=choice, default=formats[0], help="Output format.")
