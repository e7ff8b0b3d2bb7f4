"""Rational points of the assumed domain: simple ones, generic ones, and ones at its edges."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator
from fractions import Fraction

from numerics.precision import working_precision
from verify.deciding import values
from verify.deciding.claim import Claim
from verify.deciding.evaluator import Evaluator
from verify.deciding.values import TooHard, Undefined
from verify.tree import ALWAYS, INFINITY, Node, free_symbols, negative, reachable, symbol

Sample = dict[str, Fraction]
SIMPLE = [Fraction(text) for text in "1 2 1/2 3 1/3 4 1/4 3/2 2/3 5 3/4 5/2".split()]
_MIRRORED = {"<": ">", ">": "<", r"\le": r"\ge", r"\ge": r"\le", "=": "=", r"\ne": r"\ne"}
_KINDS = ("generic", "simple", "edge", "generic", "edge", "edge")


def simplest_between(low: Fraction, high: Fraction) -> Fraction:
    """The fraction with the smallest denominator in a closed interval."""
    if low <= 0 <= high:
        return Fraction(0)
    if high < 0:
        return -simplest_between(-high, -low)
    if math.ceil(low) <= high:
        return Fraction(math.ceil(low))
    base = math.floor(low)
    return base + 1 / simplest_between(1 / (high - base), 1 / (low - base))


def as_point(sample: Sample) -> dict[str, values.Value]:
    return {name: values.exact(value) for name, value in sample.items()}


class Domain:
    """A symbol is positive unless an assumption plainly lets it be otherwise."""

    def __init__(self, claim: Claim, deadline: float = math.inf, mild: bool = False) -> None:
        self.claim = claim
        self.mild = mild  # keep away from extreme values, which are slow to evaluate
        self._evaluator = Evaluator(claim.definitions, 60, deadline)
        self._random = random.Random(2006)
        self._needs = {id(a): set(free_symbols([a], claim.definitions)) for a in claim.relevant}
        self._bounds: dict[str, list[tuple[str, Node, set[str]]]] = {n: [] for n in claim.symbols}
        for assumption in claim.relevant:
            if assumption.op == "relation":
                left, right = assumption.args
                for own, sign, other in (
                    (left, assumption.data, right),
                    (right, _MIRRORED[assumption.data], left),
                ):
                    needs = set(free_symbols([other], claim.definitions))
                    if own.op == "symbol" and own.data in self._bounds and own.data not in needs:
                        self._bounds[own.data].append((sign, other, needs))
        self.signed = {name for name in claim.symbols if self._may_be_negative(name)}
        for _ in claim.symbols:  # x > y lets x be negative if y may be
            loose = [symbol(name) for name in self.signed]
            self.signed |= {
                name for name in claim.symbols if any(b in loose for b in self._lower_bounds(name))
            }
        self._order = self._ordered()

    def _lower_bounds(self, name: str) -> list[Node]:
        return [bound for sign, bound, _ in self._bounds[name] if sign in (">", r"\ge", "=")]

    def _is_plainly_positive(self, bound: Node) -> bool:
        """Or 0."""
        return all(
            part.op in ("number", "constant", "symbol", "add", "mul", "div", "pow")
            and part.data not in self.signed
            for part in reachable([bound], self.claim.definitions)
            if part != ALWAYS
        )

    def _may_be_negative(self, name: str) -> bool:
        for sign, other, needs in self._bounds[name]:
            if sign == r"\ne":
                continue
            value = None if needs else self._value(other, {})
            if (
                other.op == "neg"
                or (value is not None and value < 0)
                or (value == 0 and sign != ">")
            ):
                return True
        if any(given.get(name, 1) <= 0 for given in self.claim.settings.points):
            return True
        modulus = Node("function", (symbol(name),), "abs")
        return any(
            modulus in a.args or (a.op == "or" and name in self._needs[id(a)])
            for a in self.claim.relevant
        )

    @property
    def taken_as_positive(self) -> list[str]:
        stated = {
            n for n in self._bounds if any(map(self._is_plainly_positive, self._lower_bounds(n)))
        }
        given = self.claim.settings.points
        return [
            name
            for name in self.claim.own_symbols
            if name not in self.signed | stated and not (given and all(name in p for p in given))
        ]

    def _ordered(self) -> list[str]:
        """A symbol comes after those in the formulas that bound it."""
        order: list[str] = []
        waiting = list(self.claim.symbols)
        while waiting:

            def unmet(name: str) -> int:
                bounds = self._bounds[name]
                return sum(
                    len(needs - set(order))
                    for _, node, needs in bounds
                    if node != symbol(node.data) or node.data not in needs
                )

            order.append(min(waiting, key=unmet))
            waiting.remove(order[-1])
        return order

    def _value(self, node: Node, sample: Sample) -> Fraction | float | None:
        if node in (INFINITY, negative(INFINITY)):
            return math.inf if node == INFINITY else -math.inf
        try:
            with working_precision(100):
                value = values.real(self._evaluator.value(node, as_point(sample)))
                return value if type(value) is float else values.as_fraction(value)
        except (Undefined, TooHard):
            return None

    def satisfies(self, assumption: Node, sample: Sample) -> bool:
        try:
            with working_precision(200):
                return self._evaluator.holds(assumption, as_point(sample))
        except (Undefined, TooHard):
            return False

    def contains(self, sample: Sample) -> bool:
        return (
            all(value > 0 or name in self.signed for name, value in sample.items())
            and all(sample[name].denominator == 1 for name in self.claim.whole)
            and all(self.satisfies(assumption, sample) for assumption in self.claim.relevant)
        )

    def samples(self, count: int) -> Iterator[Sample]:
        """Different points, the same ones on every run."""
        seen = set()
        givens = self.claim.settings.points or ({},)
        wanted, failures = max(count, len(givens)), 0
        for index in range(3 * wanted):
            kind = _KINDS[(index // len(givens)) % len(_KINDS)]
            sample = self._draw(kind, givens[index % len(givens)])
            failures += sample is None
            if sample is not None and (key := tuple(sorted(sample.items()))) not in seen:
                seen.add(key)
                yield sample
            if len(seen) >= wanted or (failures > max(5, len(givens)) and not seen):
                return

    def _draw(self, kind: str, given: Sample) -> Sample | None:
        fixed = {name: value for name, value in given.items() if name in self._bounds}
        for attempt in range(120 if len(fixed) < len(self._order) else 1):
            sample = dict(fixed)
            for name in self._order:
                if name not in sample:
                    extreme = kind == "edge" and self._random.random() < 0.6 and attempt < 60
                    usual = "simple" if kind != "generic" and attempt < 60 else "generic"
                    sample[name] = self._coordinate(name, "edge" if extreme else usual, sample)
            if self.contains(sample):
                sample = {name: sample[name] for name in self.claim.symbols}
                return self._towards_edge(sample, fixed) if kind == "edge" else sample
        return None

    def _coordinate(self, name: str, kind: str, sample: Sample) -> Fraction:
        low: Fraction | float = -math.inf if name in self.signed else Fraction(0)
        high: Fraction | float = math.inf
        closed = []
        for sign, node, needs in self._bounds[name]:
            value = self._value(node, sample) if needs <= sample.keys() and sign != r"\ne" else None
            if value is not None:
                low = max(low, value) if sign in (">", r"\ge", "=") else low
                high = min(high, value) if sign in ("<", r"\le", "=") else high
                closed += [value] * (sign not in ("<", ">") and not isinstance(value, float))
        if (solved := self._solved(name, sample)) is not None:
            return solved
        closed = [end for end in closed if end in (low, high) and Fraction(end).denominator < 10**9]
        if closed and (low == high or (kind == "edge" and self._random.random() < 0.6)):
            return Fraction(self._random.choice(closed))
        if name in self.claim.whole:
            return self._whole(kind, low, high, closed)
        return self._real(kind, low, high)

    def _solved(self, name: str, sample: Sample) -> Fraction | None:
        """The value that an equation linear in `name`, or one from a list of them, leaves."""
        for assumption in self.claim.relevant:
            if self._needs[id(assumption)] - sample.keys() == {name}:
                chosen = (
                    self._random.choice(assumption.args) if assumption.op == "or" else assumption
                )
                if chosen.op == "relation" and chosen.data == "=":
                    difference = Node("add", (chosen.args[0], negative(chosen.args[1])))
                    one, two = (
                        self._value(difference, {**sample, name: Fraction(n)}) for n in (1, 2)
                    )
                    if isinstance(one, Fraction) and isinstance(two, Fraction) and one != two:
                        linear, inverse = 1 + one / (one - two), 1 - one / (one - two) / 2
                        if self.satisfies(chosen, {**sample, name: linear}) or not inverse:
                            return linear
                        return 1 / inverse  # as for μ in λ/μ = 1
        return None

    def _whole(
        self,
        kind: str,
        low: Fraction | float,
        high: Fraction | float,
        closed: list[Fraction | float],
    ) -> Fraction:
        span = {
            "simple": 3,
            "generic": 7,
            "edge": self._random.choice((0, 1, 9 if self.mild else 30)),
        }[kind]
        last = (
            high
            if isinstance(high, float)
            else math.ceil(high) - (high not in closed or high % 1 != 0)
        )
        first = (
            low if isinstance(low, float) else math.floor(low) + (low not in closed or low % 1 != 0)
        )
        if isinstance(first, float):
            first = min(-span, last - span)
            span *= 2
        return Fraction(self._random.randint(int(first), int(max(first, min(last, first + span)))))

    def _real(self, kind: str, low: Fraction | float, high: Fraction | float) -> Fraction:
        if kind == "edge":
            step = Fraction(
                self._random.choice((5, 10) if self.mild else (10, 30, 100, 1000, 10**5))
            )
            step **= self._random.choice((-1, 1))
        elif kind == "simple":
            step = self._random.choice(SIMPLE)
        else:
            step = Fraction(self._random.randint(3, 37), self._random.choice((7, 11, 13, 17)))
        if isinstance(low, float) and isinstance(high, float):
            return step * self._random.choice((-1, 1))
        if isinstance(low, float) or isinstance(high, float):
            target = Fraction(high) - step if isinstance(low, float) else Fraction(low) + step
            room = step
        else:
            target = low + (high - low) * step / (1 + step)
            room = abs(min(target - low, high - target))
        room /= 200 if kind == "generic" else 8
        return simplest_between(target - room, target + room)

    def _towards_edge(self, sample: Sample, fixed: Sample) -> Sample:
        """Move one symbol until an assumption such as λ/μ < 1 is about to fail."""
        free = [name for name in sample if name not in fixed and name not in self.claim.whole]
        if not free or not self.claim.relevant or self._random.random() < 0.4:
            return sample
        name = self._random.choice(free)
        inside = sample[name]
        for outside in self._random.sample([inside * 16, inside / 16], 2):
            if not self.contains({**sample, name: outside}):
                for _ in range(6 if self.mild else self._random.choice((10, 14, 24))):
                    room = abs(outside - inside) / 8
                    middle = simplest_between(
                        (inside + outside) / 2 - room, (inside + outside) / 2 + room
                    )
                    if self.contains({**sample, name: middle}):
                        inside = middle
                    else:
                        outside = middle
                break
        return {**sample, name: inside}

    def nearby(self, sample: Sample, reach: float) -> Sample | None:
        """A random neighbour inside the domain."""
        moved = dict(sample)
        fixed = {name for given in self.claim.settings.points for name in given}
        for name, value in sample.items():
            if name in fixed or (len(sample) > 1 and self._random.random() < 0.4):
                continue
            if name in self.claim.whole:
                moved[name] += self._random.choice((-1, 1, 1, 3)) * (value < 60)
            elif 1e-9 < abs(value) < 1e9:
                target = value * Fraction(math.exp(self._random.gauss(0, reach)))
                room = abs(target - value) / 8
                moved[name] = simplest_between(target - room, target + room)
        return moved if moved != sample and self.contains(moved) else None
