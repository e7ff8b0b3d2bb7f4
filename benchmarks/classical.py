"""The classical queues at 15 digits, against line-solver's own routine for each.

Each side gets its laws ready made. Our time includes building the queue, so no result is reused.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from line_solver.api import qsys

from benchmarks.measure import Row, measure
from derivations.laws.parse import as_law
from numerics.analysis import oracle
from sojourn import FirstComeFirstServed

_BURSTY = "hyperexp([1/2, 1/2], [4/5, 4])"
_START, _PHASES = np.array([0.5, 0.5]), np.diag([-0.8, -4.0])
_RESTARTS = np.outer(-_PHASES.sum(axis=1), _START)
_ERLANG = np.array([1.0, 0.0]), np.array([[-4.0, 4.0], [0.0, -4.0]])


def _ours(quantity: str, digits: int = 15, **options: object) -> object:
    oracle._checked.cache_clear()
    variable, name, *at = quantity.split()
    queue = FirstComeFirstServed(**options)  # type: ignore[arg-type]
    return queue.variable(variable).evaluate(name, *at, digits=digits)


def _row(
    case: str, routine: str, peer: Callable[[], float], quantity: str, **options: object
) -> Row:
    options |= {
        name: as_law(options[name]) for name in options.keys() & {"service", "interarrival"}
    }
    truth, ours = _ours(quantity, 30, **options), partial(_ours, quantity, 15, **options)
    return Row(case, measure(ours, truth, 15), f"`{routine}`", measure(peer, truth, 3))


def rows() -> Iterator[Row]:
    for servers, rate in ((4, 3), (10_000, 9950), (100_000, 99_900)):
        yield _row(
            f"Erlang C, {servers:,} servers",
            "erlang_c",
            partial(qsys.erlang_c, servers, float(rate)),
            "waiting sf 0",
            arrival_rate=rate, service="exp(1)", servers=servers,
        )  # fmt: skip
    yield _row(
        "M/M/4/12, blocking",
        "qsys_mmck",
        lambda: qsys.qsys_mmck(7, 1.5, 4, 12)["lossProbability"],
        "number blocking",
        arrival_rate=7, service="exp(3/2)", servers=4, room=12,
    )  # fmt: skip
    yield _row(
        "D/M/4, mean wait",
        "qsys_dmc",
        lambda: qsys.qsys_dmc(2.5, 0.75, 4)["mean_waiting_time"],
        "waiting mean",
        interarrival="det(2/5)", service="exp(3/4)", servers=4,
    )  # fmt: skip
    yield _row(
        "H₂/M/3, mean wait",
        "qsys_phmc",
        lambda: qsys.qsys_phmc(_START, _PHASES, 2 / 3, 3)["mean_waiting_time"],
        "waiting mean",
        interarrival=_BURSTY, service="exp(2/3)", servers=3,
    )  # fmt: skip
    yield _row(
        "H₂/E₂/1, mean wait",
        "qsys_phph1",
        lambda: qsys.qsys_phph1(_START, _PHASES, *_ERLANG).meanWaitingTime,
        "waiting mean",
        interarrival=_BURSTY, service="erlang(2, 4)",
    )  # fmt: skip
    yield _row(
        "H₂/D/1, mean wait",
        "qsys_mapd1",
        lambda: qsys.qsys_mapd1(_PHASES, _RESTARTS, 0.5)["mean_waiting_time"],
        "waiting mean",
        interarrival=_BURSTY, service="det(1/2)",
    )  # fmt: skip
    for servers, rate in ((3, 2), (50, 45), (500, 480)):
        yield _row(
            f"M/D/{servers}, mean wait",
            "qsys_mdc_crommelin",
            lambda c=servers, r=rate: qsys.qsys_mdc_crommelin(r, 1, c)["mean_waiting_time"],  # type: ignore[misc]
            "waiting mean",
            arrival_rate=rate, service="det(1)", servers=servers,
        )  # fmt: skip
    yield _row(
        "M/E₂/1/10, blocking",
        "qsys_mg1k_loss",
        lambda: qsys.qsys_mg1k_loss(1.6, lambda t: 16 * t * np.exp(-4 * t), 10)[2],
        "number blocking",
        arrival_rate="8/5", service="erlang(2, 4)", room=10,
    )  # fmt: skip
    yield _row(
        "M[X]/M/1, mean wait",
        "qsys_mxm1",
        lambda: qsys.qsys_mxm1(0.5, 1.0, 1.5, 2.5)[1],
        "waiting mean",
        arrival_rate="1/2", service="exp(1)", batch="[1/2, 1/2]",
    )  # fmt: skip
