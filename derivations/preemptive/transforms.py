"""The LST of the sojourn time given the size τ, in M/G/1 under LCFS, FB and SRPT.

Each discipline lets some of each later job's work go first. With β the LST of that work, the
time to clear an initial backlog h has the LST exp(−hσ), where σ solves Kendall's equation.
"""

from __future__ import annotations

from functools import cache

import sympy as sp

from derivations.symbols import lam, s, tau

sigma, theta, beta = sp.symbols("sigma theta beta")
# λ·E min(B, τ), P(B > τ), P(B = τ), and the integral of σ over the sizes from 0 to τ.
busy, larger, same, residence = sp.symbols("rhobar p_above p_at R")
backlog, elapsed, count, mass = sp.symbols("h x n p")

KENDALL = s + lam * (1 - beta)  # equals σ, where β is taken at σ


def passage(work: sp.Expr) -> sp.Expr:
    """The LST of the time to clear this much work, and all the work that overtakes it."""
    return sp.exp(-work * sigma)


def _level_crossing(jumps: sp.Expr, from_empty: sp.Expr) -> sp.Expr:
    """The LST of a workload that drains at rate 1, and is empty a fraction 1 − ρ̄ of the time.

    Poisson arrivals add jumps with the LST `jumps`. `from_empty` is the rate of other jumps,
    which start at 0, times one minus their LST.
    """
    workload = sp.Dummy()
    balance = theta * (workload - (1 - busy)) - lam * (1 - jumps) * workload - from_empty
    (solution,) = sp.solve(balance, workload, simplify=False, check=False)
    return solution


@cache
def work_found(discipline: str) -> sp.Expr:
    """The LST in θ of the work that a job of size τ must wait for when it arrives.

    Under SRPT a larger job joins that work when it has τ left, and only while it is served.
    """
    block = 1 - sp.exp(-theta * tau)
    if discipline == "fb":
        found = _level_crossing(beta, sp.S.Zero)
    else:
        found = _level_crossing(beta - same * sp.Symbol("u"), lam * larger * sp.Symbol("u"))
    top, bottom = sp.fraction(sp.together(found))
    sign = bottom.diff(theta)
    top, bottom = (sp.collect(sp.expand(side * sign), [theta, lam]) for side in (top, bottom))
    return (sp.factor_terms(top, sign=False) / bottom).xreplace({sp.Symbol("u"): block})


@cache
def wait(discipline: str) -> sp.Expr:
    """The LST of the time to clear the work found: θ is σ, and Kendall's equation removes β."""
    (through_sigma,) = sp.solve(KENDALL - sigma, beta)
    top, bottom = sp.fraction(work_found(discipline).xreplace({theta: sigma, beta: through_sigma}))
    return top / sp.collect(sp.expand(bottom), [lam * same], sp.factor_terms)


@cache
def conditional_lst(discipline: str) -> sp.Expr:
    """Under SRPT, each bit dy of the job's own service is overtaken by the jobs below y."""
    if discipline == "lcfs":
        return passage(tau)
    return wait(discipline) * (passage(tau) if discipline == "fb" else sp.exp(-residence))


def atom() -> sp.Expr:
    """The chance that a backlog h is cleared at x after n arrivals, all of the atom's size.

    The ballot theorem gives the share h/x of those paths that stay busy until x.
    """
    arrivals = sp.exp(-lam * elapsed) * (lam * mass * elapsed) ** count / sp.factorial(count)
    return backlog / elapsed * arrivals
