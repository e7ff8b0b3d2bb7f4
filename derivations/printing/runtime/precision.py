"""Exact inputs, comparisons, and the loop that raises the precision."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from mpmath import libmp, mp

Number = Any
Function = Callable[..., Number]


def exact(value: Any) -> tuple[Fraction, Fraction]:
    """The real and imaginary parts of an input. 0.9, "0.9" and "9/10" all mean 9/10."""
    if isinstance(value, Fraction) or type(value) is int:
        return Fraction(value), Fraction(0)
    if isinstance(value, mp.mpc):
        return exact(value.real)[0], exact(value.imag)[0]
    if getattr(value, "is_Add", False) or getattr(value, "is_Mul", False):  # sympy's a + b*I
        first, second = (exact(str(part))[0] for part in value.as_real_imag())
        return first, second
    if isinstance(value, mp.mpf) and mp.isfinite(value) and abs(value._mpf_[2]) < 10**6:
        return Fraction(*map(int, libmp.to_rational(value._mpf_))), Fraction(0)
    size = r"(?:\d+/0*[1-9]\d*|(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,4})?)"
    text = re.sub(r" *([+-]) *", r"\1", str(value).strip("() ").lower())[:4000]
    found = re.fullmatch(rf"([+-]?{size}(?=[+-]|$))?(?:([+-]?)({size})?\*?([ij]))?", text)
    if not found or not 0 < len(text) < 4000:
        raise ValueError(f"{text[:40]!r} is not a finite number such as 0.9, 9/10 or 1+2j")
    real, sign, imag, unit = found.groups()
    return Fraction(real or 0), Fraction(sign + (imag or "1") if unit else 0)


def rational(value: Any) -> Fraction:
    real, imag = exact(value)
    if imag:
        raise ValueError(f"{value} must be real")
    return real


def ratio(top: int, bottom: int) -> Number:
    return mp.mpf(top) / bottom


def rounded(value: Any) -> Number:
    """An input at the working precision."""
    real, imag = (ratio(part.numerator, part.denominator) for part in exact(value))
    return mp.mpc(real, imag) if imag else real


def height(values: Sequence[Any]) -> int:
    """The bits that it takes to write these inputs."""
    parts = (part for value in values for part in exact(value))
    return sum(max(abs(part.numerator), part.denominator).bit_length() for part in parts)


def tolerance() -> Number:
    """What an approximation must reach. The other two thirds of the bits are for cancellation."""
    return mp.ldexp(1, -mp.prec // 3)


def equal(left: Number, right: Number) -> bool:
    """Whether only rounding parts the two. The precision exceeds the inputs' height."""
    gap = abs(left - right)
    return bool(left == right or gap < mp.ldexp(abs(left) + abs(right), 24 - mp.prec))


def ordered(value: Number) -> Number:
    """A number that is about to be compared."""
    require(abs(mp.im(value)) <= tolerance() * abs(value), "a real number here")
    return mp.re(value)


def compare(left: Number, right: Number) -> Number:
    """The sign of left - right."""
    return 0 if equal(left, right) else mp.sign(ordered(left - right))


def floor(value: Number) -> Number:
    """Rounding must not move a whole number down."""
    return mp.nint(value) if equal(value, mp.nint(value)) else mp.floor(ordered(value))


def require(holds: bool, condition: str) -> None:
    if not holds:
        raise ValueError(f"this formula needs {condition}")


def decided(test: Function, *inputs: Any, bits: int = 0) -> Any:
    """`test` with bits enough to tell a tie from a near miss. None stays None."""
    given = [value for value in inputs if value is not None]
    with mp.workprec(max(200, mp.prec + 40, 2 * (height(given) + bits) + 40)):
        try:
            return test(*(None if value is None else rounded(value) for value in inputs))
        except ZeroDivisionError:
            raise ValueError("this formula's conditions divide by zero here") from None


def settled(
    formula: Function,
    *inputs: Any,
    held: Sequence[int] | None = None,
    bits: int = 0,
    rounds: int = 8,
) -> Number:
    """`formula` to mp.dps digits, by raising the precision until two rounds agree.

    Each round moves the inputs by a different hair. So a removable 0/0 gives its limit, and
    rounding errors do not repeat. The inputs at the places `held` stay put, since the formula
    jumps in them. `bits` is the height of its constants. Only a formula with cases, for which
    `held` is not None, can be 0 throughout; in any other, that is cancellation.
    """
    wanted, base = +mp.eps, mp.prec + 16
    sizes = [abs(mp.mag(value)) for value in map(rounded, inputs) if value]
    extra = 2 * (max(sizes, default=0) + height([inputs[k] for k in held or ()]) + bits)

    def moved(hair: Number) -> Number:
        points = [rounded(value) for value in inputs]
        for k in set(range(len(points))) - set(held or ()):
            shift = hair / (1 + 97 * mp.log(1 + k * mp.pi))  # no two in a rational proportion
            points[k] = points[k] * (1 - shift) if points[k] else shift
        return mp.mpmathify(formula(*points))

    values: list[Number] = []
    failures: list[Exception] = []
    plan = ((8, 3), (9, 3), (17, 4), (19, 4), (34, 6), (38, 7), (70, 12), (80, 20))
    for index, (eighths, factor) in enumerate(plan[:rounds]):
        # From the third round on, a hair is far less than any gap between the inputs.
        depth = base * eighths // 8 + 4 * index + 2 * (height(inputs) + bits) * (index > 1)
        with mp.workprec(factor * depth + extra):
            hair = mp.ldexp(1, -depth - extra // 4)
            try:
                value = moved(hair)
                if value and values and (value == values[-1] or _near(value, values[-1], wanted)):
                    break
                if value and index >= 3 and _vanishes(value, moved(3 * hair), moved(9 * hair)):
                    return mp.zero
                values.append(value)
            except (ArithmeticError, libmp.NoConvergence) as error:
                failures.append(error)
        if len(failures) > 2:
            raise ArithmeticError(str(failures[-1]) or "the formula divides by zero here")
    else:
        if held is not None and not failures and not any(values):
            return mp.zero
        raise ArithmeticError(f"the value did not settle to {mp.dps} digits")
    is_real = not any(exact(point)[1] for point in inputs) and _near(value, value.real, wanted)
    return +(value.real if is_real else value)


def _near(value: Number, other: Number, relative: Number) -> bool:
    return bool(mp.isfinite(value) and abs(value - other) <= relative * abs(value) / 4)


def _vanishes(near: Number, middle: Number, far: Number) -> bool:
    """Whether values at 1, 3 and 9 hairs from a point fall as a power. If they rise, it raises."""
    if not middle or not _near(middle / near, far / middle, mp.ldexp(1, -40)):
        return False
    require(20 * abs(middle) > 19 * abs(near), "a point other than this, where it is infinite")
    return bool(19 * abs(middle) > 20 * abs(near))


def from_sojourn(variable: Any, measure: str, *at: Any) -> Number:
    """A measure of one of sojourn's random variables, to mp.dps digits."""
    points = [
        f"{real}{'-' if imag < 0 else '+'}{abs(imag)}j" if imag else real
        for real, imag in map(exact, at)
    ]
    points = [",".join(map(str, points))] if len(points) > 1 else points
    value = variable.evaluate(measure, *points, digits=mp.dps + 1).value
    require(measure[-3:] not in ("lst", "mgf") or mp.isfinite(value), "an s at which it converges")
    return +value
