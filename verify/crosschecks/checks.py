"""The four kinds of cross-check."""

from __future__ import annotations

import warnings
import zlib
from dataclasses import dataclass, replace

import mpmath

from derivations.errors import SojournError
from numerics.result import number_latex
from numerics.simulation import SimulationWarning
from verify.crosschecks.identities import Identity
from verify.crosschecks.requests import DIGITS, Request
from verify.outcome import Counterexample, Outcome

# In lengths of a side of the 95% interval: 4.5 standard errors, or one false alarm in 150,000.
SIDES = 2.3

_STATION_OPTIONS = ("interarrival", "servers", "room", "vacation", "batch")


class Check:
    label: str

    def __call__(self) -> Outcome:
        try:
            outcome = self.decide()
        except SojournError as error:
            outcome = Outcome("undecided", reason=str(error))
        return replace(outcome, label=self.label, recorded="confirmed")

    def decide(self) -> Outcome:
        raise NotImplementedError


def _outcome(agrees: bool, statement: str, reason: str, left: object, right: object) -> Outcome:
    if agrees:
        return Outcome("confirmed", statement, reason)
    witness = Counterexample({}, str(left), str(right))
    return Outcome("refuted", statement, reason, counterexample=witness, classification="error")


def _name(text: str) -> str:
    """Such as "ps sojourn sf at 4 (exp)"."""
    words = text.split()
    options = dict(zip(words[3::2], words[4::2], strict=True))
    place = f" at {options['--at']}" if "--at" in options else ""
    shown = [options["--service"].partition("(")[0]] if "--service" in options else []
    shown += [name for name in _STATION_OPTIONS if f"--{name}" in options and words[0] == "fcfs"]
    return " ".join(words[:3]) + place + f" ({', '.join(shown)})" * bool(shown)


@dataclass
class RouteCheck(Check):
    text: str

    def __post_init__(self) -> None:
        self.label = f"{_name(self.text)}, by a second route"

    def decide(self) -> Outcome:
        request = Request.read(self.text)
        variable, measure, at, method = request
        both = variable.cross_check(measure, at, digits=DIGITS, method=method)
        statement = f"{request.latex()} = {both.first.latex()}"
        if both.second is None:
            return Outcome("undecided", statement, f"{self.text}: there is no second route")
        digits = min(both.first.digits, both.second.digits)
        reason = f"{self.text}: {both.first.method} against {both.second.method}, {digits} digits"
        return _outcome(bool(both.agrees), statement, reason, both.first, both.second)


@dataclass
class CodeCheck(Check):
    """The derived formula in mpmath against the evaluator in flint."""

    text: str

    def __post_init__(self) -> None:
        self.label = f"{_name(self.text)}, by its formula"

    def decide(self) -> Outcome:
        request = Request.read(self.text)
        variable, measure, at, _ = request
        tuned = variable.evaluate(measure, at, digits=DIGITS + 2)
        with mpmath.workdps(DIGITS + 2):
            plain = variable.derive(measure).evaluator()(at)
            agrees = abs(plain - tuned.value) <= abs(plain) * mpmath.mpf(10) ** -DIGITS
            shown = str(plain)
        reason = f"{self.text}: {tuned.method} against the formula in mpmath, {DIGITS} digits"
        statement = rf"{request.latex()} \approx {variable.evaluate(measure, at, digits=8).latex()}"
        return _outcome(bool(agrees), statement, reason, tuned, shown)


@dataclass
class IdentityCheck(Check):
    identity: Identity

    def __post_init__(self) -> None:
        self.label = f"{self.identity.name}, an identity"

    def decide(self) -> Outcome:
        with mpmath.workdps(DIGITS + 10):
            left, right = self.identity.sides()
            agrees = abs(left - right) <= abs(right) * mpmath.mpf(10) ** (3 - DIGITS)
            shown = [mpmath.nstr(mpmath.mpf(side), DIGITS) for side in (left, right)]
        reason = f"{self.identity.about}; compared to {DIGITS - 3} digits"
        return _outcome(bool(agrees), self.identity.statement, reason, *shown)


@dataclass
class SimulationCheck(Check):
    """Here a `--method` in the text is the simulator's."""

    text: str
    runs: int

    def __post_init__(self) -> None:
        self.label = f"{_name(self.text)}, by simulation"

    def decide(self) -> Outcome:
        from numerics.simulation.jit import COMPILED

        request = Request.read(self.text)
        variable, measure, at, method = request
        exact = variable.evaluate(measure, at, digits=6)
        runs = self.runs if COMPILED else self.runs // 10
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SimulationWarning)
            found = variable.simulate(
                measure, at, seed=zlib.crc32(self.text.encode()), runs=runs, method=method
            )
        statement = (
            rf"{request.latex()} = {exact.latex()} \approx {number_latex(found.rounded()[0])}"
        )
        reason = f"{self.text}: {found} from {found.runs:,} {found.method} runs, seed {found.seed}"
        if not found.reliable:
            return Outcome("undecided", statement, reason)
        side = (found.high if float(exact) > found.value else found.low) - found.value
        agrees = abs(float(exact) - found.value) <= SIDES * abs(side)
        return _outcome(agrees, statement, reason, exact, found)
