"""Which file of a folder is the paper, and which file a chapter belongs to."""

from __future__ import annotations

import contextlib
import re
from pathlib import Path
from typing import NamedTuple

from derivations.errors import InputError
from verify.files import MARK
from verify.tex.folders import LARGEST_ARCHIVE, Folder

MARKDOWN = (".md", ".markdown", ".qmd", ".rmd")
_LATEX = (".tex", ".ltx", ".latex")
_USUAL_NAMES = ("main", "ms", "paper", "manuscript")
_NO_PAPER = ("standalone", "beamer", "letter", "scrlttr2", "subfiles")
_COMMENT = re.compile(r"(?<!\\)%.*")
_CLASS = re.compile(r"\\document(?:class|style)\s*(?:\[([^\]]{0,999})\])?\s*\{([^}]{0,99})\}")
_INPUT = re.compile(
    r"\\(?:input|include|subfile|subfileinclude|(?:sub)?import\*?\{([^{}]{0,300})\})"
    r"(?![a-zA-Z])\s*\{?([^{}\n\\]{1,300})"
)
_MAGIC_COMMENT = re.compile(r"^%[ %]*! *TeX +root *= *(.*\S)", re.IGNORECASE | re.MULTILINE)


class Document(NamedTuple):
    path: Path
    kind: str  # its \documentclass, if it has one
    size: int  # in characters, with the files that it includes

    @property
    def is_paper(self) -> bool:
        return self.kind not in ("", *_NO_PAPER)


def documents(folder: Folder) -> list[Document]:
    """The sources that no other one includes, the likeliest main file first."""
    own: dict[Path, Document] = {}
    includes: dict[Path, set[Path]] = {}
    total = 0
    for path in folder.files():
        if path.suffix.lower() not in (*_LATEX, *MARKDOWN):
            continue
        text = ""
        with contextlib.suppress(InputError):  # it is refused if it turns out to be needed
            text = folder.read(path)
        if (total := total + len(text)) > LARGEST_ARCHIVE:
            raise InputError(f"{folder.root} holds too much text; name the paper's main file")
        if MARK not in text[:60]:
            text, key = _COMMENT.sub("", text), folder.identity(path)
            is_latex = path.suffix.lower() in _LATEX
            found = _CLASS.search(text) if is_latex else None
            own[key] = Document(path, found[2].strip() if found else "", len(text))
            includes[key] = included_by(path, text, folder) - {key} if is_latex else set()
    parts = set().union(*includes.values())
    tops = [
        document._replace(size=sum(own[part].size for part in _reached(key, includes)))
        for key, document in own.items()
        if key not in parts
    ]
    return sorted(tops, key=_unlikeliness)


def _unlikeliness(document: Document) -> tuple[int, ...]:
    path = document.path
    return (
        not document.is_paper,
        path.stem.lower() == "readme",
        path.suffix.lower() not in _LATEX,
        path.stem.lower() not in _USUAL_NAMES,
        len(path.parts),
        -document.size,
    )


def _reached(start: Path, includes: dict[Path, set[Path]]) -> set[Path]:
    reached, waiting = {start}, [start]
    while waiting:
        new = (includes[waiting.pop()] & includes.keys()) - reached
        reached |= new
        waiting += new
    return reached


def included_by(path: Path, text: str, folder: Folder) -> set[Path]:
    """The files that the text may include. Macros are not expanded for this."""
    return {
        folder.identity(base / inner / f"{name.strip()}{suffix}")
        for inner, name in set(_INPUT.findall(text))
        for base in (path.parent, folder.root)
        for suffix in ("", ".tex")
    }


def parent_named(text: str) -> str | None:
    """The main file that a chapter names, as `subfiles` or an editor's magic comment has it."""
    if found := _CLASS.search(_COMMENT.sub("", text)):
        return found[1].strip() if found[1] and found[2].strip() == "subfiles" else None
    found = _MAGIC_COMMENT.search(text[:2000])
    return found[1] if found else None
