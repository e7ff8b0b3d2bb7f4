"""What can be derived from any transform. Each step is recorded as it is computed."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import sympy as sp

from derivations import transforms
from derivations.calculus import asymptotics, coefficients, inverse, measures
from derivations.calculus.formulas import Formulas, tidy
from derivations.calculus.puiseux import NoExpansion, Series
from derivations.calculus.transform import z
from derivations.calculus.workings import BY_SOJOURN, Workings, expectation
from derivations.conditions import whole
from derivations.errors import InputError, UnsupportedError
from derivations.steps import Derivation, Label, Step
from derivations.symbols import s, x

_TAIL = ("decay-rate", "tail-constant", "asymptote")


def catalogue(workings: Workings) -> dict[str, Callable[..., Derivation]]:
    """By name. The builder of `moment` takes the order."""
    inverted = _coefficients if workings.is_pgf else _inverse
    distribution = ("sf", "cdf", "pmf" if workings.is_pgf else "pdf")
    builders: dict[str, Callable[..., Derivation]] = {
        **({"pgf": _given} if workings.is_pgf else {}),
        "lst": partial(_at_exponent, sign=-1) if workings.is_pgf else _given,
        "mgf": partial(_at_exponent, sign=1),
        "derivative": _derivative,
        **{measure: partial(inverted, measure=measure) for measure in distribution},
        "mean": partial(_moment, order=1),
        "variance": partial(_moment, order=2, is_central=True),
        "moment": _moment,
        **{measure: partial(asymptotics.tail, measure=measure) for measure in _TAIL},
    }
    return {name: partial(build, workings) for name, build in builders.items()}


def _given(workings: Workings) -> Derivation:
    last = [Step(workings.label, workings.formula, "Put that in.")] * bool(workings.solving)
    return workings.derivation(*last, computable=workings.continued(workings.formula))


def _at_exponent(workings: Workings, sign: int) -> Derivation:
    letter, minus, variable = workings.letter, "-" * (sign < 0), workings.transform.variable
    label = expectation(f"exp({minus}s*{letter})", f"e^{{{minus}s{letter}}}")
    point = {variable: sp.exp(sign * s) if workings.is_pgf else -s}
    step = Step(label, workings.formula.xreplace(point), f"Put {point[variable]} for {variable}.")
    notes = ("This holds for s below the decay rate; beyond it the MGF is infinite.",) * (sign > 0)
    code = workings.continued(workings.formula).xreplace(point)
    return workings.derivation(step, computable=code, notes=notes)


def _derivative(workings: Workings) -> Derivation:
    variable, of = workings.transform.variable, workings.label
    label = Label(f"d/d{variable} {of.text}", rf"\frac{{d}}{{d{variable}}}{of.latex}")
    slope = tidy(workings.formula.diff(variable))
    return workings.derivation(
        Step(label, slope, "Differentiate."), computable=workings.continued(slope)
    )


# Moments.


def _moment(workings: Workings, order: int, is_central: bool = False) -> Derivation:
    field, letter, is_pgf = workings.field(), workings.letter, workings.is_pgf
    series = workings.at_origin(workings.formula, field, order)
    try:
        value = measures.moment(series, order, is_pgf)
    except NoExpansion:
        raise UnsupportedError("the series at 0 does not reach so far; use eval") from None
    powers = (letter, letter) if order == 1 else (f"{letter}**{order}", f"{letter}^{{{order}}}")
    label = expectation(*powers)
    if is_central:
        label = Label(f"Var({letter})", rf"\operatorname{{Var}}({letter})")
        mean = measures.moment(series, 1, is_pgf)
        value = value and mean and value - mean * mean
    if value is None:
        last = Step(label, sp.oo, "A term that is no whole power ends the moments at its order.")
    else:
        last = Step(label, field.neat(value.formula), "Read it off the coefficients.")
    reach = min(order, (series.singular_term() or [order])[0])
    distance, place = (1 - z, "z = 1") if is_pgf else (s, "s = 0")
    expansion = workings.expansion_step(field, series, distance, reach, f"Expand at {place}.")
    found = workings.derivation(expansion, last, computable=BY_SOJOURN if field.equations else None)
    return found._given(*_moment_conditions(workings, field, series, order), *field.conditions)


def _moment_conditions(
    workings: Workings, field: Formulas, series: Series, order: int
) -> list[sp.Basic]:
    """A symbolic power stays on its side of the order, and the mean's factors keep their signs."""
    found = []
    if (singular := series.singular_term()) is not None:
        power = field.of_exponent(singular[0]).formula
        found.append(power > order if singular[0] > order else power <= order)
    if (slope := series.terms.get((1, 0))) is not None and not workings.transform.unknowns:
        positive = {symbol: sp.Dummy(positive=True) for symbol in workings.transform.parameters}
        for base, power in (f.as_base_exp() for f in sp.Mul.make_args(field.neat(-slope.formula))):
            if power.is_negative and base.is_Add and not base.xreplace(positive).is_positive:
                is_plain = base.free_symbols <= positive.keys() and not base.has(sp.Lambda)
                found += [base > 0] if is_plain else []
    return found


# The distribution.


def _require_x(workings: Workings) -> None:
    if x.name in workings.taken:
        raise InputError("the name x already has a meaning in this formula; rename the parameter")


def _inverse(workings: Workings, measure: str) -> Derivation:
    _require_x(workings)
    formula, name = workings.formula, Label(workings.letter, workings.letter)
    notes = ("An atom is no part of the density.",) * (measure == "pdf")
    return _closed(workings, transforms.distribution_step(measure, formula, name), measure, notes)


def _coefficients(workings: Workings, measure: str) -> Derivation:
    _require_x(workings)
    letter, series = workings.letter, coefficients.series_of(workings.formula, measure)
    text, latex = {"pmf": ("=", "="), "cdf": ("<=", r"\le"), "sf": (">", ">")}[measure]
    label = Label(f"P({letter} {text} x)", rf"\mathrm{{P}}({letter} {latex} x)")
    taylor = sp.Subs(sp.Derivative(series, (z, x)), z, 0) / sp.factorial(x)
    standing = Step(label, taylor, "Take the coefficient of z to the power x.")
    found = _closed(workings, standing, measure, ())
    return found if inverse.NO_FORM in found.notes else found._given(whole(x), x >= 0)


def _closed(workings: Workings, standing: Step, measure: str, notes: tuple[str, ...]) -> Derivation:
    last = inverse.closed_step(standing, workings.formula, measure, workings.domain())
    if last is None:
        code = BY_SOJOURN if workings.is_pgf else None
        return workings.derivation(standing, computable=code, notes=(inverse.NO_FORM, *notes))
    return workings.derivation(standing, last, notes=notes)
