"""Priority classes beside line-solver's matrix-analytic routines, and its formula for the mean."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

import sojourn as sj
from benchmarks.measure import Row, measure
from numerics.analysis import oracle

RATES, LAWS = (0.3, 0.4), ("erlang(2, 2)", "exp(1)")
# BuTools takes the lowest class first.
ARRIVALS = [np.matrix([[rate]]) for rate in (-sum(RATES), *reversed(RATES))]
STARTS = [np.matrix([[1.0]]), np.matrix([[1.0, 0.0]])]
PHASES = [np.matrix([[-1.0]]), np.matrix([[-2.0, 2.0], [0.0, -2.0]])]


def low_class(name: str) -> sj.RandomVariable:
    """A new one for each timed call, with nothing remembered about its transform."""
    oracle._checked.cache_clear()
    return sj.Priority(RATES, LAWS, 2).variable(name)


def beside_butools() -> Iterator[Row]:
    from line_solver.lib.thirdparty.butools import queues

    def peer(*request: object) -> list[float]:
        return list(
            np.ravel(queues.MMAPPH1NPPR(ARRIVALS, STARTS, PHASES, *request, "classes", [1]))
        )

    cases = (
        ("sojourn", "cdf", [x / 2 for x in range(1, 51)], "stDistr", "fourier-window"),
        ("sojourn", "moment", [1, 2, 3], "stMoms", "differences"),
        ("number", "pmf", list(range(50)), "ncDistr", "roots-of-unity"),
    )
    for name, what, points, request, second in cases:
        truth = list(low_class(name).evaluate(what, points, digits=22, method=second))
        argument = points if what == "cdf" else len(points)
        yield Row(
            f"M/PH/1 priority, low class: {name} {what}, {len(points)} values, 15 digits",
            measure(lambda n=name, w=what, p=points: low_class(n).evaluate(w, p), truth),
            "line-solver",
            measure(
                lambda r=request, a=argument: peer(r, a), truth, repeats=1 if what == "cdf" else 5
            ),
        )


def rows() -> Iterator[Row]:
    from line_solver.api.qsys.scheduling import qsys_mg1_prio

    yield from beside_butools()
    truth = low_class("sojourn").mean(digits=22, method="differences")
    yield Row(
        "M/G/1 priority, low class: mean, 15 digits",
        measure(lambda: low_class("sojourn").mean(), truth),
        "line-solver, Cobham's formula",
        measure(lambda: qsys_mg1_prio(RATES, (1, 1), (0.5**0.5, 1))[0][1], truth),
    )
