"""M/M/c and M/M/c/K: the number of jobs is a birth-death process (Erlang 1917).

Levels are weighed against level c. Those below it weigh S in all, and those at which an admitted
job waits weigh G.
"""

from __future__ import annotations

import sympy as sp

from derivations.queues.solution import (
    BLOCKING,
    MOST_SHOWN,
    TAKE_THE_LIMIT,
    Scalar,
    Solution,
    i,
    j,
    lst_label,
    probability_label,
    spelled_out,
    sums_over_levels,
    unsettled,
)
from derivations.steps import Label, Step
from derivations.symbols import c, s, x

NAMES = delayed, S, G = sp.symbols("p_w S G")
offered = sp.Symbol("a")
_RATIO = Label("p(n)/p(n - 1)", r"\frac{p_n}{p_{n-1}}")
# S as an incomplete gamma function, which costs the same for any number of servers.
BELOW = c * sp.exp(offered - c * sp.log(offered)) * sp.uppergamma(c, offered, evaluate=False)


def rise(work: Scalar, busy: Scalar) -> Scalar:
    """p(n)/p(n − 1), from λp(n − 1) = min(n, c)μp(n). `work` is λ/μ, and `busy` is min(n, c)."""
    return work / busy


def queued(load: Scalar, places: Scalar | None) -> Scalar:
    """G, for so many places to wait in, or for no limit. Each level is `load` times the last."""
    if places is None:
        return 1 / (1 - load)
    return places if load == 1 else (1 - load**places) / (1 - load)


def delay_probability(below: Scalar, above: Scalar) -> Scalar:
    """Of an admitted job, from S and G. Without a limit on the room it is Erlang's C."""
    return above / (below + above)


def blocking_probability(below: Scalar, above: Scalar, full: Scalar) -> Scalar:
    """`full` is the weight of level K. With no place to wait it is Erlang's B."""
    return full / (below + above + full)


def geometric_wait(ratio: sp.Expr, drain: sp.Expr) -> Step:
    """If the number of waiting jobs that a delayed one finds is geometric with this ratio."""
    rate = sp.expand_mul(drain * (1 - ratio)) if ratio.is_Rational else drain * (1 - ratio)
    return Step(
        lst_label("W"),
        1 - delayed + delayed * rate / (rate + s),
        "A job that finds j others waiting waits for j + 1 departures at the rate cμ. That j is "
        "geometric, so the wait is exponential, with probability p_w.",
    )


def _balance(work: sp.Expr, servers: sp.Expr) -> Step:
    reason = "Arrivals balance departures between the levels n − 1 and n."
    return Step(_RATIO, rise(work, sp.Min(sp.Symbol("n"), servers)), reason)


def waiting(rate: sp.Expr, mu: sp.Expr, servers: sp.Expr, room: sp.Expr | None) -> Solution:
    work, drain = rate / mu, servers * mu
    load, places = rise(work, servers), None if room is None else room - servers
    below = spelled_out(
        sp.Sum, lambda n: sp.Product(1 / rise(work, i), (i, n, servers)), (1, servers)
    )
    if places is not None and places.is_Integer and places > MOST_SHOWN:
        above = sp.Sum(load**j, (j, 0, places - 1))
    else:
        above = queued(load, places)
    meanings = {
        delayed: delay_probability(S, G),
        S: below if below.has(sp.Sum) else below.doit(),
        G: above,
    }
    if places is None:
        step, conditions = geometric_wait(load, drain), [load < 1, delayed < 1]
    else:
        # ρ times the LST of one departure, as a power that sympy leaves unexpanded.
        ahead = (1 - ((drain + s) / rate) ** -places) * drain / (drain - rate + s)
        reason = (
            "An admitted job that finds j others waiting, which has the weight ρ^j, waits for "
            "j + 1 departures at the rate cμ."
        )
        step, conditions = Step(lst_label("W"), 1 - delayed + delayed * ahead / G, reason), []
    return Solution(
        step.right,
        unknowns=NAMES,
        conditions=unsettled(conditions),
        steps=(_balance(work, servers), step),
        meanings=meanings,
        notes=(TAKE_THE_LIMIT,) * bool(places not in (None, 0) and load.free_symbols),
    )


def number(work: sp.Expr, servers: sp.Expr, room: sp.Expr | None) -> dict[str, tuple[Step, ...]]:
    """The steps to each measure, in the constants of `waiting`."""
    load = rise(work, servers)
    full = sp.S.Zero if room is None else sp.Pow(load, room - servers, evaluate=room == servers)
    if servers == 1:
        share = load**x / queued(load, None if room is None else room + 1)
    else:
        idle = sp.Product(1 / rise(work, i), (i, x + 1, servers))
        share = sp.Piecewise((idle, x < servers), (load ** (x - servers), True)) / (S + G + full)
    mass = Step(probability_label("N", "="), share, "The levels sum to 1.")
    found = sums_over_levels((_balance(work, servers), mass), sp.oo if room is None else room)
    if room is None:
        return found
    reason = "Poisson arrivals find the room full as often as it is."
    return found | {
        "blocking": (*found["pmf"], Step(BLOCKING, blocking_probability(S, G, full), reason))
    }
