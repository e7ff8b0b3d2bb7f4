"""What an operand means: a number, a parameter, a defined function or a standard one."""

from __future__ import annotations

import keyword

import sympy as sp

from derivations.errors import InputError
from derivations.exact import exact_real
from derivations.symbols import rational
from verify.formulas import functions, operators
from verify.formulas.cursor import END, Cursor
from verify.formulas.source import GREEK_WORDS
from verify.formulas.spelling import (
    is_bracket,
    is_decoration,
    label,
    mean_name,
    name_of,
    stem_of,
    value_name,
    with_primes_gathered,
)
from verify.formulas.tree import Index, Name, Node, apply, constant, named, nodes_in
from verify.reading.grammar import Item, Items, letters_in, split, text_of

_CONSTANTS = {"e": sp.E, "pi": sp.pi}
_FENCES = {
    (r"\lfloor", r"\rfloor"): sp.floor,
    (r"\lceil", r"\rceil"): sp.ceiling,
    (r"\lvert", r"\rvert"): sp.Abs,
}
_POINT = "the point"  # a bound name that no text can spell


class Reader(Cursor):
    def primary(self) -> Node:
        item = with_primes_gathered(self.peek())
        if item.text in operators.OPERATORS and stem_of(item) not in self.scope.scalars:
            return operators.read_operator(self)
        if item.kind == "function" or item.is_sign(r"\min", r"\max"):
            return operators.read_function(self)
        if item.kind == "command":
            return operators.read_command(self)
        if item.kind == "group" and item.sub and not item.parts[0]:
            return operators.read_hypergeometric(self)
        self.take()
        if item.kind == "name":
            return self._named(item)
        if item.kind == "number":
            return self.raised(constant(rational(exact_real(item.text, "a number"))), item)
        if item.is_sign(r"\infty"):
            return self.raised(constant(sp.oo), item)
        if fence := _FENCES.get((item.text, item.closing)):
            return self.raised(apply(fence, self.read(item.parts[0], item)), item)
        if is_bracket(item) or item.kind == "group":
            value = self.read(item.parts[0], item)
            if item.kind == "group" and value.data is sp.Add and (self.items[1:] or item.sup):
                raise self.error("braces do not print, so this sum is unclear; use ( )", item)
            return self.raised(value, item)
        raise self.error(_out_of_place(item), item)

    def _named(self, item: Item) -> Node:
        after = self.peek()
        if not self._is_scalar(stem_of(item)) and (mean := mean_name(item, after)):
            return self._mean(mean, self.take())
        if (value := value_name(item, after)) and value.key in self.scope.scalars:
            return self.raised(Node("name", (), value), self.take())
        if is_bracket(after) and (call := self._call(item, after) or self._standard(item, after)):
            return self.raised(call, self.take())
        whole = self._is_scalar(name_of(item, True).key) or self._is_part_of_name(item)
        name = self._name(item, whole)
        if not self._is_scalar(name.key):
            if name.key in _CONSTANTS or item.text == r"\mathrm{i}":
                return self.power(constant(_CONSTANTS.get(name.key, sp.I)), item)
            self._check_parameter(item, name)
        self._check_word(item, name)
        if is_bracket(after) and (whole or not item.sup):
            self._check_factor(item, name, after)
        return Node("name", (), name) if whole else self.power(Node("name", (), name), item)

    def _is_scalar(self, key: str) -> bool:
        return key in self.bound or key in self.scope.scalars or key == self.scope.variable

    def _is_part_of_name(self, item: Item) -> bool:
        """Whether the superscript is. b^{(2)} is a second moment, and never b squared."""
        sup = item.sup or ()
        if len(sup) != 1 or sup[0].text != "(" or not sup[0].is_plain or stem_of(item) == "e":
            return is_decoration(sup)
        inside = sup[0].parts[0]
        if len(inside) == 1 and inside[0].kind == "name":
            raise self.error("this superscript may be a power or a label; drop its brackets", item)
        return text_of(inside).isdigit()

    def _name(self, item: Item, with_sup: bool, with_primes: bool = True) -> Name:
        return self._indexed(name_of(item, with_sup, with_primes), item)

    def _indexed(self, name: Name, item: Item) -> Name:
        pieces = split(item.sub, ",") if item.sub and name.indices else []
        return name._replace(indices=tuple(self._index(piece, item) for piece in pieces))

    def _index(self, items: Items, owner: Item) -> Index:
        if not label(items):
            raise self.error("a subscript is missing", owner)
        if all(item.kind == "name" and item.is_plain for item in items):
            return Index(label(items), tuple(named(stem_of(item)) for item in items))
        if len(items) > 1 and any(item.is_sign("+", "-", "*", r"\cdot") for item in items):
            return Index(label(items), (self.read(items),))
        if any(stem_of(Item("name", text, 0)) in self.bound for text in letters_in(items)):
            raise self.error("this subscript may be one index or two; add * or a comma", owner)
        return Index(label(items))

    def _mean(self, name: Name, operand: Item) -> Node:
        inside = operand.parts[0] if is_bracket(operand) else (operand,)
        if name.key not in self.scope.scalars:
            if self.scope.variable in letters_in(inside):
                raise self.error("nothing defines this expectation; define it with --let", operand)
            if operand.kind == "name" and operand.sup:
                raise self.error("the power may be inside the mean or not; add brackets", operand)
        node = Node("name", (), self._indexed(name, inside[0]) if name.indices else name)
        return self.raised(node, operand) if is_bracket(operand) else node

    def _call(self, item: Item, bracket: Item) -> Node | None:
        """A defined function, a power of it, or one of its derivatives."""
        if name_of(item, False).key in self.bound:
            return None
        if self.scope.is_function(name_of(item, True)):
            return Node("call", tuple(self.arguments(bracket)), self._name(item, True))
        decorated = is_decoration(item.sup)
        if not self.scope.is_function(name_of(item, decorated, False)):
            return None
        name, arguments = self._name(item, decorated, False), self.arguments(bracket)
        sup = () if decorated else item.sup or ()
        order = constant(sp.Integer(item.primes)) if item.primes else None
        if len(sup) == 1 and sup[0].text == "(" and not order:
            order, sup = self.read(sup), ()
        if text_of(sup) == "-1":
            raise self.error("this may be an inverse function or a reciprocal; use 1/f(s)", item)
        call = Node("call", tuple(arguments), name)
        if order and len(arguments) > 1:
            raise self.error("a prime needs a function of one argument; define one", item)
        if order:
            body = call._replace(args=(named(_POINT),))
            call = Node("derivative", (body, order, arguments[0]), _POINT)
        return self.power(call, item) if sup else call

    def _standard(self, item: Item, bracket: Item) -> Node | None:
        name = name_of(item, False)
        if self._is_scalar(name.key) or item.primes or is_decoration(item.sup):
            return None
        count = len(split(bracket.parts[0], ",", ";"))
        value = None
        if name.stem in functions.INDEXED and item.sub and count == 1:
            order = self.read(item.sub)
            value = apply(functions.INDEXED[name.stem], order, *self.arguments(bracket))
        elif name.key in ("W", "W_0", "W_minus1") and count == 1:
            value = self._lambert(item, *self.arguments(bracket))
        elif name.stem in functions.WORDS or name.key in ("Min", "Max"):
            is_letter = name.key in self.scope.alone or not self.source.is_spelled_out(item)
            if not (is_letter and (name.key, count) in functions.ALSO_LETTERS):
                value = functions.standard(name.key, self.arguments(bracket))
        return value and self.power(value, item)

    def _lambert(self, item: Item, argument: Node) -> Node:
        """W is also the usual name of a waiting time. Lambert's is known by its exponential."""
        if not any(node.data is sp.E or node.data is sp.exp for node in nodes_in(argument)):
            raise self.error("nothing defines the function W; use --let, or write LambertW", item)
        branch = [self.read(item.sub)] if item.sub else []
        return apply(sp.LambertW, argument, *branch)

    def _check_parameter(self, item: Item, name: Name) -> None:
        if name.key in self.scope.functions or name.key in functions.WORDS - GREEK_WORDS:
            raise self.error(f"{name.key} is a function; give its argument in brackets", item)
        if keyword.iskeyword(name.key) or not name.key.isidentifier():
            raise self.error(f"{name.key} cannot be a parameter; rename it", item)

    def _check_word(self, item: Item, name: Name) -> None:
        """Refuse a word that may be a product: pz in plain text, or mu in LaTeX beside m and u."""
        word = name.stem
        if len(word) == 1 or not self.source.is_spelled_out(item):
            return
        known = {*self.bound, *self.scope.scalars, *self.scope.alone, self.scope.variable, "e"}
        if self.source.is_latex:
            letters = [letter in known for letter in word]
            unclear = all(letters) or (not self._is_scalar(name.key) and word[-1] in self.bound)
        else:
            unclear = not (self._is_scalar(name.key) or word in GREEK_WORDS) and _splits(
                word, frozenset(known - {word})
            )
        if unclear:
            raise self.error(f"{word} may be one name or a product; use * or a backslash", item)

    def _check_factor(self, item: Item, name: Name, bracket: Item) -> None:
        """A name before a bracket is a factor, unless it has the look of a function."""
        inside, variable = bracket.parts[0], self.scope.variable
        several = any(each.is_sign(",", ";") for each in inside)
        if self._is_scalar(name.key):
            if several or (text_of(inside) == variable and name.key not in (variable, *self.bound)):
                remedy = f"define it as {name.key}(s)=..., or put * before the bracket"
                raise self.error(f"{name.key} is not defined as a function; {remedy}", item)
            return
        # Nobody brackets a lone factor, and factors are mostly small letters before a sum.
        is_lone = len(inside) == 1 and inside[0].kind in ("name", "number")
        is_letter = name.stem.islower() and (len(name.stem) == 1 or name.stem in GREEK_WORDS)
        needs_brackets = bool(bracket.sup) or any(
            each.kind == "command" or each.is_sign("/") or (place and each.is_sign("+", "-"))
            for place, each in enumerate(inside)
        )
        is_usual = is_letter and needs_brackets and not name.suffix and name.stem not in "fgh"
        if several or is_lone or not (is_usual or name.key in self.scope.alone):
            typed = text_of((item,)).replace(r"\mathrm", "")[:30]
            typed = name.key if self.source.is_spelled_out(item) else typed
            raise InputError(
                f"nothing defines the function {typed}; define it with --let, or put * before "
                "the bracket if it is a factor"
            )


def _splits(word: str, names: frozenset[str]) -> bool:
    ends = {0}
    for end in range(1, len(word) + 1):
        if any(word.endswith(name, 0, end) and end - len(name) in ends for name in names):
            ends.add(end)
    return len(word) in ends


def _out_of_place(item: Item) -> str:
    if item is END:
        return "a term is missing"
    if item.kind == "bracket":
        return f"{item.text} is closed by {item.closing}"
    if item.is_sign(r"\dots"):
        return "dots are not read; write the terms out, or use \\sum"
    if item.is_sign(","):
        return "a comma is out of place; decimals take a point, and conditions go in --assume"
    if item.kind in ("text", "word", "environment"):
        return "only a formula is read; leave out words and cases"
    return f"{item.text} is out of place"
