"""An earlier equation as a way to rewrite a link: one of its atoms, and what may replace it."""

from __future__ import annotations

from collections.abc import Iterator

from verify.links import GUARDED, Fact, atoms, is_atom, names_in
from verify.rewriting import (
    free,
    is_literal,
    linear_form,
    mapped,
    minus,
    replaced,
    solved,
    substituted,
    times,
)
from verify.tree import (
    ALWAYS,
    INDEX_LETTERS,
    ONE,
    ZERO,
    Node,
    combine,
    number,
    relation,
    symbol,
    variables,
)

_VARIABLE = r"\varsigma"


def parameter_of(argument: Node) -> tuple[str, Node] | None:
    """The variable in an argument such as x, −s or n + 1, and its value if the argument is #."""
    form = dict(linear_form(argument) or {})
    letters = [part for part in form if part != ONE]
    if len(letters) != 1 or form[letters[0]] not in (1, -1):
        return None
    name = letters[0].data
    if not name.islower() or "_" in name:
        return None
    value = minus(symbol("#"), number(form.get(ONE, 0)))
    return name, value if form[letters[0]] == 1 else minus(ZERO, value)


class Rule:
    """`pattern` = `body`, for all values of the variables that stand as the pattern's arguments."""

    def __init__(self, pattern: Node, body: Node, fact: Fact) -> None:
        self.pattern, self.body, self.fact = pattern, body, fact
        self.recursive = pattern.data in names_in(body)
        self._parameters = [parameter_of(argument) for argument in pattern.args]
        names = {found[0] for found in self._parameters if found}
        self._conditions = [c for c in fact.conditions if free(c) & names and not is_usual(c)]
        self._memo: dict[tuple[Node, frozenset[str]], Node] = {}

    def applied(self, node: Node, bound: frozenset[str] = frozenset()) -> Node:
        if not node.args:
            return self.body if node == self.pattern and node.data not in bound else node
        if self.pattern.data not in names_in(node):
            return node
        if (node, bound) not in self._memo:
            self._memo[node, bound] = self._applied(node, bound)
        return self._memo[node, bound]

    def _applied(self, node: Node, bound: frozenset[str]) -> Node:
        if node.op == "diff" and self.pattern == symbol(node.data):
            return Node("at", (node, self.body), node.data)
        if node.data == GUARDED:
            return replaced(node, 0, self.applied(node.args[0], bound))
        if own := variables(node):
            ends = (self.applied(end, bound) for end in node.args[1:])
            return node._replace(args=(self.applied(node.args[0], bound.union(own)), *ends))
        node = mapped(node, lambda arg: self.applied(arg, bound))
        if node.data != self.pattern.data or not is_atom(node):
            return node
        if node.op == "prime" and self.pattern.op == "call":
            call = Node("call", (symbol(_VARIABLE),), node.data)
            if (value := self._matched(call, frozenset())) == call:
                return node
            slope = Node("diff", (value, node.args[1]), _VARIABLE)
            return Node("at", (slope, node.args[0]), _VARIABLE)
        return self._matched(node, bound) if node.op == self.pattern.op else node

    def _matched(self, call: Node, bound: frozenset[str]) -> Node:
        values: dict[str, Node] = {}
        only_if = []
        for own, parameter, argument in zip(
            self.pattern.args, self._parameters, call.args, strict=True
        ):
            if parameter:
                value = substituted(parameter[1], {"#": argument})
                if values.setdefault(parameter[0], value) != value:
                    return call
            elif (
                is_literal(own)
                and own.data in ("0", "1")
                and argument.data in bound & INDEX_LETTERS
            ):
                only_if.append(relation(argument, "=", own))  # p_0 is a term of a sum over p_n
            elif own != argument:
                return call
        body = substituted(self.body, values)
        conditions = [*only_if, *(substituted(each, values) for each in self._conditions)]
        if not conditions:
            return body
        return Node(
            "cases", (body, combine("and", conditions), call, ALWAYS), None if only_if else GUARDED
        )


def is_usual(condition: Node) -> bool:
    """Whether it says only that something is whole, or not negative."""
    if condition.op != "relation":
        return condition.op != "or"
    sign, (left, right) = condition.data, condition.args
    return (right == ZERO and sign in (">", r"\ge")) or (left == ZERO and sign in ("<", r"\le"))


def rules_of(fact: Fact) -> Iterator[Rule]:
    """A definition as it stands. An equation solved for each of its atoms."""
    if fact.kind != "equation":
        yield Rule(fact.left, fact.right, fact)
        return
    equation = minus(fact.left, fact.right)
    for unknown in dict.fromkeys(_free_atoms(equation)):
        if unknown.data not in INDEX_LETTERS and (value := solved(fact.left, fact.right, unknown)):
            yield Rule(unknown, value, fact)
    yield from _normalising(fact)


def _free_atoms(node: Node, bound: frozenset[str] = frozenset()) -> Iterator[Node]:
    """Not the arguments of functions, since an equation holds for all values of those."""
    if is_atom(node):
        yield from [node] * bound.isdisjoint(free(node))
        return
    for position, arg in enumerate(node.args):
        yield from _free_atoms(arg, bound if position else bound.union(variables(node)))


def _normalising(fact: Fact) -> Iterator[Rule]:
    """Σ p_n = 1 scales p."""
    for total, value in ((fact.left, fact.right), (fact.right, fact.left)):
        if total.op in ("sum", "int") and not atoms(value):
            term = total.args[0]
            if term.op == "call" and term.args[-1] == symbol(total.data) and value != ZERO:
                yield Rule(term, Node("div", (times(value, term), total)), fact)
