"""The driver: run a variable's routes at rising precision until the digits are certain."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial
from typing import Any

from flint import acb, arb

from derivations.errors import AccuracyError, UnsupportedError
from derivations.exact import NumberLike, as_text, exact_integer
from derivations.names import lookup
from numerics.budget import SETTING, OutOfTime, budget
from numerics.precision import (
    DEFAULT_DIGITS,
    INFINITY,
    MOST_DIGITS,
    SPARE_DIGITS,
    Value,
    accuracy_bits,
    ball,
    bits_for,
    digits_in,
    ends,
    exclusively,
    working_precision,
)
from numerics.result import ASSURANCES, CrossCheck, Result, Results, decimal_text
from numerics.routes import (
    MEASURES,
    ON_ARRAYS,
    Decline,
    Goal,
    Measure,
    Points,
    Route,
    declining,
    is_sequence,
)

GUARD_BITS = 30
_ATTEMPTS = 12
_FEWEST_DIGITS = 4
_BETWEEN = " | "  # the reasons of several routes


@cache
def _declared_routes(kind: type, measure: str) -> tuple[Route, ...]:
    found: dict[str, Any] = {}
    for ancestor in kind.__mro__:
        for name, member in vars(ancestor).items():
            found.setdefault(name, getattr(member, "route", None))
    return tuple(r for r in found.values() if isinstance(r, Route) and measure in r.measures)


class Evaluator:
    """Anything with measures and routes. `RandomVariable` adds the probability."""

    extra_measures: tuple[Measure, ...] = ()
    # Released names of methods. One whose successor does not apply leaves the choice to us.
    _successors: Mapping[str, str] = {}

    def routes(self, measure: str) -> list[Route]:
        """The routes for a measure, in the order they are tried."""
        kind: Any = type(self)
        return list(_declared_routes(kind, measure))

    def check_numeric(self) -> None:
        """Raise an InputError that names any parameter which is still a symbol."""

    @property
    def _notes(self) -> tuple[str, ...]:
        """Those that go with every result."""
        return ()

    def known_value(self, at: Any, goal: Goal) -> Value | None:
        """The value, where it follows from the definition alone and no route is needed."""
        return None

    def why_unsupported(self, measure: str) -> str:
        return f"{measure} is not available for {self!r}; choose from {', '.join(self.measures())}"

    def measure_named(self, name: str) -> Measure:
        by_name = {measure.name: measure for measure in (*MEASURES, *self.extra_measures)}
        return by_name[lookup("measure", name, by_name)]

    def measures(self) -> list[str]:
        """The measures that can be evaluated."""
        return [m.name for m in (*MEASURES, *self.extra_measures) if self.methods(m.name)]

    @exclusively
    def methods(self, measure: str, _asked: tuple[str, ...] = ()) -> list[str]:
        """The names that `method=` takes for a measure."""
        names: list[str] = []
        for found in () if measure in _asked else self.routes(measure):
            below = [self.methods(need, (*_asked, measure)) for need in found.needs]
            if all(below):
                names += [found.name] * bool(found.assurance) + [n for b in below for n in b]
        return list(dict.fromkeys(names))

    @exclusively
    def evaluate(
        self,
        measure: str,
        at: Any = None,
        *,
        digits: int = DEFAULT_DIGITS,
        method: str | None = None,
    ) -> Any:
        """Any measure by name: a `Result`, or `Results` if `at` is a sequence."""
        goal, digits = self._goal(measure, at, digits, method)
        results = [
            result or self._result(point, goal.fresh(), digits)
            for point, result in zip(goal.points, self._quick_pass(goal, digits), strict=True)
        ]
        return Results(results) if is_sequence(at) else results[0]

    @exclusively
    def cross_check(
        self,
        measure: str,
        at: Any = None,
        *,
        digits: int = DEFAULT_DIGITS,
        method: str | None = None,
    ) -> Any:
        """Like `evaluate`, with each value computed again by routes that the first did not use."""
        goal, digits = self._goal(measure, at, digits, method)
        firsts = [self._result(point, goal.fresh(), digits) for point in goal.points]
        checks = [CrossCheck(first, self._apart_from(first, goal, digits)) for first in firsts]
        return checks if is_sequence(at) else checks[0]

    @exclusively
    def second_opinion(self, measure: str, first: Result, digits: int) -> Result | None:
        """The same value without the routes of `first`, to as many of `digits` as they reach."""
        return self._apart_from(first, *self._goal(measure, first.at, digits, None))

    def _apart_from(self, first: Result, goal: Goal, digits: int) -> Result | None:
        if first.method == "definition":
            return None
        other = replace(goal.fresh(), method=None, avoid=frozenset(first.routes))
        try:
            return self._result(first.at, other, digits)
        except AccuracyError as error:
            best: Result | None = error.best
            return best

    def _quick_pass(self, goal: Goal, digits: int) -> list[Result | None]:
        """Try a `quick` route on all points under one precision and one time limit.

        A point is None if it needs the full treatment: more bits, another route, or a note.
        """
        first = next(iter(self._candidates(goal)), None) if len(goal.points) > 1 else None
        results = []
        if first and first.quick and goal.method in (None, first.name) and first.assurance:
            trial, notes = goal.fresh().with_bits(goal.bits + 4), self._notes
            with (
                suppress(Decline, OutOfTime),
                budget.limit(budget.seconds),
                working_precision(trial.bits + GUARD_BITS),
                declining(),
            ):
                for at in goal.points:
                    is_known = self.known_value(at, trial) is not None
                    value = None if is_known else first.function(self, at, trial)
                    if trial.used or trial.notes:
                        break
                    certain = type(value) in (acb, arb) and accuracy_bits(value) >= goal.bits
                    results.append(
                        Result(_plain(value, at), digits, first.assurance, first.name, at, notes)
                        if certain
                        else None
                    )
        return results + [None] * (len(goal.points) - len(results))

    def _goal(self, name: str, at: Any, digits: NumberLike, method: str | None) -> tuple[Goal, int]:
        measure = self.measure_named(name)
        digits = exact_integer(digits, "digits", 1, MOST_DIGITS)
        self.check_numeric()
        methods = self.methods(measure.name)
        if not methods:
            raise UnsupportedError(self.why_unsupported(measure.name))
        if method is not None:
            method = lookup(f"method for {measure.name}:", method, [*methods, *self._successors])
            method = method if method in methods else self._successors[method]
        points = Points(measure.arguments(at))
        return Goal(measure.name, bits_for(digits), method, points=points), digits

    def _result(self, at: Any, goal: Goal, digits: int) -> Result:
        seconds, remedy = budget.seconds, "try fewer digits"
        end, goal = time.thread_time() + seconds, replace(goal, digits=digits)
        try:
            with budget.limit(seconds), budget.interruptible():
                result, reason = self._best(at, goal)
        except OutOfTime:
            result = _as_result(at, *goal.found[-1]) if goal.found else None
            result = result or self._with_fewer_digits(at, goal, min(digits, 9), seconds / 20)[0]
            reason = f"stopped after {seconds} s of CPU time; {SETTING} sets that"
        else:
            if result is None:
                spare = min(seconds / 5, end - time.thread_time())
                result, remedy = self._with_fewer_digits(at, goal, digits, spare)
        if result and (notes := self._notes):
            result = replace(result, notes=(*notes, *result.notes))
        if result is None or result.digits < digits:
            reached = result.digits if result else 0
            place = "" if at is None else f" at {as_text(at)[:40]}"
            remedy = f"ask for {reached} or fewer" if reached else remedy
            reasons = list(dict.fromkeys(reason.split(_BETWEEN)))
            cause = max((one.split(": ", 1)[-1] for one in reasons), key=len)
            error = AccuracyError(
                f"{goal.measure}{place}: reached {reached} of {digits} digits ({cause}); {remedy}",
                reached,
                result,
            )
            for one in reasons * (len(reasons) > 1):
                error.add_note(one)
            raise error
        return result

    def _best(self, at: Any, goal: Goal) -> tuple[Result | None, str]:
        """As many of the digits as the routes give, and why there are no more."""
        try:
            value, reason = self._refined(at, goal), "more precision does not help"
        except _FellShort as short:
            value, reason = short.best, str(short)
        return None if value is None else _as_result(at, value, goal), reason

    def _with_fewer_digits(
        self, at: Any, goal: Goal, digits: int, seconds: float
    ) -> tuple[Result | None, str]:
        """What is within reach if every route declined, and the remedy if that is nothing."""
        best, fewer = None, _FEWEST_DIGITS
        with suppress(OutOfTime), budget.limit(seconds), budget.interruptible():
            while fewer < digits:
                result, _ = self._best(
                    at, replace(goal.fresh(), bits=bits_for(fewer), digits=fewer)
                )
                if result is None or result.digits < fewer:
                    found = [one for one in (best, result) if one]
                    best = max(found, key=lambda one: one.digits, default=None)
                    return best, f"{fewer} fail too, so try other arguments, or simulate"
                best, fewer = result, 2 * fewer
        return best, "try fewer digits"

    def enclose(self, measure: str, at: Any, goal: Goal) -> Value:
        """For routes that build on another measure: its value to `goal.bits`, or `Decline`."""
        points = goal.points if measure == goal.measure or at in goal.points else (at,)
        return self._refined(at, replace(goal, measure=measure, points=points, digits=0))

    def _refined(self, at: Any, goal: Goal) -> Value:
        """Try each route in turn, each at rising precision while that helps."""
        with working_precision(goal.bits + GUARD_BITS):
            try:
                with declining():
                    known = self.known_value(at, goal)
            except Decline as reason:
                raise _FellShort(str(reason), None) from None
        if known is not None:
            return known
        best, best_goal, reasons, is_done = None, goal, [], False
        for chosen in self._in_turn(at, goal):
            trial = (
                replace(goal.fresh(), digits=goal.digits) if chosen.aims_at_digits else goal.fresh()
            )
            value, reason_text = _run(partial(chosen.function, self, at), trial)
            if _is_out_of_range(goal.measure, value):
                value, reason_text = None, "the value is out of range"
            reasons.append(f"{chosen.name}: {reason_text}" if chosen.assurance else reason_text)
            if value is None:
                continue
            is_done = is_enough(value, trial)
            if is_done or best is None or accuracy_bits(value) > accuracy_bits(best):
                own = {chosen.name: chosen.assurance} if chosen.assurance else {}
                used = own | trial.used
                best, best_goal = value, replace(trial, used=used, digits=goal.digits)
                if goal.digits:
                    goal.found.append((best, best_goal))
            if is_done:
                break
        for name, assurance in best_goal.used.items():
            goal.used[name] = max(assurance, goal.used.get(name, "exact"), key=ASSURANCES.index)
        goal.notes.extend(list(best_goal.notes))
        if best is None or not is_done:
            raise _FellShort(_BETWEEN.join(dict.fromkeys(reasons)) or "no other route", best)
        return best

    def _in_turn(self, at: Any, goal: Goal) -> Iterator[Route]:
        yield from self._ordered(self._candidates(goal), at, goal)

    def _ordered(self, routes: list[Route], at: Any, goal: Goal) -> Iterable[Route]:
        """The order in which to try them at this point."""
        return routes

    def _candidates(self, goal: Goal) -> list[Route]:
        routes = [r for r in self.routes(goal.measure) if r.name not in goal.avoid]
        routes = [r for r in routes if all(self.methods(need, (goal.measure,)) for need in r.needs)]
        if any(found.name == goal.method for found in routes):
            return [found for found in routes if found.name == goal.method]
        leading = [
            r
            for r in routes
            if goal.method and any(goal.method in self.methods(n, (goal.measure,)) for n in r.needs)
        ]
        return leading or routes


class _FellShort(Decline):
    def __init__(self, reason: str, best: Value | None) -> None:
        super().__init__(reason)
        self.best = best


def is_enough(value: Value, goal: Goal) -> bool:
    """It has the bits, or it is to be printed and its whole ball rounds to the same digits."""
    return accuracy_bits(value) >= goal.bits or _rounds_alike(value, goal.digits)


def _rounds_alike(value: Value, digits: int) -> bool:
    if not (digits and type(value) is arb and accuracy_bits(value) > 3 * digits):
        return False
    low, high = ends(value)
    return decimal_text(low, digits) == decimal_text(high, digits)


def _as_result(at: Any, value: Value, goal: Goal) -> Result | None:
    reached = min(digits_in(min(accuracy_bits(value), goal.bits + 1)), goal.digits)
    spared = (SPARE_DIGITS + 1) * (ON_ARRAYS in goal.used)  # its estimates have their own margin
    nearer = range(min(reached + spared, goal.digits), reached, -1)
    reached = next((digits for digits in nearer if _rounds_alike(value, digits)), reached)
    if not reached:
        return None
    value = _plain(value, at)
    weakest = max(("enclosed", *goal.used.values()), key=ASSURANCES.index)
    if weakest == "enclosed" and (value is INFINITY or isinstance(value, Fraction)):
        weakest = "exact"
    method = "+".join(goal.used) or "definition"
    return Result(value, reached, weakest, method, at, tuple(dict.fromkeys(goal.notes)))


def _run(attempt: Callable[[Goal], Value], goal: Goal) -> tuple[Value | None, str]:
    """One route's best value, and why it is not better."""
    best, bits = None, goal.bits + 4
    for _ in range(1 if goal.digits else _ATTEMPTS):
        try:
            with working_precision(bits + GUARD_BITS), declining():
                value = attempt(goal if goal.digits else goal.with_bits(bits))
        except Decline as reason:
            return best, str(reason)
        reached = accuracy_bits(value)
        stuck = best is not None and 0 < reached < accuracy_bits(best) + 4
        if best is None or reached >= accuracy_bits(best):
            best = value
        if reached >= goal.bits or stuck:
            break
        bits += int(goal.bits - reached) + 16 if reached else bits
        if bits > budget.most_bits:
            break
    if goal.digits:
        return best, "kinks or atoms near x, or the rounding, limit the Fourier sum"
    return best, "more precision does not help"


def _is_out_of_range(measure: str, value: Value | None) -> bool:
    """Whether a probability is surely outside [0, 1], or a density below 0."""
    if measure not in ("sf", "cdf", "pmf", "pdf") or value is None or value is INFINITY:
        return False
    return bool(value.real < 0 or (measure != "pdf" and value.real > 1))


def _plain(value: Value, at: Any) -> Value:
    """A value as a real number, if it is one."""
    if type(value) is acb and (at is None or type(at) is Fraction or ball(value).imag.is_zero()):
        return value.real
    return value
