"""Rows of text as a pandas data frame, in which numbers are numbers."""

from __future__ import annotations

import math
import sys
import warnings
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from derivations.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame


def warn_unless_float_holds(number: float | complex, text: str) -> None:
    """`number` is the nearest float to a value that prints as `text`."""
    if text not in ("0", "inf") and not sys.float_info.min <= abs(number) < math.inf:
        warnings.warn(
            f"{text} is beyond the range of a float, which holds {number}; use its text, or .value",
            RuntimeWarning,
            stacklevel=3,
        )


def _number(cell: object) -> object:
    """A ValueError says that the cell is none."""
    if not isinstance(cell, str):
        return math.nan if cell is None else cell
    if cell.endswith("j"):
        return complex(cell)
    if "/" in cell:
        return float(Fraction(cell))
    return int(cell) if cell.isdecimal() and len(cell) < 19 else float(cell or "nan")


def data_frame(rows: Sequence[Mapping[str, object]], numeric: Sequence[str]) -> DataFrame:
    """A `numeric` column stays text if a cell is no number. `text` has the values' full digits."""
    try:
        import pandas
    except ImportError:
        raise InputError("to_pandas needs pandas; install it") from None
    columns = {name: [row[name] for row in rows] for name in (rows[0] if rows else ())}
    for name in columns.keys() & numeric:
        try:
            columns[name] = [_number(cell) for cell in columns[name]]
        except (ValueError, ArithmeticError):
            continue
    texts = [row["value"] for row in rows]
    if all(isinstance(text, str) for text in texts):
        for number, text in zip(columns.get("value", ()), texts, strict=True):
            if text and isinstance(number, float | complex):
                warn_unless_float_holds(number, str(text))
        columns.setdefault("text", texts)
    return pandas.DataFrame(columns)
