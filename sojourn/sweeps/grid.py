"""The cases of a sweep: each row of a table, for each combination of the options' values."""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from derivations.errors import InputError, quoted
from derivations.names import spelled
from sojourn.registry import FORMULA_KINDS, FORMULA_OPTIONS
from sojourn.sweeps import formulas
from sojourn.sweeps.cases import CASE_COLUMNS, QUANTITY, Case, is_own, symbols_in
from sojourn.sweeps.spreadsheet import named, read_cases
from sojourn.sweeps.values import MOST_CASES, as_cell, values_of

_LABELS = ("id", "name", "label", "case", "comment", "note")  # which plainly set nothing


def grid(table: Any, options: Mapping[str, Any], samples: int | None = None) -> list[Case]:
    """`table` is a path, dicts or None. An option fills the cells that the table leaves empty."""
    given = {
        name.replace("_", "-") if name.replace("_", "-") in CASE_COLUMNS else name: value
        for name, value in options.items()
        if value is not None
    }
    axes = {
        name: formulas.cells_of(v, name) if name in FORMULA_OPTIONS else values_of(v, name, samples)
        for name, v in given.items()
    }
    rows = _rows(table, axes)
    symbols = symbols_in(rows, axes)
    axes = dict(zip(named(list(axes), symbols, "the grid"), axes.values(), strict=True))
    formulas.check_options(axes, rows)
    for name in axes:
        if name not in CASE_COLUMNS and spelled(name) not in symbols:
            raise InputError(
                f"{quoted(name)} is not an option, and no option uses it; vary a name as in "
                "--service 'erlang(k, k)' --vary k=1:4"
            )
    present = dict.fromkeys([*axes, "digits", *(name for row in rows for name in row)])
    if "model" not in present and present.keys() & FORMULA_KINDS:
        if "measure" not in present:
            raise InputError("the measure is missing; give one, such as sf")
    elif missing := [name for name in QUANTITY if name not in present]:
        raise InputError(
            f"the {missing[0]} is missing; give MODEL VARIABLE MEASURE, as in ps sojourn sf, or "
            "a table with these columns"
        )
    if len(rows) * math.prod(map(len, axes.values())) > MOST_CASES:
        raise InputError(f"the grid has over {MOST_CASES:,} cases; split it")
    own = _own_columns(list(present), rows, axes)
    columns = [*own, *(name for name in CASE_COLUMNS if name in present and name not in own)]
    cases = []
    for row in rows:
        cells = [[row[c]] if row.get(c) else axes.get(c, [""]) for c in columns]
        for combination in itertools.product(*cells):
            case = dict(zip(columns, combination, strict=True))
            cases.append(case | {"digits": case["digits"] or "15"})
    return cases


def _own_columns(present: list[str], rows: list[Case], axes: Mapping[str, list[str]]) -> list[str]:
    """Those that no model takes as an option. A note names any that a model passes over."""

    def models_of(row: Case) -> list[str]:
        return [row["model"]] if row.get("model") else axes.get("model", [""])

    def passing(name: str, among: Iterable[Case]) -> list[str]:
        models = dict.fromkeys(model for row in among for model in models_of(row))
        return [model for model in models if is_own(name, model)]

    every = {model for row in rows for model in models_of(row)}
    own, unused = [name for name in present if all(is_own(name, m) for m in every)], []
    for name in present:
        models = passing(
            name, (row for row in rows if name in axes or name in own or row.get(name))
        )
        if not models or name in FORMULA_OPTIONS or name.lower() in _LABELS:
            continue
        if _is_used(name, rows, axes):
            continue
        if name in axes and name in CASE_COLUMNS:
            raise InputError(f"{models[0]} has no --{name}; leave out one of the two")
        unused.append(quoted(name) + f" under {' and '.join(models)}" * (name not in own))
    if unused:
        listed = ", ".join(unused)
        warnings.warn(f"these columns are only copied, and set nothing: {listed}", stacklevel=4)
    return own


def _is_used(column: str, rows: list[Case], axes: Mapping[str, list[str]]) -> bool:
    """Whether an option or a formula has a name to which the column gives values."""
    first = {name: values[0] for name, values in axes.items()}
    cases = [first | {name: cell for name, cell in row.items() if cell} for row in rows]
    if not any(map(formulas.kind_of, cases)):
        return spelled(column) in symbols_in(rows, axes)
    return column in axes or any(formulas.uses(case, column) for case in cases)


def _rows(table: Any, axes: Mapping[str, list[str]]) -> list[Case]:
    if table is None:
        return [{}]
    if isinstance(table, str | Path):
        return read_cases(Path(table), axes)
    records = list(table) if hasattr(table, "__iter__") else []
    if not records or not all(isinstance(record, Mapping) for record in records):
        raise InputError("cases must be the path of a table, or a list of dicts")
    rows = [{str(name): _cell(v, name) for name, v in record.items()} for record in records]
    symbols = symbols_in(rows, axes)
    return [dict(zip(named(list(r), symbols, "a case"), r.values(), strict=True)) for r in rows]


def _cell(value: object, name: str) -> str:
    if name in FORMULA_OPTIONS and value and not isinstance(value, str):
        return "; ".join(formulas.cells_of(value, name))
    return as_cell(value, name)
