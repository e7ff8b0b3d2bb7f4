"""M/M/1-PS: the derivation as Egorova and Zwart (2006, §§3-4) lay it out, step by step."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any

import sympy as sp

from derivations import transforms
from derivations.errors import InputError
from derivations.ps import exponential as closed
from derivations.ps import exponential_moments as moments
from derivations.ps.delay_elements import defining_equation, size_transforms
from derivations.ps.exponential_delays import atom
from derivations.steps import Derivation, Label, Root, Step
from derivations.symbols import gamma, lam, mu, q, rho, s, tau, x
from derivations.transforms import DampedWave, mgf

g, f, f2, f_gamma, K = sp.symbols("g f f_2 f_gamma K")
NAMES = {
    "sojourn": Label("V(tau)", r"V(\tau)"),
    "own-delay": Label("V_0(tau)", r"V_0(\tau)"),
    "other-delay": Label("C(tau)", r"C(\tau)"),
}
_ALPHA = Label("alpha(tau)", r"\alpha(\tau)")
_BELOW_THE_POLE = "The MGF is this for s below the decay rate, and infinite from there on."


def _paper(equations: str) -> str:
    return f"Egorova-Zwart {equations}"


def _parts() -> dict[sp.Symbol, sp.Expr]:
    square = closed.waves("own-delay")[1].discriminant
    return {
        g: sp.sqrt(square),
        f: sp.sqrt(mgf(square)),
        f2: sp.sqrt(-mgf(square)),
        f_gamma: sp.sqrt(_at_the_pole(mgf(square))),
        rho: closed.LOAD,
    }


def _then(earlier: Derivation, *steps: Step, **changes: Any) -> Derivation:
    fields: dict[str, Any] = {"parts": _parts(), "root": earlier.root} | changes
    return Derivation(earlier.steps + steps, **fields)


def _bracket(wave: DampedWave, time: sp.Expr = tau) -> sp.Expr:
    """g times the wave without its damping."""
    return wave.even * g * sp.cosh(g * time / 2) + wave.odd * sp.sinh(g * time / 2)


def _sides(variable: str) -> tuple[sp.Expr, sp.Expr]:
    top, bottom = closed.waves(variable)
    numerator = g * sp.exp(sp.factor_terms(-bottom.rate * tau)) if top is None else _bracket(top)
    return numerator, _bracket(bottom)


def _mgf_sides(variable: str) -> tuple[sp.Expr, sp.Expr]:
    top, bottom = (mgf(side).xreplace({g: f}) for side in _sides(variable))
    return top, bottom


def _expectation(variable: str, inside: Label) -> Label:
    name = NAMES[variable]
    return Label(f"E[{inside.text % name.text}]", rf"\mathrm{{E}}[{inside.latex % name.latex}]")


def _mgf_label(variable: str) -> Label:
    return _expectation(variable, Label("exp(s*%s)", "e^{s %s}"))


def psi_transform() -> Derivation:
    equation = Step(
        Label("0", "0"),
        defining_equation(closed.SERVICE),
        "Put the service LST into the equation for ψ̃, the transform of ψ in τ.",
        _paper("(3.9)"),
    )
    top, bottom = sp.fraction(sp.cancel(size_transforms(closed.SERVICE).psi))
    label = Label("psitilde(q, s)", r"\tilde\psi(q,s)")
    solved = Step(label, top / sp.collect(bottom, q), "Solve for ψ̃.", _paper("(3.10)"))
    return Derivation((equation, solved))


def psi() -> Derivation:
    wave = closed.psi_wave()
    step = Step(
        Label("psi(s, tau)", r"\psi(s,\tau)"),
        sp.exp(sp.factor_terms(wave.rate * tau)) * _bracket(wave) / g,
        "Invert in q: add the residues at the two roots of the denominator, which lie g apart.",
        _paper("(3.11)"),
    )
    return _then(psi_transform(), step)


def delta() -> Derivation:
    top, bottom = _sides("own-delay")
    step = Step(
        Label("delta(s, tau)", r"\delta(s,\tau)"),
        top / bottom,
        "The tagged job's own delay has the LST δ = exp(−(s + λ)τ)/ψ.",
        _paper("(3.7), (3.1)"),
    )
    return _then(psi(), step, computable=closed.lst("own-delay"))


def phi_given_residual() -> Derivation:
    wave = closed.waves("own-delay")[1]
    step = Step(
        Label("phi(s, x, tau)", r"\varphi(s,x,\tau)"),
        sp.exp(sp.factor_terms(-wave.rate * x)) * _bracket(wave, tau - x) / _bracket(wave),
        "A job with x < τ left to do adds a delay with the LST δ(s, τ)/δ(s, τ − x).",
        _paper("(3.6), (3.13)"),
    )
    return _then(delta(), step, notes=("This holds for x < τ. For x ≥ τ it is δ(s, τ).",))


def phi() -> Derivation:
    top, bottom = _sides("other-delay")
    step = Step(
        Label("phi(s, tau)", r"\varphi(s,\tau)"),
        top / bottom,
        "Average over the residual service time x. That is a convolution in τ, so multiply the "
        "transforms and invert.",
        _paper("(3.2)"),
    )
    return _then(phi_given_residual(), step, computable=closed.lst("other-delay"))


def v() -> Derivation:
    top, bottom = _sides("sojourn")
    step = Step(
        Label("v(s, tau)", r"v(s,\tau)"),
        top / bottom,
        "The number of jobs found is geometric, so v = (1 − ρ)δ/(1 − ρφ).",
        _paper("(3.5)"),
    )
    return _then(phi(), step, computable=closed.lst("sojourn"))


def lst(variable: str) -> Derivation:
    return {"sojourn": v, "own-delay": delta, "other-delay": phi}[variable]()


def hyperbolic_mgf(variable: str) -> Derivation:
    top, bottom = _mgf_sides(variable)
    step = Step(
        _mgf_label(variable),
        top / bottom,
        "Replace s by −s. The result is even in f, so either square root will do.",
        _paper("(3.14), (3.16)"),
    )
    return _then(
        lst(variable), step, notes=(_BELOW_THE_POLE,), computable=mgf(closed.lst(variable))
    )


def _circular(formula: sp.Expr) -> sp.Expr:
    """A formula that is odd in f, at f = i·f₂ and divided by i."""
    return sp.Add(*(term / sp.I for term in sp.Add.make_args(formula.xreplace({f: sp.I * f2}))))


def trigonometric_mgf(variable: str) -> Derivation:
    top, bottom = map(_circular, _mgf_sides(variable))
    step = Step(
        _mgf_label(variable),
        top / bottom,
        "Between the zeros of its radicand, f = i·f₂ is imaginary.",
        _paper("(3.15)"),
    )
    earlier = hyperbolic_mgf(variable)
    return replace(earlier, steps=(*earlier.steps, step))


def _by_waves(formula: sp.Expr, tidy: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    """A combination of cosh and sinh of fτ/2, with each coefficient tidied."""
    waves = (sp.cosh(f * tau / 2), sp.sinh(f * tau / 2))
    expanded = sp.expand(formula)
    return sp.Add(*(tidy(expanded.coeff(wave)) * wave for wave in waves))


def _slope(formula: sp.Expr) -> sp.Expr:
    """f times the derivative in s, which is free of fractions."""
    return sp.expand(f * transforms.derivative(formula, s, _parts()))


def mgf_derivative(variable: str) -> Derivation:
    top, bottom = _mgf_sides(variable)
    n, d, n_slope, d_slope = sp.symbols("N D N_s D_s")
    slopes = (transforms.derivative(side, s, _parts()) for side in (top, bottom))
    label = _mgf_label(variable)
    step = Step(
        Label(f"d/ds {label.text}", rf"\frac{{d}}{{ds}}{label.latex}"),
        (n_slope * d - n * d_slope) / d**2,
        "Differentiate the MGF N/D by the quotient rule, with f′(s) = (s − λ − μ)/f.",
        _paper("proof of Theorem 4.1"),
    )
    named = dict(zip((n, d, n_slope, d_slope), (top, bottom, *slopes), strict=True))
    return _then(
        hyperbolic_mgf(variable),
        step,
        parts=_parts() | named,
        notes=(_BELOW_THE_POLE,),
        computable=mgf(closed.lst(variable)).diff(s),
    )


def decay_equation(variable: str, circular: bool = False) -> Derivation:
    bottom = _mgf_sides(variable)[1]
    root, tangent, even, odd = f, sp.tanh, sp.cosh, sp.sinh
    if circular:
        bottom, root, tangent, even, odd = _circular(bottom), f2, sp.tan, sp.cos, sp.sin
    angle = root * tau / 2
    step = Step(
        tangent(angle),
        bottom.coeff(even(angle)) / -bottom.coeff(odd(angle)),
        "The decay rate is the first pole of the MGF, so set its denominator to 0."
        + " That is Cramér's condition ρφ(−s, τ) = 1." * (variable == "sojourn"),
        _paper("(2.3), (1.3)" if circular else "(2.3), (1.4)"),
    )
    earlier = (trigonometric_mgf if circular else hyperbolic_mgf)(variable)
    note = "The decay rate is the smallest positive root s, not counting the zeros of the radicand."
    return _then(earlier, step, notes=(note,))


def _at_the_pole(formula: sp.Expr) -> sp.Expr:
    return formula.xreplace({s: gamma, f: f_gamma})


def decay_rate(variable: str) -> Derivation:
    bottom = _at_the_pole(_mgf_sides(variable)[1])
    entire = sp.Add(*(term / f_gamma for term in bottom.args))
    step = Step(
        entire,
        sp.S.Zero,
        "Divided by f, the MGF's denominator is entire, and γ is its first positive zero.",
        _paper("(2.3), (4.10)"),
    )
    root = Root(gamma, closed.decay_function(variable), shown=entire)
    return _then(hyperbolic_mgf(variable), step, root=root, computable=gamma)


@cache
def _k() -> sp.Expr:
    """f·(ρN′ − D′), where the paper's N and D are twice our numerator and denominator of φ."""
    top, bottom = _mgf_sides("other-delay")

    def tidy(coefficient: sp.Expr) -> sp.Expr:
        return sp.factor(coefficient).replace(
            lambda part: part.is_Add and part.has(rho) and len(part.args) > 2, _by_load_factors
        )

    return _by_waves(2 * (rho * _slope(top) - _slope(bottom)), tidy)


