"""The files that a paper asks for: finding them, and saying why one was not read."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from derivations.errors import InputError, quoted
from verify.tex.folders import Folder
from verify.tex.tokens import MISSING, Token, tokenize

MOST_FILES = 5000  # asked for, whether they are there or not
MOST_TOKENS = 4_000_000
MOST_DISPLAYS = 20_000
_DISPLAY_OR_COMMENT = re.compile(
    r"(\\\[|\$\$[^$]*\$\$|\\begin\{(?:equation|align|gather|eqnarray|multline|displaymath))|\\.|%.*"
)


def limit_displays(count: int, path: Path | str) -> None:
    if count > MOST_DISPLAYS:
        raise InputError(
            f"with {path} the paper has over {MOST_DISPLAYS:,} displays; check it in parts"
        )


class Inputs:
    def __init__(self, folder: Folder | None = None) -> None:
        self.folder = folder  # without one, as for a single claim, no file is read
        self.not_read: dict[str, str] = {}  # the reason, by the name that the paper uses
        self.tokens_read = 0
        self._files_asked = self._displays = 0

    def find(self, names: Sequence[str], bases: Sequence[Path]) -> Path | None:
        """The first of these names in the first of these folders, if it may be read."""
        if folder := self.folder:
            self._files_asked += 1
            if self._files_asked > MOST_FILES:
                raise InputError(f"the paper includes over {MOST_FILES} files; check it in parts")
            for path in (
                base / name.strip('"') for base in (*bases, folder.root) for name in names
            ):
                if folder.has(path):
                    return folder.shown(path)
        return None

    def leads_outside(self, name: str, bases: Sequence[Path]) -> bool:
        return bool(self.folder and bases and not self.folder.surrounds(bases[0] / name))

    def missing(self, token: Token, name: str, bases: Sequence[Path], why: str = "") -> Token:
        """What stands in the text for a file that was not read."""
        remedy = self.folder.remedy if self.folder and self.leads_outside(name, bases) else "add it"
        why = why or f"it is not a file in the paper's folder; {remedy}"
        self.not_read[name] = f"{quoted(name)} was not read: {why}"
        return token.saying(MISSING + name)

    def tokens(self, path: Path, text: str) -> list[Token]:
        # Counted in the raw text, which takes no time; an article counts those that macros make.
        self._displays += sum(map(bool, _DISPLAY_OR_COMMENT.findall(text)))
        limit_displays(self._displays, path)
        tokens = tokenize(text + " ", str(path), 1)
        self.tokens_read += len(tokens)
        if self.tokens_read > MOST_TOKENS:
            raise InputError(
                f"with {path} the paper is over {MOST_TOKENS // 10**6} MB; check it in parts"
            )
        return tokens
