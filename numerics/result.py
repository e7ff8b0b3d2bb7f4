"""What an evaluation returns."""

from __future__ import annotations

import operator
import re
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from numbers import Number, Rational
from typing import TYPE_CHECKING, Any, Literal

import mpmath
from flint import acb, arb, fmpz

from derivations.errors import InputError
from derivations.exact import Exact, as_text
from numerics.frames import data_frame, warn_unless_float_holds
from numerics.precision import (
    INFINITY,
    MOST_DIGITS,
    SPARE_DIGITS,
    Value,
    accuracy_bits,
    ball,
    bits_for,
    digits_in,
    working_precision,
)

if TYPE_CHECKING:
    from pandas import DataFrame

Assurance = Literal["exact", "enclosed", "estimated"]
ASSURANCES: tuple[Assurance, ...] = ("exact", "enclosed", "estimated")  # strongest first
_MANTISSA = re.compile(r"([\d.]+)(?:[eE][+-]?\d+)?")


_LEAST_FLOAT = sys.float_info.min
_FLOAT_DIGITS = 15
Operator = Callable[["Result", object], Any]


def _in_mpmath(number: Result | Number) -> mpmath.mpf | mpmath.mpc:
    return number.value if isinstance(number, Result) else mpmath.mpmathify(number)


def _arithmetic(operation: Callable[[Any, Any], Any]) -> tuple[Operator, Operator]:
    """With the result on the left, and on the right."""

    def method(result: Result, other: object, order: int = 1) -> Any:
        if not isinstance(other, Result | Number):
            return NotImplemented
        return operation(*(result.value, _in_mpmath(other))[::order])

    return method, lambda result, other: method(result, other, -1)


