"""From a chain of relations to one entry per link: a claim to decide, or a finished outcome."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from verify.deciding.claim import Claim, Settings
from verify.deciding.testing import printed_number
from verify.links import Link
from verify.outcome import Outcome
from verify.reading.conditions import condition, conjuncts
from verify.reading.displays import Formula
from verify.reading.errors import NotRead, Unknown, Unreadable
from verify.reading.expressions import Reader
from verify.reading.grammar import Item, Items, text_of
from verify.reading.operators import limit_of
from verify.reading.scope import Scope
from verify.reading.statements import Chain, Statement
from verify.reading.vocabulary import SAME_LAW
from verify.tex.tokens import Token, source
from verify.tree import IMAGINARY, ONE, Clause, Definition, Node, definitions_used, reachable, walk

DEEPEST_TREE = 150
EQUALS = ("=", r"\equiv", ":=", "=:")
_ORDERS = ("<", ">", r"\le", r"\ge")


@dataclass
class Entry:
    """An outcome's place and statement. While it has a claim, its verdict is still open."""

    outcome: Outcome
    claim: Claim | Link | None = None
    unread: Outcome | None = None  # what to say of a link with a gap, if nothing firm is found


def failure_text(error: NotRead, tokens: Sequence[Token]) -> str:
    """The reason, and for an unreadable formula the place."""
    if error.at is None or not isinstance(error, Unreadable):
        return str(error)
    before, after = (
        source(tokens[max(0, error.at - 25) : error.at]),
        source(tokens[error.at :][:15]),
    )
    return f"{error}: {before} ▸{after}".replace(":  ", ": ")


def blank(
    formula: Formula, start: int = 0, end: int | None = None, at: int | None = None
) -> Outcome:
    """An outcome with its place filled in."""
    tokens = formula.tokens
    at = start if at is None else at
    anchor = next((t for t in (*tokens[at:], *tokens) if t.text != " "), Token(""))
    text = source(tokens[start:end]).removesuffix(r"\quad")
    label = formula.label_at(at)
    return Outcome("skipped", text[:5000], label=label, line=anchor.line, file=anchor.file)


def not_read(outcome: Outcome, error: NotRead, tokens: Sequence[Token]) -> Entry:
    verdict = "unreadable" if isinstance(error, Unreadable) else "skipped"
    return Entry(replace(outcome, verdict=verdict, reason=failure_text(error, tokens)))  # type: ignore[arg-type]


def link_outcome(formula: Formula, chain: Chain, index: int) -> Outcome:
    sides, signs = chain.sides, chain.signs
    start = sides[index][0].at if sides[index] else signs[index].at
    while start and formula.tokens[start - 1].text.lower().startswith((r"\big", "{")):
        start -= 1
    end = signs[index + 1].at if index + 1 < len(signs) else chain.end
    return blank(formula, start, end, signs[index].at)


def read_side(scope: Scope, chain: Chain, side: Items) -> tuple[Node, list[str]]:
    reader = Reader(scope, tuple(item for each in chain.sides for item in each))
    return shallow(reader.read(side)), reader.doubts


def shallow(node: Node) -> Node:
    level = [node]
    for _ in range(DEEPEST_TREE):
        if not (level := [arg for each in level for arg in each.args]):
            return node
    raise Unreadable(f"it nests more than {DEEPEST_TREE} deep")


def own_assumptions(scope: Scope, statement: Statement) -> tuple[list[Node], list[str]]:
    """The conditions that follow a formula, or a doubt if they cannot be read."""
    if not statement.conditions:
        return [], []
    try:
        reader = Reader(scope, statement.conditions)
        found = conjuncts(shallow(condition(reader, statement.conditions)))
        if reader.gaps or any(part.op in ("mean", "dots") for each in found for part in walk(each)):
            raise Unknown("it cannot be evaluated")
        return found, []
    except NotRead as error:
        if scope.stated:
            raise Unreadable(
                f"what follows the formula is no condition ({error})", statement.conditions[1].at
            ) from None
        return [], ["its condition could not be read"]


def spans(formula: Formula, chain: Chain) -> Iterator[tuple[int, int, Outcome]]:
    """Each link's index, its left side's, and its place. One that leads to dots is carried on."""
    for index, sign in enumerate(chain.signs):
        outcome, first = link_outcome(formula, chain, index), index
        left, right = chain.sides[index : index + 2]
        if text_of(right) == r"\dots" and index + 1 < len(chain.signs):
            continue
        if text_of(left) == r"\dots" and index and sign.text == chain.signs[index - 1].text:
            first, start = index - 1, link_outcome(formula, chain, index - 1).statement
            outcome = replace(outcome, statement=start + outcome.statement.split("dots", 1)[-1])
        yield index, first, outcome


