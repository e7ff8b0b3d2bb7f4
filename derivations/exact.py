"""Read the numbers that people type as exact rationals: 0.9, "0.9" and "9/10" are all 9/10."""

from __future__ import annotations

import cmath
import math
import numbers
import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple, SupportsComplex, SupportsFloat

from derivations.errors import InputError, quoted

LONGEST_NUMBER = 2000
LARGEST_EXPONENT = 1000

_DECIMAL = r"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"
_PLAIN = re.compile(r"(\d+)(?:/([1-9]\d*))?", re.ASCII)
_TERM = re.compile(
    rf"\s*(?P<sign>[+-]?)\s*(?:(?P<top>{_DECIMAL})(?:\s*/\s*(?P<bottom>{_DECIMAL}))?)?"
    r"\s*(?P<unit>\*?\s*[ij])?\s*",
    re.ASCII,
)


class ExactComplex(NamedTuple):
    """A complex number with rational parts; `imag` is never 0."""

    real: Fraction
    imag: Fraction

    def __str__(self) -> str:
        return f"{as_text(self.real)}{'-' if self.imag < 0 else '+'}{as_text(abs(self.imag))}j"

    def __neg__(self) -> ExactComplex:
        return ExactComplex(-self.real, -self.imag)

    def __complex__(self) -> complex:
        return complex(self.real, self.imag)


Exact = Fraction | ExactComplex
# What a user may pass as a number: 0.9, "9/10", or a number of numpy, mpmath or sympy.
NumberLike = str | complex | Exact | SupportsFloat | SupportsComplex


def normalized(text: str) -> str:
    """Fold look-alike characters (micro sign, minus sign, subscripts) into plain ones."""
    if text.isascii():
        return text.strip()
    # NFKC would read 10² as 102 and 1½ as 11/2, so those stay as they are and get refused.
    folded = (
        char
        if unicodedata.decomposition(char).startswith(("<super>", "<fraction>"))
        else unicodedata.normalize("NFKC", char)
        for char in text
    )
    return "".join(folded).replace("\u2212", "-").strip()


def split_list(text: str) -> list[str]:
    """Split at the commas outside any brackets."""
    items, depth, start = [], 0, 0
    for position, char in enumerate(text):
        depth += (char in "([") - (char in ")]")
        if char == "," and not depth:
            items.append(text[start:position].strip())
            start = position + 1
    return [*items, text[start:].strip()]


