"""A user's own formula, beside mpmath's Talbot inversion at the precision that it needs."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from typing import Any

import mpmath

import sojourn as sj
from benchmarks.measure import Row, correct_digits, measure
from numerics.analysis import oracle

DIGITS = 30
Function = Callable[[Any], Any]


def gamma_wait(s: Any) -> Any:
    return s / (2 * s - 1 + (3 / (3 + 2 * s)) ** 1.5)


def busy_period(s: Any) -> Any:
    """Talbot's contour needs the root's cut on the negative axis, so it is split in two."""
    middle = mpmath.mpf(3) / 2 + s
    return middle - mpmath.sqrt(middle - mpmath.sqrt(2)) * mpmath.sqrt(middle + mpmath.sqrt(2))


CASES: dict[str, tuple[str, Function, int]] = {
    "M/Gamma/1 wait": ("s/(2*s - 1 + (3/(3 + 2*s))^(3/2))", gamma_wait, 1),
    "M/M/1 busy period": ("3/2 + s - sqrt((3/2 + s)^2 - 2)", busy_period, 5),
}


def talbot(lst: Function, points: list[Fraction], digits: int) -> list[Any]:
    with mpmath.workdps(digits):
        times = (mpmath.mpf(x.numerator) / x.denominator for x in points)
        return [mpmath.invertlaplace(lambda s: (1 - lst(s)) / s, t, method="talbot") for t in times]


def digits_needed(lst: Function, x: Fraction, truth: Any) -> int:
    settings = range(DIGITS, 200, 2)
    return next(d for d in settings if correct_digits(talbot(lst, [x], d)[0], truth) >= DIGITS - 1)


def compared(name: str, formula: str, lst: Function, points: list[Fraction]) -> Row:
    """Each of our runs reads the formula anew, and keeps only its checks and its singularity.

    The peer gets the precision that every tenth point needs.
    """
    truth = list(sj.from_lst(formula).sf(points, DIGITS + 5, "fourier-window"))
    rungs = {k: digits_needed(lst, points[k], truth[k]) for k in {*range(9, len(points), 10), -1}}
    needed = [rungs.get(k // 10 * 10 + 9, rungs[-1]) for k in range(len(points))]

    def peer() -> list[Any]:
        return [talbot(lst, [x], digits)[0] for x, digits in zip(points, needed, strict=True)]

    ours = measure(lambda: sj.from_lst(formula).sf(points, digits=DIGITS), truth)
    return Row(name, ours, "mpmath Talbot", measure(peer, truth, repeats=2))


def tail(formula: str, x: Fraction | int, is_first: bool = False) -> Any:
    if is_first:
        oracle._checked.cache_clear()
    return sj.from_lst(formula).sf(x, DIGITS)


def rows() -> Iterator[Row]:
    for model, (formula, lst, step) in CASES.items():
        name, curve = f"{model} as a formula", [Fraction(step * k) for k in range(1, 101)]
        yield compared(f"{name}, 100 points, 30 digits", formula, lst, curve)
        yield compared(f"{name}, x = {curve[19]}, 30 digits", formula, lst, curve[19:20])
        first = measure(partial(tail, formula, curve[19], is_first=True))
        yield Row(f"{name}, the same with its checks", first)
        unit = 2.3 / float(sj.from_lst(formula).decay_rate())
        near, far = (measure(partial(tail, formula, round(unit * power))) for power in (10, 1000))
        yield Row(f"{name}, a tail of 1e-10", near, "a tail of 1e-1000", far)