def _by_load_factors(linear: sp.Expr) -> sp.Expr:
    """A sum that is linear in ρ, as (1 + ρ)·a + (1 − ρ)·b."""
    plus, minus = (sp.factor_terms(sp.expand(linear.subs(rho, end) / 2)) for end in (1, -1))
    return sp.Mul(1 + rho, plus) + sp.Mul(1 - rho, minus)


def k() -> Derivation:
    step = Step(
        Label("K", "K"),
        _at_the_pole(_k()),
        "Write φ(−s, τ) = N/D as in (3.14). At γ, where ρN = D, its derivative is K/(ρDf) with "
        "K = f·(ρN′ − D′) and f′(s) = (s − λ − μ)/f.",
        _paper("(4.2); in the version checked, f′ and so K have a wrong sign"),
    )
    return _then(decay_rate("sojourn"), step)


def tail_constant(variable: str) -> Derivation:
    if variable == "sojourn":
        earlier, slope, d = k(), _k(), sp.Dummy()
        own_delay, h = 2 * _mgf_sides("own-delay")[0] / d, K / (d * f)
        constant = (1 - rho) * own_delay / (h * s)
        reason = "The constant is (1 − ρ)δ(−γ, τ)/(γh), with h = K/(Df)."
        note = "At τ = τ₀ this is 0/0. Its limit, tail-constant-at-tau0, is the constant there."
    else:
        top, bottom = _mgf_sides(variable)
        earlier, slope = decay_rate(variable), _by_waves(-_slope(bottom), sp.factor)
        constant = top * f / (s * K)
        reason = "Take the residue of the tail's transform at −γ."
        note = "Where f = 0 this is 0/0, and its limit is the tail constant."
    return _then(
        earlier,
        Step(_ALPHA, _at_the_pole(constant), reason, _paper("(2.5), (4.2)")),
        parts=_parts() | {K: _at_the_pole(slope)},
        notes=(note,),
        computable=_at_the_pole(closed.pole_weight(variable)),
    )