def _comparison(is_beyond: Callable[[Any, Any], Any], or_equal: bool) -> Operator:
    def method(result: Result, other: object) -> Any:
        if not isinstance(other, Result | Number):
            return NotImplemented
        if result == other:
            return or_equal
        if isinstance(other, Rational) and isinstance(result.enclosure, Fraction):
            return is_beyond(result.enclosure, other)
        with mpmath.workdps(result.digits + SPARE_DIGITS + _FLOAT_DIGITS):
            return is_beyond(result.value, _in_mpmath(other))

    return method


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A number with `digits` correct significant digits.

    `assurance` is "exact", "enclosed" (the error bound is proved, truncation included) or
    "estimated". `enclosure` is the exact rational or the flint ball behind the value. The digits
    of a complex value count from its modulus, and each part shows only digits that are certain.
    """

    enclosure: Value
    digits: int
    assurance: Assurance
    method: str
    at: Exact | None = None
    notes: tuple[str, ...] = field(default=())

    @cached_property
    def value(self) -> mpmath.mpf | mpmath.mpc:
        """An mpmath number that carries all the digits, whatever `mp.dps` is."""
        if self.enclosure is INFINITY:
            return mpmath.inf
        with working_precision(max(bits_for(self.digits) + 10, 70)):
            number = ball(self.enclosure)
        if isinstance(number, acb):
            return mpmath.mp.make_mpc((_raw(number.real), _raw(number.imag)))
        return mpmath.mp.make_mpf(_raw(number))

    @property
    def routes(self) -> list[str]:
        """The names of the routes that the value rests on, which `method` joins."""
        return self.method.split("+")

    def as_mpmath(self) -> mpmath.mpf | mpmath.mpc:
        return self.value

    def _mpmath_(self, prec: int, rounding: str) -> mpmath.mpf | mpmath.mpc:
        return self.value

    def __float__(self) -> float:
        if not _LEAST_FLOAT <= abs(number := float(self.value)) < INFINITY:
            warn_unless_float_holds(number, str(self))
        return number

    def __complex__(self) -> complex:
        if not _LEAST_FLOAT <= abs(number := complex(self.value)) < INFINITY:
            warn_unless_float_holds(number, str(self))
        return number

    def __int__(self) -> int:
        return int(self.enclosure if isinstance(self.enclosure, Fraction) else Decimal(str(self)))

    def __round__(self, places: int | None = None) -> int | float:
        return round(float(self), places)

    # Arithmetic gives mpmath numbers, at mpmath's precision.

    __add__, __radd__ = _arithmetic(operator.add)
    __sub__, __rsub__ = _arithmetic(operator.sub)
    __mul__, __rmul__ = _arithmetic(operator.mul)
    __truediv__, __rtruediv__ = _arithmetic(operator.truediv)
    __pow__, __rpow__ = _arithmetic(operator.pow)

    def __neg__(self) -> mpmath.mpf | mpmath.mpc:
        return -self.value

    def __abs__(self) -> mpmath.mpf:
        return abs(self.value)

    def __eq__(self, other: object) -> bool:
        """Two exact numbers must be the same, and any others must have the same digits."""
        if not isinstance(other, Result | Number):
            return NotImplemented
        if not isinstance(other, Result) and (other != other or other == -INFINITY):
            return False
        other = other if isinstance(other, Result) else _as_result(other)
        if self.assurance == other.assurance == "exact":
            return bool(self.enclosure == other.enclosure)
        digits = min(one.digits for one in (self, other) if one.assurance != "exact")
        return str(replace(self, digits=digits)) == str(replace(other, digits=digits))

    def __hash__(self) -> int:
        """That of the float, so that an exact 2 finds the key 2."""
        return hash(complex(self.value))

    __lt__, __le__ = _comparison(operator.lt, False), _comparison(operator.lt, True)
    __gt__, __ge__ = _comparison(operator.gt, False), _comparison(operator.gt, True)

    def __reduce__(self) -> tuple[Callable[..., Result], tuple[object, ...]]:
        """flint's balls do not pickle, so each goes as its midpoint and its radius."""
        value, rest = (
            self.enclosure,
            (self.digits, self.assurance, self.method, self.at, self.notes),
        )
        if not isinstance(value, arb | acb):
            return _unpickled, (value, *rest)
        parts = (value.real, value.imag) if isinstance(value, acb) else (value,)
        ends = [[tuple(map(int, x.man_exp())) for x in (part.mid(), part.rad())] for part in parts]
        return _unpickled, (ends, *rest)

    def __str__(self) -> str:
        if self.enclosure is INFINITY:
            return "inf"
        if not isinstance(self.enclosure, acb):
            return decimal_text(self.enclosure, self.digits)
        parts = (self.enclosure.real, self.enclosure.imag)
        real, imag = (decimal_text(part, self._digits_of(part, parts)) for part in parts)
        return f"{real}{'' if imag.startswith('-') else '+'}{imag}j"

    def _digits_of(self, part: arb, parts: tuple[arb, arb]) -> int:
        """Those down to the last digit of the larger part, and any more that are certain."""
        if part.contains(0):
            return 0
        lower_by = max(_decade(one) for one in parts if not one.contains(0)) - _decade(part)
        certain = digits_in(min(accuracy_bits(part), 1e6))
        return min(self.digits, max(certain, self.digits - lower_by, int(lower_by == self.digits)))

    def __format__(self, spec: str) -> str:
        """As for a float, but it refuses to show more digits than are certain."""
        if spec[-1:] not in tuple("eEfFgG%"):
            return format(str(self), spec)
        if self.enclosure is INFINITY:
            return format(INFINITY, spec)
        if isinstance(self.enclosure, acb):
            parts = (self.enclosure.real, self.enclosure.imag)
            number: Any = complex(self)
            known = [min(15, self._digits_of(part, parts)) for part in parts]
        else:
            known = [MOST_DIGITS if isinstance(self.enclosure, Fraction) else self.digits]
            # The spare digits keep it from being rounded twice.
            figures = known[0] + SPARE_DIGITS if re.search(r"\.\d+.$", spec) else self.digits
            number = Decimal(decimal_text(self.enclosure, figures))
        bare = format(number, re.sub(r".*?(\.\d+)?(.)$", r"\1\2", spec))
        for figures_shown, most in zip(_MANTISSA.findall(bare), known, strict=True):
            if len(figures_shown.replace(".", "").lstrip("0")) > most:
                raise InputError(
                    f"the format {spec} shows more than the {most} digits that are certain; "
                    "show fewer, or ask for more digits and use str()"
                )
        return format(number, spec)

    def __repr__(self) -> str:
        return f"Result({self}, digits={self.digits}, {self.assurance}, {self.method})"

    def latex(self) -> str:
        return number_latex(str(self))

    def _repr_latex_(self) -> str:
        return f"${self.latex()}$"

    def as_dict(self) -> dict[str, Any]:
        return {
            "at": None if self.at is None else as_text(self.at),
            "value": str(self),
            "digits": self.digits,
            "assurance": self.assurance,
            "method": self.method,
            "notes": list(self.notes),
        }


