"""The value of a parameter at which a measure stops meeting a target.

The search walks from a first valid value toward the target, and then narrows the bracket by
secant steps, guarded by bisection, on the grid of the numbers that can be printed. Both ends of
the answer are evaluated, so they hold for any measure. That no other value does better assumes
that the measure is monotone in the parameter.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from decimal import Context, Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from flint import arb

from derivations.errors import AccuracyError, InputError, UnsupportedError
from derivations.exact import as_text
from numerics.precision import INFINITY, ball, bits_for, midpoint, working_precision
from numerics.result import ASSURANCES, Assurance, Result
from numerics.variable import RandomVariable

_ROUGH = 6  # digits, while the target is far; also how closely the model's end is approached
_FARTHEST = 40  # doublings from the first value
_MOST_WHOLE = 2**17
_OTHER_SIDE = {"sf": "cdf", "cdf": "sf"}


class Target(NamedTuple):
    measure: str
    at: Any
    bound: Fraction
    is_upper: bool

    def __str__(self) -> str:
        place = "" if self.at is None else f" at {as_text(self.at)}"
        return f"{self.measure}{place} {'<=' if self.is_upper else '>='} {as_text(self.bound)}"

    def cheapest(self) -> Target:
        """The same condition on a tail, which needs no search of its own and does not cancel."""
        if self.measure == "quantile" and self.is_upper and 0 < self.at < 1:
            return Target("cdf", self.bound, self.at, False).cheapest()
        if self.measure in _OTHER_SIDE and self.bound > Fraction(1, 2):
            return Target(_OTHER_SIDE[self.measure], self.at, 1 - self.bound, not self.is_upper)
        return self


@dataclass(frozen=True, repr=False)
class Solution:
    """The target is met at `value`, and not at `beyond`, the next number of as many digits.

    For a whole number, `achieved` and `missed` are the measure at the two. Where the model ends
    before the target fails, `notes` say so. `assurance` is that of the two comparisons.
    """

    name: str
    value: Fraction
    beyond: Fraction
    target: str
    assurance: Assurance
    achieved: Result | None = None
    missed: Result | None = None
    notes: tuple[str, ...] = ()

    @property
    def is_largest(self) -> bool:
        return self.beyond > self.value

    def __float__(self) -> float:
        return float(self.value)

    def __str__(self) -> str:
        return as_text(self.value)

    def __repr__(self) -> str:
        relation = "<=" if self.is_largest else ">="
        return f"Solution({self.name} {relation} {self} for {self.target}, {self.assurance})"

    def as_dict(self) -> dict[str, Any]:
        return {
            "for": self.name,
            "target": self.target,
            "value": str(self),
            "beyond": as_text(self.beyond),
            "extreme": "largest" if self.is_largest else "smallest",
            "achieved": self.achieved and str(self.achieved),
            "missed": self.missed and str(self.missed),
            "assurance": self.assurance,
            "notes": list(self.notes),
        }


class _Probe(NamedTuple):
    """`excess` is how far the target is missed, in logarithms if it can be; ≤ 0 meets it."""

    point: Fraction
    excess: Fraction | float = math.inf
    assurance: Assurance = "exact"
    refusal: InputError | None = None
    notes: tuple[str, ...] = ()

    @property
    def is_met(self) -> bool:
        return self.excess <= 0


class Search:
    """`build` makes the variable for a value, and raises `InputError` outside the model."""

    def __init__(
        self,
        build: Callable[[Fraction], RandomVariable],
        name: str,
        target: Target,
        digits: int,
        whole: bool,
    ) -> None:
        self._build, self._name, self._asked = build, name, target
        self._target, self._digits, self._whole = target.cheapest(), digits, whole
        self._fine, self._coarse = Context(prec=digits), Context(prec=min(digits, _ROUGH))

    # One value.

    def _probe(self, point: Fraction, digits: int = _ROUGH) -> _Probe:
        measure, at, bound, is_upper = self._target
        try:
            variable = self._build(point)
            for asked in (digits, max(digits, self._digits) + 6, self._digits + 20):
                found = variable.evaluate(measure, at, digits=asked)
                if (excess := _log_ratio(found, bound)) is not None:
                    return _Probe(
                        point, excess if is_upper else -excess, found.assurance, None, found.notes
                    )
        except InputError as refusal:
            return _Probe(point, refusal=refusal)
        except AccuracyError as error:
            error.args = (f"with {self._name} {as_text(point)}, {error}",)
            raise
        note = f"at {as_text(point)} the two sides agree to {asked} digits, and count as equal"
        return _Probe(point, 0, "estimated", notes=(*found.notes, note))

    def _snapped(self, point: Fraction, grid: Context) -> Fraction:
        return Fraction(round(point) if self._whole else grid.divide(*point.as_integer_ratio()))

    def _next(self, point: Fraction, toward: Fraction, grid: Context) -> Fraction:
        if self._whole:
            return point + (1 if toward > point else -1)
        step = grid.next_plus if toward > point else grid.next_minus
        return Fraction(step(Decimal(as_text(point))))

    # The bracket.

    def _scaled(self, start: Fraction, doublings: Iterable[int]) -> Iterator[Fraction]:
        points = (self._snapped(start * Fraction(2) ** k, self._coarse) for k in doublings)
        return (point for point in points if not (self._whole and point > _MOST_WHOLE))

    def _walk(self, start: Fraction, upward: bool) -> Iterator[Fraction]:
        doublings = range(1, _FARTHEST) if self._whole else (1, 2, 4, 8, 16, 28, _FARTHEST)
        return self._scaled(start, (k if upward else -k for k in doublings))

    def _first_valid(self) -> _Probe:
        """If there is none, the cause is a missing method, or else the one that recurs."""
        doublings = sorted(range(0 if self._whole else -_FARTHEST, _FARTHEST), key=abs)
        refusals = []
        for point in self._scaled(Fraction(1), doublings):
            if (probe := self._probe(point)).refusal is None:
                return probe
            refusals.append(probe.refusal)
        causes = Counter(map(str, refusals))
        raise max(refusals, key=lambda one: (isinstance(one, UnsupportedError), causes[str(one)]))

    def _directions(self, start: _Probe) -> tuple[bool, ...]:
        """Whether to walk upward, in the order to try. A flat measure leaves both ways open."""
        for upward in (self._whole, not self._whole):
            other = self._probe(next(self._walk(start.point, upward), start.point))
            if not other.refusal and _differ(other.excess, start.excess):
                return (upward == ((other.excess > start.excess) == start.is_met),)
        return start.is_met != self._whole, start.is_met == self._whole

    def _bracket(self, start: _Probe, upward: bool) -> tuple[_Probe, _Probe | None]:
        """The last value that is like the start, and one that is not, if there is any."""
        last, change = start, math.nan
        for point in self._walk(start.point, upward):
            probe = self._probe(point)
            if probe.refusal or probe.is_met != start.is_met:
                return self._narrowed(last, probe)
            before, change, last = change, abs(float(probe.excess - last.excess)), probe
            if change < before / 2 and change < abs(float(probe.excess)) / 10**4:
                break  # it has levelled off
        return last, None

    def _narrowed(self, inside: _Probe, outside: _Probe) -> tuple[_Probe, _Probe]:
        older, newer, steps = inside, outside, [math.inf, math.inf]
        while True:
            low, high = sorted((inside.point, outside.point))
            grid = self._coarse if outside.refusal else self._fine
            least, most = self._next(low, high, grid), self._next(high, low, grid)
            if least > most:
                return inside, outside
            point = _secant(older, newer)
            if point is None or not low <= point <= high or abs(point - newer.point) > steps[0] / 2:
                is_wide = high > 4 * low > 0
                point = low * Fraction(math.sqrt(high / low)) if is_wide else (low + high) / 2
            point = min(max(self._snapped(point, grid), least), most)
            steps = [steps[1], float(abs(point - newer.point))]
            is_near = not self._whole and steps[1] < high / 100
            older, newer = newer, self._probe(point, max(self._digits * is_near, _ROUGH))
            if newer.refusal or newer.is_met != inside.is_met:
                outside = newer
            else:
                inside = newer

    # The answer.

    def solution(self) -> Solution:
        start, ends = self._first_valid(), []
        for upward in self._directions(start):
            inside, outside = self._bracket(start, upward)
            if outside and (inside.is_met or outside.is_met):
                return self._solution(*sorted((inside, outside), key=lambda end: not end.is_met))
            ends.append((inside, outside))
        last, end = ends[0]
        verdict = "every value of" if start.is_met else "no value of"
        remedy = (
            f"at {as_text(end.point)}, {end.refusal}" if end else "change the target or the model"
        )
        raise InputError(
            f"{verdict} {self._name} meets the target {self._asked}: at {as_text(last.point)} "
            f"it is still {self._measured(last) or 'so'}; {remedy}"
        )

    def _measured(self, probe: _Probe) -> Result | None:
        try:
            variable = self._build(probe.point)
            found: Result = variable.evaluate(self._asked.measure, self._asked.at, digits=_ROUGH)
        except (InputError, AccuracyError):
            return None
        return found

    def _solution(self, met: _Probe, beyond: _Probe) -> Solution:
        notes = list(met.notes)
        if beyond.refusal:
            notes.append(f"the model ends first: at {as_text(beyond.point)}, {beyond.refusal}")
        assurance = max(met.assurance, beyond.assurance, key=ASSURANCES.index)
        achieved, missed = (self._measured(end) if self._whole else None for end in (met, beyond))
        ends, target = (met.point, beyond.point), str(self._asked)
        return Solution(self._name, *ends, target, assurance, achieved, missed, tuple(notes))


def _log_ratio(found: Result, bound: Fraction) -> Fraction | float | None:
    """log(found/bound), or their difference if either is not positive; None if its sign is open."""
    if found.enclosure is INFINITY:
        return math.inf
    if isinstance(found.enclosure, Fraction) and found.enclosure == bound:
        return Fraction(0)
    with working_precision(bits_for(found.digits) + 40):
        value = ball(found.enclosure)
        if not isinstance(value, arb):
            raise InputError("a target needs a real measure; give a real --at")
        excess = (value / ball(bound)).log() if value > 0 and bound > 0 else value - ball(bound)
        return None if excess.contains(0) else midpoint(excess)


def _differ(one: Fraction | float, other: Fraction | float) -> bool:
    return one != other and not abs(float(one - other)) < 10.0**-_ROUGH


def _secant(older: _Probe, newer: _Probe) -> Fraction | None:
    if math.inf in (abs(older.excess), abs(newer.excess)) or older.excess == newer.excess:
        return None
    share = Fraction(newer.excess) / Fraction(newer.excess - older.excess)
    return newer.point + share * (older.point - newer.point)
