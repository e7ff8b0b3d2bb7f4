"""A paper as it comes, in a file, a folder or an archive, read into one stream of tokens."""

from __future__ import annotations

import contextlib
import os
from pathlib import Path
from typing import NamedTuple

from derivations.errors import InputError
from verify.outcome import Outcome
from verify.reading.displays import DISPLAYS
from verify.reading.markdown import as_tex
from verify.tex.boxes import unboxed
from verify.tex.documents import MARKDOWN, documents, included_by, parent_named
from verify.tex.folders import Archive, Folder, is_archive
from verify.tex.macros import Expander
from verify.tex.stream import OpenFile
from verify.tex.tokens import DIRECTIVE, MISSING, Token


class Manuscript(NamedTuple):
    name: str  # of the main file
    tokens: list[Token]  # with macros expanded and files included
    macros: Expander  # for the author's comments, and --let and --assume
    others: tuple[Path, ...] = ()  # papers that were passed by in choosing the main file

    def left_out(self) -> list[Outcome]:
        """A row for each macro that could not be expanded, and for each paper passed by."""
        faults = [
            Outcome("unreadable", reason=reason, file=token.file, line=token.line)
            for token, reason in dict.fromkeys(self.macros.faults)
        ]
        reason = f"it was not checked, as {self.name} was taken for the paper; name it to check it"
        return faults + [Outcome("skipped", reason=reason, file=str(path)) for path in self.others]


def read_manuscript(path: Path, root: Path | None = None) -> Manuscript:
    """`path` may also lead into an archive. No file outside `root` is read."""
    if root and not os.path.isdir(root):
        raise InputError(f"the root {root} is not a folder; name one that holds the paper")
    if root and not Folder(root).surrounds(path):
        raise InputError(f"{path} is not inside the root {root}; name a folder that holds it")
    archive = next(filter(is_archive, (path, *path.parents)), None)
    folder = Archive(archive) if archive else Folder(path if os.path.isdir(path) else path.parent)
    others: tuple[Path, ...] = ()
    if path == folder.root:
        path, others = _main_file(folder)
    text = folder.read(path)
    parent = parent_named(text)
    if not archive:
        folder = Folder(root) if root else _folder_of_the_book(path, parent) or folder
    macros = Expander(folder)
    tokens, bases = _preamble(macros, path, parent) if parent else ([], ())
    own = macros.inputs.tokens(path, as_tex(text) if path.suffix.lower() in MARKDOWN else text)
    tokens += macros.expand(own, OpenFile(path, (path.parent, *bases)))
    return Manuscript(str(path), unboxed(tokens, DISPLAYS), macros, others)


def _main_file(folder: Folder) -> tuple[Path, tuple[Path, ...]]:
    if not (found := documents(folder)):
        raise InputError(f"{folder.root} holds no .tex or .md file; name the paper's source")
    main, *others = found
    return main.path, tuple(each.path for each in others if each.is_paper or not main.is_paper)


def _folder_of_the_book(chapter: Path, parent: str | None) -> Folder | None:
    """The folder above a chapter's own, if the main file there includes this very chapter."""
    for name in (parent, f"{parent}.tex") if parent else ():
        main = Path(os.path.normpath(chapter.parent / name))
        book = Folder(main.parent)
        if main.suffix == ".tex" and book.has(main) and book.surrounds(chapter):
            with contextlib.suppress(InputError):
                if book.identity(chapter) in included_by(main, book.read(main), book):
                    return book
    return None


def _preamble(macros: Expander, chapter: Path, parent: str) -> tuple[list[Token], tuple[Path, ...]]:
    """Learn the main file's macros. Returns its comments to us, and its folder."""
    inputs, bases = macros.inputs, (chapter.parent,)
    main = inputs.find([parent + ".tex", parent], bases)
    if not (main and inputs.folder):
        return [inputs.missing(Token("", str(chapter), 1), parent, bases)], ()
    tokens = inputs.tokens(main, inputs.folder.read(main))
    tokens = macros.expand(tokens, OpenFile(main, (main.parent,)), preamble_only=True)
    return [each for each in tokens if each.text.startswith((DIRECTIVE, MISSING))], (main.parent,)
