"""Read a table of cases as spreadsheets save it."""

from __future__ import annotations

import csv
import difflib
import io
import json
import re
from collections.abc import Mapping
from pathlib import Path

from derivations.errors import InputError, quoted
from derivations.exact import normalized
from derivations.names import spelled
from numerics.text_files import table_text
from sojourn.registry import FORMULA_KINDS
from sojourn.sweeps.cases import (
    CASE_COLUMNS,
    OPTIONS,
    OWN_UNLESS_TAKEN,
    RESULT_COLUMNS,
    Case,
    symbols_in,
)
from sojourn.sweeps.table import rows_of_json, unguarded

LARGEST_FILE = 100_000_000
_ALIASES = {
    "lam": "arrival-rate",
    "rho": "load",
    "tau": "size",
    "x": "at",
    "discipline": "model",
    "servicelaw": "service",
    "method": "method-asked",
}
# Read so only where the table has no other column of that meaning.
_SPELLINGS = {
    spelling: name
    for name, spellings in {
        "size": "jobsize taggedsize taggedjobsize sizeofjob",
        "load": "utilization utilisation trafficintensity",
        "arrival-rate": "arrivalintensity rateofarrivals",
        "service": "servicedistribution servicetimelaw servicetimedistribution",
        "interarrival": "interarrivallaw interarrivaldistribution",
        "servers": "numberofservers numservers nservers",
        "class": "jobclass priorityclass",
        "digits": "significantdigits",
    }.items()
    for spelling in spellings.split()
}
_BY_KEY = {name.replace("-", ""): name for name in CASE_COLUMNS}
_RESERVED = [key for key, name in _BY_KEY.items() if name not in OWN_UNLESS_TAKEN]
_COMMA_DECIMAL = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d+)?")
_POINT_DECIMAL = re.compile(r"[+-]?\d*\.\d+([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def read_cases(path: Path, given: Mapping[str, list[str]]) -> list[Case]:
    """The rows of a CSV file or of a stored sweep; `given` are the options set beside it."""
    text = table_text(path, LARGEST_FILE)
    if text.lstrip().startswith("{"):
        try:
            rows = rows_of_json(json.loads(text))
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path.name} is not a sweep table ({error}); give CSV") from None
        heading, body, delimiter = list(rows[0]), [(0, list(row.values())) for row in rows], ","
    else:
        heading, body, delimiter = _records(text, path.name)
    if not body:
        raise InputError(f"{path.name} has a heading but no cases; add a row")
    return _cases(heading, body, delimiter, given, path.name)


def named(heading: list[str], symbols: set[str], where: str) -> list[str]:
    """Our name for each column. A column that only looks like one of ours is refused."""
    names: list[str] = []
    taken = {_BY_KEY.get(key) or _ALIASES.get(key) for key in map(title_key, heading)}
    for title in heading:
        key = title_key(title)
        name = _BY_KEY.get(key) or (None if spelled(title) in symbols else _ALIASES.get(key))
        if name is None and spelled(title) not in symbols:
            known = _BY_KEY | {k: name for k, name in _SPELLINGS.items() if name not in taken}
            name = known.get(key)
            unitless = title_key(re.split(r"[(\[]", title)[0])
            near = difflib.get_close_matches(unitless, _RESERVED, n=1, cutoff=0.75)
            near = near and difflib.get_close_matches(unitless, _BY_KEY, n=1)
            if name is None and (meant := known.get(unitless) or (near and known[near[0]])):
                raise InputError(
                    f"{where} has the unknown name {quoted(title)}; did you mean '{meant}'? If "
                    "not, rename it"
                )
        name = name or (f"{title} (input)" if title in RESULT_COLUMNS else title)
        if name in names:
            raise InputError(f"{where} has {quoted(name)} twice; keep one")
        names.append(name)
    return names


def title_key(title: str) -> str:
    return re.sub(r"[\s_\-\u200b\ufeff]", "", spelled(title)).lower()


