"""M/G/1 under preemptive LCFS: a job stays for the busy period that its own work starts."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from derivations.calculus.transform import Transform
from derivations.laws import Deterministic, Law
from derivations.queues import fcfs


def sojourn_transform(rate: sp.Expr, service: Law, size: sp.Expr) -> Transform:
    """Each arrival during the job's own service starts a busy period, which it must wait out."""
    busy = fcfs.busy_transform(rate, service)
    return replace(busy, expression=fcfs.stretched(Deterministic(size), busy.expression))
