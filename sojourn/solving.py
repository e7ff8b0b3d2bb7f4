"""Solve for the arrival rate, the servers, or any other parameter that meets a target."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import partial

from derivations.errors import InputError
from derivations.exact import NumberLike, as_text, exact_integer, exact_real
from derivations.names import lookup, spelled
from numerics.models import build_variable, queue_class
from numerics.precision import DEFAULT_DIGITS
from numerics.routes import MEASURES
from numerics.targets import Search, Solution, Target
from numerics.variable import RandomVariable
from sojourn.registry import COMPOUND_OPTIONS, MODEL_OPTIONS
from sojourn.sweeps.cases import is_whole, names_in, with_values

Build = Callable[[Fraction], RandomVariable]
_MOST_DIGITS = 200


def solve(
    model: str | Build,
    variable: str | None = None,
    measure: str | None = None,
    *,
    at: NumberLike | None = None,
    at_most: NumberLike | None = None,
    at_least: NumberLike | None = None,
    solve_for: str | None = None,
    whole: bool = False,
    digits: int | str = DEFAULT_DIGITS,
    **options: object,
) -> Solution:
    """The last value of a parameter at which the measure is `at_most` or `at_least` a bound.

    `solve_for` is an option that is left out, by default the arrival rate, or a name that an
    option uses, as mu in `service="exp(mu)"`. `whole` keeps such a name to whole numbers. In
    place of the model and the variable, give a function from the value to any variable.

        solve("fcfs", "sojourn", "quantile", at=0.99, at_most=20, service="exp(1)")
        solve(lambda rate: RandomOrder(rate, law).waiting(), "mean", at_most=2)
    """
    if (at_most is None) == (at_least is None):
        raise InputError("give the target with one of --at-most and --at-least")
    bound = exact_real(at_least if at_most is None else at_most, "the target")
    options = {name: value for name, value in options.items() if value is not None}
    if callable(model):
        if options or (variable is None) == (measure is None):
            raise InputError("with a function, give the measure and the target alone")
        build, name, measure = model, solve_for or "the parameter", measure or variable
    elif variable is None or measure is None:
        raise InputError("give MODEL VARIABLE MEASURE, as in fcfs sojourn quantile")
    else:
        name = _unknown(model, solve_for, options)
        build = partial(_variable, model, variable, options, name)
    target = _target(str(measure), at, bound, at_most is not None)
    digits = exact_integer(digits, "digits", 1, _MOST_DIGITS)
    return Search(build, name, target, digits, whole or is_whole(name, options)).solution()


def _target(measure: str, at: NumberLike | None, bound: Fraction, is_upper: bool) -> Target:
    """A measure that only some variables have is left for them to recognise."""
    by_name = {known.name: known for known in MEASURES}
    if (known := by_name.get(measure.strip().lower().replace("_", "-"))) is None:
        return Target(measure, None if at is None else exact_real(at, "--at"), bound, is_upper)
    point, *more = known.arguments(at)
    if more:
        raise InputError("a target has one argument; give a single value with --at")
    return Target(known.name, point, bound, is_upper)


def _unknown(model: str, asked: str | None, options: Mapping[str, object]) -> str:
    names = {name for value in options.values() for name in names_in(value)}
    if asked is None:
        asked = "load" if "arrival_rates" in queue_class(model).example else "arrival-rate"
        asked = min(names) if len(names) == 1 else asked
    if spelled(asked) in names:
        return spelled(asked)
    taken = {"load", "size", *inspect.signature(queue_class(model)).parameters}
    numeric = [
        o for o in MODEL_OPTIONS if o.replace("-", "_") in taken and o not in COMPOUND_OPTIONS
    ]
    asked = {"rate": "arrival-rate", "lam": "arrival-rate", "rho": "load"}.get(
        spelled(asked), asked
    )
    name = lookup("parameter to solve for:", asked, [*numeric, *sorted(names)])
    if name.replace("-", "_") in options:
        raise InputError(
            f"--{name} is what is solved for; leave it out, or name another with --for"
        )
    return name


def _variable(
    model: str, variable: str, options: Mapping[str, object], name: str, value: Fraction
) -> RandomVariable:
    if any(name in names_in(given) for given in options.values()):
        options = {
            key: with_values(given, {name: as_text(value)}) for key, given in options.items()
        }
    else:
        options = {**options, name.replace("-", "_"): value}
    return build_variable(model, variable, options)
