"""Measured times as they are written in a table: 0.25, 0,25, 2.5e-1 or 1,234.5."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from decimal import Decimal

from derivations.errors import quoted
from derivations.exact import normalized

_PLAIN = re.compile(r"\+?(?:\d{1,200}(?:\.\d{0,200})?|\.\d{1,200})(?:[eE][+-]?\d{1,3})?", re.ASCII)
_SPACED = re.compile(r"\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d*)?")
_EITHER = re.compile(r"\+?[1-9]\d{0,2}[.,]\d{3}")  # a decimal, or thousands
_GROUPED = {
    ".": re.compile(r"[1-9]\d{0,2}(?:,\d{2,3})*,\d{3}(?:\.\d*)?"),
    ",": re.compile(r"[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"),
}
_UNIT = r"(?:[mnuμ]?s(?:ec(?:ond)?s?)?|m(?:in(?:ute)?s?)?|h(?:rs?|ours?)?|d(?:ays?)?|%)"
_WITH_A_UNIT = re.compile(rf"[<>~]?\s*[+-]?[\d.,]*\d\s*{_UNIT}", re.IGNORECASE)
_NUMERAL = re.compile(r"[<>~']?\s*[+-]?[\d.,' ’]*\d(?:[eE][+-]?\d+|/\d+|(?::[\d.]+)+|\.)?")
_MISSING = re.compile(
    r"#?n/?a|nan|null|none|[+-]?inf(?:inity)?|-|#[a-z/0]+[!?]|time ?d? ?out|error|failed|missing",
    re.IGNORECASE,
)
_WORD_AND_TIME = re.compile(r"[^\W\d]+\.? \d+[.,]\d+|\d+[.,]\d+ ?[^\W\d]+")


class BadCell(Exception):
    def __init__(self, cell: str, cause: str) -> None:
        super().__init__(f"{quoted(cell)} {cause}")
        self.cell = cell


def is_meant_as_a_time(cell: str) -> bool:
    """Whether it is data, however faulty, and so no heading."""
    text = normalized(cell)
    return any(form.fullmatch(text) for form in (_NUMERAL, _WITH_A_UNIT, _MISSING, _WORD_AND_TIME))


def read_times(
    counts: Mapping[str, int], may_group_by_points: bool = False
) -> tuple[Iterator[tuple[Decimal, int]], bool]:
    """The exact times with their counts, and whether the decimal mark is a comma."""
    odd = {cell: _folded(cell) for cell in counts if not _PLAIN.fullmatch(cell)}
    mark = "."
    if may_group_by_points or any("," in text for text in odd.values()):
        mark = _decimal_mark({cell: odd.get(cell, cell) for cell in counts})
    if mark == ",":
        odd = {cell: odd.get(cell, cell) for cell in counts}
    plain = {cell: _plain(cell, text, mark) for cell, text in odd.items()}
    return zip(
        map(Decimal, map(plain.get, counts, counts)), counts.values(), strict=True
    ), mark == ","


def _folded(cell: str) -> str:
    text = cell if cell.isascii() else normalized(cell).replace("\u200b", "").replace("\ufeff", "")
    text = text.removeprefix("'")  # as a spreadsheet marks text
    return re.sub(r"[ '’]", "", text) if _SPACED.fullmatch(text) else text


def _decimal_mark(texts: Mapping[str, str]) -> str:
    """The first clear cell says which it is; 1,000 and 1.000 do not."""
    unclear = None
    for cell, text in texts.items():
        if _EITHER.fullmatch(text):
            unclear = unclear or (cell, text)
        elif (marks := re.findall(r"[.,]", text)) and _NUMERAL.fullmatch(text):
            return marks[-1] if marks.count(marks[-1]) == 1 else ",."[marks[-1] == ","]
    if unclear:
        cell, text = unclear
        raise BadCell(
            cell,
            f"may be a decimal or have a thousands separator; write {text}0, or save the file "
            "without such separators",
        )
    return "."


def _plain(cell: str, text: str, mark: str) -> str:
    """With a decimal point and nothing else."""
    other = ",."[mark == ","]
    unsigned = text.removeprefix("-")
    if _GROUPED[mark].fullmatch(unsigned):
        unsigned = unsigned.replace(other, "")
    if other in unsigned and _PLAIN.fullmatch(unsigned.replace(",", ".")):
        raise BadCell(cell, f"has '{other}' where other lines have '{mark}'; use one decimal mark")
    if _PLAIN.fullmatch(unsigned := unsigned.replace(mark, ".")):
        if text.startswith("-") and Decimal(unsigned):
            raise BadCell(cell, "is negative, which no time can be; correct it, or delete the row")
        return unsigned
    if _WITH_A_UNIT.fullmatch(text) or ":" in text:
        raise BadCell(cell, "is not a bare number; convert all times to one unit, and leave it out")
    raise BadCell(cell, "is not a number such as 0.25; correct it, or delete the row")
