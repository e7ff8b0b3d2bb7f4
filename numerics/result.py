"""What an evaluation returns."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal

import mpmath
from flint import acb, arb, fmpz

from derivations.errors import InputError
from derivations.exact import Exact, as_text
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

Assurance = Literal["exact", "enclosed", "estimated"]
ASSURANCES: tuple[Assurance, ...] = ("exact", "enclosed", "estimated")  # strongest first
_MANTISSA = re.compile(r"([\d.]+)(?:[eE][+-]?\d+)?")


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
    def value(self) -> Any:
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

    def as_mpmath(self) -> Any:
        return self.value

    def _mpmath_(self, prec: int, rounding: str) -> Any:
        return self.value

    def __float__(self) -> float:
        return float(self.value)

    def __complex__(self) -> complex:
        return complex(self.value)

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


def _raw(number: arb) -> tuple[Any, ...]:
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
