"""What a sum or an integral ranges over, also where an article leaves that unsaid."""

from __future__ import annotations

from itertools import pairwise

from verify.reading import conditions, unknowns
from verify.reading.cursor import Cursor
from verify.reading.errors import NotRead, Unknown
from verify.reading.grammar import Item, Items, letters_in, lists_in, split
from verify.reading.scope import name_of
from verify.tree import INFINITY, ONE, ZERO, Node, free_symbols, named, symbol

Span = tuple[str, Node, Node]  # a variable and its two ends
EXTENT = r"\operatorname{extent}"  # the name of the end of a range that is not spelled out


def variable(items: Items) -> str:
    if len(items) != 1 or items[0].kind != "name":
        raise Unknown(
            "it ranges over something other than one variable", items[0].at if items else None
        )
    return name_of(items[0], sup=True).text


def of_series(reader: Cursor, head: Item) -> list[Span]:
    """The outermost variable first."""
    if head.sub and head.sub[0].is_sign(r"\substack") and not reader.scope.stated:
        rows = head.sub[-1].parts[0] if head.sub[-1].kind == "group" else ()
        index = variable(rows[:1])
        return [(index, ONE, unspecified(reader, (*rows[1:], *(head.sup or ())), index))]
    pieces = split(head.sub or (), "=")
    if len(pieces) == 2 and head.sup and (reader.scope.stated or len(pieces[0]) == 1):
        return [(variable(pieces[0]), reader.read(pieces[1]), reader.read(head.sup))]
    if not reader.scope.stated:
        return _loosely(reader, head, pieces)
    if not head.sub:
        raise Unknown(f"{head.text} has no range", head.at)
    if head.sup:
        raise Unknown(f"the range of {head.text} names no index", head.at)
    return [conditions.range_of(reader, head.sub, whole=True)]


def _loosely(reader: Cursor, head: Item, pieces: list[Items]) -> list[Span]:
    sides, signs = conditions.chain(head.sub or ())
    if head.sup and head.sub and (len(pieces) == 2 or not signs):
        names = split(pieces[0], ",") if len(pieces) == 2 else []
        low, high = reader.read(pieces[-1]), reader.read(head.sup)
        if low.op == "symbol" and not names:
            raise Unknown(f"the range of {head.text} has no start", head.at)
        indices = [variable(name) for name in names] or [_likely_index(reader, head, low, high)]
        return [(index, low, high) for index in indices]
    if len(signs) > 2 and all(sign.text in ("<", r"\le") for sign in signs):
        spans, low = [], reader.read(sides[0])  # 1 ≤ i < j ≤ n
        high = _plus(reader.read(sides[-1]), -(signs[-1].text == "<"))
        for side, sign in zip(sides[1:-1], signs, strict=False):
            spans.append((variable(side), _plus(low, int(sign.text == "<")), high))
            low = symbol(spans[-1][0])
        return spans
    if signs and not head.sup:
        try:
            return [conditions.range_of(reader, head.sub or (), whole=True)]
        except NotRead:
            pass
    indices = [variable(name) for name in split(sides[0], ",")] if head.sub else []
    indices = indices or [_likely_index(reader, head)]
    for first, start in (("0", ZERO), ("1", ONE)) if not signs else ():
        if reader.reads(f"a sum with no range as from {first} to infinity"):
            return [(index, start, INFINITY) for index in indices]
    rest = (head.sub or ())[len(sides[0]) :]
    return [(index, ONE, unspecified(reader, rest, index)) for index in indices]


def _plus(node: Node, step: int) -> Node:
    return Node("add", (node, ONE if step > 0 else Node("neg", (ONE,)))) if step else node


def unspecified(reader: Cursor, description: Items, index: str) -> Node:
    """An unknown end, which is the same for ranges with the same description."""
    if not description:
        return symbol(EXTENT + "_{}" * bool(index))
    label = unknowns.opaque_script(reader, description)
    return named(f"{EXTENT}_{label.data}", label.args)


def _likely_index(reader: Cursor, head: Item, *ends: Node) -> str:
    taken = {*reader.bound, *free_symbols(ends, {})}
    rest = split(reader.items[reader.position :], "+", "-")[0]
    subscripts = {
        name for items in lists_in(rest) for item in items for name in letters_in(item.sub or ())
    }
    for letters in (subscripts, letters_in(rest)):
        if found := [name for name in "kijnm" if name in letters - taken]:
            return found[0]
    raise Unknown(f"the range of {head.text} names no index", head.at)


def likely_variable(reader: Cursor, value: Node, item: Item) -> str:
    """The x of [F(x)]_a^b: one that the formula integrates over, or else a usual letter."""
    ends = letters_in((*(item.sub or ()), *(item.sup or ())))
    free = [name for name in free_symbols([value], {}) if name not in ends]
    differentials = [
        after.text
        for items in lists_in(reader.formula)
        for before, after in pairwise(items)
        if before.text in ("d", r"\mathrm{d}")
    ]
    found = list(dict.fromkeys(name for name in (*differentials, *"xtuyzs") if name in free))
    if not (found := found or free[: len(free) == 1]):
        raise Unknown("nothing says which variable takes these limits", item.at)
    return found[len(found) > 1 and reader.reads(f"the limits as those of {found[1]}")]
