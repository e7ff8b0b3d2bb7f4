"""The names under which every processor-sharing derivation prints its results."""

from __future__ import annotations

from derivations.steps import Label

NAMES = {
    "sojourn": Label("V(tau)", r"V(\tau)"),
    "own-delay": Label("V_0(tau)", r"V_0(\tau)"),
    "other-delay": Label("C(tau)", r"C(\tau)"),
    "unconditional": Label("V", "V"),
}
PSI_TRANSFORM = Label("psitilde(q, s)", r"\tilde\psi(q,s)")
PSI = Label("psi(s, tau)", r"\psi(s,\tau)")
DELTA = Label("delta(s, tau)", r"\delta(s,\tau)")
PHI_GIVEN_RESIDUAL = Label("phi(s, x, tau)", r"\varphi(s,x,\tau)")
PHI = Label("phi(s, tau)", r"\varphi(s,\tau)")
V = Label("v(s, tau)", r"v(s,\tau)")
ALPHA = Label("alpha(tau)", r"\alpha(\tau)")
BELOW_THE_POLE = "The MGF is this for s below the decay rate, and infinite from there on."


def paper(equations: str) -> str:
    return f"Egorova-Zwart {equations}"


def expectation(variable: str, inside: Label) -> Label:
    name = NAMES[variable]
    return Label(f"E[{inside.text % name.text}]", rf"\mathrm{{E}}[{inside.latex % name.latex}]")


def mgf_label(variable: str) -> Label:
    return expectation(variable, Label("exp(s*%s)", "e^{s %s}"))


def tail_label(variable: str) -> Label:
    name = NAMES[variable]
    return Label(f"P({name.text} > x)", rf"\mathrm{{P}}({name.latex} > x)")


def moment_label(variable: str, order: int) -> Label:
    power = Label(f"%s**{order}", f"%s^{{{order}}}") if order != 1 else Label("%s", "%s")
    return expectation(variable, power)


def variance_label(variable: str) -> Label:
    name = NAMES[variable]
    return Label(f"Var[{name.text}]", rf"\operatorname{{Var}}[{name.latex}]")


def atom_label(variable: str) -> Label:
    name = NAMES[variable]
    return Label(f"P({name.text} = n*tau)", rf"\mathrm{{P}}({name.latex} = n\tau)")
