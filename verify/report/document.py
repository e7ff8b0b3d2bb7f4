"""What a report says, whatever its format."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

from verify.changes import change
from verify.outcome import VERDICTS, Outcome, Outcomes
from verify.triage import GUESSED, IF_RIGHT, is_warning, location, standing, triage

_MEANINGS = {
    "refuted": "false, with a counterexample",
    "undecided": "neither shown nor refuted",
    "unreadable": "not readable in exactly one way",
    "proved": "true by a symbolic proof",
    "confirmed": "true at every point tested",
    "definition": "taken as given",
    "skipped": "nothing that a machine can check",
}
_ROUNDS = r"\approx"
_OPEN = ("refuted", "undecided", "unreadable")


class Formula(NamedTuple):
    source: str


class Field(NamedTuple):
    """One line of a finding: plain text, and formulas in the user's LaTeX."""

    name: str
    parts: tuple[str | Formula, ...]
    display: bool = False


class Finding(NamedTuple):
    title: str
    verdict: str
    fields: list[Field]


class Section(NamedTuple):
    title: str
    findings: list[Finding]
    others: list[tuple[str, str]]  # a verdict, and the places that have it
    introduction: str = ""
    folded: bool = False  # where the format allows, until the reader opens it


class Document(NamedTuple):
    title: str
    introduction: str
    counts: list[list[str]]  # a table with its heading, or nothing
    sections: list[Section]


def document_of(outcomes: Iterable[Outcome], title: str) -> Document:
    outcomes = list(outcomes)
    from_a_paper = all(o.file and not o.file.lower().endswith(".toml") for o in outcomes)
    return (_for_a_referee if from_a_paper else _by_source)(outcomes, title)


def _for_a_referee(outcomes: list[Outcome], title: str) -> Document:
    groups = triage(outcomes)
    sections = [
        Section(f"{name} ({len(own)})", list(map(_link, own)), [], meaning, folded)
        for name, own, meaning, folded in (
            ("Refuted", groups.refuted, f"False at the point shown. {GUESSED}", False),
            ("Suspects", groups.suspects, f"Probably slips, but not surely. {IF_RIGHT}", False),
            ("Warnings", groups.warnings, "", len(groups.warnings) > 5),
            ("Not checked", groups.unchecked, "These are left for you to read.", True),
            ("Holding", groups.holding, "Proved, or true at every point tested.", True),
            ("Definitions", groups.definitions, "Taken as given.", True),
        )
        if own
    ]
    return Document(title, groups.headline(), [], sections)


def _link(outcome: Outcome) -> Finding:
    label = f" [{outcome.label}]" * bool(outcome.label)
    title = f"{location(outcome)}: {standing(outcome)}{label}"
    return Finding(title, standing(outcome), list(_fields(outcome)))


def _by_source(outcomes: list[Outcome], title: str) -> Document:
    groups: dict[str, list[Outcome]] = {}
    for outcome in outcomes:
        groups.setdefault(outcome.paper or outcome.file or "Claims", []).append(outcome)
    counts = {name: Outcomes(group).counts() for name, group in groups.items()}
    seen = [verdict for verdict in VERDICTS if any(verdict in c for c in counts.values())]
    rows = [[name, *(str(found.get(v, 0)) for v in seen)] for name, found in counts.items()]
    meanings = "; ".join(f"{verdict}: {_MEANINGS[verdict]}" for verdict in seen)
    introduction = f"{meanings[:1].upper()}{meanings[1:]}." if seen else "There were no claims."
    if any(group[0].paper for group in groups.values()):
        introduction = (
            "A refuted statement is wrong in the version checked; a journal version may differ. "
            f"The classes error and misprint are model-labelled. {introduction}"
        )
    sections = [_section(name, group) for name, group in groups.items()]
    return Document(title, introduction, [["Source", *seen], *rows], sections)


