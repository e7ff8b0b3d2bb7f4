"""The cross-checks of FCFS with renewal arrivals, many servers, a room, vacations and batches."""

from __future__ import annotations

from mpmath import exp, mpf

from verify.crosschecks.cases import CONSTANT, ERLANG, UNIFORM
from verify.crosschecks.identities import Sides, identity
from verify.crosschecks.requests import value

MMC = "--arrival-rate 5 --service exp(3/2) --servers 4"
GIMC = "--interarrival uniform(1/5,4/5) --service exp(6/7) --servers 3"
MDC = "--arrival-rate 6/5 --service det(7/4) --servers 3"
GIPH = "--interarrival uniform(1/2,2) --service erlang(3,7/2)"
PHG = "--interarrival hyperexp([1/3,2/3],[1/2,2]) --service uniform(1/4,5/4)"
MMCK = "--arrival-rate 7 --service exp(3/2) --servers 4 --room 9"
MG1K = "--arrival-rate 7/5 --service uniform(1/4,3/2) --room 5"
RESTS = "--vacation uniform(1/2,2)"
BATCHES = "--arrival-rate 2/5 --service erlang(2,3) --batch [1/5,1/2,3/10]"

SECOND_ROUTES = (
    *(f"fcfs sojourn sf --at 4 {queue}" for queue in (MMC, GIMC, MDC, GIPH, PHG, MMCK, MG1K)),
    *(f"fcfs waiting mean {queue}" for queue in (MDC, MG1K)),
    *(f"fcfs waiting sf --at 0 {queue}" for queue in (MDC, PHG)),
    f"fcfs number blocking {MMCK}",
    f"fcfs waiting sf --at 4 {BATCHES} {RESTS}",
)

SIMULATIONS = tuple(
    (f"fcfs {quantity} {queue}", 300_000)
    for queue in (MMC, GIMC, MDC, GIPH, PHG, MMCK, MG1K, f"{BATCHES} {RESTS}")
    for quantity in ("waiting sf --at 1/2", "number pmf --at 2")
)


@identity("fcfs servers", r"\mathbb{E} N = \lambda\,\mathbb{E} V")
def _little_for_servers() -> Sides:
    """Little's law in GI/M/c, with the count summed over its levels."""
    return value(f"fcfs number mean {GIMC} --method levels"), 2 * value(f"fcfs sojourn mean {GIMC}")


@identity("fcfs room", r"\mathbb{E} N = \lambda(1 - p_K)\,\mathbb{E} V")
def _little_for_a_room() -> Sides:
    """Little's law for the admitted jobs of M/G/1/K, with the time from its transform."""
    admitted = (1 - value(f"fcfs number blocking {MG1K}")) * 7 / 5
    stay = value(f"fcfs sojourn mean {MG1K} --method series")
    return value(f"fcfs number mean {MG1K}"), admitted * stay


@identity("fcfs batches", r"\mathbb{E} N = \lambda\,\mathbb{E} X\,\mathbb{E} V")
def _little_for_batches() -> Sides:
    """Little's law with batches and vacations."""
    count, stay = (value(f"fcfs {v} mean {BATCHES} {RESTS}") for v in ("number", "sojourn"))
    return count, stay * 21 / 25


@identity("fcfs renewal arrivals", r"\mathbb{P}(N = 0) = 1 - \rho")
def _idle_share() -> Sides:
    """Little's law for the server of PH/G/1, whose count comes from the sojourn time."""
    return value(f"fcfs number pmf --at 0 {PHG}"), mpf(1) / 4


@identity("fcfs servers in turn", r"W_{M/D/c} = W_{E_c/D/1}")
def _in_turn() -> Sides:
    """Each server gets every third job. One side has Lambert's function, the other a search."""
    alone = "--interarrival erlang(3,6/5) --service det(7/4)"
    return value(f"fcfs waiting sf --at 3 {MDC}"), value(f"fcfs waiting sf --at 3 {alone}")


@identity("fcfs large room", r"W_{M/G/1/K} \to W_{M/G/1}")
def _large_room() -> Sides:
    """A room of 60 fills with a probability far below the digits compared."""
    limited, free = (value(f"fcfs waiting lst --at 2/3 {CONSTANT} {o}") for o in ("--room 60", ""))
    return limited, free


@identity("fcfs short vacations", r"W_{\mathrm{vacations}} \to W_{M/G/1}")
def _no_vacation() -> Sides:
    """Vacations far shorter than the digits compared leave M/G/1."""
    short = "--vacation exp(1e30)"
    return value(f"fcfs waiting sf --at 2 {ERLANG} {short}"), value(
        f"fcfs waiting sf --at 2 {ERLANG}"
    )


@identity("fcfs single jobs", r"N_{M^X/G/1} \to N_{M/G/1}")
def _no_batches() -> Sides:
    """Batches that nearly always hold one job leave M/G/1."""
    rare = "--batch [1-1e-30,1e-30]"
    return value(f"fcfs number sf --at 3 {UNIFORM} {rare}"), value(
        f"fcfs number sf --at 3 {UNIFORM}"
    )


@identity("fcfs one server", r"\sigma = a(\mu(1 - \sigma))")
def _one_server() -> Sides:
    """In D/M/1 the probability of a delay solves this equation."""
    sigma = value("fcfs waiting sf --at 0 --interarrival det(5/4) --service exp(6/5) --servers 1")
    return sigma, exp(-3 * (1 - sigma) / 2)
