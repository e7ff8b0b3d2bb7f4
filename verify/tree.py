"""Formulas as trees that stay close to what was written, and the names defined for them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from verify.tex.tokens import joined


class Node(NamedTuple):
    """
    | op                          | args                   | data                            |
    |-----------------------------|------------------------|---------------------------------|
    | number                      |                        | the number, as printed          |
    | symbol, constant            |                        | its name in LaTeX               |
    | add, mul, neg, div, pow     | operands               |                                 |
    | function                    | arguments              | the name of a standard function |
    | call                        | arguments              | a key, defined or unknown       |
    | mean                        | operand, given, under  | E, P, Var or Cov                |
    | pair                        | what Cov is taken of   |                                 |
    | dots                        |                        |                                 |
    | prime                       | argument, order        | the key of a definition         |
    | sum, prod, int, min, max,   | body, low, high        | the variable                    |
    |   argmin, argmax, root      |                        |                                 |
    | lim, lim+, lim-, at         | body, point            | the variable                    |
    | diff                        | body, order            | the variable                    |
    | cases                       | value, condition, ...  |                                 |
    | relation                    | left, right            | =, <, \\le, ...                 |
    | and, or, not                | conditions             |                                 |
    | whole, complex              | what is said to be so  |                                 |
    | matrix                      | entries, by row        | the number of columns           |
    | table                       | entry, low, high       | one or two indices              |
    | inverse                     | transform, at, measure | the variable                    |
    | measure                     |                        | what evaluates the inverse      |
    | quantity, foreign           | arguments              | an object that evaluates itself |
    """

    op: str
    args: tuple[Node, ...] = ()
    data: Any = None  # its type goes with `op`, as above


INDEX_LETTERS = set("ijklmnNKM") | {r"\ell"}
EXTREMA = ("min", "max", "argmin", "argmax", "root")
LIMITS = ("lim", "lim+", "lim-")
# For each comparison, the signs of left − right with which it holds.
COMPARISONS = {"=": (0,), "<": (-1,), ">": (1,), r"\le": (-1, 0), r"\ge": (0, 1), r"\ne": (-1, 1)}
BINDERS = frozenset(("sum", "prod", "int", "at", "diff", "table", "inverse", *EXTREMA, *LIMITS))


def number(value: int | str | Fraction) -> Node:
    text = str(value)
    return Node("neg", (number(text[1:]),)) if text[0] == "-" else Node("number", (), text)


def symbol(name: str) -> Node:
    return Node("symbol", (), name)


def named(template: str, arguments: Iterable[Node]) -> Node:
    """A call, or a symbol if there are no arguments."""
    args = tuple(arguments)
    return Node("call" if args else "symbol", args, template)


def negative(node: Node) -> Node:
    return node.args[0] if node.op == "neg" else Node("neg", (node,))


def combine(op: str, nodes: Iterable[Node]) -> Node:
    """A sum, product or conjunction, which is its operand if there is only one."""
    args = tuple(nodes)
    if not args and op in ("add", "mul"):
        return ZERO if op == "add" else ONE
    return args[0] if len(args) == 1 else Node(op, args)


def function(name: str, *args: Node) -> Node:
    return Node("function", args, name)


def relation(left: Node, sign: str, right: Node) -> Node:
    return Node("relation", (left, right), sign)


ZERO, ONE = number(0), number(1)
E, PI, IMAGINARY, INFINITY = (
    Node("constant", (), name) for name in ("e", r"\pi", r"\mathrm{i}", r"\infty")
)
ALWAYS = Node("and")
DOTS = Node("dots")


class Clause(NamedTuple):
    parameters: tuple[str, ...]
    body: Node
    condition: Node = ALWAYS


class Definition(NamedTuple):
    """A defined name. Its key is its LaTeX with # for each parameter, as in `r_{A,#}`.

    Names in a body take the values that they have where the definition is used, as in a paper.
    """

    template: str  # the key, with # for the fixed indices too
    fixed: tuple[str | None, ...]  # what stands at each # of the template
    clauses: tuple[Clause, ...]  # none if the definition could not be read
    doubt: str = ""  # why a claim that rests on it must not be refuted


Definitions = Mapping[str, Definition]


def filled(template: str, texts: Iterable[str | None]) -> str:
    first, *rest = template.split("#")
    pairs = zip(texts, rest, strict=True)
    return joined([first, *(piece for text, after in pairs for piece in (text or "#", after))])


def walk(node: Node) -> Iterator[Node]:
    waiting = [node]
    while waiting:
        yield (found := waiting.pop())
        waiting += reversed(found.args)


def variables(node: Node) -> tuple[str, ...]:
    """The names that a node binds in its first argument."""
    if node.op not in BINDERS:
        return ()
    return tuple(node.data) if node.op == "table" else (node.data,)


def definitions_used(nodes: Iterable[Node], definitions: Definitions) -> dict[str, Definition]:
    found: dict[str, Definition] = {}
    waiting = list(nodes)
    for node in waiting:
        for part in walk(node):
            if part.op in ("symbol", "call", "prime") and part.data not in found:
                if (meant := definitions.get(part.data)) is None:
                    continue
                keys = [part.data]
                if part.op == "call":  # p_n may come to mean a p_0 that has its own definition
                    keys += [k for k, d in definitions.items() if _is_special_case(d, meant)]
                for key in keys:
                    if key not in found:
                        found[key] = definitions[key]
                        waiting += [n for c in found[key].clauses for n in (c.body, c.condition)]
    return found


def _is_special_case(special: Definition, general: Definition) -> bool:
    return special.template == general.template and all(
        mine == theirs or (theirs is None and str(mine).isdigit())
        for mine, theirs in zip(special.fixed, general.fixed, strict=True)
    )


def free_symbols(nodes: Iterable[Node], definitions: Definitions) -> list[str]:
    """The symbols that need a value once every definition is followed, in order of appearance."""
    found: dict[str, None] = {}
    seen: set[tuple[str, frozenset[str]]] = set()
    waiting = [(node, frozenset[str]()) for node in reversed(list(nodes))]
    while waiting:
        node, bound = waiting.pop()
        if node.op == "symbol" and node.data in bound:
            continue
        if node.op in ("symbol", "call", "prime"):
            definition = definitions.get(node.data)
            if definition is None or not definition.clauses:
                found.update({node.data: None} if node.op == "symbol" else {})
            elif (node.data, bound) not in seen and len(seen) < 20_000:
                seen.add((node.data, bound))
                for clause in definition.clauses:
                    inner = bound.union(clause.parameters)
                    waiting += [(clause.condition, inner), (clause.body, inner)]
        if node.op == "diff":
            waiting.append((symbol(node.data), bound))
        for position in reversed(range(len(node.args))):
            waiting.append(
                (node.args[position], bound if position else bound.union(variables(node)))
            )
    return list(found)


def reachable(nodes: Iterable[Node], definitions: Definitions) -> list[Node]:
    """Every node of the formulas, and of the definitions that they use."""
    roots = list(nodes)
    for definition in definitions_used(roots, definitions).values():
        roots += [part for clause in definition.clauses for part in (clause.body, clause.condition)]
    return [part for root in roots for part in walk(root)]


def as_derivative(prime: Node) -> Node:
    """f''(a) as the second derivative of f at a."""
    inner = Node("call", (symbol("#"),), prime.data)
    return Node("at", (Node("diff", (inner, prime.args[1]), "#"), prime.args[0]), "#")


def mentions(node: Node, name: str) -> bool:
    return name in free_symbols([node], {})
