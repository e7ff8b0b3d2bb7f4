"""A decay rate and an FB tail, beside what one would write in mpmath."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import mpmath

import sojourn as sj
from benchmarks.measure import Row, measure

DIGITS = 30


def _cut_lst(point: Any) -> Any:
    """E exp(−point·min(B, 1)) for B exponential with mean 1."""
    return (1 + point * mpmath.exp(-point - 1)) / (1 + point)


def _job() -> sj.RandomVariable:
    return sj.ForegroundBackground(arrival_rate="1/2", service="exp(1)").sojourn(size=1)


def _plain_rate() -> Any:
    def gain(twist: Any) -> Any:
        return twist - (_cut_lst(-twist) - 1) / 2

    with mpmath.workdps(DIGITS + 5):
        return gain(mpmath.findroot(lambda twist: mpmath.diff(gain, twist), 1.3))


def _plain_tail(x: Any) -> Any:
    def transform(s: Any) -> Any:
        root = mpmath.findroot(lambda v: s + (1 - _cut_lst(v)) / 2 - v, s + 0.5)
        idle = 1 - (1 - mpmath.exp(-1)) / 2
        return (1 - idle * root * mpmath.exp(-root) / s) / s

    with mpmath.workdps(DIGITS):
        return mpmath.invertlaplace(transform, x, method="dehoog")


def rows() -> Iterator[Row]:
    truth = _job().decay_rate(digits=DIGITS + 15, method="quadrature")
    yield Row(
        f"M/M/1-FB decay rate given the size, {DIGITS} digits",
        measure(lambda: _job().decay_rate(digits=DIGITS), truth, repeats=50),
        "mpmath findroot",
        measure(_plain_rate, truth, repeats=50),
    )
    truth = _job().sf("3.5", digits=DIGITS + 15, method="delay-series")
    yield Row(
        f"M/M/1-FB tail, x = 3.5, {DIGITS} digits",
        measure(lambda: _job().sf("3.5", digits=DIGITS), truth, repeats=2),
        "mpmath findroot + de Hoog",
        measure(lambda: _plain_tail(3.5), truth, repeats=2),
    )
