"""The author's own word: `% sojourn:` comments, and --let and --assume."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

from derivations.errors import InputError, quoted
from verify import typed_toml
from verify.articles import tables
from verify.articles.context import Context
from verify.claim_files import Table, define_quantity
from verify.deciding.claim import Settings
from verify.entries import Entry
from verify.manuscript import Manuscript
from verify.outcome import Outcome
from verify.stated import Notation
from verify.tex.macros import Expander
from verify.tex.tokens import DIRECTIVE, MISSING, Token


def let(context: Context, macros: Expander, texts: Sequence[str]) -> None:
    notation = _notation(context, macros)
    notation.let(texts)
    context.scope.definitions = notation.scope.definitions


def assume(context: Context, macros: Expander, texts: Sequence[str]) -> None:
    notation = _notation(context, macros)
    notation.assume(texts)
    context.scope.assumptions = notation.scope.assumptions


def _notation(context: Context, macros: Expander) -> Notation:
    return Notation(replace(context.scope.copy(), stated=True), macros)


def quantity(context: Context, macros: Expander, text: str) -> None:
    """The keys of a claim file's [[quantity]], on one line."""
    try:
        table = cast(Table, typed_toml.loads(f"table = {{{text}}}")["table"])
    except InputError:
        raise InputError("a quantity is given as name = 'm', model = 'ps', and so on") from None
    notation = _notation(context, macros)
    define_quantity(notation, table)
    context.scope.definitions = notation.scope.definitions


def obey(context: Context, paper: Manuscript, token: Token, settings: Settings) -> list[Entry]:
    """A table's cells, or a row that says why the comment or a file could not be read."""
    row, macros = Outcome("unreadable", line=token.line, file=token.file), paper.macros
    if token.text.startswith(MISSING):
        name = token.text.removeprefix(MISSING)
        reason = macros.inputs.not_read[name]
        return [Entry(replace(row, statement=rf"\input{{{name}}}", reason=reason))]
    word, _, rest = token.text.removeprefix(DIRECTIVE).partition(" ")
    try:
        match word.lower():
            case "let" | "define":
                let(context, macros, [rest])
            case "assume":
                assume(context, macros, [rest])
            case "quantity":
                quantity(context, macros, rest)
            case "table":
                table = tables.table_after(paper.tokens, token)
                return tables.entries_of(_notation(context, macros), rest, table, settings.seconds)
            case _:
                known = "let, assume, quantity, table, claim or skip"
                raise InputError(f"a comment starts with {known}, not {quoted(word)}")
    except InputError as error:
        return [Entry(replace(row, statement=f"% sojourn: {word} {rest}", reason=str(error)))]
    return []
