"""Which result gives the decay rate of which variable, with its assumptions checked."""

from __future__ import annotations

from typing import Literal, NamedTuple

import sympy as sp

from derivations.errors import UnsupportedError
from derivations.laws import General, Law, PhaseType
from derivations.queues.decay.work import RULES, Work, work_ahead

UNPROVED = (
    "That ROS has the busy period's decay rate is proved for exponential service only; "
    "otherwise this is a proved lower bound and a conjectured value."
)
_HEAVY = "The service time has a heavy tail, so the tail decays more slowly than any exponential."


class Case(NamedTuple):
    """The rate is that of the busy period or of FCFS with this `work` per job, or 0, or ∞.

    If it is tied, `work` overtakes the jobs of its size, which are served in order of arrival.
    """

    kind: Literal["busy", "fcfs", "tied", "zero", "infinite"]
    work: Work
    reason: str
    source: str = ""
    notes: tuple[str, ...] = ()
    assumed: tuple[sp.Basic, ...] = ()


def decay_case(
    discipline: str, variable: str, arrivals: Law, service: Law, size: sp.Expr | None
) -> Case:
    """Comparisons that symbols leave open are taken to go the usual way."""
    whole = Work(service)
    gap = arrivals.support[0]
    work = work_ahead(service, RULES.get(discipline, "whole"), size)
    job = whole.largest if size is None else size
    if discipline == "srpt" and service.atoms and job in service.atoms:
        reason = "Jobs of one size are served in order of arrival."
        if service.support[0] == whole.largest:
            return _first_come(whole, gap, reason)
        if (job - gap).is_nonpositive:
            return _infinite(whole)
        return Case("tied", Work(service, "dropped", job), reason)
    if work is None:
        return Case("infinite", whole, "No job is smaller, so the sojourn time is bounded.")
    if discipline == "fcfs" and variable != "busy-period":
        return _first_come(whole, gap, "The waiting time is the maximum of a random walk.")
    if discipline == "ps" and size is not None:
        raise UnsupportedError(
            "given the size, ps needs Poisson arrivals; give --arrival-rate, or leave out --size"
        )
    if _never_queues(work, gap) or (discipline == "lcfs" and (job - gap).is_nonpositive):
        return _infinite(work)
    if _is_heavy(work):
        return Case("zero", work, _HEAVY, notes=(_HEAVY,))
    if discipline == "ps":
        _check_not_too_light(service)
    unproved = discipline == "ros" and service.exponential_rate is None
    reason, source = _busy_reason(discipline, size)
    interrupted = (job > gap,) if discipline == "lcfs" and size is not None and gap != 0 else ()
    return Case("busy", work, reason, source, (UNPROVED,) * unproved, interrupted)


def is_heavy(law: Law) -> bool:
    """Whether the MGF is infinite at every positive s. An unspecified law is taken as light."""
    return not isinstance(law, General | PhaseType) and law.mgf_abscissa == 0


def _is_heavy(work: Work) -> bool:
    return work.size is None and is_heavy(work.law)


def _never_queues(work: Work, gap: sp.Expr) -> bool:
    return bool((work.largest - gap).is_extended_nonpositive)


def _infinite(work: Work) -> Case:
    reason = "The work that matters is done before the next arrival, so there is no long delay."
    return Case("infinite", work, reason, notes=(reason,))


def _first_come(work: Work, gap: sp.Expr, reason: str) -> Case:
    if _never_queues(work, gap):
        return _infinite(work)
    if _is_heavy(work):
        return Case("zero", work, _HEAVY, notes=(_HEAVY,))
    return Case("fcfs", work, reason, "Mandjes-Zwart (6.1)")


def _check_not_too_light(service: Law) -> None:
    """Assumption 3.2, which an exponential lower bound on the tail implies."""
    if not isinstance(service, General | PhaseType) and service.mgf_abscissa == sp.oo:
        raise UnsupportedError(
            f"under ps, {service} is too light-tailed for Theorem 3.1 of Mandjes and Zwart "
            "(Assumption 3.2); the rates of lcfs and fcfs bound its rate from below and above"
        )


def _busy_reason(discipline: str, size: sp.Expr | None) -> tuple[str, str]:
    if size is not None and discipline in RULES:
        seen = "min(B, τ)" if discipline == "fb" else "B·1(B < τ)"
        return f"The rate is that of the busy period with service times {seen}.", "Egorova-Zwart §5"
    if discipline == "ps":
        return "A long sojourn comes from a long busy period.", "Mandjes-Zwart Theorem 3.1"
    if discipline == "fcfs":
        return "In a long busy period the load is twisted to 1.", "Mandjes-Zwart (3.13)"
    return "The rate is that of the busy period.", "Mandjes-Zwart §6"
