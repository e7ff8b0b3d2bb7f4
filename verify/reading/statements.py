"""Take a formula apart into its chains, its conditions and its words."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from verify.reading import vocabulary as words
from verify.reading.conditions import chain, has_relation
from verify.reading.grammar import Item, Items, letters_in, text_of

IMPLICATION = "it is part of an implication or an alternative"
WORDS = "it comes with words that were not read"
_CONDITIONAL = re.compile(r"\b(if|for|when|whenever|provided|as|at|on|all|every|any)\b|\\forall")
_DEFINING = re.compile(r"\b(where|with)\b")
_HARMLESS = re.compile(
    r"\b(if|for|when|whenever|provided|that|as|at|all|every|any|each|where|with|and|so|hence|thus|"
    r"then|i\.e|while)\b|\\forall|[\s,.;:]"
)
_ARROWS = (r"\to", r"\downarrow", r"\uparrow")
_JOINING = ("+", "-", "/", r"\cdot", *words.RELATIONS)


class Chain(NamedTuple):
    sides: list[Items]
    signs: list[Item]
    end: int  # the token after it
    defines: bool = False  # it follows "where"


@dataclass
class Statement:
    chains: list[Chain] = field(default_factory=list)
    conditions: Items = ()
    limit: Items = ()  # the x \to \infty after an asymptotic relation
    doubts: list[str] = field(default_factory=list)


class _Chunk(NamedTuple):
    lead: str  # the separators and words before it
    items: Items
    end: int


def statement_of(items: Items, length: int, definitions: bool = False) -> Statement:
    """`definitions` says that a further `a = b` is no condition, however simple."""
    chunks, trailing = _chunks(items, length)
    statement = Statement()
    for lead in (*(chunk.lead for chunk in chunks), trailing):
        if any(arrow in lead for arrow in words.IMPLICATIONS) or re.search(r"\b(or|iff)\b", lead):
            statement.doubts.append(IMPLICATION)
        elif rest := _HARMLESS.sub("", lead.lower()):
            statement.doubts.append(f"{WORDS} ({rest[:20]})")
    conditions: list[Item] = []
    for position, chunk in enumerate(chunks):
        sides, signs = chain(chunk.items)
        if statement.chains and len(signs) == 1 and signs[0].text in _ARROWS:
            if statement.limit:
                statement.doubts.append("it takes several limits")
            statement.limit = chunk.items
        elif _is_condition(statement, chunks, position, definitions):
            conditions += [Item("sign", ",", chunk.items[0].at), *chunk.items]
        else:
            statement.chains.append(
                Chain(sides, signs, chunk.end, bool(_DEFINING.search(chunk.lead)))
            )
    statement.conditions = tuple(conditions)
    if len(statement.chains) > 1 and not all(each.signs for each in statement.chains):
        statement.doubts.append("a comma or a word cuts one of its sides")
    if len([c for c in statement.chains if any(s.text not in ("=", ":=") for s in c.signs)]) > 1:
        statement.doubts.append("one of its inequalities may be a condition for another")
    if _CONDITIONAL.search(trailing) and not statement.doubts:
        statement.doubts.append("a condition follows it")
    return statement


def _chunks(items: Items, length: int) -> tuple[list[_Chunk], str]:
    chunks: list[_Chunk] = []
    lead, current, only_gaps = "", [], True
    for item in (*items, Item("gap", "", length)):
        separates = item.is_sign(",", ";", ".", ":", "&", r"\forall", *words.IMPLICATIONS)
        if not separates and item.kind not in ("gap", "text", "row"):
            current.append(item)
            continue
        if current:
            before = chunks[-1].items if chunks and only_gaps else ()
            runs_on = before and (before[-1].is_sign(*_JOINING) or not has_relation(before))
            starts = current[0].is_sign(*_JOINING) and not (
                current[0].text == "-" and has_relation(tuple(current))
            )
            if before and (runs_on or starts):
                chunks[-1] = _Chunk(chunks[-1].lead, (*before, *current), item.at)
            else:
                chunks.append(_Chunk(lead, tuple(current), item.at))
            lead, current, only_gaps = "", [], True
        if item.kind not in ("gap", "row"):
            lead, only_gaps = f"{lead} {item.text}", False
    return chunks, lead


def _is_condition(
    statement: Statement, chunks: list[_Chunk], position: int, definitions: bool
) -> bool:
    chunk = chunks[position]
    sides, signs = chain(chunk.items)
    kinds = {sign.text for sign in signs}
    if not statement.chains:
        later = any(has_relation(other.items) for other in chunks[position + 1 :])
        return later and bool(_CONDITIONAL.search(chunk.lead))
    if not signs or _CONDITIONAL.search(chunk.lead):
        return True
    if kinds & {"=", ":=", r"\equiv"}:
        following = chunks[position + 1] if position + 1 < len(chunks) else None
        if following and not has_relation(following.items) and following.lead.strip() == ",":
            return True  # n = 1, 2, ...
        main = tuple(item for side in statement.chains[0].sides for item in side)
        sets_a_value = len(sides) == 2 and len(sides[0]) == 1 and text_of(sides[1]).isdigit()
        used = sets_a_value and sides[0][0].is_plain and sides[0][0].text in letters_in(main)
        return used and not definitions and not _DEFINING.search(chunk.lead)
    first_is_equation = all(sign.text in ("=", ":=") for sign in statement.chains[0].signs)
    bare = any(len(side) == 1 and side[0].kind == "name" for side in sides)
    return first_is_equation or bare or bool(kinds & {r"\in", r"\ne"})
