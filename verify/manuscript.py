"""A paper as it comes, read into one stream of tokens."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from verify.articles.markdown import as_tex
from verify.tex.files import read_text
from verify.tex.macros import Expander
from verify.tex.tokens import Token, tokenize

_MARKDOWN = (".md", ".markdown", ".qmd", ".rmd")


class Manuscript(NamedTuple):
    name: str  # of the main file
    tokens: list[Token]  # with macros expanded and files included
    macros: Expander  # for the author's comments, and --let and --assume


def read_manuscript(path: Path) -> Manuscript:
    macros, text = Expander(path), read_text(path)
    if path.suffix.lower() in _MARKDOWN:
        text = as_tex(text)
    return Manuscript(str(path), macros.expand(tokenize(text, str(path), 1)), macros)
