"""Parameters that are lists."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import TypeVar

import sympy as sp

from derivations.errors import InputError
from derivations.symbols import positive_parameter, shown

Entry = TypeVar("Entry")


def vector_of(
    values: object, what: str, read: Callable[[object, str], Entry], most: int
) -> tuple[Entry, ...]:
    if isinstance(values, str) or not hasattr(values, "__len__"):
        raise InputError(f"{what} must be a list in square brackets")
    entries: Collection[object] = values  # type: ignore[assignment]
    if not 1 <= len(entries) <= most:
        raise InputError(f"{what} must have 1 to {most} entries, not {len(entries)}")
    return tuple(read(value, what) for value in entries)


def probabilities_of(values: object, what: str, most: int) -> tuple[sp.Expr, ...]:
    weights = vector_of(
        values, what, lambda v, name: positive_parameter(v, name, or_zero=True), most
    )
    total = sp.expand(sp.Add(*weights))
    if total.is_number and total != 1:
        raise InputError(f"{what} sum to {shown(total)}, not 1; write thirds and the like as 1/3")
    return weights