def asymptote(variable: str) -> Derivation:
    earlier = tail_constant(variable)
    name, decay = NAMES[variable], sp.exp(-gamma * x)
    step = Step(
        Label(f"P({name.text} > x)", rf"\mathrm{{P}}({name.latex} > x)"),
        earlier.result.right * decay,
        "The pole at −γ dominates as x → ∞.",
        _paper("(4.1)"),
        relation="~",
    )
    return replace(earlier, steps=(*earlier.steps, step), computable=earlier.computable * decay)


@cache
def _threshold() -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """s_r, τ₀ and α(τ₀), worked in r = √ρ so that all three are rational or nearly."""
    r = sp.Dummy(positive=True)
    in_r = {lam: r**2 * mu}
    square = (_parts()[f] ** 2).xreplace(in_r)
    right_end = max(sp.roots(square, s), key=lambda end: end.subs({r: 1, mu: 1}))

    def at_the_end(formula: sp.Expr) -> sp.Expr:
        value = formula.xreplace(in_r).xreplace({square: 0}).xreplace({s: right_end})
        return value.replace(sp.exp, lambda power: sp.exp(sp.factor(power)))

    (size,) = sp.solve(at_the_end(closed.pole_function("sojourn")), tau)
    weight = at_the_end(closed.pole_weight("sojourn")).xreplace({tau: size})
    rest, growth = weight.as_independent(sp.exp, as_Add=False)
    constant = sp.factor(rest) * sp.exp(_from_one(sp.factor(growth.args[0]), r))
    found = (sp.factor(right_end), _from_one(sp.factor(size), r), constant)
    end, size, constant = (value.xreplace({r: sp.sqrt(rho)}) for value in found)
    return end, size, constant


