"""The number in an M/G/1 system, and the number served in its busy period."""

from __future__ import annotations

import sympy as sp

from derivations.calculus.transform import Transform, z
from derivations.laws import Law
from derivations.nodes import fixed_point
from derivations.steps import Label, Step

_ZERO = Label("0", "0")
_P, _G, _PLAIN = sp.Function("P")(z), sp.Dummy("G"), sp.Dummy()


def pgf_label(letter: str) -> Label:
    return Label(f"E[z**{letter}]", rf"\mathrm{{E}}[z^{{{letter}}}]")


def solved(balance: sp.Expr, unknown: sp.Expr) -> sp.Expr:
    """The unknown at which a balance that is linear in it is 0."""
    balance = balance.xreplace({unknown: _PLAIN})  # sympy is slow to differentiate by a function
    rest = sp.Add.make_args(balance.xreplace({_PLAIN: 0}))
    return sp.Add(*(-term for term in rest)) / balance.diff(_PLAIN)


def arrivals_during(rate: sp.Expr, time: Law, at: sp.Expr = z) -> sp.Expr:
    """The pgf of the number of Poisson arrivals in a random time."""
    return time.lst(rate * (1 - at))


def _number(balance: sp.Expr, reason: str, conclusion: str) -> Transform:
    pgf = solved(balance, _P)
    steps = Step(_ZERO, balance, reason), Step(pgf_label("N"), pgf, conclusion)
    return Transform(pgf, z, steps=steps, is_law=True)


def number_without_preemption(rate: sp.Expr, service: Law) -> Transform:
    """Under any order of service that neither interrupts a job nor looks at its size."""
    load, arrivals = rate * service.mean, arrivals_during(rate, service)
    return _number(
        (_P - (1 - load) * (1 - z)) * arrivals - z * _P,
        "From one departure to the next, N becomes max(N − 1, 0) plus the arrivals during a "
        "service. P is its pgf, and the system is empty with probability 1 − ρ.",
        "Solve for P. Departures leave what Poisson arrivals find, which is the time average.",
    )


def number_in_symmetric_queue(rate: sp.Expr, service: Law) -> Transform:
    """Under processor sharing and preemptive LCFS, where only the mean of the law matters."""
    load = rate * service.mean
    return _number(
        _P - load * z * _P - (1 - load),
        "Arrivals balance departures between levels, so p(n) = ρ p(n − 1) whatever the law. P is "
        "the pgf, and p(0) = 1 − ρ.",
        "Solve for P.",
    )


def served(rate: sp.Expr, service: Law) -> Transform:
    """The first job, and those of the busy periods that arrivals during its service start."""
    root = fixed_point(sp.Lambda(_G, z * arrivals_during(rate, service, _G)), 0)
    reason = (
        "A busy period serves its first job, and each arrival during that service starts a busy "
        "period of its own."
    )
    steps = (Step(pgf_label("K"), root, reason),)
    return Transform(root, z, steps=steps, is_law=True)
