"""`simulate`: check the request, run the samplers, and say how far to trust the outcome."""

from __future__ import annotations

import math
import secrets
import warnings
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from derivations.errors import InputError, UnsupportedError, unknown_name
from derivations.exact import NumberLike, as_text, exact_integer, exact_real
from numerics.routes import is_sequence
from numerics.simulation.certain import by_definition
from numerics.simulation.estimate import Estimate, Estimates, SimulationWarning
from numerics.simulation.hazards import doubt, misses_large_jobs
from numerics.simulation.intervals import ENOUGH_EFFECTIVE, FEWEST_EFFECTIVE
from numerics.simulation.progress import Report, reporter
from numerics.simulation.sampling import TIE
from numerics.simulation.tallies import tally_for
from numerics.simulation.variates import as_float
from numerics.variable import RandomVariable

SIMULATED = ("sf", "cdf", "pmf", "quantile", "mean", "variance", "moment", "lst", "mgf", "blocking")
DEFAULT_RELATIVE_ERROR = 0.02
MOST_POINTS = 2000
_SETTINGS = ("seed", "runs", "relative_error", "method", "progress")


def simulate(
    variable: RandomVariable,
    measure: str,
    at: Any = None,
    *,
    seed: NumberLike | None = None,
    runs: NumberLike | None = None,
    relative_error: NumberLike | None = None,
    method: str | None = None,
    progress: bool | Report = False,
    **unknown: object,
) -> Any:
    """An `Estimate` with a 95% interval, or `Estimates` if `at` is a sequence.

    The simulation stops once every interval is within `relative_error` of its value, or after
    `runs` observations, whichever comes first. With neither, it aims at 2%. Without `runs`, a
    fixed budget of events ends it. `progress` is True for a bar, or a function that takes the
    share done. An estimate that falls short comes with a `SimulationWarning`.
    """
    for name in unknown:
        raise unknown_name("setting of simulate:", name, _SETTINGS)
    measure, points = _request(variable, measure, at)
    seed = secrets.randbelow(10**9) if seed is None else exact_integer(seed, "the seed", 0, 2**64)
    runs = None if runs is None else exact_integer(runs, "the number of runs", 1, 10**12)
    target = _target(relative_error, runs)
    variable.check_numeric()

    from numerics.simulation.jit import COMPILED  # imports numba, which is slow
    from numerics.simulation.methods import choose_method

    method = choose_method(variable, measure, method)
    found, doubts = {}, {}
    for point in points:
        if (certain := by_definition(variable, measure, point)) is not None:
            found[point] = Estimate(point, certain, certain, certain, 0, "definition", seed)
        else:
            doubts[point] = doubt(variable, measure, point or Fraction(0), method)
    if doubts:
        if not COMPILED:
            notice = "numba is missing, so this is some 100 times slower; install sojourn[fast]"
            warnings.warn(notice, SimulationWarning, stacklevel=3)
        with reporter(progress) as report:
            found |= _estimates(variable, measure, method, doubts, seed, runs, target, report)
    found = {at: replace(one, notes=(*variable._notes, *one.notes)) for at, one in found.items()}
    for message in _summarised_warnings(measure, found.values()):
        warnings.warn(message, SimulationWarning, stacklevel=3)
    return Estimates(found[point] for point in points) if is_sequence(at) else found[points[0]]


def _request(variable: RandomVariable, name: str, at: Any) -> tuple[str, list[Any]]:
    measure = variable.measure_named(name)
    if measure.name not in SIMULATED:
        offered = ", ".join(SIMULATED[:-1])
        raise UnsupportedError(
            f"{measure.name} cannot be simulated; use eval, or choose from {offered}"
        )
    points = list(islice(measure.arguments(at), MOST_POINTS + 1))
    if len(points) > MOST_POINTS:
        raise InputError(f"a simulation takes at most {MOST_POINTS} points; split the call")
    if measure.argument:
        points = [exact_real(point, "a simulation's argument") for point in points]
    return measure.name, points


