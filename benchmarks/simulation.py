"""Plain PS simulation beside Ciw's, and a rare event beside the sampler of Mandjes and Zwart.

Both samplers really run to ±5%, which takes the second some minutes. Times are CPU times.
"""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import sojourn as sj
from benchmarks.measure import Row, Side, correct_digits

CUSTOMERS = 100_000
SEEDS = 5


def timed(work: Callable[[], Any], truth: Any) -> Side:
    start = time.process_time()
    value = float(work())
    return Side(time.process_time() - start, correct_digits(value, truth))


def averaged(work: Callable[[int], Any], truth: Any) -> Side:
    """Over several seeds, after a call that loads the kernels."""
    warnings.simplefilter("ignore", sj.SimulationWarning)  # about intervals, which are not used
    work(0)
    sides = [timed(lambda seed=seed: work(seed + 1), truth) for seed in range(SEEDS)]
    return Side(sum(side.seconds for side in sides) / SEEDS, min(side.digits for side in sides))


def ciw_mean_sojourn(load: float) -> float:
    import ciw

    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(load)],
        service_distributions=[ciw.dists.Exponential(1)],
        number_of_servers=[float("inf")],
    )
    ciw.seed(1)
    simulation = ciw.Simulation(network, node_class=ciw.PSNode)
    simulation.simulate_until_max_customers(CUSTOMERS, method="Finish")
    records = simulation.get_all_records()
    return sum(record.exit_date - record.arrival_date for record in records) / len(records)


def against_ciw(load: float) -> Row:
    variable = sj.ProcessorSharing(arrival_rate=load, service="exp(1)").sojourn()
    truth = variable.mean()
    return Row(
        f"M/M/1-PS at load {load}, {CUSTOMERS:,} customers simulated",
        averaged(lambda seed: variable.simulate("mean", seed=seed, runs=CUSTOMERS), truth),
        "Ciw",
        timed(lambda: ciw_mean_sojourn(load), truth),
    )


def rare_event() -> Row:
    variable = sj.ProcessorSharing(arrival_rate="0.3", service="exp(1)").sojourn()
    truth = variable.sf(120)

    def estimate(seed: int, method: str | None = None) -> Any:
        found = variable.simulate(
            "sf", 120, seed=seed, method=method, relative_error="5%", runs=10**10
        )
        assert not found.warnings, found.warnings
        return found

    return Row(
        f"M/M/1-PS at load 0.3, P(V > 120) = {truth:.2e} simulated to ±5%",
        averaged(estimate, truth),
        "Mandjes-Zwart §5.1",
        timed(lambda: estimate(1, "mandjes-zwart"), truth),
    )


def rows() -> Iterator[Row]:
    yield against_ciw(0.5)
    yield against_ciw(0.7)
    yield rare_event()
