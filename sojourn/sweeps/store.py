"""Save each row as it finishes, so that a killed sweep resumes where it stopped."""

from __future__ import annotations

import csv
import io
import json
import os
import re
import sys
from functools import cached_property
from pathlib import Path

from derivations.errors import InputError, quoted
from derivations.exact import exact_number
from numerics.text_files import decoded
from sojourn.sweeps.cases import RESULT_COLUMNS, STOPPED, Case
from sojourn.sweeps.spreadsheet import title_key
from sojourn.sweeps.table import csv_lines, rows_of_json, unguarded
from verify.files import replace_file

Key = tuple[str, ...]


_PRINTED = re.compile(r"-?(\d+\.?\d*)(e[+-][1-9]\d*)?")


def _meaning(cell: str) -> object:
    """A spreadsheet may write 0.5 as 0,50 or as 5E-01."""
    try:
        return exact_number(cell.replace(",", "."), "a cell")
    except InputError:
        return cell.strip()


def _is_intact(result: Case, digits: str, is_resaved: bool) -> bool:
    """Whether a value still has all its digits. A spreadsheet rounds, and may pad with zeros."""
    value = result["value"]
    if result["error"] or value == "inf" or value.endswith("j"):
        return True
    if not (number := _PRINTED.fullmatch(value)):
        return False
    may_end_in_zeros = result["assurance"] == "exact" and not is_resaved
    figures = number[1].replace(".", "").lstrip("0")
    if not figures or figures.endswith("000"):
        return may_end_in_zeros and (value == "0" or _meaning(digits) == len(figures))
    return _meaning(digits) == len(figures)


class Store:
    """Rows go to the output itself if it is CSV, and otherwise to a CSV file beside it.

    `saved` holds the results that an earlier run of the same sweep left in either.
    """

    def __init__(
        self, output: Path, style: str, columns: list[str], keys: set[Key], overwrite: bool
    ) -> None:
        self._output, self._columns, self._keys = output, columns, keys
        self._titles = [*columns, *RESULT_COLUMNS]
        self._heading = csv_lines([self._titles])
        self._path = output if style == "csv" else output.with_name(f"{output.name}.partial.csv")
        self.saved: dict[Key, Case] = {}
        try:
            if self._path != output and output.exists() and not overwrite:
                self._read_finished(style)
            self._file = self._path.open("a+b")
            try:
                self._resume(overwrite)
            except BaseException:
                self._file.close()
                raise
        except OSError as error:
            raise InputError(f"cannot write {output}: {error.strerror}; choose another") from None

    def add(self, rows: list[tuple[Key, Case]]) -> None:
        self._write(csv_lines([*key, *result.values()] for key, result in rows))

    def finish(self, text: str) -> None:
        """Replace the rows, which are in order of finishing, by the whole table."""
        self.close()
        replace_file(self._output, text.encode("utf-8"))
        if self._path != self._output:
            self._path.unlink(missing_ok=True)

    def close(self) -> None:
        self._file.close()

    def _write(self, text: str) -> None:
        try:
            self._file.write(text.encode("utf-8"))
            self._file.flush()
            os.fsync(self._file.fileno())
        except OSError as error:
            raise InputError(
                f"cannot write {self._path}: {error.strerror}; mend that and run again to resume"
            ) from None

    def _foreign(self, path: Path, cause: str) -> InputError:
        return InputError(
            f"{path} is not a table of this sweep: {cause}; choose another name, or give "
            "--overwrite"
        )

    def _keep(self, cells: list[str], path: Path, is_resaved: bool = False) -> None:
        key, rest = tuple(cells[: len(self._columns)]), cells[len(self._columns) :]
        if key not in self._keys:
            key = self._by_meaning.get(tuple(map(_meaning, key)), key)
        if key not in self._keys:
            raise self._foreign(path, f"it has the row {quoted(', '.join(key))}")
        result = dict(zip(RESULT_COLUMNS, rest, strict=True))
        if is_resaved:
            result = {name: cell.strip() for name, cell in result.items()}
            result["value"] = result["value"].replace(",", ".")
        digits = key[self._columns.index("digits")]
        if result["error"] != STOPPED and _is_intact(result, digits, is_resaved):
            self.saved[key] = result

    @cached_property
    def _by_meaning(self) -> dict[tuple[object, ...], Key]:
        return {tuple(map(_meaning, key)): key for key in self._keys}

    def _read_finished(self, style: str) -> None:
        try:
            rows = rows_of_json(json.loads(self._output.read_bytes())) if style == "json" else []
        except (ValueError, RecursionError):
            rows = []
        if not rows or list(rows[0]) != self._titles:
            raise InputError(f"{self._output} exists; choose another name, or give --overwrite")
        for row in rows:
            self._keep(list(row.values()), self._output)

    def _resume(self, overwrite: bool) -> None:
        self._lock()
        self._file.seek(0)
        data, heading = b"" if overwrite else self._file.read(), self._heading.encode("utf-8")
        if heading.startswith(data):
            self._file.truncate(0)
            self._write(self._heading)
            return
        if data.startswith(heading):
            # A kill can tear the last row. A whole row ends in a newline outside quotation marks.
            end = data.rfind(b"\n") + 1
            while data.count(b'"', 0, end) % 2:
                end = data.rfind(b"\n", 0, end - 1) + 1
            data = data[:end]
        rows = self._rows(data)
        is_resaved = data != (self._heading + csv_lines(rows) * bool(rows)).encode("utf-8")
        for row in rows:
            self._keep(row, self._path, is_resaved)
        self._file.truncate(0 if is_resaved else len(data))
        if is_resaved:
            kept = ([*key, *result.values()] for key, result in self.saved.items())
            self._write(csv_lines([self._titles, *kept]))

    def _rows(self, data: bytes) -> list[list[str]]:
        """In our order of columns, however a spreadsheet or an editor has saved them since."""
        try:
            text = re.sub(r"\A\s*(sep=.\s+)?", "", decoded(data, self._path.name))
            mark = max(",;\t|", key=text.partition("\n")[0].count)
            lines = io.StringIO(text, newline="")
            reader = csv.reader(lines, delimiter=mark, strict=True, skipinitialspace=True)
            heading, *rows = (list(map(unguarded, row)) for row in reader if "".join(row).strip())
        except (ValueError, csv.Error):
            raise self._foreign(self._path, "it is no table") from None
        found, wanted = ([title_key(title) for title in row] for row in (heading, self._titles))
        for title in (t for t in heading if t.strip() and title_key(t) not in wanted):
            raise self._foreign(self._path, f"it has the column {quoted(title)}")
        for title in (t for t in self._titles if title_key(t) not in found):
            raise self._foreign(self._path, f"it lacks the column {quoted(title)}")
        places = (
            range(len(wanted)) if found[: len(wanted)] == wanted else [*map(found.index, wanted)]
        )
        if any(cell.strip() for row in rows for k, cell in enumerate(row) if k not in places):
            raise self._foreign(self._path, "it has cells beyond its columns")
        return [[row[k] if k < len(row) else "" for k in places] for row in rows]

    def _lock(self) -> None:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(
                    f"another sweep is writing {self._output}; wait for it, or choose another name"
                ) from None
            except OSError:  # some network file systems have no locks
                pass