def links(
    scope: Scope, formula: Formula, statement: Statement, chain: Chain, settings: Settings
) -> Iterator[Entry]:
    """The links of a stated claim."""
    if not chain.signs:
        whole = blank(formula, chain.sides[0][0].at, chain.end)
        yield not_read(whole, Unreadable("it states no relation"), formula.tokens)
    for index, first, outcome in spans(formula, chain):
        try:
            sides = chain.sides[first], chain.sides[index + 1]
            claim = _claim(scope, statement, chain, sides, chain.signs[index], settings)
            doubts = (*claim.doubts, *filter(None, [formula.doubt]))
            yield Entry(outcome, replace(claim, doubts=doubts))
        except NotRead as error:
            yield not_read(outcome, error, formula.tokens)


def as_limit(
    scope: Scope, statement: Statement, left: Node, sign: Item, right: Node
) -> tuple[Node, str, Node]:
    """The relation as one that can be tested: f ∼ g, x → a becomes lim f/g = 1."""
    relation = "=" if sign.text in EQUALS else sign.text
    if statement.limit and relation in (r"\sim", r"\to"):
        kind, name, point = limit_of(Reader(scope, statement.limit), statement.limit)
        body, right = (Node("div", (left, right)), ONE) if relation == r"\sim" else (left, right)
        left, relation = Node(kind, (body, point), name), "="
    if relation not in ("=", r"\approx", r"\ne", *_ORDERS) or not sign.is_plain:
        about = "this relation" if relation in (r"\stackrel", SAME_LAW) else relation
        raise Unknown(
            f"{about} cannot be tested" + " without a limit" * (relation in (r"\sim", r"\to")),
            sign.at,
        )
    return left, relation, right


def _claim(
    scope: Scope,
    statement: Statement,
    chain: Chain,
    sides: tuple[Items, Items],
    sign: Item,
    settings: Settings,
) -> Claim:
    read, errors = [], []
    for side in sides:
        try:
            if not side:
                raise Unreadable(f"{sign.text} has nothing on one side", sign.at)
            read.append(read_side(scope, chain, side))
        except NotRead as error:
            errors.append(error)
    if errors:
        raise next((error for error in errors if isinstance(error, Unreadable)), errors[0])
    assumptions, doubts = own_assumptions(scope, statement)
    doubts += [*statement.doubts, *(doubt for _, own in read for doubt in own)]
    left, relation, right = as_limit(scope, statement, read[0][0], sign, read[1][0])
    if statement.limit and sign.text not in (r"\sim", r"\to"):
        doubts.append("it is stated only in a limit")
    claim = with_scope(Claim(left, relation, right, settings=settings), scope, assumptions, doubts)
    if relation == r"\approx" and settings.tolerance is None and printed_number(claim) is None:
        raise Unknown("an approximation has no stated error", sign.at)
    if relation == r"\ne" and claim.own_symbols and not settings.points:
        raise Unknown("sampling says nothing about \\ne", sign.at)
    return claim


def with_scope(claim: Claim, scope: Scope, assumptions: list[Node], doubts: list[str]) -> Claim:
    """The claim with just the definitions and assumptions that bear on it."""
    whole = replace(
        claim, definitions=scope.definitions, assumptions=(*scope.assumptions, *assumptions)
    )
    used = definitions_used([claim.left, claim.right], scope.definitions)
    for part in reachable([claim.left, claim.right], scope.definitions):
        if part.op in ("call", "prime") and not used[part.data].clauses:
            raise Unknown(f"the definition of {part.data.replace('#', '·')} could not be read")
    doubts += [definition.doubt for definition in used.values() if definition.doubt]
    for name in whole.own_symbols:
        twin = name.replace("\\var", "\\") if name.startswith(r"\var") else r"\var" + name[1:]
        if twin in whole.own_symbols or twin in scope.definitions:
            doubts.append(f"{name} and {twin} may be the same letter")
    if "i" in whole.own_symbols and "i" not in scope.scalars:
        imaginary = {"i": Definition("i", (), (Clause((), IMAGINARY),))}
        claim = replace(claim, special_cases=(imaginary,))
    return replace(
        claim,
        definitions=whole.used,
        assumptions=whole.relevant,
        doubts=tuple(doubts),
    )
