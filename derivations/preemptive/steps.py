"""M/G/1 under LCFS, FB and SRPT: the transforms and moments, step by step."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Unpack

import sympy as sp

from derivations import transforms
from derivations.conditions import has_moment
from derivations.errors import UnsupportedError
from derivations.implicit import Condition, ImplicitDerivation, ImplicitFields
from derivations.laws import Deterministic, Law
from derivations.laws.discrete import MOST_WRITTEN_OUT
from derivations.nodes import fixed_point, where
from derivations.preemptive import moments
from derivations.preemptive.transforms import conditional_lst, wait, work_found
from derivations.queues.decay import partial
from derivations.queues.decay.work import RULES, Work, inside_support, shape_of, work_ahead
from derivations.queues.preemptive import KENDALL, beta, busy, larger, residence, same, sigma, theta
from derivations.steps import Derivation, Label, Step, write_out
from derivations.symbols import lam, s, tau

y = sp.Symbol("y", positive=True)
_SIGMA_AT = sp.Function("sigma")(y)
_DENSITY, _GIVEN_LST, _WAIT = sp.symbols("f_tau L_tau w_tau")
_ROOT = "the root with the largest real part of"
_OVERTAKING = {
    "lcfs": "Every later job goes first.",
    "fb": "Every later job goes first for the first τ of its work, so it counts for min(B, τ).",
    "srpt": "Until the job is served, later jobs below τ go first, so each counts for B·1(B < τ).",
}
_FOUND = {
    "fb": "The work U ahead on arrival is the workload of the M/G/1 queue with those jobs.",
    "srpt": "The work U ahead on arrival also includes larger jobs that are down to τ, which "
    "enter only when U is 0. Balance its level crossings.",
}
_SERVED = {
    "lcfs": "The job leaves when the backlog τ is cleared.",
    "fb": "Clearing the job's own work τ takes an independent time.",
    "srpt": "With y left, the job is overtaken by the jobs below y, so its own service takes a "
    "time with the LST exp(−R).",
}


def _mean_of(inside: str, latex: str) -> Label:
    return Label(f"E[{inside}]", rf"\mathrm{{E}}[{latex}]")


class _Job:
    """The steps for one discipline and law. With no size they are averaged over the sizes."""

    def __init__(self, discipline: str, rate: sp.Expr, law: Law, size: sp.Expr | None) -> None:
        self.discipline, self.name = discipline, Label("V", "V")
        if size is not None:
            self.name = Label("V(tau)", r"V(\tau)")
        elif law.atoms and not partial.is_pieced(law):
            size = law.mean
        self.is_averaged = size is None
        self.law, self.values = shape_of(law)
        self.values = self.values | {lam: rate} | ({} if size is None else {tau: size})
        work = work_ahead(law, RULES.get(discipline, "whole"), tau if size is None else size)
        self.assumed = inside_support(work) if work and size is not None else ()
        self.is_tied = discipline == "srpt" and size in law.atoms
        self.is_below = work is None or work.law != law
        if work is not None:
            self.work: Work | None = replace(
                work, law=Deterministic(tau) if self.is_below else self.law
            )
        else:
            self.work = None
        self.is_inside = work is not None and work.size is not None

    def done(self, *steps: Step, **fields: Unpack[ImplicitFields]) -> Derivation:
        return ImplicitDerivation(steps, **fields)._with_values(self.values)._given(*self.assumed)

    def work_moment(self, order: int) -> sp.Expr:
        return sp.S.Zero if self.work is None else self.work.moment(order)

    def kendall(self, root: sp.Expr, plain: bool = True) -> sp.Expr:
        lst = sp.S.One if self.work is None else self.work.lst(plain).xreplace({s: root})
        return KENDALL.xreplace({beta: lst})

    def constants(self) -> dict[sp.Symbol, sp.Expr]:
        above = (
            partial.tail(self.law, tau)
            if self.is_inside
            else sp.Integer(self.is_below and not self.is_tied)
        )
        held = tau if self.is_below or self.is_tied else self.law.mean
        if self.is_inside:
            held = Work(self.law, "capped", tau).moment(1)
        density = partial.density(self.law).xreplace({partial.t: tau})
        return {busy: lam * held, larger: above} | ({_DENSITY: density} if self.is_averaged else {})

    def over_sizes(
        self, below: sp.Expr, inside: Callable[[Work], sp.Expr], above: sp.Expr
    ) -> sp.Expr:
        """∫ over (0, τ) of a function of the work ahead, which is constant outside the support."""
        if self.work is None:
            return below * tau
        low, high = self.law.support
        total = below * low + (0 if self.is_inside else above * (tau - high))
        if self.law.atoms:
            return total
        integrand = inside(Work(self.law, "dropped", tau)).xreplace({tau: y})
        return total + sp.Integral(integrand, (y, low, tau if self.is_inside else high))

    def averaged(self, formula: sp.Expr) -> sp.Expr:
        return sp.Integral(formula * _DENSITY, (tau, *self.law.support))

    # The transform.

    def closed_root(self) -> sp.Expr | None:
        """σ, where Kendall's equation is linear or quadratic."""
        if self.work is None:
            return s
        if self.work.size is not None or self.work.law.exponential_rate is None:
            return None
        top, middle, bottom = (
            sp.Poly(sp.numer(sp.cancel(sigma - self.kendall(sigma))), sigma).monic().all_coeffs()
        )
        return (sp.sqrt(middle**2 - 4 * top * bottom) - middle) / 2

    def transform_steps(self) -> list[Step]:
        discipline, ties = self.discipline, {same: sp.Integer(self.is_tied)}
        reason = f"{_OVERTAKING[discipline]} The time to clear a backlog h has the LST exp(−hσ)."
        steps = [Step(Label("sigma", r"\sigma"), self.kendall(sigma), reason, "Kendall's equation")]
        if discipline != "lcfs":
            lst = sp.S.One if self.work is None else self.work.lst(True).xreplace({s: theta})
            found = work_found(discipline).xreplace(ties | {beta: lst})
            steps.append(
                Step(_mean_of("exp(-theta*U)", r"e^{-\theta U}"), found, _FOUND[discipline])
            )
            reason = "The time T to clear U has this at θ = σ. Simplify it by Kendall's equation."
            steps.append(
                Step(_mean_of("exp(-s*T)", "e^{-sT}"), wait(discipline).xreplace(ties), reason)
            )
        label = _mean_of("exp(-s*V(tau))", r"e^{-s V(\tau)}")
        return [
            *steps,
            Step(label, conditional_lst(discipline).xreplace(ties), _SERVED[discipline]),
        ]

    def lst(self) -> ImplicitDerivation:
        """Still in the generic symbols."""
        if self.is_tied:
            self.work = None
        steps, parts, conditions = self.transform_steps(), self.constants(), []
        if (closed := self.closed_root()) is not None:
            parts[sigma] = closed
        else:
            conditions.append(Condition(sigma, _ROOT, self.kendall(sigma) - sigma))

        def solved(work: Work) -> sp.Expr:
            equation = KENDALL.xreplace({beta: work.lst().xreplace({s: theta})})
            return fixed_point(sp.Lambda(theta, equation), s + lam)

        code = dict(parts)
        if self.discipline == "srpt":
            parts[residence] = self.over_sizes(s, lambda _: _SIGMA_AT, sigma)
            code[residence] = self.over_sizes(s, solved, sigma)
            if parts[residence].has(_SIGMA_AT):
                below = Work(self.law, "dropped", tau).lst(True).xreplace({s: _SIGMA_AT, tau: y})
                equation = KENDALL.xreplace({beta: below}) - _SIGMA_AT
                conditions.append(Condition(_SIGMA_AT, _ROOT, equation))
        computable = write_out(steps[-1].right, code)
        if self.is_averaged and self.discipline == "lcfs":
            computable = write_out(self.law.lst(sigma), code)
        if closed is None:
            assert self.work
            computable = where(computable, sigma, solved(self.work))
        if self.is_averaged:
            label, reason = _mean_of("exp(-s*V)", "e^{-sV}"), "Average over the size τ."
            if self.discipline == "lcfs":
                steps.append(Step(label, self.law.lst(sigma), reason))
            else:
                parts[_GIVEN_LST] = steps[-1].right
                steps.append(Step(label, self.averaged(_GIVEN_LST), reason))
                computable = write_out(self.averaged(computable), {_DENSITY: parts[_DENSITY]})
                conditions[0] = conditions[0]._replace(description=f"for each τ {_ROOT}")
        return ImplicitDerivation(
            tuple(steps),
            parts,
            computable=computable,
            conditions=tuple(conditions),
            _conditions=self.assumed,
        )

    def mgf(self) -> Derivation:
        lst = self.lst()
        name = self.name
        mirrored = {s: -s}
        assert lst.computable is not None
        label = _mean_of(f"exp(s*{name.text})", f"e^{{s {name.latex}}}")
        steps = [replace(step, right=step.right.xreplace(mirrored)) for step in lst.steps[:1]]
        steps.append(Step(label, lst.result.right.xreplace(mirrored), "Put −s for s in the LST."))
        return replace(
            lst,
            steps=tuple(steps),
            parts={symbol: part.xreplace(mirrored) for symbol, part in lst.parts.items()},
            computable=lst.computable.xreplace(mirrored),
            conditions=tuple(
                c._replace(function=c.function.xreplace(mirrored)) for c in lst.conditions
            ),
            notes=(*lst.notes, "The MGF is this for s up to the decay rate, and infinite beyond."),
        )._with_values(self.values)

    def distribution(self, measure: str) -> Derivation:
        lst = self.lst()
        step = transforms.distribution_step(measure, lst.result.right, self.name)
        return replace(lst, steps=(*lst.steps, step), computable=None)._with_values(self.values)

    # Moments.

    def moment_parts(self, order: int) -> dict[sp.Symbol, sp.Expr]:
        def named(moment: Callable[[int], sp.Expr], highest: int) -> dict[sp.Symbol, sp.Expr]:
            higher = {moments.work_moments[k]: moment(k) for k in range(2, highest + 1)}
            return {moments.ahead: lam * moment(1)} | higher

        parts = named(self.work_moment, order + (self.discipline != "lcfs")) | self.constants()
        for k in range(1, order + 1) if self.discipline == "srpt" else ():
            term = moments.root_term(k)
            parts[moments.residence_terms[k - 1]] = self.over_sizes(
                sp.Integer(k == 1),
                lambda work, term=term: term.xreplace(named(work.moment, order)),  # type: ignore[misc]
                term.xreplace(named(self.law.moment, order)) if not self.is_inside else term,
            )
        return parts

    def _averaged_moment(self, order: int, parts: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
        """It adds the name of its integrand to `parts`."""
        given = moments.conditional_moment(self.discipline, order)
        if self.discipline == "lcfs":
            return moments.averaged_over(given, lambda k: moments.work_moments[k])
        if order == 1 and self.discipline == "srpt":  # swap the two integrals
            parts[_WAIT] = given - moments.residence_terms[0]
            served = sp.Integral(moments.root_term(1) * larger, (tau, *self.law.support))
            return self.law.support[0] + self.averaged(_WAIT) + served
        name = sp.Symbol(f"m_{order}")
        parts[name] = given
        return self.averaged(name)

    def moment(self, order: int, central: bool = False) -> Derivation:
        def label(name: Label) -> Label:
            if central:
                return Label(f"Var[{name.text}]", rf"\mathrm{{Var}}[{name.latex}]")
            power = ("", "") if order == 1 else (f"**{order}", f"^{{{order}}}")
            return _mean_of(name.text + power[0], name.latex + power[1])

        unbounded = self.is_averaged or self.discipline == "lcfs"
        if order == 0 or (unbounded and self.law.moment(order) == sp.oo):
            value = sp.oo if order else sp.S.One
            return self.done(Step(label(self.name), value, "So is the service time's moment."))
        lst, discipline = self.lst(), self.discipline
        given = moments.conditional_moment(discipline, order, self.is_tied)
        if central:
            given = moments.conditional_variance(discipline, self.is_tied)
        reason = "Solve Kendall's equation by power series in s, and expand the LST."
        steps = [
            *(step for step in lst.steps[: None if not self.is_averaged else -1]),
            Step(label(Label("V(tau)", r"V(\tau)")), given, reason),
        ]
        parts = {**lst.parts, **self.moment_parts(order)}
        if self.is_averaged:
            mean = self._averaged_moment(order, parts)
            mean -= self._averaged_moment(1, parts) ** 2 if central else 0
            steps.append(Step(label(self.name), mean, "Average over the size τ."))
        found = self.done(*steps, parts=parts, computable=write_out(steps[-1].right, parts))
        return found._given(*has_moment(self.law, order)) if unbounded else found


def catalogue(
    discipline: str, rate: sp.Expr, law: Law, size: sp.Expr | None
) -> dict[str, Callable[..., Derivation]]:
    """The formulas by name, each with the user's parameters in it already."""

    def job() -> _Job:
        is_plain = not partial.is_pieced(law) or not (
            law.atoms or {*law.breakpoints} - {*law.support}
        )
        is_short = discipline == "fb" and size is not None and len(law.atoms) <= MOST_WRITTEN_OUT
        if not (discipline == "lcfs" or is_plain or is_short):
            raise UnsupportedError(
                f"{discipline} has this formula for one density, or det(value); use eval"
            )
        return _Job(discipline, rate, law, size)

    def lst() -> Derivation:
        steps = job()
        return steps.lst()._with_values(steps.values)

    return {
        "lst": lst,
        "mgf": lambda: job().mgf(),
        "sf": lambda: job().distribution("sf"),
        "cdf": lambda: job().distribution("cdf"),
        "pdf": lambda: job().distribution("pdf"),
        "mean": lambda: job().moment(1),
        "variance": lambda: job().moment(2, central=True),
        "moment": lambda order: job().moment(order),
    }
