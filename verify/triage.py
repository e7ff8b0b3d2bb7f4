"""A paper's outcomes in the order in which a referee needs them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from verify.outcome import Outcome

GUESSED = "A repair is a guess: it makes the link hold, but the slip may lie elsewhere."
IF_RIGHT = (
    "If a link is right as it stands, state what it needs in a comment above it: "
    "% sojourn: assume ..., or let ..., or skip."
)


def is_flag(outcome: Outcome) -> bool:
    return outcome.verdict == "refuted" or outcome.suspect


def standing(outcome: Outcome) -> str:
    return "suspect" if outcome.suspect else outcome.verdict


def location(outcome: Outcome) -> str:
    """As compilers write it, so that editors can follow it."""
    return ":".join(str(part) for part in (outcome.file, outcome.line) if part)


def is_warning(outcome: Outcome) -> bool:
    about_the_source = not outcome.statement or outcome.statement.startswith((r"\input{", "% "))
    return about_the_source and outcome.verdict in ("unreadable", "skipped")


class Triage(NamedTuple):
    refuted: list[Outcome]
    suspects: list[Outcome]
    warnings: list[Outcome]  # files, macros and comments that were not read
    unchecked: list[Outcome]
    holding: list[Outcome]
    definitions: list[Outcome]

    @property
    def firm(self) -> int:
        return len(self.refuted) + len(self.holding)

    @property
    def links(self) -> int:
        return self.firm + len(self.suspects) + len(self.unchecked)

    def headline(self) -> str:
        if not self.links:
            return "Found no equation or inequality to check."
        checked, suspects = self.links - len(self.unchecked), len(self.suspects)
        return (
            f"Checked {checked} of {self.links} link{'s' * (self.links > 1)} "
            f"({100 * checked // self.links}%): {len(self.refuted)} refuted, "
            f"{suspects} suspect{'s' * (suspects != 1)}, "
            f"{len(self.holding)} hold{'s' * (len(self.holding) == 1)}."
        )


def triage(outcomes: Iterable[Outcome]) -> Triage:
    groups = Triage([], [], [], [], [], [])
    for outcome in outcomes:
        if is_flag(outcome):
            (groups.suspects if outcome.suspect else groups.refuted).append(outcome)
        elif outcome.holds:
            groups.holding.append(outcome)
        elif outcome.verdict == "definition":
            groups.definitions.append(outcome)
        else:
            (groups.warnings if is_warning(outcome) else groups.unchecked).append(outcome)
    return groups
