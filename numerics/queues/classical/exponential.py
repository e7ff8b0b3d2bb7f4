"""Many servers with exponential service: M/M/c, M/M/c/K and GI/M/c."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from itertools import accumulate
from operator import mul

import sympy as sp
from flint import arb, arb_poly, fmpq

from derivations.errors import UnsupportedError
from derivations.laws import Exponential
from derivations.queues import gimc, mmc
from derivations.queues.solution import TAKE_THE_LIMIT, Solution
from derivations.steps import Derivation, Label, Step
from derivations.symbols import c, s
from numerics.analysis.wiener_hopf import RightZeros
from numerics.budget import budget
from numerics.compiling.formula import Formula
from numerics.levels import LevelCount, Levels
from numerics.modes import ModalTime, Modes
from numerics.precision import Value
from numerics.queues.classical.number import Limited, Unlimited
from numerics.queues.classical.room import TimeInRoom
from numerics.queues.classical.station import Station
from numerics.routes import Goal, route
from numerics.service import ServiceTransform
from numerics.solved_variable import (
    Builders,
    Number,
    SolvedVariable,
    as_number,
    per_precision,
    real_value,
)

_MOST_EXACT_BITS = 4000  # in a power of the load, up to which results stay rational
_MOST_PLACES_SHOWN = 100


class BirthDeath:
    """M/M/c and M/M/c/K. Only the mean of the service law is used, at the working precision."""

    def __init__(self, queue: Station) -> None:
        self.servers, self.mu = int(queue.servers), 1 / as_number(queue.service.mean)
        self.places = None if queue.room is None else int(queue.room) - self.servers
        self._work = as_number(queue.arrival_rate) / self.mu
        self._load = mmc.rise(self._work, self.servers)
        levels = self.servers + (self.places or 0)
        is_rational = type(self._load) is fmpq
        self._is_exact = is_rational and levels * (1 + self._load.height_bits()) < _MOST_EXACT_BITS

    def _held(self, value: fmpq) -> fmpq | arb:
        return value if self._is_exact else arb(value)

    def _weights(self, last: int) -> list[Number]:
        """Of the levels up to `last`, against level 0."""
        work = self._held(self._work)
        rises = (mmc.rise(work, min(n, self.servers)) for n in range(1, last + 1))
        return list(accumulate(rises, mul, initial=fmpq(1)))

    def sums(self) -> tuple[Number, Number]:
        """S and G."""
        if self._is_exact:
            *lower, own = self._weights(self.servers)
            below = sum(lower) / own
        else:
            below = Formula(mmc.BELOW, [mmc.offered, c])(arb(self._work), self.servers)
        if self.places is None or self._load == 1:
            return below, fmpq(1) * mmc.queued(self._load, self.places)
        return below, mmc.queued(self._held(self._load), self.places) if self.places else fmpq(0)

    def delayed(self) -> Number:
        return mmc.delay_probability(*self.sums())

    def drain(self) -> Number:
        """The rate of a positive wait."""
        return self.servers * self.mu * (1 - self._load)

    def blocked(self) -> Number:
        assert self.places is not None
        return mmc.blocking_probability(*self.sums(), self._held(self._load) ** self.places)

    def levels(self) -> Levels:
        is_limited = self.places is not None
        weights = self._weights(self.servers + (self.places or 0))
        beyond = 0 if is_limited else weights[-1] * self._load * mmc.queued(self._load, None)
        scale = 1 / sum(weights, beyond)
        tail = [(beyond * scale, self._load)] * (not is_limited)
        return Levels([weight * scale for weight in weights], tail)


class Takacs:
    """GI/M/c."""

    def __init__(self, queue: Station) -> None:
        self.servers, self.mu = int(queue.servers), 1 / as_number(queue.service.mean)
        self._load, self._gaps = queue.load, ServiceTransform(queue.interarrival)
        # With all servers at work the queue is GI/M/1, whose one root is the rate of a wait.
        self._root = RightZeros(Exponential(queue.servers / queue.service.mean), queue.interarrival)

    @per_precision
    def drain(self) -> arb:
        return self._root()[0].real

    def sigma(self) -> arb:
        return self._gaps(self.drain()).real

    def _slack(self) -> arb:
        return self.drain() / (self.servers * self.mu)

    @per_precision
    def _terms(self) -> tuple[list[arb], list[arb]]:
        """φ(j) and the terms of T, for j from 1."""
        servers, slack, product = self.servers, self._slack(), arb(1)
        phis, terms = [self._gaps(arb(j * self.mu)).real for j in range(1, servers + 1)], []
        for busy, phi in enumerate(phis, 1):
            product *= gimc.growth(servers, busy, phi)
            slope = gimc.chord(servers, busy, phi, slack)
            if not slope.is_finite():  # the mean value theorem encloses the 0/0
                between = self.drain().union(arb(busy * self.mu))
                slope = 1 + self._gaps.derivatives(between)[1].real * (servers * self.mu)
            terms.append(gimc.term(product, slope, phi))
        return phis, terms

    def total(self) -> arb:
        return sum(self._terms()[1])

    def delayed(self) -> arb:
        return gimc.delay_probability(self.total(), self._slack())

    def levels(self) -> Levels:
        """The binomial moments are the pgf's coefficients in z − 1. Shifting them cancels."""
        (phis, terms), delayed = self._terms(), self.delayed()
        products = accumulate(map(gimc.odds, phis[:-1]), mul, initial=delayed * self._slack())
        moments = map(mul, products, list(accumulate(terms[::-1]))[::-1])
        found = arb_poly(list(moments))(arb_poly([-1, 1]))
        budget.check()
        work = as_number(self._load) * self.servers
        head = [gimc.time_average(work, n + 1, found[n]) for n in range(self.servers)]
        beyond = gimc.time_average(work, self.servers, delayed)
        return Levels([1 - sum(head, beyond), *head], [(beyond, self.sigma())])


