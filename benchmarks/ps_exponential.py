"""The M/M/1-PS transform and tail, beside plain `sympy.lambdify` and Talbot's inversion."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

import mpmath
import sympy as sp

import sojourn as sj
from benchmarks.measure import Row, measure

DIGITS = 50


def variable() -> sj.RandomVariable:
    """A new one for each timed call, so that no pole is remembered."""
    return sj.ProcessorSharing(arrival_rate="0.9", service=sj.Exponential(rate=1)).sojourn(size=2)


def rows() -> Iterator[Row]:
    s, lst = sp.Symbol("s"), variable().derive("lst").expression
    plain, transform = (sp.lambdify(s, formula, "mpmath") for formula in (lst, (1 - lst) / s))

    def talbot(x: Fraction | int, digits: int = DIGITS) -> mpmath.mpf:
        with mpmath.workdps(digits):
            time = mpmath.mpf(x.numerator) / x.denominator
            return mpmath.invertlaplace(transform, time, method="talbot")

    # Binary fractions, so that both sides read the same points.
    points = [complex(1 + k / 1024, (k + 1) / 16) for k in range(1000)]

    def by_lambdify(digits: int = 60) -> list[mpmath.mpc]:
        with mpmath.workdps(digits):
            return [plain(mpmath.mpc(point)) for point in points]

    truth = by_lambdify(90)
    yield Row(
        "M/M/1-PS transform, 1,000 complex points, 60 digits",
        measure(lambda: variable().lst(points, digits=60), truth, repeats=15),
        "lambdify",
        measure(by_lambdify, truth),
    )

    curve = [3 + Fraction(397 * k, 199) for k in range(200)]
    truth = [check.second for check in variable().cross_check("sf", curve, digits=35)]
    yield Row(
        "M/M/1-PS tail, 200 points, 30 digits",
        measure(lambda: variable().sf(curve, digits=30), truth),
        "lambdify + Talbot",
        measure(lambda: [talbot(x, 30) for x in curve], truth, repeats=1),
    )

    for x in (3, 100):
        truth = variable().cross_check("sf", x, digits=DIGITS + 15).second
        yield Row(
            f"M/M/1-PS tail, x = {x}, {DIGITS} digits",
            measure(lambda x=x: variable().sf(x, digits=DIGITS), truth),
            "lambdify + Talbot",
            measure(lambda x=x: talbot(x), truth),
        )
