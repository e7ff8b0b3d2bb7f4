"""The parts of a report, whatever its format."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple


class Formula(NamedTuple):
    source: str


class Field(NamedTuple):
    """One line of a finding: plain text, and formulas in the user's LaTeX."""

    name: str
    parts: tuple[str | Formula, ...]
    display: bool = False


Table = Sequence[Sequence[str]]  # with its heading, or empty


class Finding(NamedTuple):
    title: str
    verdict: str
    fields: list[Field]
    table: Table = ()
    nested: bool = False  # a consequence of the last finding that is not


class Section(NamedTuple):
    title: str
    findings: list[Finding]
    introduction: str = ""
    folded: bool = False  # where the format allows, until the reader opens it


class Document(NamedTuple):
    title: str
    introduction: str
    counts: Table
    sections: list[Section]
