"""Commas inside numbers: 0{,}25 and 0,5 are decimals, and 1{,}000 is a thousand."""

from __future__ import annotations

import re
from collections.abc import Sequence

from verify.tex.tokens import Token

_THOUSANDS = re.compile(r"(?<![\d.,])[1-9]\d{0,2}((,|\{,\}|\x01)\d{3})+(?![\d,])")
_DECIMAL = re.compile(r"(?<![\d.])(?<!\d,)\d+(,|\{,\})\d+(?!\d|,\d|\.\d|, ?\x02)")
_VALUES_OF_AN_INDEX = re.compile(r"(^|[ ,\x02])[a-zA-Z] ?= ?$")  # as in i = 1,2


def with_decimal_points(tokens: Sequence[Token]) -> list[Token]:
    """As many tokens as before, so that their places stay right; a comma becomes "" or "."."""
    found = list(tokens)
    text = "".join(
        t.text if len(t.text) == 1 else "\x01" if t.text == r"\," else "\x02" for t in found
    )
    taken: set[int] = set()
    for pattern, mark in ((_THOUSANDS, ""), (_DECIMAL, ".")):
        for match in pattern.finditer(text):
            span = range(*match.span())
            if span[0] in taken or (
                "," in match[0] and "{" not in match[0] and _lists(tokens, text, span[0])
            ):
                continue
            taken.update(span)
            digits = re.sub(r"\{,\}|[,\x01]", mark, match[0]).ljust(len(span))
            found[span[0] : span[-1] + 1] = [tokens[i].saying(digits[i - span[0]]) for i in span]
    return found


def _lists(tokens: Sequence[Token], text: str, start: int) -> bool:
    """Whether a bare comma here parts indices, arguments or the members of a list."""
    before = [token.text for token in tokens[:start]]
    opened = sum(map(before.count, ("(", "[", r"\{"))) - sum(map(before.count, (")", "]", r"\}")))
    in_script = re.search(r"[_^]\{[^}]*$", text[:start])
    is_decimal = text[start : start + 2] == "0," and text[start + 2 : start + 4].strip() != "1"
    return opened > 0 or bool(
        in_script or (_VALUES_OF_AN_INDEX.search(text[:start]) and not is_decimal)
    )
