"""Arithmetic on values: exact rationals while they stay small, then balls; infinities; matrices."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import TypeAlias

from flint import acb, acb_mat, arb, fmpq, fmpz

from derivations.exact import as_text
from numerics.precision import accuracy_bits, digits_in, midpoint
from numerics.result import decimal_text

Value: TypeAlias = fmpq | arb | acb | acb_mat  # or ±math.inf
LONGEST_RATIONAL = 4000  # bits
_METHODS = {
    **{n: n for n in "exp sin cos tan cot sec csc sinh cosh tanh coth sech erf erfc zeta".split()},
    "sqrt": "sqrt", "log": "log", "gamma": "gamma", "Ei": "ei", "arcsin": "asin", "arccos": "acos",
    "arctan": "atan", "arsinh": "asinh", "arcosh": "acosh", "artanh": "atanh",
}  # fmt: skip
# These take the argument last in a formula, and first in flint.
_WITH_PARAMETERS = {
    "besseli": "bessel_i", "besselj": "bessel_j", "besselk": "bessel_k", "expint": "expint",
    "uppergamma": "gamma_upper", "lowergamma": "gamma_lower", "hyp0f1": "hypgeom_0f1",
    "hyp1f1": "hypgeom_1f1", "hyp2f1": "hypgeom_2f1",
}  # fmt: skip
_AT_INFINITY = {"exp": (0, math.inf), "tanh": (-1, 1), "erf": (-1, 1), "erfc": (2, 0)}
_EXACT = {("exp", 0): 1, ("log", 1): 0, ("sin", 0): 0, ("cos", 0): 1, ("tan", 0): 0, ("sinh", 0): 0,
          ("cosh", 0): 1, ("tanh", 0): 0}  # fmt: skip


class Undefined(Exception):
    """The formula has no value at this point."""


class Diverges(Undefined):
    """A series whose terms do not tend to 0."""


class TooHard(Exception):
    """The formula may have a value here, but it was not found."""


def exact(number: Fraction | int) -> fmpq:
    return fmpq(number.numerator, number.denominator)


def as_fraction(value: Value) -> Fraction:
    """The value, or the middle of its ball."""
    if isinstance(value, fmpq):
        return Fraction(int(value.p), int(value.q))
    if not isinstance(value, arb) or abs(int(value.mid().man_exp()[1])) > 100_000:
        raise Undefined("a real number of ordinary size is needed")
    return midpoint(value)


def as_ball(value: Value) -> arb | acb | acb_mat:
    return arb(value) if isinstance(value, fmpq | float) else value


def centre(value: Value) -> Value:
    return value.mid() if isinstance(value, arb | acb) else value


def size(value: Value) -> arb:
    """An exact upper bound on the modulus."""
    return as_ball(value).abs_upper()


def tidy(value: Value) -> Value:
    """The simplest type that holds the value, which must be a number."""
    kind = type(value)
    if kind is fmpq:
        return value if value.height_bits() < LONGEST_RATIONAL else arb(value)
    if kind is acb_mat:
        return tidy(value[0, 0]) if value.nrows() == value.ncols() == 1 else value
    if not value.is_finite():
        raise Undefined("it is singular, or too large to evaluate")
    return value.real if kind is acb and value.imag.is_zero() else value


def real(value: Value) -> Value:
    """For comparing. An imaginary part that cannot be told from 0 is dropped."""
    if isinstance(value, acb_mat) or (isinstance(value, acb) and not value.imag.contains(0)):
        raise Undefined("it is not real")
    return value.real if isinstance(value, acb) else value


def sign(value: Value) -> int:
    """0 also where the ball contains 0."""
    value = real(value)
    return int(value > 0) - int(value < 0)


def whole(value: Value) -> int:
    if isinstance(value, fmpq) and value.q == 1:
        return int(value.p)
    raise Undefined("a whole number is needed")


def add(one: Value, other: Value) -> Value:
    if type(one) is float or type(other) is float:
        if type(one) is type(other) and one != other:
            raise Undefined("it subtracts infinities")
        return one if type(one) is float else other
    if (type(one) is acb_mat) != (type(other) is acb_mat):
        raise Undefined("it adds a number to a matrix")
    return _checked(operator.add, one, other) if type(one) is acb_mat else tidy(one + other)


def multiply(one: Value, other: Value) -> Value:
    if type(one) is float or type(other) is float:
        if not (direction := sign(one) * sign(other)):
            raise Undefined("it multiplies 0 by infinity")
        return direction * math.inf
    if type(one) is acb_mat or type(other) is acb_mat:
        return _checked(operator.mul, one, other)
    return tidy(one * other)


def divide(top: Value, bottom: Value) -> Value:
    if type(bottom) is float:
        return multiply(top, fmpq(0))
    if type(bottom) is acb_mat or bottom == 0:
        raise Undefined("it divides by zero")
    return multiply(top, tidy(1 / bottom))


def _checked(operation: Callable[..., Value], *matrices: Value) -> Value:
    try:
        return tidy(operation(*matrices))
    except (ValueError, ZeroDivisionError):
        raise Undefined("a matrix is singular, or the sizes do not match") from None


def power(base: Value, exponent: Value) -> Value:
    if type(exponent) is float:
        growth = sign(add(abs(base), fmpq(-1))) * sign(exponent)
        if not growth or (growth > 0 and sign(base) < 0):
            raise Undefined("this power of infinity has no value")
        return math.inf if growth > 0 else fmpq(0)
    if type(base) is float:
        if base < 0 or not sign(exponent):
            raise Undefined("this power of infinity has no value")
        return math.inf if sign(exponent) > 0 else fmpq(0)
    if type(exponent) is fmpq and exponent.q == 1:
        return _whole_power(base, int(exponent.p))
    if type(base) is acb_mat or type(exponent) is acb_mat:
        raise Undefined("this power of a matrix is not evaluated")
    if type(base) is fmpq and type(exponent) is fmpq and base >= 0 and exponent.q < 10:
        top, bottom = (part.root(int(exponent.q)) for part in (base.p, base.q))
        if fmpq(top, bottom) ** int(exponent.q) == base:
            return _whole_power(fmpq(top, bottom), int(exponent.p))
    base = as_ball(base)
    if type(base) is arb and base > 0:
        return tidy(base ** as_ball(exponent))
    if base.contains(0) and type(exponent) is not acb and exponent > 0:
        return arb(0, (size(base) ** as_ball(exponent)).upper())
    return tidy(acb(base) ** acb(exponent))


def _whole_power(base: Value, count: int) -> Value:
    if count.bit_length() > 20_000:
        raise Undefined("it is too large to evaluate")
    if type(base) is acb_mat:
        if abs(count) > 10_000:
            raise TooHard("a power of a matrix is too high")
        return _checked(lambda m: (m.inv() if count < 0 else m) ** abs(count), base)
    if type(base) is fmpq:
        if base == 0 and count < 0:
            raise Undefined("it divides by zero")
        if base in (0, 1, -1):
            return base ** (2 - count % 2) if count else fmpq(1)
        if base.height_bits() * abs(count) < LONGEST_RATIONAL:
            return base**count
        base = arb(base)
    if count >= 0 and base.contains(0):
        return arb(0, (size(base) ** count).upper()) if count else fmpq(1)
    return tidy(base**count)


def apply(name: str, arguments: list[Value]) -> Value:
    """A standard function. Outside its real domain it takes the principal branch."""
    *parameters, last = arguments
    if name in ("det", "tr", "transpose") or any(type(a) is acb_mat for a in arguments):
        if name not in ("det", "tr", "transpose", "exp"):
            raise Undefined(f"{name} of a matrix is not evaluated")
        matrix = last if type(last) is acb_mat else acb_mat([[last]])
        return _checked(getattr(acb_mat, {"tr": "trace"}.get(name, name)), matrix)
    if any(type(argument) is float for argument in arguments):
        return _at_infinity(name, last)
    if name in _SPECIAL:
        return _SPECIAL[name](*arguments)
    if type(last) is fmpq and last.q == 1 and (name, int(last.p)) in _EXACT:
        return fmpq(_EXACT[name, int(last.p)])
    method = _METHODS.get(name) or _WITH_PARAMETERS[name]
    if not any(type(argument) is acb for argument in arguments):
        found = getattr(as_ball(last), method)(*map(as_ball, parameters))
        if found.is_finite():
            return found
    return tidy(getattr(acb(last), method)(*map(acb, parameters)))


def _at_infinity(name: str, end: Value) -> Value:
    if name in _AT_INFINITY:
        found = _AT_INFINITY[name][end > 0]
        return found if found == math.inf else fmpq(found)
    if name == "arctan":
        return arb.pi() / 2 * sign(end)
    if name == "abs" or (name in ("log", "sqrt") and end > 0):
        return math.inf
    raise Undefined(f"{name} of infinity is not evaluated")


def _gamma(value: Value) -> Value:
    if type(value) is fmpq and value.q == 1 and 0 < value < 400:
        return fmpq(fmpz.fac_ui(int(value.p) - 1))
    return tidy(as_ball(value).gamma())


def _binomial(top: Value, bottom: Value) -> Value:
    if type(bottom) is fmpq and bottom.q == 1 and bottom < 200:
        result: Value = fmpq(int(bottom >= 0))
        for step in range(int(bottom.p)):
            result = tidy(result * (top - step) / (step + 1))
        return result
    below = (as_ball(part + 1).rgamma() for part in (bottom, top - bottom))
    return tidy(_gamma(top + 1) * math.prod(below))


def _rounded(value: Value, method: str) -> Value:
    found = getattr(real(value), method)()
    found = found.unique_fmpz() if isinstance(found, arb) and size(found) < 2**4000 else found
    if not isinstance(found, fmpz):
        raise TooHard("it is too close to a whole number")
    return fmpq(found)


def _root(degree: Value, value: Value) -> Value:
    if type(degree) is fmpq and degree.q == 1 and degree.p % 2 and type(value) is not acb:
        return multiply(fmpq(sign(value) or 1), power(abs(value), 1 / degree))
    return power(value, divide(fmpq(1), degree))


_SPECIAL: dict[str, Callable[..., Value]] = {
    "sqrt": lambda value: power(value, fmpq(1, 2)),
    "root": _root,
    "gamma": _gamma,
    "factorial": lambda value: _gamma(value + 1),
    "binomial": _binomial,
    "beta": lambda a, b: divide(_gamma(a) * _gamma(b), _gamma(a + b)),
    "abs": abs,
    "sgn": lambda value: fmpq(sign(value)),
    "floor": lambda value: _rounded(value, "floor"),
    "ceil": lambda value: _rounded(value, "ceil"),
    "Re": lambda value: value.real if type(value) is acb else value,
    "Im": lambda value: value.imag if type(value) is acb else fmpq(0),
}


def shown(value: Value, digits: int = 8) -> str:
    """Only certain digits; a short rational is shown as it is."""
    if value is None:
        return "diverges"
    if type(value) is float:
        return "inf" if value > 0 else "-inf"
    if type(value) is acb_mat:
        return (
            "["
            + "; ".join(", ".join(shown(tidy(v), digits) for v in r) for r in value.tolist())
            + "]"
        )
    if type(value) is acb and not value.imag.contains(0):
        imaginary = shown(value.imag, digits)
        return f"{shown(value.real, digits)}{'' if imaginary[0] == '-' else '+'}{imaginary}j"
    value = real(value)
    if type(value) is fmpq:
        texts = [str(value)] * (value.q < 10 or (value.q < 1000 and 10**9 % int(value.q) > 0))
        if len(text := min([*texts, as_text(as_fraction(value))], key=len)) <= 11 and (
            texts or "/" not in text
        ):
            return text
    value = as_ball(value)
    if abs(int(value.mid().man_exp()[1])) > 10**12:
        return value.str(digits, radius=False)[:60]
    return decimal_text(value, min(digits, digits_in(min(accuracy_bits(value), 1e6) + 7)))
