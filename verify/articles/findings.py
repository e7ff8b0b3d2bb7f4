"""Doubts about a claim that come from the rest of the article, and from the other verdicts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from verify.articles.context import Context, Lifetime, Origin, Place
from verify.deciding.caution import FAILS
from verify.deciding.claim import Claim
from verify.outcome import Outcome
from verify.reading.links import Entry
from verify.tree import ONE, ZERO, Clause, Definition, definitions_used, free_symbols
from verify.typeset import latex

MOST_SPECIAL_CASES = 4


@dataclass
class Finding:
    entry: Entry
    place: Place
    display: bool
    cued: bool = False  # the words call it a condition or an equation
    restates: str | None = None  # the defined name that stands alone on its left


def names_in(claim: Claim) -> set[str]:
    return {*claim.own_symbols, *definitions_used([claim.left, claim.right], claim.definitions)}


def stale_definition(claim: Claim, origins: dict[str, Origin], place: Place) -> list[str]:
    return [
        f"{key.replace('#', '·')} may mean something else in this section"
        for key in sorted(names_in(claim))
        if (origin := origins.get(key))
        and not origin.place.shares(place, "section")
        and (origin.versions > 1 or not origin.announced)
    ]


def with_hindsight(finding: Finding, context: Context) -> Claim:
    """The claim with what the whole article says about its symbols, later passages included."""
    claim, place = finding.entry.claim, finding.place
    assert claim
    names, own = names_in(claim), set(claim.own_symbols)
    doubts, partial = list(claim.doubts), claim.partial_doubt
    for caveat in context.caveats:
        applies = (
            caveat.place.shares(place, caveat.lifetime)
            and caveat.place.paragraph <= place.paragraph
        )
        if applies and (caveat.names & names or not caveat.names):
            partial = partial or (caveat.reason if caveat.partial else "")
            doubts += [caveat.reason] * (not caveat.partial)
    doubts += [
        f"{key} is defined only later" for at, key in context.history if key in own and at >= place
    ]
    nearest = sorted(context.special_cases, key=lambda case: abs(case[0].sentence - place.sentence))
    cases: list[tuple[str, Definition]] = []
    arguments = {
        name for d in claim.definitions.values() for c in d.clauses for name in c.parameters
    }
    for at, key, definition, passing in nearest:
        if passing and (
            not at.shares(place, "paragraph")
            or (key in arguments and abs(at.sentence - place.sentence) > 1)
        ):
            continue
        circular = key in free_symbols([definition.clauses[0].body], claim.definitions)
        if key in own and not circular and (key, definition) not in cases:
            cases.append((key, definition))
    cases = [*cases[:MOST_SPECIAL_CASES], *claim.special_cases]
    if context.units_in_words:
        cases += [
            (name, Definition(name, (), (Clause((), ONE),))) for name in claim.own_symbols[:5]
        ]
    bounded = any(
        a.op == "relation"
        and a.data != r"\ne"
        and ZERO not in a.args
        and len(free_symbols([a], claim.definitions)) > (a.args[-1] != ONE)
        for a in claim.relevant
    )
    if context.stable_in_words and not bounded and (len(own) > 1 or own & {r"\rho", r"\varrho"}):
        partial = partial or "the text may assume stability in words"
    given = [latex(assumption) for assumption in claim.relevant if assumption.op != "whole"]
    given += [
        f"{k} = {latex(d.clauses[0].body)}"
        for _, k, d, _ in nearest
        if claim.definitions.get(k) is d
    ]
    if given:
        finding.entry.outcome = replace(
            finding.entry.outcome, assumptions=(f"given {', '.join(given)}",)
        )
    needed = definitions_used([d.clauses[0].body for _, d in cases], context.scope.definitions)
    return replace(
        claim,
        definitions={k: d for k, d in needed.items() if k not in own} | claim.definitions,
        doubts=tuple(doubts),
        partial_doubt=partial,
        special_cases=tuple(cases),
    )


def final_outcomes(findings: Sequence[Finding]) -> list[Outcome]:
    """A refutation is withdrawn if an earlier open equation may be in force where it stands."""
    outcomes = []
    open_ones: list[Finding] = []
    for finding in findings:
        outcome = finding.entry.outcome
        if outcome.verdict == "refuted":
            if reason := next(filter(None, (_reliance(finding, other) for other in open_ones)), ""):
                outcome = replace(
                    outcome,
                    verdict="undecided",
                    reason=f"{FAILS}, but {reason}",
                    counterexample=None,
                    suggestion=None,
                )
        elif not outcome.holds and (
            finding.restates or (finding.entry.claim and outcome.reason.startswith(FAILS))
        ):
            open_ones.append(finding)
        if finding.display or outcome.verdict in ("refuted", "proved", "confirmed", "definition"):
            outcomes.append(outcome)
    return outcomes


def _reliance(finding: Finding, earlier: Finding) -> str:
    claim, other, line = finding.entry.claim, earlier.entry.claim, earlier.entry.outcome.line
    assert claim
    if earlier.restates in names_in(claim):
        return f"line {line} may give {str(earlier.restates).replace('#', '·')} a new meaning"
    if not other or not other.own_symbols or not set(other.own_symbols) <= set(claim.own_symbols):
        return ""
    reach: Lifetime = "section" if earlier.cued or not earlier.display else "paragraph"
    narrows = other.sign != "=" and claim.sign == "="  # it would have to fail only in part
    if earlier.place.shares(finding.place, "paragraph" if other.sign != "=" else reach):
        return (
            ""
            if narrows and "text{if" not in (finding.entry.outcome.suggestion or "text{if")
            else f"it may rest on line {line}"
        )
    return ""
