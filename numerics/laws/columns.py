"""One column of times, from a file as people and spreadsheets save it.

The layout is read off the first lines. Whatever could be meant in two ways is refused, and
whatever is passed over is reported.
"""

from __future__ import annotations

import csv
import io
import re
from array import array
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from derivations.errors import InputError, quoted, unknown_name
from derivations.exact import normalized
from numerics.laws.cells import BadCell, is_meant_as_a_time, read_times
from numerics.text_files import table_text

MOST_VALUES = 10_000_000
LARGEST_FILE = 1_000_000_000
_HEAD = 200  # rows from which the layout is read
_QUOTED = re.compile(r'"[^"]*"')
_SUMMARY = re.compile(r"(grand )?totals?|sum|summe|gesamt|mean|average|median|count", re.IGNORECASE)
Row = tuple[int, list[str]]  # with its line


class Column(NamedTuple):
    counts: Iterator[tuple[Decimal, int]]
    remarks: list[str]


def read_column(path: Path, column: str | int | None) -> Column:
    """`column` is a heading, or else a place counted from 1. A single column needs neither."""
    text = table_text(path, LARGEST_FILE)
    delimiter = _delimiter(text, column, path.name)
    rows = _rows(text, delimiter, path.name)
    head = list(islice(rows, _HEAD))
    start, place = _layout(head, column, path.name)
    heading = head[start - 1][1] if start else []
    cells, lines, remarks = _cells(chain(head[start:], rows), place, heading, path.name)
    if start:
        title = "".join(heading[place : place + 1])
        remarks.insert(0, f"below {quoted(title)} on line {head[start - 1][0]}")
    try:
        counts, has_commas = read_times(Counter(cells), may_group_by_points=delimiter == ";")
    except BadCell as error:
        raise InputError(f"{path.name}, line {lines[cells.index(error.cell)]}: {error}") from None
    return Column(counts, remarks + ["with decimal commas"] * has_commas)


