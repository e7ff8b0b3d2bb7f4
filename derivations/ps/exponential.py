"""M/M/1-PS: the transforms of the delay elements and of the sojourn time, in closed form."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache

import sympy as sp

from derivations.calculus.transform import Transform
from derivations.laws import Exponential
from derivations.queues import ps
from derivations.special import hyp0f1
from derivations.symbols import mu, q, rho, s, tau
from derivations.transforms import DampedWave, invert_quadratic, mgf, tail_weight

SERVICE = Exponential(mu)
LOAD = ps.load(SERVICE)
g = sp.Symbol("g")  # the distance between the two poles in q


@cache
def psi_wave() -> DampedWave:
    return invert_quadratic(ps.size_transforms(SERVICE).psi, q)


@cache
def waves(variable: str) -> tuple[DampedWave | None, DampedWave]:
    """The numerator and denominator of the variable's LST; None stands for the constant 1."""
    top, bottom = ps.quotient_transforms(SERVICE, variable)
    return None if top == 1 / q else _wave(top), _wave(bottom)


@cache
def _wave(transform: sp.Expr) -> DampedWave:
    wave = invert_quadratic(transform, q)
    return wave._replace(odd=_in_load(wave.odd), discriminant=radicand(wave.discriminant))


def _in_load(coefficient: sp.Expr) -> sp.Expr:
    """A coefficient that is linear in s, with its slope written in ρ."""
    level, slope = (sp.cancel(part) for part in (coefficient.subs(s, 0), coefficient.diff(s)))
    top, bottom = sp.fraction(sp.cancel(slope.xreplace(ps.at_load(SERVICE, rho))))
    if bottom.subs(rho, 0).is_negative:
        top, bottom = -top, -bottom
    return level + s * top / bottom


def radicand(discriminant: sp.Expr) -> sp.Expr:
    """A monic quadratic in s with its square completed: (s + λ + μ)² − 4λμ."""
    _, linear, constant = sp.Poly(discriminant, s).all_coeffs()
    return (s + linear / 2) ** 2 + sp.expand(constant - linear**2 / 4)


def bracket(wave: DampedWave, time: sp.Expr = tau) -> sp.Expr:
    """g times the wave without its damping."""
    return wave.even * g * sp.cosh(g * time / 2) + wave.odd * sp.sinh(g * time / 2)


def sides(variable: str) -> tuple[sp.Expr, sp.Expr]:
    """The numerator and the denominator of the variable's LST, in g."""
    top, bottom = waves(variable)
    numerator = g * sp.exp(sp.factor_terms(-bottom.rate * tau)) if top is None else bracket(top)
    return numerator, bracket(bottom)


def transform(variable: str, values: Mapping[sp.Symbol, sp.Expr]) -> Transform:
    """The variable's LST for the engine, at these values of λ, μ and τ."""
    top, bottom = sides(variable)
    formula = (top / bottom).xreplace({g: sp.sqrt(waves(variable)[1].discriminant)})
    return Transform(formula, parts={**values, rho: LOAD.xreplace(values)}, is_law=True)


def _entire(wave: DampedWave) -> sp.Expr:
    """The wave without its damping, in g² alone: no square root, and no 0/0 at g = 0."""
    argument = tau**2 * wave.discriminant / 16
    half = sp.S.Half
    return wave.even * hyp0f1(half, argument) + wave.odd * tau / 2 * hyp0f1(3 * half, argument)


@cache
def entire_quotient(variable: str) -> tuple[sp.Expr, sp.Expr]:
    """The variable's LST as a quotient of two entire functions of s."""
    top, bottom = waves(variable)
    numerator = sp.exp(-bottom.rate * tau) if top is None else _entire(top)
    return numerator.xreplace({rho: LOAD}), _entire(bottom).xreplace({rho: LOAD})


@cache
def lst(variable: str) -> sp.Expr:
    top, bottom = entire_quotient(variable)
    return top / bottom


@cache
def pole_function(variable: str) -> sp.Expr:
    """An entire function whose zeros are the poles of the MGF, and nothing else."""
    return mgf(entire_quotient(variable)[1])


@cache
def decay_function(variable: str) -> sp.Expr:
    """`pole_function`, scaled so that Newton's method from 0 rises to its first zero."""
    return pole_function(variable) * sp.exp(mgf(waves(variable)[1].rate) * tau)


@cache
def pole_weight(variable: str) -> sp.Expr:
    """The weight of exp(−sx) in the tail, at a zero s of `pole_function`."""
    return tail_weight(mgf(entire_quotient(variable)[0]), pole_function(variable))
