"""The tokens that are still to be read, and the files that they come from."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from verify.tex.tokens import Token, argument


class OpenFile(NamedTuple):
    path: Path
    bases: tuple[Path, ...]  # the folders in which to look for the files that it names
    kind: str = ""  # its suffix
    floor: int = 0  # the number of waiting tokens that come after it


class Unclosed(Exception):
    """An argument runs to the end of its file. Its tokens are still waiting."""

    def __init__(self, closer: str, length: int) -> None:
        self.closer, self.length = closer, length


class Stream:
    """As in TeX, reading ahead stops at the end of a file, so a fault stays in its own."""

    def __init__(self, tokens: list[Token], file: OpenFile | None = None) -> None:
        self._waiting = [(token, 0) for token in reversed(tokens)]  # with their depth in macros
        self.files = [file] if file else []

    def __bool__(self) -> bool:
        return len(self._waiting) > (self.files[-1].floor if self.files else 0)

    def next(self) -> tuple[Token, int] | None:
        """The next token and its depth, from the including file once this one has ended."""
        while not self and len(self.files) > 1:
            self.files.pop()
        return self._waiting.pop() if self._waiting else None

    def push(self, tokens: Iterable[Token], depth: int = 0) -> None:
        self._waiting += [(token, depth) for token in tokens][::-1]

    def open(self, file: OpenFile, tokens: list[Token]) -> None:
        self.files.append(file._replace(floor=len(self._waiting)))
        self.push(tokens)

    def end_file(self) -> None:
        del self._waiting[self.files[-1].floor if self.files else 0 :]

    def end_expansion(self) -> None:
        """Drop all that macros have produced."""
        while self and self._waiting[-1][1]:
            self._waiting.pop()

    def take(self) -> Token:
        return self._waiting.pop()[0]

    def peek(self) -> str:
        while self and self._waiting[-1][0].text == " ":
            self._waiting.pop()
        return self._waiting[-1][0].text if self else ""

    def accept(self, text: str) -> bool:
        return self.peek() == text and bool(self._waiting.pop())

    def until(self, *end: str) -> list[Token]:
        found: list[Token] = []
        depth, floor = 0, self.files[-1].floor if self.files else 0
        for position in range(len(self._waiting) - 1, floor - 1, -1):
            found.append(token := self._waiting[position][0])
            if (
                depth <= 0
                and token.text == end[-1]
                and tuple(each.text for each in found[-len(end) :]) == end
            ):
                del self._waiting[position:]
                return found[: -len(end)]
            depth += (token.text == "{") - (token.text == "}")
        raise Unclosed("".join(end), len(found))

    def argument(self, *end: str) -> list[Token]:
        """A group or one token; or all up to `end`, if the macro has such a delimiter."""
        if end:
            inside, length = argument(found := self.until(*end), 0)
            return inside if length == len(found) else found
        if self.accept("{"):
            return self.until("}")
        return [self.take()] if self else []

    def optional(self) -> list[Token] | None:
        return self.until("]") if self.accept("[") else None

    def file_name(self) -> list[Token]:
        """In braces, or up to a space as in plain TeX."""
        if self.peek() == "{":
            return self.argument()
        name = []
        while self and len(self._waiting[-1][0].text.strip()) == 1:
            name.append(self.take())
        return name
