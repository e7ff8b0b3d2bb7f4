"""Measures, the routes that compute them, and the goal that a route works toward.

A route is a method `(self, at, goal) -> Value`. It runs with flint's precision a little above
`goal.bits`, and returns an exact rational, INFINITY, or a ball that includes its truncation
error. It aims at a relative accuracy of `goal.bits`; if it falls short it is called again with
more. It raises `Decline` to leave a point to the next route.
"""

from __future__ import annotations

import traceback
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeVar

from derivations.errors import InputError, quoted
from derivations.exact import ExactComplex, as_text, exact_integer, exact_number, exact_real
from numerics.precision import Value
from numerics.result import Assurance

HIGHEST_MOMENT = 200
ON_ARRAYS = "fourier-series"
AT_A_JUMP = "the density may jump at this x; this is its right limit"
Function = TypeVar("Function", bound=Callable[..., Any])


class Decline(Exception):
    """This route does not apply here, or would take too long. The message says why."""


class declining:
    """Within it, arithmetic that breaks down is a `Decline`.

    flint and numpy raise on a singular matrix, and on a divisor whose ball contains 0. Any other
    ValueError is the user's or a fault of ours, and passes.
    """

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, _: object) -> None:
        if isinstance(error, ZeroDivisionError | OverflowError) or _is_from_a_library(error):
            raise Decline(f"the arithmetic broke down, with {quoted(error)}") from error


def _is_from_a_library(error: BaseException | None) -> bool:
    """flint has no error class of its own, but it is written in Cython."""
    if not isinstance(error, ValueError):
        return False
    *_, (frame, _line) = traceback.walk_tb(error.__traceback__)
    return frame.f_code.co_filename.endswith(".pyx") or type(error).__name__ == "LinAlgError"


@dataclass(frozen=True)
class Measure:
    """Something to compute about a variable. `read` checks its argument, if it takes one."""

    name: str
    about: str
    argument: str | None = None
    read: Callable[[object, str], Hashable] = exact_real

    def arguments(self, at: Any) -> Iterator[Hashable]:
        """What the user gave, read one by one; a single None if the measure takes no argument."""
        if self.argument is None:
            if at is not None:
                raise InputError(f"{self.name} takes no argument; leave out --at")
            yield None
        elif at is None:
            raise InputError(f"{self.name} needs {self.argument}; give it with --at")
        else:
            for point in at if is_sequence(at) else [at]:
                yield self.read(point, self.argument)


def is_sequence(at: object) -> bool:
    single = isinstance(at, str | bytes | ExactComplex) or getattr(at, "ndim", 1) == 0
    return isinstance(at, Iterable) and not single


def _probability(value: object, what: str) -> Fraction:
    probability = exact_real(value, what)
    if not 0 <= probability <= 1:
        raise InputError(f"{what} must lie in [0, 1], as in 0.99, not {as_text(probability)}")
    return probability


def _order(value: object, what: str) -> Fraction:
    return Fraction(exact_integer(value, what, 0, HIGHEST_MOMENT))


MEASURES = (
    Measure("lst", "E exp(-sX)", "s", exact_number),
    Measure("mgf", "E exp(sX)", "s", exact_number),
    Measure("sf", "P(X > x)", "x"),
    Measure("cdf", "P(X <= x)", "x"),
    Measure("pdf", "the density between atoms", "x"),
    Measure("pmf", "P(X = x)", "x"),
    Measure("quantile", "the smallest x with P(X <= x) >= p", "the probability", _probability),
    Measure("mean", "E X"),
    Measure("variance", "Var X"),
    Measure("moment", "E X^n", "the order", _order),
    Measure("decay-rate", "the limit of -log P(X > x) / x"),
    Measure("tail-constant", "the constant factor of the asymptote"),
    Measure("asymptote", "the leading term of P(X > x) for large x", "x"),
)


@dataclass(frozen=True)
class Route:
    """`assurance` is None for a route that only combines the measures that it `needs`.

    A `quick` route takes microseconds, so the driver tries it on a whole curve in one pass.
    One that `aims_at_digits` refines its own ball until `is_enough`, and is called once.
    """

    name: str
    measures: tuple[str, ...]
    assurance: Assurance | None
    function: Callable[..., Any]
    needs: tuple[str, ...] = ()
    quick: bool = False
    aims_at_digits: bool = False


def route(
    name: str,
    *measures: str,
    assurance: Assurance | None,
    needs: tuple[str, ...] = (),
    quick: bool = False,
) -> Callable[[Function], Function]:
    """Mark a method as a route. Routes are tried in the order written, a subclass's first."""

    def mark(function: Function) -> Function:
        function.route = Route(name, measures, assurance, function, needs, quick)  # type: ignore[attr-defined]
        return function

    return mark


class Points(tuple[Any, ...]):
    """The arguments of one call. `in` takes constant time, as it is asked once per point."""

    @cached_property
    def _members(self) -> frozenset[Hashable]:
        return frozenset(self)

    def __contains__(self, point: object) -> bool:
        return isinstance(point, Fraction | int | tuple) and point in self._members


@dataclass(frozen=True)
class Goal:
    """One request on its way through the routes.

    `points` are all the arguments of the user's call, for routes that share work along a curve.
    `used` and `notes` collect what the result must report. `digits` is 0 unless the value
    itself is to be printed, and `found` then holds the best so far, with its own goal.
    """

    measure: str
    bits: int
    method: str | None = None
    avoid: frozenset[str] = frozenset()
    points: tuple[Any, ...] = ()
    used: dict[str, Assurance] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    digits: int = 0
    found: list[tuple[Value, Goal]] = field(default_factory=list)

    def with_bits(self, bits: int) -> Goal:
        return Goal(self.measure, bits, self.method, self.avoid, self.points, self.used, self.notes)

    def fresh(self) -> Goal:
        """The same request, with nothing to report yet."""
        return Goal(self.measure, self.bits, self.method, self.avoid, self.points)

    def aside(self, bits: int) -> Goal:
        """A goal for a value that only guides the work, and so is not reported."""
        return Goal(self.measure, bits)
