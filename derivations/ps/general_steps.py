"""M/G/1-PS given the size: the chain from (3.9) of Egorova and Zwart (2006), for any law."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Unpack

import sympy as sp

from derivations import transforms
from derivations.conditions import whole
from derivations.errors import UnsupportedError
from derivations.laws import Law
from derivations.ps import labels, size_functions
from derivations.ps.inverses import Inverses, Pair, Rational, Unhindered, in_powers, inverses_for
from derivations.ps.labels import paper
from derivations.ps.size_functions import W1, W2, count, excess, kappa, one
from derivations.queues import ps
from derivations.records import Fields
from derivations.steps import Derivation, Label, Root, Step
from derivations.symbols import gamma, q, rho, s, tau, x

_FINAL = {"sojourn": labels.V, "own-delay": labels.DELTA, "other-delay": labels.PHI}


def _quotient(sides: Pair) -> sp.Expr:
    return sides[0] / sides[1]


class Chain:
    """Each method gives one formula, with every step that leads to it."""

    def __init__(self, law: Law, size: sp.Expr) -> None:
        self.law, self.size = law, size
        self.inverses = inverses_for(law, size)
        self.parts = self.inverses.parts

    def then(self, earlier: Derivation, *steps: Step, **changes: Unpack[Fields]) -> Derivation:
        fields: Fields = {"parts": {**self.parts, **earlier.parts}, "root": earlier.root, **changes}
        return Derivation(earlier.steps + steps, **fields)

    def psi_transform(self) -> Derivation:
        equation = Step(
            Label("0", "0"),
            ps.defining_equation(self.law),
            "Put the service LST into the equation for ψ̃, the transform of ψ in τ.",
            paper("(3.9)"),
        )
        solved = Step(labels.PSI_TRANSFORM, ps.size_transforms(self.law).psi, "Solve for ψ̃.")
        return Derivation((equation, solved))

    def _with_inverses(self, earlier: Derivation, step: Step, computable: sp.Expr) -> Derivation:
        return self.then(earlier, step, computable=computable, notes=self.inverses.notes)

    def psi(self) -> Derivation:
        table = {one: 1 / q, W1: 1 / (q * (kappa - s))}
        shifted = Step(
            Label("psitilde(q - s - lam, s)", r"\tilde\psi(q-s-\lambda,s)"),
            size_functions.sides("own-delay")[1].xreplace(table),
            "Shift q, which gives the transform of exp((s + λ)τ)·ψ.",
        )
        damping = sp.exp(-ps.shift() * tau)
        step = Step(labels.PSI, damping * self.inverses.sides("own-delay", s)[1], self.inverses.how)
        code = damping * self.inverses.code_sides("own-delay", s)[1]
        return self._with_inverses(self.then(self.psi_transform(), shifted), step, code)

    def _lst(self, earlier: Derivation, variable: str, reason: str, source: str) -> Derivation:
        formula = _quotient(self.inverses.sides(variable, s))
        step = Step(_FINAL[variable], formula, reason, paper(source))
        return self._with_inverses(earlier, step, _quotient(self.inverses.code_sides(variable, s)))

    def delta(self) -> Derivation:
        reason = "The tagged job's own delay has the LST δ = exp(−(s + λ)τ)/ψ."
        return self._lst(self.psi(), "own-delay", reason, "(3.7)")

    def phi_given_residual(self) -> Derivation:
        earlier = self.delta()
        assert earlier.computable is not None
        shown, code = (
            f / f.xreplace({tau: tau - x}) for f in (earlier.result.right, earlier.computable)
        )
        reason = "A job with x < τ left to do adds a delay with the LST δ(s, τ)/δ(s, τ − x)."
        step = Step(labels.PHI_GIVEN_RESIDUAL, shown, reason, paper("(3.6)"))
        note = "For x ≥ τ it is δ(s, τ)."
        return self.then(earlier, step, notes=(note,), computable=code)._given(x >= 0, x < tau)

    def phi(self) -> Derivation:
        reason = (
            "A job with x left to do adds δ(s, τ)/δ(s, τ − x). Averaging over the residual service "
            "time x is a convolution in τ, so multiply the transforms and invert."
        )
        return self._lst(self.delta(), "other-delay", reason, "(3.6)")

    def v(self) -> Derivation:
        reason = "The number of jobs found is geometric, so v = (1 − ρ)δ/(1 − ρφ)."
        return self._lst(self.phi(), "sojourn", reason, "(3.5)")

    def lst(self, variable: str) -> Derivation:
        return {"sojourn": self.v, "own-delay": self.delta, "other-delay": self.phi}[variable]()

    def mgf(self, variable: str) -> Derivation:
        formula = _quotient(self.inverses.sides(variable, -s))
        return self.then(
            self.lst(variable),
            Step(labels.mgf_label(variable), formula, "Replace s by −s."),
            computable=_quotient(self.inverses.code_sides(variable, -s)),
            notes=(labels.BELOW_THE_POLE, *self.inverses.notes),
        )

    def decay_equation(self, variable: str) -> Derivation:
        note = "The decay rate is the smallest positive root s."
        forms = (self.inverses.sides, self.inverses.code_sides)
        if variable == "sojourn":
            reason = "The decay rate is the first pole of the MGF, where ρφ(−s, τ) = 1."
            left, code = (_quotient(sides("other-delay", -s)) for sides in forms)
            step = Step(left, 1 / rho, reason, paper("(2.3); Yashkov (2.1)"))
        else:
            reason = "The decay rate is the first pole of the MGF, so set its denominator to 0."
            left, code = (sides(variable, -s)[1] for sides in forms)
            step = Step(left, sp.S.Zero, reason)
        return self.then(self.mgf(variable), step, notes=(note,), computable=code - step.right)

    def decay_rate(self, variable: str) -> Derivation:
        bottom = self.inverses.sides(variable, -gamma)[1]
        reason = "The MGF's denominator is entire, and γ is its first positive zero."
        root = Root(gamma, self.inverses.code_sides(variable, -s)[1], shown=bottom)
        step = Step(bottom, sp.S.Zero, reason, paper("(2.3)"))
        return self.then(self.mgf(variable), step, root=root, computable=gamma)

    def tail_constant(self, variable: str) -> Derivation:
        def residue(sides: Callable[..., Pair]) -> sp.Expr:
            return sides(variable, -gamma)[0] / (gamma * sides(variable, -gamma, True)[1])

        reason = "Take the residue of the tail's transform (1 − LST)/s at −γ."
        steps = [Step(labels.ALPHA, residue(self.inverses.sides), reason, paper("(2.5)"))]
        code = residue(self.inverses.code_sides)
        if isinstance(self.inverses, Unhindered):
            steps.append(self._without_exponential(variable, steps[0].right))
            code = steps[-1].right
        return self.then(
            self.decay_rate(variable),
            *steps,
            computable=code,
            notes=self.inverses.notes,
        )

    def _without_exponential(self, variable: str, constant: sp.Expr) -> Step:
        wave, name = sp.exp(size_functions.pole(-gamma) * tau), sp.Dummy()
        equation = sp.numer(self.inverses.sides(variable, -gamma)[1].xreplace({wave: name}))
        constant = constant.xreplace({wave: name}).xreplace({name: sp.solve(equation, name)[0]})
        is_whole = self.law.mean == self.size
        tidy = in_powers(
            constant.xreplace({tau: rho / ps.arrival_rate()} if is_whole else {}), gamma
        )
        reason = "Remove the exponential by the decay equation."
        return Step(labels.ALPHA, tidy, reason, "Yashkov, C₁(1)" if is_whole else "")

    def asymptote(self, variable: str) -> Derivation:
        earlier, decay = self.tail_constant(variable), sp.exp(-gamma * x)
        reason = "The pole at −γ dominates as x → ∞."
        step = Step(
            labels.tail_label(variable), earlier.result.right * decay, reason, paper("(2.4)"), "~"
        )
        return replace(earlier, steps=(*earlier.steps, step), computable=earlier.computable * decay)

    def _moments(
        self, variable: str, order: int
    ) -> tuple[list[sp.Expr], dict[sp.Symbol, sp.Expr], dict[sp.Symbol, sp.Expr]]:
        """The moments in the Taylor coefficients of W₁ and W₂, and those in two forms."""
        names = {
            (power, n): sp.Symbol(f"{letter}_{n + 1}")
            for power, letter in ((1, "A"), (2, "B"))
            for n in range(order)
        }
        series = {w: sum(names[m, n] * s**n for n in range(order)) for m, w in ((1, W1), (2, W2))}
        idle = sp.Dummy()
        top, bottom = (
            sp.Poly(side.xreplace({one: sp.S.One, 1 - rho: idle}).xreplace(series), s)
            for side in size_functions.sides(variable)
        )
        quotient = transforms.series_quotient(
            *([side.nth(n) for n in range(order + 1)] for side in (top, bottom))
        )
        moments = [m.xreplace({idle: 1 - rho}) for m in transforms.moments_from_series(quotient)]
        shown = self.inverses if not isinstance(self.inverses, Rational) else Inverses(self.law)
        displays, codes = (
            {name: form(power, n + 1, sp.S.Zero) for (power, n), name in names.items()}
            for form in (shown.inverse, self.inverses.computable)
        )
        return moments, displays, codes

    def _from_moments(
        self, variable: str, order: int, label: Label, pick: Callable[[list[sp.Expr]], sp.Expr]
    ) -> Derivation:
        moments, displays, codes = self._moments(variable, order)
        reason = "Expand the transforms in τ in powers of s, and divide the series."
        step = Step(label, pick(moments), reason)
        parts = self.parts | displays
        return self.then(
            self.lst(variable), step, parts=parts, computable=step.right.xreplace(codes)
        )

    def moment(self, variable: str, order: int) -> Derivation:
        label = labels.moment_label(variable, order)
        return self._from_moments(variable, order, label, lambda moments: moments[order])

    def variance(self, variable: str) -> Derivation:
        def pick(moments: list[sp.Expr]) -> sp.Expr:
            return moments[2] - sp.Add(
                *(a * b for a in sp.Add.make_args(moments[1]) for b in sp.Add.make_args(moments[1]))
            )

        return self._from_moments(variable, 2, labels.variance_label(variable), pick)

    def pmf(self, variable: str) -> Derivation:
        law, (low, high) = self.law, self.law.support
        conditions = [whole(count), count >= 1]
        if (low - self.size).is_nonnegative:
            mean_excess = law.mean - tau
        elif law.atoms:
            raise UnsupportedError(
                "the atoms have a formula only for a size up to det's value; use eval"
            )
        elif (self.size - high).is_extended_nonnegative:
            mean_excess = sp.S.Zero
        else:
            mean_excess = law.excess(tau)
            conditions += [tau >= low] * (low != 0) + [tau <= high] * (high != sp.oo)
        reason = "Expand the LST in powers of exp(−sτ), and let s → ∞ in the coefficients."
        step = Step(labels.atom_label(variable), size_functions.atom(variable, count), reason)
        parts = self.parts | {excess: mean_excess}
        found = self.then(self.lst(variable), step, parts=parts, notes=("Here m is E(B − τ)⁺.",))
        return found._given(*conditions)

    def distribution(self, variable: str, measure: str) -> Derivation:
        earlier = self.lst(variable)
        name = labels.NAMES[variable]
        return self.then(earlier, transforms.distribution_step(measure, earlier.result.right, name))


def catalogue(variable: str, law: Law, size: sp.Expr) -> dict[str, Callable[..., Derivation]]:
    """Everything that can be derived for a variable, by name. `moment` takes the order."""

    def builder(method: Callable[..., Derivation], *fixed: str) -> Callable[..., Derivation]:
        return lambda *order: method(Chain(law, size), *fixed, *order)

    per_variable = {
        "lst": Chain.lst,
        "mgf": Chain.mgf,
        **{name: partial(Chain.distribution, measure=name) for name in ("sf", "cdf", "pdf")},
        "pmf": Chain.pmf,
        "mean": partial(Chain.moment, order=1),
        "variance": Chain.variance,
        "moment": Chain.moment,
        "decay-rate": Chain.decay_rate,
        "decay-equation": Chain.decay_equation,
        "tail-constant": Chain.tail_constant,
        "asymptote": Chain.asymptote,
    }
    shared = {
        "psi-transform": Chain.psi_transform,
        "psi": Chain.psi,
        "delta": Chain.delta,
        "phi-given-residual": Chain.phi_given_residual,
        "phi": Chain.phi,
        "v": Chain.v,
    }
    return {name: builder(method, variable) for name, method in per_variable.items()} | {  # type: ignore[arg-type]
        name: builder(method) for name, method in shared.items()
    }
