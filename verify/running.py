"""Decide entries in worker processes, and put the results together."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial

from derivations.errors import InputError
from verify.claim_files import Printed
from verify.deciding.claim import Claim
from verify.deciding.verdicts import decide
from verify.entries import Entry
from verify.links import Link
from verify.outcome import Outcome
from verify.workers import Failure, Job, as_finished

Progress = Callable[[int, int], None]
_START_UP = 10  # CPU seconds, for loading sympy and the models
_SECONDS_PER_CHECK = 60
_WORST_FIRST = ("refuted", "unreadable", "undecided", "skipped", "confirmed", "proved")


def settle(
    entries: Sequence[Entry],
    workers: int | None = None,
    progress: Progress | None = None,
    checks: Sequence[Callable[[], Outcome]] = (),
) -> list[Outcome]:
    """Give each entry its final outcome. `checks` run alongside; theirs are returned."""
    pending = [entry for entry in entries if entry.claim]
    jobs = [Job(check, _SECONDS_PER_CHECK) for check in checks]
    jobs += [_job(entry.claim) for entry in pending if entry.claim]
    report, crossed = progress or (lambda done, total: None), {}
    report(0, len(jobs))
    with closing(as_finished(jobs, workers)) as finished:
        for done, (position, result) in enumerate(finished, 1):
            if position >= len(checks):
                _take(pending[position - len(checks)], result)
            elif isinstance(result, Failure):
                label = f"check {position + 1}"
                crossed[position] = Outcome(
                    "undecided", "", result.reason, label, recorded="confirmed"
                )
            else:
                crossed[position] = result
            report(done, len(jobs))
    return [crossed[position] for position in range(len(checks))]


def _job(claim: Claim | Link) -> Job:
    work = partial(decide, claim) if isinstance(claim, Claim) else partial(_judge, claim)
    return Job(work, 2 * claim.settings.seconds + _START_UP)


def _judge(link: Link) -> Outcome:
    from verify.articles.judging import judge  # single claims have no use for scipy

    return judge(link)


def _take(entry: Entry, result: Outcome | Failure) -> None:
    if isinstance(result, Failure):
        if result.is_input_error:
            place = ", ".join(filter(None, [entry.outcome.file, entry.outcome.place]))
            raise InputError(f"{place}{': ' * bool(place)}{result.reason}")
        result = Outcome("undecided", reason=result.reason)
    if entry.unread and result.verdict in ("undecided", "skipped") and not result.suspect:
        result = entry.unread
    entry.outcome = replace(
        entry.outcome,
        verdict=result.verdict,
        reason=result.reason,
        counterexample=result.counterexample,
        suggestion=result.suggestion,
        assumptions=entry.outcome.assumptions + result.assumptions,
        suspect=result.suspect,
        uses=result.uses,
    )


def entries_of(statements: Sequence[Printed]) -> list[Entry]:
    return [entry for each in statements for entry in (*each.entries, *each.corrections)]


def outcomes_of(statements: Sequence[Printed]) -> list[Outcome]:
    """Once settled."""
    return [
        _with_correction(entry.outcome, [each.outcome for each in statement.corrections])
        for statement in statements
        for entry in statement.entries
    ]


def _with_correction(outcome: Outcome, corrections: list[Outcome]) -> Outcome:
    if outcome.holds:  # this link of the chain has no use for the correction or the class
        return replace(outcome, correction=None, classification=None)
    if corrections:
        worst = min(corrections, key=lambda each: _WORST_FIRST.index(each.verdict))
        why = f"its correction is {worst.verdict}: {worst.counterexample or worst.reason}"
        reason = "; ".join(filter(None, [outcome.reason, why * (not worst.holds)]))
        return replace(outcome, correction_verdict=worst.verdict, reason=reason)
    if outcome.suggestion and outcome.recorded == "refuted":
        mended = replace(outcome, correction=outcome.suggestion, correction_verdict="confirmed")
        return replace(mended, suggestion=None)
    return outcome
