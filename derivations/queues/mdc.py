"""M/D/c: with equal service times the servers take the jobs in turn (Crommelin 1932).

So each server is a queue of its own, whose interarrival time is the sum of c exponential ones.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cache

import sympy as sp

from derivations.calculus.transform import z
from derivations.calculus.workings import expectation
from derivations.laws import Deterministic, Law
from derivations.queues import phg1
from derivations.queues.counts import pgf_label
from derivations.queues.solution import Solution, indexed, j
from derivations.steps import Label, Step
from derivations.symbols import c, lam, s, tau

# The zero j of the kernel right of 0, for 0 < j < c, where τ is the service time. There
# 1 − s/λ is exp(−τs/c) times a root of unity.
_LOAD = lam * tau / c
ZERO_OF_KERNEL = lam + c / tau * sp.LambertW(-_LOAD * sp.exp(2 * sp.pi * sp.I * j / c - _LOAD))


def _every_cth(rate: sp.Expr, servers: sp.Expr) -> phg1.Ratio:
    return sp.S.One, (1 + s / rate) ** servers


def waiting(rate: sp.Expr, service: Law, servers: sp.Expr, for_reader: bool) -> Solution:
    gaps = _every_cth(rate, servers)
    found = phg1.factorised(gaps, servers, servers / rate, service, for_reader)
    reason = "A server gets every c-th job, so it has this interarrival LST."
    return replace(found, steps=(Step(Label("a(s)", "a(s)"), 1 / gaps[1], reason), *found.steps))


@cache
def mean_without_zeros() -> sp.Expr:
    """E W − Σ 1/δ, which is what the denominator adds to the logarithmic derivative at 0."""
    bottom = phg1.cleared(_every_cth(lam, c), Deterministic(tau))
    return sp.factor((bottom.diff(s, 2) / (2 * bottom.diff(s))).xreplace({s: 0}))


def mean(rate: sp.Expr, service: Law, servers: sp.Expr, letter: str) -> Step:
    """Of W or V, for any number of servers."""
    whole = mean_without_zeros() + sp.Sum(1 / indexed("delta", j), (j, 1, c - 1))
    whole = (whole + tau * int(letter == "V")).xreplace({lam: rate, tau: service.mean, c: servers})
    return Step(expectation(letter, letter), whole, "Differentiate the logarithm at 0.")


def number(sojourn: Solution, rate: sp.Expr) -> Solution:
    step = Step(
        pgf_label("N"),
        sojourn.expression.xreplace({s: rate * (1 - z)}),
        "Jobs leave in order, so a departure leaves those that came during its sojourn.",
    )
    return replace(sojourn, expression=step.right, variable=z, steps=(*sojourn.steps, step))
