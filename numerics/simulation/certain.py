"""Values that follow from a variable's range alone. A sample would show no spread for them."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import numpy as np
import sympy as sp

from numerics.variable import RandomVariable

_POSITIVE = ("sojourn", "transfer", "busy-period", "other-delay")
_COUNTS = ("flows", "number", "served")


def by_definition(variable: RandomVariable, measure: str, at: Any) -> float | None:
    low, high = _range(variable)
    if measure in ("lst", "mgf", "moment") and at == 0:
        return 1.0
    if measure == "quantile" and (at in (0, 1) or low == high):
        return float(high if at else low)
    if measure in ("sf", "cdf", "pmf"):
        if at < low or at > high or (at == high and measure != "pmf"):
            return float(measure == ("sf" if at < low else "cdf"))
        if at == 0 and variable.name in _POSITIVE and not _has_empty_jobs(variable):
            return float(measure == "sf")
        if variable.name in _COUNTS and measure == "pmf" and at.denominator != 1:
            return 0.0
    if low != high:
        return None
    constant = np.float64(low)
    with np.errstate(over="ignore"):
        if measure in ("lst", "mgf"):
            return float(np.exp(constant * float(at if measure == "mgf" else -at)))
        if measure in ("mean", "moment"):
            return float(constant ** int(at or 1))
    return float(measure == "pmf")


def _has_empty_jobs(variable: RandomVariable) -> bool:
    laws = getattr(variable.queue, "services", [getattr(variable.queue, "service", None)])
    return variable.size is None and any(law and law._has_mass_at_zero for law in laws)


def _range(variable: RandomVariable) -> tuple[Any, Any]:
    queue, size = variable.queue, variable.size
    if queue.name == "fluid":
        if variable.name == "flows":
            return 0, _exact(sp.S(queue.max_flows))
        fills = queue.max_flows > queue.policy_m  # else the input never exceeds the output
        return 0, math.inf if fills or variable.name in _POSITIVE else 0
    options = getattr(queue, "_options", {})
    if variable.name in _COUNTS:
        most = int(options["room"]) if "room" in options and variable.name == "number" else math.inf
        return int(variable.name == "served"), most
    if options:
        low, high = (0, 0) if variable.name == "waiting" else map(_exact, queue.service.support)
        waits = queue.room != queue.servers or "vacation" in options
        return low, math.inf if waits or variable.name == "busy-period" else high
    if hasattr(queue, "services"):
        own = queue.services[queue.job_class - 1]
        return 0 if variable.name == "waiting" else _exact(own.support[0]), math.inf
    low, high = map(_exact, queue.service.support if size is None else (size, size))
    overlaps = max(high, _exact(queue.service.support[1])) > _exact(queue.interarrival.support[0])
    if variable.name in ("waiting", "other-delay"):
        low = high = 0
    return low, math.inf if overlaps else high


def _exact(number: sp.Expr) -> Any:
    return Fraction(number.p, number.q) if number.is_Rational else float(number)
