"""Refuted statements gathered by their cause: one slip may spoil a theorem and two tables."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal, NamedTuple

from verify.outcome import Outcome

Weight = Literal["changes a result", "other error", "misprint"]
WEIGHTS: tuple[Weight, ...] = ("changes a result", "other error", "misprint")
ROUNDS = r"\approx"


class Cause(NamedTuple):
    outcomes: list[Outcome]  # one statement, or the cells of one table
    consequences: list[Outcome]

    @property
    def name(self) -> str:
        return name_of(self.outcomes[0])

    @property
    def effect(self) -> str:
        return self.outcomes[0].erratum.effect

    @property
    def weight(self) -> Weight:
        if self.effect:
            return "changes a result"
        return "misprint" if self.outcomes[0].classification == "misprint" else "other error"


def by_source(outcomes: Iterable[Outcome]) -> dict[str, list[Outcome]]:
    groups: dict[str, list[Outcome]] = {}
    for outcome in outcomes:
        groups.setdefault(outcome.paper or outcome.file or "Claims", []).append(outcome)
    return groups


def table_of(outcome: Outcome) -> str | None:
    """The table's label, if this is one of its cells."""
    table, _, row = (outcome.label or "").partition(", ")
    return table if "=" in row and ROUNDS in outcome.statement else None


def name_of(outcome: Outcome) -> str:
    return table_of(outcome) or outcome.place


def causes(outcomes: Iterable[Outcome]) -> list[Cause]:
    """Those of one source's refuted statements, the weightiest first."""
    refuted = [outcome for outcome in outcomes if outcome.verdict == "refuted"]
    roots = {name_of(outcome) for outcome in refuted if not outcome.erratum.follows_from}
    found: dict[str | int, Cause] = {}
    for position, outcome in enumerate(refuted):
        if (root := outcome.erratum.follows_from) and root in roots:
            found.setdefault(root, Cause([], [])).consequences.append(outcome)
        else:
            found.setdefault(name_of(outcome) or position, Cause([], [])).outcomes.append(outcome)
    return sorted(found.values(), key=lambda cause: WEIGHTS.index(cause.weight))


def remarks(outcomes: Iterable[Outcome]) -> dict[str, str]:
    """Each remark once, with the first statement that has it."""
    found: dict[str, str] = {}
    for outcome in outcomes:
        if outcome.erratum.remark:
            found.setdefault(outcome.erratum.remark, name_of(outcome))
    return found


def headline(outcomes: Iterable[Outcome]) -> str:
    groups = by_source(outcomes).values()
    weights = [cause.weight for own in groups for cause in causes(own)]
    if not weights:
        return "No statement is refuted."
    results, errors, misprints = map(weights.count, WEIGHTS)
    parts = [
        (results, "changes a result", "change a result"),
        (errors, "is an error that changes none", "are errors that change none"),
        (misprints, "is a misprint", "are misprints"),
    ]
    listed = ", ".join(f"{n} {one if n == 1 else many}" for n, one, many in parts if n)
    return f"What is refuted has {len(weights)} cause{'s' * (len(weights) > 1)}: {listed}."


def tally(outcomes: Iterable[Outcome]) -> list[list[str]]:
    """A table with its heading: for each paper, what was checked and the causes by weight."""
    rows = [["Source", "Checked", "Change a result", "Other errors", "Misprints", "Remarks"]]
    for source, own in by_source(outcomes).items():
        weights = [cause.weight for cause in causes(own)]
        checked = sum(outcome.holds or outcome.verdict == "refuted" for outcome in own)
        counts = [checked, *map(weights.count, WEIGHTS), len(remarks(own))]
        rows.append([source, *map(str, counts)])
    return rows
