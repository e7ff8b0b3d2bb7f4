"""What FB and SRPT share: a job of size τ clears the work it finds, and then its own.

Each discipline lets some of each later job's work go first. With β the LST of that work, the
time to clear a backlog h has the LST exp(−hσ), where σ solves Kendall's equation.
"""

from __future__ import annotations

import sympy as sp

from derivations.laws import Law
from derivations.nodes import fixed_point
from derivations.queues import fcfs
from derivations.queues.decay import partial
from derivations.queues.decay.work import Work
from derivations.symbols import lam, s, tau

sigma, theta, beta = sp.symbols("sigma theta beta")
# λ·E min(B, τ), P(B > τ), P(B = τ), and the integral of σ over the sizes from 0 to τ.
busy, larger, same, residence = sp.symbols("rhobar p_above p_at R")
_busy_lst = sp.Dummy("mu")

# It equals σ, where β is taken at σ: the point at which a busy period evaluates its first work.
(KENDALL,) = fcfs.stretched(fcfs.ANY_LAW, beta).args


def passage(work: sp.Expr) -> sp.Expr:
    """The LST of the time to clear this much work, and all the work that overtakes it."""
    return sp.exp(-work * sigma)


def _solved(linear: sp.Expr, unknown: sp.Symbol) -> sp.Expr:
    return -linear.xreplace({unknown: 0}) / linear.diff(unknown)


def level_crossing(jumps: sp.Expr, from_empty: sp.Expr) -> sp.Expr:
    """The LST in θ of a workload that drains at rate 1, and is empty a share 1 − ρ̄ of the time.

    Poisson arrivals add jumps with the LST `jumps`. `from_empty` is the rate of other jumps,
    which start at 0, times one minus their LST.
    """
    workload = sp.Dummy()
    balance = theta * (workload - (1 - busy)) - lam * (1 - jumps) * workload - from_empty
    top, bottom = sp.fraction(sp.together(_solved(balance, workload)))
    sign = bottom.diff(theta)
    top, bottom = (sp.collect(sp.expand(side * sign), [theta, lam]) for side in (top, bottom))
    return sp.factor_terms(top, sign=False) / bottom


def cleared(found: sp.Expr) -> sp.Expr:
    """The LST of the time to clear work with this LST: θ is σ, and Kendall's equation removes β."""
    through_sigma = _solved(KENDALL - sigma, beta)
    top, bottom = sp.fraction(found.xreplace({theta: sigma, beta: through_sigma}))
    return top / sp.collect(sp.expand(bottom), [lam * same], sp.factor_terms)


def kendall_root(work: Work | None, size: sp.Expr) -> sp.Expr:
    """σ, through the busy period of the work that goes ahead of a job of this size."""
    if work is None:
        return s
    lst = work.lst(plain=True).xreplace({tau: size})
    image = lst.xreplace({s: KENDALL.xreplace({beta: _busy_lst})})
    return KENDALL.xreplace({beta: fixed_point(sp.Lambda(_busy_lst, image), 0)})


def constants(service: Law, size: sp.Expr) -> dict[sp.Symbol, sp.Expr]:
    """τ, ρ̄, P(B > τ) and P(B = τ), for a size that is a number."""
    low, high = service.support
    above, held = sp.Integer(bool(size < high)), size if size <= low else service.mean
    if low < size < high:
        above = partial.tail(service, size)
        held = Work(service, "capped", size).moment(1).xreplace({tau: size})
    return {tau: size, busy: lam * held, larger: above, same: service.atoms.get(size, sp.S.Zero)}
