"""The tail of the waiting time under random order, step by step."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import sympy as sp

from derivations.fcfs import display
from derivations.fcfs.display import Catalogue, derivation, paper, tail_label
from derivations.fcfs.tails import heavy_asymptote
from derivations.laws import Exponential, General, Law
from derivations.laws.heavy import PowerTailed
from derivations.ros import tails
from derivations.ros.tails import angle, phase, r, u, y
from derivations.steps import Derivation, Label, Step
from derivations.symbols import gamma, mu, rho, x

_H, _CONSTANT = Label("h(rho, nu)", r"h(\rho,\nu)"), Label("C", "C")


def _limit_law_step() -> Step:
    label = Label(
        "P(W(q) > beta_1*q*y/(1 - rho))", r"\mathrm{P}\Bigl(W(q) > \frac{\beta_1 q y}{1-\rho}\Bigr)"
    )
    reason = (
        "A queue of q drains by 1 − ρ per service, and each draw picks one of those left. "
        "Integrate that hazard, for 0 ≤ y < 1 and q → ∞."
    )
    return Step(label, tails.limit_law(), reason, paper("Lemma 3.1"), "~")


def _h_steps() -> list[Step]:
    return [
        Step(
            Label("Psi", r"\Psi"),
            (1 - u) ** tails.limit_exponent(),
            "Let s → 0 in Le Gall's transform, at a share u of the way from z = 1 to the busy "
            "period's LST.",
            paper("(4.17)"),
            "~",
        ),
        Step(
            _H,
            sp.Integral(tails.h_integrand(), (u, 0, 1)),
            "The service LST has a term in s^ν. Keep the first order in it, and divide by the "
            "same term of the FCFS transform.",
            paper("(4.11), (4.12)"),
        ),
        Step(_H, tails.h_closed(), "Each term is Euler's integral.", paper("Remark 4.3")),
    ]


def _power_tail(service: Law, variable: str, name: str) -> Derivation:
    steps = _h_steps()[: 2 if name == "h-integral" else 3]
    h = sp.Symbol("h")
    if name in ("asymptote", "tail-constant"):
        reason = "By the Tauberian lemma the tail is h times that of FCFS."
        tail = h * heavy_asymptote(variable)
        steps.append(Step(tail_label(variable), tail, reason, paper("Theorem 4.1"), "~"))
        if name == "tail-constant":
            steps.append(Step(_CONSTANT, tail.xreplace({x: 1}), "Leave out the power of x."))
    values = display.power_values(service)
    own = [replace(step, right=step.right.xreplace(values)) for step in steps]
    parts = {r: tails.ODDS, h: tails.h_closed().xreplace(values)}
    notes = display.power_note(service)
    return derivation(service, *own, parts=parts, notes=notes, computable=own[-1].right)


def _four_terms(service: Law, variable: str) -> Derivation:
    terms = tails.four_terms()
    low, high = sp.symbols("y_1 y_2")
    integrand = terms.integrand.xreplace({terms.low: low, terms.high: high})
    for name, end in ((low, terms.low), (high, terms.high)):  # also where it is a factor
        integrand = integrand.subs(end * tails.tail(name), name * tails.tail(name))
    total = terms.in_service + sp.Integral(integrand, (u, 0, 1))
    reason = (
        "One large job is the cause. It is in service throughout, or its service ends after the "
        "customer arrives, or before. Substitute u for the argument of the limit law in those "
        "double integrals, and integrate over the job's age."
    )
    source = paper("Theorem 3.2; Lemma 5.1, which lacks a factor ρ in the version checked")
    steps = _limit_law_step(), Step(tail_label(variable), total, reason, source, "~")
    note = "T(y) is P(B > y), R(y) is its integral from y to ∞, and λ is the arrival rate."
    parts = {low: terms.low, high: terms.high}
    computable = None
    if isinstance(service, PowerTailed):
        start = service.support[0]

        def excess_work(at: sp.Expr) -> sp.Expr:
            inside = -sp.Min(-at, -start)
            return tails.integrated_tail(service).xreplace({y: inside}) + inside - at

        computable = total.replace(tails.excess_work, excess_work).replace(
            tails.tail, lambda at: service.tail(-sp.Min(-at, -start))
        )
    return derivation(service, *steps, parts=parts, notes=(note,), computable=computable)


def heavy_tail_catalogue(service: Law, variable: str) -> Catalogue:
    found: Catalogue = {"limit-law": lambda: derivation(service, _limit_law_step())._given(y < 1)}
    if isinstance(service, PowerTailed | General):
        names = ("h", "h-integral", "asymptote", "tail-constant")
        found |= {name: partial(_power_tail, service, variable, name) for name in names}
        found["four-term-asymptote"] = partial(_four_terms, service, variable)
    return found


def _exponential(service: Law, variable: str, name: str) -> Derivation:
    law, distance = tails.flatto(), sp.Symbol("R")
    integrand = tails.pollaczek_integrand().xreplace({tails.DISTANCE: distance})
    start = sp.Integral(integrand, (angle, 0, sp.pi))
    steps = [Step(tail_label("waiting"), start, "Start from Pollaczek's integral.")]
    argument = sp.pi / 2 - sp.atan((sp.cos(angle) - r) / sp.sin(angle))
    parts = {r: sp.sqrt(rho), phase: argument, distance: tails.DISTANCE}
    if name != "sf":
        constant, stretch = sp.symbols("C_0 C_1")
        parts |= {constant: law.constant, stretch: law.stretch, gamma: law.rate}
        tail = law._replace(constant=constant, stretch=stretch, rate=gamma).asymptote
        peak = "For large x the integrand peaks next to 0, where π/θ + μrθ²x is least."
        steps += [
            Step(Label("theta_0", r"\theta_0"), law.saddle, peak),
            Step(tail_label("waiting"), tail, "Apply Laplace's method.", "Flatto", "~"),
        ]
        factor = sp.factor(Exponential(mu).lst(-law.rate)) if variable == "sojourn" else 1
        if variable == "sojourn":
            reason = "A service time adds its MGF at the decay rate as a factor."
            steps.append(Step(tail_label(variable), factor * tail, reason, relation="~"))
        if name == "tail-constant":
            steps.append(Step(_CONSTANT, factor * law.constant, "Leave out the factors in x."))
    values = {mu: service.exponential_rate}
    own = [replace(step, right=step.right.xreplace(values)) for step in steps]
    parts = {symbol: part.xreplace(values) for symbol, part in parts.items()}
    return derivation(service, *own, parts=parts, computable=own[-1].right)


def exponential_catalogue(service: Law, variable: str) -> Catalogue:
    names = ("asymptote", "tail-constant", *["sf"] * (variable == "waiting"))
    return {name: partial(_exponential, service, variable, name) for name in names}
