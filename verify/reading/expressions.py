"""Give a flat list of items its meaning: sums, products, quotients and powers."""

from __future__ import annotations

from collections.abc import Sequence

from verify.reading import conditions, names, operators, unknowns
from verify.reading import vocabulary as words
from verify.reading.cursor import END, Cursor
from verify.reading.errors import NotRead, Unknown, Unreadable
from verify.reading.grammar import Item, Items, split, text_of
from verify.tree import (
    DOTS,
    INFINITY,
    ONE,
    PI,
    Node,
    combine,
    function,
    mentions,
    negative,
    number,
)

DEEPEST_MEANING = 60
_ENDS_TERM = ("+", "-", r"\wedge", r"\vee")
_PAIRS = {"(": ")", "[": "]", r"\{": r"\}", ".": r"\rvert"}
_FENCES = {
    r"\lvert": ("abs", r"\rvert"),
    r"\lfloor": ("floor", r"\rfloor"),
    r"\lceil": ("ceil", r"\rceil"),
}


class Reader(Cursor):
    """Reads the sides of one formula."""

    def read(self, items: Sequence[Item]) -> Node:
        found = tuple(item for item in items if not _is_blank(item))
        try:
            return self._read(found)
        except NotRead as error:
            if self.scope.stated:
                raise
            return unknowns.opaque(self, found, error)

    def _read(self, found: Items) -> Node:
        for item in found:
            if item.is_sign(r"\over", r"\choose"):
                top, *bottom = split(found, item.text)
                if len(bottom) > 1:
                    raise Unreadable(f"two of {item.text} in one group are ambiguous", item.at)
                command = r"\frac" if item.text == r"\over" else r"\binom"
                found = (Item("command", command, item.at, (top, bottom[0])),)
                break
        for item in found:
            if self.scope.stated or not item.is_sign(r"\dots", *words.PREFIXES):
                _refuse_beyond_algebra(item)
        before = self.items, self.position
        self.items, self.position = _with_bars_paired(found), 0
        try:
            value = self._lattice()
            if not self.at_end:
                raise Unreadable(f"{self.peek().text} is out of place", self.peek().at)
            return value
        finally:
            self.items, self.position = before

    # The levels of precedence.

    def _lattice(self) -> Node:
        operands, signs = [self.sum()], set()
        while self.peek().is_sign(r"\wedge", r"\vee"):
            signs.add((sign := self.take()).text)
            operands.append(self.sum())
            if len(signs) > 1 or any(operand.op == "add" for operand in operands):
                raise Unreadable(
                    f"it is unclear how far {sign.text} reaches; add brackets", sign.at
                )
        return function("min" if r"\wedge" in signs else "max", *operands) if signs else operands[0]

    def sum(self) -> Node:
        terms = [self.signed_term()]
        while self.peek().is_sign("+", "-"):
            at = self.peek().at
            terms.append(self.signed_term())
            last = _last_factor(terms[-2])
            if (
                last.op in ("sum", "prod")
                and last.data not in self.bound
                and mentions(terms[-1], last.data)
            ):
                error = Unreadable("it is unclear whether the sum takes this term in", at)
                if not self.either("a sum as ending at the next sign", error):
                    terms[-2:] = [_taking_in(terms[-2], terms[-1])]
        return combine("add", terms)

    def signed_term(self) -> Node:
        minus = self._signs()
        term = self.term()
        return Node("neg", (term,)) if minus else term

    def _signs(self) -> bool:
        minus = False
        while self.peek().is_sign("+", "-"):
            if not self.peek().is_plain:
                raise Unreadable("a sign has a script", self.peek().at)
            minus ^= self.take().text == "-"
        return minus

    def term(self, own_integral: bool = False) -> Node:
        factors: list[Node] = []
        start = self.position
        while not self.at_end and not self.peek().is_sign(*_ENDS_TERM):
            item = self.peek()
            if operators.at_differential(self):
                if self.differentials[-1] is not None or (self._is_nested() and not own_integral):
                    break
                ends = bool(factors)
                factors += [d for d in [operators.take_differential(self)] if d != ONE]
                if ends:
                    break
            elif item.is_sign(r"\cdot", "*", "/"):
                if not factors:
                    raise Unknown(f"{item.text} has nothing on its left", item.at)
                factors = self._after_sign(factors)
            elif item.is_sign("|"):
                self.take()
                factors = [operators.evaluated(self, combine("mul", factors), item, bar=True)]
            elif not self._took_a_mixed_number(factors, item):
                factors.append(self.factor())
        if self.position == start:
            last = self.peek() if not self.at_end or not self.items else self.items[-1]
            raise Unreadable("a term is missing", last.at if last.at >= 0 else None)
        return combine("mul", factors)

    def _is_nested(self) -> bool:
        """Whether an integral in this very list of items waits for the differential ahead."""
        return any(item.is_sign(r"\int") for item in self.items[: self.position])

    def _after_sign(self, factors: list[Node]) -> list[Node]:
        sign = self.take()
        if sign.text == "*" and not self.scope.stated:
            raise Unknown("* may be a convolution", sign.at)
        if sign.text != "/" and operators.at_differential(self):
            return factors
        while sign.text == r"\cdot" and self.peek().is_sign(r"\cdot"):
            self.take()  # a product that is broken over two lines may repeat its sign
        minus = self._signs()
        other = negative(self.factor()) if minus else self.factor()
        if sign.text != "/":
            return [*factors, other]
        after = self.peek()
        stops = after.is_sign(*_ENDS_TERM, r"\cdot", "*", "/", "|") or self.at_end
        if not stops and not operators.at_differential(self):
            error = Unreadable("a/bc can be read in two ways; use \\frac or brackets", after.at)
            usual = after.kind == "name" and (other.op != "number" or after.text == r"\pi")
            if usual != self.either(f"a/bc as {'(a/b)c' if usual else 'a/(bc)'}", error):
                other = Node("mul", (other, self.term()))
        return [Node("div", (combine("mul", factors), other))]

    def _took_a_mixed_number(self, factors: list[Node], item: Item) -> bool:
        before = self.items[self.position - 1] if factors else END
        if before.kind == "number" and before.is_plain:
            digits = item.text == r"\frac" and all(text_of(p).isdigit() for p in item.parts)
            if digits or (item.kind == "number" and self.peek(1).kind != "bracket"):
                error = Unreadable(
                    "two numbers stand side by side; put \\cdot between them", item.at
                )
                if not digits:
                    raise error
                if self.either("a whole number and a fraction as their sum", error):
                    factors[-1] = Node("add", (factors[-1], self.factor()))
                    return True
        return False

    def factor(self) -> Node:
        self._depth += 1
        start = self.position
        try:
            if self._depth > DEEPEST_MEANING:
                raise Unreadable(f"it nests more than {DEEPEST_MEANING} deep", self.peek().at)
            value = self._primary()
        except NotRead as error:
            if self.scope.stated or self._depth > DEEPEST_MEANING:
                raise
            value = self._passed_over(start, error)
        finally:
            self._depth -= 1
        if self.peek().is_sign("!"):
            mark = self.take()
            if self.peek().is_sign("!"):
                raise Unknown("double factorials are not evaluated", mark.at)
            value = self.scripted(function("factorial", value), mark)
        if self.peek().is_sign(r"\%"):
            value = self.scripted(Node("div", (value, number(100))), self.take())
        return value

    def _passed_over(self, start: int, error: NotRead) -> Node:
        """A bracket is opaque by itself. An operator may act on the whole rest of its term."""
        self.position = start
        first = self.take()
        if first.kind == "bracket" and text_of(first.sup or ()).isdigit():
            return self.raised(unknowns.opaque(self, (first._replace(sup=None),), error), first)
        is_derivative = first.text == r"\frac" and operators.has_derivative_form(first)
        if first.kind not in ("bracket", "group", "environment", "command") or is_derivative:
            while not self.at_end and not self.peek().is_sign(*_ENDS_TERM):
                if operators.at_differential(self) and not first.is_sign(r"\int"):
                    break
                self.take()
        return unknowns.opaque(self, self.items[start : self.position], error)

    def _primary(self) -> Node:
        item = self.peek()
        if found := operators.indicator(self) or operators.hypergeometric(self):
            return found
        if item.kind == "name":
            return names.read_name(self)
        if item.kind == "function" or item.is_sign(*words.OPERATORS):
            return operators.read_operator(self)
        if item.text == r"\frac" and (found := operators.derivative(self)):
            return found
        self.take()
        if item.kind == "number":
            if text_of(item.sup or ()) in ("+", "-") and not self.scope.stated:
                return number(item.text)  # as in f(0^+)
            return self.scripted(number(item.text), item)
        if item.is_sign(r"\infty"):
            return INFINITY
        if item.is_sign(r"\dots"):
            return DOTS
        if item.kind == "bracket":
            return self._bracket(item)
        if item.kind == "group":
            inner = self.read(item.parts[0])
            if inner.op == "add" and (len(self.items) > 1 or not item.is_plain):
                raise Unreadable(
                    "braces do not print, so the sum looks different; use ( )", item.at
                )
            return self.scripted(inner, item)
        if item.kind == "command":
            return self.scripted(self._command(item), item)
        if item.kind == "environment":
            return self.scripted(conditions.environment(self, item), item)
        if item.kind == "word":
            raise Unreadable(f"{item.text} would be a product of letters; add a backslash", item.at)
        if item.kind == "macro":
            raise Unreadable(f"{item.text} is not defined", item.at)
        if item.is_sign(*words.PREFIXES):
            raise Unknown(f"{item.text} is not evaluated", item.at)
        if item.is_sign(r"\partial"):
            raise Unknown("this form of derivative is not evaluated", item.at)
        raise Unreadable(
            f"{item.text or 'the end'} is out of place", item.at if item.text else None
        )

    def _command(self, item: Item) -> Node:
        if item.text in words.ACCENTS:
            raise Unknown(f"{item.text} over a formula has no fixed meaning", item.at)
        if item.text == r"\sqrt":
            parts = [self.read(part) for part in item.parts if part or part is item.parts[1]]
            return function("sqrt" if len(parts) == 1 else "root", *parts)
        top, bottom = map(self.read, item.parts)
        return (
            Node("div", (top, bottom))
            if item.text == r"\frac"
            else function("binomial", top, bottom)
        )

    def _bracket(self, item: Item) -> Node:
        inside = item.parts[0]
        if len(inside) == 1 and inside[0].text == "array":
            matrix = "vmatrix" if item.text == r"\lvert" else "matrix"
            kind = "cases" if item.closing == "." else matrix
            return self.scripted(conditions.environment(self, inside[0]._replace(text=kind)), item)
        if item.text == "[" and conditions.has_relation(inside) and not self.scope.stated:
            return function("indicator", unknowns.event(self, inside))
        name, closing = _FENCES.get(item.text, ("", _PAIRS.get(item.text)))
        if any(each.is_sign(",", ";", ":") for each in inside) or closing is None:
            raise Unknown("it holds a set, an interval or a vector", item.at)
        if item.closing != closing:
            raise Unreadable(f"{item.text} is closed by {item.closing}", item.at)
        if item.sub and item.sup and self.scope.stated and (table := operators.table(self, item)):
            return table
        value = function(name, self.read(inside)) if name else self.read(inside)
        if item.text in ("[", r"\{") and item.is_plain and not self.scope.stated:
            if value.op in ("symbol", "number"):
                raise Unknown(f"{text_of((item,))} may be an integer or fractional part", item.at)
            if value.op == "div":
                self.doubts.append(f"{item.text} may take an integer or fractional part")
        return self.scripted(value, item)

    def scripted(self, value: Node, item: Item) -> Node:
        if item.primes:
            raise Unknown("a prime on a formula does not name its variable", item.at)
        if item.sub is not None:
            if text_of(item.sub) != "+":
                return operators.evaluated(self, value, item)
            value = function("positive", value)
        return self.raised(value, item)

    def raised(self, value: Node, item: Item) -> Node:
        if not item.sup:
            return value
        text = text_of(item.sup)
        if text == "+":
            return function("positive", value)
        if text == r"\circ" and not self.scope.stated:
            self.doubts.append("it mixes degrees with plain numbers")
            return Node("mul", (value, Node("div", (PI, number(180)))))
        if text in ("T", r"\top") and value.op not in ("symbol", "constant", "number"):
            self.matrices.add(text)
        if text == r"\top":
            return function("transpose", value)
        if len(item.sup) == 1 and item.sup[0].kind == "sign" and text != r"\infty":
            raise Unknown(f"the superscript {text} has no fixed meaning", item.at)
        if any(each.is_sign("*") for each in (item.sup[0], item.sup[-1])):
            raise Unknown("it holds a convolution power", item.at)
        return Node("pow", (value, self.read(item.sup)))


