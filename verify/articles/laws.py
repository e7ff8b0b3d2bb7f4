"""Expectations, variances and probabilities as sums of atoms, by linearity and complements.

E[(X − c)²] becomes E[X²] − 2c E[X] + c². What is constant inside an atom becomes its argument, so
that E[e^{-sX}] and P(X > t) are unknown functions like any other.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import product

from verify.articles.dots import without_dots
from verify.links import Fact, is_atom, is_opaque
from verify.rewriting import free, mapped, minus, replaced, times, with_plain_indices
from verify.tree import (
    ALWAYS,
    INFINITY,
    ONE,
    ZERO,
    E,
    Node,
    combine,
    named,
    negative,
    number,
    relation,
    symbol,
    variables,
    walk,
)
from verify.typeset import latex

Terms = list[tuple[Node, tuple[Node, ...]]]  # each a constant, and its random factors
IsRandom = Callable[[Node], bool]
MOST_TERMS = 60
_CAPITAL = re.compile(r"(\\(?!mathbb|operatorname)\w+\{)*[A-Z]\w*\}*")
_MIRRORED = {"<": ">", ">": "<", r"\le": r"\ge", r"\ge": r"\le"}
_COMPLEMENTS = {r"\le": ">", "<": r"\ge", r"\ne": "="}
_HOLE, _COUNT = symbol("#"), symbol(r"\kappa")


def head(key: str) -> str:
    """A name without its indices and arguments."""
    return re.split(r"[_^(']", key, maxsplit=1)[0]


def outside_means(nodes: Iterable[Node]) -> frozenset[str]:
    """Symbols that stand outside every mean are constants inside one too."""
    found, waiting = set[str](), list(nodes)
    for node in waiting:
        if node.op != "mean":
            found.update([head(node.data)] if node.op == "symbol" else variables(node))
            waiting += node.args
    return frozenset(found)


class Laws:
    """`found` collects the further laws that the atoms made so far obey."""

    def __init__(self, outside: frozenset[str]) -> None:
        self._outside = outside
        self._memo: dict[Node, Node] = {}
        self.found: dict[Fact, None] = {}

    def expanded(self, node: Node) -> Node:
        if node.args and node not in self._memo:
            self._memo[node] = self._expanded(node)
        return self._memo.get(node, node)

    def _expanded(self, node: Node) -> Node:
        if node.op == "mean":
            return self._mean(node)
        node = without_dots(mapped(node, self.expanded))
        if node.data == "indicator" and not _is_testable(node.args[0]):
            return _atom("{", node, "}", lambda part: is_atom(part) and part.op != "symbol")
        return with_plain_indices(node)

    def _inside(self, node: Node) -> Node:
        """Inner means are expanded, and indicators left as they are."""
        if node.op == "mean":
            return self._mean(node)
        return with_plain_indices(without_dots(mapped(node, self._inside)))

    def _mean(self, node: Node) -> Node:
        operand, given, under = node.args
        if node.data == "E" and operand.op == "mean" and operand.data == "E" and given == ALWAYS:
            operand = operand.args[0] if operand.args[1] != ALWAYS else operand  # the tower rule
        operand, given = self._inside(operand), self._inside(given)
        is_random = self._randomness(operand, given)

        def mean_of(*factors: Node) -> Node:
            return self._linear(combine("mul", factors), given, under, is_random)

        if node.data == "P":
            return self._chance(operand, given, under, is_random)
        if node.data == "E":
            return mean_of(operand)
        one, other = operand.args if node.data == "Cov" else (operand, operand)
        return minus(mean_of(one, other), Node("mul", (mean_of(one), mean_of(other))))

    def _randomness(self, operand: Node, given: Node) -> IsRandom:
        """Capitals are random. Where there are none, the letters that are not seen outside are."""
        parts = list(walk(operand))
        inner = {name for part in parts for name in variables(part)}
        letters = {head(p.data) for p in parts if is_atom(p) and not _is_mean(p)} - inner
        capitals = {name for name in letters if _CAPITAL.fullmatch(name)}
        levels = {
            part.args[1].data
            for part in parts
            if part.op == "relation" and part.args[1].data in tuple("KMN")
        }
        indices = {name for p in parts if p.op == "call" for a in p.args for name in free(a)}
        choices = (
            capitals - self._outside - levels,
            capitals,
            letters - self._outside - indices,
            letters - indices,
        )
        conditions = {head(part.data) for part in walk(given) if is_atom(part)}
        random = next(filter(None, choices), letters)
        random |= {name for name in conditions - self._outside if _CAPITAL.fullmatch(name)}

        def is_random(node: Node) -> bool:
            return any(
                head(part.data) in random or is_opaque(part.data) or _is_conditional(part)
                for part in walk(node)
                if is_atom(part)
            )

        return is_random

    def _linear(self, node: Node, given: Node, under: Node, is_random: IsRandom) -> Node:
        terms = []
        for constant, factors in _terms(node, is_random):
            (first, *_) = factors or (ONE,)
            if (
                len(factors) == 1
                and first.op in ("sum", "int")
                and _has_fixed_ends(first, is_random)
            ):
                value = replaced(first, 0, self._linear(first.args[0], given, under, is_random))
            elif factors and all(factor.data == "indicator" for factor in factors):
                both = combine("and", dict.fromkeys(factor.args[0] for factor in factors))
                value = self._chance(both, given, under, is_random)
            else:
                value = self._moment(factors, given, under, is_random) if factors else ONE
            terms.append(times(constant, value))
        return combine("add", terms)

    def _moment(
        self, factors: tuple[Node, ...], given: Node, under: Node, is_random: IsRandom
    ) -> Node:
        counts = sorted(Counter(factors).items(), key=lambda pair: latex(pair[0]))
        powers = [f if n == 1 else Node("pow", (f, number(n))) for f, n in counts]
        monomial = combine("mul", powers)
        found = _atom("", Node("mean", (monomial, given, under), "E"), "", is_random)
        subjects = {part for part in _outermost_atoms(monomial) if is_random(part)}
        if len(subjects) == 1 and given == under == ALWAYS:
            subject = subjects.pop()
            self._over_values(found, subject, ZERO, _with(monomial, subject, _COUNT), is_random)
        return found

    def _over_values(
        self, atom: Node, subject: Node, start: Node, weight: Node, is_random: IsRandom
    ) -> None:
        """For a variable whose point masses the text speaks of, which is then taken to count."""
        event = Node("mean", (relation(subject, "=", _COUNT), ALWAYS, ALWAYS), "P")
        mass = _atom("", event, "", is_random)
        total = Node("sum", (times(weight, mass), start, INFINITY), _COUNT.data)
        self.found[Fact(atom, total, "law", needs=mass.data)] = None

    def _chance(self, event: Node, given: Node, under: Node, is_random: IsRandom) -> Node:
        def chance(other: Node, condition: Node = given) -> Node:
            return self._chance(other, condition, under, is_random)

        event = _oriented(event, is_random)
        if event.op == "not":
            return minus(ONE, chance(event.args[0]))
        if event.op == "or" and len(event.args) < 5:
            first, rest = event.args[0], combine("or", event.args[1:])
            return minus(Node("add", (chance(first), chance(rest))), chance(_both(first, rest)))
        if event.op == "relation" and event.data in _COMPLEMENTS:
            return minus(ONE, chance(event._replace(data=_COMPLEMENTS[event.data])))
        for position, part in enumerate(
            event.args if event.op == "and" and len(event.args) < 4 else ()
        ):
            rest = combine("and", event.args[:position] + event.args[position + 1 :])
            if part.op == "not":
                return minus(chance(rest), chance(_both(rest, part.args[0])))
            if (
                part.data in ("<", r"\le")
                and rest.data in (">", r"\ge")
                and part.args[0] == rest.args[0]
            ):
                return minus(chance(rest), chance(part._replace(data=_COMPLEMENTS[part.data])))
        given = _oriented(given, is_random)
        found = _atom("", Node("mean", (event, given, under), "P"), "", is_random)
        if given != ALWAYS:
            ratio = Node("div", (chance(_both(event, given), ALWAYS), chance(given, ALWAYS)))
            self.found[Fact(found, ratio, "law")] = None
        elif event.data in (">", r"\ge") and under == ALWAYS and not is_random(event.args[1]):
            subject, level = event.args
            start = Node("add", (level, ONE)) if event.data == ">" else level
            self._over_values(found, subject, start, ONE, is_random)
        return found


def same_law(one: Node, other: Node) -> Iterator[Fact]:
    """Variables with the same distribution have the same moments, transform and tail."""
    s, laws = symbol("s"), Laws(frozenset("s"))

    def measures(variable: Node) -> Iterator[Node]:
        powers = (
            variable,
            Node("pow", (variable, number(2))),
            Node("pow", (E, times(s, variable))),
        )
        yield from (Node("mean", (power, ALWAYS, ALWAYS), "E") for power in powers)
        yield Node("mean", (relation(variable, ">", s), ALWAYS, ALWAYS), "P")

    for left, right in zip(measures(one), measures(other), strict=True) if is_atom(one) else ():
        yield Fact(laws.expanded(left), laws.expanded(right), "definition")


def _is_mean(atom: Node) -> bool:
    return bool(atom.data.startswith((r"\mathbb{E}", r"\mathbb{P}")))


def _is_conditional(atom: Node) -> bool:
    """E[Y | X] is itself random, and E[Y | X = x] is not."""
    return _is_mean(atom) and r"\mid" in atom.data and "=" not in atom.data


def _is_testable(event: Node) -> bool:
    """Whether sampling its symbols gives an event a truth value."""
    if event.op in ("and", "or"):
        return all(map(_is_testable, event.args))
    return event.op in ("relation", "whole") and all(part.op != "call" for part in walk(event))


def _has_fixed_ends(operator: Node, is_random: IsRandom) -> bool:
    return not any(map(is_random, operator.args[1:]))


def _both(one: Node, other: Node) -> Node:
    parts = (part for each in (one, other) for part in (each.args if each.op == "and" else [each]))
    return combine("and", dict.fromkeys(parts))


def _oriented(event: Node, is_random: IsRandom) -> Node:
    """One spelling for an event: what is random on the left, and its parts in order."""
    if event.op in ("and", "or"):
        parts = _both(event, ALWAYS).args if event.op == "and" and event.args[1:] else event.args
        found = sorted((_oriented(part, is_random) for part in parts), key=latex)
        return combine(event.op, found)
    if event.op != "relation":
        return event
    (left, right), sign = event.args, event.data
    if not is_random(left) or (is_random(right) and latex(right) < latex(left)):
        left, right, sign = right, left, _MIRRORED.get(sign, sign)
    if left.op == "add" and not is_random(right):
        constants = combine("add", (term for term in left.args if not is_random(term)))
        left = combine("add", sorted(filter(is_random, left.args), key=latex))
        right = minus(right, constants)
    return relation(left, sign, right)


def _terms(node: Node, is_random: IsRandom) -> Terms:
    if not is_random(node):
        return [(node, ())]
    if node.op == "add":
        return [term for arg in node.args for term in _terms(arg, is_random)]
    if node.op == "neg":
        return [(negative(c), factors) for c, factors in _terms(node.args[0], is_random)]
    if node.op == "div" and not is_random(node.args[1]):
        top = _terms(node.args[0], is_random)
        return [(Node("div", (c, node.args[1])), factors) for c, factors in top]
    operands = node.args if node.op == "mul" else ()
    if node.op == "pow" and node.args[1].data in ("1", "2", "3", "4"):
        operands = (node.args[0],) * int(node.args[1].data)
    found: Terms = [(ONE, ())]
    for operand in operands:
        pairs = product(found, _terms(operand, is_random))
        if len(found := [(times(a, b), (*f, *g)) for (a, f), (b, g) in pairs]) > MOST_TERMS:
            return [(ONE, (node,))]
    if node.data == "exp":
        node = Node("pow", (E, node.args[0]))
    return found if operands else [(ONE, (node,))]


def _atom(opening: str, node: Node, closing: str, is_random: IsRandom) -> Node:
    """The node as a name, with its constant parts for arguments."""
    arguments: list[Node] = []

    def hole(part: Node) -> Node:
        arguments.append(part)
        return _HOLE

    def hollow(part: Node, inner: frozenset[str], always: bool = False) -> Node:
        fixed = (
            not is_random(part) and not free(part) & inner and part.op not in ("and", "relation")
        )
        if fixed and (always or free(part)):
            return hole(part)
        inner = inner.union(variables(part))
        if part.op == "pow" and part.args[0] == E:
            (constant, factors), *others = _terms(part.args[1], is_random)
            if len(factors) == 1 and not others and not free(constant) & inner:
                return Node("pow", (E, Node("mul", (hole(constant), hollow(factors[0], inner)))))
        slots = part.op in ("call", "relation")
        return mapped(part, lambda arg: hollow(arg, inner, slots))

    template = latex(mapped(node, lambda arg: hollow(arg, frozenset())))
    return with_plain_indices(named(opening + template + closing, arguments))


def _outermost_atoms(node: Node) -> list[Node]:
    return [node] if is_atom(node) else [a for arg in node.args for a in _outermost_atoms(arg)]


def _with(node: Node, old: Node, new: Node) -> Node:
    return new if node == old else mapped(node, lambda arg: _with(arg, old, new))
