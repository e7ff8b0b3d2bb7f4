"""The M/G/1 workload and busy period, from their defining equations, for any service law."""

from __future__ import annotations

import sympy as sp

from derivations.calculus.transform import Transform
from derivations.laws import General, Law
from derivations.nodes import fixed_point
from derivations.symbols import lam, rho, s

ANY_LAW = General()
w, z = sp.symbols("w z")
_theta = sp.Dummy("theta")
# The service LST and its first two derivatives, as numbers that the caller supplies.
beta, beta_slope, beta_bend = sp.symbols("b b_1 b_2")


def kappa(service: Law, at: sp.Expr) -> sp.Expr:
    """κ(at) = log E exp(−at·(work that arrives in unit time − 1))."""
    return at - lam * (1 - service.lst(at))


def level_crossing(service: Law, workload: sp.Expr, idle: sp.Expr) -> sp.Expr:
    """The transform of the workload's down-crossing rate less its up-crossing rate: 0."""
    return workload - idle - lam * workload * (1 - service.lst(s)) / s


def waiting_lst(service: Law, at: sp.Expr = s) -> sp.Expr:
    """The Pollaczek-Khinchine transform. The server is idle for a share 1 − ρ of the time."""
    unknown = sp.Dummy()
    balance = level_crossing(service, unknown, 1 - rho)
    slope = sp.Add(*(s * term for term in sp.Add.make_args(balance.diff(unknown))))
    return (-s * balance.xreplace({unknown: 0}) / slope).xreplace({s: at})


def stretched(work: Law, busy: sp.Expr) -> sp.Expr:
    """The LST of the time to clear some work, if each arrival meanwhile starts a busy period."""
    return work.lst(s + lam * (1 - busy))


def busy_equation(service: Law, busy: sp.Expr) -> sp.Expr:
    """0 for the busy period's LST: each arrival during the first service starts another one."""
    return busy - stretched(service, busy)


def _transform(formula: sp.Expr, rate: sp.Expr, service: Law) -> Transform:
    return Transform(formula, parts={lam: rate, rho: rate * service.mean}, is_law=True)


def delay_transform(rate: sp.Expr, service: Law, variable: str) -> Transform:
    """Of the waiting time, or of the sojourn time, which adds an independent service time."""
    own = service.lst() if variable == "sojourn" else 1
    return _transform(waiting_lst(service) * own, rate, service)


def busy_transform(rate: sp.Expr, service: Law) -> Transform:
    root = fixed_point(sp.Lambda(_theta, _theta - busy_equation(service, _theta)), 0)
    return _transform(root, rate, service)


def busy_excess(service: Law) -> sp.Expr:
    """E(w), λ times that equation in w = λ(1 − busy). Its zero is w*."""
    return sp.Add(*(sp.expand_mul(lam * part, deep=False) for part in _in_w(service).args))


def _in_w(service: Law) -> sp.Expr:
    return busy_equation(service, z).xreplace({z: 1 - w / lam})


def in_lst_values(formula: sp.Expr) -> sp.Expr:
    """A formula for ANY_LAW that uses the LST at one point, in `beta` and its derivatives."""
    names = (beta, beta_slope, beta_bend)
    for kind in (sp.Subs, sp.Derivative):
        found = {part: part.atoms(sp.Derivative).pop() for part in formula.atoms(kind)}
        formula = formula.xreplace({old: names[new.derivative_count] for old, new in found.items()})
    return formula.replace(ANY_LAW.lst().func, lambda _: beta)
