"""Take formulas out of the boxes that scale, turn, raise or frame them."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

from verify.tex.tokens import PARAGRAPH, Token

_SIZES = {  # the number of arguments before the content
    **dict.fromkeys((r"\resizebox", r"\fcolorbox"), 2),
    **dict.fromkeys(r"\scalebox \rotatebox \raisebox \adjustbox \colorbox \parbox".split(), 1),
    **dict.fromkeys(r"\mbox \hbox \fbox \makebox \framebox \text \centerline".split(), 0),
}
_STYLES = set(r"\displaystyle \small \footnotesize \scriptsize \tiny \large \Large".split()) | {" "}
_ENVIRONMENT = re.compile(r"\\(begin|end)\{([A-Za-z]+)\*?\}")
_CLOSERS = {"$": "$", r"\(": r"\)"}


def unboxed(tokens: Sequence[Token], displays: Collection[str]) -> list[Token]:
    r"""In a formula, `\scalebox{2}{$x$}` becomes `x`. In the text it becomes `$x$`."""
    texts = [token.text for token in tokens]
    partner = _partners(texts)
    dropped: set[int] = set()
    closer = ""  # of the formula that is open
    for at, text in enumerate(texts):
        if at in dropped:
            continue
        if text in _SIZES and (content := _content(texts, partner, at)):
            start, end = content
            if formula := _formula(texts, partner, start, end):
                first, last = formula
                kept = {start, end} if texts[at - 1] in ("_", "^") else set()
                kept |= set() if closer else {first, last}
                dropped |= {*range(at, first + 1), *range(last, end + 1)} - kept
            elif _SIZES[text] and not closer:
                dropped.update(range(at, start))
        elif text == "$" and texts[at + 1 : at + 2] == ["$"] and closer != "$":
            closer = "" if closer == "$$" else closer or "$$"
        elif text in (closer, PARAGRAPH):
            closer = ""
        elif not closer and text[0] in "$\\" and (text, texts[at - 1]) != ("$", "$"):
            closer = _closer(text, displays)
    return [token for at, token in enumerate(tokens) if at not in dropped]


def _closer(text: str, displays: Collection[str]) -> str:
    if (found := _ENVIRONMENT.fullmatch(text)) and found[1] == "begin" and found[2] in displays:
        return text.replace("begin", "end", 1)
    return r"\]" if text == r"\[" else _CLOSERS.get(text, "")


def _partners(texts: Sequence[str]) -> dict[int, int]:
    """Where each brace closes."""
    opened, partner = [], {}
    for at, text in enumerate(texts):
        if text == "{":
            opened.append(at)
        elif text == "}" and opened:
            partner[opened.pop()] = at
    return partner


def _content(texts: Sequence[str], partner: dict[int, int], at: int) -> tuple[int, int] | None:
    """The braces around the content of the box at `at`."""
    sizes, in_option, limit = _SIZES[texts[at]], False, min(at + 200, len(texts))
    while (at := at + 1) < limit:
        if in_option or texts[at] in (" ", "*", "["):
            in_option = (in_option or texts[at] == "[") and texts[at] != "]"
        elif sizes:
            sizes, at = sizes - 1, partner.get(at, at)
        else:
            return (at, partner[at]) if at in partner else None
    return None


def _formula(
    texts: Sequence[str], partner: dict[int, int], start: int, end: int
) -> tuple[int, int] | None:
    """The delimiters of the one formula that fills the braces, if one does."""
    first = next(at for at in range(start + 1, end + 1) if texts[at] not in _STYLES)
    last = next(at for at in range(end - 1, start - 1, -1) if texts[at] not in _STYLES)
    if first >= last or _CLOSERS.get(texts[first]) != texts[last]:
        return None
    at = first + 1
    while at < last and texts[at] != texts[last]:
        at = partner.get(at, at) + 1
    return (first, last) if at == last else None