def _section(title: str, outcomes: list[Outcome]) -> Section:
    def urgency(outcome: Outcome) -> tuple[bool, int, bool]:
        verdict = VERDICTS.index(outcome.verdict)
        return outcome.as_recorded, verdict, outcome.classification == "misprint"

    shown = sorted((o for o in outcomes if o.verdict in _OPEN or not o.as_recorded), key=urgency)
    rest = [o for o in outcomes if o.verdict not in _OPEN and o.as_recorded]
    others: list[tuple[str, str]] = []
    for verdict in VERDICTS:
        places = (_place(o, verdict) for o in rest if o.verdict == verdict)
        if listed := "; ".join(dict.fromkeys(places)):
            others.append((verdict, listed))
    findings: list[Finding] = []
    for table, group in groupby(shown, key=_table_of):
        together = list(group)
        findings += [_cells(table, together)] if table else map(_finding, together)
    return Section(title, findings, others)


def _table_of(outcome: Outcome) -> str | None:
    """The table's label, if this is a wrong cell with its right value."""
    table, _, row = (outcome.label or "").partition(", ")
    rounded = all(_ROUNDS in (text or "") for text in (outcome.statement, outcome.correction))
    is_cell = "=" in row and rounded and outcome.counterexample and outcome.as_recorded
    return table if is_cell else None


def _cells(table: str, cells: list[Outcome]) -> Finding:
    """The wrong cells of one table, a line each."""
    fields = [Field("Tabulated", (Formula(cells[0].statement.rpartition(_ROUNDS)[0]),), True)]
    for cell in cells:
        assert cell.correction and cell.counterexample
        printed, right = (
            Formula(t.rpartition(_ROUNDS)[2]) for t in (cell.statement, cell.correction)
        )
        parts = ("printed ", printed, ", right ", right, f" (computed: {cell.counterexample.left})")
        fields.append(Field(cell.place.partition(", ")[2], parts))
    fields += [Field("Note", (note,)) for note in dict.fromkeys(c.note for c in cells) if note]
    kinds = ", ".join(dict.fromkeys(cell.classification for cell in cells if cell.classification))
    count = f"{len(cells)} cell{'s' * (len(cells) > 1)}"
    return Finding(f"{table}: {count} refuted{f' ({kinds})' * bool(kinds)}", "refuted", fields)


def _place(outcome: Outcome, verdict: str) -> str:
    illegible = verdict == "skipped" and outcome.classification == "illegible"
    return (outcome.place or "unlabelled") + " (illegible)" * illegible


def _finding(outcome: Outcome) -> Finding:
    place = outcome.place or "Claim"
    if outcome.label and outcome.line and not outcome.paper:
        place += f", line {outcome.line}"
    kind = f" ({outcome.classification})" if outcome.classification else ""
    return Finding(f"{place}: {outcome.verdict}{kind}", outcome.verdict, list(_fields(outcome)))


def _fields(outcome: Outcome) -> Iterator[Field]:
    if outcome.statement and not is_warning(outcome):
        yield Field("Printed", (Formula(outcome.statement),), display=True)
    if outcome.correction:
        failed = outcome.correction_verdict not in (None, "proved", "confirmed")
        name = f"Correction, itself {outcome.correction_verdict}" if failed else "Right"
        yield Field(name, (Formula(outcome.correction),), display=True)
    elif outcome.suggestion:
        yield Field("Holds instead", (Formula(outcome.suggestion),), display=True)
        if not outcome.paper and (where := change(outcome.statement, outcome.suggestion)):
            yield Field("Change", (where,))
    if witness := outcome.counterexample:
        parts: list[str | Formula] = []
        for name, value in witness.point.items():
            parts += [", " if parts else "at ", Formula(f"{name} = {value}")]
        sides = f"the left side is {witness.left} and the right side is {witness.right}"
        yield Field("Counterexample", (*parts, " " * bool(parts) + sides))
    for assumption in outcome.assumptions:
        given = assumption.removeprefix("given ")
        yield Field("Assumed", (assumption if given == assumption else Formula(given),))
    remarks = {
        "Why": outcome.reason,
        "Uses": ", ".join(f"line {line}" for line in outcome.uses),
        "Note": outcome.note,
        "Recorded verdict": None if outcome.as_recorded else outcome.recorded,
    }
    yield from (Field(name, (text,)) for name, text in remarks.items() if text)
