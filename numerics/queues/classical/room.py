"""A finite room with Poisson arrivals. Times are those of the admitted jobs."""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property

import sympy as sp
from flint import acb, acb_series, arb, ctx

from derivations.calculus.forms import standard
from derivations.calculus.transform import Transform, z
from derivations.errors import UnsupportedError
from derivations.queues import mg1k
from derivations.queues.solution import Solution
from derivations.steps import Step
from derivations.symbols import fraction
from numerics.analysis.analytic import Analytic
from numerics.compiling.formula import Formula
from numerics.levels import LevelCount, Levels
from numerics.precision import INFINITY, Value, working_precision
from numerics.queue_variable import QueueVariable
from numerics.queues.classical.number import Limited
from numerics.queues.classical.station import Station
from numerics.routes import Decline, Goal, route
from numerics.solved_variable import Number, SolvedVariable, as_number, per_precision, real_value

MOST_TERMS = 400  # in the transform of a time
_LONGEST_SERIES = 20_000


class TimeInRoom(SolvedVariable):
    """A subclass gives the probability of a delay too."""

    def _delayed(self) -> Number:
        raise NotImplementedError

    @cached_property
    def _number(self) -> LevelCount:
        found: LevelCount = self.queue.number()
        return found

    @property
    def support(self) -> tuple[Fraction, Value]:
        """With a bounded service law there is one server."""
        (low, high), is_whole = self.queue.service.support, self.name == "sojourn"
        end = fraction((self.queue.room - 1 + is_whole) * high) if high.is_finite else INFINITY
        return fraction(low * int(is_whole)), end

    @route("levels", "mean", assurance="enclosed")
    def _by_littles_law(self, at: None, goal: Goal) -> Value:
        levels, servers = self._number._levels(), int(self.queue.servers)
        admitted = as_number(self.queue.arrival_rate) * levels.cdf(levels.last - 1)
        return real_value(levels.moment(1, servers * (self.name == "waiting")) / admitted)

    @route("levels", "sf", "cdf", "pmf", assurance="enclosed")
    def _at_zero(self, at: Fraction, goal: Goal) -> Value:
        if at or self.name != "waiting":
            raise Decline("this is for the probability of a delay")
        return real_value(self._delayed() if goal.measure == "sf" else 1 - self._delayed())


class Departures:
    """M/G/1/K."""

    def __init__(self, queue: Station) -> None:
        self._queue, self._room = queue, int(queue.room)
        self._service = Analytic(standard(queue.service.lst())).value
        self._weights = Formula(mg1k.LEFT_BEHIND, [z, mg1k.ARRIVALS])

    @per_precision
    def left_behind(self) -> list[arb]:
        """π. The series' division cancels, which more precision makes up for."""
        if self._room > _LONGEST_SERIES:
            raise Decline(f"with this service law the room can be at most {_LONGEST_SERIES:,}")
        rate = acb(as_number(self._queue.arrival_rate))
        with working_precision(ctx.prec, series_terms=self._room):
            arrivals = self._service.principal(acb_series([rate, -rate]))
            if arrivals[0].contains(0):
                return [arb.nan()] * self._room
            series = self._weights(acb_series([0, 1]), arrivals)
        weights = [series[n].real for n in range(self._room)]
        scale = 1 / sum(weights)
        return [weight * scale for weight in weights]

    def levels(self) -> Levels:
        left = self.left_behind()
        share = mg1k.admitted_share(left[0], as_number(self._queue.load))
        return Levels([*(share * chance for chance in left), 1 - share])


def _waiting(queue: Station, for_reader: bool) -> Solution:
    if not for_reader and queue.room > MOST_TERMS:
        raise UnsupportedError(
            f"with this service law, a time's distribution takes a room of at most {MOST_TERMS}; "
            "ask for the mean or the number, or use simulate"
        )
    return mg1k.waiting(queue.arrival_rate, queue.service, queue.room, for_reader)


class Delay(TimeInRoom):
    @cached_property
    def _model(self) -> Departures:
        return Departures(self.queue)

    def _waiting(self, for_reader: bool) -> Solution:
        return _waiting(self.queue, for_reader)

    def _constants(self) -> list[Number]:
        return self._model.left_behind()

    def _delayed(self) -> Number:
        return sum(self._model.left_behind()[1:])


class NumberInRoom(LevelCount, Limited):
    def _find_levels(self) -> Levels:
        return Departures(self.queue).levels()

    def _steps(self) -> tuple[Solution, dict[str, tuple[Step, ...]]]:
        queue = self.queue
        return _waiting(queue, True), mg1k.number(queue.arrival_rate, queue.service, queue.room)


class Undelayed(QueueVariable):
    """With no place to wait in, an admitted job starts at once."""

    def __init__(self, queue: Station, name: str) -> None:
        lst = sp.S.One if name == "waiting" else queue.service.lst()
        super().__init__(queue, name, lambda: Transform(lst, is_law=True))

    @property
    def support(self) -> tuple[Fraction, Value]:
        low, high = self.queue.service.support if self.name == "sojourn" else (sp.S.Zero,) * 2
        return fraction(low), fraction(high) if high.is_finite else INFINITY
