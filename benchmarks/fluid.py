"""The fluid workload tail beside line-solver, and how every variable's cost grows with N."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy

import sojourn as sj
from benchmarks.measure import Row, measure

CURVE = range(1, 201)  # at N = 10 the tail falls to 4e-10
DEEP = range(11, 2201, 11)  # and here to 1e-102


def queue(flows: int) -> Any:
    """A new one for each timed call, so that no pole is remembered."""
    return sj.FluidQueue(arrival_rate="0.4", flow_rate=1, capacity=1, max_flows=flows)


def line_solver_tail(generator: Any, drift: Any, points: range) -> list[float]:
    from line_solver.lib.thirdparty.butools.mam.fluid import FluidStationaryDistr, GeneralFluidSolve

    below = FluidStationaryDistr(*GeneralFluidSolve(generator, drift), list(points))
    return [float(1 - row.sum()) for row in numpy.asarray(below)]


def matrices(flows: int) -> tuple[Any, Any]:
    """Q and R_A in floats."""
    states = [queue(flows).rates(n) for n in range(flows + 1)]
    moves = numpy.diag([float(state.birth) for state in states[:-1]], 1)
    moves += numpy.diag([float(state.death) for state in states[1:]], -1)
    drift = numpy.diag([float(state.net) for state in states])
    return numpy.asmatrix(moves - numpy.diag(moves.sum(axis=1))), numpy.asmatrix(drift)


def workload_tail(flows: int, points: range, **settings: Any) -> Any:
    return queue(flows).workload().sf(points, **settings)


def tail(flows: int, name: str, **settings: Any) -> Any:
    return queue(flows).variable(name).sf(10, **settings)


def rows() -> Iterator[Row]:
    for flows, points, reach in ((10, CURVE, ""), (10, DEEP, " to 1e-102"), (50, CURVE, "")):
        truth = list(workload_tail(flows, points, digits=25, method="contour"))
        yield Row(
            f"Fluid workload tail, N = {flows}, 200 points{reach}, 15 digits",
            measure(partial(workload_tail, flows, points), truth),
            "line-solver",
            measure(partial(line_solver_tail, *matrices(flows), points), truth),
        )
    for name in sj.FluidQueue.variables:
        for flows in (5, 50) if name.endswith(("delay", "sojourn")) else (20, 200):
            second = "null-vector" if name == "flows" else "phase-type"
            truth = tail(flows, name, digits=20, method=second)
            yield Row(
                f"Fluid {name} tail, N = {flows}, x = 10, 15 digits",
                measure(partial(tail, flows, name), truth, repeats=1 if flows > 20 else 5),
            )
