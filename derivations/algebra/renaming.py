"""Users' names come first: a symbol of ours that has one of them takes another letter."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace

import sympy as sp

from derivations.names import spelled
from derivations.printing.latex_math import tex
from derivations.printing.text import plain
from derivations.printing.unicode import pretty
from derivations.records import Derived, Label

_OTHER_LETTERS = {
    "x": "t y u", "s": "u theta w", "z": "u w y", "t": "u y v", "y": "u v w", "r": "u w v",
    "k": "j i m", "n": "m j i", "j": "i k m", "i": "j k m", "m": "n j k", "q": "u p w",
    "gamma": "eta xi", "theta": "phi xi", "sigma": "eta xi", "g": "h", "C": "K A",
}  # fmt: skip
_IN_TEXT = re.compile(r"d/d|[A-Za-z]\w*")
_IN_LATEX = re.compile(
    r"\\frac\{d\}\{d|\\(?:mathrm|operatorname|text)\{[^}]*\}|(?:\\[A-Za-z]+|[A-Za-z])(?:_\d)?"
)
_IN_PROSE = re.compile(r"(?<![A-Za-z'])(?![aAI] )[A-Za-z]\w*|[α-ωΓ-Ω](?![₀-₉_])", re.ASCII)


def like(symbol: sp.Symbol, name: str) -> sp.Symbol:
    """Of the same kind and with the same assumptions."""
    return type(symbol)(name, **symbol.assumptions0)


def _other_name(name: str, taken: Collection[str]) -> str:
    indexed = (f"{name}{'_' * ('_' not in name)}{k}" for k in itertools.count())
    names = itertools.chain(_OTHER_LETTERS.get(name, "").split(), indexed)
    return next(other for other in names if other not in taken)


def making_room(
    derivation: Derived,
    values: Mapping[sp.Symbol, sp.Symbol],
    kept: Collection[sp.Symbol] = (),
    letters: Mapping[str, sp.Symbol] | None = None,
) -> Derived:
    """With the symbols renamed as in `values`, and other letters for those of ours in their way.

    `kept` are the user's own already. `letters` are what labels and sentences should call ours.
    """
    wanted = {symbol.name for symbol in (*values.values(), *kept)}
    arguments = derivation._origin.symbols() if derivation._origin else set()
    ours = (derivation._symbols() | arguments) - {*values, *kept}
    labels = {step.left.text for step in derivation.steps if isinstance(step.left, Label)}
    taken, names = wanted | labels | {symbol.name for symbol in ours}, {}
    for name in sorted(wanted & (labels | {symbol.name for symbol in ours})):
        names[name] = _other_name(name, taken)
        taken.add(names[name])
    words = {**(letters or {}), **{old: sp.Symbol(new) for old, new in names.items()}}
    for stem, _, index in (symbol.name.partition("_") for symbol in ours):  # as in ρ_τ
        if (
            index in words
            and "_" not in (new := str(words[index]))
            and f"{stem}_{new}" not in taken
        ):
            names.setdefault(f"{stem}_{index}", f"{stem}_{new}")
    moved = {symbol: like(symbol, names[symbol.name]) for symbol in ours if symbol.name in names}
    return relabelled(derivation, words)._renamed({**moved, **values})


def relabelled(derivation: Derived, words: Mapping[str, sp.Expr]) -> Derived:
    """With other letters in the labels, the reasons and the notes."""
    words = {name: value for name, value in words.items() if name != str(value)}
    if not words:
        return derivation

    def rewritten(text: str, pattern: re.Pattern[str], show: Callable[[sp.Expr], str]) -> str:
        def one(match: re.Match[str]) -> str:
            value = words.get(spelled(match[0]))
            if value is None:
                return match[0]
            shown = show(value) if value.is_Atom else f"({show(value)})"
            before, after = text[: match.start()][-1:], text[match.end() :][:1]
            is_latex = pattern is _IN_LATEX  # where a command must not run into a letter
            return (
                " " * (is_latex and before.isalpha()) + shown + " " * (is_latex and after.isalpha())
            )

        return pattern.sub(one, text)

    def label(left: Label | sp.Expr) -> Label | sp.Expr:
        if not isinstance(left, Label):
            return left
        return Label(rewritten(left.text, _IN_TEXT, plain), rewritten(left.latex, _IN_LATEX, tex))

    def prose(text: str) -> str:
        return rewritten(text, _IN_PROSE, pretty)

    steps = (replace(st, left=label(st.left), reason=prose(st.reason)) for st in derivation.steps)
    return replace(derivation, steps=tuple(steps))._with_notes(prose)
