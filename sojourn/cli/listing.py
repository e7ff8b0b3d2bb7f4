"""`sojourn list`: an overview at once, and for a model whatever its variables offer."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from typing import Any

import click

from derivations.errors import InputError
from numerics.models import MODELS, build_queue, queue_class
from sojourn.cli.options import format_option
from sojourn.cli.output import show_json
from sojourn.registry import LAW_SIGNATURES, OVERVIEW


@click.command("list")
@click.argument("model", required=False)
@format_option("text", "json")
def command(model: str | None, style: str) -> None:
    """Show the models, variables, measures and laws that work.

    With a MODEL, also its formulas and the methods for each measure.

    \b
    Example:
      sojourn list ps
    """
    if not model and style == "text":
        _overview()
        return
    entries = [entry for name in ([model] if model else MODELS) for entry in _entries(name)]
    laws = list(LAW_SIGNATURES) * any(entry["laws"] for entry in entries)
    if style == "json":
        show_json({"variables": entries, "laws": laws})
        return
    for entry in entries:
        given = " --size" * entry["size"]
        service = f"  (service: {', '.join(entry['laws'])})" * bool(entry["laws"])
        click.echo(f"{entry['model']} {entry['variable']}{given}{service}")
        for measure, methods in entry["measures"].items():
            _show(f"  {measure:<14} ", methods)
        _show(f"  {'derive':<14} ", entry["formulas"])
    if laws:
        _show("\nlaws: ", laws)


def _overview() -> None:
    from numerics.routes import MEASURES

    for model, (about, variables) in OVERVIEW.items():
        click.echo(f"{model:<13}{about}")
        _show(" " * 15, variables.split())
    _show("\nmeasures: ", [measure.name for measure in MEASURES])
    _show("laws:     ", list(LAW_SIGNATURES))
    click.echo("\nsojourn list MODEL shows its further measures, its methods and its formulas.")


def _show(lead: str, names: list[str]) -> None:
    indent = " " * len(lead.lstrip("\n"))
    text = textwrap.fill(", ".join(names), 100, initial_indent=indent, subsequent_indent=indent,
                         break_on_hyphens=False)  # fmt: skip
    click.echo(lead + text.lstrip())


def _entries(model: str) -> Iterator[dict[str, Any]]:
    """One entry per variable and per group of laws for which the same things work."""
    from derivations.laws import LAWS

    kind = queue_class(model)
    services = [{"service": law.example} for law in LAWS] if "service" in kind.example else [{}]
    queues = [build_queue(model, kind.example | service) for service in services]
    for name in kind.variables:
        for size in ("1", None) if queues[0].takes_size(name) else (None,):
            groups: dict[str, dict[str, Any]] = {}
            for queue in queues:
                try:
                    variable = queue.variable(name, size)
                except InputError:
                    continue
                works = {
                    "measures": {
                        measure: variable.methods(measure) for measure in variable.measures()
                    },
                    "formulas": list(variable.derivations()),
                }
                entry = {"model": kind.name, "variable": name, "size": bool(size), "laws": []}
                laws = groups.setdefault(str(works), entry | works)["laws"]
                laws += [queue.service.name] if hasattr(queue, "service") else []
            yield from groups.values()
