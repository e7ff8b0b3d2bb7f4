"""The tails of the FCFS delays and of the busy period, and their laws for constant service."""

from __future__ import annotations

from fractions import Fraction
from functools import cache

import sympy as sp

from derivations.laws import Law
from derivations.queues.fcfs import ANY_LAW, kappa, w, waiting_lst
from derivations.symbols import c, gamma, lam, rational, rho, s, x

nu, d = sp.symbols("nu d", positive=True)  # the index of a power tail; a constant service time
theta = sp.Symbol("theta")  # where κ is least
n = sp.Symbol("n", integer=True, nonnegative=True)


def delay_constant(service: Law, variable: str) -> sp.Expr:
    """C in P(X > x) ~ C·exp(−γx), from the residue at the pole −γ. It is in s, for s = −γ."""
    top, bottom = sp.fraction(waiting_lst(ANY_LAW))
    residue = -top / (s * bottom.diff(s))
    constant = residue.replace(ANY_LAW.lst().func, service.lst).doit()
    return constant * service.lst() if variable == "sojourn" else constant


def busy_constant(service: Law) -> sp.Expr:
    """C in P(Z > x) ~ C·x^(−3/2)·exp(−γx), from the branch point −γ. It is in s, for s = θ."""
    bend, distance = sp.symbols("bend distance", positive=True)
    # κ(s + w*) = s, and next to its minimum −γ the function κ is a parabola.
    (rise,) = (root for root in sp.solve(bend * w**2 / 2 - distance, w) if root.is_positive)
    singular = rise / (lam * -gamma)  # of (1 − μ(s))/s = w*/(λs)
    constant = singular.xreplace({distance: 1}) / sp.gamma(-sp.S.Half)
    return constant.xreplace({bend: kappa(service, s).diff(s, 2)})


def singular_part(power: Fraction) -> sp.Expr:
    """The transform of x^(−power) far out, but for what is analytic at s = 0."""
    exact = rational(power)
    if not (exact.is_Integer and exact > 0):
        return sp.gamma(1 - exact) * s ** (exact - 1)
    # Γ then has a pole, with this residue in the power, and the derivative of s^power remains.
    residue = (-1) ** exact / sp.factorial(exact - 1)
    return residue * (s ** (nu - 1)).diff(nu).xreplace({nu: exact})


def integrated_power_tail() -> sp.Expr:
    """∫ from x to ∞ of (c/t)^ν."""
    t = sp.Dummy(positive=True)
    return -(c**nu) * sp.integrate(t**-nu, t, conds="none").xreplace({t: x})


@cache
def heavy_asymptote(variable: str) -> sp.Expr:
    """For P(B > x) ~ (c/x)^ν: (1.3) and (2.6) of Boxma et al. (2004)."""
    if variable == "busy-period":
        return (c / (1 - rho)) ** nu * x**-nu / (1 - rho)
    return sp.factor(lam * integrated_power_tail() / (1 - rho))


@cache
def borel_term() -> sp.Expr:
    """For constant service, P(Z = n·d), by Lagrange's inversion of μ = q·exp(−ρ(1 − μ))."""
    arrivals = sp.exp(-rho * (1 - w)) ** n
    growth = sp.simplify(arrivals.diff(w) / arrivals)  # its series is an exponential one
    return arrivals.xreplace({w: 0}) * growth ** (n - 1) / sp.factorial(n)


def ballot_weight() -> sp.Expr:
    """The chance that n services of total length x make one busy period: Borel's, for d = x/n."""
    return borel_term().xreplace({rho: lam * x / n})
