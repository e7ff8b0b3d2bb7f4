"""The two kinds of array that one code runs on: doubles, and double-doubles for more digits."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeAlias, cast

import numpy as np
import sympy as sp
from flint import arb
from numpy.typing import ArrayLike, NDArray

from numerics.arrays.double_double import BITS, DoubleDouble
from numerics.compiling.formula import Formula
from numerics.compiling.source import Source
from numerics.precision import Value, ball, working_precision

Array: TypeAlias = NDArray[Any]  # of either kind: a DoubleDouble stands in for an array
Reals: TypeAlias = NDArray[np.float64]  # always doubles: sizes, errors and places


@dataclass(frozen=True)
class Arithmetic:
    """`rounding` is the relative error of one operation, and `order` that of its Gauss rule."""

    rounding: float
    order: int

    @property
    def is_double(self) -> bool:
        return self.rounding > 1e-20

    def of(self, values: ArrayLike) -> Array:
        """From doubles, which are taken to be exact."""
        return np.asarray(values) if self.is_double else cast(Array, DoubleDouble.of(values))

    def exactly(self, values: Iterable[Value | sp.Expr]) -> Array:
        """From rationals, real balls, or formulas without symbols."""
        with working_precision(BITS):
            balls = [Formula(v)().real if isinstance(v, sp.Basic) else arb(ball(v)) for v in values]
        if self.is_double:
            return np.array(list(map(float, balls)))
        return cast(Array, DoubleDouble.from_balls(balls))

    def compiled(self, formula: sp.Expr, *arguments: sp.Symbol) -> Callable[..., Array]:
        """A formula of arithmetic and exponentials."""
        return _compiled(self, formula, arguments)


DOUBLES, DOUBLE_DOUBLES = Arithmetic(2.0**-53, 20), Arithmetic(2.0**-92, 28)


@cache
def _compiled(
    arithmetic: Arithmetic, formula: sp.Expr, arguments: tuple[sp.Symbol, ...]
) -> Callable[..., Array]:
    def ratio(top: int, bottom: int) -> Array | int:
        return top if bottom == 1 else arithmetic.exactly([sp.Rational(top, bottom)])[0]

    namespace: dict[str, Any] = {"ratio": ratio, "exp": exp, "whole_power": pow}
    exec(Source([formula], arguments, (), namespace, several=False).text, namespace)
    run = namespace["bind"]()
    return lambda *values: run(None, *values)


def rough(values: Array) -> Array:
    """The nearest doubles."""
    return values.high if isinstance(values, DoubleDouble) else values


def balls_of(values: Array) -> list[arb]:
    """Real numbers as balls, at the working precision."""
    whole = DoubleDouble.of(values)
    pairs = zip(np.ravel(whole.high).tolist(), np.ravel(whole.low).tolist(), strict=True)
    return [arb(high) + low for high, low in pairs]


def exp(values: Array) -> Array:
    return cast(Array, values.exp()) if isinstance(values, DoubleDouble) else np.exp(values)


def expm1(values: Array) -> Array:
    return exp(values) - 1 if isinstance(values, DoubleDouble) else np.expm1(values)


def joined(parts: Sequence[Array], axis: int = 0) -> Array:
    if not any(isinstance(part, DoubleDouble) for part in parts):
        return np.concatenate(parts, axis)
    halves = zip(*((part.high, part.low) for part in map(DoubleDouble.of, parts)), strict=True)
    return cast(Array, DoubleDouble(*(np.concatenate(half, axis) for half in halves)))
