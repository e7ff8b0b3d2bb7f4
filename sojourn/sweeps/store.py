"""Save each row as it finishes, so that a killed sweep resumes where it stopped."""

from __future__ import annotations

import csv
import io
import json
import os
import sys
from pathlib import Path

from derivations.errors import InputError
from sojourn.sweeps.cases import RESULT_COLUMNS, STOPPED, Case
from sojourn.sweeps.table import csv_lines, rows_of_json, unguarded
from verify.files import replace_file

Key = tuple[str, ...]


class Store:
    """Rows go to the output itself if it is CSV, and otherwise to a CSV file beside it.

    `saved` holds the results that an earlier run of the same sweep left in either.
    """

    def __init__(
        self, output: Path, style: str, columns: list[str], keys: set[Key], overwrite: bool
    ) -> None:
        self._output, self._columns, self._keys = output, columns, keys
        self._heading = csv_lines([[*columns, *RESULT_COLUMNS]])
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

    def _foreign(self, path: Path) -> InputError:
        return InputError(
            f"{path} holds something other than rows of this sweep; choose another name, or "
            "give --overwrite"
        )

    def _keep(self, cells: list[str], path: Path) -> None:
        key, result = tuple(cells[: len(self._columns)]), cells[len(self._columns) :]
        if key not in self._keys or len(result) != len(RESULT_COLUMNS):
            raise self._foreign(path)
        if result[-1] != STOPPED:
            self.saved[key] = dict(zip(RESULT_COLUMNS, result, strict=True))

    def _read_finished(self, style: str) -> None:
        try:
            rows = rows_of_json(json.loads(self._output.read_bytes())) if style == "json" else []
        except (ValueError, RecursionError):
            rows = []
        if not rows or list(rows[0]) != [*self._columns, *RESULT_COLUMNS]:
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
        if not data.startswith(heading):
            raise self._foreign(self._path)
        # A kill can tear the last row. A whole row ends in a newline outside quotation marks.
        end = data.rfind(b"\n") + 1
        while data.count(b'"', 0, end) % 2:
            end = data.rfind(b"\n", 0, end - 1) + 1
        try:
            text = data[len(heading) : end].decode("utf-8")
            for row in csv.reader(io.StringIO(text, newline=""), strict=True):
                self._keep([unguarded(cell) for cell in row], self._path)
        except (UnicodeDecodeError, csv.Error):
            raise self._foreign(self._path) from None
        self._file.truncate(end)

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