def _records(text: str, name: str) -> tuple[list[str], list[tuple[int, list[str]]], str]:
    """The heading, the numbered rows below it, and the delimiter that names the most columns."""
    lines = list(io.StringIO(text, newline=""))
    titles = {*_BY_KEY, *_ALIASES, *_SPELLINGS, *FORMULA_KINDS}

    def known(choice: tuple[int, str]) -> int:
        cells = lines[choice[0]][:5000].split(choice[1])
        return sum(title_key(cell.replace('"', "")) in titles for cell in cells)

    choices = [(number, mark) for number in range(min(len(lines), 30)) for mark in ",;\t|"]
    if not choices or not known(best := max(choices, key=known)):
        raise InputError(
            f"{name} has no heading row; name its columns, as in model,arrival-rate,service,at"
        )
    start, delimiter = best
    if delimiter not in lines[start]:  # one column, in which a comma can only be a decimal one
        delimiter = ";"
    reader = csv.reader(lines[start:], delimiter=delimiter, strict=True, skipinitialspace=True)
    try:
        rows = [(start + reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        line = start + reader.line_num
        raise InputError(f"{name}, line {line}: {error}; check its quotation marks") from None
    (_, heading), *body = rows
    body = [(n, row) for n, row in body if any(row) and row != heading]
    body = [
        (n, row) for n, row in body if not (row[0].startswith(("#", "```")) and not any(row[1:]))
    ]
    if delimiter == ",":
        body = [(n, _rejoined(row) if len(row) > len(heading) else row) for n, row in body]
    return heading, body, delimiter


def _rejoined(row: list[str]) -> list[str]:
    """Put together a law such as erlang(2, 3), or a list, typed without quotation marks."""
    cells: list[str] = []
    for cell in row:
        if cells and sum(map(cells[-1].count, "([")) > sum(map(cells[-1].count, ")]")):
            cells[-1] += f", {cell}"
        else:
            cells.append(cell)
    return cells


def _cases(
    heading: list[str],
    body: list[tuple[int, list[str]]],
    delimiter: str,
    given: Mapping[str, list[str]],
    name: str,
) -> list[Case]:
    for line, row in body:
        if any(row[len(heading) :]):
            raise InputError(
                f"{name}, line {line} has more cells than the heading; write decimals with a "
                "point, and put text with a comma in quotation marks"
            )
    stored = tuple(heading[-len(RESULT_COLUMNS) :]) == RESULT_COLUMNS
    width = len(heading) - stored * len(RESULT_COLUMNS)
    rows = [[unguarded(cell) for cell in (row + [""] * width)[:width]] for _, row in body]
    kept = [k for k in range(width) if heading[k] or any(row[k] for row in rows)]
    titles = [unguarded(heading[k]) or f"column {k + 1}" for k in kept]
    rows = [[row[k] for k in kept] for row in rows]

    plain = [(_SPELLINGS | _BY_KEY).get(title_key(title), title) for title in titles]
    symbols = symbols_in((dict(zip(plain, row, strict=True)) for row in rows), given)
    names = named(titles, symbols, f"the heading of {name}")
    cases = [dict(zip(names, row, strict=True)) for row in rows]
    numeric = [n for n in names if n in (*OPTIONS, "at", "digits") or spelled(n) in symbols]
    if delimiter != ",":
        _read_decimal_commas(cases, numeric, [line for line, _ in body], delimiter, name)
    return cases


def _read_decimal_commas(
    cases: list[Case], columns: list[str], lines: list[int], delimiter: str, name: str
) -> None:
    """The clear cells say which mark is the decimal one; 1,000 and 1.000 alone do not."""
    cells = {normalized(case[column]) for case in cases for column in columns}
    clear = [cell for cell in cells if not _GROUPED.fullmatch(cell)]
    marks = {
        mark
        for mark, form in ((",", _COMMA_DECIMAL), (".", _POINT_DECIMAL))
        if any(map(form.fullmatch, clear))
    } or ({"."} if delimiter != ";" else set())
    for line, case in zip(lines, cases, strict=True):
        for column in columns:
            cell = normalized(case[column])
            if _GROUPED.fullmatch(cell) and marks != {cell[-4]}:
                raise InputError(
                    f"{name}, line {line}: {quoted(cell)} may be a decimal or have a thousands "
                    f"separator; write {cell}0 or {cell[:-4]}{cell[-3:]}"
                )
            if _COMMA_DECIMAL.fullmatch(cell):
                case[column] = cell.replace(",", ".")
