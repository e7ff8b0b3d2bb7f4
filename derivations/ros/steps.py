"""Random order of service, as Boxma et al. (2004, §4) lay it out, step by step."""

from __future__ import annotations

from functools import partial

import sympy as sp

from derivations.fcfs import display
from derivations.fcfs.display import Catalogue, derivation, lst_label, paper
from derivations.fcfs.steps import busy_lst
from derivations.implicit import Condition
from derivations.laws import General, Law
from derivations.nodes import fixed_point
from derivations.printing.routines import le_gall_integral
from derivations.queues import ros
from derivations.queues.fcfs import ANY_LAW, busy_equation, w, z
from derivations.queues.ros import FACTOR, for_law, integral
from derivations.ros import moments, tail_steps
from derivations.steps import Derivation, Label, Step
from derivations.symbols import lam

Phi, Psi, G, v, y, busy, root = sp.symbols("Phi Psi G v y z_1 w_1")
_MOST_ROOTS = 5
_WAITING = lst_label("waiting")


def _parts_in_z(service: Law) -> dict[sp.Symbol, sp.Expr]:
    drift = for_law(ros.DRIFT, service).xreplace({z: y})
    return {Phi: for_law(ros.PHI, service), Psi: sp.exp(-sp.Integral(1 / drift, (y, z, 1)))}


def _steps_in_z(service: Law) -> list[Step]:
    def over_z(weight: sp.Expr) -> sp.Expr:
        return FACTOR * sp.Integral(weight * Psi, (z, busy, 1))

    first, second = ros.once_by_parts(), ros.form_4_6()
    drift = for_law(ros.DRIFT, service)
    return [
        Step(
            _WAITING,
            for_law(ros.OUTSIDE, service) - over_z(sp.Derivative(Phi, z)),
            "Start from Le Gall's transform. z₁ is the busy period's LST.",
            paper("(4.1)-(4.5)"),
        ),
        Step(
            Label("Phi(s, 1)", r"\Phi(s,1)"),
            for_law(ros.phi_at_one(), service),
            "By l'Hôpital's rule. Ψ is 1 there, and 0 at z₁.",
        ),
        Step(
            _WAITING,
            first.constant + over_z(Phi / drift),
            "Integrate by parts. The term at z = 1 cancels that of the residual service time.",
        ),
        Step(
            _WAITING,
            second.constant + over_z((second.weight * ros.DRIFT).xreplace({ros.PHI: Phi})
                                     / drift),
            "Ψ over that denominator is ∂Ψ/∂z, whose integral is 1. Move ρ times it inside.",
            paper("(4.6)"),
        ),
    ]  # fmt: skip


def _in_z(service: Law, variable: str, count: int) -> Derivation:
    """The first `count` steps, which are in the paper's variable z."""
    steps = _steps_in_z(service)[:count]
    return _finished(service, variable, steps, _parts_in_z(service), _busy_condition(service))


def _busy_condition(service: Law) -> tuple[Condition, ...]:
    return (Condition(busy, "the root in the unit disc of", busy_equation(service, busy)),)


def _finished(
    service: Law,
    variable: str,
    steps: list[Step],
    parts: dict[sp.Symbol, sp.Expr],
    conditions: tuple[Condition, ...],
) -> Derivation:
    own = service.lst() if variable == "sojourn" else 1
    if variable == "sojourn":
        reason = "Add an independent service time."
        steps = [*steps, Step(lst_label(variable), own * steps[-1].right, reason)]
    excess, weight = (for_law(piece, service, w) for piece in (ros.excess(), ros.weight()))
    end = fixed_point(sp.Lambda(w, w + excess), lam)
    value = le_gall_integral(sp.Lambda(w, excess), sp.Lambda(w, weight), end)
    computable = own * ros.waiting_from_integral().xreplace({integral: value})
    return derivation(service, *steps, parts=parts, conditions=conditions, computable=computable)


