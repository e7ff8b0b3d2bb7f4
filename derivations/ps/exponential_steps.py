"""M/M/1-PS: the steps for moments and atoms, and the list of all that can be derived."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import sympy as sp

from derivations import transforms
from derivations.conditions import whole
from derivations.ps import exponential_moments as moments
from derivations.ps import labels
from derivations.ps.exponential import LOAD
from derivations.ps.exponential_decay_steps import (
    asymptote,
    decay_equation,
    decay_rate,
    k,
    tail_constant,
    tail_constant_at_tau0,
    tau0,
)
from derivations.ps.exponential_delays import atom
from derivations.ps.exponential_transform_steps import (
    delta,
    hyperbolic_mgf,
    lst,
    mgf_derivative,
    phi,
    phi_given_residual,
    psi,
    psi_transform,
    then,
    trigonometric_mgf,
    v,
)
from derivations.ps.labels import NAMES
from derivations.steps import Derivation, Step
from derivations.symbols import mu, rho


def moment(variable: str, order: int) -> Derivation:
    step = Step(
        labels.moment_label(variable, order),
        moments.moment(variable, order),
        "Expand the transforms in τ in powers of s, invert each term, and divide the series.",
    )
    return then(lst(variable), step)


def variance(variable: str) -> Derivation:
    label = labels.variance_label(variable)
    step = Step(label, moments.variance(variable), "Subtract the square of the mean.")
    return then(moment(variable, 2), step)


def _in_load(*terms: sp.Expr) -> sp.Expr:
    """λ − μ as −μ(1 − ρ); other sums as they are."""
    total = sp.Add(*terms)
    return -mu * (1 - rho) if total == mu * LOAD - mu else total


def pmf(variable: str) -> Derivation:
    n = sp.Symbol("n")
    step = Step(
        labels.atom_label(variable),
        atom(variable, n).replace(sp.Add, _in_load),
        "Expand the LST in powers of exp(−sτ), and let s → ∞ in the coefficients.",
    )
    return then(lst(variable), step)._given(whole(n), n >= 1)


def distribution(variable: str, measure: str) -> Derivation:
    earlier = lst(variable)
    return then(
        earlier, transforms.distribution_step(measure, earlier.result.right, NAMES[variable])
    )


def catalogue(variable: str) -> dict[str, Callable[..., Derivation]]:
    """Everything that can be derived for a variable, by name. `moment` takes the order."""
    per_variable: dict[str, Callable[..., Derivation]] = {
        "lst": lst,
        "mgf": hyperbolic_mgf,
        "mgf-trigonometric": trigonometric_mgf,
        "mgf-derivative": mgf_derivative,
        **{name: partial(distribution, measure=name) for name in ("sf", "cdf", "pdf")},
        "pmf": pmf,
        "mean": partial(moment, order=1),
        "variance": variance,
        "moment": moment,
        "decay-rate": decay_rate,
        "decay-equation": decay_equation,
        "decay-equation-trigonometric": partial(decay_equation, circular=True),
        "tail-constant": tail_constant,
        "asymptote": asymptote,
    }
    return {name: partial(build, variable) for name, build in per_variable.items()} | {
        "psi-transform": psi_transform,
        "psi": psi,
        "delta": delta,
        "phi-given-residual": phi_given_residual,
        "phi": phi,
        "v": v,
        "K": k,
        "tau0": tau0,
        "tail-constant-at-tau0": tail_constant_at_tau0,
    }
