"""The fluid queue: one long path, looked at at random moments.

From each look, a copy with a future of its own runs until the delay in question is over, so the
path's regeneration cycles stay independent. Inside, the flow rate and the capacity are both 1.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from numerics.simulation.jit import kernel
from numerics.simulation.sampling import LONGEST_RUN, Array, Block, Stream, too_long
from numerics.simulation.variates import as_float

# How often a look is taken: evenly in time, with the fluid that enters, or with accepted flows.
BY_TIME, BY_FLUID, BY_ARRIVAL = range(3)
_LOOKS = {"packet-delay": BY_FLUID, "transfer": BY_ARRIVAL, "sojourn": BY_ARRIVAL}

Model = tuple[float, float, float, float]  # load, most flows, policy m, 1 if sources are finite


@kernel
def _rates(model: Model, flows: float) -> tuple[float, float]:
    """The arrival rate, and the input rate, which is also the rate at which flows end."""
    load, most, policy, finite_sources = model
    senders = most - flows if finite_sources else 1.0 if flows < most else 0.0
    return load * senders, max(flows / (flows + policy), 0.5) if flows else 0.0


@kernel
def _walk(
    model: Model,
    look: int,
    pace: float,
    home: float,
    buffered: bool,
    state: Array,
    waits: Array,
    uniforms: Array,
    seen: Array,
) -> int:
    """Record flows, content and cycle at each look. A cycle starts on leaving `home` empty."""
    flows, content, cycle, looks = state[0], state[1], state[2], 0
    for step in range(len(waits)):
        birth, inflow = _rates(model, flows)
        looking = pace * (1.0 if look == BY_TIME else inflow if look == BY_FLUID else birth)
        total = birth + inflow + looking
        if buffered:
            content = max(content + (2 * inflow - 1) * waits[step] / total, 0.0)
        event = uniforms[step] * total
        if event >= birth + inflow:
            seen[0, looks], seen[1, looks], seen[2, looks] = flows, content, cycle
            looks += 1
        else:
            cycle += flows == home and content == 0
            flows += 1 if event < birth else -1
    state[0], state[1], state[2] = flows, content, cycle
    return looks


@kernel
def _follow(
    model: Model,
    transfer: bool,
    drain: bool,
    seen: Array,
    first: int,
    waits: Array,
    uniforms: Array,
    times: Array,
    contents: Array,
) -> tuple[int, int]:
    """From each look, send a new flow, or drain the buffer, or one and then the other.

    With neither, run until no flow is left.
    """
    used = 0
    for run in range(first, len(times)):
        flows, content, time, position = seen[0, run] + transfer, seen[1, run], 0.0, used
        sending = transfer or not drain
        while sending or (drain and content > 0):
            if position == len(waits):
                return run, used
            birth, inflow = _rates(model, flows)
            stay, event = waits[position] / (birth + inflow), uniforms[position] * (birth + inflow)
            position += 1
            if sending:
                content += (2 * inflow - 1) * stay
                if event >= birth and (event - birth) * flows < inflow and (transfer or flows == 1):
                    sending = False
            elif (1 - inflow) * stay >= content:
                stay, content = content / (1 - inflow), 0.0
            else:
                content -= (1 - inflow) * stay
            time += stay
            flows += 1 if event < birth else -1
        times[run], contents[run], used = time, content, position
    return len(times), used


class FluidPath:
    def __init__(self, queue: Any, variable: str, rng: np.random.Generator) -> None:
        self.variable, self.rng = variable, rng
        load = as_float(queue.load, "the load")
        self.model = (
            load, float(queue.max_flows), float(queue.policy_m), float(queue.finite_sources),
        )  # fmt: skip
        self.fluid_unit = 1 / as_float(queue.flow_rate, "the flow rate")
        self.time_unit = self.fluid_unit / as_float(queue.capacity, "the capacity")
        self.buffered = variable not in ("flows", "transfer")
        self.look = _LOOKS.get(variable, BY_TIME)
        self.home = 0.0 if self.buffered else self._likeliest_flows()
        # In light traffic, looks at an idle queue must not outnumber the events by far.
        self.pace = min(1.0, 2 * _rates(self.model, 0.0)[0]) if self.look == BY_TIME else 1.0
        self.state = np.array([self.home, 0.0, 0.0])
        self.future = Stream(rng.standard_exponential, rng.random)

    def _likeliest_flows(self) -> float:
        """Where to cut cycles: in overload, the state without flows is hardly ever seen."""
        low, high = 0.0, min(self.model[1], LONGEST_RUN)
        while low < high:
            middle = float(math.floor((low + high) / 2))
            rising = _rates(self.model, middle)[0] > _rates(self.model, middle + 1)[1]
            low, high = (middle + 1, high) if rising else (low, middle)
        if low == LONGEST_RUN:
            raise too_long()
        return low

    def _followed(self, seen: Array, transfer: bool, drain: bool) -> tuple[Array, Array, int]:
        times, contents = np.empty((2, seen.shape[1]))
        start = self.model, transfer, drain, np.ascontiguousarray(seen)
        work = self.future.feed(
            len(times), lambda first: _follow(*start, first, *self.future.arrays, times, contents)
        )
        return times * self.time_unit, contents * self.fluid_unit, work

    def sample(self, count: int) -> Block:
        if self.variable == "busy-input":
            _, growth, work = self._followed(np.tile([[1.0], [0.0]], count), False, False)
            return Block(growth, None, work)
        seen = np.empty((3, count))
        drawn = self.rng.standard_exponential(count), self.rng.random(count)
        watching = self.look, self.pace, self.home, self.buffered, self.state
        seen = seen[:, : _walk(self.model, *watching, *drawn, seen)]
        cycles = seen[2].astype(np.int64)
        if self.variable in ("flows", "workload"):
            return Block(seen[1] * self.fluid_unit if self.buffered else seen[0], cycles, count)
        times, _, work = self._followed(seen, self.look == BY_ARRIVAL, self.buffered)
        return Block(times, cycles, count + work)
