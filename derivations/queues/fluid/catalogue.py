"""The formulas that `derive` offers for each variable of the fluid queue."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import fields, replace
from functools import partial
from typing import Self

import sympy as sp

from derivations.errors import InputError, UnsupportedError
from derivations.nodes import where
from derivations.printing.routines import Routine
from derivations.queues.fluid import expanded, loops, recursions, stationary_steps
from derivations.queues.fluid.model import Shape
from derivations.queues.fluid.notation import (
    JOINT,
    LOAD,
    NAMES,
    j,
    k,
    label,
    n,
    rate_unit,
    s1,
    s2,
    z,
)
from derivations.queues.fluid.polynomials import as_expression, degree, sides, size, tidy
from derivations.queues.fluid.transforms import Quotient
from derivations.steps import Derivation, Label, Parts, Root, Step
from derivations.symbols import c, gamma, mu, s, x
from derivations.transforms import distribution_step, mgf, tail_weight

Builders = dict[str, Callable[..., Derivation]]

# The formulas that take states as their argument, and how many.
INDEXED = {("workload", "joint-lst"): 1, ("transfer", "phi"): 2, ("sojourn", "psi"): 2}
_READABLE_TERMS = 45
_EXPANDED = "The expanded form is long; it is in the formats json and python."


class Recursion(Derivation):
    """A result that is best read as its steps. `computable` is the expanded form, or a loop."""

    _is_long = True

    @property
    def expression(self) -> sp.Basic:
        if self.computable is None or self.computable.has(Routine):
            return super().expression
        return self.written_out(self.computable)

    def _as_read(self) -> Derivation:
        return Derivation(self.steps, self.parts, notes=self.notes, _conditions=self._conditions)

    def _plain(self) -> Derivation:  # type: ignore[override]
        if self.computable is None or self.computable.has(Routine):
            raise UnsupportedError("a recursion has no limit or series; give a number of flows")
        plain = Derivation(**{field.name: getattr(self, field.name) for field in fields(self)})
        return replace(plain, notes=tuple(note for note in self.notes if note != _EXPANDED))


class Solved(Derivation):
    """A rational transform. With numbers for all the rates it gets whole coefficients."""

    def _with_values(self, values: Parts) -> Self:
        found = super()._with_values(values)
        if not all(value.is_Rational for value in values.values()):
            return found
        result = replace(found.result, right=sp.cancel(found.result.right))
        return replace(found, steps=(*found.steps[:-1], result))


def _solved(steps: list[Step], left: Label, quotient: Quotient, units: Parts) -> Derivation:
    formula = as_expression(quotient, dict(units))
    if size(quotient) > _READABLE_TERMS:
        return Recursion(tuple(steps), LOAD, notes=(_EXPANDED,), computable=formula)
    return Solved((*steps, Step(left, formula, "Solve for this number of flows.")), LOAD)


def _recursion(variable: str, shape: Shape) -> Derivation:
    return Recursion(tuple(recursions.lst(variable, shape)), computable=loops.lst(variable, shape))


def _busy_moment(shape: Shape, order: int) -> Derivation:
    value = loops.lst("busy-input", shape)
    if value is not None:
        value = (-1) ** order * where(sp.Derivative(value, (s, order)), s, sp.S.Zero)
    return Recursion(tuple(recursions.busy_moment(shape, order)), computable=value)


def _lst(variable: str, shape: Shape) -> Derivation:
    if not isinstance(shape.limit, int):
        return _recursion(variable, shape)
    steps, transform = recursions.lst(variable, shape), expanded.lst(variable, shape)
    return _solved(steps, label("lst", variable), transform, {s: rate_unit(variable)})


def _mgf(variable: str, shape: Shape) -> Derivation:
    found = _lst(variable, shape)
    reason = "Put −s for s; this holds below the decay rate."
    if isinstance(found, Recursion):
        right = sp.Subs(found.result.right, s, -s)
        last = Step(label("mgf", variable), right, reason)
        computable = None if found.computable is None else mgf(found.computable)
        return replace(found, steps=(*found.steps, last), computable=computable)
    last = Step(label("mgf", variable), mgf(found.result.right), reason)
    return replace(found, steps=(*found.steps, last))


def _from_lst(variable: str, shape: Shape, last: Step, root: Root | None = None) -> Derivation:
    return Derivation((*recursions.lst(variable, shape), last), LOAD, root)


def _moment(variable: str, shape: Shape, order: int, form: str = "moment") -> Derivation:
    transform = expanded.lst(variable, shape)
    if form == "variance":
        quotient = expanded.variance(transform)
    else:
        quotient = expanded.moments(transform, order)[order]
    value = as_expression(quotient) / rate_unit(variable) ** order
    step = Step(label(form, variable, order), value, "Expand the transform in powers of s.")
    return _from_lst(variable, shape, step)


def _distribution(variable: str, shape: Shape, measure: str) -> Derivation:
    """Left standing, for the calculus to sum over the poles of the rational transform."""
    lst = as_expression(expanded.lst(variable, shape), {s: rate_unit(variable)})
    return _from_lst(variable, shape, distribution_step(measure, lst, NAMES[variable]))


def _atom(variable: str, shape: Shape) -> Derivation:
    value = as_expression(expanded.atom(expanded.lst(variable, shape)))
    return _from_lst(variable, shape, Step(label("atom", variable), value, "Let s grow to ∞."))


def _tail(variable: str, shape: Shape, measure: str) -> Derivation:
    transform, units = expanded.lst(variable, shape), {s: rate_unit(variable)}
    if not degree(transform.bottom, s):
        raise UnsupportedError(f"{variable} is always 0 here; admit more than m flows")
    scale, top, bottom = map(mgf, sides(transform, units))
    root: Root | None = Root(gamma, bottom)
    rate = gamma
    if degree(transform.bottom, s) == 1:
        root, rate = None, tidy(-bottom.xreplace({s: 0}) / bottom.diff(s))

    def last(weight: Callable[[], sp.Expr]) -> Step:
        if measure == "decay-rate":
            return Step(label(measure, variable), rate, "Take the first pole.", "§7")
        if measure == "tail-constant":
            return Step(label(measure, variable), weight(), "Take the first pole's residue.")
        leading = weight() * sp.exp(-rate * x)
        return Step(label("sf", variable), leading, "Keep the first pole.", relation="~")

    def weight() -> sp.Expr:
        value = scale * tail_weight(top, bottom).xreplace({s: rate})
        return value if root else tidy(value)

    if size(transform) <= _READABLE_TERMS:
        return _from_lst(variable, shape, last(weight), root)
    steps = (*recursions.lst(variable, shape), last(lambda: sp.Symbol("R") / gamma))
    meaning = "The pole of the LST nearest to 0 is at s = −γ, and its residue is R."
    return Recursion(steps, LOAD, root, (meaning, _EXPANDED), last(weight).right)


def _with_flows(shape: Shape, flows: int | None = None) -> Derivation:
    state = n if flows is None else sp.Integer(flows)
    steps = recursions.workload_with_flows(shape, state)
    if flows is None or not isinstance(shape.limit, int):
        value = loops.call(loops.workload_lst, shape, s, sp.Lambda(k, sp.KroneckerDelta(k, state)))
        return Recursion(tuple(steps), computable=value)
    if flows > shape.limit:
        raise InputError(f"the number of flows must be from 0 to {shape.limit}, not {flows}")
    left = label("with-flows", "workload", flows)
    return _solved(steps, left, expanded.workload_with_flows(shape, flows), {s: mu})


def _with_delay(shape: Shape) -> Derivation:
    steps = recursions.sojourn(shape, joint=True)
    if not isinstance(shape.limit, int):
        return Recursion(tuple(steps), computable=loops.call(loops.sojourn_lst, shape, s1, s2))
    return _solved(steps, JOINT, expanded.transfer_with_delay(shape), {s1: mu * c, s2: mu * c})


def _between(shape: Shape, formula: str, *states: int) -> Derivation:
    steps = [*recursions.rates(shape), recursions.transfer_equation(formula)]
    if not states:
        value = loops.call(loops.transfer_between, shape, s, z if formula == "psi" else 0, n, j)
        limit = recursions.limit_of(shape)
        return Recursion(tuple(steps), computable=value)._given(
            n >= 1, n <= limit, j >= 0, j < limit, *_converges(formula)
        )
    if not isinstance(shape.limit, int):
        raise InputError(f"{formula} for given states needs a finite number of flows; give one")
    start, left = states
    if not (1 <= start <= shape.limit and left < shape.limit):
        raise InputError(f"keep n from 1 to {shape.limit}, and m from 0 to {shape.limit - 1}")
    arguments = "s" if formula == "phi" else "s, z"
    name = Label(
        f"{formula}({start}, {left}, {arguments})", rf"\{formula}_{{{start},{left}}}({arguments})"
    )
    quotient = expanded.transfer_between(shape, formula, start, left)
    found = _solved(steps, name, quotient, {s: mu * c, z: mu})
    if isinstance(found, Recursion):
        value = sp.Function(formula)(start, left, *sp.symbols(arguments, seq=True))
        found = replace(found, steps=(*steps, Step(name, value, "Solve the linear system.")))
    return found._given(*_converges(formula))


def _converges(formula: str) -> list[sp.Basic]:
    """φ converges where the transfer time's LST does; for ψ only this much is known."""
    return [sp.re(s) >= 0, sp.re(z) >= 0] if formula == "psi" else []


