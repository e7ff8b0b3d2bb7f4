"""M/M/1-PS: the decay rate and the tail constant, as in Egorova and Zwart (2006, §4)."""

from __future__ import annotations

from dataclasses import replace
from functools import cache

import sympy as sp

from derivations.ps import exponential as closed
from derivations.ps import labels
from derivations.ps.exponential_transform_steps import (
    K,
    at_the_pole,
    by_waves,
    f,
    f2,
    f_gamma,
    hyperbolic_mgf,
    mgf_sides,
    named_parts,
    on_the_circle,
    scaled_slope,
    then,
    trigonometric_mgf,
)
from derivations.ps.labels import ALPHA, paper
from derivations.queues import ps
from derivations.steps import Derivation, Label, Root, Step
from derivations.symbols import gamma, mu, rho, s, tau, x


def decay_equation(variable: str, circular: bool = False) -> Derivation:
    bottom = mgf_sides(variable)[1]
    root, tangent, even, odd = f, sp.tanh, sp.cosh, sp.sinh
    if circular:
        bottom, root, tangent, even, odd = on_the_circle(bottom), f2, sp.tan, sp.cos, sp.sin
    angle = root * tau / 2
    step = Step(
        tangent(angle),
        bottom.coeff(even(angle)) / -bottom.coeff(odd(angle)),
        "The decay rate is the first pole of the MGF, so set its denominator to 0."
        + " That is Cramér's condition ρφ(−s, τ) = 1." * (variable == "sojourn"),
        paper("(2.3), (1.3)" if circular else "(2.3), (1.4)"),
    )
    earlier = (trigonometric_mgf if circular else hyperbolic_mgf)(variable)
    note = "The decay rate is the smallest positive root s, not counting the zeros of the radicand."
    return then(earlier, step, notes=(note,))


def decay_rate(variable: str) -> Derivation:
    bottom = at_the_pole(mgf_sides(variable)[1])
    entire = sp.Add(*(term / f_gamma for term in bottom.args))
    step = Step(
        entire,
        sp.S.Zero,
        "Divided by f, the MGF's denominator is entire, and γ is its first positive zero.",
        paper("(2.3), (4.10)"),
    )
    root = Root(gamma, closed.decay_function(variable), shown=entire)
    return then(hyperbolic_mgf(variable), step, root=root, computable=gamma)


@cache
def _k() -> sp.Expr:
    """f·(ρN′ − D′), where the paper's N and D are twice our numerator and denominator of φ."""
    top, bottom = mgf_sides("other-delay")

    def tidy(coefficient: sp.Expr) -> sp.Expr:
        return sp.factor(coefficient).replace(
            lambda part: part.is_Add and part.has(rho) and len(part.args) > 2, _by_load_factors
        )

    return by_waves(2 * (rho * scaled_slope(top) - scaled_slope(bottom)), tidy)


def _by_load_factors(linear: sp.Expr) -> sp.Expr:
    """A sum that is linear in ρ, as (1 + ρ)·a + (1 − ρ)·b."""
    plus, minus = (sp.factor_terms(sp.expand(linear.subs(rho, end) / 2)) for end in (1, -1))
    return sp.Mul(1 + rho, plus) + sp.Mul(1 - rho, minus)


def k() -> Derivation:
    step = Step(
        Label("K", "K"),
        at_the_pole(_k()),
        "Write φ(−s, τ) = N/D as in (3.14). At γ, where ρN = D, its derivative is K/(ρDf) with "
        "K = f·(ρN′ − D′) and f′(s) = (s − λ − μ)/f.",
        paper("(4.2); in the version checked, f′ and so K have a wrong sign"),
    )
    return then(decay_rate("sojourn"), step)


def tail_constant(variable: str) -> Derivation:
    if variable == "sojourn":
        earlier, slope, d = k(), _k(), sp.Dummy()
        own_delay, h = 2 * mgf_sides("own-delay")[0] / d, K / (d * f)
        constant = (1 - rho) * own_delay / (h * s)
        reason = "The constant is (1 − ρ)δ(−γ, τ)/(γh), with h = K/(Df)."
        note = "At τ = τ₀ this is 0/0. Its limit, tail-constant-at-tau0, is the constant there."
    else:
        top, bottom = mgf_sides(variable)
        earlier, slope = decay_rate(variable), by_waves(-scaled_slope(bottom), sp.factor)
        constant = top * f / (s * K)
        reason = "Take the residue of the tail's transform at −γ."
        note = "Where f = 0 this is 0/0, and its limit is the tail constant."
    return then(
        earlier,
        Step(ALPHA, at_the_pole(constant), reason, paper("(2.5), (4.2)")),
        parts=named_parts() | {K: at_the_pole(slope)},
        notes=(note,),
        computable=at_the_pole(closed.pole_weight(variable)),
    )


def asymptote(variable: str) -> Derivation:
    earlier = tail_constant(variable)
    decay = sp.exp(-gamma * x)
    step = Step(
        labels.tail_label(variable),
        earlier.result.right * decay,
        "The pole at −γ dominates as x → ∞.",
        paper("(4.1)"),
        relation="~",
    )
    return replace(earlier, steps=(*earlier.steps, step), computable=earlier.computable * decay)


@cache
def _threshold() -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """s_r, τ₀ and α(τ₀), worked in r = √ρ so that all three are rational or nearly."""
    r = sp.Dummy(positive=True)
    in_r = ps.at_load(closed.SERVICE, r**2)
    square = (named_parts()[f] ** 2).xreplace(in_r)
    right_end = max(sp.roots(square, s), key=lambda end: end.subs({r: 1, mu: 1}))

    def at_the_end(formula: sp.Expr) -> sp.Expr:
        value = formula.xreplace(in_r).xreplace({square: 0}).xreplace({s: right_end})
        return value.replace(sp.exp, lambda power: sp.exp(sp.factor(power)))

    (size,) = sp.solve(at_the_end(closed.pole_function("sojourn")), tau)
    weight = at_the_end(closed.pole_weight("sojourn")).xreplace({tau: size})
    rest, growth = weight.as_independent(sp.exp, as_Add=False)
    constant = sp.factor(rest) * sp.exp(_from_one(sp.factor(growth.args[0]), r))
    found = (sp.factor(right_end), _from_one(sp.factor(size), r), constant)
    end, size, constant = (value.xreplace({r: sp.sqrt(rho)}) for value in found)
    return end, size, constant


def _from_one(product: sp.Expr, r: sp.Symbol) -> sp.Expr:
    """A product with its factor r − 1 written as −(1 − r)."""
    return sp.cancel(product / (1 - r)).factor() * (1 - r)


def tau0() -> Derivation:
    end, size, _ = _threshold()
    larger_zero = Step(Label("s_r", "s_r"), end, "f vanishes at s_l and at s_r > s_l.", paper("§3"))
    step = Step(
        Label("tau_0", r"\tau_0"),
        size,
        "Let f → 0 in the decay equation at s = s_r, and solve for τ. Below τ₀ the decay rate "
        "exceeds s_r and f is real; above it f is imaginary.",
        paper("(4.5)"),
    )
    return then(decay_equation("sojourn"), larger_zero, step)


def tail_constant_at_tau0() -> Derivation:
    step = Step(
        Label("alpha(tau_0)", r"\alpha(\tau_0)"),
        _threshold()[2],
        "The MGF is even in f, so its pole at γ = s_r is simple too. Take the residue there.",
        paper("Theorem 4.1(ii), whose limit 0 is wrong in the version checked"),
    )
    return then(tau0(), step)
