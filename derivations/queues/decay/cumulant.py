"""The cumulant function Ψ of the input, and the decay rate γ = max (s − Ψ(s)).

Φ_A and Φ_B are the MGFs of the interarrival and the service time, and ω = −Ψ(ν).
"""

from __future__ import annotations

from functools import cache, lru_cache
from typing import NamedTuple

import sympy as sp

from derivations.laws import Deterministic, Exponential, Gamma, Law
from derivations.symbols import gamma, lam, rho, s

nu, omega = sp.symbols("nu omega")
# The two MGFs and their derivatives, at ω and at ν.
phi_a, slope_a, phi_b, slope_b = sp.symbols("Phi_A slope_A Phi_B slope_B", positive=True)
mean_a, second_a, mean_b, second_b = sp.symbols("alpha_1 alpha_2 beta_1 beta_2", positive=True)

BALANCE = sp.log(phi_a) + sp.log(phi_b)  # zero along ω(ν): Mandjes and Zwart (2006), Lemma 2.1
GAIN = nu + omega  # s − Ψ(s) at s = ν


@cache
def cumulant_slope() -> sp.Expr:
    """Ψ′(ν), by implicit differentiation. It is the load of the twisted queue."""
    return BALANCE.diff(phi_b) * slope_b / (BALANCE.diff(phi_a) * slope_a)


def log_mgf(law: Law, at: sp.Expr) -> sp.Expr:
    return sp.expand_log(sp.log(law.lst(-at)), force=True)


def _solved(equation: sp.Expr, unknown: sp.Symbol) -> sp.Expr:
    """The solution of an equation that is linear in the unknown, or in one logarithm of it."""
    logarithms = [part for part in equation.atoms(sp.log) if part.has(unknown)]
    if logarithms:
        (logarithm,), level = logarithms, sp.Dummy()
        (value,) = sp.solve(equation.xreplace({logarithm: level}), level, simplify=False)
        equation = logarithm.args[0] - _exponential(value)
    (solution,) = sp.solve(equation, unknown, simplify=False, check=False)
    return solution


def _exponential(exponent: sp.Expr) -> sp.Expr:
    """exp(exponent), with each c·log(u) in it as the power u^c."""
    logarithms = list(exponent.atoms(sp.log))
    weights = sp.collect(sp.expand_mul(exponent), logarithms, evaluate=False)
    return sp.Mul(
        *(
            key.args[0] ** sp.factor(weight) if key in logarithms else sp.exp(sp.factor(weight))
            for key, weight in weights.items()
        )
    )


def has_closed_forms(law: Law) -> bool:
    return isinstance(law, Gamma | Deterministic)


@lru_cache(maxsize=256)
def arrival_twist(arrivals: Law) -> sp.Expr | None:
    """ω in terms of Φ_B, if Φ_A has an inverse in closed form."""
    if not has_closed_forms(arrivals):
        return None
    balance = BALANCE.xreplace({sp.log(phi_a): log_mgf(arrivals, omega)})
    return sp.factor_terms(_solved(balance, omega))


@lru_cache(maxsize=256)
def twists(arrivals: Law, service: Law) -> tuple[sp.Expr, sp.Expr] | None:
    """ν* and ω* in closed form, for gamma and constant times.

    Ψ′(ν*) = 1 says that the twisted means of A and B are one number, so solve for that.
    """
    sides = ((service, nu), (arrivals, omega))
    free = [(law, twist) for law, twist in sides if not isinstance(law, Deterministic)]
    if not free or not all(has_closed_forms(law) for law, _ in sides):
        return None
    fixed = [(law, twist) for law, twist in sides if isinstance(law, Deterministic)]
    mean = fixed[0][0].mean if fixed else sp.Dummy(positive=True)
    found = {
        twist: sp.expand(_solved(1 / log_mgf(law, twist).diff(twist) - 1 / mean, twist))
        for law, twist in free
    }
    balance = (log_mgf(arrivals, omega) + log_mgf(service, nu)).xreplace(found)
    unknown = fixed[0][1] if fixed else mean
    value = _solved(sp.expand_log(balance, force=True), unknown)
    found = {twist: formula.xreplace({unknown: value}) for twist, formula in found.items()}
    return found.get(nu, value), found.get(omega, value)