def _delimiter(text: str, column: str | int | None, name: str) -> str:
    """A single column counts as one with tabs, so that a comma in it is part of a number."""
    lines = [_QUOTED.sub("q", line.strip(" ")) for line in text[:200_000].splitlines()[: 2 * _HEAD]]
    lines = [line for line in lines if line.strip(",;\t|") and not _is_comment(line)]
    if lines and (stated := re.fullmatch(r"sep=(.)", lines[0])):
        return stated[1]
    body = lines[len(lines) // 2 :]
    for mark in "\t;|":
        if 2 * sum(mark in line for line in body) > len(body):
            return mark
    if 2 * sum("," in line for line in body) > len(body):
        return "\t" if _has_decimal_commas(lines, column, name) else ","
    parts = [line.split() for line in body]
    if parts and all(len(words) > 1 and (column or _all_times(words)) for words in parts):
        return "\t" if column and any(_key(line) == _key(column) for line in lines) else " "
    return "\t"


def _all_times(words: list[str]) -> bool:
    return all(word[0].isdigit() for word in words)


def _has_decimal_commas(lines: list[str], column: str | int | None, name: str) -> bool:
    """Whether lines such as 12,5 hold one number each, and not two."""
    start = next((k for k, line in enumerate(lines) if re.match(r"[+-]?\d+(,|$)", line)), 0)
    pairs = [re.fullmatch(r"([+-]?[\d.]*),([\d.eE+-]+)", line) for line in lines[start:]]
    found = [pair for pair in pairs if pair]
    if 2 * len(found) <= len(pairs):
        return False
    if start:
        return "," not in lines[start - 1]
    if str(column) == "2" or any("." in pair[0] for pair in found):
        return False
    firsts = [int(pair[1] or 0) for pair in found]
    if len(firsts) == len(pairs) > 1 and firsts == sorted(set(firsts)):
        raise InputError(
            f"{name}: {quoted(lines[0])} may be one number with a decimal comma, or an index and a "
            f"time; put a heading on top, or write data({name}, 2) for the second column"
        )
    return True


def _is_comment(line: str) -> bool:
    """A spreadsheet's #N/A and #DIV/0! are none."""
    return line.startswith("#") and not re.match(r"#[A-Z/0]+[!?A]|##+$", line)


def _rows(text: str, delimiter: str, name: str) -> Iterator[Row]:
    """Those that are not blank."""
    source = io.StringIO(text.replace("\t", " ") if delimiter == " " else text, newline="")
    reader = csv.reader(source, delimiter=delimiter, strict=True, skipinitialspace=True)
    try:
        for row in reader:
            if "".join(row).strip():
                yield reader.line_num, row
    except csv.Error as error:
        place = f"{name}, line {reader.line_num}"
        raise InputError(f"{place}: {error}; check its quotation marks") from None


def _key(title: object) -> str:
    return re.sub(r"[\s_\-\u200b\ufeff#]", "", normalized(str(title))).casefold()


def _layout(head: list[Row], column: str | int | None, name: str) -> tuple[int, int]:
    """The first row of numbers, and the column's place in a row."""
    if isinstance(column, str):
        for index, (line, row) in enumerate(head):
            places = [k for k, cell in enumerate(row) if cell.strip() == column]
            places = places or [k for k, cell in enumerate(row) if _key(cell) == _key(column)]
            if places[1:]:
                raise InputError(f"{name}, line {line} has {quoted(column)} twice; give its place")
            # A title may repeat the heading.
            if places and not any(
                _key(column) in map(_key, r) for _, r in head[index + 1 : index + 2]
            ):
                return index + 1, places[0]
    has_times = [any(map(is_meant_as_a_time, row)) and not _is_comment(row[0]) for _, row in head]
    if not any(has_times):
        raise InputError(f"{name} has no numbers; give one time a line, as 0.25")
    start = has_times.index(True)
    used = sorted({k for _, row in head[start:] for k, cell in enumerate(row) if cell.strip()})
    titles = [cell.strip() for cell in head[start - 1][1] if cell.strip()] if start else []
    if isinstance(column, str):
        if not titles:
            raise InputError(f"{name} has no headings; give the column's place, as data({name}, 1)")
        raise unknown_name(f"column of {name}:", column, titles)
    if column is not None:
        if not 1 <= column <= used[-1] + 1:
            raise InputError(f"{name} has no column {column}; give 1 to {used[-1] + 1}")
        own = (any(map(is_meant_as_a_time, row[column - 1 : column])) for _, row in head[start:])
        return start + next(
            (k for k, is_time in enumerate(own) if is_time and k < 2), 0
        ), column - 1
    if used[1:]:
        line = next(line for line, row in head[start:] if "".join(row[used[0] + 1 :]).strip())
        listed = f" ({', '.join(titles[:8])})" * bool(titles[1:])
        first = head[start][1]
        numeric = (k for k, cell in enumerate(first) if is_meant_as_a_time(cell))
        timed = max(numeric, key=lambda k: (not first[k].strip().isdigit(), k))
        example = (start and "".join(head[start - 1][1][timed : timed + 1]).strip()) or timed + 1
        raise InputError(
            f"{name}, line {line} has several columns{listed}; name one, as data({name}, {example})"
        )
    return start, used[0]


def _cells(
    rows: Iterator[Row], place: int, heading: list[str], name: str
) -> tuple[list[str], array[int], list[str]]:
    """The column's cells with their lines, and what was passed over."""
    cells, lines, skipped = list[str](), array("l"), Counter[str]()
    width = first_gap = 0
    last: list[str] = []
    for line, row in rows:
        if row == heading or (row[0][:1] == "#" and _is_comment(row[0])):
            skipped["repeated headings" if row == heading else "comment lines"] += 1
            continue
        width = width or max(len(heading), place + 1) if heading else width or len(row)
        if len(row) > width and "".join(row[width:]).strip():
            raise InputError(
                f"{name}, line {line} has more cells than those above it; write decimals with a "
                "point, and put text with a comma in quotation marks"
            )
        if place >= len(row) or not (cell := row[place].strip()):
            first_gap = first_gap or line
            skipped["rows past the column's end"] += 1
            continue
        if first_gap:
            raise InputError(
                f"{name}, line {first_gap}: the time is missing; fill it in, or delete the row"
            )
        cells.append(cell)
        lines.append(line)
        last = row
        if len(cells) > MOST_VALUES:
            raise InputError(f"{name} has over {MOST_VALUES:,} values; take a random sample")
    if not cells:
        raise InputError(f"{name} has no times in that column; check its name")
    if label := next((cell for cell in last if _SUMMARY.fullmatch(cell.strip(" :"))), None):
        raise InputError(f"{name}, line {lines[-1]}: {quoted(label)} is no job; delete the row")
    skipped["blank rows"] = max(0, lines[-1] - lines[0] + 1 - len(cells) - skipped.total())
    return cells, lines, [f"{what} passed over: {count:,}" for what, count in (+skipped).items()]
