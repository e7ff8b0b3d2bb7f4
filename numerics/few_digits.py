"""When the Fourier-series method on arrays takes its turn among a variable's routes.

Up to a few digits it goes first, for a short while, unless a precise route is as quick.
Otherwise it is the last resort, and its rough quantile starts the precise search.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial
from typing import TYPE_CHECKING

from flint import arb

from derivations.errors import UnsupportedError
from derivations.exact import Exact
from numerics.budget import SETTING, OutOfTime, budget
from numerics.evaluation import Evaluator, is_enough
from numerics.precision import Value, accuracy_bits, midpoint, working_precision
from numerics.routes import AT_A_JUMP, ON_ARRAYS, Decline, Goal, Route, declining

if TYPE_CHECKING:
    from numerics.arrays.distribution import Distribution
    from numerics.arrays.spectrum import Spectrum

_MEASURES = ("sf", "cdf", "pdf", "quantile")
_GUESS_BITS, _SCOUTING_BITS, _BITS_OF_DOUBLES = 20, 30, 37
FEW_POINTS = 8
_RANGE = Fraction(10**30)  # of times; doubles must hold their powers


class OnArrays(Evaluator):
    """A subclass with a transform on arrays sets `_most_digits_first`, and gives `_spectrum`."""

    _most_digits_first = 0
    _seconds_first = 4.0  # for a few digits; less where a precise route is quick beside kinks

    def _spectrum(self) -> Spectrum:
        raise NotImplementedError

    def _has_quick_rival(self, place: Callable[[], Fraction], goal: Goal) -> bool:
        """Whether a precise route, above all a proved one, has the tail there in a moment."""
        return False

    @cached_property
    def _on_arrays(self) -> Distribution:
        from numerics.arrays.distribution import Distribution

        try:
            return Distribution(self._spectrum())
        except (UnsupportedError, OverflowError) as reason:
            raise Decline(str(reason)) from None

    def methods(self, measure: str, _asked: tuple[str, ...] = ()) -> list[str]:
        applies = self._most_digits_first and measure in _MEASURES and not _asked
        return super().methods(measure, _asked) + [ON_ARRAYS] * bool(applies)

    def _in_turn(self, at: Exact | None, goal: Goal) -> Iterator[Route]:
        applies = self._most_digits_first and goal.digits and goal.measure in _MEASURES
        if not applies or ON_ARRAYS in goal.avoid or goal.method not in (None, ON_ARRAYS):
            yield from super()._in_turn(at, goal)
            return
        assert isinstance(at, Fraction)
        if goal.method is None:
            spared = 0.0
            if goal.digits <= self._most_digits_first and not self._prefers_rival(at, goal):
                yield from self._first_routes(goal)
                arrays = vars(self).get("_on_arrays")
                if arrays and arrays.was_hurried and goal.bits <= _BITS_OF_DOUBLES:
                    spared = budget.seconds_left / 2
            for found in super()._in_turn(at, goal):
                yield replace(found, function=partial(_sparing, spared, found.function))
        yield _route(budget.seconds_left / 2)

    def _first_routes(self, goal: Goal) -> Iterator[Route]:
        """Double-doubles are worth their cost only if doubles find no kink near x."""
        if goal.bits <= _BITS_OF_DOUBLES:
            yield _route(self._seconds_first)
            return
        yield _route(self._seconds_first, _SCOUTING_BITS)
        if goal.found and accuracy_bits(goal.found[-1][0]) >= _SCOUTING_BITS:
            yield _route(budget.seconds_left / 5)

    def _prefers_rival(self, at: Fraction, goal: Goal) -> bool:
        def place() -> Fraction:
            return Fraction(self._on_arrays.locate(at)[0]) if goal.measure == "quantile" else at

        try:
            with declining():
                return self._has_quick_rival(place, goal)
        except Decline:
            return True

    def _by_arrays(self, at: Fraction, goal: Goal, seconds: float, most_bits: int) -> Value:
        if self._on_arrays.has_no_rival:
            seconds = max(seconds, budget.seconds_left / 3)
        aim = replace(goal, bits=min(goal.bits, most_bits))
        if goal.measure != "quantile" and not 1 / _RANGE < at < _RANGE:
            raise Decline("x is beyond the range of these arrays")
        if goal.measure == "pdf" and self._on_arrays.may_jump_at(at):
            goal.notes.append(AT_A_JUMP)
        is_curve = goal.measure != "quantile" and len(goal.points) > FEW_POINTS
        self._on_arrays.curve_end = float(min(goal.points[-1], _RANGE)) if is_curve else 0
        arrays: Distribution | None = self._on_arrays
        end, enough, found = time.thread_time() + seconds, partial(is_enough, goal=aim), []
        while arrays:
            start = time.thread_time()
            find = (
                arrays.quantile
                if goal.measure == "quantile"
                else partial(arrays.value, goal.measure)
            )
            found.append(find(at, aim.bits, enough, end - start))
            has_time = start + 4 * (time.thread_time() - start) < end
            arrays = arrays.finer if has_time and not enough(found[-1]) else None
        return min(found, key=arb.rad)

    def _rough_quantile(self, probability: Fraction, goal: Goal) -> Fraction | None:
        """To about six digits, if arrays give that at once and the precise tail is dear."""
        if not self._most_digits_first or ON_ARRAYS in goal.avoid:
            return None
        try:
            with working_precision(80), declining():
                found = self._on_arrays.quantile(probability, _GUESS_BITS, lambda _: True, 0)
                return (
                    midpoint(found) if found.rad() < found.mid() * arb(2) ** -_GUESS_BITS else None
                )
        except Decline:
            return None


def _sparing(seconds: float, function: Callable[..., Value], *arguments: object) -> Value:
    """A precise route must not take the time in which arrays would have finished."""
    try:
        with budget.sparing(seconds):
            budget.check()
            return function(*arguments)
    except OutOfTime:
        budget.check()
        raise Decline(f"stopped at half of the CPU time that {SETTING} sets") from None


def _route(seconds: float, most_bits: int = 80) -> Route:
    function = partial(OnArrays._by_arrays, seconds=seconds, most_bits=most_bits)
    return Route(ON_ARRAYS, _MEASURES, "estimated", function, aims_at_digits=True)
