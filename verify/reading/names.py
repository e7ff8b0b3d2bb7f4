"""What a name means here: a symbol, a defined function or sequence, or a standard function."""

from __future__ import annotations

import re

from verify.reading import unknowns
from verify.reading.cursor import Cursor
from verify.reading.errors import Unknown, Unreadable
from verify.reading.grammar import Item, Items, letters_in, split, text_of
from verify.reading.scope import (
    ROUND_SQUARE_CURLY,
    Name,
    applied,
    is_decoration,
    looks_like_arguments,
    name_of,
    name_of_mean,
)
from verify.reading.vocabulary import USUALLY_FUNCTIONS
from verify.tree import IMAGINARY, PI, E, Node, function, number, symbol

_INDEXED_FUNCTIONS = {"I": "besseli", "J": "besselj", "K": "besselk", "E": "expint"}
_STANDARD = {
    (r"\Gamma", 1): "gamma",
    (r"\Gamma", 2): "uppergamma",
    ("B", 2): "beta",
    (r"\zeta", 1): "zeta",
}
_MOMENTS = {rf"\mathrm{{{name}}}" for name in ("Var", "var", "Cov", "cov")} | {r"\mathbb{V}"}


def mean_at(items: Items, position: int, scalars: set[str]) -> tuple[Name, Item, int] | None:
    """An expectation or probability at `position`: its name, its scripts, and its length."""
    item, after = items[position], items[position + 1 : position + 2]
    head = {"E": r"\mathbb{E}", "P": r"\mathbb{P}"}.get(item.text, item.text)
    if item.kind != "name" or not after or head not in (r"\mathbb{E}", r"\mathbb{P}", *_MOMENTS):
        return None
    operand, bracketed = after[0], after[0].kind == "bracket"
    if item.text in ("E", "P"):
        inside = operand.parts[0] if bracketed else after
        event = any(each.is_sign("=", "<", ">", r"\le", r"\ge", r"\in") for each in inside)
        random = any(re.search(r"(?<![a-z\\])[A-Z]$", name) for name in letters_in(inside))
        likely = event if item.text == "P" else random or operand.text == "["
        if item.text in scalars or not likely or (item.sub and text_of(item.sub).isdigit()):
            return None
    head = text_of((item._replace(text=head),))
    if bracketed:
        return name_of_mean(head, operand.parts[0]), operand, 2
    if operand.kind != "name":
        return Name(head), item.bare(), 1
    following = items[position + 2 : position + 3]
    length = 2 if following and looks_like_arguments(following[0]) else 1
    return name_of_mean(head, items[position + 1 : position + 1 + length]), item.bare(), 1 + length


def _has_the_look_of_a_mean(item: Item, after: Item) -> bool:
    """A plain P or V before capitals, as in P(A \\cap B) and V[X]."""
    if after.kind != "bracket" or item.text not in ("P", "V") or item.sub or item.sup:
        return False
    capitals = [name for name in letters_in(after.parts[0]) if re.fullmatch("[A-JLO-Z]", name)]
    return bool(capitals) and (item.text == "P" or after.text == "[")


def read_name(reader: Cursor) -> Node:
    scalars = {*reader.scope.scalars, *reader.bound, *reader.scope.definitions}
    stated = reader.scope.stated
    if mean := mean_at(reader.items, reader.position, scalars):
        name, scripts, length = mean
        if found := _defined(reader, name):
            reader.position += length
            return reader.scripted(found, scripts)
        if stated:
            raise Unknown(f"nothing defines {name.text[:60]}", reader.peek().at)
    if not stated and (mean or _has_the_look_of_a_mean(reader.peek(), reader.peek(1))):
        return unknowns.mean(reader)
    item = reader.take()
    bracket = reader.peek()
    has_bracket = bracket.kind == "bracket" and bracket.text in ROUND_SQUARE_CURLY
    if has_bracket and (found := _call(reader, item, bracket) or _standard(reader, item, bracket)):
        return reader.scripted(found, reader.take())
    if (known := _known(reader, item)) is None and not stated:
        return unknowns.name(reader, item)
    value, power = known or _scalar(reader, item)
    if has_bracket and stated:
        _check_product(reader, item, bracket, value)
    return reader.raised(value, item) if power else value


def _defined(reader: Cursor, name: Name) -> Node | None:
    if (found := reader.scope.find(name)) is None:
        return None
    key, arguments = found
    if "#" not in key:
        return symbol(key)
    return Node("call", tuple(map(reader.read, arguments)), key)


def _call(reader: Cursor, item: Item, bracket: Item) -> Node | None:
    """A defined function, or one of its derivatives, at the arguments in `bracket`."""
    if item.is_plain and item.text in reader.bound:
        return None
    brackets = [bracket]
    if looks_like_arguments(bracket):  # then any kind of bracket will do
        pairs = zip(ROUND_SQUARE_CURLY, (")", "]", r"\}"), strict=True)
        brackets += [bracket._replace(text=left, closing=right) for left, right in pairs]
    for each in brackets:
        for apart in (False, True):
            if found := _defined(reader, applied(name_of(item, sup=True, apart=apart), each)):
                return found
            if is_decoration(item.sup):
                continue
            name = applied(name_of(item, sup=False, primes=False, apart=apart), each)
            if found := _defined(reader, name):
                return _derived(reader, item, found, name)
    return None


