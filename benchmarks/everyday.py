"""The 99th percentile at load 0.8 under six disciplines, beside bare double precision."""

from __future__ import annotations

import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

import sojourn as sj
from benchmarks import bare_doubles
from benchmarks.measure import Row, Side, measure_process
from numerics.arrays import laplace, table
from numerics.models import build_variable

MODELS = ("fcfs", "lcfs", "ros", "ps", "srpt", "fb")
LAWS = (
    "exp(1)",
    "erlang(2,2)",
    "erlang(20,20)",
    "hyperexp([3/4,1/4],[3,1/3])",
    "gamma(1/2,1/2)",
    "uniform(1/2,3/2)",
    "pareto(5/2,3/5)",
)
COMMAND = (sys.executable, "-m", "sojourn")


def _seconds(work: Callable[..., object], *arguments: object) -> float:
    began = time.process_time()
    work(*arguments)
    return time.process_time() - began


def _ours(model: str, service: object, digits: int) -> sj.Result:
    """Tables of laws are made anew, as for a law's first use."""
    table._kept_table.cache_clear()
    laplace.transform_of.cache_clear()
    options = {"arrival_rate": "0.8", "service": service}
    return build_variable(model, "sojourn", options).quantile("0.99", digits=digits)


def _bare(model: str, law: str) -> float:
    return bare_doubles.quantile(model, bare_doubles.read_law(law), 0.8, 0.99)


def _six_digits() -> Iterator[Row]:
    ours, bare = {}, {}
    for model in MODELS:
        _ours(model, "gamma(3/2,3/2)", 3)  # for the imports
        for law in LAWS:
            ours[model, law] = _seconds(_ours, model, law, 6)
            bare[model, law] = _seconds(_bare, model, law)
    for name, models in (*((model.upper(), [model]) for model in MODELS), ("All", MODELS)):
        sums = [Side(sum(side[m, law] for m in models for law in LAWS)) for side in (ours, bare)]
        yield Row(f"{name}, {len(LAWS)} laws in sum, 6 digits", sums[0], "bare doubles", sums[1])
    model, law = max(ours, key=ours.__getitem__)
    request = (
        f"eval {model} sojourn quantile --at 0.99 --arrival-rate 0.8 --digits 6 --service {law}"
    )
    whole = measure_process(*COMMAND, *request.split(), repeats=3)
    yield Row(f"The slowest of those, {model.upper()} with {law}, as a command", whole)


def _fifteen_digits() -> Iterator[Row]:
    for model in MODELS:
        times = {}
        for law in LAWS:
            try:
                times[law] = _seconds(_ours, model, law, 15)
            except sj.AccuracyError as error:
                yield Row(f"{model.upper()} with {law}: {error.reached} of 15 digits", Side(0))
        law = max(times, key=times.__getitem__)
        yield Row(f"{model.upper()}, 15 digits, the slowest law: {law}", Side(times[law]))


def _sweep() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        request = (
            "sweep srpt sojourn quantile --at 0.99 --service erlang(2,2) --digits 6 --workers 2"
        )
        more = "--arrival-rate", "0.5:0.8996:0.0004", "--output", str(Path(folder) / "table.csv")
        yield Row(
            "A sweep of 1,000 SRPT percentiles, 6 digits, 2 cores",
            measure_process(*COMMAND, *request.split(), *more, repeats=1),
        )


def _measured() -> Iterator[Row]:
    values = np.round(np.random.default_rng(1).lognormal(-0.5, 1, 100_000), 6)
    for model in MODELS:
        digits = 6 if model == "fcfs" else 4
        case = f"{model.upper()}, 100,000 measured values, {digits} digits"
        yield Row(case, Side(_seconds(_ours, model, values, digits)))


def rows() -> Iterator[Row]:
    for part in (_six_digits, _sweep, _measured, _fifteen_digits):
        yield from part()
