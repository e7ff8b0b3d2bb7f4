"""Read an article from top to bottom, into definitions, assumptions and claims."""

from __future__ import annotations

import re
import time
from collections.abc import Sequence
from dataclasses import replace

from derivations.errors import InputError
from verify.articles import cues, directives, remarks
from verify.articles.context import Context
from verify.articles.cues import Wording
from verify.articles.findings import Finding, final_outcomes, in_context, with_hindsight
from verify.articles.naming import Naming, naming_in, shown
from verify.articles.sentences import Math, Sentence, about_a_formula, reading_order, sentences_in
from verify.deciding.claim import Settings
from verify.manuscript import Manuscript
from verify.outcome import Outcome
from verify.reading.displays import Formula, formulas_in
from verify.reading.errors import NotRead, Unreadable
from verify.reading.grammar import parse, text_of
from verify.reading.links import Entry, blank, link_outcome, links, not_read, own_assumptions
from verify.reading.statements import Chain, Statement, statement_of
from verify.tex.tokens import Token, source
from verify.tree import free_symbols, relation

MOST_FORMULAS = 20_000
MOST_SECONDS = 45  # of CPU time, for reading
_BOUNDS = {"<", ">", r"\le", r"\ge", r"\ne", r"\in"}


class Article:
    def __init__(
        self, paper: Manuscript, lets: Sequence[str], assumptions: Sequence[str], settings: Settings
    ) -> None:
        path, tokens = paper.name, paper.tokens
        self._path, self._deadline = path, time.thread_time() + MOST_SECONDS
        self._settings, self._macros = settings, paper.macros
        self._context = Context()
        self._findings: list[Finding] = []
        if sum(token.text in ("$", r"\(", r"\[") for token in tokens) > 2 * MOST_FORMULAS:
            raise InputError(f"{path} has more than {MOST_FORMULAS} formulas; check it in parts")
        directives.let(self._context, self._macros, lets)
        directives.assume(self._context, self._macros, assumptions)
        for number, sentence in enumerate(sentences_in(tokens)):
            self._context.enter(sentence, number)
            self._sentence(sentence)
        for finding in self._findings:
            if finding.entry.claim and not finding.entry.claim.stated:
                self._watch_the_time()
                finding.entry.claim = with_hindsight(finding, self._context)
        self.entries = [finding.entry for finding in self._findings]

    def outcomes(self) -> list[Outcome]:
        """Once the entries are settled."""
        return final_outcomes(self._findings)

    def _watch_the_time(self) -> None:
        if time.thread_time() > self._deadline:
            raise InputError(f"{self._path} takes too long to read; check it in parts")

    def _add(self, entry: Entry, display: bool, cued: bool = False, restates: str = "") -> None:
        self._findings.append(Finding(entry, self._context.place, display, cued, restates))

    def _obey(self, token: Token) -> None:
        if row := directives.obey(self._context, self._macros, token):
            self._add(Entry(row), display=True)

    def _mark(self, piece: str | Math | Token) -> str:
        if not isinstance(piece, Math):
            return piece if isinstance(piece, str) else " "
        first = next((token.text for token in piece.tokens if token.text != " "), "")
        return "§" if piece.display else "¤" if remarks.defined_with(self._context, first) else "$"

    def _sentence(self, sentence: Sentence) -> None:
        pieces, start = sentence.pieces, len(self._findings)
        marks = [self._mark(piece) for piece in pieces]
        tokens = [token for piece in pieces if isinstance(piece, Math) for token in piece.tokens]
        words = f"{sentence.setting} {''.join(marks)}"
        remarks.note_words(self._context, words, sentence.headings, remarks.letters_of(tokens))
        found = {}
        for position in reading_order(pieces):
            piece, first = pieces[position], len(self._findings)
            if isinstance(piece, Token):
                self._obey(piece)
            elif isinstance(piece, Math):
                before = "".join(marks[max(0, position - 60) : position])[-600:]
                after = "".join(marks[position + 1 : position + 60])[:400]
                self._math(piece, Wording(f"{sentence.setting} {before}", after, piece.display))
            found[position] = self._findings[first:]
        self._findings[start:] = [each for position in sorted(found) for each in found[position]]

    def _math(self, math: Math, wording: Wording) -> None:
        inline = [Formula(math.tokens)]
        for formula in formulas_in(math.tokens, math.environment) if math.display else inline:
            self._watch_the_time()
            for token in formula.directives:
                if not about_a_formula(token):
                    self._obey(token)
            if not source(formula.tokens):
                continue
            orders = set(map(about_a_formula, (*math.directives, *formula.directives)))
            row = blank(formula)
            try:
                if "skip" in orders:
                    raise NotRead("the author asks to skip it")
                if not math.closed:
                    raise Unreadable("the formula is never closed")
                self._formula(formula, wording, insisted="claim" in orders)
            except (NotRead, RecursionError) as error:
                failure = error if isinstance(error, NotRead) else Unreadable("it nests too deeply")
                self._add(not_read(row, failure, formula.tokens), wording.display)
                reason = f"line {row.line} was not read"
                remarks.note_unread(self._context, formula.tokens, wording, reason)

    def _formula(self, formula: Formula, wording: Wording, insisted: bool) -> None:
        items = parse(formula.tokens)
        statement = statement_of(items, len(formula.tokens))
        if insisted:
            scope = replace(self._context.scope, stated=True)
            for chain in statement.chains:
                for _, entry in links(scope, formula, statement, chain, self._settings):
                    self._add(entry, display=True)
        elif not (
            wording.display or statement.conditions or any(c.signs for c in statement.chains)
        ):
            remarks.note_mention(self._context, items, wording)
        elif _is_assumption(formula, statement, wording):
            row = blank(formula)
            try:
                remarks.note_assumption(self._context, items, wording, row.line)
                entry = Entry(replace(row, verdict="definition", reason="an assumption"))
            except NotRead as error:
                entry = not_read(row, error, formula.tokens)
            if wording.display:
                self._add(entry, display=True)
        else:
            for chain in sorted(statement.chains, key=lambda each: not each.defines):
                self._chain(formula, statement, chain, wording)

    def _naming(
        self, formula: Formula, statement: Statement, chain: Chain, wording: Wording
    ) -> Naming | None:
        context = self._context
        if not chain.signs or text_of(chain.sides[0]) in context.given:
            return None
        conditions, doubts = own_assumptions(context.scope, statement)
        conditions += [
            each.node
            for each in context.assumptions
            if each.place.sentence == context.place.sentence and each.lifetime == "paragraph"
        ]
        doubt = next(iter([*doubts, *statement.doubts, formula.doubt]))
        doubt = doubt and f"for a definition that it uses, {doubt}"
        return naming_in(context, chain, wording, conditions, doubt)

    def _chain(
        self, formula: Formula, statement: Statement, chain: Chain, wording: Wording
    ) -> None:
        context, naming = self._context, self._naming(formula, statement, chain, wording)
        word = cues.role_in_doubt(wording.before, wording.after)
        for index, entry in links(context.scope, formula, statement, chain, self._settings):
            own = naming if naming and naming.link == index else None
            if own and own.role != "restatement":
                if wording.display or own.role == "definition":
                    self._add(_definition(formula, chain, own), wording.display)
                continue
            claim, line, restates = entry.claim, entry.outcome.line, own.key if own else ""
            if claim and (matrices := context.not_numbers.intersection(claim.own_symbols)):
                reason = f"{min(matrices)} may be a matrix or a vector"
                entry = Entry(replace(entry.outcome, reason=reason))
            elif claim and not wording.display and claim.sign in _BOUNDS:  # as in ρ = λ/μ < 1
                bound = relation(claim.left, claim.sign, claim.right)
                context.assume([bound], "paragraph" if cues.in_passing(wording) else "article")
                continue
            elif claim:
                entry.claim = in_context(claim, context, wording, word, restates)
                context.variables.update(free_symbols([claim.left, claim.right], {}))
            elif restates and cues.NEW_CASE.search(wording.clause):
                reason = f"line {line} may give {shown(restates)} a new meaning"
                context.warn({restates}, reason, "section")
            elif (
                chain.signs
                and chain.signs[index].text == "="
                and not naming
                and (word or not wording.display)
            ):
                remarks.note_unknown_equation(context, chain, line)
            cued = bool(word or cues.MAY_BE_EQUATION.search(wording.clause))
            self._add(entry, wording.display, cued, restates if entry.claim else "")


def _is_assumption(formula: Formula, statement: Statement, wording: Wording) -> bool:
    """Bounds and ranges are, in the running text; in a display only after a word like "assume"."""
    chains = statement.chains
    signs = {sign.text for chain in chains for sign in chain.signs}
    subject = chains[0].sides[0] if len(chains) == 1 else ()
    listed = re.search(r"=[^=]*,\s*\\[lc]?dots", source(formula.tokens))  # n = 1, 2, ...
    if not (signs <= _BOUNDS or (listed and len(subject) == 1 and subject[0].is_plain)):
        return False
    return not wording.display or bool(signs and cues.ASSUMES.search(wording.clause[-60:]))


def _definition(formula: Formula, chain: Chain, naming: Naming) -> Entry:
    outcome = link_outcome(formula, chain, naming.link)
    if naming.error:
        return not_read(outcome, naming.error, formula.tokens)
    reason = f"it gives {naming.key} a value" * (naming.role == "value")
    return Entry(replace(outcome, verdict="definition", reason=reason))
