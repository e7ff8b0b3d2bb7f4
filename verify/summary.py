"""Outcomes as text for a terminal. The summary comes last, where it stays on the screen."""

from __future__ import annotations

import re
import textwrap
from dataclasses import replace

from verify.causes import by_source, causes, headline, name_of, tally
from verify.changes import change
from verify.outcome import Outcome, Outcomes
from verify.triage import GUESSED, IF_RIGHT, location, standing, triage

_WIDTH = 100
_MOST_WARNINGS = 5
_SIZING = re.compile(r"\\\\|\\(?:left|right)\.|\\(?:left|right|displaystyle)(?![A-Za-z])|\\[,;:!]")


def paper_text(outcomes: Outcomes, everything: bool) -> str:
    """Refuted links, then suspects, then what was not read, and how much was checked."""
    groups = triage(outcomes)
    flags = [*groups.refuted, *groups.suspects]
    rest = [*groups.unchecked, *groups.holding, *groups.definitions]
    blocks = [_link(outcome) for outcome in flags + rest * everything]
    shown = groups.warnings if everything else groups.warnings[:_MOST_WARNINGS]
    warnings = [f"{location(outcome)}: warning: {outcome.reason}" for outcome in shown]
    if more := len(groups.warnings) - len(shown):
        warnings.append(f"and {more} more warning{'s' * (more > 1)}")
    advice = [GUESSED] * any(flag.suggestion for flag in flags) + [IF_RIGHT] * bool(flags)
    hint = " --all lists the rest." * bool(more or (rest and not everything))
    blocks += ["\n".join(warnings), "\n".join([*advice, groups.headline() + hint])]
    return "\n\n".join(filter(None, blocks))


def flag_line(outcome: Outcome) -> str:
    """For while the rest is still being checked."""
    return f"found at {location(outcome)}, {standing(outcome)}: {_plain(outcome.statement)}"


def _link(outcome: Outcome) -> str:
    label = f" [{outcome.label}]" * bool(outcome.label)
    printed, repair = _plain(outcome.statement), _plain(outcome.suggestion or "")
    details = {
        "witness": str(outcome.counterexample or ""),
        "repair": repair,
        "change": change(printed, repair),
        "why": outcome.reason,
        "uses": ", ".join(f"line {line}" for line in outcome.uses),
        "domain": "; ".join(outcome.assumptions),
    }
    lines = [f"{location(outcome)}: {standing(outcome)}{label}: {printed}"]
    return "\n".join(lines + [f"    {name}: {text}" for name, text in details.items() if text])


def _plain(formula: str) -> str:
    """Without the spacing and sizing that expanded macros leave behind."""
    return " ".join(_SIZING.sub(_unsized, formula).split())


def _unsized(found: re.Match[str]) -> str:
    return found[0] if found[0] == "\\\\" else " " * (not found[0][-1].isalpha())


def claims_text(outcomes: Outcomes, everything: bool) -> str:
    """Unless `everything` is asked for, only what needs the author's eye, refutations first."""
    if not outcomes:
        return "no formulas found"
    order = ("refuted", "undecided", "unreadable")
    shown = [o for o in outcomes if everything or o.verdict in order or not o.as_recorded]
    if not everything:
        shown.sort(key=lambda o: order.index(o.verdict) if o.verdict in order else len(order))
    lines = [str(_placed(outcome)) for outcome in shown]
    if len(outcomes) > 1 or not shown:
        hidden = "; --all lists them" * (len(shown) < len(outcomes))
        lines += [*[""] * bool(lines), outcomes.summary() + hidden]
    return "\n".join(lines)


def _placed(outcome: Outcome) -> Outcome:
    place = location(outcome) if outcome.line and not outcome.paper else None
    return replace(outcome, label=" ".join(filter(None, [place, outcome.label])))


def audit_text(outcomes: Outcomes, everything: bool, detailed: bool) -> str:
    papers, lines = by_source(outcomes), []
    for paper, own in papers.items():
        refuted = [o for cause in causes(own) for o in (*cause.outcomes, *cause.consequences)]
        shown = list(own) if everything else refuted if detailed else []
        shown += [outcome for outcome in own if not outcome.as_recorded and outcome not in shown]
        lines += [f"== {paper}", *map(str, shown), ""] if shown else []
    effects = [
        _wrapped(f"{paper}, {cause.name}: {cause.effect}")
        for paper, own in papers.items()
        for cause in causes(own)
        if cause.effect
    ]
    lines += ["Findings that change a result, in the versions checked", *effects, ""] * any(effects)
    lines += [*_aligned(tally(outcomes)), "", headline(outcomes)]
    if differing := dict.fromkeys(name_of(o) for o in outcomes if not o.as_recorded):
        return "\n".join([*lines, _wrapped(f"NOT AS RECORDED: {'; '.join(differing)}").strip()])
    more = " Name a paper for counterexamples and corrections." * (not everything and not detailed)
    return "\n".join([*lines, f"All {len(outcomes)} verdicts are as recorded.{more}"])


def _wrapped(text: str) -> str:
    return textwrap.fill(
        text, _WIDTH, initial_indent="  ", subsequent_indent="      ", break_on_hyphens=False
    )


def _aligned(table: list[list[str]]) -> list[str]:
    first, *widths = (max(map(len, column)) for column in zip(*table, strict=True))
    return ["  ".join([name.ljust(first), *map(str.rjust, row, widths)]) for name, *row in table]
