"""Arrays of about 28 digits, each number the unevaluated sum of two doubles (Dekker, 1971).

Products follow Ozaki, Ogita, Oishi and Rump (2012): cut each factor into slices so short that
doubles multiply and add them without rounding. One rule then serves real and complex numbers,
sums, and matrix products, which run in BLAS. A sum is accurate beside its largest term.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable
from functools import cache, cached_property
from typing import Any, TypeAlias

import numpy as np
from flint import acb, arb, fmpq
from numpy.typing import ArrayLike, NDArray

from numerics.precision import working_precision

Doubles: TypeAlias = NDArray[Any]
Operand: TypeAlias = "DoubleDouble | ArrayLike"
BITS = 128  # of the balls that are rounded to these numbers
_STEPS = 512  # of the tables of exp, per doubling and per half turn


class DoubleDouble:
    """It has those of an array's operations that this package uses."""

    __array_ufunc__ = None  # so that numpy leaves mixed operations to this class

    def __init__(self, high: Doubles, low: Doubles) -> None:
        self.high, self.low = high, low

    @classmethod
    def of(cls, value: Operand) -> DoubleDouble:
        if isinstance(value, DoubleDouble):
            return value
        high = np.asarray(value) + 0.0
        return cls(high, np.zeros_like(high))

    @classmethod
    def from_balls(cls, values: Iterable[arb | acb], kind: type = float) -> DoubleDouble:
        with working_precision(BITS):
            pairs = [(high := kind(value), kind(value - high)) for value in values]
        return cls(*np.array(pairs, kind).reshape(-1, 2).T)

    def _each(self, function: Callable[[Doubles], Doubles]) -> DoubleDouble:
        return DoubleDouble(function(self.high), function(self.low))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.high.shape

    @property
    def real(self) -> DoubleDouble:
        return self._each(np.real)

    @property
    def T(self) -> DoubleDouble:
        return self._each(np.transpose)

    def reshape(self, *shape: int) -> DoubleDouble:
        return self._each(lambda part: part.reshape(*shape))

    def __len__(self) -> int:
        return len(self.high)

    def __getitem__(self, index: object) -> DoubleDouble:
        return DoubleDouble(self.high[index], self.low[index])  # type: ignore[call-overload]

    def __setitem__(self, index: object, value: Operand) -> None:
        value = self.of(value)
        vars(self).pop("_own_slices", None)
        self.high[index], self.low[index] = value.high, value.low  # type: ignore[call-overload]

    def __neg__(self) -> DoubleDouble:
        return self._each(np.negative)

    def __add__(self, other: Operand) -> DoubleDouble:
        if isinstance(other, DoubleDouble):
            return _sum_of(self.high, other.high, self.low + other.low)
        return _sum_of(self.high, np.asarray(other), self.low)

    def __sub__(self, other: Operand) -> DoubleDouble:
        return self + -(other if isinstance(other, DoubleDouble) else np.asarray(other))

    def __rsub__(self, other: Operand) -> DoubleDouble:
        return -self + other

    def __mul__(self, other: Operand) -> DoubleDouble:
        other = self.of(other)
        return _product(operator.mul, self._own_slices, other._own_slices)

    def __matmul__(self, other: Operand) -> DoubleDouble:
        other = self.of(other)
        bits = (48 - self.shape[-1].bit_length()) // 2
        columns = other._slices(bits, -min(2, len(other.shape)))
        return _product(operator.matmul, self._slices(bits, -1), columns)

    def __rmatmul__(self, other: Operand) -> DoubleDouble:
        return self.of(other) @ self

    def __truediv__(self, other: Operand) -> DoubleDouble:
        other = self.of(other)
        first = self.high / other.high
        return self.of(first) + (self - other * first).high / other.high

    def __rtruediv__(self, other: Operand) -> DoubleDouble:
        return self.of(other) / self

    def __pow__(self, power: int) -> DoubleDouble:
        return math.prod([self] * (power - 1), start=self) if power else self * 0 + 1

    __radd__, __rmul__ = __add__, __mul__

    def sum(self, axis: int) -> DoubleDouble:
        return self._linear(lambda part: part.sum(axis), axis)

    def cumsum(self, axis: int) -> DoubleDouble:
        return self._linear(lambda part: part.cumsum(axis), axis)

    def _linear(self, function: Callable[[Doubles], Doubles], axis: int) -> DoubleDouble:
        return _sum_of(*map(function, self._slices(50 - self.shape[axis].bit_length(), axis)))

    @cached_property
    def _own_slices(self) -> tuple[Doubles, Doubles, Doubles]:
        """Kept, since recurrences multiply by the same array again and again."""
        return self._slices(24)

    def _slices(self, bits: int, axis: int | None = None) -> tuple[Doubles, Doubles, Doubles]:
        """Two of `bits` bits each, on one grid along the axis, and the rest."""
        is_complex = np.iscomplexobj(self.high)
        size = abs(self.high.real) + abs(self.high.imag) if is_complex else abs(self.high)
        if axis is not None:
            size = size.max(axis, keepdims=True, initial=0)
        shift = size * (2.0 ** (53 - bits) * (1 + 1j if is_complex else 1))
        first = (self.high + shift) - shift
        rest, shift = self.high - first, shift * 2.0**-bits
        second = (rest + shift) - shift
        return first, second, (rest - second) + self.low

    def exp(self) -> DoubleDouble:
        """Tables take the argument to within 0.004 of 0, and a short series does the rest."""
        log_step, turn_step, powers, roots, inverses = _tables()
        steps = np.rint(self.high.real / log_step.high).astype(np.int64)
        rest, factor = self - log_step * steps, powers[steps % _STEPS]
        if np.iscomplexobj(self.high):
            turns = np.rint(self.high.imag / turn_step.high).astype(np.int64)
            rest, factor = rest - turn_step * (1j * turns), factor * roots[turns % (2 * _STEPS)]
        series = self.of(np.polyval([1 / math.factorial(k) for k in range(10, 4, -1)], rest.high))
        for k in range(4, -1, -1):
            series = series * rest + inverses[k]
        scale = np.ldexp(1.0, np.maximum(steps // _STEPS, -900))
        return (series * factor)._each(lambda part: part * scale)


def _sum_of(first: Doubles, second: Doubles, small: Doubles) -> DoubleDouble:
    """Knuth's sum of two doubles with its rounding error, to which `small` is added."""
    total = first + second
    share = total - first
    error = (first - (total - share)) + (second - share) + small
    high = total + error
    return DoubleDouble(high, error - (high - total))


def _product(
    times: Callable[[Doubles, Doubles], Doubles], a: tuple[Doubles, ...], b: tuple[Doubles, ...]
) -> DoubleDouble:
    lower = b[1] + b[2]
    small = times(a[0], b[2]) + times(a[1], lower) + times(a[2], b[0] + lower)
    return _sum_of(times(a[0], b[0]), times(a[0], b[1]) + times(a[1], b[0]), small)


@cache
def _tables() -> tuple[DoubleDouble, ...]:
    with working_precision(BITS):
        log_step = arb(2).log() / _STEPS
        return (
            DoubleDouble.from_balls([log_step])[0],
            DoubleDouble.from_balls([arb.pi() / _STEPS])[0],
            DoubleDouble.from_balls((log_step * k).exp() for k in range(_STEPS)),
            DoubleDouble.from_balls(
                (acb(fmpq(k, _STEPS)).exp_pi_i() for k in range(2 * _STEPS)), complex
            ),
            DoubleDouble.from_balls(1 / arb.fac_ui(k) for k in range(5)),
        )
