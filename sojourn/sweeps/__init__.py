"""Evaluate a grid or a table of cases, in parallel, with each row saved as it finishes."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from derivations.errors import InputError
from derivations.exact import exact_integer
from derivations.names import lookup
from sojourn.sweeps import runners
from sojourn.sweeps.cases import Case
from sojourn.sweeps.grid import grid
from sojourn.sweeps.store import Key, Store
from sojourn.sweeps.table import SweepTable
from verify.workers import cores

_STYLES = {".csv": "csv", ".json": "json", ".tex": "latex"}
_BATCH = 25  # points of one curve: enough to share work, and little to lose in a kill


def sweep(
    model: Any = None,
    variable: Any = None,
    measure: Any = None,
    *,
    cases: Any = None,
    output: str | Path | None = None,
    format: str | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    **options: Any,
) -> SweepTable:
    """Evaluate every combination of the options' values, for each row of `cases` if given.

    `options` are a queue's, with `size`, `load`, `at`, `digits`, `method` and any symbol that a
    law uses. Each is one value or a sequence. A bad case gets an `error`, and the rest go on.
    `lst` or `pgf`, with `let`, `unknown` and `assume`, take the place of the model and the
    variable; the other options are then the formula's parameters.
    With `output` (.csv, .json or .tex) rows are saved as they finish, and the same call resumes.
    `progress` is called with the number of rows done and their total.

        sweep("ps", "sojourn", "sf", service="exp(1)", load=[0.5, 0.9], size=2, at=range(5, 50))
    """
    rows = grid(cases, {"model": model, "variable": variable, "measure": measure, **options})
    columns, keys = list(rows[0]), dict.fromkeys(tuple(row.values()) for row in rows)
    workers = cores() if workers is None else exact_integer(workers, "workers", 1, 1024)
    with ExitStack() as stack:
        store = None
        if output is not None:
            style = _style(Path(output), format, cases)
            store = Store(Path(output), style, columns, set(keys), overwrite)
            stack.callback(store.close)
        results = dict(store.saved) if store else {}
        reused = len(results)
        batches = _batches((key for key in keys if key not in results), columns)
        work = [[dict(zip(columns, key, strict=True)) for key in batch] for batch in batches]
        report = progress or (lambda done, total: None)
        report(reused, len(keys))
        for index, found in stack.enter_context(closing(_run(work, workers, scheduler))):
            finished = list(zip(batches[index], found, strict=True))
            results.update(finished)
            if store:
                store.add(finished)
            report(len(results), len(keys))
        table = SweepTable((row | results[tuple(row.values())] for row in rows), reused)
        if store:
            store.finish(getattr(table, style)())
    return table


def _style(output: Path, asked: str | None, cases: Any) -> str:
    if isinstance(cases, str | Path) and output.exists() and output.samefile(cases):
        raise InputError(f"{output} is the table of cases; choose another name for the output")
    if asked is not None:
        return lookup("format", asked, ("text", *_STYLES.values()))
    if output.suffix.lower() not in _STYLES:
        raise InputError(f"cannot tell the format of {output}; end it in .csv, .json or .tex")
    return _STYLES[output.suffix.lower()]


def _batches(keys: Iterable[Key], columns: list[str]) -> list[list[Key]]:
    """Cases that differ only in their argument go together."""
    curves: dict[Key, list[Key]] = {}
    for key in keys:
        shape = zip(columns, key, strict=True)
        curves.setdefault(tuple(v and "x" if c == "at" else v for c, v in shape), []).append(key)
    return [c[k : k + _BATCH] for c in curves.values() for k in range(0, len(c), _BATCH)]


def _run(batches: list[list[Case]], workers: int, scheduler: str | None) -> runners.Finished:
    if scheduler is not None and batches:
        return runners.on_cluster(batches, scheduler)
    if workers == 1 or len(batches) < 2:
        return runners.in_this_process(batches)
    return runners.in_local_processes(batches, workers)