def catalogue(variable: str, shape: Shape, load: sp.Rational | None) -> Builders:
    """`load` is the queue's, if it is a number; for N = ∞ it picks the decay rate's regime."""
    builders = stationary_steps.catalogue(variable, shape, load)
    if variable == "flows":
        return builders
    general: Builders = {
        "lst": partial(_lst, variable, shape),
        "mgf": partial(_mgf, variable, shape),
    }
    if isinstance(shape.limit, int):
        general |= {
            "mean": partial(_moment, variable, shape, 1, "mean"),
            "variance": partial(_moment, variable, shape, 2, "variance"),
            "moment": partial(_moment, variable, shape),
            "atom": partial(_atom, variable, shape),
        }
        for measure in ("sf", "cdf", "pdf"):
            general[measure] = partial(_distribution, variable, shape, measure)
        for measure in ("decay-rate", "tail-constant", "asymptote"):
            general[measure] = partial(_tail, variable, shape, measure)
        if shape.limit <= expanded.MOST_FLOWS[variable]:  # beyond that, a conservation law
            builders.pop("mean", None)
    elif variable == "busy-input":
        general["moment"] = partial(_busy_moment, shape)
    own: dict[str, Builders] = {
        "workload": {"joint-lst": partial(_with_flows, shape)},
        "transfer": {"phi": partial(_between, shape, "phi")},
        "sojourn": {
            "psi": partial(_between, shape, "psi"),
            "joint-lst": partial(_with_delay, shape),
        },
    }
    recursion = {"recursion": partial(_recursion, variable, shape)}
    return general | builders | recursion | own.get(variable, {})