def _model(queue: Station) -> BirthDeath | Takacs:
    return (BirthDeath if queue.is_poisson else Takacs)(queue)


def _waiting(queue: Station, name: str, for_reader: bool) -> Solution:
    mu = 1 / queue.service.mean
    if not queue.is_poisson:
        found = gimc.waiting(queue.interarrival, mu, queue.servers)
    elif (
        for_reader and queue.room and (queue.room - queue.servers - _MOST_PLACES_SHOWN).is_positive
    ):
        raise UnsupportedError("so large a room makes the numbers too long; derive it for --room K")
    else:
        found = mmc.waiting(queue.arrival_rate, mu, queue.servers, queue.room)
    may_coincide = name == "sojourn" and found.expression.free_symbols - {s, *mmc.NAMES}
    return replace(found, notes=(TAKE_THE_LIMIT,)) if may_coincide else found


def _decay_rate(time: SolvedVariable, rate: sp.Expr) -> dict[str, Callable[..., Derivation]]:
    step = Step(Label("gamma", r"\gamma"), rate, "The nearest pole sets the decay rate.")
    found = time._solution(for_reader=True)
    return {"decay-rate": partial(found.stated, *found.steps, step)}


class Delay(ModalTime):
    """The waiting or the sojourn time without a limit on the room."""

    @cached_property
    def _model(self) -> BirthDeath | Takacs:
        return _model(self.queue)

    def _waiting(self, for_reader: bool) -> Solution:
        return _waiting(self.queue, self.name, for_reader)

    def _constants(self) -> list[Number]:
        model = self._model
        if isinstance(model, BirthDeath):
            return [model.delayed(), *model.sums()]
        return [model.delayed(), model.sigma(), model.total()]

    def _find_modes(self) -> Modes:
        delayed = self._model.delayed()
        waiting = Modes(1 - delayed, [delayed], [self._model.drain()])
        return waiting if self.name == "waiting" else waiting.plus_exponential(self._model.mu)

    def derivations(self) -> Builders:
        queue, found = self.queue, dict(super().derivations())
        mu, ratio = 1 / queue.service.mean, queue.load if queue.is_poisson else gimc.sigma
        if self.name == "waiting" or (queue.servers * (1 - ratio)).is_number:
            return found
        # Which pole is the nearer depends on symbols, so the calculus would have to guess.
        del found["tail-constant"], found["asymptote"]
        return found | _decay_rate(self, sp.Min(mu, queue.servers * mu * (1 - ratio)))


class DelayInRoom(TimeInRoom):
    @cached_property
    def _model(self) -> BirthDeath:
        return BirthDeath(self.queue)

    def _waiting(self, for_reader: bool) -> Solution:
        return _waiting(self.queue, self.name, for_reader)

    def _constants(self) -> list[Number]:
        return [self._model.delayed(), *self._model.sums()]

    def _delayed(self) -> Number:
        return self._model.delayed()

    def derivations(self) -> Builders:
        queue, found = self.queue, dict(super().derivations())
        if queue.load.is_number and queue.room.is_number:
            return found
        del found["tail-constant"], found["asymptote"]
        busy = queue.servers if self.name == "waiting" else 1
        return found | _decay_rate(self, busy / queue.service.mean)


class _ByBalance(LevelCount):
    def _find_levels(self) -> Levels:
        return _model(self.queue).levels()

    def _steps(self) -> tuple[Solution, dict[str, tuple[Step, ...]]]:
        queue, mean = self.queue, self.queue.service.mean
        found = _waiting(queue, self.name, for_reader=True)
        if queue.is_poisson:
            return found, mmc.number(queue.arrival_rate * mean, queue.servers, queue.room)
        return found, gimc.number(queue.interarrival, 1 / mean, queue.servers)


class UnlimitedNumber(_ByBalance, Unlimited):
    """In M/M/c and GI/M/c."""


class NumberInRoom(_ByBalance, Limited):
    _uses_quadrature = False

    @route("erlang-loss", "blocking", assurance="enclosed")
    def _by_erlangs_formula(self, at: None, goal: Goal) -> Value:
        return real_value(BirthDeath(self.queue).blocked())
