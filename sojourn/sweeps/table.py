"""A sweep's rows, and their spellings as text, CSV, JSON, LaTeX and HTML."""

from __future__ import annotations

import html
import json
import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from derivations.hooks import LENT
from derivations.names import spelled
from numerics.frames import data_frame
from sojourn.registry import FORMULA_OPTIONS
from sojourn.sweeps.cases import CASE_COLUMNS, RESULT_COLUMNS, Case, symbols_in
from sojourn.tables import csv_table, latex_table, text_table

if TYPE_CHECKING:
    from pandas import DataFrame

FORMAT = 1

_NUMBER = re.compile(r"[+-]?[\d.]+([eE][+-]?\d+)?([+-][\d.]+([eE][+-]?\d+)?j)?")
_ACTIVE = re.compile(r"'*\s*[=+\-@\t\r]")


def guarded(cell: str) -> str:
    """With an apostrophe in front, if a spreadsheet would otherwise run it as a formula."""
    return f"'{cell}" if _ACTIVE.match(cell) and not _NUMBER.fullmatch(cell) else cell


def unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _ACTIVE.match(cell) else cell


def csv_lines(rows: Iterable[Iterable[str]]) -> str:
    return csv_table([[guarded(cell) for cell in row] for row in rows]) + "\n"


def rows_of_json(document: object) -> list[Case]:
    """The rows of a stored JSON sweep; a ValueError says why it is not one."""
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f'it lacks "format": {FORMAT}')
    rows = document.get("results")
    if not (isinstance(rows, list) and rows and all(isinstance(row, dict) for row in rows)):
        raise ValueError('it lacks "results"')
    return [{key: "" if row.get(key) is None else str(row[key]) for key in rows[0]} for row in rows]


class SweepTable(list[Case]):
    """One dict of text per case: its own columns, then value, assurance, method, notes, error.

    `reused` counts the rows that an earlier run had saved.
    """

    def __init__(self, rows: Iterable[Case], reused: int = 0) -> None:
        super().__init__(rows)
        self.reused = reused

    @property
    def errors(self) -> list[Case]:
        return [row for row in self if row["error"]]

    def plot(self, against: str | None = None, **options: Any) -> Any:
        """Draw the values against a column, and return the axes; see `sojourn.plot`."""
        return LENT["plot"](self, against=against, **options)

    def to_pandas(self) -> DataFrame:
        """With numbers as numbers. `value` is a float, and `text` has all its digits."""
        parameters = symbols_in(self, {})
        numeric = [c for c in self[0] if c in (*CASE_COLUMNS, "value") or spelled(c) in parameters]
        return data_frame(self, numeric)

    def csv(self) -> str:
        return csv_lines([self[0], *(row.values() for row in self)])

    def json(self) -> str:
        rows = [{key: _json_cell(key, cell) for key, cell in row.items()} for row in self]
        return json.dumps({"format": FORMAT, "results": rows}, indent=2) + "\n"

    def text(self) -> str:
        columns, fixed = self._varying()
        notes = {row.get("notes", "") for row in self}
        footer = ""
        if len(self) > 1 and len(notes) == 1 and "notes" in columns:
            columns.remove("notes")
            footer = f"note: {_printable(notes.pop())}\n"
        shown = [[_printable(row[column]) for column in columns] for row in self]
        about = _printable(", ".join(f"{name} {cell}" for name, cell in fixed.items()))
        return f"{about}\n{text_table([list(map(_printable, columns)), *shown])}\n{footer}".lstrip(
            "\n"
        )

    def latex(self) -> str:
        """A booktabs table of the columns that vary; a comment above it gives the others."""
        from derivations.printing.latex_math import escape
        from numerics.result import number_latex

        def cell(text: str) -> str:
            if _NUMBER.fullmatch(text) or text == "inf":
                return f"${number_latex(text)}$"
            # A [ or * that follows the \\ of the row above would be read as its option.
            return "{}" * text.startswith(("[", "*")) + escape(text)

        columns, fixed = self._varying()
        columns = [c for c in columns if c not in ("assurance", "method", "notes")]
        rows = [list(map(cell, columns)), *([cell(row[c]) for c in columns] for row in self)]
        about = escape(", ".join(f"{name} {text}" for name, text in fixed.items()))
        return f"% Needs the booktabs package. {about}\n{latex_table(rows, booktabs=True)}\n"

    def _repr_html_(self) -> str:
        columns, fixed = self._varying()
        about = html.escape(", ".join(f"{name} {text}" for name, text in fixed.items()))
        heading = "".join(f"<th>{html.escape(column)}</th>" for column in columns)
        rows = ("".join(f"<td>{html.escape(row[c])}</td>" for c in columns) for row in self)
        body = "".join(f"<tr>{row}</tr>" for row in rows)
        return f"<table><caption>{about}</caption><tr>{heading}</tr>{body}</table>"

    def _varying(self) -> tuple[list[str], Mapping[str, str]]:
        """The columns worth showing, and the options that all rows share."""
        distinct = {column: {row[column] for row in self} for column in self[0]}
        options = CASE_COLUMNS if "model" in distinct else (*CASE_COLUMNS, *FORMULA_OPTIONS)
        fixed = {c: self[0][c] for c in distinct if c in options and len(distinct[c]) == 1}
        columns = [c for c in distinct if c not in fixed and (distinct[c] != {""} or c == "value")]
        return columns, {column: cell for column, cell in fixed.items() if cell}


def _json_cell(column: str, cell: str) -> Any:
    if column == "digits" and re.fullmatch(r"[1-9][0-9]{0,3}", cell):
        return int(cell)
    return cell or (None if column in (*CASE_COLUMNS, *RESULT_COLUMNS) else "")


def _printable(text: str) -> str:
    """On one line, and with nothing that a terminal would act on."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in " ".join(text.split()))
