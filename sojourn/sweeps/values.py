"""Lists and ranges of values, as typed after an option or passed from Python."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from derivations.errors import InputError, quoted
from derivations.exact import as_text, exact_number, exact_real, split_list
from sojourn.registry import LIST_OPTIONS

MOST_CASES = 1_000_000


def values_of(given: Any, what: str, samples: int | None = None) -> list[str]:
    """Each value as text, from one value, a sequence, `a,b,c` or `start:stop[:step]`.

    A range includes its stop. Without a step it has `samples` points, or else steps of 1.
    The step `x10` multiplies.
    """
    if what in LIST_OPTIONS:
        return _lists(given, what)
    if isinstance(given, str):
        if re.fullmatch(r"\s*[+-]?0,\d+\s*", given):
            raise InputError(
                f"{what} {quoted(given)} may have a decimal comma; write "
                f"{given.replace(',', '.')}, or put a space after the comma for two values"
            )
        return [value for item in _items(given, what) for value in _expanded(item, what, samples)]
    if isinstance(given, Iterable) and getattr(given, "ndim", 1) != 0:
        found = (value for item in given for value in values_of(item, what, samples))
        values = list(itertools.islice(found, MOST_CASES + 1))
        if len(values) > MOST_CASES:
            raise InputError(f"{what} has over {MOST_CASES:,} values; split the sweep")
        if not values:
            raise InputError(f"{what} has no values; give at least one")
        return values
    return [as_cell(given, what)]


def _lists(given: Any, what: str) -> list[str]:
    """For an option whose one value is a list: several values need a list of lists."""
    items = list(given) if _is_list(given) else [given]
    if all(isinstance(item, str) for item in items):
        items = [part for item in items for part in _items(item, what)]
    is_nested = any(_is_list(item) or str(item).startswith("[") for item in items)
    return [as_cell(item, what) for item in (items if is_nested else [items])]


def _is_list(given: object) -> bool:
    is_single = isinstance(given, str) or getattr(given, "ndim", 1) == 0
    return isinstance(given, Iterable) and not is_single


def as_cell(value: Any, what: str) -> str:
    """One value as the text that reads back as the same value."""
    from derivations.laws import Law

    if value is None or isinstance(value, str):
        return value or ""
    if what.replace("_", "-") in LIST_OPTIONS and _is_list(value):
        return f"[{', '.join(as_cell(item, what) for item in value)}]"
    if isinstance(value, Law):
        if not value._has_text:
            raise InputError(
                f"{what} is your own law, which a table cannot hold; loop in Python, or save "
                "measurements and give data(FILE)"
            )
        return repr(value)
    if getattr(value, "is_Symbol", False) or value == float("inf"):
        return str(value)
    return as_text(exact_number(value, what))


def _items(text: str, what: str) -> list[str]:
    items = split_list(text)
    if not all(items):
        raise InputError(f"{what} {quoted(text)} has an empty value; write a list as 1,2,3")
    return items


def _expanded(item: str, what: str, samples: int | None) -> list[str]:
    if ":" not in item or "(" in item:
        return [item]
    parts = [part.strip() for part in item.split(":")]
    if len(parts) > 3:
        raise InputError(f"write a range for {what} as START:STOP:STEP, not {quoted(item)}")
    start, stop = (exact_real(part, what) for part in parts[:2])
    if len(parts) == 3 and parts[2][:1] in ("x", "*"):
        return _geometric(start, stop, exact_real(parts[2][1:], what), what)
    step = (stop - start) / (samples - 1) if samples and stop != start else Fraction(1)
    if len(parts) == 3:
        step = exact_real(parts[2], what)
    elif not samples and (stop - start).denominator != 1:
        raise InputError(f"the range {quoted(item)} for {what} needs a step, as in 0.1:0.9:0.1")
    if not step or not 0 <= (stop - start) / step < MOST_CASES:
        raise InputError(
            f"the step of {quoted(item)} does not reach its stop within {MOST_CASES:,} values; "
            "check its sign and size"
        )
    return [as_text(start + k * step) for k in range((stop - start) // step + 1)]


def _geometric(start: Fraction, stop: Fraction, factor: Fraction, what: str) -> list[str]:
    if not (0 < start <= stop and factor > 1):
        raise InputError(f"write a multiplying range for {what} as in 0.01:100:x10")
    values = []
    while start <= stop:
        values.append(as_text(start))
        start *= factor
        if len(values[-1]) > 1000:
            raise InputError(f"the range for {what} has too many steps; use a larger factor")
    return values
