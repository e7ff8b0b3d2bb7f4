"""Analytic continuation of a compiled formula, by predicted steps from the positive real axis.

With principal values, (√s/sinh √s)^(1/2) jumps wherever its radicand crosses the negative axis,
and an inversion converges to nonsense. So the logarithm of each radicand, and of each fixed
point's slack, is followed along a path. A step counts only if they all land near their linear
prediction, and a step is at most twice as long as the one before unless nothing has moved.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import sympy as sp
from flint import acb, arb, ctx

from derivations.calculus.forms import Critical, critical_nodes
from derivations.symbols import s
from numerics.budget import budget
from numerics.compiling import balls, solvers
from numerics.compiling.formula import Outputs, program
from numerics.precision import Ball, BallOrSeries, working_precision
from numerics.routes import Decline

TOLERANCE = 0.45  # on a logarithm, per step
_MOST_STEPS = 20_000
_WALKING_BITS = 80


def rough_log(value: acb) -> complex:
    """The principal logarithm of a ball's midpoint, which may lie beyond the range of floats."""
    near = complex(value)
    is_in_range = 1e-300 < abs(near.real) + abs(near.imag) < 1e300
    return cmath.log(near) if is_in_range else complex(value.mid().log())


def nearest_log(value: acb, wanted: complex | None) -> complex:
    found = rough_log(value)
    if wanted is None or not cmath.isfinite(found - wanted):
        return found
    return found + 1j * math.tau * round((wanted.imag - found.imag) / math.tau)


class Sheet:
    """Takes each multivalued function on the branch that is nearest to a prediction."""

    def __init__(self, logs: Sequence[complex | None], roots: Sequence[acb | None]) -> None:
        self.logs, self.roots = logs, list(roots)
        self.seen: list[BallOrSeries] = [None] * len(logs)
        self.is_lost = False  # Newton's method has failed

    def _half_turns(self, slot: int, value: BallOrSeries) -> int:
        """m, such that the logarithm is log(±value) + mπi, with − for an odd m."""
        principal = rough_log(balls.level(value)).imag
        wanted = self.logs[slot]
        if not cmath.isfinite(principal + (wanted or 0)):
            return 0
        turns = 0 if wanted is None else round((wanted.imag - principal) / math.tau)
        return 2 * turns + (abs(principal) > 3) * (1 if principal > 0 else -1)

    def sqrt(self, slot: int, value: BallOrSeries) -> BallOrSeries:
        turns = self._half_turns(slot, value)
        root = (-value).sqrt() * acb(0, 1) if turns % 2 else value.sqrt()
        return -root if turns % 4 > 1 else root

    def log(self, slot: int, value: BallOrSeries) -> BallOrSeries:
        turns = self._half_turns(slot, value)
        return (-value if turns % 2 else value).log() + acb(0, arb.pi() * turns)

    def power(self, slot: int, value: BallOrSeries, exponent: Ball) -> BallOrSeries:
        return (self.log(slot, value) * exponent).exp()

    def require_principal(self, slot: int, value: BallOrSeries) -> None:
        if abs(nearest_log(balls.level(value), self.logs[slot]).imag) > math.pi + 1e-9:
            raise Decline("a special function's argument crosses its branch cut")

    def solve(self, slot: int, mapping: solvers.Mapping, start: Ball) -> BallOrSeries:
        near = self.roots[slot]
        root = solvers.solve(mapping, start) if near is None else solvers.solve(mapping, near, 16)
        if balls.level(root).is_finite():
            self.roots[slot] = balls.level(root).mid()
        else:
            self.is_lost = True
        return root


class Place(NamedTuple):
    """A point on the Riemann surface, with the last step that led there."""

    point: acb
    logs: list[complex]
    roots: list[acb]
    step: acb
    changes: list[complex]


def _is_principal(critical: Critical) -> bool:
    """Whether the node stays off the negative axis while s is in the upper half-plane."""
    node, inverted = critical.node, False
    if node.is_Pow and node.exp == -1:
        node, inverted = node.base, True
    level, slope = node.as_independent(s, as_Add=True)
    numbers = level.is_number and (slope / s).is_number and critical.kind != "fold"
    return bool(numbers and (slope / s).is_positive and (level.is_positive or not inverted))


