"""The transforms in τ of Yashkov's delay elements, for any service law.

Equation numbers are those of Egorova and Zwart (2006). With u = 1/δ, each variable's LST is a
quotient of two functions of τ whose transforms are rational in q and the service LST β.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import sympy as sp

from derivations.laws import Law
from derivations.symbols import lam, q, s

psi_tilde = sp.Symbol("psitilde")


def defining_equation(service: Law) -> sp.Expr:
    """The left side of (3.9), which is 0 for the transform ψ̃(q, s) of ψ(s, ·)."""
    shifted = q + s + lam
    beta = service.lst(shifted)
    return q * psi_tilde - 1 + lam * psi_tilde * beta + lam * (1 - beta) / shifted


class SizeTransforms(NamedTuple):
    """Laplace transforms in τ, at q."""

    psi: sp.Expr
    u: sp.Expr  # of 1/δ
    u_phi: sp.Expr  # of φ/δ
    w: sp.Expr  # of 1/v


@cache
def size_transforms(service: Law) -> SizeTransforms:
    equation = defining_equation(service)
    psi = -equation.xreplace({psi_tilde: 0}) / equation.diff(psi_tilde)

    # (3.7) says u = exp((s + λ)τ)·ψ, a shift of the transform.
    u = psi.xreplace({q: q - s - lam})

    # By (3.6), u(τ)·φ(s, x, τ) is u(τ − x) below τ and 1 above it. Averaging over the residual
    # service time x is a convolution with its density, plus its tail.
    residual = (1 - service.lst(q)) / (q * service.mean)
    u_phi = u * residual + (1 - residual) / q

    # (3.5): 1/v = (1 − ρφ)/((1 − ρ)δ).
    load = lam * service.mean
    return SizeTransforms(psi, u, u_phi, (u - load * u_phi) / (1 - load))


def quotient_transforms(service: Law, variable: str) -> tuple[sp.Expr, sp.Expr]:
    """The transforms in τ of the numerator and the denominator of a variable's LST."""
    found = size_transforms(service)
    return {
        "sojourn": (1 / q, found.w),
        "own-delay": (1 / q, found.u),
        "other-delay": (found.u_phi, found.u),
    }[variable]
