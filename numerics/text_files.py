"""The text of a user's table, in whichever encoding it was saved."""

from __future__ import annotations

import codecs
import warnings
from pathlib import Path

from derivations.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def unicode_encoding(data: bytes) -> str:
    """By its byte-order mark, or by the zeros of UTF-16 without one; otherwise UTF-8."""
    head = data[:4000]
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8"


def table_text(path: Path, largest: int) -> str:
    """`largest` is in bytes."""
    try:
        with path.open("rb") as file:
            data = file.read(largest + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the name") from None
    if len(data) > largest:
        raise InputError(f"{path.name} is over {largest // 10**6} MB; split it")
    return decoded(data, path.name)


def decoded(data: bytes, name: str) -> str:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{name} is a workbook, not text; save it as CSV")
    encoding = unicode_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8" or not data.decode("utf-8", "ignore").isascii():
            raise InputError(
                f"{name} is damaged or in an unknown encoding; save it as CSV UTF-8"
            ) from None
        # The code page matters only in columns that are copied.
        warnings.warn(f"{name} is not UTF-8, and is read as Windows-1252", stacklevel=2)
        text = data.decode("cp1252", "replace")
    return text.lstrip("\ufeff").rstrip("\x1a\0")