def _as_result(number: Number) -> Result:
    """A float counts to 15 digits, so that 1/3 equals a third."""
    if isinstance(number, Rational):
        return Result(Fraction(int(number.numerator), int(number.denominator)), 1, "exact", "")
    if number == INFINITY:
        return Result(INFINITY, 1, "exact", "")
    value = mpmath.mpmathify(number)
    digits = _FLOAT_DIGITS if isinstance(number, float | complex) else mpmath.mp.dps
    with working_precision(bits_for(digits) + 20):
        return Result(acb(value) if value.imag else arb(value.real), digits, "estimated", "")


def _unpickled(value: Any, *rest: Any) -> Result:
    if isinstance(value, list):
        with working_precision(max(abs(middle[0]).bit_length() for middle, _ in value) + 64):
            parts = [arb(middle, radius) for middle, radius in value]
            value = acb(*parts) if parts[1:] else parts[0]
    return Result(INFINITY if isinstance(value, float) else value, *rest)


class Results(tuple[Result, ...]):
    """One result per point. `numpy.asarray` turns it into floats, or complex numbers."""

    def __new__(cls, results: Iterable[Result]) -> Results:
        return super().__new__(cls, results)

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        import numpy

        if dtype is not None and numpy.dtype(dtype) == object:
            return numpy.array([result.value for result in self], dtype=object)
        kind = complex if any(isinstance(result.enclosure, acb) for result in self) else float
        return numpy.array([kind(result) for result in self], dtype=dtype)

    def to_pandas(self) -> DataFrame:
        """A row per result. `value` is a float, and `text` has all its digits."""
        rows = [result.as_dict() | {"notes": "; ".join(result.notes)} for result in self]
        return data_frame(rows, ("at", "value"))

    def _repr_latex_(self) -> str:
        def row(result: Result) -> str:
            at = "" if result.at is None else number_latex(as_text(result.at))
            return rf"{at} & {result.latex()} & \text{{{result.assurance}}}"

        rows = list(map(row, self))
        if len(rows) > 40:
            rows[20:-20] = [r"\vdots & \vdots &"]
        heading = r"\text{at} & \text{value} & \text{assurance} \\ \hline "
        return r"$\begin{array}{rll}" + heading + r" \\ ".join(rows) + r"\end{array}$"


@dataclass(frozen=True)
class CrossCheck:
    """A result beside the same value by an independent route, if there is one."""

    first: Result
    second: Result | None

    @property
    def agrees(self) -> bool | None:
        if self.second is None:
            return None
        one, other = self.first.enclosure, self.second.enclosure
        if one is INFINITY or other is INFINITY:
            return one is other
        with working_precision(bits_for(self.first.digits) + 64):
            return bool(acb(ball(one)).overlaps(acb(ball(other))))


def number_latex(text: str) -> str:
    powers = re.sub(r"[eE]\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", text)
    return powers.replace("inf", r"\infty").replace("j", r"\,i")


def _decade(number: arb) -> int:
    """The power of ten of a number's leading digit."""
    with working_precision(80 + int(number.mid().man_exp()[1]).bit_length()):
        return int((abs(number.mid()).log() / arb.const_log10()).mid().floor().unique_fmpz())


def _raw(number: arb) -> tuple[int, ...]:
    mantissa, exponent = number.mid().man_exp()
    return tuple(mpmath.libmp.from_man_exp(int(mantissa), int(exponent)))


def decimal_text(number: Fraction | arb, digits: int) -> str:
    """`number` rounded to `digits` significant digits, trailing zeros kept."""
    if not digits or number == 0:
        return "0"
    # The exponent of a very deep tail takes up bits of its own.
    room = int(number.mid().man_exp()[1]).bit_length() if isinstance(number, arb) else 0
    with working_precision(bits_for(digits) + 64 + room):
        size = abs(ball(number).mid())
        guess = int((size.log() / arb.const_log10()).mid().floor().unique_fmpz())
        for exponent in (guess - 1, guess, guess + 1):
            scaled = size * arb(10) ** (digits - 1 - exponent)
            mantissa = (scaled + 0.5).mid().floor().unique_fmpz()
            if mantissa < fmpz(10) ** digits:
                break
    figures, sign = str(mantissa), "-" if number < 0 else ""
    if -5 <= exponent < 0:
        return f"{sign}0.{'0' * (-exponent - 1)}{figures}"
    point, suffix = (exponent + 1, "") if 0 <= exponent < digits else (1, f"e{exponent:+d}")
    return f"{sign}{figures[:point]}{'.' * (point < digits)}{figures[point:]}{suffix}"
