"""TeX's tokens, each with the file and line that it came from."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

PARAGRAPH = r"\par"
DIRECTIVE = "%sojourn:"  # the start of a token that holds an author's instruction
MISSING = "%missing:"  # the start of a token that stands for a file which was not read


class Token(NamedTuple):
    text: str  # a command with its backslash, one character, or one of the above
    file: str | None = None
    line: int | None = None

    def saying(self, text: str) -> Token:
        return Token(text, self.file, self.line)


_TOKEN = re.compile(
    r"""
    (?P<hidden>\\begin\{(?P<name>verbatim\*?|Verbatim|comment|lstlisting|minted|filecontents\*?)\}
        .*?(?:\\end\{(?P=name)\}|\Z)
      | \\verb\*?(?P<mark>[^A-Za-z\s])[^\n]{0,500}?(?P=mark)
      | \\(?:url|href)\{[^{}\n]{0,500}\})
  | (?P<comment>%[^\n]*(?:\n(?![ \t]*\n)[ \t]*)?)
  | (?P<space>\s+)
  | \\[A-Za-z@]+ | \\. | .
    """,
    re.VERBOSE | re.DOTALL,
)


def tokenize(text: str, file: str | None = None, line: int | None = None) -> list[Token]:
    """`line` is the number of the first line, or None for text that is not from a file."""
    tokens = []
    for match in _TOKEN.finditer(text):
        word = match[0]
        if match["comment"]:
            if found := re.match(r"%+\s*sojourn\s*:(.*)", word, re.IGNORECASE):
                tokens.append(Token(DIRECTIVE + found[1].strip(), file, line))
        elif match["space"]:
            tokens.append(Token(PARAGRAPH if word.count("\n") > 1 else " ", file, line))
        elif not match["hidden"]:
            tokens.append(Token("\\ " if word[1:].isspace() else word, file, line))
        if line is not None:
            line += word.count("\n")
    return tokens


def joined(words: Iterable[str]) -> str:
    """Pieces of LaTeX side by side, with a space only where a command would run into a letter."""
    pieces: list[str] = []
    for word in filter(None, words):
        if pieces and word[0].isalpha() and re.search(r"\\[A-Za-z]+$", pieces[-1][-40:]):
            pieces.append(" ")
        pieces.append(word)
    return "".join(pieces)


def source(tokens: Iterable[Token]) -> str:
    return " ".join(joined(token.text for token in tokens).split())


def argument(tokens: Sequence[Token], start: int) -> tuple[list[Token], int]:
    """The braced group or single token at `start`, without its braces, and where it ends."""
    while start < len(tokens) and tokens[start].text == " ":
        start += 1
    if start >= len(tokens) or tokens[start].text != "{":
        return list(tokens[start : start + 1]), min(start + 1, len(tokens))
    depth = 0
    for position in range(start, len(tokens)):
        depth += (tokens[position].text == "{") - (tokens[position].text == "}")
        if not depth:
            return list(tokens[start + 1 : position]), position + 1
    return list(tokens[start + 1 :]), len(tokens)
