"""FCFS and the busy period of M/G/1, step by step."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import sympy as sp

from derivations import conditions, transforms
from derivations.calculus import measures
from derivations.fcfs import display, moments, tails
from derivations.fcfs.display import Catalogue, derivation, lst_label, paper, tail_label, then
from derivations.fcfs.tails import d, n, theta
from derivations.implicit import Condition
from derivations.laws import LAWS, Deterministic, Exponential, General, Law, PhaseType
from derivations.laws.heavy import PowerTailed
from derivations.nodes import fixed_point, rising_root, where
from derivations.queues import subexponential
from derivations.queues.fcfs import (
    ANY_LAW,
    busy_equation,
    kappa,
    level_crossing,
    waiting_lst,
    z,
)
from derivations.steps import Derivation, Label, Step
from derivations.symbols import gamma, lam, rho, s, x

_ZERO, _CONSTANT = Label("0", "0"), Label("C", "C")


def _abscissa(service: Law) -> sp.Expr:
    """Where generated code ends its search for a root."""
    unknown = type(service) is PhaseType and any(v.free_symbols for v in service.parameters)
    if unknown or isinstance(service, General):
        return sp.Function("abscissa")(s)  # which the printer of code refuses
    end = service.mgf_abscissa
    return sp.Rational(end.evalf(100)) if end.has(sp.CRootOf) else end


def _has_singularities(service: Law) -> bool:
    """A custom law's MGF may end before κ has its zero, or its minimum."""
    return type(service) in (*LAWS, General)


def _mgf(lst: Derivation, variable: str) -> Derivation:
    letter = display.LETTERS[variable]
    label = display.expectation(f"exp(s*{letter})", f"e^{{s{letter}}}")
    note = "This holds for s below the decay rate; beyond it the MGF is infinite."
    step = Step(label, transforms.mgf(lst.result.right), "Replace s by −s.")
    return then(lst, step, notes=(note,))


def _one_large_job(variable: str) -> tuple[str, str]:
    """The reason for a heavy tail's asymptote, and its equation in the paper."""
    if variable == "busy-period":
        return "Any one of its 1/(1 − ρ) services, on average, may exceed (1 − ρ)x.", "(2.6)"
    return "One large service time, anywhere in the past, causes a long wait.", "(1.3)"


def heavy_tail_catalogue(service: Law, variable: str) -> Catalogue:
    reason, source = _one_large_job(variable)
    values, notes = display.power_values(service), display.power_note(service)
    formula = tails.heavy_asymptote(variable)
    step = Step(tail_label(variable), formula.xreplace(values), reason, paper(source), "~")
    constant = Step(_CONSTANT, formula.xreplace({x: 1, **values}), "Leave out the power of x.")
    return {
        "asymptote": lambda: derivation(service, step, notes=notes),
        "tail-constant": lambda: derivation(service, step, constant, notes=notes),
    }


def subexponential_catalogue(service: Law, variable: str) -> Catalogue:
    is_busy = variable == "busy-period"
    if not (subexponential.is_insensitive(service) if is_busy else service._is_subexponential):
        return {}
    asymptote = subexponential.long_busy_period if is_busy else subexponential.long_wait
    reason, source = _one_large_job(variable)
    step = Step(tail_label(variable), asymptote(service), reason, paper(source), "~")
    return {"asymptote": lambda: derivation(service, step)}


# The waiting and sojourn times.


def _delay_lst(service: Law, variable: str) -> Derivation:
    unknown = sp.Function("F")(s)
    waiting = waiting_lst(service)
    if service.phase_type is not None and service.phase_type[1].rows <= 4:
        waiting = (1 - rho) * sp.factor(waiting / (1 - rho))
    steps = [
        Step(
            _ZERO,
            level_crossing(service, unknown, 1 - rho),
            "The workload crosses each level downward as often as upward. F is its LST, and the "
            "server is idle for a share 1 − ρ of the time.",
        ),
        Step(
            lst_label("waiting"),
            waiting,
            "Solve for F. A Poisson arrival waits for the stationary workload.",
            "Pollaczek-Khinchine",
        ),
    ]
    if variable == "sojourn":
        reason = "Add an independent service time."
        steps.append(Step(lst_label(variable), waiting * service.lst(), reason))
    return derivation(service, *steps)


def _delay_tail(service: Law, variable: str, whole: bool) -> Derivation:
    constant = tails.delay_constant(service, variable).subs(s, -gamma)
    equation = kappa(service, -gamma)
    if service.exponential_rate is not None:
        rate = service.exponential_rate
        (root,) = sp.solve(sp.cancel(kappa(service, -s) / s), s)
        constant = sp.factor(constant.xreplace({gamma: root, rho: lam / rate}))
    reason = "The tail's transform has its rightmost pole at −γ. Take the residue there."
    steps = [Step(_CONSTANT, constant, reason)]
    if whole:
        tail = constant * sp.exp(-gamma * x)
        steps.append(Step(tail_label(variable), tail, "It dominates for large x.", relation="~"))
    lst = _delay_lst(service, variable)
    if service.exponential_rate is not None:
        return then(lst, *steps, parts={**lst.parts, gamma: root})
    search = rising_root(sp.Lambda(z, equation.xreplace({gamma: z})), _abscissa(service))
    return derivation(
        service,
        *lst.steps,
        *steps,
        conditions=(Condition(gamma, "the positive root of", equation),),
        computable=where(steps[-1].right, gamma, search),
    )


