"""The author's own word: `% sojourn:` comments, and --let and --assume."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from derivations.errors import InputError, quoted
from verify.articles.context import Context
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


def obey(context: Context, macros: Expander, token: Token) -> Outcome | None:
    """Returns the row to report if the comment, or a file that was asked for, cannot be read."""
    row = Outcome("unreadable", line=token.line, file=token.file)
    if token.text.startswith(MISSING):
        name = token.text.removeprefix(MISSING)
        reason = macros.inputs.not_read[name]
        return replace(row, statement=rf"\input{{{name}}}", reason=reason)
    word, _, rest = token.text.removeprefix(DIRECTIVE).partition(" ")
    action = {"let": let, "define": let, "assume": assume}.get(word.lower())
    try:
        if action is None:
            raise InputError(
                f"a comment starts with let, assume, claim or skip, not {quoted(word)}"
            )
        action(context, macros, [rest])
    except InputError as error:
        return replace(row, statement=f"% sojourn: {word} {rest}", reason=str(error))
    return None