def _derived(reader: Cursor, item: Item, call: Node, name: Name) -> Node:
    sup = item.sup or ()
    order = number(item.primes) if item.primes else None
    if len(sup) == 1 and sup[0].text == "(" and not item.primes:
        order, sup = reader.read(sup[0].parts[0]), ()
    if order is not None:
        if call.op == "symbol" or len(call.args) != 1 or name.arguments != 1:
            raise Unknown(f"a prime on {item.text} does not name its variable", item.at)
        call = Node("prime", (call.args[0], order), call.data)
    if text_of(sup) == "-1":
        raise Unknown(f"{item.text}^{{-1}} may be an inverse function", item.at)
    known = {*reader.bound, *reader.scope.scalars}
    if sup and not text_of(sup).isdigit() and not letters_in(sup) <= known:
        raise Unknown(f"nothing defines {name_of(item, sup=True).text}", item.at)
    return reader.raised(call, item) if sup else call


def _standard(reader: Cursor, item: Item, bracket: Item) -> Node | None:
    if item.primes or name_of(item, sup=False).text in reader.scope.definitions:
        return None
    arguments = split(bracket.parts[0], ",")
    name = None if item.sub else _STANDARD.get((item.text, len(arguments)))
    if item.sub and len(arguments) == 1 and item.text in _INDEXED_FUNCTIONS:
        name, arguments = _INDEXED_FUNCTIONS[item.text], [item.sub, *arguments]
    if name is None or bracket.text != "(" or item.text in reader.bound or is_decoration(item.sup):
        return None
    if name != "gamma" and item.text in reader.heads_alone and not item.sup:
        return None
    meant = name == "gamma" or reader.scope.stated
    if not meant and not reader.reads(f"{item.text} as the standard function of that name"):
        return None
    return reader.raised(function(name, *map(reader.read, arguments)), item)


def _known(reader: Cursor, item: Item) -> tuple[Node, bool] | None:
    """A bound or defined name with no arguments, and whether its superscript is a power."""
    whole, base = name_of(item, sup=True), name_of(item, sup=False)
    decorated = is_decoration(item.sup)
    for name in (whole,) if decorated or not item.sup else (whole, base):
        power = name is base
        if name.text in reader.bound:
            return symbol(name.text), power
        apart = name_of(item, sup=not power, apart=True)
        if found := _defined(reader, name) or _defined(reader, apart):
            return found, power
    return None


def _scalar(reader: Cursor, item: Item) -> tuple[Node, bool]:
    decorated = is_decoration(item.sup)
    name = name_of(item, sup=decorated)
    _check_symbol(reader, item, name)
    constants = {"e": E, r"\mathrm{e}": E, r"\pi": PI, r"\mathrm{i}": IMAGINARY}
    if name.text in constants and name.text not in reader.scope.scalars:
        if name.text == "e" and text_of(item.sup or ()) == "+":
            raise Unknown("nothing defines e^+", item.at)
        return constants[name.text], True
    return symbol(name.text), not decorated


def _check_symbol(reader: Cursor, item: Item, name: Name) -> None:
    if item.sub:
        moving = letters_in(item.sub) & set(reader.bound)
        if moving or any(each.is_sign("+", "-") and item.sub[1:] for each in item.sub):
            raise Unknown(f"nothing defines the sequence {name.text}", item.at)
    if item.text.startswith((r"\mathbb", r"\mathbf", r"\vec")) or item.text in _MOMENTS:
        raise Unknown(f"nothing defines {name.text}", item.at)
    if item.text == r"\mathrm{d}":
        raise Unknown("a differential stands outside an integral", item.at)
    if (
        item.sup
        and item.sup[0].text == "("
        and item.sup[0].is_plain
        and len(item.sup) == 1
        and name.text not in ("e", r"\mathrm{e}")
        and len(item.sup[0].parts[0]) == 1
    ):
        raise Unknown(f"nothing defines {name_of(item, sup=True).text}", item.at)


def _check_product(reader: Cursor, item: Item, bracket: Item, value: Node) -> None:
    """A name before a bracket is a factor, unless it has the look of a function."""
    name, scope = name_of(item, sup=is_decoration(item.sup)).text, reader.scope
    powered = bool(item.sup) and not is_decoration(item.sup)
    if name in reader.bound or value.op == "call" or (powered and value.op == "constant"):
        return
    inside = bracket.parts[0]
    is_sum = any(each.is_sign("+", "-") for each in inside[1:])
    is_number = name in scope.definitions or name in scope.scalars or value.op == "constant"
    is_number |= item.text in reader.heads_alone and (is_sum or not powered)
    is_function = item.text in reader.heads_applied or item.text in USUALLY_FUNCTIONS or item.primes
    if looks_like_arguments(bracket) or (
        not is_number and (is_function or not (is_sum or bracket.sup or powered))
    ):
        if item.text in "oO":
            raise Unknown(f"{item.text}( ) states an order of magnitude", item.at)
        raise Unknown(f"nothing defines the function {name}", item.at)
    if item.text in "oO" and name not in scope.scalars:
        raise Unreadable(f"{item.text} may be a factor or an order of magnitude", item.at)
