"""What the printed derivations of FCFS and of random order share: names, moments and limits."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Unpack

import sympy as sp

from derivations import transforms
from derivations.conditions import has_moment
from derivations.fcfs import heavy_traffic as limits
from derivations.fcfs import moments
from derivations.fcfs.heavy_traffic import C, Delta, a, omega, sigma, v, y
from derivations.fcfs.tails import nu
from derivations.implicit import ImplicitDerivation, ImplicitFields
from derivations.laws import General, Law
from derivations.laws.heavy import PowerTailed
from derivations.records import Fields
from derivations.steps import Derivation, Label, Step
from derivations.symbols import c, lam, rho, s, t, x

Catalogue = dict[str, Callable[..., Derivation]]
LETTERS = {"waiting": "W", "sojourn": "V", "busy-period": "Z"}


def paper(place: str) -> str:
    return f"Boxma et al. {place}"


def expectation(text: str, latex: str) -> Label:
    return Label(f"E[{text}]", rf"\mathrm{{E}}[{latex}]")


def lst_label(variable: str) -> Label:
    return expectation(f"exp(-s*{LETTERS[variable]})", f"e^{{-s{LETTERS[variable]}}}")


def tail_label(variable: str) -> Label:
    return Label(f"P({LETTERS[variable]} > x)", rf"\mathrm{{P}}({LETTERS[variable]} > x)")


def tidy(formula: sp.Expr) -> sp.Expr:
    """With 1 − ρ and 2 − ρ where sympy has −(ρ − 1) and −(ρ − 2)."""
    flipped = {}
    for part in formula.atoms(sp.Add):
        names = {symbol.name for symbol in part.free_symbols}
        if names in ({"rho"}, {"r"}) and part.as_coeff_Add()[0].is_negative:
            flipped[part] = sp.Dummy()
    marked = formula.xreplace({part: -name for part, name in flipped.items()})
    return marked.xreplace({name: -part for part, name in flipped.items()})


def derivation(service: Law, *steps: Step, **fields: Unpack[ImplicitFields]) -> Derivation:
    """Tidies the steps, and says what ρ is."""
    neat = tuple(replace(step, right=tidy(sp.S(step.right))) for step in steps)
    named = {name: tidy(part) for name, part in fields.get("parts", {}).items()}
    fields["parts"] = {rho: lam * service.mean, **named}
    return ImplicitDerivation(neat, **fields)


def then(earlier: Derivation, *steps: Step, **fields: Unpack[Fields]) -> Derivation:
    neat = tuple(replace(step, right=tidy(step.right)) for step in steps)
    return replace(earlier, steps=earlier.steps + neat, **fields)


def distribution_catalogue(lst: Callable[[], Derivation], variable: str) -> Catalogue:
    def inverse(measure: str) -> Derivation:
        found, name = lst(), Label(LETTERS[variable], LETTERS[variable])
        step = transforms.distribution_step(measure, found.result.right, name)
        notes = ("An atom gives a delta function, which is no part of the density.",)
        return then(found, step, computable=None, notes=found.notes + notes * (measure == "pdf"))

    return {measure: partial(inverse, measure) for measure in ("sf", "cdf", "pdf")}


# Moments.

# (λ, the service LST's series, the order) → the moment, in any field.
Moment = Callable[[moments.Element, moments.Series, int], moments.Element]


@cache
def _moment_formula(moment: Moment, order: int, needed: int, central: bool) -> sp.Expr:
    higher = [General().moment(k) for k in range(2, needed + 1)]
    # Polynomials in those moments over the rational functions of ρ, in a unit of time with λ = 1.
    field, load = sp.field([rho], sp.QQ)
    ring, *betas = sp.ring(higher or [sp.Dummy()], field.to_domain())
    series = moments.lst_series([field.one, load, *betas[: len(higher)]])
    value = ring(moment(field.one, series, order))
    if central:
        value -= ring(moment(field.one, series, 1)) ** 2
    scaled = [beta * lam**k for k, beta in enumerate(higher, 2)] or [sp.S.One]
    return sp.Add(
        *(
            sp.factor(weight.as_expr()) * sp.Monomial(powers).as_expr(*scaled) / lam**order
            for powers, weight in value.terms()
        )
    )


def moment_catalogue(service: Law, variable: str, first: Step, moment: Moment) -> Catalogue:
    """`first` is the equation that is expanded in powers of s."""
    letter = LETTERS[variable]

    def build(order: int, central: bool = False) -> Derivation:
        label = expectation(f"{letter}**{order}", f"{letter}^{{{order}}}")
        if central:
            label = Label(f"Var({letter})", rf"\operatorname{{Var}}({letter})")
        elif order == 1:
            label = expectation(letter, letter)
        needed = order + (variable != "busy-period")
        if order == 0:
            return derivation(service, Step(label, sp.S.One, "The law has mass 1."))
        if service.moment(needed) == sp.oo:
            reason = f"It needs the service time's moment of order {needed}, which is infinite."
            return derivation(service, Step(label, sp.oo, reason), notes=(reason,))
        known = {General().moment(k): service.moment(k) for k in range(2, needed + 1)}
        reason = "Expand in powers of s, with βₖ the service time's moments, and compare terms."
        last = Step(label, _moment_formula(moment, order, needed, central), reason)
        parts = {} if isinstance(service, General) else known
        return derivation(service, first, last, parts=parts)._given(*has_moment(service, needed))

    return {"mean": partial(build, 1), "variance": partial(build, 2, True), "moment": build}


@cache
def delay_moment(waiting: Callable[..., moments.Series], variable: str) -> Moment:
    own_service = variable == "sojourn"

    def moment(rate: moments.Element, service: moments.Series, order: int) -> moments.Element:
        series = waiting(rate, service[: order + 2])
        return moments.last_moment(moments.product(series, service) if own_service else series)

    return moment


# Power tails and heavy traffic.


def power_values(service: Law) -> dict[sp.Symbol, sp.Expr]:
    return {nu: service.index, c: service.scale} if isinstance(service, PowerTailed) else {}


def power_note(service: Law) -> tuple[str, ...]:
    return ("This is for P(B > x) ~ (c/x)^ν with ν > 1.",) * isinstance(service, General)


def heavy_traffic_catalogue(service: Law, discipline: str) -> Catalogue:
    heavy, values = isinstance(service, PowerTailed), power_values(service)
    if heavy and values[nu] == 2:
        return {}
    finite = not heavy or bool((values[nu] - 2).is_positive)
    values[a] = values.get(nu, nu) - 1

    def done(*steps: Step) -> Derivation:
        if finite:
            variance = sp.factor(service.moment(2) - service.mean**2)
            parts = {sigma: sp.sqrt(variance)}
            values[sigma] = sigma if isinstance(service, General) else parts[sigma]
            note = "This is for a finite variance σ² of the service time."
        else:
            parts = {C: limits.power_constant().xreplace(values)}
            note = "This is for an index between 1 and 2."
        if len(steps) > 2:  # past the step that defines it
            parts[Delta] = limits.scale(finite).xreplace(values)
        own = (replace(step, right=step.right.xreplace(values)) for step in steps)
        last = steps[-1].right.xreplace(values)
        found = derivation(service, *own, parts=parts, notes=(note,), computable=last)
        return found if finite else found._given(values[nu] < 2)

    scaled = expectation("exp(-omega*Delta*W_FCFS)", r"e^{-\omega\Delta W_{\mathrm{FCFS}}}")
    source = "(6.7), which is wrong in the version checked" if finite else "(6.8)"
    scale = (
        Step(
            scaled,
            limits.scaled_lst(limits.correction(finite)),
            "Put the service LST's first terms at 0 into the Pollaczek-Khinchine transform.",
            relation="≈",
        ),
        Step(
            Label("Delta", r"\Delta"),
            limits.scale(finite),
            "Choose Δ so that this does not depend on the load.",
            paper(source),
        ),
    )
    limit = [Step(scaled, limits.fcfs_limit(finite), "So, as ρ → 1,", relation="~")]
    if discipline == "ros":
        limit.append(
            Step(
                expectation("exp(-omega*Delta*W)", r"e^{-\omega\Delta W}"),
                sp.Integral(limits.random_order_integrand(finite), (t, 0, sp.oo)),
                "Ψ tends to exp(−t), so random order multiplies that limit by a unit exponential.",
                paper("Lemma 6.2"),
                "~",
            )
        )

    def lst() -> Derivation:
        value = limit[-1].right.xreplace({omega: s / Delta})
        last = Step(lst_label("waiting"), value, "Undo the scaling.", "", "≈")
        return done(*scale, *limit, last)._given(sp.re(s) >= 0)

    def tail() -> Derivation:
        value, reason = limits.exponential_tail(discipline), "Invert, and undo the scaling."
        if not finite:
            value = sp.Integral(limits.mixed_tail_integrand(discipline), (v, 0, sp.oo))
            reason = "The FCFS limit is a mixture of exponential laws. Undo the scaling."
        source = paper("Remark 6.2") if finite and discipline == "ros" else ""
        last = Step(tail_label("waiting"), value.xreplace({y: Delta * x}), reason, source, "≈")
        return done(*scale, *limit, last)

    return {
        "heavy-traffic-scale": lambda: done(*scale),
        "heavy-traffic-lst": lst,
        "heavy-traffic-sf": tail,
    }
