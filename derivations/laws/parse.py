"""Read a law from text such as `exp(1)`, `Erlang(k=2, rate=μ)` or `hyperexp([.5,.5],[1,2])`."""

from __future__ import annotations

import inspect
import re
from collections.abc import Iterable
from typing import Any

from derivations.errors import InputError, quoted, unknown_name
from derivations.exact import exact_real, normalized
from derivations.hooks import LENT
from derivations.laws.base import Law
from derivations.symbols import rational

LONGEST_LAW = 50_000
_DEEPEST = 12  # brackets within brackets
_BY_NAME: dict[str, type[Law]] = {}
_ADDED: dict[str, type[Law]] = {}
_DATA = re.compile(r"\s*data\s*\((.*)\)\s*", re.DOTALL | re.IGNORECASE)
_FILE = re.compile(r"data|.*\.(csv|txt|tsv)", re.IGNORECASE)
_CALL = re.compile(r"([A-Za-z][\w\- ]*)(?:\((.*)\))?", re.DOTALL)


def spell(*laws: type[Law]) -> None:
    """Let text spell these laws, with numbers, names, lists or other laws as parameters."""
    _BY_NAME.update({name: law for law in laws for name in (law.name, *law.aliases)})


def add_law(law: type[Law]) -> None:
    """Let text spell a law that takes numbers, by the names of its constructor's arguments."""
    if _key(law.name) in _BY_NAME:
        raise InputError(f"there is a law named {law.name} already; choose another name")
    _ADDED[_key(law.name)] = law


def _key(name: str) -> str:
    return re.sub(r"[-_ ]", "", name.lower())


def _names(law: type[Law]) -> tuple[str, ...]:
    return law.parameter_names or tuple(inspect.signature(law).parameters)


def signature(law: type[Law]) -> str:
    return f"{law.name}({', '.join(_names(law))})"


def as_law(value: Any, what: str = "the service law") -> Law:
    """`value` itself if it is a law, or else the law that it spells, has or samples."""
    if isinstance(value, Law):
        return value
    if hasattr(value, "_law"):
        return as_law(value._law())
    if isinstance(value, str) and (data := _DATA.fullmatch(value)):
        return LENT["data"]()._read(data[1])
    if isinstance(value, Iterable) and not isinstance(value, str):
        return LENT["data"]()(value)
    if _FILE.fullmatch(str(value)[-300:]):
        raise InputError("write measured times as data(FILE) or data(FILE, COLUMN)")
    form = None
    if isinstance(value, str) and len(value) <= LONGEST_LAW:
        form = _CALL.fullmatch(normalized(value))
    if not form:
        raise InputError(f"{what} must look like exp(1) or erlang(2, 3), not {quoted(value)}")
    if added := _ADDED.get(_key(form[1])):
        given = _arguments(added, form[2] or "").items()
        return added(**{name: rational(exact_real(text, name)) for name, text in given})
    law = _BY_NAME.get(_key(form[1]))
    if law is None and form[1].lower() == "lst":
        raise InputError("lst(FORMULA) is for single commands; in Python, give from_lst(FORMULA)")
    if law is None:
        raise unknown_name("law", form[1], [*_BY_NAME, *_ADDED, "data"])
    return law(**_arguments(law, form[2] or ""))


def _arguments(law: type[Law], text: str) -> dict[str, Any]:
    names, items = _names(law), _split(text)
    if len(items) != len(names):
        comma = len(items) > len(names) and re.search(r"\d,\d", text)
        hint = "; for a decimal comma write a point, as in 0.9" if comma else ""
        raise InputError(f"write {signature(law)}, not {quoted(f'{law.name}({text})')}{hint}")
    by_lower = {name.lower(): name for name in names}
    arguments = {}
    for position, item in zip(names, items, strict=True):
        key, equals, value = item.partition("=")
        if not equals or re.search(r"[(\[]", key):  # then the = belongs to an inner law
            key, value = position, item
        name = by_lower.get(key.strip().lower())
        if name is None:
            raise unknown_name(f"parameter of {law.name}:", key.strip(), names)
        if name in arguments:
            raise InputError(f"{name} is given twice; write {signature(law)}")
        arguments[name] = _nested(value.strip())
    return arguments


def _nested(text: str) -> Any:
    if text.startswith("[") and text.endswith("]"):
        return [_nested(item) for item in _split(text[1:-1])]
    return text


def _split(text: str) -> list[str]:
    """The comma-separated items outside any brackets."""
    items, depth, start = [], 0, 0
    for position, char in enumerate(text):
        depth += (char in "[(") - (char in "])")
        if not 0 <= depth <= _DEEPEST:
            break
        if char == "," and not depth:
            items.append(text[start:position].strip())
            start = position + 1
    if depth:
        raise InputError(f"the brackets in {quoted(text)} do not match or nest too deep")
    return [*items, text[start:].strip()] if text.strip() else []
