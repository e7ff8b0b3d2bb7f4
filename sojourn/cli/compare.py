"""`sojourn compare`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from derivations.errors import AccuracyError, UnsupportedError
from numerics.models import build_queue
from sojourn.cli.options import digits_option, format_option, model_option
from sojourn.cli.output import show_json, show_table

if TYPE_CHECKING:
    from numerics.queues.decay.compare import Comparison, Crossing
    from numerics.result import Result


@click.command("compare")
@model_option("arrival-rate")
@model_option("load")
@model_option("interarrival")
@model_option("service")
@click.option("--size", multiple=True, metavar="SIZE", help="The job's size; repeatable.")
@click.option("--crossings", is_flag=True, help="Show the sizes at which two rates cross.")
@click.option("--between", nargs=2, metavar="LOW HIGH", help="The sizes to search for crossings.")
@digits_option
@format_option("text", "json", "csv", "latex")
def command(
    size: tuple[str, ...],
    crossings: bool,
    between: tuple[str, str] | None,
    digits: Any,
    style: str,
    **options: str | None,
) -> None:
    """Compare the decay rates of the sojourn time; a larger rate means a lighter tail.

    Without --size the rates are those of a job of any size.

    \b
    Examples:
      sojourn compare --arrival-rate 0.2 --service 'exp(2)' --size 0.5 --size 1.5
      sojourn compare --arrival-rate 0.2 --service 'exp(2)' --crossings --digits 6
    """
    from numerics.queues.decay.compare import compare_decay_rates

    if crossings and size:
        raise click.UsageError("give --size or --crossings, not both")
    if between and not crossings:
        raise click.UsageError("--between goes with --crossings")
    if (load := options.pop("load")) is not None:
        queue: Any = build_queue("lcfs", options | {"load": load})
        options["arrival_rate"] = queue.arrival_rate
    if crossings:
        _show_crossings(options, between, digits, style)
        return
    sizes = size or (None,)
    _show_rates({y: compare_decay_rates(size=y, digits=digits, **options) for y in sizes}, style)


def _show(rows: list[list[Any]], notes: list[str], style: str) -> None:
    """Cells are text or results."""
    from derivations.printing.latex_math import escape

    def cell(value: str | Result) -> str:
        if style != "latex":
            return str(value)
        return escape(value) if isinstance(value, str) else f"${value.latex()}$"

    show_table([[cell(value) for value in row] for row in rows], style, notes)


def _record(result: Result) -> dict[str, Any]:
    return {key: value for key, value in result.as_dict().items() if key != "at"}


def _show_rates(columns: dict[Any, Comparison], style: str) -> None:
    from derivations.exact import as_text, exact_real
    from numerics.queues.decay.compare import DISCIPLINES

    sizes = {y: y and as_text(exact_real(y, "the size")) for y in columns}
    if style == "json":
        results = [
            {"discipline": name, "size": sizes[y], "fastest": name in rates.fastest}
            | (
                _record(rates[name])
                if name in rates
                else {"value": None, "notes": [rates.missing[name]]}
            )
            for y, rates in columns.items()
            for name in DISCIPLINES
        ]
        show_json({"results": results})
        return
    rows: list[list[Any]] = [
        ["discipline", *(f"size {y}" if y else "any size" for y in sizes.values())]
    ]
    rows += [[name, *(rates.get(name, "") for rates in columns.values())] for name in DISCIPLINES]
    if style != "csv":
        rows.append(["largest", *(", ".join(rates.fastest) for rates in columns.values())])
    by_note: dict[str, dict[str, None]] = {}
    for rates in columns.values():
        for name in DISCIPLINES:
            for note in rates[name].notes if name in rates else [rates.missing[name]]:
                by_note.setdefault(note, {})[name] = None
    _show(rows, [f"{', '.join(names)}: {note}" for note, names in by_note.items()], style)


def _show_crossings(options: dict[str, Any], between: Any, digits: Any, style: str) -> None:
    from derivations.exact import as_text, exact_real
    from numerics.queues.decay.compare import PAIRS_THAT_CAN_CROSS, crossing_sizes, size_range

    found: list[Crossing] = []
    notes, failure = [], None
    for pair in PAIRS_THAT_CAN_CROSS:
        try:
            found += crossing_sizes(*pair, between=between, digits=digits, **options)
        except (UnsupportedError, AccuracyError) as error:
            notes.append(f"{' and '.join(pair)} are not compared: {error}")
            failure = error if isinstance(error, AccuracyError) else failure
    found.sort(key=lambda crossing: crossing.size.value)
    queue: Any = build_queue("lcfs", options)
    ends = between or size_range(queue.service, queue.load)
    searched = [as_text(exact_real(end, "a size")) for end in ends]
    if style == "json":
        records = [{"below": c.below, "above": c.above} | _record(c.size) for c in found]
        show_json({"crossings": records, "searched": searched, "notes": notes})
    else:
        rows: list[list[Any]] = [["size", "larger below", "larger above"]]
        rows += [[c.size, c.below, c.above] for c in found]
        _show(rows, [*notes, f"the search covers sizes from {searched[0]} to {searched[1]}"], style)
    if failure is not None:
        raise AccuracyError(
            "some crossings were not reached; ask for fewer digits, or use --between"
        )
