"""What no sample can show: an infinite mean or variance, or large jobs that it missed."""

from __future__ import annotations

from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from derivations.errors import SojournError, UnsupportedError
from derivations.exact import as_text
from numerics.simulation.intervals import Interval
from numerics.simulation.laws import variate
from numerics.simulation.sampling import Array
from numerics.simulation.variates import Variate
from numerics.variable import RandomVariable

_SIZES = np.geomspace(1e-6, 1e30, 4000)  # in means


def doubt(variable: RandomVariable, measure: str, point: Fraction, method: str) -> str | None:
    """Why the central limit theorem fails here, if it does. An infinite measure is refused."""
    if measure in ("lst", "mgf"):
        exponent = point if measure == "mgf" else -point
        if exponent > 0 and (reason := _growing_transform(variable, measure, point, exponent)):
            return reason
    queue = variable.queue
    if queue.name == "fluid" or method != "plain":
        return None
    order = _power(variable, measure, float(point))
    for service in _services(queue):
        # With many servers, a large job may hold up too few others for that.
        if order > 1 and not service.has_moment(order) and getattr(queue, "servers", 1) == 1:
            raise UnsupportedError(
                f"this {measure} is infinite, as moment {order} of {service.law} is; "
                "simulate a quantile or the sf"
            )
    needed = 2 * order
    if needed and not all(service.has_moment(needed) for service in _services(queue)):
        return f"moment {needed} of the service law is infinite, so the estimate's variance is too"
    return None


def _services(queue: Any) -> list[Variate]:
    """The laws of the jobs that can delay the one watched, and of a vacation."""
    if not hasattr(queue, "services"):
        return [variate(law) for law in (queue.service, getattr(queue, "vacation", None)) if law]
    return list(map(variate, queue.services[: queue.job_class if queue._preempts else None]))


def _power(variable: RandomVariable, measure: str, point: float) -> int:
    """A large job's effect on a plain simulation's sums grows like this power of its size."""
    discipline, sized = variable.queue.name, variable.size is not None
    order = {"mean": 1, "variance": 2, "moment": int(point)}.get(measure, 0)
    if variable.name in ("busy-period", "served") or (discipline == "lcfs" and sized):
        return order  # the runs are independent
    if getattr(variable.queue, "room", None):  # it holds up no more jobs than fit
        return 1 if variable.name == "number" else order
    if discipline in ("fcfs", "ros", "lcfs-np", "priority", "priority-pr"):
        return order + 1  # it holds up a number of others that grows with its size
    return 1 if sized or variable.name == "number" else max(order, 1)  # its cycle is that long


def misses_large_jobs(
    variable: RandomVariable, measure: str, method: str, point: float, runs: int, found: Interval
) -> bool:
    """Whether jobs too rare to turn up in these runs weigh more than the interval allows for."""
    if variable.queue.name == "fluid" or method != "plain":
        return False
    power = _power(variable, measure, point)
    return any(_misses(service, power, runs, found) for service in _services(variable.queue))


def _misses(service: Variate, power: int, runs: int, found: Interval) -> bool:
    if not power or not service.has_moment(2 * power):  # in the second case, `doubt` has spoken
        return False
    with np.errstate(divide="ignore"):
        tail = _coarse_tail(service)
        log_weights = power * np.log(_SIZES) + np.log(tail)
    weights = np.exp(log_weights - log_weights.max())
    unseen = weights[tail * runs < 3].sum() / weights.sum()
    return bool(unseen > max(found.relative_error, 2 / runs**0.5))


@lru_cache(maxsize=16)
def _coarse_tail(service: Variate) -> Array:
    return service.tail(service.mean * _SIZES)


def _growing_transform(
    variable: RandomVariable, measure: str, point: Fraction, exponent: Fraction
) -> str | None:
    """The decay rate only guards the estimate here, and has no part in it."""
    try:
        rate = float(variable.decay_rate(digits=6))
    except SojournError:
        return "the decay rate is unknown, so this transform may be infinite"
    if exponent >= rate:
        raise UnsupportedError(
            f"{measure} at {as_text(point)} is not below the decay rate {rate:.6g}, where a sample "
            "says nothing; use eval"
        )
    if 2 * exponent >= rate:
        return f"beyond half the decay rate {rate:.6g}, the estimate's variance is infinite"
    return None
