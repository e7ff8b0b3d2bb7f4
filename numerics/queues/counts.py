"""The counts of M/G/1, which several disciplines share."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import sympy as sp

from derivations.calculus.transform import Transform
from derivations.laws import Law
from derivations.queues import counts
from numerics.queue import SingleServerQueue
from numerics.queue_variable import CountVariable


def _count(
    name: str, derive: Callable[[sp.Expr, Law], Transform], queue: SingleServerQueue
) -> CountVariable:
    queue.require_poisson()
    return CountVariable(queue, name, partial(derive, queue.arrival_rate, queue.service))


without_preemption = partial(_count, "number", counts.number_without_preemption)
symmetric = partial(_count, "number", counts.number_in_symmetric_queue)
served = partial(_count, "served", counts.served)
