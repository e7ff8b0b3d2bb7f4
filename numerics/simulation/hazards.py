"""What no sample can show: that a mean or a variance is infinite."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from derivations.errors import SojournError, UnsupportedError
from derivations.exact import as_text
from numerics.simulation.laws import variate


def doubt(variable: Any, measure: str, point: Fraction, method: str) -> str | None:
    """Why the central limit theorem fails here, if it does. An infinite measure is refused."""
    if measure in ("lst", "mgf"):
        exponent = point if measure == "mgf" else -point
        if exponent > 0 and (reason := _growing_transform(variable, measure, point, exponent)):
            return reason
    queue = variable.queue
    if queue.name == "fluid" or method != "plain":
        return None
    order = {"mean": 1, "variance": 2, "moment": int(point)}.get(measure, 0)
    if variable.size is not None and queue.name != "lcfs":
        order = 0  # a large job cannot hold up the tagged one for long
    service = variate(queue.service)
    independent = variable.name == "busy-period"
    # Without preemption, a large job holds up a number of others that grows with its size.
    order += queue.name in ("fcfs", "ros") and not independent
    if order > 1 and not service.has_moment(order):
        raise UnsupportedError(
            f"this {measure} is infinite, as moment {order} of {queue.service} is; "
            "simulate a quantile or the sf"
        )
    needed = 2 * order if independent else 2 * max(order, 1)
    if needed and not service.has_moment(needed):
        return f"moment {needed} of the service law is infinite, so the estimate's variance is too"
    return None


def _growing_transform(
    variable: Any, measure: str, point: Fraction, exponent: Fraction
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