def multivalued(expression: Outputs) -> tuple[sp.Expr, ...]:
    """The nodes that must be followed for the expression to be continued."""
    whole = sp.Tuple(*expression) if isinstance(expression, tuple) else expression
    return tuple(c.node for c in critical_nodes(whole) if c.kind != "pole" and not _is_principal(c))


class Continuation:
    """A formula in s, and in `others` that are 0 along the way, as an analytic function.

    Principal values hold at the real point `anchor`. `given()` has the values of `parameters` at
    the working precision. The `watched` nodes are followed too, so that their turns can be counted.
    """

    def __init__(
        self,
        expression: Outputs,
        anchor: arb,
        parameters: tuple[sp.Symbol, ...] = (),
        given: Callable[[], Sequence[Ball]] = tuple,
        watched: Sequence[sp.Expr] = (),
        others: tuple[sp.Symbol, ...] = (),
    ) -> None:
        self.tracked = tuple(dict.fromkeys((*watched, *multivalued(expression))))
        self._program = program(expression, (s, *others), parameters, "complex flint", self.tracked)
        self.solved = self._program.solved
        self._given, self._anchor, self._rest = given, acb(anchor), [acb(0)] * len(others)
        self._bound: dict[int, Callable[..., BallOrSeries]] = {}
        self._bits = _WALKING_BITS
        # For a node of which only the peaks matter, the log of the most that it can be.
        self.peaks: list[float | None] = [None] * len(self.tracked)
        self._start: Place | None = None
        self._last: Place | None = None
        self._nowhere = Sheet([None] * len(self.tracked), [None] * len(self.solved))

    def run(self, sheet: Sheet, *arguments: BallOrSeries) -> BallOrSeries:
        budget.tick()
        if (function := self._bound.get(ctx.prec)) is None:
            function = budget.kept(
                self._bound, ctx.prec, lambda: self._program.bind(*self._given())
            )
        return function(sheet, *arguments)

    def principal(self, *arguments: BallOrSeries) -> BallOrSeries:
        """With principal values, which are the right ones on the positive real axis."""
        return self.run(Sheet(self._nowhere.logs, self._nowhere.roots), *arguments)

    def __call__(self, point: acb, *others: BallOrSeries) -> BallOrSeries:
        """The value at a point to which the path from the last one meets no singularity."""
        if not self.tracked:
            return self.run(self._nowhere, point, *others)
        if point.imag < 0:
            return self(point.conjugate(exact=True)).conjugate(exact=True)
        if self._last and (found := self._try(self._last, point, others)):
            self._last = found[0]
            return found[1]
        return self.at(self.place(point), point, *others)

    def at(self, place: Place, *arguments: BallOrSeries) -> BallOrSeries:
        """The value for balls or series that lie at the place."""
        return self.run(Sheet(place.logs, place.roots), *arguments)

    @property
    def start(self) -> Place:
        if self._start is None:
            self._start = self.place_at(self._anchor, self._nowhere)
        return self._start

    def place_at(self, point: acb, near: Sheet | Place) -> Place:
        """A place from which to walk, on the sheet of something nearby."""
        sheet = self.sheet_at(near.logs, near.roots, point)
        if sheet is None:
            raise Decline("the formula has no value next to 0")
        logs = [nearest_log(v, w) for v, w in zip(sheet.seen, near.logs, strict=True)]
        return Place(point, logs, sheet.roots, point / 4096, [0j] * len(logs))

    def adopted(self, place: Place, other: Continuation) -> Place:
        """The place of another continuation, which tracks all that this one does."""
        logs = dict(zip(other.tracked, place.logs, strict=True))
        roots = dict(zip(other.solved, place.roots, strict=True))
        return place._replace(
            logs=[logs[n] for n in self.tracked], roots=[roots[n] for n in self.solved]
        )

    def place(self, point: acb, origin: Place | None = None) -> Place:
        """The way there arches over the real axis, where radicands have their zeros."""
        place, point = origin or self._last or self.start, point.mid()
        if not self.tracked:
            return place._replace(point=point)
        gap = point - place.point
        with working_precision(ctx.prec + 64):
            if 8 * abs(self.start.point - point) < abs(gap):
                place, gap = self.start, point - self.start.point
            if 4 * (point.imag + place.point.imag) < abs(gap) and gap.imag**2 < gap.real**2:
                apex = (place.point + gap / 2 + acb(0, abs(gap) / 4)).mid()
                place = self.walk(place, apex)
        self._last = self.walk(place, point)
        return self._last

    def walk(
        self,
        place: Place,
        target: acb,
        stride: float = math.inf,
        visit: Callable[[Place], None] | None = None,
        most_steps: int = _MOST_STEPS,
    ) -> Place:
        """Along the straight line, in steps of at most `stride` times the distance from 0."""
        if not self.tracked:
            return place._replace(point=target)
        exact = max(ctx.prec, place.point.bits(), target.bits()) + 64
        longest = 2 * abs(place.step).mid()
        for _ in range(most_steps):
            with working_precision(exact):
                gap = (target - place.point).mid()
                if gap.is_zero():
                    return place
                longest = longest.min(abs(place.point) * stride).mid() if stride < 9 else longest
                distance = abs(gap).mid()
                share = (longest / distance).min(arb(0.5)).mid()
                point = target if distance <= longest else (place.point + gap * share).mid()
            if found := self._step(place, point):
                is_flat = not visit and all(abs(change) < 0.02 for change in found.changes)
                place, longest = found, (8 if is_flat else 2) * abs(found.step).mid()
                if visit:
                    visit(place)
            else:
                longest = longest.min(distance) / 3
                if longest < abs(place.point) * arb(2) ** -(exact - 40):
                    break
        raise Decline("the formula could not be continued past a singularity")

    def sheet_at(
        self, logs: Sequence[complex | None], roots: Sequence[acb | None], point: acb
    ) -> Sheet | None:
        """The tracked nodes at a point, at a precision that shows their directions."""
        least = max(self._bits, min(point.bits(), 4000) * (self._bits > _WALKING_BITS))
        for attempt in range(6):
            sheet = Sheet(logs, roots)
            with working_precision(least << attempt):
                self.run(sheet, point, *self._rest)
            if all(value.rel_accuracy_bits() > 20 for value in sheet.seen):
                self._bits = max(self._bits, min(least << attempt, 640))
                return sheet
            if sheet.is_lost and attempt > 2 * (None in roots):
                break  # a shorter step is the cure
        return None

    def _step(self, place: Place, point: acb) -> Place | None:
        step = point - place.point
        predicted = _predicted(place, complex(step / place.step))
        sheet = self.sheet_at(predicted, place.roots, point)
        return None if sheet is None else self._arrived(place, point, step, sheet)

    def _try(
        self, place: Place, point: acb, others: Sequence[BallOrSeries]
    ) -> tuple[Place, BallOrSeries] | None:
        """One step at the working precision, which saves the walk between neighbouring nodes."""
        step = (point - place.point).mid()
        ratio = complex(step / place.step)
        if not abs(ratio) <= 2:
            return None
        sheet = Sheet(_predicted(place, ratio), place.roots)
        value = self.run(sheet, point, *others)
        sheet.seen = list(map(balls.level, sheet.seen))
        if any(seen.rel_accuracy_bits() < 20 for seen in sheet.seen):
            return None
        arrived = self._arrived(place, point.mid(), step, sheet)
        return arrived and (arrived, value)

    def _arrived(self, place: Place, point: acb, step: acb, sheet: Sheet) -> Place | None:
        logs = []
        for value, wanted, peak in zip(sheet.seen, sheet.logs, self.peaks, strict=True):
            assert wanted is not None
            logs.append(log := nearest_log(value, wanted))
            miss = abs(log - wanted)
            if peak is not None:
                miss = abs(log.real - wanted.real) - max(0, peak - max(log.real, wanted.real)) / 4
            if not miss < TOLERANCE + abs(log.real) * 1e-13:
                return None
        if 16 * abs(step) < abs(place.step):
            return Place(
                point, logs, sheet.roots, place.step, place.changes
            )  # too short to learn from
        changes = [new - old for new, old in zip(logs, place.logs, strict=True)]
        return Place(point, logs, sheet.roots, step, changes)


def _predicted(place: Place, ratio: complex) -> list[complex]:
    return [log + change * ratio for log, change in zip(place.logs, place.changes, strict=True)]
