"""What a report says about one statement, or about the wrong cells of one table."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from itertools import groupby

from verify.causes import ROUNDS, table_of
from verify.changes import change
from verify.outcome import Outcome
from verify.report.document import Field, Finding, Formula
from verify.triage import is_warning

_POWER = re.compile(r"\\cdot10\^\{?([+-]?\d+)\}?")
_SCAN = "The text was machine-read, and this slip may be the reading's."


def findings_of(outcomes: list[Outcome]) -> list[Finding]:
    found: list[Finding] = []
    for table, group in groupby(outcomes, key=_wrong_table):
        together = list(group)
        found += [_cells(table, together)] if table else map(_finding, together)
    return found


def _wrong_table(outcome: Outcome) -> str | None:
    """The table's label, if this is a wrong cell with its right value."""
    mended = outcome.as_recorded and ROUNDS in (outcome.correction or "")
    return table_of(outcome) if mended and outcome.counterexample else None


def _cells(table: str, cells: list[Outcome]) -> Finding:
    told = cells[0].erratum
    fields = [
        *_words({"Effect": told.effect, "The paper": told.says, "Note": cells[0].note}),
        *_checked_as(told.checked_as, cells[0].statement.rpartition(ROUNDS)[0], "Tabulated"),
    ]
    rows = [["Cell", "Printed", "Right"], *map(_cell, cells)]
    count = f"{len(cells)} cell{'s' * (len(cells) > 1)}"
    return Finding(f"{table}, {count}: {_standing(cells[0])}", "refuted", fields, rows)


def _cell(cell: Outcome) -> list[str]:
    """Its place, the printed number, and the right one in the same form."""
    printed, right = (
        _POWER.sub(r"e\1", formula.rpartition(ROUNDS)[2].replace(" ", ""))
        for formula in (cell.statement, cell.correction or "")
    )
    if "e" in printed:
        with suppress(InvalidOperation):
            right = f"{Decimal(right):e}"
    return [cell.place.partition(", ")[2], printed, right]


def _standing(outcome: Outcome) -> str:
    return (outcome.verdict == "refuted" and outcome.classification) or outcome.verdict


def _finding(outcome: Outcome) -> Finding:
    place = outcome.place or "Claim"
    if outcome.label and outcome.line and not outcome.paper:
        place += f", line {outcome.line}"
    return Finding(f"{place}: {_standing(outcome)}", outcome.verdict, list(fields_of(outcome)))


def fields_of(outcome: Outcome) -> Iterator[Field]:
    """First what the paper has and should have, in its own notation; then how that was checked."""
    told = outcome.erratum
    restated = bool(told.printed or told.checked_as)
    yield from _words({"Effect": told.effect, "The paper": told.says})
    if told.printed:
        yield _display("Printed", told.printed)
    elif outcome.statement and not restated and not is_warning(outcome):
        yield _display("Printed", outcome.statement)
    if told.should_read:
        yield _display("Should read", told.should_read)
    elif not restated:
        yield from _mended(outcome, "Should read")
    yield from _words({"Note": outcome.note, "Caution": _SCAN * told.scan})
    if restated:
        yield from _checked_as(told.checked_as, outcome.statement, "Checked as")
    yield from _evidence(outcome)
    if restated and not told.should_read:
        yield from _mended(outcome, "Holds instead")
    recorded = None if outcome.as_recorded else outcome.recorded
    yield from _words({"The correction": _tested(outcome), "Recorded verdict": recorded})


def _checked_as(words: str, formula: str, name: str) -> list[Field]:
    return [Field(name, (*filter(None, [words]), Formula(formula)), display=True)]


def _mended(outcome: Outcome, name: str) -> Iterator[Field]:
    if outcome.correction:
        failed = outcome.correction_verdict not in (None, "proved", "confirmed")
        yield _display("Correction" if failed else name, outcome.correction)
    elif outcome.suggestion:
        yield _display("Holds instead", outcome.suggestion)
        if not outcome.paper:
            yield from _words({"Change": change(outcome.statement, outcome.suggestion)})


def _tested(outcome: Outcome) -> str | None:
    if outcome.correction_verdict != "confirmed":
        return outcome.correction_verdict
    where = (
        "at the points given only"
        if outcome.erratum.pointwise
        else "at random points of its domain"
    )
    return f"confirmed {where}"


def _evidence(outcome: Outcome) -> Iterator[Field]:
    if assumed := [part for text in outcome.assumptions for part in ("; ", *_assumed(text))]:
        yield Field("Assumed", tuple(assumed[1:]))
    if witness := outcome.counterexample:
        parts: list[str | Formula] = []
        for name, value in witness.point.items():
            parts += [", " if parts else "at ", Formula(f"{name} = {value}")]
        sides = f"the left side is {witness.left} and the right side is {witness.right}"
        yield Field("Counterexample", (*parts, " " * bool(parts) + sides))
    uses = ", ".join(f"line {line}" for line in outcome.uses)
    yield from _words({"Why": outcome.reason, "Uses": uses})


def _assumed(text: str) -> tuple[str | Formula, ...]:
    found = re.fullmatch(r"given (.*)|(taken as (?:positive real|whole): )(.*)", text, re.DOTALL)
    if not found:
        return (text,)
    return (found[2], Formula(found[3])) if found[2] else (Formula(found[1]),)


def _display(name: str, formula: str) -> Field:
    return Field(name, (Formula(formula),), display=True)


def _words(texts: dict[str, str | None]) -> list[Field]:
    return [Field(name, (text,)) for name, text in texts.items() if text]
