"""The cells of a table, held against the formulas that a comment gives for its columns."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from derivations.errors import InputError
from verify.claim_files import cells
from verify.entries import Entry
from verify.stated import Notation
from verify.tex.tokens import PARAGRAPH, Token, source

_LONGEST = 200_000  # tokens
_START = re.compile(r"\||\\begin\{(tabular|longtable)")
_END, _BLANK_LINE = re.compile(r"\\end\{(tabular|longtable)"), re.compile(r"\\par$")
_DECORATION = re.compile(
    r"\\(?:[a-z]*rule|hline|cline\{.*?\}|num|textbf|mathbf|bf|[,;!])|\[\d+pt\]|[${}\s]"
)
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:(?:[eE]|\\(?:times|cdot)10\^)([+-]?\d{1,3}))?")


def table_after(tokens: Sequence[Token], comment: Token) -> list[Token]:
    """The next tabular, or in Markdown the next paragraph."""
    place = comment.file, comment.line
    start = next(i for i, token in enumerate(tokens) if (token.file, token.line) == place)
    ahead = list(tokens[start : start + _LONGEST])
    texts = [token.text for token in ahead]
    first = next((i for i, text in enumerate(texts) if _START.match(text)), len(texts))
    end = _BLANK_LINE if texts[first : first + 1] == ["|"] else _END
    return ahead[first : next((i for i in range(first, len(texts)) if end.match(texts[i])), None)]


def entries_of(
    notation: Notation, header: str, table: Sequence[Token], seconds: float
) -> list[Entry]:
    """`header` has a symbol, a formula or nothing for each column, and perhaps `where` values."""
    header, *values = re.split(r"\bwhere\b", header, maxsplit=1)
    notation.let(values)
    columns = [column.strip() for column in header.split("&")]
    inputs = [i for i, column in enumerate(columns) if column and _is_free(notation, column)]
    entries = []
    for first, texts in _rows(table):
        numbers = [_number(text) for text in texts]
        if len(numbers) != len(columns) or not all(numbers[i] for i in inputs):
            continue
        for position, (column, cell) in enumerate(zip(columns, numbers, strict=True)):
            if column and cell and position not in inputs:
                row = [*(numbers[i] for i in inputs), cell]
                claim = {"value": column, "columns": [columns[i] for i in inputs], "rows": [row]}
                for entry in next(cells(notation, claim, seconds)).entries:
                    entry.outcome = replace(entry.outcome, file=first.file, line=first.line)
                    entries.append(entry)
    if not entries:
        raise InputError(f"no table follows with {len(columns)} columns and a number to check")
    return entries


def _is_free(notation: Notation, column: str) -> bool:
    node = notation.formula(column, "the column")
    return node.op == "symbol" and node.data not in notation.scope.definitions


def _rows(table: Sequence[Token]) -> Iterator[tuple[Token, list[str]]]:
    """Each row's cells, with a token from its last line."""
    if table and table[0].text == "|":
        for _, line in groupby(table, lambda token: token.line):
            tokens = list(line)
            yield tokens[0], source(tokens).strip("| ").split("|")
        return
    for ends, row in groupby(table, lambda token: token.text == r"\\"):
        if not ends and (tokens := [token for token in row if token.text not in (" ", PARAGRAPH)]):
            yield tokens[-1], source(tokens).split("&")


def _number(cell: str) -> str:
    """As a decimal; empty if it is none."""
    found = _NUMBER.fullmatch(_DECORATION.sub("", cell).replace("−", "-"))
    return "" if not found else found[1] + (f"e{found[2]}" if found[2] else "")
