"""The cumulant function Ψ of the input, and the decay rate γ = max (s − Ψ(s)).

Everything here is solved from `equations`, whose symbols it uses.
"""

from __future__ import annotations

from functools import cache, lru_cache
from typing import NamedTuple

import sympy as sp

from derivations.laws import Deterministic, Exponential, Gamma, Law
from derivations.queues import fcfs
from derivations.queues.decay import equations
from derivations.queues.decay.equations import nu, omega, phi_a, phi_b
from derivations.symbols import gamma, lam, rho, s

slope_a, slope_b = sp.symbols("slope_A slope_B", positive=True)  # the derivatives of Φ_A and Φ_B
mean_a, second_a, mean_b, second_b = sp.symbols("alpha_1 alpha_2 beta_1 beta_2", positive=True)


def balance(arrivals: sp.Expr, service: sp.Expr) -> sp.Expr:
    """Φ_A·Φ_B − 1 for two values of the MGFs: the defining equation without its logarithms."""
    return sp.exp(equations.BALANCE).xreplace({phi_a: arrivals, phi_b: service}) - 1


@cache
def cumulant_slope() -> sp.Expr:
    """Ψ′(ν), by implicit differentiation. It is the load of the twisted queue."""
    return equations.BALANCE.diff(phi_b) * slope_b / (equations.BALANCE.diff(phi_a) * slope_a)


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
    curve = equations.BALANCE.xreplace({sp.log(phi_a): log_mgf(arrivals, omega)})
    return sp.factor_terms(_solved(curve, omega))


@lru_cache(maxsize=256)
def with_twisted_load(twist: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """That ω, and Ψ′ by the chain rule, as Ψ = −ω."""
    return twist, -twist.diff(phi_b) * slope_b


@lru_cache(maxsize=256)
def twists(arrivals: Law, service: Law) -> tuple[sp.Expr, sp.Expr] | None:
    """ν* and ω* in closed form, for gamma and constant times.

    Ψ′(ν*) = 1 says that the twisted means of A and B are one number, so solve for that.
    """
    sides = ((service, nu), (arrivals, omega))
    fixed = [(law, twist) for law, twist in sides if law.support[0] == law.support[1]]
    free = [side for side in sides if side not in fixed]
    if not free or not all(has_closed_forms(law) for law, _ in sides):
        return None
    logs = {sp.log(phi_a): log_mgf(arrivals, omega), sp.log(phi_b): log_mgf(service, nu)}
    curve = equations.BALANCE.xreplace(logs)
    mean = curve.diff(fixed[0][1]) if fixed else sp.Dummy(positive=True)
    found = {
        twist: sp.expand(_solved(1 / curve.diff(twist) - 1 / mean, twist)) for _, twist in free
    }
    unknown = fixed[0][1] if fixed else mean
    value = _solved(sp.expand_log(curve.xreplace(found), force=True), unknown)
    found = {twist: formula.xreplace({unknown: value}) for twist, formula in found.items()}
    return found.get(nu, value), found.get(omega, value)


@cache
def poisson_growth() -> sp.Expr:
    """Φ_B in terms of ω, under Poisson arrivals."""
    curve = equations.BALANCE.xreplace({sp.log(phi_a): log_mgf(Exponential(lam), omega)})
    return sp.expand(_solved(curve, phi_b))


@cache
def bound_constant() -> sp.Expr:
    """K in P(V > x) ≤ K exp(−γx) for M/G/1: Chernoff's bound on W + B + A(x) − x at ν."""
    workload = fcfs.in_lst_values(fcfs.waiting_lst(fcfs.ANY_LAW, -nu)).xreplace({fcfs.beta: phi_b})
    rate = _solved(equations.GAIN.xreplace({omega: arrival_twist(Exponential(lam))}) - gamma, lam)
    return sp.factor((workload * phi_b).xreplace({lam: rate}) / (1 - rho)) * (1 - rho)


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
    series = sp.Poly(balance(arrivals, 1 + mean_b * nu + second_b * nu**2 / 2), nu)
    (taylor,) = sp.solve([series.nth(1), series.nth(2)], [rho, curvature], dict=True)
    gain = equations.GAIN.xreplace({omega: -cumulant})
    twist = _solved(gain.diff(nu), nu)
    rate = sp.factor(gain.xreplace({nu: twist})).xreplace({rho - 1: 1 - rho})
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


def closed_lundberg_root(arrivals: Law, service: Law) -> sp.Expr | None:
    """The positive root of Φ_A(−s)Φ_B(s) = 1, if that is linear once 0 is divided out."""
    if arrivals.exponential_rate is None or service.exponential_rate is None:
        return None
    equation = balance(arrivals.lst(), service.lst(-s))
    return sp.expand(_solved(sp.cancel(sp.numer(sp.cancel(equation)) / s), s))
