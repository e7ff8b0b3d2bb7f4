"""Read an article from top to bottom, into links to judge and the facts that bear on them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from verify.articles import cues, directives
from verify.articles.chains import ChainReader
from verify.articles.context import Context
from verify.articles.cues import Wording
from verify.articles.sentences import Math, Sentence, about_a_formula, reading_order, sentences_in
from verify.deciding.claim import Settings
from verify.entries import Entry, blank, not_read, shallow
from verify.links import size_of
from verify.manuscript import Manuscript
from verify.outcome import Outcome
from verify.reading.conditions import condition, conjuncts
from verify.reading.displays import Formula, formulas_in
from verify.reading.errors import NotRead, Unknown, Unreadable
from verify.reading.expressions import Reader
from verify.reading.grammar import Items, letters_in, parse, split
from verify.reading.statements import Chain, Statement, statement_of
from verify.rewriting import free
from verify.tex.inputs import limit_displays
from verify.tex.tokens import Token, source
from verify.tree import walk

_BOUNDS = {"<", ">", r"\le", r"\ge", r"\ne", r"\in"}


class Article:
    def __init__(
        self, paper: Manuscript, lets: Sequence[str], assumptions: Sequence[str], settings: Settings
    ) -> None:
        self._settings, self._paper = settings, paper
        self._context = Context()
        self.entries: list[Entry] = []
        self._inline: set[int] = set()
        directives.let(self._context, paper.macros, lets)
        directives.assume(self._context, paper.macros, assumptions)
        sentences = sentences_in(paper.tokens)
        pieces = (piece for sentence in sentences for piece in sentence.pieces)
        limit_displays(sum(isinstance(p, Math) and p.display for p in pieces), paper.name)
        for sentence in sentences:
            self._context.enter(sentence)
            self._sentence(sentence)

    def outcomes(self) -> list[Outcome]:
        """Once the entries are settled. The running text shows only what was found in it."""
        return [
            outcome
            for entry in self.entries
            if (outcome := entry.outcome).holds
            or outcome.suspect
            or outcome.verdict == "refuted"
            or id(entry) not in self._inline
        ]

    def _add(self, entry: Entry, display: bool = True) -> None:
        self.entries.append(entry)
        self._inline.update([] if display else [id(entry)])

    def _obey(self, token: Token) -> None:
        for entry in directives.obey(self._context, self._paper, token, self._settings):
            self._add(entry)

    def _sentence(self, sentence: Sentence) -> None:
        pieces, start = sentence.pieces, len(self.entries)
        marks = [_mark(piece) for piece in pieces]
        found = {}
        for position in reading_order(pieces):
            piece, first = pieces[position], len(self.entries)
            if isinstance(piece, Token):
                self._obey(piece)
            elif isinstance(piece, Math):
                before = "".join(marks[max(0, position - 60) : position])[-600:]
                after = "".join(marks[position + 1 : position + 60])[:400]
                self._math(piece, Wording(before, after, piece.display))
            found[position] = self.entries[first:]
        self.entries[start:] = [each for position in sorted(found) for each in found[position]]

    def _math(self, math: Math, wording: Wording) -> None:
        inline = [Formula(math.tokens)]
        for formula in formulas_in(math.tokens, math.environment) if math.display else inline:
            for token in formula.directives:
                if not about_a_formula(token):
                    self._obey(token)
            if not source(formula.tokens):
                continue
            orders = set(map(about_a_formula, (*math.directives, *formula.directives)))
            try:
                if "skip" in orders:
                    raise NotRead("the author asks to skip it")
                if not math.closed:
                    raise Unreadable("the formula is never closed")
                self._formula(formula, wording, insisted="claim" in orders)
            except Exception as error:  # one formula must not cost the others their verdicts
                failure = error if isinstance(error, NotRead) else _unexpected(error)
                self._add(not_read(blank(formula), failure, formula.tokens), wording.display)

    def _formula(self, formula: Formula, wording: Wording, insisted: bool) -> None:
        items = parse(formula.tokens, lenient=True)
        statement = statement_of(items, len(formula.tokens))
        if not any(chain.signs for chain in statement.chains) and not statement.conditions:
            if wording.display:
                raise Unknown("it states no relation")
            self._note_mention(items, wording)
        elif not insisted and _is_assumption(formula, statement, wording):
            self._assume(items, wording)
            if wording.display:
                self._add(
                    Entry(replace(blank(formula), verdict="definition", reason="an assumption"))
                )
        else:
            found = {}
            for chain in sorted(statement.chains, key=lambda each: not _explains(each, statement)):
                found[chain.end] = self._chain(formula, statement, chain, wording, insisted)
            for end in sorted(found):
                for entry in found[end]:
                    self._add(entry, wording.display or insisted)

    def _chain(
        self, formula: Formula, statement: Statement, chain: Chain, wording: Wording, insisted: bool
    ) -> list[Entry]:
        if not chain.signs:
            row = blank(formula, chain.sides[0][0].at, chain.end)
            return [not_read(row, Unknown("it states no relation"), formula.tokens)]
        reader = ChainReader(self._context, formula, statement, chain, wording)
        entries = list(reader.entries(self._settings, insisted))
        reader.record()
        if wording.display:
            return entries
        *equals, last = chain.signs
        if last.text in _BOUNDS and all(sign.text == "=" for sign in equals):  # as in ρ = λ/μ < 1
            self._assume((*chain.sides[0], last, *chain.sides[-1]), wording)
        return [each for each in entries if not each.claim or each.claim.sign not in _BOUNDS]

    def _note_mention(self, items: Items, wording: Wording) -> None:
        """Names alone in the text, which the words may call transforms or matrices."""
        if len(items) == 2 and items[1].kind == "bracket":
            self._context.variables.name(Reader(self._context.scope, items).read(items), wording)
        if cues.NOT_NUMBERS.search(wording.clause[-30:] + wording.after[:45]):
            names = [piece[0] for piece in split(items, ",") if len(piece) == 1]
            self._context.matrices.update(name.text for name in names if not name.text.islower())

    def _assume(self, items: Items, wording: Wording) -> None:
        reader = Reader(self._context.scope, items)
        try:
            nodes = conjuncts(shallow(condition(reader, items)))
        except NotRead:
            return
        plain = [
            n
            for n in nodes
            if not any(p.op in ("mean", "dots") or (p.op == "call" and free(p)) for p in walk(n))
        ]
        said = wording.says(cues.ASSUMES) or wording.leads(cues.DEFINES)
        for node in [] if reader.gaps else plain:
            is_range = len(free(node)) == 1 and not wording.leads(cues.IN_PASSING)
            self._context.assume(node, lasting=is_range or (bool(said) and size_of(node) < 8))


def _mark(piece: str | Math | Token) -> str:
    if isinstance(piece, Math):
        return "§" if piece.display else "$"
    return piece if isinstance(piece, str) else " "


def _unexpected(error: Exception) -> Unreadable:
    if isinstance(error, RecursionError):
        return Unreadable("it nests too deeply")
    return Unreadable(f"the reader failed on it ({type(error).__name__}: {str(error)[:100]})")


def _explains(chain: Chain, statement: Statement) -> bool:
    """Whether it defines a letter for an earlier chain, as a trailing ρ = λ/μ does."""
    name = chain.sides[0]
    if chain.defines or len(chain.sides) != 2 or len(name) != 1 or not name[0].is_plain:
        return chain.defines
    first = statement.chains[0]
    return first is not chain and any(name[0].text in letters_in(side) for side in first.sides[1:])


def _is_assumption(formula: Formula, statement: Statement, wording: Wording) -> bool:
    """Bounds and ranges are, in the running text; in a display only after a word like "assume"."""
    chains = statement.chains
    signs = {sign.text for chain in chains for sign in chain.signs}
    subject = chains[0].sides[0] if len(chains) == 1 else ()
    listed = re.search(r"=[^=]*,\s*\\[lc]?dots", source(formula.tokens))  # n = 1, 2, ...
    if not (signs <= _BOUNDS or (listed and len(subject) == 1 and subject[0].is_plain)):
        return False
    return not wording.display or bool(signs and cues.ASSUMES.search(wording.clause[-60:]))
