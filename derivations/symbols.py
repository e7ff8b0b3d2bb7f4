"""The symbols that all models share, and users' parameters as exact numbers or symbols."""

from __future__ import annotations

import keyword
import re
from collections.abc import Iterable
from fractions import Fraction

import sympy as sp

from derivations.errors import InputError, quoted
from derivations.exact import as_text, exact_real
from derivations.names import spelled

lam, mu, tau, rho, c, gamma, t = sp.symbols("lam mu tau rho c gamma t", positive=True)
s, q, x = sp.symbols("s q x")

_NOT_NAMES = {"inf", "infinity", "nan", "oo", "none", "e", "pi"}


def parameter(value: object, what: str) -> sp.Expr:
    """A model parameter: an exact rational, or a symbolic expression with no floats in it."""
    if isinstance(value, sp.Rational):
        return value
    if isinstance(value, sp.Expr) and value.free_symbols:
        exact = {number: rational(exact_real(number, what)) for number in value.atoms(sp.Float)}
        return value.xreplace(exact)
    if isinstance(value, str):
        name = spelled(value)
        if re.fullmatch(r"[A-Za-z][A-Za-z0-9]{0,20}(_[A-Za-z0-9]{1,20})?", name):
            if keyword.iskeyword(name) or name.lower() in _NOT_NAMES:
                raise InputError(f"{what} must be a finite rational or a name, not {quoted(value)}")
            return sp.Symbol(name)
    return rational(exact_real(value, what))


def positive_parameter(value: object, what: str, *, or_zero: bool = False) -> sp.Expr:
    result = parameter(value, what)
    if result.is_Rational and result.p > 0:  # sympy's assumptions are slow on each new number
        return result
    if result.is_negative or (result.is_zero and not or_zero):
        wanted = "zero or more" if or_zero else "positive"
        raise InputError(f"{what} must be {wanted}, not {shown(result)}")
    return result


def is_at_least(value: sp.Expr, bound: int) -> bool:
    """Whether that is certain."""
    if value.is_Rational:
        return bool(value.p >= bound * value.q)
    return bool((value - bound).is_nonnegative)


def rational(number: Fraction | int) -> sp.Rational:
    return sp.Rational(number.numerator, number.denominator)


def fraction(value: sp.Expr) -> Fraction:
    """The rational that `value` is; the error names any symbol that still needs a number."""
    if isinstance(value, sp.Rational):
        return Fraction(value.p, value.q)
    require_numbers([value])
    return exact_real(value, "a parameter")


def require_numbers(values: Iterable[sp.Expr]) -> None:
    missing = sorted({symbol.name for value in values for symbol in value.free_symbols})
    if missing:
        raise InputError(
            f"a number needs a value for {', '.join(missing)}; give one, or use derive for "
            "the formula"
        )


def shown(value: sp.Expr) -> str:
    """A parameter as it reads best in a message."""
    return as_text(fraction(value)) if value.is_Rational else str(value)


def briefly(value: sp.Expr) -> str:
    """As `shown`, but a long or irrational number is rounded, as a sample's mean had better be."""
    text = shown(value)
    is_long = value.is_number and (len(text) > 7 or not value.is_Rational)
    return f"about {value.evalf(6)}" if is_long else text
