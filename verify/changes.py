"""Where a repair differs from the printed formula, although the two are spelled differently."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from verify.reading.vocabulary import GREEK
from verify.tex.tokens import Token, argument, source, tokenize

OPERATOR_LETTERS = set("deEPV")  # which may be set in any font, or spelled out
_SYMBOL = re.compile(r"[A-Za-z0-9=+-]")
_NAMES = re.compile(r"\\(math(bb|bbm|ds|bf|rm|sf|cal|it)|operatorname|text(rm|bf|it)?|mbox|bm)")
_NO_MATHEMATICS = (r"\label", r"\tag", r"\hspace", r"\color", r"\textcolor", r"\phantom")
_SHORT = 15  # symbols; in so few, the difference is seen at a glance
_SMALL = 4  # symbols in a change
_AROUND = 8  # tokens


def symbol_positions(tokens: Sequence[Token]) -> Iterator[int]:
    """Of the letters, digits and signs. Words and the names of operators are left out."""
    at = 0
    while at < len(tokens):
        text, at = tokens[at].text, at + 1
        if text in _NO_MATHEMATICS or _NAMES.fullmatch(text):
            at = argument(tokens, at)[1]
        elif _SYMBOL.fullmatch(text) or text in GREEK:
            yield at - 1


def change(printed: str, repair: str) -> str:
    """The two formulas around their one small difference, if they are long and have just one."""
    pair = [tokenize(printed), tokenize(repair)]
    places = [
        [at for at in symbol_positions(tokens) if tokens[at].text not in OPERATOR_LETTERS]
        for tokens in pair
    ]
    old, new = ([tokens[at].text for at in own] for tokens, own in zip(pair, places, strict=True))
    before = _common_start(old, new)
    after = _common_start(old[before:][::-1], new[before:][::-1])
    if len(old) <= _SHORT or not 0 < max(len(old), len(new)) - before - after <= _SMALL:
        return ""
    excerpts = []
    for tokens, own in zip(pair, places, strict=True):
        at = [*own, len(tokens)][before]
        start, end = max(0, at - _AROUND), at + _AROUND
        marked = f"{source(tokens[start:at])}▸{source(tokens[at:end])}"
        excerpts.append("…" * (start > 0) + marked + "…" * (end < len(tokens)))
    return "  becomes  ".join(excerpts)


def _common_start(one: list[str], other: list[str]) -> int:
    shorter = min(len(one), len(other))
    return next((at for at in range(shorter) if one[at] != other[at]), shorter)
