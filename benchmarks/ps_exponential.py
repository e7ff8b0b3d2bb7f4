"""One M/M/1-PS tail value, beside plain `sympy.lambdify` with Talbot's inversion."""

from __future__ import annotations

from collections.abc import Iterator

import mpmath
import sympy as sp

import sojourn as sj
from benchmarks.measure import Row, measure

DIGITS = 50


def variable() -> sj.RandomVariable:
    """A new one for each timed call, so that no pole is remembered."""
    return sj.ProcessorSharing(arrival_rate="0.9", service=sj.Exponential(rate=1)).sojourn(size=2)


def rows() -> Iterator[Row]:
    s = sp.Symbol("s")
    transform = sp.lambdify(s, (1 - variable().derive("lst").expression) / s, "mpmath")

    def talbot(x: int) -> mpmath.mpf:
        with mpmath.workdps(DIGITS):
            return mpmath.invertlaplace(transform, x, method="talbot")

    for x in (3, 10, 100, 1000):
        truth = variable().cross_check("sf", x, digits=DIGITS + 15).second
        yield Row(
            f"M/M/1-PS tail, x = {x}, {DIGITS} digits",
            measure(lambda x=x: variable().sf(x, digits=DIGITS), truth),
            "lambdify + Talbot",
            measure(lambda x=x: talbot(x), truth),
        )
