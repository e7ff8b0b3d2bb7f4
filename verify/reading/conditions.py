"""Assumptions, ranges, and the cases and matrices that are laid out in rows."""

from __future__ import annotations

import re
from itertools import pairwise

from verify.reading.cursor import Cursor
from verify.reading.errors import Unknown, Unreadable
from verify.reading.grammar import Item, Items, split, text_of
from verify.reading.scope import name_of
from verify.reading.vocabulary import OTHER_RELATIONS, RELATIONS
from verify.tree import (
    ALWAYS,
    COMPARISONS,
    INFINITY,
    ONE,
    ZERO,
    Node,
    combine,
    function,
    negative,
    number,
    relation,
)

_FILLER = re.compile(
    r"\b(if|for|all|every|any|each|when|whenever|and|with|where|provided)\b|[,.;:]"
)


def has_relation(items: Items) -> bool:
    return any(item.is_sign(*RELATIONS, *OTHER_RELATIONS) for item in items)


def chain(items: Items) -> tuple[list[Items], list[Item]]:
    """The sides of a chain, and the relations between them."""
    signs = [item for item in items if item.is_sign(*RELATIONS, *OTHER_RELATIONS)]
    return split(items, *RELATIONS, *OTHER_RELATIONS), signs


def trimmed(items: Items) -> Items:
    """Without the spacing and punctuation at either end."""
    kept = [
        position
        for position, item in enumerate(items)
        if item.kind not in ("gap", "row") and not item.is_sign(",", ".", ";", "&", ":")
    ]
    return items[kept[0] : kept[-1] + 1] if kept else ()


def condition(reader: Cursor, items: Items) -> Node:
    """Any list of conditions, such as `x, y > 0`, `n = 1, \\dots, N` or `s \\in [a, b)`."""
    items = trimmed(items)
    if len(items) == 1 and items[0].text == "(" and items[0].is_plain:
        items = items[0].parts[0]
    alternatives: list[list[Item]] = [[]]
    for item in items:
        rest = _FILLER.sub("", item.text.lower()).strip()
        if item.kind == "text" and rest == "or":
            alternatives.append([])
        elif item.kind == "text" and rest in ("otherwise", "else", "elsewhere"):
            return ALWAYS
        elif item.kind == "text" and rest:
            raise Unknown("a condition is in words", item.at)
        elif item.kind in ("text", "gap") or item.is_sign(r"\forall", "&"):
            alternatives[-1].append(Item("sign", ",", item.at))
        else:
            alternatives[-1].append(item)
    return combine("or", [_conjunction(reader, tuple(each)) for each in alternatives])


def _conjunction(reader: Cursor, items: Items) -> Node:
    pieces = [piece for piece in split(items, ",", ";") if piece]
    found: list[Node] = []
    subjects: list[Items] = []
    while pieces:
        piece = pieces.pop(0)
        if not has_relation(piece):
            subjects.append(piece)
            continue
        sides, signs = chain(piece)
        listed: list[Items] = []
        while pieces and not has_relation(pieces[0]):
            if (
                all(i.kind == "name" for i in pieces[0])
                and any(map(has_relation, pieces))
                and (not listed or not listed[-1][0].is_sign(r"\dots"))
            ):
                break
            listed.append(pieces.pop(0))
        for subject in (*subjects, sides[0]):
            if listed and [sign.text for sign in signs] == ["="]:
                found.append(_listed(reader, reader.read(subject), [sides[1], *listed]))
            else:
                found += links(reader, [subject, *sides[1:]], signs)
                for other in listed:
                    found += links(reader, [subject, *sides[1:-1], other], signs)
        if len(signs) == 1 and pieces and _shares_bounds(sides, signs[0], pieces[0]):
            others, later = chain(pieces[0])  # 0 < a, b < 1
            found += links(reader, [sides[0], others[0]], signs)
            found += links(reader, [sides[1], others[1]], later)
        subjects = []
    if subjects or not found:
        raise Unknown("a condition has no relation", items[0].at if items else None)
    return combine("and", found)


def _shares_bounds(sides: list[Items], sign: Item, following: Items) -> bool:
    others, signs = chain(following)
    rising = all(each.text in ("<", r"\le") for each in (sign, *signs))
    names = len(signs) == 1 and all(
        len(s) == 1 and s[0].kind == "name" for s in (sides[1], others[0])
    )
    return rising and names and text_of(sides[0]).isdigit()


def links(reader: Cursor, sides: list[Items], signs: list[Item]) -> list[Node]:
    found = []
    for (left, right), sign in zip(pairwise(sides), signs, strict=True):
        if sign.text == r"\in":
            found.append(_member(reader, reader.read(left), right))
        elif sign.text in COMPARISONS and sign.is_plain:
            found.append(relation(reader.read(left), sign.text, reader.read(right)))
        else:
            raise Unknown(f"{sign.text} is not a condition that can be tested", sign.at)
    return found


