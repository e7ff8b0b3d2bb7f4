"""M/G/1-PS for a job of any size: the conditional formulas, averaged over the service law."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import sympy as sp

from derivations import transforms
from derivations.conditions import has_moment
from derivations.laws import Law
from derivations.ps import exponential_steps, heavy_traffic, labels, size_functions, spectrum
from derivations.ps.exponential import SERVICE
from derivations.ps.general_steps import Chain
from derivations.ps.spectrum import r, z
from derivations.queues import ps
from derivations.queues.subexponential import is_insensitive
from derivations.steps import Derivation, Label, Step
from derivations.symbols import gamma, mu, rho, s, tau, x

_V = "unconditional"
_LST = labels.expectation(_V, Label("exp(-s*%s)", "e^{-s %s}"))
_AVERAGE = "Average over the size τ, which has the law of a service time."
Builders = dict[str, Callable[..., Derivation]]


def _averaged(law: Law, label: Label, conditional: Derivation) -> Derivation:
    # Parts that depend on τ have to go under the integral.
    sized = {name: part for name, part in conditional.parts.items() if part.has(tau)}
    formula = heavy_traffic.average(conditional.result.right.xreplace(sized), law)
    steps = (*conditional.steps, Step(label, formula, _AVERAGE))
    code = heavy_traffic.average(conditional._formula(), law)
    return Derivation(steps, conditional.parts, computable=code)


def _lst(law: Law) -> Derivation:
    return _averaged(law, _LST, Chain(law, tau).v())


def _mgf(law: Law) -> Derivation:
    found = _averaged(law, labels.mgf_label(_V), Chain(law, tau).mgf("sojourn"))
    return replace(found, notes=("This holds for s up to the decay rate.",))


def _mean(law: Law) -> Derivation:
    given = size_functions.mean("sojourn")
    steps = (
        Step(labels.moment_label("sojourn", 1), given, "Differentiate v at s = 0."),
        Step(labels.moment_label(_V, 1), given.xreplace({tau: law.mean}), _AVERAGE),
    )
    return Derivation(steps, {rho: ps.load(law)})


def _moment(law: Law, order: int) -> Derivation:
    if order == 1:
        return _mean(law)
    found = _averaged(law, labels.moment_label(_V, order), Chain(law, tau).moment("sojourn", order))
    return found._given(*has_moment(law, order))


def _variance(second: Derivation, law: Law, tidy: Callable[[sp.Expr], sp.Expr]) -> Derivation:
    square = _mean(law).result.right ** 2
    formula = tidy(second.result.right - square)
    step = Step(labels.variance_label(_V), formula, "Subtract the square of the mean.")
    code = None if second.computable is None else second.computable - square
    return replace(second, steps=(*second.steps, step), computable=code)


def _distribution(law: Law, measure: str) -> Derivation:
    earlier = _lst(law)
    step = transforms.distribution_step(measure, earlier.result.right, labels.NAMES[_V])
    return replace(earlier, steps=(*earlier.steps, step), computable=None)


def heavy_traffic_given_size(law: Law) -> Derivation:
    reason = "As ρ → 1, V(τ) is exponential with its own mean τ/(1 − ρ)."
    step = Step(
        labels.tail_label("sojourn"), heavy_traffic.given_size(), reason, labels.paper("§6"), "≈"
    )
    return Derivation((step,), {rho: ps.load(law)})


def _heavy_traffic(law: Law) -> Derivation:
    earlier = heavy_traffic_given_size(law)
    step = Step(
        labels.tail_label(_V), heavy_traffic.averaged(law), _AVERAGE, "Mandjes-Zwart (5.5)", "≈"
    )
    return replace(earlier, steps=(*earlier.steps, step))


def _power_tail(law: Law) -> Derivation:
    reason = (
        "A long stay is that of a large job, which is served at the mean rate 1 − ρ throughout."
    )
    step = Step(labels.tail_label(_V), heavy_traffic.power_tail(law), reason, relation="~")
    return Derivation((step,), {rho: ps.load(law)})


def catalogue(law: Law) -> Builders:
    builders: Builders = {
        "lst": partial(_lst, law),
        "mgf": partial(_mgf, law),
        **{name: partial(_distribution, law, name) for name in ("sf", "cdf", "pdf")},
        "mean": partial(_mean, law),
        "variance": lambda: _variance(_moment(law, 2), law, lambda formula: formula),
        "moment": partial(_moment, law),
        "heavy-traffic-sf": partial(_heavy_traffic, law),
    }
    return builders | ({"asymptote": partial(_power_tail, law)} if is_insensitive(law) else {})


# Exponential service.

_rate, _weight, _stretch, _constant = sp.symbols("a w alpha c")


def _spectral(label: Label, kernel: sp.Expr) -> Derivation:
    """The mixture of `kernel`, a formula for an exponential law with the rate μ·a."""
    found, earlier = spectrum.spectrum(), exponential_steps.catalogue("sojourn")["v"]()
    reason = (
        "Expand v in powers of exp(−gτ) and average over the size. Across the cut where g is "
        "imaginary, the two sides join to one Fourier series, whose sum is the jump. So V is "
        "exponential with the rate μa, mixed with the weight w over z > 0."
    )
    step = Step(label, sp.Integral(_weight * kernel, (z, 0, sp.oo)), reason)
    parts = {**earlier.parts, _weight: found.weight, _rate: found.rate, r: sp.sqrt(rho)}
    return Derivation((*earlier.steps, step), parts)


def _exponential_moment(order: int) -> Derivation:
    earlier = exponential_steps.moment("sojourn", order)
    step = Step(labels.moment_label(_V, order), spectrum.moment(order), _AVERAGE)
    return replace(earlier, steps=(*earlier.steps, step))


def _flatto(whole: bool) -> Derivation:
    earlier, found = _spectral(labels.tail_label(_V), sp.exp(-mu * _rate * x)), spectrum.flatto()
    form = spectrum.Flatto(_constant, found.power, _stretch, gamma / mu).whole.xreplace({x: mu * x})
    reason = "For large x the integral is that of a narrow hump near z = 0; use Laplace's method."
    steps = [Step(labels.tail_label(_V), form, reason, "Flatto; Mandjes-Zwart (1.1)", "~")]
    if not whole:
        steps.append(Step(Label("c", "c"), found.constant, "Its constant factor is this."))
    named = {_constant: found.constant, _stretch: found.stretch, gamma: mu * found.rate}
    return Derivation((*earlier.steps, *steps), {**earlier.parts, **named})


def exponential_catalogue() -> Builders:
    component = type(SERVICE)(mu * _rate)
    tail, density = sp.exp(-component.rate * x), component.density(x)

    def distribution(measure: str, kernel: sp.Expr) -> Derivation:
        return _spectral(transforms.distribution_step(measure, s, labels.NAMES[_V]).left, kernel)

    return {
        "lst": lambda: _spectral(_LST, component.lst()),
        "mgf": lambda: _spectral(labels.mgf_label(_V), component.lst(-s)),
        "sf": partial(distribution, "sf", tail),
        "cdf": partial(distribution, "cdf", 1 - tail),
        "pdf": partial(distribution, "pdf", density),
        "mean": partial(_mean, SERVICE),
        "variance": lambda: _variance(_exponential_moment(2), SERVICE, spectrum.in_factors),
        "moment": _exponential_moment,
        "tail-constant": partial(_flatto, False),
        "asymptote": partial(_flatto, True),
        "heavy-traffic-sf": partial(_heavy_traffic, SERVICE),
    }
