"""One chain of an article as links to judge, and as facts for the lines after it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Literal, NamedTuple

from verify.articles import cues
from verify.articles.context import Context
from verify.articles.cues import Wording
from verify.articles.laws import Laws, head, outside_means
from verify.articles.links import Fact, Link, Reading, atoms, is_atom, is_opaque, names_in
from verify.articles.rules import Rule, is_usual
from verify.deciding.claim import Settings
from verify.reading.displays import Formula
from verify.reading.errors import NotRead, Unknown
from verify.reading.expressions import Reader
from verify.reading.grammar import Item, Items
from verify.reading.links import (
    Entry,
    as_limit,
    link_outcome,
    not_read,
    own_assumptions,
    shallow,
    spans,
)
from verify.reading.statements import Chain, Statement
from verify.rewriting import free
from verify.tree import DOTS, INFINITY, Node, definitions_used, symbol, walk

_MOST_READINGS = 6
_EQUALS = ("=", r"\equiv", ":=", "=:")


class Side(NamedTuple):
    node: Node
    reader: Reader


class ChainReader:
    def __init__(
        self,
        context: Context,
        formula: Formula,
        statement: Statement,
        chain: Chain,
        wording: Wording,
    ) -> None:
        self._context, self._formula, self._statement = context, formula, statement
        self._chain, self._wording = chain, wording
        resumed = wording.display and not chain.sides[0]  # it goes on from the display before
        self._texts = [context.last_side if resumed else chain.sides[0], *chain.sides[1:]]
        self._items = tuple(item for side in self._texts for item in side)
        self._sides = [self._side(side) if side else None for side in self._texts]
        self._outside = outside_means(side.node for side in self._sides if side)
        self._laws = Laws(self._outside)
        self._conditions, self._doubts = own_assumptions(context.scope, statement)
        self._doubts += ["it goes on from an earlier display"] * resumed
        self._announced = chain.defines or wording.leads(cues.DEFINES)

    def _side(self, items: Items, chosen: frozenset[str] = frozenset()) -> Side:
        reader = Reader(self._context.scope, self._items, chosen)
        return Side(self._with_given(shallow(reader.read(items))), reader)

    def _with_given(self, node: Node) -> Node:
        """The user's plain definitions written out, so that the article's can act on them."""
        definitions = self._context.scope.definitions
        for _ in range(4):
            for key, definition in definitions_used([node], definitions).items():
                if len(definition.clauses) == 1 and "#" not in key:
                    body = definition.clauses[0].body
                    node = Rule(symbol(key), body, Fact(symbol(key), body, "law")).applied(node)
        return node

    def entries(self, settings: Settings, insisted: bool) -> Iterator[Entry]:
        formula, chain = self._formula, self._chain
        for index, first, outcome in spans(formula, chain):
            try:
                left, right = self._sides[first], self._sides[index + 1]
                if left is None or right is None:
                    raise Unknown(f"{chain.signs[index].text} has nothing on one side")
                link = self._link(first, index, left, right, settings)
            except NotRead as error:
                yield not_read(outcome, error, formula.tokens)
                continue
            gap = next(iter(left.reader.gaps + right.reader.gaps), None)
            if not insisted and self._only_defines(link, chain.signs[index]):
                yield Entry(replace(outcome, verdict="definition"))
            else:
                unread = not_read(outcome, gap, formula.tokens).outcome if gap else None
                yield Entry(outcome, replace(link, insisted=insisted), unread)

    def _only_defines(self, link: Link, sign: Item) -> bool:
        if sign.text in (":=", "=:"):
            return True
        left = self._laws.expanded(link.readings[0].left)
        if not link.names or left.data in self._context.scope.definitions:
            return False
        if self._announced and left.op != "prime" and free(left):
            return True
        return not any(left.data in names_in(f.left) | names_in(f.right) for f in link.facts)

    def _link(self, first: int, index: int, left: Side, right: Side, settings: Settings) -> Link:
        context, wording, sign = self._context, self._wording, self._chain.signs[index]
        readings = []
        others = list(left.reader.alternatives | right.reader.alternatives)
        for chosen in [[], *([other] for other in others), *[others] * (len(others) > 1)][
            :_MOST_READINGS
        ]:
            pair = [left.node, right.node]
            if chosen:
                pair = [
                    self._side(self._texts[i], frozenset(chosen)).node for i in (first, index + 1)
                ]
            one, relation, other = as_limit(context.scope, self._statement, pair[0], sign, pair[1])
            readings.append(Reading(one, other, " and ".join(chosen)))
        if relation == r"\ne":
            raise Unknown("sampling says nothing about \\ne")
        sides = [self._laws.expanded(side) for side in readings[0][:2]]
        facts = [*context.facts(*sides), *self._own_laws(sides)]
        names = frozenset().union(
            *(free(side) for side in (*sides, *(fact.right for fact in facts)))
        )
        doubts = [*self._doubts, *self._statement.doubts, self._formula.doubt]
        doubts += [*left.reader.doubts, *right.reader.doubts, wording.says(cues.DENIES)]
        doubts += ["a limit"] * (bool(self._statement.limit) and sign.text == relation)
        doubts += self._matrix_doubts(left, right)
        doubts += ["dots"] * any(
            (p.op == "mul" and DOTS in p.args) or (p.op == "add" and DOTS in walk(p.args[-1]))
            for s in (left, right)
            for p in walk(s.node)
        )
        rest = [side.node for side in self._sides[:first] if side]
        goes_on = [sign.text for sign in self._chain.signs[index + 1 : index + 2]] == ["="]
        following = self._sides[index + 2] if goes_on else None
        return Link(
            tuple(readings),
            relation,
            settings,
            self._outside,
            frozenset().union(*(atoms(self._laws.expanded(node)) for node in rest)),
            following and following.node,
            definitions_used([*sides, *(f.right for f in facts)], context.scope.definitions),
            tuple(dict.fromkeys(facts)),
            (*self._conditions, *context.assumptions(names)),
            self._for_all(),
            context.statement,
            context.section,
            later=first > 0,
            names=self._naming(sides[0]) if first == 0 and relation == "=" else "",
            follows=bool(
                context.references
                or cues.FOLLOWS.search(wording.clause)
                or "where" in wording.after[:9]
            ),
            hedge=wording.says(cues.HEDGES),
            doubt=next(filter(None, doubts), ""),
        )

    def _for_all(self) -> frozenset[str]:
        ranged = self._context.ranged_here().union(*map(free, self._conditions))
        return ranged if self._wording.says(cues.FOR_ALL) else frozenset()

    def _own_laws(self, sides: list[Node]) -> list[Fact]:
        names = frozenset().union(*map(names_in, sides))
        return [
            law for law in self._laws.found if law.left.data in names and law.needs in ("", *names)
        ]

    def _naming(self, left: Node) -> Literal["", "new", "again"]:
        if (
            not is_atom(left)
            or is_opaque(left.data)
            or left.data in self._context.scope.definitions
        ):
            return ""
        return "again" if self._context.has_defined(left) else "new"

    def _matrix_doubts(self, *sides: Side) -> list[str]:
        """Numbers stand in for matrices only as long as no two are multiplied."""
        marked = {name for side in sides for name in side.reader.matrices}
        parts = [part for side in sides for part in walk(side.node)]
        letters = {head(part.data) for part in parts if is_atom(part)}
        if symbol("I") in parts:
            marked |= {name for name in letters if name.isupper()}
        marked |= letters & self._context.matrices

        def is_matrix(node: Node) -> bool:
            return any(is_atom(part) and head(part.data) in marked for part in walk(node))

        if any(part.op == "mul" and sum(map(is_matrix, part.args)) > 1 for part in parts) or (
            marked & letters and any(part.data in ("transpose", "det", "tr") for part in parts)
        ):
            raise Unknown("it multiplies matrices or vectors")
        return ["matrices"] * bool(marked)

    def record(self) -> None:
        """A name alone on one side is defined by each other side. Other links are equations."""
        context, signs = self._context, [sign.text for sign in self._chain.signs]
        runs: list[list[Node]] = [[]]
        for position, side in enumerate(self._sides):
            if position and signs[position - 1] not in _EQUALS:
                runs.append([])
            if side and side.node not in (DOTS, INFINITY):
                runs[-1].insert(
                    0
                    if signs[position - 1] in ("=:", ":=")
                    and position
                    and is_atom(side.node)
                    and not is_atom((runs[-1] or [side.node])[0])
                    else len(runs[-1]),
                    self._laws.expanded(side.node),
                )
                context.scope.functions |= side.reader.with_argument - side.reader.standing_alone
                context.scope.functions -= side.reader.standing_alone
        if self._wording.display:
            context.last_side = self._chain.sides[-1]
        outcome, wording = link_outcome(self._formula, self._chain, 0), self._wording
        shaky = bool(self._doubts or wording.says(cues.DENIES) or self._statement.limit)
        shaky |= wording.leads(cues.IN_PASSING)
        facts = [
            fact._replace(
                line=outcome.line,
                conditions=tuple(self._conditions),
                statement=context.statement,
                section=context.section,
                shaky=fact.shaky or shaky or self._is_one_case(fact),
            )
            for run in runs
            for fact in _equalities(run)
        ]
        announced = self._announced or ":=" in signs
        context.record([*facts, *self._laws.found], outcome.label, announced)

    def _is_one_case(self, fact: Fact) -> bool:
        """Whether it has a condition on something other than its own arguments."""
        own = frozenset().union(*map(free, fact.left.args))
        return any(not is_usual(each) and not free(each) & own for each in self._conditions)


def _equalities(run: list[Node]) -> Iterator[Fact]:
    """A name that does not come first is only said to equal the rest, so nothing fails by it."""
    for name in [side for side in run if is_atom(side)][:2]:
        others, first = [side for side in run if side != name], name == run[0]
        for other in dict.fromkeys([*others[:2], *others[-1:]]):
            if name.op == "symbol" and (
                name.data in free(other) or not (first or "mathbb" in name.data)
            ):
                yield Fact(name, other, "equation")
            else:
                yield Fact(name, other, "definition" if atoms(other) else "value", shaky=not first)
    rest = [side for side in run if not is_atom(side)]
    for left, right in dict.fromkeys(
        [*pairwise(rest[:3]), *zip(rest[:1], rest[1:][-1:], strict=False)]
    ):
        if atoms(left) or atoms(right):
            yield Fact(left, right, "equation")
