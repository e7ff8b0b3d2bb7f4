"""Doubts about a claim that come from the rest of the article, and from the other verdicts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from verify.articles import cues
from verify.articles.context import Context, Lifetime, Place
from verify.articles.cues import Wording
from verify.articles.naming import shown
from verify.articles.special_cases import guesses, special_cases
from verify.deciding.caution import FAILS
from verify.deciding.claim import Claim
from verify.outcome import Outcome
from verify.reading.links import Entry
from verify.tree import (
    BINDERS,
    ONE,
    ZERO,
    Definition,
    Node,
    definitions_used,
    free_symbols,
    reachable,
)
from verify.typeset import latex


@dataclass
class Finding:
    entry: Entry
    place: Place
    display: bool
    cued: bool = False  # the words call it a condition or an equation
    restates: str = ""  # the defined name that stands alone on its left


def _names(claim: Claim) -> set[str]:
    return {*claim.own_symbols, *definitions_used([claim.left, claim.right], claim.definitions)}


def in_context(claim: Claim, context: Context, wording: Wording, word: str, restates: str) -> Claim:
    """The claim with the doubts that its own sentence and the text so far raise."""
    doubts = list(claim.doubts)
    if word:
        doubts.append(f"the word '{word}' suggests a condition, or an equation to solve")
    for key in sorted(_names(claim) & context.origins.keys()):
        origin = context.origins[key]
        shaky = origin.versions > 1 or not origin.announced
        if shaky and not origin.place.shares(context.place, "section"):
            doubts.append(f"{shown(key)} may mean something else in this section")
    words = wording.clause + wording.after.split("§")[0]
    needs_repair = not wording.display or bool(cues.MAY_BE_EQUATION.search(words))
    needs_repair |= context.place.shares(context.approximate_since, "paragraph")
    if restates in context.origins and not _is_to_be_evaluated(context.scope.definitions[restates]):
        origin = context.origins[restates]
        near = origin.place.shares(context.place, "section" if origin.announced else "paragraph")
        needs_repair |= not cues.FOLLOWS.search(wording.clause)
        if cues.NEW_CASE.search(wording.clause) or not near:
            doubts.append(f"it may give {shown(restates)} a new meaning")
    if "I" in claim.own_symbols and "I" not in context.scope.scalars:
        doubts.append("I may be an identity matrix")
    ranged = _ranged_here(claim, context)
    return replace(claim, doubts=tuple(doubts), needs_repair=needs_repair, ranged_here=ranged)


def _ranged_here(claim: Claim, context: Context) -> frozenset[str]:
    """Words may have narrowed a range from further up, but hardly one in this very sentence."""
    earlier = [each.node for each in context.assumptions]
    here = [
        each.node
        for each in context.assumptions
        if each.explicit or each.place.shares(context.place, "sentence")
    ]
    return context.symbols(*(a for a in claim.relevant if a in here or a not in earlier))


def _is_to_be_evaluated(definition: Definition) -> bool:
    """After L := Σ..., a later L = ... works the sum out, and does not define L anew."""
    bodies = [clause.body for clause in definition.clauses]
    return any(part.op in BINDERS for part in reachable(bodies, {}))


def with_hindsight(finding: Finding, context: Context) -> Claim:
    """The claim with what the whole article says about its symbols, later passages included."""
    claim, place = finding.entry.claim, finding.place
    assert claim
    names, own = _names(claim), set(claim.own_symbols)
    caveats = [
        caveat
        for caveat in context.caveats
        if (not caveat.names or caveat.names & names)
        and caveat.place.paragraph <= place.paragraph
        and caveat.place.shares(place, caveat.lifetime)
    ]
    doubts = [*claim.doubts, *(caveat.reason for caveat in caveats if not caveat.partial)]
    later = (key for at, key in context.history if key in own and at >= place)
    doubts += [f"{key} is defined only later" for key in later]
    partial = [caveat.reason for caveat in caveats if caveat.partial]
    may_need_stability = len(own) > 1 or own & {r"\rho", r"\varrho"}
    bounded = any(_may_be_stability(each, claim) for each in claim.relevant)
    if context.stable_in_words and may_need_stability and not bounded:
        partial.append("the text may assume stability in words")
    given = [latex(each) for each in claim.relevant if each.op not in ("whole", "complex")] + [
        f"{case.key} = {latex(case.definition.clauses[0].body)}"
        for case in context.special_cases
        if claim.definitions.get(case.key) is case.definition
    ]
    if given:
        assumptions = (f"given {', '.join(given)}",)
        finding.entry.outcome = replace(finding.entry.outcome, assumptions=assumptions)
    if context.log_base_in_words and any(part.data == "log" for part in claim.parts):
        doubts.append("the text may give logarithms another base")
    cases = special_cases(claim, place, context)
    bodies = [definition.clauses[0].body for case in cases for definition in case.values()]
    needed = definitions_used(bodies, context.scope.definitions)
    return replace(
        claim,
        definitions={k: d for k, d in needed.items() if k not in own} | claim.definitions,
        doubts=tuple(doubts),
        partial_doubt=next(iter(partial), ""),
        special_cases=(*cases, *claim.special_cases),
        guesses=tuple(guesses(claim, place, context)),
    )


def _may_be_stability(assumption: Node, claim: Claim) -> bool:
    """Whether it is like λ < μ or ρ < 1."""
    if assumption.op != "relation" or assumption.data == r"\ne" or ZERO in assumption.args:
        return False
    larger = assumption.args[assumption.data in ("<", r"\le")]
    return larger == ONE or len(free_symbols([assumption], claim.definitions)) > 1


def final_outcomes(findings: Sequence[Finding]) -> list[Outcome]:
    """A refutation is withdrawn if an earlier open equation may be in force where it stands."""
    outcomes = []
    open_ones: list[Finding] = []
    for finding in findings:
        outcome, claim = finding.entry.outcome, finding.entry.claim
        if outcome.verdict == "refuted" and claim and not claim.stated:
            if reason := next(filter(None, (_reliance(finding, each) for each in open_ones)), ""):
                outcome = replace(outcome, verdict="undecided", reason=f"{FAILS}, but {reason}")
                outcome = replace(outcome, counterexample=None, suggestion=None)
        elif claim and not outcome.holds and (finding.restates or outcome.reason.startswith(FAILS)):
            open_ones.append(finding)
        if finding.display or outcome.holds or outcome.verdict in ("refuted", "definition"):
            outcomes.append(outcome)
    return outcomes


def _reliance(finding: Finding, earlier: Finding) -> str:
    claim, other, line = finding.entry.claim, earlier.entry.claim, earlier.entry.outcome.line
    assert claim
    assert other
    if earlier.restates in _names(claim):
        return f"line {line} may give {shown(earlier.restates)} a new meaning"
    if not other.own_symbols or not set(other.own_symbols) <= set(claim.own_symbols):
        return ""
    reach: Lifetime = "section" if earlier.cued or not earlier.display else "paragraph"
    if other.sign != "=":
        reach, suggestion = "paragraph", finding.entry.outcome.suggestion
        if claim.sign == "=" and suggestion and r"\text{if" not in suggestion:
            return ""  # a slip in an identity is one on any range
    return f"it may rest on line {line}" * earlier.place.shares(finding.place, reach)
