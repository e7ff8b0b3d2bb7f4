"""One chain of an article as links to judge, and as facts for the lines after it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Literal, NamedTuple

from verify.articles import cues
from verify.articles.context import Context
from verify.articles.cues import Wording
from verify.articles.laws import Laws, head, outside_means, same_law
from verify.articles.rules import Rule, is_usual, parameter_of
from verify.articles.transforms import far_out
from verify.deciding.claim import Settings
from verify.entries import (
    EQUALS,
    Entry,
    as_limit,
    link_outcome,
    not_read,
    own_assumptions,
    shallow,
    spans,
)
from verify.links import Fact, Link, Reading, atoms, is_atom, is_opaque, names_in
from verify.reading.displays import AFTER_A_CONDITION, Formula
from verify.reading.errors import NotRead, Unknown
from verify.reading.expressions import Reader
from verify.reading.grammar import Item, Items
from verify.reading.statements import IMPLICATION, WORDS, Chain, Statement
from verify.reading.vocabulary import SAME_LAW
from verify.rewriting import free
from verify.tree import ALWAYS, DOTS, INFINITY, Node, definitions_used, named, symbol, walk

_MOST_READINGS = 6
_REMARKS = (IMPLICATION, WORDS, AFTER_A_CONDITION)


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
        self._remarks = [*self._doubts, *statement.doubts, *filter(None, [formula.doubt])]
        self._announced = chain.defines or wording.leads(cues.DEFINES)

    def _side(self, items: Items, chosen: frozenset[str] = frozenset()) -> Side:
        reader = Reader(self._context.scope, self._items, chosen)
        return Side(self._with_given(shallow(reader.read(items))), reader)

    def _with_given(self, node: Node) -> Node:
        """The user's own definitions written out, so that the article's can act on them."""
        definitions = self._context.scope.definitions
        for key in list(definitions_used([node], definitions)):
            (clause, *others), own = definitions[key].clauses, definitions[key].fixed
            name = named(key, map(symbol, clause.parameters))
            rule = Rule(name, clause.body, Fact(name, clause.body, "law"))
            simple = not others and clause.condition == ALWAYS and all(map(parameter_of, name.args))
            special = any(
                d.template == definitions[key].template and d.fixed != own
                for d in definitions.values()
            )
            if simple and not (rule.recursive or special):
                node = rule.applied(node)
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
        if link.asymptotic or any(
            f.kind == "derived" and f.left.data == left.data for f in link.facts
        ):
            return False
        if self._announced and left.op != "prime" and free(left):
            return True
        return not any(left.data in names_in(f.left) | names_in(f.right) for f in link.facts)

    def _link(self, first: int, index: int, left: Side, right: Side, settings: Settings) -> Link:
        context, wording, signs = self._context, self._wording, self._chain.signs
        readings, relation = self._readings(first, index, left, right)
        sides = [self._laws.expanded(side) for side in readings[0][:2]]
        described = context.variables.described(sides[0], wording, context.statement) * (not first)
        facts = context.facts(sides, [*described, *self._laws.found])
        bodies = [fact.right for fact in facts if not fact.shaky and fact.kind != "equation"]
        names = frozenset().union(*map(free, (*sides, *bodies)))
        earlier = [self._laws.expanded(side.node) for side in self._sides[:first] if side]
        later = first > 0 and signs[first - 1].text in EQUALS
        goes_on = index + 1 < len(signs) and signs[index + 1].text == "="
        following = self._sides[index + 2] if goes_on else None
        implied = IMPLICATION in self._statement.doubts
        led_to = context.references or cues.FOLLOWS.search(wording.clause)
        return Link(
            tuple(readings),
            relation,
            settings,
            outside=self._outside,
            elsewhere=frozenset().union(*map(atoms, earlier)),
            unseen=(atoms(sides[0]) | atoms(sides[1])) - context.seen,
            following=following and following.node,
            given=definitions_used([*sides, *(f.right for f in facts)], context.scope.definitions),
            facts=tuple(facts),
            assumptions=(*self._conditions, *context.assumptions(names)),
            for_all=self._for_all(),
            statement=context.statement,
            section=context.section,
            later=later,
            names=self._naming(sides[0]) if not later and relation == "=" else "",
            follows=bool(led_to or implied or "where" in wording.after[:9]),
            hedged=bool(implied or wording.says(cues.HEDGES)),
            annotated=bool(self._remarks),
            doubtful=self._is_doubtful(left, right, signs[index].text == relation),
            to_infinity=any(item.is_sign(r"\infty") for item in self._statement.limit),
            asymptotic=signs[index].text == r"\sim" and is_atom(sides[0]),
        )

    def _readings(self, first: int, index: int, *sides: Side) -> tuple[list[Reading], str]:
        """The usual reading, each other choice by itself, and all of them together."""
        others = list(sides[0].reader.alternatives | sides[1].reader.alternatives)
        choices = [[], *([other] for other in others), *[others] * (len(others) > 1)]
        readings = []
        for chosen in choices[:_MOST_READINGS]:
            if chosen:
                sides = tuple(
                    self._side(self._texts[i], frozenset(chosen)) for i in (first, index + 1)
                )
            left, relation, right = self._testable(
                sides[0].node, self._chain.signs[index], sides[1].node
            )
            readings.append(Reading(left, right, " and ".join(chosen)))
        if relation == r"\ne":
            raise Unknown("no test at points can show \\ne")
        return readings, relation

    def _is_doubtful(self, left: Side, right: Side, as_written: bool) -> bool:
        """Whether it may have been misread, or is not put forward as exact."""
        if self._has_matrices(left, right) or left.reader.doubts or right.reader.doubts:
            return True
        if (self._statement.limit and as_written) or self._wording.says(cues.DENIES):
            return True
        # Remarks beside a long derivation give its reasons, and seldom change its meaning.
        harmless = _REMARKS if len(self._sides) > 2 else (IMPLICATION,)
        return not all(doubt.startswith(harmless) for doubt in self._remarks)

    def _testable(self, left: Node, sign: Item, right: Node) -> tuple[Node, str, Node]:
        """P(W > x) ∼ … says what the asymptote is, where the engine can work that out."""
        tail = far_out(self._laws.expanded(left), inside=True)
        if sign.text == r"\sim" and is_atom(tail) and self._context.variables.facts(tail.data):
            return tail, "=", right
        left, relation, right = as_limit(self._context.scope, self._statement, left, sign, right)
        far = far_out(self._laws.expanded(left))
        is_known = any(
            map(self._context.variables.facts, names_in(far) - names_in(self._laws.expanded(left)))
        )
        return far if is_known else left, relation, right

    def _for_all(self) -> frozenset[str]:
        ranged = self._context.ranged_here().union(*map(free, self._conditions))
        return ranged if self._wording.says(cues.FOR_ALL) else frozenset()

    def _naming(self, left: Node) -> Literal["", "new", "again"]:
        if (
            not is_atom(left)
            or is_opaque(left.data)
            or left.data in self._context.scope.definitions
        ):
            return ""
        return "again" if self._context.has_defined(left) else "new"

    def _has_matrices(self, *sides: Side) -> bool:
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
        return bool(marked)

    def record(self) -> None:
        """A name alone on one side is defined by each other side. Other links are equations."""
        context, signs = self._context, [sign.text for sign in self._chain.signs]
        runs = self._runs(signs)
        for side in filter(None, self._sides):
            context.scope.functions |= side.reader.with_argument
            context.scope.functions -= side.reader.standing_alone
        context.seen.update(*(atoms(side) for run in runs for side in run))
        if self._wording.display:
            context.last_side = self._chain.sides[-1]
        outcome, wording = link_outcome(self._formula, self._chain, 0), self._wording
        shaky = bool(self._doubts or wording.says(cues.DENIES) or self._statement.limit)
        shaky |= not wording.display and wording.leads(cues.IN_PASSING)
        alike = [
            fact
            for sign, one, other in zip(signs, self._sides, self._sides[1:], strict=False)
            if sign == SAME_LAW and one and other
            for fact in same_law(one.node, other.node)
        ]
        facts = [
            fact._replace(
                line=outcome.line,
                conditions=tuple(self._conditions),
                statement=context.statement,
                section=context.section,
                shaky=fact.shaky or shaky or self._is_one_case(fact),
            )
            for fact in (*alike, *(each for run in runs for each in _equalities(run)))
        ]
        context.variables.record(facts, wording)
        announced = self._announced or ":=" in signs
        context.record([*facts, *self._laws.found], outcome.label, announced)

    def _runs(self, signs: list[str]) -> list[list[Node]]:
        """The stretches of sides that are equal, each with the name that := defines in front."""
        runs: list[list[Node]] = []
        for sign, side in zip(["", *signs], self._sides, strict=True):
            runs += [[]] * (sign not in EQUALS)
            if side and side.node not in (DOTS, INFINITY):
                node, run = self._laws.expanded(side.node), runs[-1]
                named_last = sign in (":=", "=:") and is_atom(node) and not any(map(is_atom, run))
                run.insert(0 if named_last else len(run), node)
        return runs

    def _is_one_case(self, fact: Fact) -> bool:
        """Whether it has a condition on something other than its own arguments."""
        own = frozenset().union(*map(free, fact.left.args))
        return any(not is_usual(each) and not free(each) & own for each in self._conditions)


def _equalities(run: list[Node]) -> Iterator[Fact]:
    """A name that does not come first is only said to equal the rest, so nothing fails by it."""
    for name in [side for side in run if is_atom(side)][:2]:
        others, first = [side for side in run if side != name], name == run[0]
        for other in dict.fromkeys([*others[:2], *others[-1:]]):
            is_symbol = name.op == "symbol" and "mathbb" not in name.data
            if name.data in free(other) or (is_symbol and not first):
                yield Fact(name, other, "equation")
            else:
                yield Fact(name, other, "definition" if atoms(other) else "value", shaky=not first)
    rest = [side for side in run if not is_atom(side)]
    for left, right in dict.fromkeys(
        [*pairwise(rest[:3]), *zip(rest[:1], rest[1:][-1:], strict=False)]
    ):
        if atoms(left) or atoms(right):
            yield Fact(left, right, "equation")