def exact_number(value: Any, what: str) -> Exact:
    """`value` as an exact real or complex number; `what` names it in error messages."""
    kind = type(value)
    if kind is int:
        return Fraction(value)
    if kind is complex and cmath.isfinite(value):
        return _join(_shortest_decimal(value.real), _shortest_decimal(value.imag))
    if kind is float and math.isfinite(value):
        return _shortest_decimal(value)
    if isinstance(value, Fraction | ExactComplex):
        return value
    if isinstance(value, float | complex) and cmath.isfinite(value):  # numpy's doubles
        return exact_number(complex(value), what)
    if isinstance(value, str | Decimal):
        return _parse(str(value), what)
    if isinstance(value, bool):
        raise InputError(f"{what} must be a number, not {value}")
    if isinstance(value, numbers.Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    if getattr(value, "is_Atom", True) is False or getattr(value, "is_NumberSymbol", False):
        return _from_sympy(value, what)
    if hasattr(value, "_mpf_"):
        return _from_binary(value, what)
    if isinstance(value, numbers.Real):
        return _parse(str(value), what)  # the shortest decimal that gives this float
    if isinstance(value, numbers.Complex):
        return _join(exact_real(value.real, what), exact_real(value.imag, what))
    if hasattr(value, "as_mpmath"):
        return exact_number(value.as_mpmath(), what)
    raise InputError(f"{what} must be a number such as 0.9 or 9/10, not {quoted(value)}")


def exact_real(value: object, what: str) -> Fraction:
    number = exact_number(value, what)
    if isinstance(number, ExactComplex):
        raise InputError(f"{what} must be real, not {number}")
    return number


def exact_integer(value: object, what: str, least: int, most: int) -> int:
    number = exact_real(value, what)
    if number.denominator != 1 or not least <= number <= most:
        raise InputError(
            f"{what} must be a whole number from {least} to {most}, not {as_text(number)}"
        )
    return int(number)


def as_text(number: Exact) -> str:
    """The shortest natural spelling that reads back exactly: 0.9, 2/3, 1e-100."""
    if not isinstance(number, Fraction | int):  # a complex number, or a pair of arguments
        return str(number)
    top, bottom = number.numerator, number.denominator
    places = bottom.bit_length()
    if 10**places % bottom:
        return f"{Decimal(top)}/{Decimal(bottom)}"
    sign, digits, _ = Decimal(top * 10**places // bottom).as_tuple()
    significant = "".join(map(str, digits)).rstrip("0") or "0"
    exponent = len(digits) - len(significant) - places if top else 0
    value = Decimal(f"{'-' * sign}{significant}e{exponent}")
    return f"{value:f}" if -7 < value.adjusted() < 16 else f"{value:e}".replace("e+", "e")


def common_step(numbers: Sequence[Fraction]) -> Fraction:
    """The largest number of which all these are whole multiples."""
    unit = math.lcm(*(number.denominator for number in numbers))
    return Fraction(math.gcd(*(int(number * unit) for number in numbers)), unit)


def log_of(number: Fraction) -> float:
    """The natural logarithm of a positive rational, beyond the range of floats too."""
    return math.log(number.numerator) - math.log(number.denominator)


def _shortest_decimal(number: float) -> Fraction:
    return Fraction(*Decimal(repr(number)).as_integer_ratio())


def _join(real: Fraction, imag: Fraction) -> Exact:
    return ExactComplex(real, imag) if imag else real


def _from_sympy(value: Any, what: str) -> Exact:
    real, imag = value.as_real_imag() if hasattr(value, "as_real_imag") else (None, None)
    if not (getattr(real, "is_Number", False) and getattr(imag, "is_Number", False)):
        raise InputError(f"{what} must be rational, not {quoted(value)}; give a decimal for it")
    return _join(exact_real(real, what), exact_real(imag, what))


def _from_binary(value: Any, what: str) -> Exact:
    """An mpmath or sympy float: at double precision a typed decimal, above it an exact value."""
    sign, mantissa, exponent, size = value._mpf_
    if (not mantissa and exponent) or abs(exponent + size) > 3.4 * LARGEST_EXPONENT:
        raise InputError(f"{what} must be finite and within 1e±{LARGEST_EXPONENT}")
    if size <= 53 and abs(exponent) < 900:
        return _parse(repr(float(value)), what)
    return Fraction((-1) ** sign * int(mantissa)) * Fraction(2) ** int(exponent)


def _parse(typed: str, what: str) -> Exact:
    if len(typed) > LONGEST_NUMBER:
        raise InputError(f"{what} is longer than {LONGEST_NUMBER} characters; shorten it")
    if plain := _PLAIN.fullmatch(typed):  # the usual case, in a tenth of the time
        return Fraction(int(plain[1]), int(plain[2] or 1))
    text = " ".join(normalized(typed).lower().split())
    if text.startswith("(") and text.endswith(")"):
        text = text[1:-1]
    if re.fullmatch(r"[+-]?\d*,\d+(e[+-]?\d+)?", text):
        raise InputError(
            f"{what} {quoted(typed)} has a comma; a decimal comma is not read, so write "
            f"{text.replace(',', '.')} (and no thousands separators)"
        )
    if re.fullmatch(r"\d+-\d+-\d+", text):
        raise InputError(
            f"{what} {quoted(typed)} is a date; a spreadsheet may have made it from a fraction, "
            "so write a decimal"
        )
    parts, position = [Fraction(0), Fraction(0)], 0
    while position == 0 or position < len(text):
        term = _TERM.match(text, position)
        if not term or not (term["top"] or term["unit"]) or (position and not term["sign"]):
            raise InputError(
                f"{what} must be a finite number such as 0.9, 9/10 or 1e-3, not {quoted(typed)}"
            )
        bottom = _decimal(term["bottom"] or "1", what)
        if not bottom:
            raise InputError(f"{what} {quoted(typed)} divides by zero")
        size = _decimal(term["top"] or "1", what) / bottom
        parts[bool(term["unit"])] += -size if term["sign"] == "-" else size
        position = term.end()
    return _join(*parts)


def _decimal(text: str, what: str) -> Fraction:
    if abs(int(text.partition("e")[2] or 0)) > LARGEST_EXPONENT:
        raise InputError(f"{what} has an exponent beyond ±{LARGEST_EXPONENT}; rescale time")
    return Fraction(text)
