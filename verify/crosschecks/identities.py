"""Exact relations between evaluators, and between an evaluator and a classical result.

The classical sides are typed in here on purpose: they must not come from `derivations`.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeVar

from mpmath import exp, mpf, sqrt
from sympy import Rational

from numerics.queue import Queue, SingleServerQueue
from numerics.queues.fluid.queue import FluidQueue
from verify.crosschecks.cases import CONSTANT, ERLANG, EXPONENTIAL, FLUID, HEAVY, SOURCES
from verify.crosschecks.requests import Request, value

Kind = TypeVar("Kind", bound=Queue)
Sides = tuple[mpf, mpf]


class Identity(NamedTuple):
    name: str
    statement: str
    about: str
    sides: Callable[[], Sides]


IDENTITIES: list[Identity] = []


def identity(name: str, statement: str) -> Callable[[Callable[[], Sides]], Callable[[], Sides]]:
    def register(sides: Callable[[], Sides]) -> Callable[[], Sides]:
        IDENTITIES.append(Identity(name, statement, (sides.__doc__ or "").rstrip("."), sides))
        return sides

    return register


def _queue(options: str, model: str, kind: type[Kind]) -> Kind:
    queue = Request.read(f"{model} sojourn mean {options}").variable.queue
    assert isinstance(queue, kind)
    return queue


def _number(rational: Rational) -> mpf:
    return mpf(rational.p) / rational.q


def _rate_and_load(options: str) -> Sides:
    queue = _queue(options, "fcfs", SingleServerQueue)
    return _number(queue.arrival_rate), _number(queue.load)


@identity("ps delay elements", r"v = (1-\rho)\delta/(1-\rho\varphi)")
def _delay_elements() -> Sides:
    """A job finds a geometric number of others, each of which adds an independent delay."""
    load = _rate_and_load(ERLANG)[1]
    whole, own, other = (
        value(f"ps {variable} lst --at 2/3 --size 5/4 {ERLANG}")
        for variable in ("sojourn", "own-delay", "other-delay")
    )
    return whole, (1 - load) * own / (1 - load * other)


@identity("ps first atom", r"\mathbb{P}(V(\tau) \le \tau) = (1-\rho)e^{-\lambda\tau}")
def _first_atom() -> Sides:
    """A job is never slowed only if it finds nobody and nobody comes."""
    rate, load = _rate_and_load(EXPONENTIAL)
    return value(f"ps sojourn cdf --at 3 --size 3 {EXPONENTIAL}"), (1 - load) * exp(-3 * rate)


@identity(
    "ps and ros tails", r"\mathbb{P}(W_{\mathrm{ROS}} > x) = \rho\,\mathbb{P}(V_{\mathrm{PS}} > x)"
)
def _random_order_is_processor_sharing() -> Sides:
    """In M/M/1, a positive wait under random order has the law of a sojourn under PS."""
    load = _rate_and_load(EXPONENTIAL)[1]
    waiting, sojourn = (
        value(f"{v} sf --at 7 {EXPONENTIAL}") for v in ("ros waiting", "ps sojourn")
    )
    return waiting, load * sojourn


@identity(
    "ros and fcfs moments",
    r"\mathbb{E} W_{\mathrm{ROS}}^2 = \frac{2}{2-\rho} \mathbb{E} W_{\mathrm{FCFS}}^2",
)
def _second_moments() -> Sides:
    """Random order raises the second moment of the wait by a factor that only the load sets."""
    load = _rate_and_load(HEAVY)[1]
    random, first_come = (value(f"{m} waiting moment --at 2 {HEAVY}") for m in ("ros", "fcfs"))
    return random, 2 * first_come / (2 - load)


@identity(
    "fcfs tail", r"\mathbb{P}(W \le x) = (1-\rho)(e^{\lambda x} - \lambda(x-D)e^{\lambda(x-D)})"
)
def _erlang_formula() -> Sides:
    """Erlang's formula for M/D/1, between D and 2D."""
    rate, load = _rate_and_load(CONSTANT)
    x = mpf(5) / 4
    past = rate * x - load
    return value(f"fcfs waiting cdf --at 5/4 {CONSTANT}"), (1 - load) * (
        exp(rate * x) - past * exp(past)
    )


@identity("fcfs busy period", r"\pi(s) = \mu/(\mu + s + \lambda - \lambda\pi(s))")
def _busy_period() -> Sides:
    """Kendall's equation for the busy period of M/M/1."""
    rate, load = _rate_and_load(EXPONENTIAL)
    transform = value(f"fcfs busy-period lst --at 3 {EXPONENTIAL}")
    return transform, rate / (rate + load * (3 + rate - rate * transform))


@identity(
    "lcfs and busy period", r"\mathbb{E} e^{-sV(\tau)} = e^{-\tau(s + \lambda - \lambda\pi(s))}"
)
def _last_come() -> Sides:
    """Under LCFS, each arrival during a job's service adds a busy period."""
    rate = _rate_and_load(ERLANG)[0]
    busy = value(f"fcfs busy-period lst --at 3 {ERLANG}")
    return value(f"lcfs sojourn lst --at 3 --size 2 {ERLANG}"), exp(-2 * (3 + rate - rate * busy))


@identity(
    "srpt and fcfs", r"\mathbb{E} e^{-sV_{\mathrm{SRPT}}} = \mathbb{E} e^{-sV_{\mathrm{FCFS}}}"
)
def _equal_sizes() -> Sides:
    """With constant service, SRPT never preempts."""
    shortest, first_come = (value(f"{m} sojourn lst --at 2/3 {CONSTANT}") for m in ("srpt", "fcfs"))
    return shortest, first_come


@identity("fb mean", r"\mathbb{E} V = 1/(\mu-\lambda)")
def _blind_mean() -> Sides:
    """In M/M/1, all disciplines that do not know the sizes have one mean."""
    rate, load = _rate_and_load(EXPONENTIAL)
    return value(f"fb sojourn mean {EXPONENTIAL}"), load / (rate * (1 - load))


@identity("ps decay rate", r"\gamma = (\sqrt{\mu} - \sqrt{\lambda})^2")
def _decay_rate() -> Sides:
    """The branch point of the busy period of M/M/1."""
    rate, load = _rate_and_load(EXPONENTIAL)
    return value(f"ps sojourn decay-rate {EXPONENTIAL}"), (sqrt(rate / load) - sqrt(rate)) ** 2


@identity("fluid flows", r"\mathbb{E} N = \lambda\,\mathbb{E}(K - N)\,\mathbb{E} F")
def _little_for_flows() -> Sides:
    """Little's law for the flows of K sources."""
    queue, flows = _queue(SOURCES, "fluid", FluidQueue), value(f"fluid flows mean {SOURCES}")
    accepted = _number(queue.arrival_rate) * (queue.max_flows - flows)
    return flows, accepted * value(f"fluid transfer mean {SOURCES}")


@identity("fluid buffer", r"\mathbb{E} W = \frac{\lambda}{\mu}(1-\pi_N)\,\mathbb{E}\bar{D}")
def _little_for_fluid() -> Sides:
    """Little's law for the fluid in the buffer."""
    queue = _queue(FLUID, "fluid", FluidQueue)
    blocked = value(f"fluid flows pmf --at {queue.max_flows} {FLUID}")
    inflow = _number(queue.arrival_rate / queue.flow_rate) * (1 - blocked)
    return value(f"fluid workload mean {FLUID}"), inflow * value(f"fluid packet-delay mean {FLUID}")
