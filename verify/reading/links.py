"""From a chain of relations to one entry per link: a claim to decide, or a finished outcome."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from verify.deciding.claim import Claim, Settings
from verify.deciding.testing import printed_number
from verify.outcome import Outcome
from verify.reading.conditions import condition, conjuncts
from verify.reading.displays import Formula
from verify.reading.errors import NotRead, Unknown, Unreadable
from verify.reading.expressions import Reader
from verify.reading.grammar import Item, Items, text_of
from verify.reading.operators import limit_of
from verify.reading.scope import Scope
from verify.reading.statements import Chain, Statement
from verify.tex.tokens import Token, source
from verify.tree import IMAGINARY, ONE, Clause, Definition, Node, definitions_used, reachable

DEEPEST_TREE = 150
EQUALS = ("=", r"\equiv", ":=", "=:")
_ORDERS = ("<", ">", r"\le", r"\ge")


@dataclass
class Entry:
    """An outcome's place and statement. While it has a claim, its verdict is still open."""

    outcome: Outcome
    claim: Claim | None = None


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
        return conjuncts(shallow(condition(reader, statement.conditions))), []
    except NotRead as error:
        if scope.stated:
            raise Unreadable(
                f"what follows the formula is no condition ({error})", statement.conditions[1].at
            ) from None
        return [], ["its condition could not be read"]


def links(
    scope: Scope, formula: Formula, statement: Statement, chain: Chain, settings: Settings
) -> Iterator[tuple[int, Entry]]:
    """Each link with its index. One that only leads to dots is carried on to the next side."""
    if not chain.signs:
        whole = blank(formula, chain.sides[0][0].at, chain.end)
        kind = Unreadable if scope.stated else Unknown
        yield 0, not_read(whole, kind("it states no relation"), formula.tokens)
    for index, sign in enumerate(chain.signs):
        outcome = link_outcome(formula, chain, index)
        left, right = chain.sides[index : index + 2]
        if text_of(right) == r"\dots" and index + 1 < len(chain.signs):
            continue
        if text_of(left) == r"\dots" and index and sign.text == chain.signs[index - 1].text:
            left = chain.sides[index - 1]
            outcome = replace(
                outcome,
                statement=link_outcome(formula, chain, index - 1).statement
                + outcome.statement.split("dots", 1)[-1],
            )
        try:
            claim = _claim(scope, statement, chain, (left, right), sign, settings)
            doubts = (*claim.doubts, *filter(None, [formula.doubt]))
            yield index, Entry(outcome, replace(claim, doubts=doubts))
        except NotRead as error:
            yield index, not_read(outcome, error, formula.tokens)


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
                kind = Unreadable if scope.stated else Unknown
                raise kind(f"{sign.text} has nothing on one side", sign.at)
            read.append(read_side(scope, chain, side))
        except NotRead as error:
            errors.append(error)
    if errors:
        # What cannot be evaluated anyway is not worth an author's time to make readable.
        wanted = Unreadable if scope.stated else Unknown
        raise next((error for error in errors if isinstance(error, wanted)), errors[0])
    (left, right), relation = (node for node, _ in read), sign.text
    assumptions, doubts = own_assumptions(scope, statement)
    doubts += [*statement.doubts, *(doubt for _, own in read for doubt in own)]
    if statement.limit and relation in (r"\sim", r"\to"):
        kind_of_limit, name, point = limit_of(Reader(scope, statement.limit), statement.limit)
        body, right = (Node("div", (left, right)), ONE) if relation == r"\sim" else (left, right)
        left, relation = Node(kind_of_limit, (body, point), name), "="
    elif statement.limit:
        doubts.append("it is stated only in a limit")
    relation = "=" if relation in EQUALS else relation
    if relation not in ("=", r"\approx", r"\ne", *_ORDERS) or not sign.is_plain:
        about = "this relation" if relation == r"\stackrel" else relation
        raise Unknown(
            f"{about} cannot be tested" + " without a limit" * (relation in (r"\sim", r"\to")),
            sign.at,
        )
    claim = with_scope(Claim(left, relation, right, settings=settings), scope, assumptions, doubts)
    if relation == r"\approx" and settings.tolerance is None:
        if printed_number(claim) is None or (claim.own_symbols and not scope.stated):
            raise Unknown("an approximation has no stated error", sign.at)
        if not scope.stated:
            claim = replace(claim, doubts=(*claim.doubts, "it is only an approximation"))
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
        stated=scope.stated,
        doubts=tuple(doubts),
    )
