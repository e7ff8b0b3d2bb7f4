"""Values that the text may intend for a claim's symbols. A claim that holds for one is not refuted.

Words only say which values to try: "a single server" means that some symbol may be 1. The claim
must then hold with that value, which a slip seldom does.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations, permutations

from verify.articles.context import Context, Place
from verify.deciding.claim import Case, Claim
from verify.tree import (
    INFINITY,
    ONE,
    ZERO,
    Clause,
    Definition,
    Node,
    free_symbols,
    negative,
    number,
    symbol,
)

MOST_GIVEN = 4
MOST_SYMBOLS = 6
_VALUES = {text: number(text) for text in ("0", "1", "2", "3", "1/2")} | {"infinity": INFINITY}


def special_cases(claim: Claim, place: Place, context: Context) -> list[Case]:
    """The values that formulas give, one by one and then together."""
    given = _given(claim, place, context)
    return [*({key: value} for key, value in given), *[dict(given[::-1])] * (len(given) > 1)]


def guesses(claim: Claim, place: Place, context: Context) -> list[Case]:
    """The values that words hint at, and then those that need no words."""
    hints = {hint.kind for hint in context.hints if hint.reaches(place)}
    names = claim.own_symbols[:MOST_SYMBOLS]
    real = [name for name in names if name not in claim.whole]
    return [
        {name: Definition(name, (), (Clause((), value),)) for name, value in guess.items()}
        for guess in (*_hinted(names, hints), *_extremes(claim), *_relations(real))
    ]


def _given(claim: Claim, place: Place, context: Context) -> list[tuple[str, Definition]]:
    """Values that a formula gives somewhere, as μ = 1 does; the nearest first."""
    arguments = {p for d in claim.definitions.values() for c in d.clauses for p in c.parameters}
    own = [case for case in context.special_cases if case.key in claim.own_symbols]
    found: list[tuple[str, Definition]] = []
    for at, key, definition, passing in sorted(
        own, key=lambda case: abs(case.place.sentence - place.sentence)
    ):
        far = key in arguments and abs(at.sentence - place.sentence) > 1
        if passing and (far or not at.shares(place, "paragraph")):
            continue
        circular = key in free_symbols([definition.clauses[0].body], claim.definitions)
        if not circular and (key, definition) not in found:
            found.append((key, definition))
    return found[:MOST_GIVEN]


def _hinted(names: list[str], hints: set[str]) -> Iterator[dict[str, Node]]:
    """`hints` are keys of `cues.VALUE_WORDS`."""
    for kind, value in _VALUES.items():
        yield from ({name: value} for name in names if kind in hints)
    if "equal" in hints:
        pairs = list(combinations(names, 2))
        yield from ({later: symbol(first)} for first, later in pairs)
        for one, other in combinations(pairs, 2):  # two alike classes, or three alike rates
            if one[1] not in other and other[1] not in one:
                yield {later: symbol(first) for first, later in (one, other)}
    if "double" in hints:
        for name, half in permutations(names, 2):
            yield {name: Node("mul", (number(2), symbol(half)))}
    if "units" in hints:
        for count in (1, 2):
            yield from (dict.fromkeys(chosen, ONE) for chosen in combinations(names, count))


def _extremes(claim: Claim) -> Iterator[dict[str, Node]]:
    """A symbol that only one side has may have dropped out, as K does from an endless buffer."""
    left, right = (set(free_symbols([s], claim.definitions)) for s in (claim.left, claim.right))
    lone = sorted(left ^ right) if claim.sign == "=" else []  # most bounds hold at some extreme
    for name in lone[:MOST_SYMBOLS]:
        yield from ({name: value} for value in (ZERO, ONE, INFINITY))


def _relations(names: list[str]) -> Iterator[dict[str, Node]]:
    """What goes without saying: q = 1 − p, a mean that is 1/μ, a total rate, a load."""
    for first, later in combinations(names, 2):
        yield {later: Node("add", (ONE, negative(symbol(first))))}
        yield {later: Node("div", (ONE, symbol(first)))}
    for name in names[:5]:
        others = [symbol(other) for other in names[:5] if other != name]
        for pair in combinations(others, 2):
            yield from ({name: Node(op, pair)} for op in ("add", "mul"))