def _member(reader: Cursor, subject: Node, where: Items) -> Node:
    if len(where) != 1:
        raise Unknown("this set is not evaluated", where[0].at if where else None)
    (item,) = where
    if item.kind == "bracket" and item.is_plain:
        pieces = split(item.parts[0], ",", ";")
        if item.text == r"\{":
            return _listed(reader, subject, pieces)
        if len(pieces) == 2:
            low, high = map(reader.read, pieces)
            above = relation(low, r"\le" if item.text == "[" else "<", subject)
            return Node(
                "and", (above, relation(subject, r"\le" if item.closing == "]" else "<", high))
            )
    marks = text_of((*(item.sub or ()), *(item.sup or ())))
    whole, real = Node("whole", (subject,)), relation(negative(INFINITY), "<", subject)
    signs = {"": real, "0": relation(ZERO, r"\le", subject), "+": relation(ZERO, "<", subject)}
    signs |= {r"\ge0": signs["0"], ">0": signs["+"], "*": signs["+"], "0+": signs["0"]}
    kind = item.text.replace("mathbf", "mathbb")
    if marks in signs and kind in (r"\mathbb{N}", r"\mathbb{Z}"):
        # Authors differ on whether 0 is in N, so a claim is not held to it.
        return Node("and", (whole, signs[marks or "+" * (kind == r"\mathbb{N}")]))
    if marks in signs and kind == r"\mathbb{C}":
        return Node("and", (Node("complex", (subject,)), signs[marks]))
    if marks in signs and kind in (r"\mathbb{R}", r"\mathbb{Q}"):
        return signs[marks]
    raise Unknown("this set is not evaluated", item.at)


def _listed(reader: Cursor, subject: Node, pieces: list[Items]) -> Node:
    dots = [i for i, piece in enumerate(pieces) if text_of(piece) == r"\dots"]
    if not dots:
        return combine("or", [relation(subject, "=", reader.read(piece)) for piece in pieces])
    first = [text_of(piece) for piece in pieces[: dots[0]]]
    steps = {int(b) - int(a) for a, b in pairwise(first) if a.isdigit() and b.isdigit()}
    if not first or len(dots) > 1 or steps - {1}:
        raise Unknown("this list is not a run of whole numbers", pieces[dots[0]][0].at)
    found = [Node("whole", (subject,)), relation(reader.read(pieces[0]), r"\le", subject)]
    if dots[0] < len(pieces) - 1:
        found.append(relation(subject, r"\le", reader.read(pieces[-1])))
    return Node("and", tuple(found))


def conjuncts(node: Node) -> list[Node]:
    return [part for arg in node.args for part in conjuncts(arg)] if node.op == "and" else [node]


def range_of(reader: Cursor, items: Items, whole: bool) -> tuple[str, Node, Node]:
    """The variable and the ends of `k \\ge 1`, `0 \\le k < n` or `s \\in [a, b]`."""
    sides, signs = chain(items)
    subject = sides[1 if len(signs) == 2 else 0]
    if len(subject) != 1 or subject[0].kind != "name" or (whole and not signs):
        raise Unknown("this range is not evaluated", items[0].at)
    name = name_of(subject[0], sup=True).text
    if whole and text_of(sides[-1]) == r"\mathbb{N}" and not reader.scope.stated:
        return name, ZERO if reader.reads("0 as a natural number") else ONE, INFINITY
    if whole and text_of(sides[-1]) == r"\mathbb{N}":
        reader.doubts.append("the natural numbers may start at 0 or at 1")
    ends = {}
    with reader.binding(name):
        parts = conjuncts(condition(reader, items)) if signs else []
    for part in parts:
        if part.op == "whole" and whole:
            continue
        if part.op != "relation" or part.data in ("=", r"\ne"):
            raise Unknown("this range is not evaluated", items[0].at)
        small, large = part.args if part.data in ("<", r"\le") else part.args[::-1]
        is_low = large.op == "symbol" and large.data == name
        end = small if is_low else large
        if whole and part.data in ("<", ">") and INFINITY not in (end, negative(end)):
            end = Node("add", (end, ONE if is_low else number(-1)))
        ends[is_low] = end
    if whole and True not in ends:
        raise Unknown("this range has no start", items[0].at)
    return name, ends.get(True, negative(INFINITY)), ends.get(False, INFINITY)


def environment(reader: Cursor, item: Item) -> Node:
    rows = [split(row, "&") for row in split(item.parts[0], r"\\") if trimmed(row)]
    if not rows:
        raise Unreadable(f"{item.text} is empty", item.at)
    if item.text in ("cases", "dcases"):
        parts = []
        for value, *when in rows:
            if not when:
                cut = next(
                    (i for i, e in enumerate(value) if e.kind in ("gap", "text") or e.is_sign(",")),
                    None,
                )
                value, when = value[:cut], [value[cut:] if cut else ()]
            parts += [reader.read(trimmed(value)), condition(reader, sum(when, ()))]
        return Node("cases", tuple(parts))
    if item.text not in ("matrix", "pmatrix", "bmatrix", "vmatrix", "smallmatrix"):
        raise Unknown(f"the environment {item.text} is not evaluated", item.at)
    reader.matrices.add(item.text)
    if len({len(row) for row in rows}) > 1 or not all(cell for row in rows for cell in row):
        raise Unknown("a matrix has empty entries", item.at)
    matrix = Node("matrix", tuple(reader.read(cell) for row in rows for cell in row), len(rows[0]))
    return function("det", matrix) if item.text == "vmatrix" else matrix
