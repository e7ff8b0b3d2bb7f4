"""Which samplers suit a variable, and how to start each."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from derivations.errors import UnsupportedError
from derivations.names import lookup
from numerics.simulation.branching import Families
from numerics.simulation.classes import ClassPath, priority_path
from numerics.simulation.fluid import FluidPath
from numerics.simulation.laws import variate
from numerics.simulation.sampling import Array, Sampler
from numerics.simulation.single_server import RULES, Path
from numerics.simulation.station import StationPath, needs_a_station
from numerics.simulation.twisting import TwistedQueue
from numerics.simulation.variates import as_float
from numerics.variable import RandomVariable

# What each method needs, for the message when it is asked for elsewhere.
METHODS = {
    "plain": "is not for own-delay and other-delay",
    "branching": "needs ps with Poisson arrivals, and a size or constant service",
    "conditional": "needs the sf of ps with Poisson arrivals, no size, and no law given by an LST",
    "mandjes-zwart": "needs the sf of ps with Poisson arrivals, light-tailed service and no size",
}
_PRIORITIES = ("priority", "priority-pr")


class Experiment(NamedTuple):
    """A sampler and the points that it serves. If `weighted`, it returns their scores."""

    sampler: Sampler
    points: Array
    weighted: bool = False


def choose_method(variable: RandomVariable, measure: str, asked: str | None) -> str:
    methods = _methods(variable, measure)
    if asked is None:
        return methods[0]
    method = lookup("method of simulation:", asked, METHODS)
    if method not in methods:
        raise UnsupportedError(f"{method} {METHODS[method]}; choose from {', '.join(methods)}")
    return method


def _methods(variable: RandomVariable, measure: str) -> list[str]:
    """The best comes first."""
    queue = variable.queue
    if queue.name not in ("fluid", "fcfs", "ros", "lcfs-np", *_PRIORITIES, *RULES):
        raise UnsupportedError(f"there is no simulator for {queue.name}; use eval")
    if queue.name != "ps" or variable.name == "number":
        return ["plain"]
    if variable.name != "sojourn":
        queue.require_poisson()
        return ["branching"]
    if not queue.is_poisson:
        return ["plain"]
    service = variate(queue.service)
    whole_tail = measure == "sf" and variable.size is None and service.has_deep_tail
    applies = {
        "branching": _size(variable) is not None,
        "conditional": whole_tail,
        "mandjes-zwart": whole_tail and service.light_tailed,
        "plain": True,
    }
    return [method for method, suits in applies.items() if suits]


def _size(variable: RandomVariable) -> float | None:
    low, high = variable.queue.service.support
    size = low if variable.size is None and low == high else variable.size
    return None if size is None else as_float(size, "the size")


def experiments(
    variable: RandomVariable, measure: str, method: str, points: Array, rng: np.random.Generator
) -> Iterator[Experiment]:
    """Between them they serve each of the rising `points` once."""
    if needs_a_station(variable):
        watched = measure if measure == "blocking" else variable.name
        yield Experiment(partial(StationPath(variable.queue, rng).sample, watched), points)
        return
    if method == "plain":
        yield Experiment(_plain(variable, rng), points)
        return
    rate = as_float(variable.queue.arrival_rate, "the arrival rate")
    service = variate(variable.queue.service)
    if method != "branching":
        twisted = TwistedQueue(rate, service, points, rng)
        sampler = twisted.conditional if method == "conditional" else twisted.paper
        yield Experiment(sampler, points, True)
        return
    families = Families(variable.name, rate, service, _size(variable) or 0.0, rng)
    if measure != "sf" or not families.can_twist:
        yield Experiment(families.values, points)
        return
    strengths = np.array([families.strength_for(point) for point in points])
    for strength in np.unique(strengths):
        served = points[strengths == strength]
        if strength:
            yield Experiment(families.scorer(strength, served), served, True)
        else:
            yield Experiment(families.values, served)


def _plain(variable: RandomVariable, rng: np.random.Generator) -> Sampler:
    queue = variable.queue
    if queue.name == "fluid":
        return FluidPath(queue, variable.name, rng).sample
    if queue.name in _PRIORITIES:
        return partial(priority_path(queue, rng).sample, variable.name)
    path = Path(variate(queue.interarrival), variate(queue.service), rng)
    if variable.name == "number" and queue.name in RULES:
        return partial(path.number, queue.name)
    # No order of service that ignores the sizes changes a count.
    if (newest_first := queue.name == "lcfs-np") or variable.name in ("number", "served"):
        laws = variate(queue.interarrival), [variate(queue.service)]
        return partial(ClassPath(*laws, rng, newest_first=newest_first).sample, variable.name)
    if queue.name in ("fcfs", "ros"):
        return partial(
            path.first_come if queue.name == "fcfs" else path.random_order, variable.name
        )
    if variable.size is None:
        return partial(path.preemptive, queue.name)
    return partial(path.given_size, queue.name, as_float(variable.size, "the size"))
