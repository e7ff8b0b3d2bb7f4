"""The LST of the sojourn time given the size τ, in M/G/1 under LCFS, FB and SRPT.

Each discipline lets some of each later job's work go first. With β the LST of that work, the
time to clear an initial backlog h has the LST exp(−hσ), where σ solves Kendall's equation.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache

import sympy as sp

from derivations.symbols import lam, s, tau

sigma, theta, beta = sp.symbols("sigma theta beta")
# λ·E min(B, τ), P(B > τ), P(B = τ), and the integral of σ over the sizes from 0 to τ.
busy, larger, same, residence = sp.symbols("rhobar p_above p_at R")
backlog, elapsed, count, mass = sp.symbols("h x n p")
at_zero = sp.Symbol("f_0")  # the service density there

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


def undisturbed() -> sp.Expr:
    """P(V(τ) = τ) under SRPT without ties: no work is found, and no shorter job comes in time.

    Shorter jobs come at the rate λP(B < y) while y is left, which adds up to λτ − ρ̄.
    """
    return (1 - busy) * sp.exp(busy - lam * tau)


@cache
def first_density(discipline: str) -> sp.Expr:
    """The density just past the atom at τ, of the given `mass`, from the LST's term in 1/s.

    As s grows, σ − s is the rate of the jobs that bring work, less λ·f(0)/s.
    """
    overtaking = lam * (1 - larger) if discipline == "srpt" else lam
    waited = sp.S.One if discipline == "lcfs" else wait(discipline) / (1 - busy)
    waited = waited.xreplace({sp.exp(-sigma * tau): 0, same: 0}).xreplace({sigma: s + overtaking})
    return mass * (sp.factor(s * (waited - 1)) + lam * tau * at_zero)


def newton_terms(work: sp.Expr) -> sp.Tuple:
    """Kendall's residual and its derivative in σ, for a work with this elementary LST in s.

    Each exponential in σ stands once, so that few are evaluated.
    """
    lst, waves, names = work.xreplace({s: sigma}), {}, {}
    for wave in lst.atoms(sp.exp):  # named, or `expand_mul` would move them into denominators
        still, moving = sp.expand(wave.args[0]).as_independent(sigma, as_Add=True)
        names[name := sp.Dummy()] = sp.exp(still) * sp.exp(moving)
        waves[wave] = name
    pushed = sp.expand_mul((s - KENDALL).xreplace({beta: lst.xreplace(waves)}))
    terms = [term.xreplace(names) for term in sp.Add.make_args(pushed)]

    def gathered(parts: Iterable[sp.Expr]) -> sp.Expr:
        """As a sum over exponentials in σ, of sums over the other functions of σ."""
        groups: dict[sp.Expr, dict[sp.Expr, sp.Expr]] = {}
        for part in parts:
            still, moving = part.as_independent(sigma, as_Add=False)
            wave = sp.Mul(*moving.atoms(sp.exp))
            group = groups.setdefault(wave, {})
            group[moving / wave] = group.get(moving / wave, 0) + still
        return sp.Add(
            *(wave * sp.Add(*(a * b for a, b in group.items())) for wave, group in groups.items())
        )

    slopes = (part for term in terms for part in sp.Add.make_args(term.diff(sigma)))
    return sp.Tuple(sigma - s + gathered(terms), 1 + gathered(slopes))
