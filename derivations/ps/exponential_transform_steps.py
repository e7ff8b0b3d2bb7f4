"""M/M/1-PS: the transforms as Egorova and Zwart (2006, §3) derive them, step by step."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Unpack

import sympy as sp

from derivations import transforms
from derivations.ps import exponential as closed
from derivations.ps import labels
from derivations.ps.exponential import bracket, g
from derivations.ps.labels import BELOW_THE_POLE, mgf_label, paper
from derivations.queues import ps
from derivations.records import Fields
from derivations.steps import Derivation, Label, Step
from derivations.symbols import gamma, q, rho, s, tau, x
from derivations.transforms import mgf

f, f2, f_gamma, K = sp.symbols("f f_2 f_gamma K")


def named_parts() -> dict[sp.Symbol, sp.Expr]:
    square = closed.waves("own-delay")[1].discriminant
    return {
        g: sp.sqrt(square),
        f: sp.sqrt(mgf(square)),
        f2: sp.sqrt(-mgf(square)),
        f_gamma: sp.sqrt(at_the_pole(mgf(square))),
        rho: closed.LOAD,
    }


def then(earlier: Derivation, *steps: Step, **changes: Unpack[Fields]) -> Derivation:
    fields: Fields = {"parts": named_parts(), "root": earlier.root, **changes}
    return Derivation(earlier.steps + steps, **fields)


def mgf_sides(variable: str) -> tuple[sp.Expr, sp.Expr]:
    top, bottom = (mgf(side).xreplace({g: f}) for side in closed.sides(variable))
    return top, bottom


def psi_transform() -> Derivation:
    equation = Step(
        Label("0", "0"),
        ps.defining_equation(closed.SERVICE),
        "Put the service LST into the equation for ψ̃, the transform of ψ in τ.",
        paper("(3.9)"),
    )
    top, bottom = sp.fraction(sp.cancel(ps.size_transforms(closed.SERVICE).psi))
    solved = Step(
        labels.PSI_TRANSFORM, top / sp.collect(bottom, q), "Solve for ψ̃.", paper("(3.10)")
    )
    return Derivation((equation, solved))


def psi() -> Derivation:
    wave = closed.psi_wave()
    step = Step(
        labels.PSI,
        sp.exp(sp.factor_terms(wave.rate * tau)) * bracket(wave) / g,
        "Invert in q: add the residues at the two roots of the denominator, which lie g apart.",
        paper("(3.11)"),
    )
    return then(psi_transform(), step)


def delta() -> Derivation:
    top, bottom = closed.sides("own-delay")
    step = Step(
        labels.DELTA,
        top / bottom,
        "The tagged job's own delay has the LST δ = exp(−(s + λ)τ)/ψ.",
        paper("(3.7), (3.1)"),
    )
    return then(psi(), step, computable=closed.lst("own-delay"))


def phi_given_residual() -> Derivation:
    wave = closed.waves("own-delay")[1]
    step = Step(
        labels.PHI_GIVEN_RESIDUAL,
        sp.exp(sp.factor_terms(-wave.rate * x)) * bracket(wave, tau - x) / bracket(wave),
        "A job with x < τ left to do adds a delay with the LST δ(s, τ)/δ(s, τ − x).",
        paper("(3.6), (3.13)"),
    )
    return then(delta(), step, notes=("For x ≥ τ it is δ(s, τ).",))._given(x >= 0, x < tau)


def phi() -> Derivation:
    top, bottom = closed.sides("other-delay")
    step = Step(
        labels.PHI,
        top / bottom,
        "Average over the residual service time x. That is a convolution in τ, so multiply the "
        "transforms and invert.",
        paper("(3.2)"),
    )
    return then(phi_given_residual(), step, computable=closed.lst("other-delay"))


def v() -> Derivation:
    top, bottom = closed.sides("sojourn")
    step = Step(
        labels.V,
        top / bottom,
        "The number of jobs found is geometric, so v = (1 − ρ)δ/(1 − ρφ).",
        paper("(3.5)"),
    )
    return then(phi(), step, computable=closed.lst("sojourn"))


def lst(variable: str) -> Derivation:
    return {"sojourn": v, "own-delay": delta, "other-delay": phi}[variable]()


def hyperbolic_mgf(variable: str) -> Derivation:
    top, bottom = mgf_sides(variable)
    step = Step(
        mgf_label(variable),
        top / bottom,
        "Replace s by −s. The result is even in f, so either square root will do.",
        paper("(3.14), (3.16)"),
    )
    return then(lst(variable), step, notes=(BELOW_THE_POLE,), computable=mgf(closed.lst(variable)))


def on_the_circle(formula: sp.Expr) -> sp.Expr:
    """A formula that is odd in f, at f = i·f₂ and divided by i."""
    return sp.Add(*(term / sp.I for term in sp.Add.make_args(formula.xreplace({f: sp.I * f2}))))


def trigonometric_mgf(variable: str) -> Derivation:
    top, bottom = map(on_the_circle, mgf_sides(variable))
    step = Step(
        mgf_label(variable),
        top / bottom,
        "Between the zeros of its radicand, f = i·f₂ is imaginary.",
        paper("(3.15)"),
    )
    earlier = hyperbolic_mgf(variable)
    return replace(earlier, steps=(*earlier.steps, step))


def by_waves(formula: sp.Expr, tidy: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    """A combination of cosh and sinh of fτ/2, with each coefficient tidied."""
    waves = (sp.cosh(f * tau / 2), sp.sinh(f * tau / 2))
    expanded = sp.expand(formula)
    return sp.Add(*(tidy(expanded.coeff(wave)) * wave for wave in waves))


def scaled_slope(formula: sp.Expr) -> sp.Expr:
    """f times the derivative in s, which is free of fractions."""
    return sp.expand(f * transforms.derivative(formula, s, named_parts()))


def mgf_derivative(variable: str) -> Derivation:
    top, bottom = mgf_sides(variable)
    n, d, n_slope, d_slope = sp.symbols("N D N_s D_s")
    slopes = (transforms.derivative(side, s, named_parts()) for side in (top, bottom))
    label = mgf_label(variable)
    step = Step(
        Label(f"d/ds {label.text}", rf"\frac{{d}}{{ds}}{label.latex}"),
        (n_slope * d - n * d_slope) / d**2,
        "Differentiate the MGF N/D by the quotient rule, with f′(s) = (s − λ − μ)/f.",
        paper("proof of Theorem 4.1"),
    )
    named = dict(zip((n, d, n_slope, d_slope), (top, bottom, *slopes), strict=True))
    return then(
        hyperbolic_mgf(variable),
        step,
        parts=named_parts() | named,
        notes=(BELOW_THE_POLE,),
        computable=mgf(closed.lst(variable)).diff(s),
    )


def at_the_pole(formula: sp.Expr) -> sp.Expr:
    return formula.xreplace({s: gamma, f: f_gamma})
