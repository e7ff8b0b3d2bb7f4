"""Plant one slip in a link, in the stream of tokens that the checker reads."""

from __future__ import annotations

import random
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from verify.changes import OPERATOR_LETTERS, symbol_positions
from verify.outcome import Outcome
from verify.reading.vocabulary import GREEK
from verify.tex.tokens import Token, tokenize

_APART = 4  # links between two slips of one round, so that each is judged by itself


class Slip(NamedTuple):
    link: Outcome
    number: int  # of the link, among all outcomes
    position: int  # of the token that it replaces
    text: str  # what stands there instead
    side: tuple[str, ...]  # the symbols of the right side, with the slip


def _is_letter(text: str) -> bool:
    return text in GREEK or text.isalpha()


def symbols(tokens: Sequence[Token]) -> tuple[str, ...]:
    return tuple(tokens[at].text for at in symbol_positions(tokens))


def sides(statement: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The symbols before and after the first outermost =. Other links have no right side."""
    tokens, depth = tokenize(statement), 0
    for at, token in enumerate(tokens):
        depth += (token.text in ("{", "(", "[", r"\{")) - (token.text in ("}", ")", "]", r"\}"))
        if token.text == "=" and not depth:
            return symbols(tokens[:at]), symbols(tokens[at + 1 :])
    return symbols(tokens), ()


def slips(tokens: Sequence[Token], outcomes: Sequence[Outcome]) -> list[Slip]:
    """One for each equality that holds, unless its right side cannot be found in the source."""
    positions = list(symbol_positions(tokens))
    texts = tuple(tokens[at].text for at in positions)
    equals = defaultdict(list)  # by file, the line and the index of each =
    for index, at in enumerate(positions):
        if texts[index] == "=":
            equals[tokens[at].file].append((tokens[at].line or 0, index))
    for each in equals.values():
        each.sort()
    planted, taken = [], set()
    for number, link in enumerate(outcomes):
        left, right = sides(link.statement)
        if not (link.holds and right and link.line):
            continue
        first = bisect_left(equals[link.file], (link.line, 0))
        for _, index in equals[link.file][first : first + 20]:
            if index not in taken and texts[index + 1 : index + 1 + len(right)] == right:
                taken.add(index)
                at, text = _edit(left, right, random.Random(link.statement))
                side = (*right[:at], *symbols(tokenize(text)), *right[at + 1 :])
                planted.append(Slip(link, number, positions[index + 1 + at], text, side))
                break
    return planted


def _edit(left: tuple[str, ...], right: tuple[str, ...], chance: random.Random) -> tuple[int, str]:
    """A wrong sign, digit or letter, each as likely; failing those, a factor 2."""
    letters = sorted(set(filter(_is_letter, (*left, *right))) - OPERATOR_LETTERS)
    signs, digits, swaps = [], [], []
    for at, text in enumerate(right):
        if text in ("+", "-"):
            signs.append((at, "+-"[text == "+"]))
        elif text.isdigit():
            digits.append((at, "8" if text == "9" else str(int(text) + 1)))
        elif text in letters:
            swaps += [(at, other) for other in letters if other != text and _alike(text, other)]
    for kind in (signs, digits, swaps):  # x = x is no slip
        kind[:] = [(at, new) for at, new in kind if (*right[:at], new, *right[at + 1 :]) != left]
    kinds = [kind for kind in (signs, digits, swaps) if kind]
    return chance.choice(chance.choice(kinds)) if kinds else (0, f"{{2{right[0]}}}")


def _alike(one: str, other: str) -> bool:
    return one.lstrip("\\").islower() == other.lstrip("\\").islower()


def rounds(planted: Iterable[Slip]) -> list[list[Slip]]:
    """Groups of slips that can be planted together: none is near another, or in its context."""
    groups: list[list[Slip]] = []
    for slip in planted:
        for group in groups:
            if slip.number - group[-1].number >= _APART and not any(
                other.link.line in slip.link.uses or slip.link.line in other.link.uses
                for other in group
            ):
                group.append(slip)
                break
        else:
            groups.append([slip])
    return groups


def with_slips(tokens: Sequence[Token], planted: Iterable[Slip]) -> list[Token]:
    changed = list(tokens)
    for slip in sorted(planted, key=lambda each: -each.position):
        new = [tokens[slip.position].saying(each.text) for each in tokenize(slip.text)]
        changed[slip.position : slip.position + 1] = new
    return changed
