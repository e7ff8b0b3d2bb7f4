"""The LST given the size by the discipline's name, and the atoms and densities that go with it."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache

import sympy as sp

from derivations.queues import fb, srpt
from derivations.queues.preemptive import (
    KENDALL,
    beta,
    busy,
    cleared,
    larger,
    passage,
    same,
    sigma,
    theta,
)
from derivations.symbols import lam, s, tau

MODELS = {"fb": fb, "srpt": srpt}
backlog, elapsed, count, mass = sp.symbols("h x n p")
at_zero = sp.Symbol("f_0")  # the service density there


@cache
def work_found(discipline: str) -> sp.Expr:
    return MODELS[discipline].work_found()


@cache
def wait(discipline: str) -> sp.Expr:
    return cleared(work_found(discipline))


@cache
def conditional_lst(discipline: str) -> sp.Expr:
    return passage(tau) if discipline == "lcfs" else MODELS[discipline].sojourn_lst()


@cache
def nothing_found(discipline: str) -> sp.Expr:
    """The chance that no work is ahead on arrival: the limit of its LST, in which β is bounded."""
    bounded = work_found(discipline).xreplace({sp.exp(-theta * tau): 0})
    return sp.cancel(bounded.xreplace({theta: 1 / theta})).xreplace({theta: 0})


def atom() -> sp.Expr:
    """The chance that a backlog h is cleared at x after n arrivals, all of the atom's size.

    The ballot theorem gives the share h/x of those paths that stay busy until x.
    """
    arrivals = sp.exp(-lam * elapsed) * (lam * mass * elapsed) ** count / sp.factorial(count)
    return backlog / elapsed * arrivals


def undisturbed() -> sp.Expr:
    """Under SRPT without ties, the chance that no shorter job comes during the job's service.

    Shorter jobs come at the rate λP(B < y) while y is left, which adds up to λτ − ρ̄.
    """
    return sp.exp(busy - lam * tau)


@cache
def first_density(discipline: str) -> sp.Expr:
    """The density just past the atom at τ, of the given `mass`, from the LST's term in 1/s.

    As s grows, σ − s is the rate of the jobs that bring work, less λ·f(0)/s.
    """
    overtaking = lam * (1 - larger) if discipline == "srpt" else lam
    waited = wait(discipline) / nothing_found(discipline)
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