def _psi_in_w(service: Law) -> tuple[list[Step], dict[sp.Symbol, sp.Expr], tuple[Condition, ...]]:
    """Ψ at z = 1 − w/λ, in closed form if the service LST is rational and of low degree."""
    label, excess = Label("Psi", r"\Psi"), for_law(ros.excess(), service, w)
    nested = sp.exp(-sp.Integral(1 / excess.xreplace({w: v}), (v, 0, w)))
    steps = [Step(label, nested, "Put w = λ(1 − z).", paper("(4.3)"))]
    condition = Condition(root, "the root within λ of λ of", excess.xreplace({w: root}))
    if service.phase_type is None or service.phase_type[1].rows >= _MOST_ROOTS:
        return steps, {}, (condition,)
    polynomial, exponent = ros.rational_psi(service)
    roots, powers = (sp.symbols(f"{name}_1:{polynomial.degree() + 1}") for name in "wa")
    product = sp.Mul(*((1 - w / zero) ** power for zero, power in zip(roots, powers, strict=True)))
    reason = "The integrand is rational. Integrate its simple fractions, one for each pole."
    steps.append(Step(label, product, reason))
    parts = {power: exponent.xreplace({w: zero}) for zero, power in zip(roots, powers, strict=True)}
    if polynomial.degree() > 2:
        others = Condition(sp.Tuple(*roots[1:]), "the list of the other roots of", polynomial.expr)
        return steps, parts, (condition, others)
    _, linear, level = polynomial.monic().all_coeffs()
    # μ + λ + s stays in the right half-plane, so this square root has no cut there.
    scale = linear + 2 * lam
    spread = scale * sp.sqrt(1 + sp.factor(linear**2 - 4 * level - scale**2) / scale**2)
    return steps, parts | {roots[0]: (spread - linear) / 2, roots[1]: -(spread + linear) / 2}, ()


def psi(service: Law) -> Derivation:
    steps, parts, conditions = _psi_in_w(service)
    needed = conditions if len(steps) > 1 else ()
    computable = steps[0].right if needed else steps[-1].right
    note = "This is Ψ(s, z) at w = λ(1 − z)."
    return derivation(
        service, *steps, parts=parts, conditions=needed, computable=computable, notes=(note,)
    )


def lst(service: Law, variable: str) -> Derivation:
    psi_steps, parts, conditions = _psi_in_w(service)
    closed = sp.Symbol("Psi_w")
    weight = for_law(ros.weight(), service, w)
    last = Step(
        _WAITING,
        ros.waiting_from_integral().xreplace({integral: sp.Integral(G * closed, (w, 0, root))}),
        "Split the integrand into simple fractions in z, and integrate the singular one by parts. "
        "What is left is bounded; G − 1 is the FCFS transform over 1 − ρ.",
    )
    named = Label("Psi_w", r"\Psi_w")
    own = [Step(named, step.right, step.reason, step.source) for step in psi_steps]
    parts |= {**_parts_in_z(service), G: weight, closed: psi_steps[-1].right}
    return _finished(service, variable, [*_steps_in_z(service), *own, last], parts, conditions)


def _function_of_z(service: Law, name: str) -> Derivation:
    steps = [
        Step(Label("Phi(s, z)", r"\Phi(s,z)"), for_law(ros.PHI, service), "By definition.",
             paper("(4.2)"))
    ]  # fmt: skip
    if name == "phi-hat":
        label = Label("Phihat(s, z)", r"\widehat\Phi(s,z)")
        weight = for_law(ros.form_4_6().weight, service)
        steps.append(Step(label, weight, "Integrate (4.1) by parts.", paper("(4.6)")))
    return derivation(service, *steps)


def catalogue(service: Law, variable: str) -> Catalogue:
    transform = partial(lst, service, variable)
    unknown = sp.Function("Y")(w)
    equation = Step(
        unknown,
        for_law(ros.excess() * (ros.weight() + unknown.diff(w)), ANY_LAW, w),
        "Le Gall's transform is (1 − ρ)(1 + Y(0)/s), where Y is the solution of this equation "
        "that is analytic at the zero of the first factor. Put w = su.",
    )
    moment = display.delay_moment(moments.le_gall_series, variable)
    found: Catalogue = {
        "lst": transform,
        "le-gall": partial(_in_z, service, variable, 1),
        "le-gall-by-parts": partial(_in_z, service, variable, 4),
        "phi": partial(_function_of_z, service, "phi"),
        "phi-hat": partial(_function_of_z, service, "phi-hat"),
        "psi": partial(psi, service),
        "busy-period-lst": partial(busy_lst, service),
        **display.distribution_catalogue(transform, variable),
        **display.moment_catalogue(service, variable, equation, moment),
        **tail_steps.heavy_tail_catalogue(service, variable),
    }
    if service.exponential_rate is not None and not isinstance(service, General):
        found |= tail_steps.exponential_catalogue(service, variable)
    if variable == "waiting":
        found |= display.heavy_traffic_catalogue(service, "ros")
    return found
