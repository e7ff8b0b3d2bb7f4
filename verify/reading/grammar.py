"""The shape of a formula: groups, brackets and scripts. Items side by side stay a flat list."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple, cast

import lark

from verify.reading.decimals import with_decimal_points
from verify.reading.errors import Unreadable
from verify.reading.lexer import DEEPEST_NESTING, Lexeme, lex
from verify.tex.tokens import Token, joined

_GRAMMAR = """
items: item*
item: (atom | group | bracket | command | environment) script*
atom: NAME | NUMBER | SIGN | FUNCTION | WORD | MACRO | TEXT | GAP | ROW
group: LBRACE primes items RBRACE
primes: PRIME*
bracket: OPEN items CLOSE
command: FRACTION group group | ROOT group group | ACCENT group
environment: BEGIN items END
script: SUB group | SUP group | PRIME
%declare NAME NUMBER SIGN FUNCTION WORD MACRO TEXT GAP ROW LBRACE RBRACE OPEN CLOSE
%declare FRACTION ROOT ACCENT BEGIN END SUB SUP PRIME
"""


class Item(NamedTuple):
    kind: str  # a terminal in lower case, or group, bracket, command, environment
    text: str  # for a bracket, the opening one
    at: int
    parts: tuple[Items, ...] = ()
    sub: Items | None = None
    sup: Items | None = None
    primes: int = 0
    closing: str = ""

    @property
    def is_plain(self) -> bool:
        return self.sub is None and self.sup is None and not self.primes

    def is_sign(self, *texts: str) -> bool:
        return self.kind == "sign" and self.text in texts

    def bare(self) -> Item:
        return self._replace(sub=None, sup=None, primes=0)


Items = tuple[Item, ...]


_Headed = tuple[lark.Token, *tuple[Item, ...]]  # a command or a script's mark, and its groups


def _at(token: lark.Token) -> int:
    return token.start_pos or 0


class _Lexemes(lark.lexer.Lexer):
    def __init__(self, configuration: object) -> None:
        pass

    def lex(self, lexemes: list[Lexeme]) -> Iterator[lark.Token]:  # type: ignore[override]
        depth = 0
        for kind, text, at in lexemes:
            depth += (kind in ("OPEN", "BEGIN")) - (kind in ("CLOSE", "END"))
            if depth > DEEPEST_NESTING:
                raise Unreadable(f"brackets nest more than {DEEPEST_NESTING} deep", at)
            yield lark.Token(kind, text, at)


class _Builder(lark.Transformer[lark.Token, Items]):
    def items(self, found: list[Item]) -> Items:
        items: list[Item] = []
        for item in found:  # (…){}^2, as computer algebra systems write a power
            hanging = item.kind == "group" and not item.parts[0] and item.sup and not item.sub
            if hanging and items and items[-1].kind == "bracket" and items[-1].is_plain:
                item = items.pop()._replace(sup=item.sup)
            items.append(item)
        return tuple(items)

    def primes(self, found: list[lark.Token]) -> Items:
        return tuple(Item("prime", "'", _at(token)) for token in found)

    def atom(self, found: list[lark.Token]) -> Item:
        return Item(found[0].type.lower(), str(found[0]), _at(found[0]))

    def group(self, found: tuple[lark.Token, Items, Items]) -> Item:
        return Item("group", "{", _at(found[0]), (found[1] + found[2],))

    def bracket(self, found: tuple[lark.Token, Items, lark.Token]) -> Item:
        opening, inside, closing = found
        if len(inside) == 1 and inside[0].kind == "group" and inside[0].is_plain:
            inside = inside[0].parts[0]  # macros brace their arguments
        return Item("bracket", str(opening), _at(opening), (inside,), closing=str(closing))

    def environment(self, found: tuple[lark.Token, Items, lark.Token]) -> Item:
        return Item("environment", str(found[0]), _at(found[0]), (found[1],))

    def command(self, found: _Headed) -> Item:
        head, parts = found[0], tuple(group.parts[0] for group in found[1:])
        if head.type == "ACCENT" and len(parts[0]) == 1 and parts[0][0].kind == "name":
            return parts[0][0]._replace(text=f"{head}{{{parts[0][0].text}}}", at=_at(head))
        return Item("command", str(head), _at(head), parts)

    def script(self, found: _Headed) -> _Headed:
        return found

    def item(self, found: tuple[Item, *tuple[_Headed, ...]]) -> Item:
        item, *scripts = found
        if item.kind == "group" and len(item.parts[0]) == 1:
            (inner,) = item.parts[0]
            if inner.is_plain or not scripts or (inner.sup is None and scripts[0][0].type != "SUB"):
                item = inner
        for mark, *group in scripts:
            inside = group[0].parts[0] if group else ()
            primes = sum(each.kind == "prime" for each in inside) + (mark.type == "PRIME")
            item, inside = item._replace(primes=item.primes + primes), inside[primes:]
            if primes and not inside:
                continue
            if getattr(item, mark.type.lower()) is not None:
                which = "superscript" if mark.type == "SUP" else "subscript"
                raise Unreadable(f"a double {which} is an error in TeX", _at(mark))
            item = item._replace(sup=inside) if mark.type == "SUP" else item._replace(sub=inside)
        return item


@cache
def _parser() -> lark.Lark:
    return lark.Lark(_GRAMMAR, start="items", parser="lalr", lexer=_Lexemes, transformer=_Builder())


def parse(tokens: Sequence[Token], lenient: bool = False) -> Items:
    """`lenient` is for articles: unknown commands and decimal commas are then no errors."""
    try:
        items = _parser().parse(lex(with_decimal_points(tokens) if lenient else tokens, lenient))
    except lark.UnexpectedToken as error:
        kind, at = error.token.type, error.token.start_pos
        if kind in ("SUB", "SUP", "PRIME"):
            raise Unreadable("a script has nothing to attach to", at) from None
        raise Unreadable("the brackets do not match", None if kind == "$END" else at) from None
    return cast(Items, items)  # lark does not know what its transformer builds


def text_of(items: Sequence[Item]) -> str:
    """One spelling for all the ways of typing the same items."""
    return joined(map(_text, items))


def _text(item: Item) -> str:
    inside = [text_of(part) for part in item.parts]
    if item.kind == "bracket":
        core = joined([item.text, *inside, item.closing])
    elif item.parts:
        core = item.text.strip("{") + "".join(f"{{{part}}}" for part in inside)
    else:
        core = (
            rf"\mathrm{{{item.text}}}" if item.kind in ("word", "function", "text") else item.text
        )
    scripts = zip("_^", (item.sub, item.sup), strict=True)
    return core + "'" * item.primes + "".join(f"{m}{{{text_of(s)}}}" for m, s in scripts if s)


def split(items: Sequence[Item], *separators: str) -> list[Items]:
    pieces: list[list[Item]] = [[]]
    for item in items:
        if item.kind in ("sign", "row") and item.text in separators:
            pieces.append([])
        else:
            pieces[-1].append(item)
    return [tuple(piece) for piece in pieces]


def lists_in(items: Items) -> Iterator[Items]:
    """`items`, and every list of items nested in them."""
    waiting = [items]
    for found in waiting:
        yield found
        waiting += [p for item in found for p in (*item.parts, item.sub, item.sup) if p]


def letters_in(items: Items) -> set[str]:
    return {item.text for found in lists_in(items) for item in found if item.kind == "name"}
