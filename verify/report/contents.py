"""What a report holds, and in which order."""

from __future__ import annotations

from collections.abc import Iterable

from verify.causes import Cause, by_source, causes, headline, name_of, remarks, tally
from verify.outcome import VERDICTS, Outcome, Outcomes
from verify.report.document import Document, Field, Finding, Section
from verify.report.findings import fields_of, findings_of
from verify.triage import GUESSED, IF_RIGHT, location, standing, triage

_MEANINGS = {
    "refuted": "false, with a counterexample",
    "undecided": "neither shown nor refuted",
    "unreadable": "not readable in exactly one way",
    "proved": "true by a symbolic proof",
    "confirmed": "true at every point tested",
    "definition": "taken as given",
    "skipped": "nothing that a machine can check",
}
_OPEN = ("refuted", "undecided", "unreadable")
_IN_FAIRNESS = (
    "A refuted statement is wrong in the version checked; another version may differ. "
    "The verdicts are computed; the causes, classes, notes and remarks are model-labelled."
)


def document_of(outcomes: Iterable[Outcome], title: str) -> Document:
    outcomes = list(outcomes)
    from_a_paper = all(o.file and not o.file.lower().endswith(".toml") for o in outcomes)
    return (_for_a_referee if from_a_paper else _for_an_author)(outcomes, title)


def _for_a_referee(outcomes: list[Outcome], title: str) -> Document:
    groups = triage(outcomes)
    sections = [
        Section(f"{name} ({len(own)})", list(map(_link, own)), meaning, folded)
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
    return Finding(title, standing(outcome), list(fields_of(outcome)))


def _for_an_author(outcomes: list[Outcome], title: str) -> Document:
    """The causes that change a result, and then the rest of each source."""
    groups, seen = by_source(outcomes), list(Outcomes(outcomes).counts())
    meanings = "; ".join(f"{verdict}: {_MEANINGS[verdict]}" for verdict in seen)
    introduction = f"{meanings[:1].upper()}{meanings[1:]}." if seen else "There were no claims."
    if any(outcome.paper for outcome in outcomes):
        counts = tally(outcomes)
        introduction = f"{headline(outcomes)} {_IN_FAIRNESS} {introduction}"
    else:
        counts = [["Source", *seen]]
        for source, own in groups.items():
            counts.append([source, *(str(Outcomes(own).counts().get(v, 0)) for v in seen)])
    weighty = [
        finding
        for source, own in groups.items()
        for cause in causes(own)
        if cause.effect
        for finding in _with_consequences(cause, f"{source}, " * (len(groups) > 1))
    ]
    sections = [Section("Findings that change a result", weighty)] * bool(weighty)
    return Document(title, introduction, counts, sections + [_rest(*g) for g in groups.items()])


def _with_consequences(cause: Cause, source: str = "") -> list[Finding]:
    own = [each._replace(title=source + each.title) for each in findings_of(cause.outcomes)]
    return own + [
        each._replace(title=f"Hence {each.title}", nested=True)
        for each in findings_of(cause.consequences)
    ]


def _rest(source: str, outcomes: list[Outcome]) -> Section:
    found = causes(outcomes)
    findings = [each for cause in found if not cause.effect for each in _with_consequences(cause)]
    unsettled = [o for o in outcomes if o.verdict in _OPEN or not o.as_recorded]
    findings += findings_of([outcome for outcome in unsettled if outcome.verdict != "refuted"])
    if said := [Field(place, (remark,)) for remark, place in remarks(outcomes).items()]:
        findings.append(Finding("Remarks, not counted as errors", "remarks", said))
    settled = [o for o in outcomes if o.verdict not in _OPEN and o.as_recorded]
    if listed := [field for verdict in VERDICTS for field in _places(settled, verdict)]:
        findings.append(Finding("The other statements", "others", listed))
    version = next((o.erratum.version for o in outcomes if o.erratum.version), "")
    above = "; ".join(cause.name for cause in found if cause.effect)
    introduction = [f"Version checked: {version}."] * bool(version)
    introduction += [f"Shown above, with what follows: {above}."] * bool(above)
    return Section(source, findings, " ".join(introduction))


def _places(outcomes: list[Outcome], verdict: str) -> list[Field]:
    places = dict.fromkeys(
        (name_of(o) or "unlabelled") + " (illegible)" * (o.classification == "illegible")
        for o in outcomes
        if o.verdict == verdict
    )
    return [Field(verdict, ("; ".join(places),))] * bool(places)