@cache
def poisson_cumulant() -> sp.Expr:
    """Ψ under Poisson arrivals, in terms of Φ_B."""
    twist: sp.Expr = arrival_twist(Exponential(lam))
    return -twist


@cache
def bound_constant() -> sp.Expr:
    """K in P(V > x) ≤ K exp(−γx) for M/G/1: Chernoff's bound on W + B + A(x) − x at ν."""
    pollaczek_khinchine = (1 - rho) * nu / (nu - poisson_cumulant())
    return (pollaczek_khinchine * phi_b).xreplace({nu - poisson_cumulant(): gamma})


class HeavyTraffic(NamedTuple):
    """Ψ′(0) and Ψ″(0) in the moments of A and B; ν* and γ to leading order in ρ and Ψ″(0)."""

    load: sp.Expr
    curvature: sp.Expr
    twist: sp.Expr
    rate: sp.Expr


curvature = sp.Symbol("Psi_2", positive=True)


@cache
def heavy_traffic() -> HeavyTraffic:
    """Solve Φ_A(−Ψ)Φ_B = 1 to second order in ν, and maximise ν − Ψ(ν)."""
    cumulant = rho * nu + curvature * nu**2 / 2
    arrivals = 1 - mean_a * cumulant + second_a * cumulant**2 / 2
    balance = sp.Poly(arrivals * (1 + mean_b * nu + second_b * nu**2 / 2) - 1, nu)
    (taylor,) = sp.solve([balance.nth(1), balance.nth(2)], [rho, curvature], dict=True)
    twist = _solved((nu - cumulant).diff(nu), nu)
    rate = sp.factor((nu - cumulant).xreplace({nu: twist})).xreplace({rho - 1: 1 - rho})
    return HeavyTraffic(taylor[rho], sp.expand(taylor[curvature]), twist, rate)


def heavy_traffic_curvature(arrivals: Law, service: Law) -> sp.Expr:
    """Ψ″(0) for two given laws."""
    moments = [law.moment(order) for law in (arrivals, service) for order in (1, 2)]
    values = dict(zip((mean_a, second_a, mean_b, second_b), moments, strict=True))
    return sp.together(sp.expand(heavy_traffic().curvature.xreplace(values)))


class YuleBound(NamedTuple):
    """The generating functions of the size of one family and of all, and the latter's ratio."""

    family: sp.Expr
    total: sp.Expr
    ratio: sp.Expr


z = sp.Symbol("z")


@cache
def yule_bound() -> YuleBound:
    """M/D/1-PS: V/D is at most the size at time D of Q + 1 Yule processes with birth rate λ."""

    def geometric(success: sp.Expr) -> sp.Expr:
        return success * z / (1 - (1 - success) * z)

    family = geometric(sp.exp(-rho))
    total = sp.factor(geometric(1 - rho).xreplace({z: family}))
    pole = _solved(sp.denom(total), z)
    return YuleBound(family, total, 1 - sp.factor_terms(sp.expand(1 - 1 / pole)))


def lundberg(arrivals: sp.Expr, service: sp.Expr) -> sp.Expr:
    """Φ_A(−s)Φ_B(s) − 1 from A's LST and B's MGF; its positive root is the rate under FCFS."""
    return sp.exp(BALANCE).xreplace({phi_a: arrivals, phi_b: service}) - 1


def closed_lundberg_root(arrivals: Law, service: Law) -> sp.Expr | None:
    """That root, where the equation is linear once the root 0 is divided out."""
    if arrivals.exponential_rate is None or service.exponential_rate is None:
        return None
    equation = lundberg(arrivals.lst(), service.lst(-s))
    return sp.expand(_solved(sp.cancel(sp.numer(sp.cancel(equation)) / s), s))