def delay_catalogue(service: Law, variable: str) -> Catalogue:
    lst = partial(_delay_lst, service, variable)
    general = waiting_lst(ANY_LAW) * (ANY_LAW.lst() if variable == "sojourn" else 1)
    first = Step(lst_label(variable), general, "Start from the transform.", "Pollaczek-Khinchine")
    moment = display.delay_moment(moments.waiting_series, variable)
    found: Catalogue = {
        "lst": lst,
        **display.distribution_catalogue(lst, variable),
        **display.moment_catalogue(service, variable, first, moment),
    }
    if isinstance(service, PowerTailed):
        found |= heavy_tail_catalogue(service, variable)
    elif service._is_subexponential:
        found |= subexponential_catalogue(service, variable)
    elif _has_singularities(service):
        found["mgf"] = lambda: _mgf(lst(), variable)
        found["tail-constant"] = partial(_delay_tail, service, variable, False)
        found["asymptote"] = partial(_delay_tail, service, variable, True)
    if variable == "waiting":
        found |= display.heavy_traffic_catalogue(service, "fcfs")
    return found


# The busy period.


def busy_step(service: Law) -> Step:
    return Step(
        _ZERO,
        busy_equation(service, z),
        "Each arrival during the first service starts a busy period of its own; z is their LST.",
        paper("(4.5)"),
    )


def busy_lst(service: Law) -> Derivation:
    first, label = busy_step(service), lst_label("busy-period")
    if service.exponential_rate is not None:
        square, linear, level = sp.Poly(sp.numer(sp.cancel(first.right)), z).monic().all_coeffs()
        # The smaller root, in a form that does not cancel. The principal square root is the right
        # one wherever the transform converges.
        middle, scale = sp.fraction(sp.factor(-linear))
        radicand = middle**2 - sp.factor(4 * square * level * scale**2)
        root = 2 * sp.cancel(level * scale) / (middle + sp.sqrt(radicand))
        return derivation(service, first, Step(label, root, "Take the root in the unit disc."))
    if isinstance(service, Deterministic):
        # z = level·exp(growth·z), and Lambert's function solves y·exp(y) = a for y = −growth·z.
        right = z - busy_equation(Deterministic(d), z)
        level, growth = right.xreplace({z: 0}), sp.cancel(right.diff(z) / right)
        root = -sp.LambertW(-growth * level) / growth
        last = Step(label, root.xreplace({d: service.value}), "Solve by Lambert's function.")
        return derivation(service, first, last)
    return derivation(
        service,
        first,
        Step(label, z, "For Re s > 0 there is one root in the unit disc."),
        conditions=(Condition(z, "the root in the unit disc of", first.right),),
        computable=fixed_point(sp.Lambda(z, z - first.right), service.lst(s + lam)),
    )


def _busy_tail(service: Law, whole: bool) -> Derivation:
    least = kappa(service, theta)
    constant = tails.busy_constant(service).xreplace({s: theta})
    steps = [
        busy_step(service),
        Step(
            _CONSTANT,
            constant,
            "With κ(w) = w − λ(1 − β(w)) this says κ(s + λ − λz) = s. So z has a square-root "
            "branch point at s = −γ, the minimum κ(θ). Invert the singular term.",
        ),
    ]
    if whole:
        tail = constant * x ** -sp.Rational(3, 2) * sp.exp(-gamma * x)
        reason = "It dominates for large x."
        if isinstance(service, Deterministic):
            since = x - service.value * sp.floor(x / service.value)
            tail *= measures.staircase(gamma, service.value, since)
            reason = "Its copies 2πi apart add a periodic factor."
        steps.append(Step(tail_label("busy-period"), tail, reason, relation="~"))
    slope = least.diff(theta)
    if service.exponential_rate is not None:
        rate = sp.Dummy(positive=True)
        roots = sp.solve(kappa(Exponential(rate), theta).diff(theta), theta)
        (root,) = (root for root in roots if (root + rate).is_positive)
        parts = {theta: root, gamma: sp.expand(-kappa(Exponential(rate), root))}
        parts = {name: v.xreplace({rate: service.exponential_rate}) for name, v in parts.items()}
        return derivation(service, *steps, parts=parts)
    search = rising_root(sp.Lambda(z, -slope.subs(theta, -z)), _abscissa(service))
    return derivation(
        service,
        *steps,
        parts={gamma: -least},
        conditions=(Condition(theta, "the largest negative root of", slope),),
        computable=where(steps[-1].right, theta, -search),
    )


def _busy_moment(rate: moments.Element, service: moments.Series, order: int) -> moments.Element:
    return moments.busy_moment(rate, service[: order + 1])


def _borel(service: Deterministic) -> Derivation:
    label = Label("P(Z = x)", r"\mathrm{P}(Z = x)")
    step = Step(label, tails.borel_term(), "Invert by Lagrange's formula.", "Borel")
    note = "No other x has any mass."
    found = derivation(
        service, busy_step(service), step, parts={n: x / service.value}, notes=(note,)
    )
    return found._given(conditions.whole(x / service.value), x >= service.value)


def busy_catalogue(service: Law) -> Catalogue:
    lst = partial(busy_lst, service)
    first = replace(busy_step(ANY_LAW), reason="Start from the equation for the LST z.")
    found: Catalogue = {
        "lst": lst,
        **display.distribution_catalogue(lst, "busy-period"),
        **display.moment_catalogue(service, "busy-period", first, _busy_moment),
    }
    if isinstance(service, PowerTailed):
        return found | heavy_tail_catalogue(service, "busy-period")
    if not _has_singularities(service):
        return found | subexponential_catalogue(service, "busy-period")
    found["asymptote"] = partial(_busy_tail, service, True)
    if isinstance(service, Deterministic):
        del found["pdf"]
        return found | {"pmf": partial(_borel, service)}
    return found | {"tail-constant": partial(_busy_tail, service, False)}