def _is_blank(item: Item) -> bool:
    return item.kind in ("gap", "row") or (
        item.kind == "group" and item.is_plain and not item.parts[0]
    )


def _refuse_beyond_algebra(item: Item) -> None:
    if item.kind == "text":
        raise Unknown("it holds words", item.at)
    if item.is_sign(r"\dots"):
        raise Unknown("it leaves terms out, as dots", item.at)
    if item.is_sign(*words.RELATIONS, *words.OTHER_RELATIONS, ",", ";", ":", r"\forall"):
        raise Unknown("it holds an event, a set or a list", item.at)
    if item.is_sign(*words.BEYOND_ALGEBRA):
        raise Unknown(f"{item.text} is not evaluated", item.at)


def _with_bars_paired(items: Items) -> Items:
    """|x| as a bracket. A bar with a subscript evaluates, and stays."""
    found: list[Item] = []
    opened: list[int] = []
    for item in items:
        if not item.is_sign("|") or (item.sub and not opened):
            found.append(item)
        elif opened and len(found) > opened[-1] and not found[-1].is_sign("+", "-", r"\cdot", "/"):
            start = opened.pop()
            inside = (tuple(found[start:]),)
            found[start:] = [
                item._replace(kind="bracket", text=r"\lvert", parts=inside, closing=r"\rvert")
            ]
        else:
            opened.append(len(found))
    if opened:
        raise Unknown("a lone | is not evaluated", items[0].at)
    return tuple(found)


def _taking_in(term: Node, later: Node) -> Node:
    """The term, with `later` added inside the sum that it ends in."""
    if term.op in ("neg", "mul"):
        return term._replace(args=(*term.args[:-1], _taking_in(term.args[-1], later)))
    return term._replace(args=(Node("add", (term.args[0], later)), *term.args[1:]))


def _last_factor(node: Node) -> Node:
    while node.op in ("neg", "mul"):
        node = node.args[-1]
    return node
