"""Decide entries in worker processes, and put the results together."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from derivations.errors import InputError
from verify.claim_files import Statement
from verify.deciding.verdicts import decide
from verify.outcome import VERDICTS, Outcome
from verify.reading.links import Entry
from verify.workers import Failure, Job, run_jobs

Progress = Callable[[int, int], None]
_START_UP = 10  # CPU seconds, for loading sympy and the models
_SECONDS_PER_CHECK = 60


def settle(
    entries: Sequence[Entry],
    workers: int | None = None,
    progress: Progress | None = None,
    checks: Sequence[Callable[[], Outcome]] = (),
) -> list[Outcome]:
    """Give each entry its final outcome. `checks` run alongside, and their outcomes are returned."""
    pending = [entry for entry in entries if entry.claim]
    jobs = [Job(check, _SECONDS_PER_CHECK) for check in checks]
    jobs += [
        Job(partial(decide, e.claim), 2 * e.claim.settings.seconds + _START_UP)
        for e in pending
        if e.claim
    ]
    results = run_jobs(jobs, workers, progress)
    for entry, result in zip(pending, results[len(checks) :], strict=True):
        if isinstance(result, Failure):
            if result.is_input_error:
                place = ", ".join(filter(None, [entry.outcome.file, entry.outcome.place]))
                raise InputError(f"{place}{': ' * bool(place)}{result.reason}")
            result = Outcome("undecided", reason=result.reason)
        entry.outcome = replace(
            entry.outcome,
            verdict=result.verdict,
            reason=result.reason,
            counterexample=result.counterexample,
            suggestion=result.suggestion,
            assumptions=entry.outcome.assumptions + result.assumptions,
        )
    return [
        Outcome("undecided", reason=found.reason, recorded="confirmed")
        if isinstance(found, Failure)
        else found
        for found in results[: len(checks)]
    ]


def entries_of(statements: Sequence[Statement]) -> list[Entry]:
    return [entry for each in statements for entry in (*each.entries, *each.corrections)]


def outcomes_of(statements: Sequence[Statement]) -> list[Outcome]:
    """Once settled. A link that holds has no use for the correction or the class."""
    outcomes = []
    for statement in statements:
        corrections = [entry.outcome for entry in statement.corrections]
        worst = min(
            corrections,
            key=lambda o: (o.holds, o.verdict == "proved", VERDICTS.index(o.verdict)),
            default=None,
        )
        for outcome in (entry.outcome for entry in statement.entries):
            if outcome.holds:
                outcome = replace(outcome, correction=None, classification=None)
            elif worst:
                why = (
                    ""
                    if worst.holds
                    else f"its correction is {worst.verdict}: {worst.counterexample or worst.reason}"
                )
                reason = "; ".join(filter(None, [outcome.reason, why]))
                outcome = replace(outcome, correction_verdict=worst.verdict, reason=reason)
            elif outcome.suggestion and outcome.recorded == "refuted":
                outcome = replace(
                    outcome,
                    correction=outcome.suggestion,
                    correction_verdict="confirmed",
                    suggestion=None,
                )
            outcomes.append(outcome)
    return outcomes
