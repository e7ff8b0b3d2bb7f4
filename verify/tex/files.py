"""A paper's files as text."""

from __future__ import annotations

from pathlib import Path

from derivations.errors import InputError
from numerics.text_files import unicode_encoding

LARGEST_FILE = 1_000_000  # bytes


def read_text(path: Path) -> str:
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder; name the paper's main file")
        with path.open("rb") as stream:
            data = stream.read(LARGEST_FILE + 1)
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {path}: {cause}; check the path") from None
    return as_text(data, path)


def as_text(data: bytes, path: Path) -> str:
    if len(data) > LARGEST_FILE:
        raise InputError(f"{path} is larger than {LARGEST_FILE // 10**6} MB; check it in parts")
    text = _decoded(data)
    if "\0" in text or text.startswith("%PDF-"):
        raise InputError(f"{path} is not a text file; give the LaTeX or Markdown source")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def _decoded(data: bytes) -> str:
    for attempt in (unicode_encoding(data), "cp1252"):
        try:
            return data.decode(attempt)
        except UnicodeDecodeError:
            continue
    return data.decode("latin-1")
