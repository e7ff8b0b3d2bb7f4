"""GI/M/c: the chain of the numbers that arrivals find (Takács 1962).

From level c − 1 on that number is geometric, with the ratio σ. Below, its binomial moments obey a
recurrence of the first order, in φ(j) = a(jμ), where a is the interarrival LST.
"""

from __future__ import annotations

import sympy as sp

from derivations.implicit import Condition
from derivations.laws import Law
from derivations.queues import mmc
from derivations.queues.solution import (
    ZERO,
    Scalar,
    Solution,
    i,
    probability_label,
    unsettled,
)
from derivations.steps import Step
from derivations.symbols import x

sigma, T = sp.symbols("sigma T")


def odds(phi: Scalar) -> Scalar:
    """That none of so many services ends before the next arrival."""
    return phi / (1 - phi)


def growth(servers: Scalar, busy: Scalar, phi: Scalar) -> Scalar:
    """The factor by which a term's product grows when it reaches `busy` servers."""
    return (servers - busy + 1) / (busy * odds(phi))


def chord(servers: Scalar, busy: Scalar, phi: Scalar, slack: Scalar) -> Scalar:
    """`slack` is 1 − σ. Where c·slack = j this is 0/0, with the limit 1 + cμ·a′(jμ)."""
    return (servers * (1 - phi) - busy) / (servers * slack - busy)


def term(product: Scalar, slope: Scalar, phi: Scalar) -> Scalar:
    """Of the sum T, from the product of the growths and the chord."""
    return product * slope / (1 - phi)


def delay_probability(total: Scalar, slack: Scalar) -> Scalar:
    return 1 / (1 + slack * total)


def time_average(work: Scalar, busy: Scalar, found: Scalar) -> Scalar:
    """p(n), if arrivals find n − 1 jobs with probability `found`: min(n, c)μp(n) = λ·found."""
    return mmc.rise(work, busy) * found


def _term(gaps: Law, mu: sp.Expr, servers: sp.Expr, busy: sp.Expr) -> sp.Expr:
    product = sp.Product(growth(servers, i, gaps.lst(i * mu)), (i, 1, busy))
    phi = gaps.lst(busy * mu)
    return term(product, chord(servers, busy, phi, 1 - sigma), phi)


def waiting(gaps: Law, mu: sp.Expr, servers: sp.Expr) -> Solution:
    equation = gaps.lst(servers * mu * (1 - sigma)) - sigma
    reason = (
        "While all servers work, departures are Poisson with the rate cμ. So from c − 1 on, the "
        "number that an arrival finds is geometric, with a ratio σ."
    )
    step = mmc.geometric_wait(sigma, servers * mu)
    total = sp.Sum(_term(gaps, mu, servers, sp.Symbol("j")), (sp.Symbol("j"), 1, servers))
    return Solution(
        step.right,
        unknowns=(mmc.delayed, sigma, T),
        conditions=unsettled([sigma < 1, mmc.delayed < 1]),
        steps=(Step(ZERO, equation, reason), step),
        meanings={mmc.delayed: delay_probability(T, 1 - sigma), T: total},
        roots=(Condition(sigma, "the root between 0 and 1 of", equation),),
    )


def number(gaps: Law, mu: sp.Expr, servers: sp.Expr) -> dict[str, tuple[Step, ...]]:
    """The steps to each measure, in the constants of `waiting`."""
    r, j = sp.symbols("r j", integer=True)
    first = mmc.delayed * (1 - sigma)
    moment = first * sp.Product(odds(gaps.lst(i * mu)), (i, 1, r))
    moment *= sp.Sum(_term(gaps, mu, servers, j), (j, r + 1, servers))
    found = sp.Piecewise(
        (
            sp.Sum((-1) ** (r - x + 1) * sp.binomial(r, x - 1) * moment, (r, x - 1, servers - 1)),
            x < servers,
        ),
        (first * sigma ** (x - 1 - servers), True),
    )
    mass = time_average(1 / (mu * gaps.mean), sp.Min(x, servers), found)
    reason = (
        "For x ≥ 1, departures from level x balance the arrivals that find x − 1 jobs. Below "
        "level c, invert the binomial moments of what arrivals find."
    )
    return {"pmf": (Step(probability_label("N", "="), mass, reason),)}
