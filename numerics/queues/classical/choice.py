"""Which stations have an exact solution here, and by which variables."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from derivations.errors import UnsupportedError
from derivations.queues.giph1 import is_rational
from derivations.steps import Derivation
from numerics.queues.classical import batches, exponential, phases, room, since_arrival
from numerics.queues.classical.number import BLOCKING
from numerics.queues.classical.station import Station
from numerics.queues.renewal import RenewalTime
from numerics.routes import Route
from numerics.variable import RandomVariable

Maker = Callable[[Station, str], RandomVariable]


class Solvable(NamedTuple):
    """`options` are those that it allows, and `needs` says what it asks of the laws."""

    options: set[str]
    needs: Callable[[Station], bool]
    time: Maker
    number: Maker
    busy_period: Maker | None = None


def _exponential(queue: Station) -> bool:
    return queue.service.exponential_rate is not None


def _constant(queue: Station) -> bool:
    return bool(queue.service.support[0] == queue.service.support[1])


# The first that fits is taken.
POISSON = (
    Solvable({"batch", "vacation"}, lambda _: True, *[batches.variable] * 3),
    Solvable({"servers"}, _exponential, exponential.Delay, exponential.UnlimitedNumber),
    Solvable({"servers"}, _constant, phases.InTurn, phases.NumberInTurn),
    # Erlang's loss system, in which only the mean of the service law matters.
    Solvable(
        {"servers", "room"}, lambda q: q.room == q.servers, room.Undelayed, exponential.NumberInRoom
    ),
    Solvable({"servers", "room"}, _exponential, exponential.DelayInRoom, exponential.NumberInRoom),
    Solvable({"room"}, lambda _: True, room.Delay, room.NumberInRoom),
)
RENEWAL = (
    Solvable(
        set(), lambda q: is_rational(q.service), phases.PhaseService, phases.NumberWithPhaseService
    ),
    Solvable(
        set(),
        lambda q: is_rational(q.interarrival),
        phases.PhaseArrivals,
        since_arrival.NumberWithPhaseArrivals,
    ),
    Solvable({"servers"}, _exponential, exponential.Delay, exponential.UnlimitedNumber),
)


class Unsolved(RandomVariable):
    """It can only be simulated."""

    def __init__(self, queue: Station, name: str) -> None:
        super().__init__(queue, name)
        self.extra_measures = (BLOCKING,) * (name == "number" and queue.room is not None)

    def routes(self, measure: str) -> list[Route]:
        return []

    def why_unsupported(self, measure: str) -> str:
        return f"{self.name} has no exact solution here for {self.queue._kendall()}; use simulate"

    def derive(self, name: str, at: object = None) -> Derivation:
        raise UnsupportedError(self.why_unsupported(name))


class OnlyTheTail(RenewalTime):
    """A delay in GI/G/1."""

    def why_unsupported(self, measure: str) -> str:
        return (
            f"{measure} has no exact solution here unless the arrivals or the service are of phase "
            "type; ask for the decay-rate, or use simulate"
        )


def variable_of(queue: Station, name: str) -> RandomVariable:
    """For any station but M/G/1."""
    for model in POISSON if queue.is_poisson else RENEWAL:
        if queue._options.keys() <= model.options and model.needs(queue):
            makers = {"waiting": model.time, "sojourn": model.time, "number": model.number}
            if make := makers.get(name, model.busy_period):
                return make(queue, name)
    if queue._options or name in ("number", "served"):
        return Unsolved(queue, name)
    return (RenewalTime if name == "busy-period" else OnlyTheTail)(queue, name)