def _target(relative_error: Any, runs: int | None) -> float:
    if relative_error is None:
        return DEFAULT_RELATIVE_ERROR if runs is None else 0.0
    percent = isinstance(relative_error, str) and relative_error.strip().endswith("%")
    typed = relative_error.strip()[:-1] if percent else relative_error
    target = exact_real(typed, "the relative error") / (100 if percent else 1)
    if not Fraction(1, 10**5) <= target < 1:
        raise InputError(
            f"the relative error must be from 0.00001 to below 1, as in 0.05 or 5%, "
            f"not {as_text(target)}"
        )
    return float(target)


def _estimates(
    variable: RandomVariable,
    measure: str,
    method: str,
    doubts: dict[Any, str | None],
    seed: int,
    runs: int | None,
    target: float,
    report: Report,
) -> dict[Any, Estimate]:
    from numerics.simulation.methods import experiments
    from numerics.simulation.runner import MOST_EVENTS, Budget, run

    doubles = {at: 1.0 if at is None else as_float(at, "the argument") for at in doubts}
    points = np.unique(list(doubles.values()))
    planned = list(experiments(variable, measure, method, points, np.random.default_rng(seed)))
    budget = Budget(runs or math.inf, math.inf if runs else MOST_EVENTS / len(planned), target)
    premature = partial(misses_large_jobs, variable, measure, method)
    by_point = {}
    for done, experiment in enumerate(planned):
        tally = tally_for(measure, experiment.points, experiment.weighted)

        def report_part(share: float, done: int = done) -> None:
            report((done + share) / len(planned))

        for row, found in enumerate(run(experiment.sampler, tally, budget, premature, report_part)):
            estimate = Estimate(None, *found[:3], tally.runs, method, seed, found.effective)
            if tally.on_atom(row):
                note = f"this is at an atom: values within a relative {TIE:g} count as equal"
                estimate = replace(estimate, notes=(note,))
            by_point[experiment.points[row]] = estimate
    report(1.0)
    return {
        at: _judged(replace(by_point[doubles[at]], at=at), measure, reason, target)
        for at, reason in doubts.items()
    }


def _judged(estimate: Estimate, measure: str, reason: str | None, target: float) -> Estimate:
    """Keep the interval within the measure's range, and withdraw it if it cannot be trusted."""
    shrinking = measure in ("lst", "mgf") and (measure == "lst") == ((estimate.at or 0) > 0)
    most = 1.0 if shrinking or measure in ("sf", "cdf", "pmf", "blocking") else math.inf
    value = math.inf if math.isnan(estimate.value) else min(max(estimate.value, 0.0), most)
    if value == math.inf or 0 < value < 1e-280:
        reason = "the value is beyond the range of double precision; use eval"
    elif value == 0 and measure == "sf" and estimate.method != "plain":
        reason = "the event is too rare for this sampler, or for double precision; use eval"
    elif not reason and estimate.effective_samples < FEWEST_EFFECTIVE:
        reason = "too few effective samples; give more --runs, or use eval"
    if reason:
        why = (f"no interval: {reason}",)
        return replace(estimate, value=value, low=0.0, high=most, reliable=False, warnings=why)
    low, high = min(max(estimate.low, 0.0), value), min(estimate.high, most)
    estimate = replace(estimate, value=value, low=low, high=high)
    if target and estimate.relative_error > target:
        why = (f"the budget ran out before the error fell to {100 * target:g}%; give more --runs",)
        return replace(estimate, warnings=why)
    if estimate.effective_samples < ENOUGH_EFFECTIVE:
        why = ("few effective samples, so the interval may be too narrow; give more --runs",)
        return replace(estimate, warnings=why)
    return estimate


def _summarised_warnings(measure: str, estimates: Iterable[Estimate]) -> list[str]:
    """Each warning once, with the points that it concerns."""
    places: dict[str, list[str]] = {}
    for estimate in estimates:
        for message in estimate.warnings:
            at = [] if estimate.at is None else [as_text(estimate.at)[:20]]
            places.setdefault(message, []).extend(at)
    lines = []
    for message, points in places.items():
        more = f" and {len(points) - 4} more" * (len(points) > 4)
        lines.append(f"{measure}{' at ' * bool(points)}{', '.join(points[:4])}{more}: {message}")
    return lines
