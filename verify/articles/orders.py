"""Equations up to O( ) and o( )."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise

from flint import arb

from numerics.precision import working_precision
from verify.articles.search import Search, State
from verify.deciding.evaluator import Evaluator
from verify.deciding.sampling import as_point
from verify.deciding.values import TooHard, Undefined, size
from verify.outcome import Outcome
from verify.rewriting import free, mapped, minus
from verify.tree import BINDERS, INDEX_LETTERS, ZERO, Node, walk

_SMALL, _LARGE = ("o(#)",), ("O(#)", r"\mathcal{O}(#)")
_DOUBLINGS = (12, 24, 36)


def _terms(side: Node) -> Iterator[Node]:
    return (part for part in walk(side) if part.op == "call" and part.data in (*_SMALL, *_LARGE))


def has_orders(state: State) -> bool:
    return any(any(_terms(side)) for side in (state.left, state.right))


def _without(node: Node) -> Node:
    return ZERO if any(node == term for term in _terms(node)) else mapped(node, _without)


def verdict(search: Search) -> Outcome | None:
    """If the right side ends in one order term that takes up all of the difference."""
    left, right = search.start[:2]
    terms = list(_terms(right))
    if len(terms) != 1 or terms[0] not in (right, *(right.args if right.op == "add" else ())):
        return None
    gap, (term,) = minus(_without(left), _without(right)), terms
    if not set(_terms(left)) <= {term} or (any(_terms(left)) and left.op != "add"):
        return None
    if any(_terms(left)) and search.world.agree(_without(left), _without(right)):
        return Outcome("confirmed", reason="the sides agree apart from their order terms")
    if any(part.op in ("call", "prime", "dots") for part in walk(minus(gap, term.args[0]))):
        return None
    for name in sorted(free(term)):
        grows = search.link.to_infinity or name in INDEX_LETTERS
        towards = 1 if grows or _falls(term.args[0], name, search) else -1
        if all(_is_dominated(search, gap, term, name, towards, point) for point in range(3)):
            end = "infinity" if towards > 0 else "0"
            return Outcome(
                "confirmed", reason=f"the rest is of the stated order as {name} tends to {end}"
            )
    return None


def _sizes(search: Search, node: Node, name: str, towards: int, point: int) -> list[arb]:
    """Its sizes as `name` goes far out, or empty if it has no value there."""
    sample = search.world.sample(free(node), point)
    evaluator = Evaluator(search.link.given, 300)
    counts = any(part.op in BINDERS and name in free(part) for part in walk(node))
    try:
        with working_precision(1000):
            return [
                size(
                    evaluator.value(
                        node,
                        as_point(
                            sample
                            | {name: Fraction(2) ** (towards * (far // 3 if counts else far))}
                        ),
                    )
                )
                for far in _DOUBLINGS
            ]
    except (Undefined, TooHard):
        return []


def _falls(order: Node, name: str, search: Search) -> bool:
    sizes = _sizes(search, order, name, 1, 0)
    return bool(sizes) and bool(sizes[-1] < sizes[0])


def _is_dominated(
    search: Search, gap: Node, term: Node, name: str, towards: int, point: int
) -> bool:
    ratios = _sizes(search, Node("div", (gap, term.args[0])), name, towards, point)
    growth = 0.5 if term.data in _SMALL else 1.05
    return bool(ratios) and all(
        later <= earlier * growth + 2.0**-200 for earlier, later in pairwise(ratios)
    )
