"""Queues and variables by their names on the command line."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any

from derivations.errors import InputError
from derivations.names import lookup

if TYPE_CHECKING:
    from numerics.queue import Queue
    from numerics.variable import RandomVariable

# Each queue's module and class. A module is imported only when its model is used.
MODELS = {
    "ps": ("numerics.queues.ps.queue", "ProcessorSharing"),
    "ros": ("numerics.queues.ros.queue", "RandomOrder"),
    "fcfs": ("numerics.queues.fcfs", "FirstComeFirstServed"),
    "lcfs": ("numerics.queues.lcfs", "LastComeFirstServed"),
    "lcfs-np": ("numerics.queues.lcfs_np", "NonPreemptiveLastCome"),
    "priority": ("numerics.queues.priority", "Priority"),
    "priority-pr": ("numerics.queues.priority", "PreemptivePriority"),
    "srpt": ("numerics.queues.preemptive.queue", "ShortestRemainingTime"),
    "fb": ("numerics.queues.preemptive.queue", "ForegroundBackground"),
    "fluid": ("numerics.queues.fluid.queue", "FluidQueue"),
}


def queue_class(model: str) -> type[Queue]:
    module, name = MODELS[lookup("model", model, MODELS)]
    found: type[Queue] = getattr(import_module(module), name)
    return found


def options_taken(model: str) -> list[str]:
    """As the command line spells them, without the dashes in front."""
    return [_flag(name)[2:] for name in inspect.signature(queue_class(model)).parameters]


def build_queue(model: str, options: Mapping[str, Any]) -> Queue:
    """`options` are named as in Python. Those that are None, and the size, are left out."""
    kind = queue_class(model)
    given = {name: value for name, value in options.items() if value is not None and name != "size"}
    if "class" in given:  # a keyword in Python
        given["job_class"] = given.pop("class")
    accepted = inspect.signature(kind).parameters
    load = given.pop("load", None)
    for name in given.keys() - accepted.keys():
        raise InputError(
            f"{kind.name} has no {_flag(name)}; it takes {', '.join(map(_flag, accepted))}"
        )
    return kind(**given) if load is None else kind._at_load(load, given)


def build_variable(model: str, variable: str, options: Mapping[str, Any]) -> RandomVariable:
    """A variable whose parameters must all be given, for numbers."""
    queue = build_queue(model, options)
    given = {name for name, value in options.items() if value is not None}
    given |= {"arrival_rate"} if "load" in given else set()
    for alternatives in queue.required:
        if not given.intersection(alternatives):
            raise InputError(f"{queue.name} needs {' or '.join(map(_flag, alternatives))}")
    return queue.variable(variable, options.get("size"))


def _flag(name: str) -> str:
    return "--" + name.removeprefix("job_").replace("_", "-")
