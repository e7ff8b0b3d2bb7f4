"""M/G/1 under SRPT: a job with y left is overtaken by the jobs below y.

The time until it is first served and the time from then on are independent (Schrage and Miller).
"""

from __future__ import annotations

from functools import cache

import sympy as sp

from derivations.calculus.transform import Transform
from derivations.laws import Law
from derivations.queues import preemptive
from derivations.queues.decay.work import Work, work_ahead
from derivations.queues.preemptive import beta, larger, residence, same, sigma, theta
from derivations.symbols import lam, s, tau


def work_found() -> sp.Expr:
    """The LST in θ of the work ahead on arrival.

    Earlier jobs of size τ are part of it. A larger job joins it when it has τ left, and only while
    it is served, so at a time when there is no such work.
    """
    block = sp.Symbol("u")
    found = preemptive.level_crossing(beta - same * block, lam * larger * block)
    return found.xreplace({block: 1 - sp.exp(-theta * tau)})


def own_service() -> sp.Expr:
    """Each bit dy of the job's service is a backlog, cleared with the σ of the size y."""
    return sp.exp(-residence)


@cache
def sojourn_lst() -> sp.Expr:
    return preemptive.cleared(work_found()) * own_service()


def sojourn_transform(rate: sp.Expr, service: Law, size: sp.Expr) -> Transform:
    """The σ of a size y is s below the service law's support, and constant above it."""
    root = preemptive.kendall_root(work_ahead(service, "dropped", size), size)
    low, high = (min(end, size) for end in service.support)
    total, y = s * low + root * (size - high), sp.Dummy("y", positive=True)
    if low < high:
        total += sp.Integral(
            preemptive.kendall_root(Work(service, "dropped", y), y), (y, low, high)
        )
    parts = {lam: rate, **preemptive.constants(service, size)}
    lst = sojourn_lst().xreplace({sigma: root, residence: total})
    return Transform(lst, parts=parts, is_law=True)
