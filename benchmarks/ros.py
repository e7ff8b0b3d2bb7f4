"""Random order of service: Le Gall's transform beside nested quadrature, and its tails."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from typing import Any

import mpmath

import sojourn as sj
from benchmarks.measure import Row, Side, correct_digits, measure

DIGITS = 30


def waiting(service: str = "erlang(2, 2)", rate: str = "0.9") -> sj.RandomVariable:
    """A new one for each timed call, so that no transform value is remembered."""
    return sj.RandomOrder(arrival_rate=rate, service=service).waiting()


def nested_quad(s: mpmath.mpc) -> mpmath.mpc:
    """(4.6) of Boxma et al. as printed, for that queue; the mean service time is 1."""
    with mpmath.workdps(DIGITS + 3):
        load = mpmath.mpf(9) / 10

        def drift(z: mpmath.mpc, at: mpmath.mpc) -> mpmath.mpc:
            return z - (2 / (2 + at + load * (1 - z))) ** 2

        def integrand(z: mpmath.mpc) -> mpmath.mpc:
            if not drift(z, s) or not drift(z, 0):
                return mpmath.mpc(0)
            weight = (1 - z - s / (1 - load)) / drift(z, s) - (1 - z) / drift(z, 0)
            return weight * mpmath.exp(-mpmath.quad(lambda y: 1 / drift(y, s), [z, 1]))

        busy = mpmath.findroot(lambda z: drift(z, s), 0)
        return 1 + load * (1 - load) / s * mpmath.quad(integrand, [busy, 1])


def once(work: Callable[[], Any], truth: Any) -> Side:
    """For work that takes seconds."""
    start = time.perf_counter()
    value = work()
    return Side(time.perf_counter() - start, correct_digits(value, truth))


def rows() -> Iterator[Row]:
    truth = waiting().lst("1+2i", digits=DIGITS + 10, method="nested-quadrature")
    yield Row(
        f"ROS transform, Erlang-2, s = 1 + 2i, {DIGITS} digits",
        measure(lambda: waiting().lst("1+2i", digits=DIGITS), truth),
        "nested mpmath.quad",
        once(lambda: nested_quad(mpmath.mpc(1, 2)), truth),
    )

    points = list(range(1, 51))
    curve = list(waiting().sf(points, digits=DIGITS + 5, method="bromwich"))
    yield Row(
        f"ROS tail, Erlang-2, x = 20, {DIGITS} digits",
        measure(lambda: waiting().sf(20, digits=DIGITS), curve[19], repeats=2),
    )
    yield Row(
        f"ROS tail, Erlang-2, 50 points, {DIGITS} digits",
        measure(lambda: list(waiting().sf(points, digits=DIGITS)), curve, repeats=2),
        "50 single calls",
        once(lambda: [waiting().sf(x, digits=DIGITS) for x in points], curve),
    )

    heavy = ("lomax(3/2, 1)", "1/4")
    truth = waiting(*heavy).sf(10, digits=DIGITS + 5)
    yield Row(
        f"ROS tail, Lomax(3/2), x = 10, {DIGITS} digits",
        once(lambda: waiting(*heavy).sf(10, digits=DIGITS), truth),
    )
