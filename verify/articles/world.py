"""Values for everything that a link leaves unknown, so that its two sides can be compared.

A symbol gets a column of rationals. An unknown function or sequence gets a stand-in: a fixed mix of
two exponentials, which is smooth and summable. Index shifts, changes of variable and the rules of
differentiation then hold for it because they hold for every function, and little else does.
"""

from __future__ import annotations

import random
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple
from zlib import crc32

import numpy as np

from verify.deciding.claim import Claim, Settings
from verify.deciding.sampling import Domain, Sample
from verify.deciding.screening import Array, Screen, as_fraction, nesting
from verify.links import key_of
from verify.rewriting import free, is_literal, mapped, minus, times
from verify.tree import (
    EXTREMA,
    INDEX_LETTERS,
    INFINITY,
    LIMITS,
    ONE,
    Clause,
    Definition,
    Definitions,
    E,
    Node,
    combine,
    function,
    negative,
    number,
    relation,
    symbol,
    walk,
)
from verify.typeset import latex

_CANDIDATES = 600
_POINTS = {0: 48, 1: 12, 2: 5, 3: 3}  # by how deep the sums and integrals nest
_KINKED = ("min", "max", "abs", "positive", "sgn", "floor", "ceil")
_AGREE, _DIFFER = 1e-8, 1e-5


class Comparison(NamedTuple):
    left: Array
    right: Array
    agree: Array  # at which points
    differ: Array
    depth: int

    @property
    def fails(self) -> bool:
        """Also if only one side has values, as when a slip makes a series diverge."""
        lopsided = np.isfinite(self.left).any() != np.isfinite(self.right).any()
        return bool(self.differ.any() or lopsided)

    @property
    def holds(self) -> bool:
        enough = self.agree.sum() >= (3 if self.depth < 2 else 2)
        return bool(enough and not self.differ.any())


class World:
    """For these formulas and whatever is made of their parts. The first two are
    the ones to compare. `moving` makes every p_0 a
    value of p_n, even if no p_n occurs."""

    def __init__(
        self,
        nodes: Sequence[Node],
        assumptions: Sequence[Node] = (),
        given: Definitions | None = None,
        moving: bool = False,
    ) -> None:
        self.definitions = dict(given or {})
        parts = [part for node in nodes for part in walk(node)]
        calls = [part for part in parts if part.op in ("call", "prime")]
        self._moving = {part.data for part in calls if moving or key_of(part) == part.data}
        counts = [end for part in parts for end in _counts(part)]
        self._counting = {part.data for end in counts for part in walk(end) if part.op == "call"}
        self._grounded: dict[Node, Node] = {}
        self._screens: dict[int, Screen] = {}
        self._chosen = np.arange(_CANDIDATES)
        assumptions = [self.grounded(each) for each in assumptions]
        wholes = [*counts, *(each for each in assumptions if each.op == "whole")]
        self._whole = INDEX_LETTERS.union(*(_summands(self.grounded(each)) for each in wholes))
        self._signed: set[str] = set()
        self.assumptions: list[Node] = []
        if assumptions:
            self._restrict(assumptions)
        # Two points in three have few values above 1, since most series converge there.
        names = frozenset().union(*map(free, nodes[:2])) - self._whole
        large = sum((abs(self._column(name)) > 0.85 for name in names), 0 * self._chosen)
        tame = np.resize(self._chosen[np.argsort(large, kind="stable")], _POINTS[0])
        mixed = np.resize(self._chosen[::-1], _POINTS[0])
        self._chosen = np.where(np.arange(_POINTS[0]) % 3 == 2, mixed, tame)

    def _restrict(self, assumptions: Sequence[Node]) -> None:
        """Keep the points that meet them. One that contradicts those before it is dropped."""
        everything = Claim(combine("and", assumptions), "=", ONE, self.definitions, (*assumptions,))
        self._signed = Domain(everything).signed
        screen, kept = Screen(self.definitions, self._column, _CANDIDATES, 0), self._chosen >= 0
        for assumption in assumptions:
            if (
                not nesting(assumption)
                and (both := kept & (screen.values(assumption) == 1)).sum() > 5
            ):
                kept = both
                self.assumptions.append(assumption)
        self._chosen = self._chosen[kept]

    def _column(self, name: str) -> Array:
        whole = name in self._whole
        return _candidates(name, whole, name in self._signed)[self._chosen]

    @property
    def work(self) -> int:
        return sum(screen.work for screen in self._screens.values())

    def grounded(self, node: Node) -> Node:
        """With p_0 a symbol, unless p_n occurs too, and every unknown function given a stand-in."""
        if not node.args:
            return symbol("{⋯}") if node.op == "dots" else node
        if node not in self._grounded:
            self._grounded[node] = self._ground(mapped(node, self.grounded))
        return self._grounded[node]

    def _ground(self, node: Node) -> Node:
        if node.op in ("call", "prime") and node.data not in self.definitions:
            if (
                node.op == "call"
                and node.data not in self._moving
                and all(map(is_literal, node.args))
            ):
                return symbol(key_of(node))
            self._moving.add(node.data)
            self.definitions[node.data] = _stand_in(node.data, node.data in self._counting)
        if node.op == "function" and node.data in _KINKED and self.stand_ins(node):
            # Which of two stand-ins is the larger is an accident.
            holes = ",".join("#" * len(node.args))
            return self.grounded(Node("call", node.args, rf"\operatorname{{{node.data}}}({holes})"))
        far = node.op in (*LIMITS, *EXTREMA) or (node.op == "at" and INFINITY in walk(node.args[1]))
        if far and self.stand_ins(node.args[0]):  # how a stand-in ends says nothing of the truth
            letters = sorted(free(node))
            return self.grounded(Node("call", (*map(symbol, letters), ONE), _naming(node, letters)))
        return node

    def stand_ins(self, *nodes: Node) -> list[str]:
        keys = (p.data for node in nodes for p in walk(node) if p.op in ("call", "prime"))
        return [key for key in dict.fromkeys(keys) if not self.definitions[key].template]

    def values(self, node: Node, depth: int = 0) -> Array:
        if depth not in self._screens:
            self._screens[depth] = Screen(self.definitions, self._column, _POINTS[depth], depth)
        return self._screens[depth].values(self.grounded(node))

    def compare(self, left: Node, right: Node, where: Sequence[Node] = ()) -> Comparison:
        depth = max(nesting(left), nesting(right))
        if depth not in _POINTS:
            nothing = np.zeros(1, bool)
            return Comparison(np.nan * nothing, np.nan * nothing, nothing, nothing, depth)
        one, other = self.values(left, depth), self.values(right, depth)
        with np.errstate(all="ignore"):
            gap, scale = abs(one - other), np.maximum(abs(one), abs(other))
            for side in (left, right):  # terms that cancel leave their rounding behind
                for term in side.args if side.op == "add" else ():
                    scale = np.maximum(scale, 1e-4 * abs(self.values(term, depth)))
            zero = number(0) in (left, right)
            valid = np.isfinite(gap) & (zero | (scale > 1e-200))
            for condition in where:
                valid &= self.values(condition, depth) != 0
            agree = valid & (gap <= _AGREE * scale + 1e-12 * zero)
            differ = valid & (gap > _DIFFER * scale + (1e-9 if zero else 1e-13))
        return Comparison(one, other, agree, differ, depth)

    def agree(self, left: Node, right: Node) -> bool:
        return self.compare(left, right).holds

    def sample(self, names: Iterable[str], position: int) -> Sample:
        return {name: as_fraction(self._column(name)[position]) for name in names}

    def claim(
        self, left: Node, sign: str, right: Node, assumptions: Iterable[Node], settings: Settings
    ) -> Claim:
        """For ball arithmetic, with the assumptions that are about its own symbols."""
        left, right = self.grounded(left), self.grounded(right)
        names = free(left) | free(right)
        known = [self.grounded(each) for each in assumptions]
        known = [each for each in known if free(each) and free(each) <= names]
        known += [Node("whole", (symbol(name),)) for name in sorted(names & self._whole)]
        known += [relation(symbol(name), "<", ONE) for name in sorted(names) if _is_chance(name)]
        return Claim(left, sign, right, self.definitions, (*known,), settings, stated=False)


