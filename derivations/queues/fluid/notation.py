"""The symbols of the fluid queue's formulas, and the left sides that they are printed with."""

from __future__ import annotations

import sympy as sp

from derivations.queues.fluid.model import AMOUNTS
from derivations.steps import Label
from derivations.symbols import c, lam, mu, rho

N = sp.Symbol("N", integer=True, positive=True)
n, k, i, j = sp.symbols("n k i j", integer=True)
z, s1, s2 = sp.symbols("z s1 s2")
b, d, r_I, r_O, r_A = map(sp.Function, ("b", "d", "r_I", "r_O", "r_A"))
LOAD = {rho: lam / (mu * c)}

NAMES = {
    "flows": Label("flows", "N^*"),
    "busy-input": Label("T", "T"),
    "workload": Label("W", "W"),
    "virtual-delay": Label("D", "D"),
    "packet-delay": Label("Dbar", r"\bar{D}"),
    "transfer": Label("F", "F"),
    "sojourn": Label("S", "S"),
}
_FORMS = {
    "lst": ("E exp(-s*@)", r"\mathrm{E}\,e^{-s@}"),
    "mgf": ("E exp(s*@)", r"\mathrm{E}\,e^{s@}"),
    "mean": ("E @", r"\mathrm{E}\,@"),
    "moment": ("E @**#", r"\mathrm{E}\,{@}^{#}"),
    "variance": ("Var @", r"\mathrm{Var}\,@"),
    "atom": ("P(@ = 0)", r"\mathrm{P}(@ = 0)"),
    "pmf": ("P(@ = x)", r"\mathrm{P}(@ = x)"),
    "sf": ("P(@ > x)", r"\mathrm{P}(@ > x)"),
    "decay-rate": ("decay rate of @", r"\eta_{@}"),
    "tail-constant": ("tail constant of @", r"\kappa_{@}"),
    "with-flows": ("E(exp(-s*@); # flows)", r"\mathrm{E}(e^{-s@};\, N^* = #)"),
}
JOINT = Label("E exp(-s1*F - s2*(S - F))", r"\mathrm{E}\,e^{-s_1 F - s_2 (S - F)}")


def label(form: str, variable: str, number: object = "") -> Label:
    pairs = zip(_FORMS[form], NAMES[variable], strict=True)
    return Label(*(text.replace("@", name).replace("#", str(number)) for text, name in pairs))


def rate_unit(variable: str) -> sp.Expr:
    """The variable times this depends on the load and the shape alone."""
    return mu if variable in AMOUNTS else mu * c
