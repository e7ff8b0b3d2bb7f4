"""Approximations of the sojourn time's tail: in heavy traffic, for a power tail, and near 0."""

from __future__ import annotations

import sympy as sp

from derivations.laws import Exponential, Law
from derivations.ps import size_functions
from derivations.queues import subexponential
from derivations.symbols import rho, tau, x

_size = sp.Symbol("y", positive=True)


def given_size() -> sp.Expr:
    """As ρ → 1, V(τ) is exponential with its own mean."""
    return sp.exp(-x / size_functions.mean("sojourn"))


def averaged(law: Law) -> sp.Expr:
    """`given_size` averaged over the size; a Bessel function for exponential service."""
    if (rate := law.exponential_rate) is not None:
        # ∫ exp(−a/y − by) dy over y > 0 is 2·√(a/b)·K₁(2·√(ab)).
        barrier, weight = -tau * given_size().args[0], Exponential(rate).density(sp.S.Zero)
        root = sp.sqrt(barrier * rate)
        return 2 * weight / rate * root * sp.besselk(1, 2 * root)
    return average(given_size(), law)


def average(formula: sp.Expr, law: Law) -> sp.Expr:
    """The mean of a formula in τ over the law of the size, with the integral left standing."""
    total = sp.Add(*(mass * formula.xreplace({tau: at}) for at, mass in law.atoms.items()))
    if sp.Add(*law.atoms.values()) == 1:
        return total
    density = sp.Function("b")(_size) if law.name == "general" else law.density(_size)
    return total + sp.Integral(formula.xreplace({tau: _size}) * density, (_size, *law.support))


def power_tail(law: Law) -> sp.Expr:
    """A long stay is that of a large job, which is served at the mean rate throughout."""
    return subexponential.long_stay(law, x * tau / size_functions.mean("sojourn"))


def mean_share() -> sp.Expr:
    """E 1/(N + 1) for the geometric number N found, by integrating its generating function."""
    # ∫ dy/(1 − ρy) from 0 to 1 is −log(1 − ρ)/ρ.
    return -(1 - rho) * sp.log(1 - rho) / rho
