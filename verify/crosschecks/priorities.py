"""The cross-checks of the counts, the priority classes, and LCFS without preemption."""

from __future__ import annotations

from mpmath import mpf

from verify.crosschecks.cases import CONSTANT, ERLANG, UNIFORM
from verify.crosschecks.identities import Sides, identity
from verify.crosschecks.requests import value

_LAWS = "[erlang(2,5),hyperexp([1/3,2/3],[1,4]),exp(4/5)]"
CLASSES = f"--arrival-rates [2/5,3/10,1/5] --services {_LAWS}"
_RATES, _MEANS = ("2/5", "3/10", "1/5"), ("2/5", "1/2", "5/4")
PACKETS = "--arrival-rates [3/5,1/5] --services [det(3/4),det(3/2)] --class 2"

SECOND_ROUTES = (
    f"fcfs number sf --at 12 {UNIFORM}",
    f"fcfs served pmf --at 7 {ERLANG}",
    f"lcfs-np waiting sf --at 4 {CONSTANT}",
    f"priority waiting sf --at 3 {CLASSES} --class 2",
    f"priority-pr sojourn sf --at 5 {PACKETS}",
)

GENERATED_CODE = (
    f"lcfs-np sojourn lst --at 0.7+1.25j {ERLANG}",
    f"priority sojourn lst --at 0.7+1.25j {CLASSES} --class 2",
    f"priority-pr sojourn lst --at 0.7+1.25j {PACKETS}",
)

SIMULATIONS = (
    (f"ros number pmf --at 2 {UNIFORM}", 300_000),
    (f"ps number sf --at 2 {CONSTANT}", 300_000),
    (f"fcfs served sf --at 3 {UNIFORM}", 300_000),
    (f"lcfs-np waiting sf --at 3 {UNIFORM}", 300_000),
    (f"priority waiting sf --at 1 {CLASSES} --class 2", 300_000),
    (f"priority number pmf --at 1 {PACKETS}", 300_000),
    (f"priority-pr sojourn sf --at 4 {CLASSES} --class 3", 300_000),
)


@identity("fcfs number", r"\mathbb{E} N = \lambda\,\mathbb{E} V")
def _little() -> Sides:
    """Little's law, with the count from the embedded chain and the time from level crossing."""
    return value(f"fcfs number mean {UNIFORM}"), value(f"fcfs sojourn mean {UNIFORM}") * 3 / 5


@identity("fcfs served", r"\mathbb{E} Z = \mathbb{E} K\,\mathbb{E} B")
def _wald() -> Sides:
    """Wald's identity for the services of a busy period."""
    return value(f"fcfs busy-period mean {ERLANG}"), value(f"fcfs served mean {ERLANG}") * 2 / 3


@identity(
    "lcfs-np and fcfs moments",
    r"\mathbb{E} W_{\mathrm{LCFS}}^2 = \mathbb{E} W_{\mathrm{FCFS}}^2/(1-\rho)",
)
def _second_moments() -> Sides:
    """Serving the latest first raises the wait's second moment by a factor that the load sets."""
    last, first = (value(f"{m} waiting moment --at 2 {UNIFORM}") for m in ("lcfs-np", "fcfs"))
    return last, first / (1 - mpf(21) / 40)


@identity(
    "priority conserves work", r"\sum_k \rho_k \mathbb{E} W_k = \rho\,\mathbb{E} W_{\mathrm{FCFS}}"
)
def _conservation() -> Sides:
    """Kleinrock's conservation law, against FCFS with the mixture of the classes' laws."""
    loads = [mpf(rate) * mpf(mean) for rate, mean in zip(_RATES, _MEANS, strict=True)]
    waits = [value(f"priority waiting mean {CLASSES} --class {k}") for k in (1, 2, 3)]
    mixture = f"--arrival-rate 9/10 --service mix([4/9,1/3,2/9],{_LAWS})"
    weighted = sum(load * wait for load, wait in zip(loads, waits, strict=True))
    return weighted, sum(loads) * value(f"fcfs waiting mean {mixture}")


@identity("priority with one class", r"\mathbb{P}(N_1 = n) = \mathbb{P}(N_{\mathrm{FCFS}} = n)")
def _one_class() -> Sides:
    """A single class is the FCFS queue, whose count comes from another equation."""
    alone = "--arrival-rates [3/5] --services [uniform(1/4,3/2)]"
    return value(f"priority number pmf --at 3 {alone}"), value(f"fcfs number pmf --at 3 {UNIFORM}")


@identity("priority-pr and fcfs", r"\mathbb{E} N_1 + \mathbb{E} N_2 = \mathbb{E} N_{\mathrm{FCFS}}")
def _equal_sizes() -> Sides:
    """With one exponential law, preemption only changes whose jobs are present."""
    classes = "--arrival-rates [1/2,7/10] --services [exp(2),exp(2)]"
    total = sum(value(f"priority-pr number mean {classes} --class {k}") for k in (1, 2))
    return total, value("fcfs number mean --arrival-rate 6/5 --service exp(2)")


@identity("priority-pr completion time", r"\mathbb{E} e^{-s(V_2 - W_2)} = \pi(s)")
def _completion_time() -> Sides:
    """A job like those that interrupt it takes one of their busy periods to complete."""
    classes = "--arrival-rates [7/10,1/5] --services [erlang(2,3),erlang(2,3)] --class 2"
    stay, wait = (value(f"priority-pr {v} lst --at 2/3 {classes}") for v in ("sojourn", "waiting"))
    return stay / wait, value(f"fcfs busy-period lst --at 2/3 {ERLANG}")
