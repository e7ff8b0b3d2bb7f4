"""The sojourn time of a job of a given size, on the engine alone."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import sympy as sp

from derivations.calculus.transform import Transform
from derivations.preemptive.transforms import MODELS
from numerics.precision import Value
from numerics.queues.fcfs import QueueTime
from numerics.routes import Decline, Goal


class ByTransform(QueueTime):
    @cached_property
    def _transform(self) -> Transform:
        queue = self.queue
        derive = MODELS[queue.name].sojourn_transform
        found: Transform = derive(queue.arrival_rate, queue.service, self.size)
        if found.written_out.has(sp.InverseLaplaceTransform):
            raise Decline("the service density has no closed form")
        return found

    @property
    def _least(self) -> sp.Expr:
        return self.size

    def enclose(self, measure: str, at: Any, goal: Goal) -> Value:
        """The engine finds neither the delays nor the series of an integral over sizes."""
        if measure not in ("lst", "decay-rate") and self._transform.written_out.has(sp.Integral):
            raise Decline("the transform has no closed form")
        return super().enclose(measure, at, goal)
