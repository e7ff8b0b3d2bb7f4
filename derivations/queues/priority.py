"""M/G/1 with priority classes, served in order of arrival within a class.

A job waits for the work that it finds ahead of it, stretched by the higher classes' arrivals.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import sympy as sp
from flint import fmpq_series

from derivations.calculus.transform import Transform, z
from derivations.laws import Law
from derivations.nodes import fixed_point
from derivations.queues import subexponential
from derivations.queues.counts import pgf_label, solved
from derivations.steps import Label, Step
from derivations.symbols import lam, rho, s, x

Term: TypeAlias = sp.Expr | fmpq_series | int
AHEAD, _busy = sp.Function("F")(s), sp.Dummy("theta")


class JobClass(NamedTuple):
    rate: sp.Expr
    service: Law


def load(classes: Sequence[JobClass]) -> sp.Expr:
    return sp.Add(*(rate * service.mean for rate, service in classes))


def lst_label(letter: str) -> Label:
    return Label(f"E[exp(-s*{letter})]", rf"\mathrm{{E}}[e^{{-s{letter}}}]")


def _input(classes: Sequence[JobClass], at: sp.Expr = s) -> sp.Expr:
    """−log E exp(−at·(the work that these classes bring in unit time))."""
    return sp.Add(*(rate * (1 - service.lst(at)) for rate, service in classes))


def delay_cycle(intruders: Sequence[JobClass]) -> tuple[sp.Expr, tuple[Step, ...]]:
    """η, such that work with the LST f(s) takes a time with the LST f(η) if these go first.

    Their input at η is η − s.
    """
    if not intruders:
        return s, ()
    rate = sp.Add(*(one.rate for one in intruders))
    image = sp.Add(*(r / rate * law.lst(s + rate * (1 - _busy)) for r, law in intruders))
    eta = s + rate * (1 - fixed_point(sp.Lambda(_busy, image), 0))
    reason = (
        "Each arrival that goes first starts a busy period of such jobs, with the LST θ. So work "
        "with the LST f(s) is cleared in a time with the LST f(η)."
    )
    return eta, (Step(Label("eta", r"\eta"), eta, reason),)


def level_crossing(
    at: Term, idle: Term, joining: Term, blocking: Term, ahead: Term = AHEAD
) -> Term:
    """0 if `ahead` is the LST, taken `at` a point, of the work that an arrival finds ahead of it.

    Two inputs are taken there too: `joining` jobs add to that work as they arrive, and `blocking`
    ones, which the arrival would overtake, only as their service starts.
    """
    return ahead * (at - joining) - (idle * at + blocking)


def work_ahead(joining: Sequence[JobClass], blocking: Sequence[JobClass]) -> tuple[sp.Expr, Step]:
    """The share of the time that there is none, and its balance."""
    idle = 1 - load([*joining, *blocking])
    reason = "The work ahead of a job, with the LST F, crosses each level down as often as up."
    if blocking:
        reason += " A job that it would overtake adds to it from level 0, as its service starts."
    balance = level_crossing(s, idle, _input(joining), _input(blocking))
    return idle, Step(Label("0", "0"), balance, reason)


def served_rates(higher: Sequence[JobClass], lower: Sequence[JobClass]) -> list[JobClass]:
    """The lower classes at the rates at which they are served: in overload, as time is left."""
    if not lower:
        return []
    spare = 1 - load(higher)
    found: list[JobClass] = []
    for rate, service in lower:
        if (rate * service.mean - spare).is_nonnegative:
            return [*found, JobClass(spare / service.mean, service)]
        found.append(JobClass(rate, service))
        spare -= rate * service.mean
    return found


class Overtaking(NamedTuple):
    """The classes whose work a job finds ahead of it, as in `level_crossing` and `delay_cycle`.

    `own` is the job's service law, and with `preempts` the intruders interrupt that too.
    """

    joining: Sequence[JobClass]
    blocking: Sequence[JobClass]
    intruders: Sequence[JobClass]
    own: Law
    preempts: bool = False

    @property
    def heavy(self) -> list[JobClass]:
        return [one for one in (*self.joining, *self.blocking) if one.service._is_subexponential]

    @property
    def speed(self) -> sp.Expr:
        """At which the work ahead falls."""
        return 1 - load(self.intruders)

    def long_wait(self) -> sp.Expr:
        """The tail of W, and of V, from one large job whose rest takes x at that speed.

        With intruders, the heavy laws must be insensitive to their fluctuations.
        """
        values = {x: self.speed * x, rho: load(self.joining)}
        tails = (subexponential.long_wait(law).xreplace(values | {lam: r}) for r, law in self.heavy)
        return sp.Add(*tails)


def overtaking(classes: Sequence[JobClass], rank: int, preempts: bool) -> Overtaking:
    blocking = [] if preempts else served_rates(classes[: rank + 1], classes[rank + 1 :])
    return Overtaking(
        classes[: rank + 1], blocking, classes[:rank], classes[rank].service, preempts
    )


def transform(classes: Sequence[JobClass], rank: int, preempts: bool, variable: str) -> Transform:
    """Of the `waiting` or `sojourn` time of classes[rank], or of its `number` in the system."""
    own, (joining, blocking, higher, *_) = classes[rank], overtaking(classes, rank, preempts)
    (idle, balance), (eta, cycle) = work_ahead(joining, blocking), delay_cycle(higher)
    at_eta = level_crossing(eta, idle, eta - s + _input([own], eta), _input(blocking, eta))
    formula = solved(at_eta, AHEAD)
    reason = "Solve for F" + ", and put η for s" * bool(higher) + ". The job waits that long."
    steps = [balance, *cycle, Step(lst_label("W"), formula, reason)]
    if variable != "waiting":
        formula *= own.service.lst(eta if preempts else s)
        reason = "Add its own service" + ", stretched likewise" * bool(preempts and higher) + "."
        steps.append(Step(lst_label("V"), formula, reason))
    if variable == "number":
        formula = formula.xreplace({s: own.rate * (1 - z)})
        reason = "Of its class, a job leaves behind those that arrived during its sojourn."
        steps.append(Step(pgf_label("N"), formula, reason))
    return Transform(formula, z if variable == "number" else s, steps=tuple(steps), is_law=True)