def _from_one(product: sp.Expr, r: sp.Symbol) -> sp.Expr:
    """A product with its factor r − 1 written as −(1 − r)."""
    return sp.cancel(product / (1 - r)).factor() * (1 - r)


def tau0() -> Derivation:
    end, size, _ = _threshold()
    larger_zero = Step(
        Label("s_r", "s_r"), end, "f vanishes at s_l and at s_r > s_l.", _paper("§3")
    )
    step = Step(
        Label("tau_0", r"\tau_0"),
        size,
        "Let f → 0 in the decay equation at s = s_r, and solve for τ. Below τ₀ the decay rate "
        "exceeds s_r and f is real; above it f is imaginary.",
        _paper("(4.5)"),
    )
    return _then(decay_equation("sojourn"), larger_zero, step)


def tail_constant_at_tau0() -> Derivation:
    step = Step(
        Label("alpha(tau_0)", r"\alpha(\tau_0)"),
        _threshold()[2],
        "The MGF is even in f, so its pole at γ = s_r is simple too. Take the residue there.",
        _paper("Theorem 4.1(ii), whose limit 0 is wrong in the version checked"),
    )
    return _then(tau0(), step)


def moment(variable: str, order: int) -> Derivation:
    if order > moments.HIGHEST_ORDER:
        raise InputError(f"closed forms go up to order {moments.HIGHEST_ORDER}; eval goes further")
    power = Label(f"%s**{order}", f"%s^{{{order}}}") if order != 1 else Label("%s", "%s")
    step = Step(
        _expectation(variable, power),
        moments.moment(variable, order),
        "Expand the transforms in τ in powers of s, invert each term, and divide the series.",
    )
    return _then(lst(variable), step)


def variance(variable: str) -> Derivation:
    name = NAMES[variable]
    label = Label(f"Var[{name.text}]", rf"\operatorname{{Var}}[{name.latex}]")
    step = Step(label, moments.variance(variable), "Subtract the square of the mean.")
    return _then(moment(variable, 2), step)


def _in_load(*terms: sp.Expr) -> sp.Expr:
    """λ − μ as −μ(1 − ρ); other sums as they are."""
    total = sp.Add(*terms)
    return -mu * (1 - rho) if total == lam - mu else total


def pmf(variable: str) -> Derivation:
    n, name = sp.Symbol("n"), NAMES[variable]
    step = Step(
        Label(f"P({name.text} = n*tau)", rf"\mathrm{{P}}({name.latex} = n\tau)"),
        atom(variable, n).replace(sp.Add, _in_load),
        "Expand the LST in powers of exp(−sτ), and let s → ∞ in the coefficients.",
    )
    return _then(lst(variable), step, notes=("This holds for n = 1, 2, ...",))


def distribution(variable: str, measure: str) -> Derivation:
    earlier = lst(variable)
    return _then(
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
