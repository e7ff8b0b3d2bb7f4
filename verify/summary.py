"""Outcomes as text for a terminal. The summary comes last, where it stays on the screen."""

from __future__ import annotations

import textwrap
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from verify.outcome import Outcome, Outcomes

_WIDTH = 100
_CLASSES = ("error", "misprint", None)


def check_text(outcomes: Outcomes, everything: bool) -> str:
    """Unless `everything` is asked for, only what needs the author's eye, refutations last."""
    if not outcomes:
        return "no formulas found"
    order = ("unreadable", "undecided", "refuted")
    shown = [o for o in outcomes if everything or o.verdict in order or not o.as_recorded]
    if not everything:
        shown.sort(key=lambda o: order.index(o.verdict) if o.verdict in order else -1)
    lines = [str(_placed(outcome)) for outcome in shown]
    if len(outcomes) > 1 or not shown:
        hidden = "; --all lists them" * (len(shown) < len(outcomes))
        lines += [*[""] * bool(lines), outcomes.summary() + hidden]
    return "\n".join(lines)


def _placed(outcome: Outcome) -> Outcome:
    place = f"{outcome.file}:{outcome.line}" if outcome.line and not outcome.paper else None
    return replace(outcome, label=" ".join(filter(None, [place, outcome.label])))


def audit_text(outcomes: Outcomes, everything: bool, detailed: bool) -> str:
    papers: dict[str, list[Outcome]] = {}
    for outcome in outcomes:
        papers.setdefault(outcome.paper or "", []).append(outcome)
    lines = []
    for paper, own in papers.items():
        shown = [
            outcome
            for outcome in own
            if everything or not outcome.as_recorded or (detailed and outcome.verdict == "refuted")
        ]
        lines += [f"== {paper}", *map(str, shown), ""] if shown else []
    for kind in _CLASSES:
        found = {
            paper: [o for o in own if o.verdict == "refuted" and o.classification == kind]
            for paper, own in papers.items()
        }
        if any(found.values()):
            lines.append(f"{kind.title()}s in the versions checked" if kind else "Refuted")
            lines += [_wrapped(f"{paper}: {_labels(own)}") for paper, own in found.items() if own]
    lines += [*[""] * bool(lines and lines[-1]), *_table(papers), ""]
    differing = [outcome for outcome in outcomes if not outcome.as_recorded]
    if differing:
        return "\n".join([*lines, _wrapped(f"NOT AS RECORDED: {_labels(differing)}").strip()])
    more = (
        "" if everything else " Name a paper for counterexamples and corrections." * (not detailed)
    )
    return "\n".join([*lines, f"All {len(outcomes)} verdicts are as recorded.{more}"])


def _labels(outcomes: Iterable[Outcome]) -> str:
    """Each statement once. What follows a comma in a label tells its parts or cells apart."""
    counts = Counter(outcome.place.split(", ")[0] for outcome in outcomes)
    return "; ".join(label + f" ×{count}" * (count > 1) for label, count in counts.items())


def _wrapped(text: str) -> str:
    return textwrap.fill(
        text, _WIDTH, initial_indent="  ", subsequent_indent="      ", break_on_hyphens=False
    )


def _table(papers: dict[str, list[Outcome]]) -> list[str]:
    counts = {paper: Outcomes(own).counts() for paper, own in papers.items()}
    verdicts = list(Outcomes(o for own in papers.values() for o in own).counts())
    width = max(map(len, papers), default=0)
    rows = [" " * width + "".join(f"  {verdict}" for verdict in verdicts)]
    for paper, own in counts.items():
        rows.append(paper.ljust(width) + "".join(f"  {own.get(v, 0):>{len(v)}}" for v in verdicts))
    return rows