def _naming(node: Node, letters: list[str]) -> str:
    return f"{{{latex(node).replace('#', '')}({','.join('#' * (len(letters) + 1))})}}"


def _counts(part: Node) -> Sequence[Node]:
    if part.op in ("sum", "prod", "diff", "prime"):
        return part.args[1:]
    if part.op == "relation" and part.args[1].data in INDEX_LETTERS:  # X ≥ k
        return [side for side in part.args if side.op == "symbol" and side.data.isupper()]
    return part.args[-1:] if part.data in ("factorial", "binomial") else ()


def _summands(node: Node) -> set[str]:
    if node.op in ("add", "neg", "mul", "whole") or node.data in ("min", "max"):
        return {name for arg in node.args for name in _summands(arg)}
    return {node.data} if node.op == "symbol" else set()


def _is_chance(name: str) -> bool:
    return name.startswith(r"\mathbb{P}")


@lru_cache(maxsize=2000)
def _candidates(name: str, whole: bool, signed: bool) -> Array:
    """Most are small, and the others spread over two orders of magnitude."""
    draw = np.random.default_rng(crc32(name.encode()))
    wide = draw.random(_CANDIDATES) < 0.4
    if whole:
        found = 1.0 * draw.integers(1, np.where(wide, 13, 7))
    else:
        top = 40 if name.startswith(r"\lambda") else 80  # and an arrival rate is the smaller one
        spread = np.rint(np.exp(draw.uniform(1.5, 4.5 if _is_chance(name) else 6.3, _CANDIDATES)))
        found = np.where(wide, spread, draw.integers(11, top, _CANDIDATES)) / 97
    return found * np.where(signed & (draw.random(_CANDIDATES) < 0.4), -1, 1)


@lru_cache(maxsize=2000)
def _stand_in(key: str, counts: bool) -> Definition:
    """Point masses add up to 1, and a function that ends a sum is whole."""
    draw = random.Random(key)
    parameters = tuple(f"x_{{{n + 1}}}" for n in range(key.count("#")))
    parameters = ("x",) if len(parameters) == 1 else parameters
    share = Fraction(draw.randint(5, 16), 23)
    is_mass = _is_chance(key) and key.count("=") == 1 and key.endswith("= #)")
    terms = []
    for weight, least in (
        (share, 10),
        (1 - share if is_mass else Fraction(draw.randint(2, 6), 19), 19),
    ):
        spread = 19 * max(1, len(parameters) // 2)
        rates = [number(Fraction(draw.randint(least, least + 7), spread)) for _ in parameters]
        exponents = [times(rate, symbol(x)) for rate, x in zip(rates, parameters, strict=True)]
        if is_mass:
            exponents = exponents[-1:]
        scale = minus(ONE, Node("pow", (E, negative(rates[-1])))) if is_mass else ONE
        terms.append(
            times(number(weight), scale, Node("pow", (E, negative(combine("add", exponents)))))
        )
    body = combine("add", terms)
    if counts:
        body = function("ceil", times(number(7), function("sqrt", body)))
    return Definition("", (), (Clause(parameters, body),))
