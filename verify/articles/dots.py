"""a₁ + a₂ + ⋯ + aₙ as a sum, and likewise a product.

A general term is guessed from the last written one, and accepted only if it gives back the others.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import combinations, count, islice, product

from verify.articles.world import World
from verify.rewriting import free, linear_form, mapped, substituted, times
from verify.tree import DOTS, INFINITY, ONE, Node, combine, negative, number, symbol, walk

_INDEX = symbol(r"\iota")
_MOST_GUESSES = 60
_MOST_WORK = 3_000_000  # elements, for one run of dots
_MOST_LISTED = 8
_MINUS_ONE = number(-1)
Guess = tuple[Node, Node]  # a general term, and the index at which it is the written one


def without_dots(node: Node) -> Node:
    """The node's own dots as an operator. They stay if no general term fits."""
    if (
        node.op == "add"
        and negative(DOTS) in node.args
        and sum(a.op == "neg" for a in node.args) < 2
    ):
        return node  # − ⋯ after terms that are all added
    if node.op == "add":
        node = node._replace(args=tuple(part for arg in node.args for part in _parted(arg)))
    if node.op not in ("add", "mul") or node.args.count(DOTS) != 1:
        return node
    return _resolved(node)


def is_guessed(side: Node) -> bool:
    """Whether it has dots with no last term, or between factors, where a pattern is less sure."""
    return any(
        (part.op == "mul" and DOTS in part.args)
        or (part.op == "add" and DOTS in walk(part.args[-1]))
        for part in walk(side)
    )


def _parted(term: Node) -> tuple[Node, ...]:
    """Authors drop the sign next to the dots, or write − ⋯."""
    if term.op == "mul" and DOTS in (term.args[0], term.args[-1]):
        rest = combine("mul", (arg for arg in term.args if arg != DOTS))
        return (DOTS, rest) if term.args[0] == DOTS else (rest, DOTS)
    return (DOTS,) if term == negative(DOTS) else (term,)


@lru_cache(maxsize=2000)
def _resolved(node: Node) -> Node:
    cut = node.args.index(DOTS)
    before, after = node.args[:cut], node.args[cut + 1 :]
    world = World(node.args, moving=True)
    if not before or any(DOTS in walk(arg) for arg in (*before, *after)):
        return node
    if not after:
        found = _endless(before, world) if node.op == "add" else None
        return found or node
    return (
        _between(node.op, before, after, world)
        or _between(node.op, after[::-1], before[::-1], world)
        or node
    )


def _between(op: str, before: Sequence[Node], after: Sequence[Node], world: World) -> Node | None:
    """Several factors may make one term, and those at either end may belong to no term."""
    for start, end in product(
        range(len(before))[-_MOST_LISTED:], range(len(after), 0, -1)[-_MOST_LISTED:]
    ):
        first, last = (combine(op, part) for part in (before[start:], after[:end]))
        whole = _finite(
            op, after[end - 1] if op == "add" else last, first, len(before) - start, world
        )
        if whole and (op == "mul" or _ends_with(whole, last, end, world)):
            return combine(op, (*before[:start], whole, *after[end:]))
    return None


def _finite(op: str, last: Node, first: Node, most: int, world: World) -> Node | None:
    """`first` is what up to `most` terms at the start come to."""
    starts = [number(n) for n in (1, 0, 2)]
    starts += [p for p in dict.fromkeys(walk(first)) if free(p) and linear_form(p)][:4]
    for term, end in islice(_guesses(last), _MOST_GUESSES):
        for start in starts if world.work < _MOST_WORK else ():
            steps = (1, -1) if free(start) else (1,)
            for step in steps:
                for length in range(1, min(most, 4) + 1) if op == "mul" else [most]:
                    listed = [_at(term, start, step * j) for j in range(length)]
                    if start != end and world.agree(combine(op, listed), first):
                        ends = (start, end) if step == 1 else (end, start)
                        return Node("sum" if op == "add" else "prod", (term, *ends), _INDEX.data)
    return None


def _ends_with(whole: Node, last: Node, length: int, world: World) -> bool:
    term, low, high = whole.args
    return any(
        world.agree(combine("add", [_at(term, end, step * j) for j in range(length)]), last)
        for end, step in ((high, -1), (low, 1))
    )


def _guesses(last: Node) -> Iterator[Guess]:
    """The last term with an index in place of a letter, or of a number, wherever that stands."""
    letters = sorted(free(last), key=lambda name: name not in "nmkNijKq")
    numbers = [part for part in walk(last) if part.op == "number" and part.data.isdigit()]
    for leaf in (*map(symbol, letters), *dict.fromkeys(numbers)):
        places = [i for i, part in enumerate(walk(last)) if part == leaf]
        for chosen in _subsets(places):
            yield _changed(last, dict.fromkeys(chosen, _INDEX)), leaf
    for place, part in enumerate(walk(last)):  # a whole index, such as n − 1 in x_{n−1}
        if part.op == "add" and linear_form(part):
            yield _changed(last, {place: _INDEX}), part


def _endless(listed: Sequence[Node], world: World) -> Node | None:
    """Each number in the last term may grow by 1 or 2 a term, and the sign may alternate."""
    last = listed[-1]
    places = {i: p for i, p in enumerate(walk(last)) if p.op == "number" and p.data.isdigit()}
    for first in range(max(0, len(listed) - _MOST_LISTED), len(listed) - 1):
        known = listed[first:]
        steps_on = Node("add", (_INDEX, number(1 - len(known))))
        for chosen in islice(_subsets(list(places)), 15):
            for stride in (ONE, number(2)):
                grown = {i: Node("add", (places[i], times(stride, steps_on))) for i in chosen}
                plain = _changed(last, grown)
                for term in (plain, times(Node("pow", (_MINUS_ONE, steps_on)), plain)):
                    if all(world.agree(_at(term, number(j), 0), t) for j, t in enumerate(known)):
                        total = Node("sum", (term, number(0), INFINITY), _INDEX.data)
                        return combine("add", (*listed[:first], total))
    return None


def _subsets(places: list[int]) -> Iterator[tuple[int, ...]]:
    for size in range(len(places), 0, -1):
        yield from islice(combinations(places, size), 6)


def _changed(node: Node, parts: dict[int, Node]) -> Node:
    """With other parts at these places, counted in the order of `walk`."""
    places = count()

    def visit(part: Node) -> Node:
        place, below = next(places), mapped(part, visit)
        return parts.get(place, below)

    return visit(node)


def _at(term: Node, start: Node, steps: int) -> Node:
    return substituted(term, {_INDEX.data: Node("add", (start, number(steps)))})
