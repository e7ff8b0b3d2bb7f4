"""M[X]/G/1 and vacations, alone or together. The engine needs nothing more for them."""

from __future__ import annotations

from functools import partial

from derivations.calculus.transform import Transform, z
from derivations.errors import UnsupportedError
from derivations.laws import General
from derivations.queues import batch, solution, vacation
from numerics.queue_variable import CountVariable, QueueVariable
from numerics.queues.classical.station import Station


def _transform(queue: Station, name: str) -> Transform:
    rate, rests = queue.arrival_rate, queue.vacation
    model = rate, queue.service, queue.batch
    if name == "number":
        found = batch.number(*model)
        return vacation.number(found, rate, queue.batch, rests) if rests else found
    if name in ("busy-period", "served"):
        if isinstance(rests, General):
            raise UnsupportedError(f"{name} needs the vacation's law; give one, such as exp(nu)")
        first = (
            vacation.jobs_on_return(rate, queue.batch, rests)
            if rests
            else batch.pgf(queue.batch, z)
        )
        return batch.busy_period(*model, first, name)
    found = vacation.waiting(batch.waiting(*model), rests) if rests else batch.waiting(*model)
    return found if name == "waiting" else solution.sojourn(found, queue.service)


def variable(queue: Station, name: str) -> QueueVariable:
    kind = CountVariable if name in ("number", "served") else QueueVariable
    return kind(queue, name, partial(_transform, queue, name))
