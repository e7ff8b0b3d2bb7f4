"""A printed decimal may be off by a unit in its last place. That excuses so much, and no more."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from verify.articles.search import Search, State
from verify.deciding.testing import last_place, printed_number
from verify.outcome import Outcome
from verify.rewriting import minus, replaced
from verify.tree import Node, number, walk


def by_rounding(search: Search, state: State) -> Outcome | None:
    """A verdict, if rounding can explain the difference at every point."""
    if not any(
        part.op == "number" and len(part.data) > 2 for part in walk(minus(state.left, state.right))
    ):
        return None
    comparison, slack = search.compare(state), []
    for position, side in enumerate((state.left, state.right)):
        whole = side.op == "number" and len(side.data) > 2  # as in 1000/3 = 333
        for moved in _moved(side, whole):
            slack.append(abs(search.world.values(moved, comparison.depth) - comparison[position]))
    gap = abs(comparison.left[comparison.differ] - comparison.right[comparison.differ])
    if (
        not slack
        or not len(gap)
        or not (gap < np.sum(slack, 0)[comparison.differ] * (1 - 1e-9)).all()
    ):
        return None
    claim = search.world.claim(state.left, r"\approx", state.right, (), search.link.settings)
    printed = printed_number(claim)
    if printed and not claim.own_symbols and (gap <= last_place(printed) / 2).all():
        return Outcome("confirmed", reason="agrees to the printed digits")
    return Outcome("undecided", reason="its sides differ by no more than rounding can explain")


def _moved(node: Node, whole: bool = False) -> Iterator[Node]:
    """With one decimal raised in its last place, for each decimal."""
    if node.op == "number" and ("." in node.data or whole) and "/" not in node.data:
        yield number(Fraction(node.data) + last_place(node.data))
    for position, arg in enumerate(node.args):
        yield from (replaced(node, position, each) for each in _moved(arg))
