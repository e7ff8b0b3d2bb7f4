"""Processor sharing beyond M/M/1 given the size, beside line-solver where it has a solver."""

from __future__ import annotations

from collections.abc import Iterator
from importlib.util import find_spec
from typing import Any

import numpy as np

import sojourn as sj
from benchmarks.measure import Row, correct_digits, measure

WEIGHTS, RATES = [3 / 4, 1 / 4], np.array([3, 1 / 3])
POINTS = [7 + 2 * k for k in range(50)]


def variable(service: str, rate: str, size: Any = None) -> sj.RandomVariable:
    """A new one for each timed call, so that no contour is remembered."""
    return sj.ProcessorSharing(arrival_rate=rate, service=service).sojourn(size)


def phase_type_rows() -> Iterator[Row]:
    from line_solver.api.qsys.mg1ps import qsys_mg1_ps

    def ours(size: Any, digits: int = 15) -> Any:
        return variable("hyperexp([3/4,1/4],[3,1/3])", "0.8", size).sf(POINTS, digits=digits)

    def peer(size: Any) -> Any:
        # It has no way to leave out the unconditional curve.
        found = qsys_mg1_ps(0.8, WEIGHTS, np.diag(-RATES), x=size, t=POINTS)
        return 1 - (found["cdfCond"][0] if size else found["cdfUncond"])

    for size, given in ((2, "size 2"), (None, "any size")):
        truth = list(ours(size, 22))
        yield Row(
            f"M/H2/1-PS tail, {given}, {len(POINTS)} points, 15 digits",
            measure(lambda size=size: ours(size), truth, repeats=2),
            "line-solver",
            measure(lambda size=size: peer(size), truth, repeats=1),
        )


def exponential_row() -> Row:
    from line_solver.api.mam.mapm1ps import map_m1ps_cdf_respt

    def peer(tolerance: float) -> float:
        return float(map_m1ps_cdf_respt([[-0.3]], [[0.3]], 1.0, [120.0], tolerance, tolerance)[0])

    truth = variable("exp(1)", "0.3").sf(120, digits=25, method="rotated-contour")
    # The loosest tolerance that gives it as many digits as the tightest does.
    digits = {10.0**-k: correct_digits(peer(10.0**-k), truth) for k in (11, 14, 16, 20, 30)}
    tolerance = max(t for t, found in digits.items() if found > max(digits.values()) - 0.5)
    return Row(
        "M/M/1-PS tail, any size, at 4e-17, 15 digits",
        measure(lambda: variable("exp(1)", "0.3").sf(120), truth),
        f"line-solver, tolerance {tolerance:.0e}",
        measure(lambda: peer(tolerance), truth, repeats=2),
    )


def rows() -> Iterator[Row]:
    if find_spec("line_solver"):
        yield from phase_type_rows()
        yield exponential_row()
    yield from atom_rows()


def atom_rows() -> Iterator[Row]:
    for service in (
        "det(1)",
        "uniform(1/2,3/2)",
        "gamma(1/2,1/2)",
        "pareto(5/2,3/5)",
        "lomax(3,2)",
    ):
        truth = variable(service, "1/2", "3/2").sf(6, digits=36)
        yield Row(
            f"M/G/1-PS tail on an atom, {service}, 30 digits",
            measure(lambda b=service: variable(b, "1/2", "3/2").sf(6, digits=30), truth, repeats=1),
        )
