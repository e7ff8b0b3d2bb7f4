"""Read a formula with its definitions, unknowns and conditions, which may come in any order."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

import sympy as sp
from sympy.core.function import AppliedUndef, UndefinedFunction

from derivations.errors import InputError, quoted
from verify.formulas import functions
from verify.formulas.from_sympy import name_in, tree_of
from verify.formulas.reader import Reader
from verify.formulas.source import Source
from verify.formulas.spelling import Scope, is_bracket, mean_name, name_of, value_name
from verify.formulas.tree import Definition, Given, Name, Node, Relation, named
from verify.reading.grammar import Item, Items, letters_in, split

_EQUALS = ("=", ":=", r"\equiv")
_RELATIONS = {"<": "<", ">": ">", r"\le": "<=", r"\ge": ">=", r"\ne": "!=", "=": "=="}
_DEFINED_WORD = re.compile(
    r"(?:^|[,;$])\s*([A-Za-z]{2,})(?=[\w{}^*]{0,40}(?:\([^()]{0,80}\))?\s*(?::?=|$))"
)


class Statements(NamedTuple):
    formula: Node
    definitions: list[Definition]
    unknowns: list[Name]
    conditions: list[Relation]


class _Head(NamedTuple):
    name: Name
    parameters: tuple[str, ...] = ()


class _Text(NamedTuple):
    source: Source
    items: Items


_Side: TypeAlias = _Text | sp.Basic


def read_statements(
    formula: Given,
    variable: str,
    let: Sequence[Given],
    unknown: Sequence[Given],
    assume: Sequence[Given],
) -> Statements:
    """Each of `let` is a text, an equation, or a pair of a left and a right side."""
    lefts = [each[0] if isinstance(each, tuple) and each else each for each in (*let, *unknown)]
    texts = [left if isinstance(left, str) else getattr(left, "name", "") for left in lefts]
    gathered = _Gatherer(variable, {w for text in texts for w in _DEFINED_WORD.findall(text)})
    # Every left side is read before any right side, since B(s) is a call only if B is a function.
    pending = [pair for each in let for pair in gathered.definitions(each)]
    unknowns = [name for each in unknown for name in gathered.unknowns(each)]
    conditions = [gathered.side(each) for each in assume]
    head, main = gathered.formula(formula)
    if head:
        pending.append((head, main))
    for name in unknowns:
        if any(name.key == head.name.key and not head.parameters for head, _ in pending):
            raise InputError(f"{name.key} is both defined and unknown; leave one out")
    definitions = [
        Definition(*head, gathered.read(body, head.parameters)) for head, body in pending
    ]
    return Statements(
        Node("call", (named(variable),), head.name) if head else gathered.read(main),
        definitions,
        unknowns,
        [relation for each in conditions for relation in gathered.relations(each)],
    )


def name_defined_by(left: str) -> Name | None:
    """The parameter that `left` would define, if it is a name."""
    try:
        head = _head(Source(left).items)
    except InputError:
        return None
    return head.name if head and not head.parameters else None


class _Gatherer:
    def __init__(self, variable: str, words: set[str]) -> None:
        self.scope = Scope(variable)
        self.words = words | functions.WORDS

    def side(self, value: Given) -> _Side:
        if not isinstance(value, str):
            return value
        source = Source(value, self.words)
        self.scope.see(source.items)
        return _Text(source, source.items)

    def read(self, side: _Side, bound: Sequence[str] = ()) -> Node:
        if not isinstance(side, _Text):
            return tree_of(side)
        return Reader(side.source, self.scope, bound).read(side.items)

    def formula(self, value: Given) -> tuple[_Head | None, _Side]:
        """The right side, and the left one if it is a function that the right may refer to."""
        side = self.side(value)
        head: _Head | None
        if isinstance(side, sp.Eq):
            head, right = _sympy_head(side.lhs), side.rhs
        elif isinstance(side, _Text):
            *lefts, last = split(self._without_domain(side), *_EQUALS)
            head, right = _head(lefts[0]) if lefts else None, side._replace(items=last)
            if lefts and not head and not _is_label(lefts[0]):
                raise side.source.error("the left side must be a name; solve for the transform", 0)
        else:
            return None, side
        if head is None or head.parameters != (self.scope.variable,):
            return None, right
        return self._declared(head), right

    def _without_domain(self, text: _Text) -> Items:
        r"""Without a closing remark on the variable, such as ", \Re s \ge 0"."""
        first, *remarks = split(text.items, ",", ";")
        is_domain = all(
            self.scope.variable in letters_in(remark)
            and any(item.is_sign("<", ">", r"\le", r"\ge", r"\in") for item in remark)
            for remark in remarks
        )
        return first if is_domain else text.items

    def definitions(self, value: Given) -> Iterator[tuple[_Head, _Side]]:
        if isinstance(value, sp.Eq):
            value = value.lhs, value.rhs
        if isinstance(value, tuple) and len(value) == 2:
            left, right = map(self.side, value)
            head = self._head_of(left) if isinstance(left, _Text) else _sympy_head(left)
            if isinstance(right, sp.Lambda) and not head.parameters:
                head = head._replace(parameters=tuple(name_in(v).key for v in right.variables))
                right = right.expr
            yield self._declared(head), right
            return
        if not isinstance(text := self.side(value), _Text):
            raise InputError(f"a definition is text such as 'lam=1/2', not {quoted(value)}")
        pieces = split(self._without_domain(text), ",", ";")
        if not all(len(split(piece, *_EQUALS)) > 1 for piece in pieces):
            pieces = [text.items]
        for piece in pieces:
            left, *rights = split(piece, *_EQUALS)
            if len(rights) != 1:
                raise text.source.error("a definition has one =, as in lam=1/2 or B(s)=e^(-s)", 0)
            head = self._head_of(text._replace(items=left))
            yield self._declared(head), text._replace(items=rights[0])

    def _head_of(self, left: _Text) -> _Head:
        if head := _head(left.items):
            return head
        reason = "a name such as lam, B(s) or B^*(s) is needed here"
        raise left.source.error(reason, left.items[0].at if left.items else 0)

    def _declared(self, head: _Head) -> _Head:
        key = head.name.key
        if key == self.scope.variable:
            raise InputError(f"{key} is the transform's variable, so it cannot be given a value")
        if key in (self.scope.functions if head.parameters else self.scope.scalars):
            raise InputError(f"{key} is defined twice; keep one --let, or --vary alone")
        if len(set(head.parameters)) < len(head.parameters):
            raise InputError(f"two arguments of {key} have one name; rename one")
        if head.parameters:
            self.scope.functions[key] = head.name
        else:
            self.scope.scalars.add(key)
        return head

    def unknowns(self, value: Given) -> Iterator[Name]:
        if isinstance(text := self.side(value), _Text):
            heads = [self._head_of(text._replace(items=each)) for each in split(text.items, ",")]
        else:
            heads = [_sympy_head(value)]
        for name, parameters in heads:
            if parameters or name.key == self.scope.variable:
                raise InputError(f"the unknown {name.key} must be a constant, such as p_0")
            self.scope.scalars.add(name.key)
            yield name

    def relations(self, side: _Side) -> Iterator[Relation]:
        if isinstance(side, sp.And):
            for each in side.args:
                yield from self.relations(each)
        elif isinstance(side, sp.Rel):
            yield Relation(tree_of(side.lhs), side.rel_op, tree_of(side.rhs))
        elif isinstance(side, _Text):
            for piece in split(side.items, ",", ";"):
                signs = [_RELATIONS[item.text] for item in piece if item.is_sign(*_RELATIONS)]
                if not signs:
                    reason = "a condition needs a relation, as in rho<1"
                    raise side.source.error(reason, piece[0].at if piece else None)
                sides = [self.read(side._replace(items=i)) for i in split(piece, *_RELATIONS)]
                yield from map(Relation, sides, signs, sides[1:])
        elif side is not sp.true and side is not True:
            raise InputError(f"a condition is a relation such as 'rho<1', not {quoted(side)}")


def _head(items: Items) -> _Head | None:
    """What a left side defines: lam, B(s), v(s, tau), E[B] or P(0)."""
    if not 1 <= len(items) <= 2 or items[0].kind != "name":
        return None
    if len(items) == 1:
        return _Head(name_of(items[0], True))
    item, bracket = items
    if bracket.kind == "bracket" and not bracket.is_plain:
        return None
    if name := mean_name(item, bracket) or value_name(item, bracket):
        return _Head(name)
    pieces = split(bracket.parts[0], ",", ";") if is_bracket(bracket) else [()]
    if any(len(piece) != 1 or piece[0].kind != "name" or piece[0].sup for piece in pieces):
        return None
    return _Head(name_of(item, True), tuple(name_of(piece[0], False).key for piece in pieces))


def _is_label(items: Items) -> bool:
    r"""Whether a left side only says what the transform is: W*(s), E e^{-sW}, \int ... dW(x)."""
    first: Item | None = items[0] if items else None
    if first is None or any(item.is_sign("+", "-", "/") for item in items):
        return False
    if first.is_sign(r"\int", r"\sum", r"\lim") or first.text in ("E", r"\mathbb{E}"):
        return True
    rest = [item for item in items[1:] if not item.is_sign("*")]
    return (
        first.kind == "name" and len(rest) == 1 and is_bracket(rest[0]) and first.text not in "sz"
    )


def _sympy_head(left: sp.Basic) -> _Head:
    if isinstance(left, sp.Symbol | UndefinedFunction):
        return _Head(name_in(left))
    if isinstance(left, AppliedUndef) and all(a.is_Symbol for a in left.args):
        return _Head(name_in(left), tuple(name_in(argument).key for argument in left.args))
    raise InputError(f"a name such as lam or B(s) is needed, not {quoted(left)}")
