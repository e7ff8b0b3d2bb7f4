"""Read an article from top to bottom, into definitions, assumptions and claims."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from derivations.errors import InputError, quoted
from verify.articles import cues
from verify.articles.context import Context, Lifetime
from verify.articles.cues import Wording
from verify.articles.findings import Finding, final_outcomes, stale_definition, with_hindsight
from verify.articles.naming import Naming, naming_in, shown
from verify.articles.sentences import Math, Sentence, sentences_in
from verify.deciding.claim import Claim, Settings
from verify.outcome import Outcome
from verify.reading.conditions import condition, conjuncts
from verify.reading.errors import NotRead, Unknown, Unreadable
from verify.reading.expressions import Reader
from verify.reading.grammar import Items, letters_in, parse, text_of
from verify.reading.links import (
    Entry,
    blank,
    link_outcome,
    links,
    not_read,
    own_assumptions,
    shallow,
)
from verify.reading.scope import name_of
from verify.reading.statements import Chain, Statement, statement_of
from verify.stated import Notation
from verify.tex.displays import Formula, formulas_in
from verify.tex.files import read_text
from verify.tex.macros import Expander
from verify.tex.markdown import as_tex
from verify.tex.tokens import DIRECTIVE, MISSING, Token, source, tokenize
from verify.tree import BINDERS, Node, free_symbols, reachable, symbol

MOST_FORMULAS = 20_000
_MARKDOWN = (".md", ".markdown", ".qmd", ".rmd")
_BOUNDS = {"<", ">", r"\le", r"\ge", r"\ne", r"\in"}
_RELATION = re.compile(r"[=<>≤≥∈]|\\([lg]eq?|in|neq?)(?![a-z])")


class Article:
    def __init__(
        self, path: Path, lets: Sequence[str], assumptions: Sequence[str], settings: Settings
    ) -> None:
        text = read_text(path)
        if path.suffix.lower() in _MARKDOWN:
            text = as_tex(text)
        self._settings, self._macros = settings, Expander(path)
        self._context = Context()
        self._findings: list[Finding] = []
        self._given: set[str] = set()  # names whose definitions the text does not override
        sentences = sentences_in(self._macros.expand(tokenize(text, str(path), 1)))
        if sum(isinstance(piece, Math) for s in sentences for piece in s.pieces) > MOST_FORMULAS:
            raise InputError(f"{path} has more than {MOST_FORMULAS} formulas; check it in parts")
        self._let(lets)
        self._assume(assumptions)
        for number, sentence in enumerate(sentences):
            self._context.enter(sentence, number)
            self._sentence(sentence)
        for finding in self._findings:
            if finding.entry.claim:
                finding.entry.claim = with_hindsight(finding, self._context)
        self.entries = [finding.entry for finding in self._findings]

    def outcomes(self) -> list[Outcome]:
        """Once the entries are settled."""
        return final_outcomes(self._findings)

    # The author's instructions.

    def _notation(self) -> Notation:
        return Notation(replace(self._context.scope.copy(), stated=True), self._macros)

    def _let(self, texts: Sequence[str]) -> None:
        notation, context = self._notation(), self._context
        notation.let(texts)
        for key, definition in notation.scope.definitions.items():
            if context.scope.definitions.get(key) is not definition:
                context.scope.definitions[key] = definition
                context.origins.pop(key, None)
                context.record(key, announced=True)
                context.caveats = [
                    c._replace(names=c.names - {key}) for c in context.caveats if c.names != {key}
                ]
                self._given.add(key)

    def _assume(self, texts: Sequence[str]) -> None:
        notation = self._notation()
        notation.scope.assumptions = []
        notation.assume(texts)
        self._context.assume(notation.scope.assumptions, "article", explicit=True)

    def _directive(self, token: Token) -> None:
        place = Outcome("unreadable", line=token.line, file=token.file)
        if token.text.startswith(MISSING):
            name = token.text.removeprefix(MISSING)
            reason = f"{quoted(name)} was not read: it is not a file in the paper's folder"
            self._add(Entry(replace(place, statement=rf"\input{{{name}}}", reason=reason)), True)
            self._context.warn(
                set(), f"the missing file {quoted(name)} may bear on it", "article", partial=True
            )
            return
        word, _, rest = token.text.removeprefix(DIRECTIVE).partition(" ")
        actions = {"let": self._let, "define": self._let, "assume": self._assume}
        try:
            if word.lower() not in actions:
                raise InputError(
                    f"a sojourn comment starts with let, assume or skip, not {quoted(word)}"
                )
            actions[word.lower()]([rest])
        except InputError as error:
            self._add(Entry(replace(place, statement=f"{word} {rest}", reason=str(error))), True)
            self._context.warn(
                _letters(tokenize(rest)),
                f"the comment on line {token.line} could not be read",
                "article",
            )

    # Sentences.

    def _add(
        self, entry: Entry, display: bool, cued: bool = False, restates: str | None = None
    ) -> None:
        self._findings.append(Finding(entry, self._context.place, display, cued, restates))

    def _mark(self, piece: str | Math | Token) -> str:
        if not isinstance(piece, Math):
            return piece if isinstance(piece, str) else " "
        first = next((token.text for token in piece.tokens if token.text != " "), "")
        defined = any(
            re.match(rf"{re.escape(first)}(?![a-z])", key)
            for key in self._context.scope.definitions
        )
        return "§" if piece.display else "¤" if defined else "$"

    def _sentence(self, sentence: Sentence) -> None:
        pieces, start = sentence.pieces, len(self._findings)
        marks = [self._mark(piece) for piece in pieces]
        whole = f"{sentence.setting} {''.join(marks)}"
        letters = _letters([t for piece in pieces if isinstance(piece, Math) for t in piece.tokens])
        if letters and (found := cues.RANGE_IN_WORDS.search(whole)):
            self._context.warn(
                letters, f"the word '{found[0]}' may narrow its range", "section", True
            )
        self._context.stable_in_words |= bool(cues.STABILITY.search(whole))
        self._context.units_in_words |= bool(cues.UNITS.search(whole))
        if found := cues.OTHER_REGIME.search(whole):
            self._context.warn(set(), f"the word '{found[0]}' may lift an assumption", "paragraph")
        spans = {}
        for position in _reading_order(pieces):
            piece, first = pieces[position], len(self._findings)
            if isinstance(piece, Token):
                self._directive(piece)
            elif isinstance(piece, Math):
                before = f"{sentence.setting} {''.join(marks[max(0, position - 60) : position])}"
                self._math(
                    piece,
                    Wording(
                        before[-600:], "".join(marks[position + 1 :][:60])[:400], piece.display
                    ),
                )
            spans[position] = self._findings[first:]
        self._findings[start:] = [
            finding for position in sorted(spans) for finding in spans[position]
        ]

    def _math(self, math: Math, wording: Wording) -> None:
        formulas = (
            formulas_in(math.tokens, math.environment) if math.display else [Formula(math.tokens)]
        )
        for formula in formulas:
            directives = [
                *math.directives,
                *formula.directives,
                *(t for t in formula.tokens if t.text.startswith(DIRECTIVE)),
            ]
            skips = [d for d in directives if d.text.lower().startswith(DIRECTIVE + "skip")]
            for directive in formula.directives:
                if directive not in skips:
                    self._directive(directive)
            if not source(formula.tokens):
                continue
            if skips:
                self._add(
                    Entry(replace(blank(formula), reason="the author asks to skip it")),
                    math.display,
                )
                continue
            try:
                if not math.closed:
                    raise Unreadable("the formula is never closed")
                self._formula(formula, parse(formula.tokens), wording)
            except NotRead as error:
                self._unread(formula, error, wording)
            except RecursionError:
                self._unread(formula, Unreadable("it nests too deeply"), wording)

    def _unread(self, formula: Formula, error: NotRead, wording: Wording) -> None:
        """It may have been a definition or an assumption."""
        self._add(not_read(blank(formula), error, formula.tokens), wording.display)
        text, context = source(formula.tokens), self._context
        if found := _RELATION.search(text):
            left = tokenize(text[: found.start()].rstrip(": "))
            reason = f"line {blank(formula).line} could not be read"
            if found[0] == "=" and len([t for t in left if t.text != " "]) < 12:
                head = next((t.text for t in left if t.text != " "), "")
                keys = {
                    k
                    for k in context.scope.definitions
                    if re.match(rf"{re.escape(head)}(?![a-z])", k)
                }
                if (
                    wording.display
                    and keys
                    and not cues.DEFINES.search(wording.clause)
                    and ":=" not in text
                ):
                    return
                context.warn({head, *keys, *_canonical(left)}, reason, "article")
                context.scope.functions.add(head + "(")
            elif not wording.display or cues.ASSUMES.search(wording.clause):
                if names := _letters(formula.tokens):
                    context.warn(names, reason, "article")

    # Formulas.

    def _formula(self, formula: Formula, items: Items, wording: Wording) -> None:
        statement = statement_of(items, len(formula.tokens))
        signs = {sign.text for chain in statement.chains for sign in chain.signs}
        if (
            not wording.display
            and not any(chain.signs for chain in statement.chains[:1])
            and not statement.conditions
        ):
            self._mention(items, wording)
            return
        listed = bool(re.search(r"=[^=]*,\s*\\[lc]?dots", source(formula.tokens)))
        announced = re.search(cues.ASSUMES.pattern + r"[^§]{0,50}$", wording.clause, re.IGNORECASE)
        is_range = signs <= _BOUNDS or (
            listed
            and len(statement.chains) == 1
            and len(statement.chains[0].sides[0]) == 1
            and statement.chains[0].sides[0][0].is_plain
        )
        if is_range and (not wording.display or (signs and announced)):
            self._assumption(formula, items, wording)
            return
        for chain in sorted(statement.chains, key=lambda each: not each.defines):
            self._chain(formula, statement, chain, wording)

    def _mention(self, items: Items, wording: Wording) -> None:
        """A symbol alone in the text, which words may give a meaning."""
        context, near = self._context, wording.clause[-100:] + wording.after[:100]
        if not items or items[0].kind != "name":
            return
        name = name_of(items[0], sup=True).text
        if (
            len(items) == 2
            and items[1].kind == "bracket"
            and not any(i.is_sign("+", "-") for i in items[1].parts[0])
        ):
            context.scope.functions.add(items[0].text + items[1].text)
        if len(items) > 1 and not items[1].is_sign(","):
            return
        for name in [name_of(item, sup=True).text for item in items if item.kind == "name"]:
            if name in context.scope.definitions:
                if name not in self._given and (
                    cues.RENAMES.search(near) or re.match(r"\s*be\b", wording.after)
                ):
                    if not context.origins[name].place.shares(context.place, "paragraph"):
                        context.warn({name}, f"the text may give {name} a new meaning", "section")
            elif (
                cues.NOT_NUMBERS.search(wording.clause[-30:] + wording.after[:45])
                and not name.islower()
            ):
                context.not_numbers.add(name)
            elif (
                (found := cues.SPECIAL_VALUE.search(near))
                and name not in context.scope.scalars - {name}
                and name not in context.variables
            ):
                context.warn({name}, f"{name} may be a particular value ('{found[0]}')", "article")

    def _assumption(self, formula: Formula, items: Items, wording: Wording) -> None:
        context, clause = self._context, wording.clause[-120:]
        lasting = cues.LASTS.search(clause + wording.after) or cues.ASSUMES.search(
            clause + wording.after[:60]
        )
        passing = (cues.in_passing(wording) and not lasting) or re.search(
            r"\b(case|now|first)\b", clause
        )
        simple = (
            all(item.kind in ("name", "number", "sign") or item.text == "(" for item in items)
            and len(items) < 8
        )
        standing = (
            lasting or cues.announces(wording) or (simple and not cues.role_in_doubt(clause, ""))
        )
        lifetime: Lifetime = "article" if standing and not passing else "paragraph"
        if lifetime == "article" and re.search(r"(?i)\bsuppos", clause) and not simple:
            lifetime = "paragraph"
        reason = f"the assumption on line {blank(formula).line} could not be read"
        try:
            nodes = conjuncts(shallow(condition(Reader(context.scope, items), items)))
        except NotRead as error:
            partial = isinstance(error, Unknown) and not any(item.is_sign(r"\in") for item in items)
            if names := letters_in(items):
                context.warn(
                    names | context.symbols(*map(symbol, names)),
                    reason,
                    "article" if partial else lifetime,
                    partial,
                )
            self._add(not_read(blank(formula), error, formula.tokens), wording.display)
            return
        if cues.NEGATES.search(clause[-40:]) or re.match(r"\s*,?\s*or\b", wording.after):
            context.warn(
                context.symbols(*nodes),
                f"line {blank(formula).line} may narrow its range",
                "paragraph",
                True,
            )
            return
        context.assume(nodes, lifetime)
        if cues.SPECIAL_VALUE.search(clause + wording.after[:60]):
            fresh = context.symbols(*nodes) - context.variables
            context.warn(
                fresh, f"{', '.join(sorted(fresh))} may be a particular value", "article"
            ) if len(fresh) == 1 else None
        if wording.display:
            self._add(
                Entry(replace(blank(formula), verdict="definition", reason="an assumption")), True
            )

    def _chain(
        self, formula: Formula, statement: Statement, chain: Chain, wording: Wording
    ) -> None:
        context, naming = self._context, None
        conditions, doubts = own_assumptions(context.scope, statement)
        conditions += [
            a.node
            for a in context.assumptions
            if a.place.sentence == context.place.sentence and a.lifetime == "paragraph"
        ]
        if chain.signs and not (
            len(chain.sides[0]) == 1 and text_of(chain.sides[0]) in self._given
        ):
            doubt = next(iter([*doubts, *statement.doubts, formula.doubt]))
            naming = naming_in(
                context, chain, wording, conditions, doubt and f"for a definition it uses, {doubt}"
            )
        word = cues.role_in_doubt(wording.before, wording.after)
        for index, entry in links(context.scope, formula, statement, chain, self._settings):
            own = naming if naming and naming.link == index else None
            if own and own.role != "restatement":
                if wording.display or own.role == "definition":
                    self._add(_definition(formula, chain, own), wording.display)
                continue
            if entry.claim and (
                matrices := context.not_numbers.intersection(entry.claim.own_symbols)
            ):
                entry = Entry(
                    replace(entry.outcome, reason=f"{min(matrices)} may be a matrix or a vector")
                )
            if entry.claim and not wording.display and entry.claim.sign in _BOUNDS:
                context.assume(
                    [Node("relation", (entry.claim.left, entry.claim.right), entry.claim.sign)],
                    "paragraph" if cues.in_passing(wording) else "article",
                )
                continue
            if entry.claim:
                entry.claim = self._in_context(entry.claim, wording, word, own)
                context.variables.update(free_symbols([entry.claim.left, entry.claim.right], {}))
            elif (
                chain.signs
                and (word or not wording.display)
                and chain.signs[index].text == "="
                and not own
                and not naming
            ):
                self._unknown_condition(formula, chain, entry)
            cued = bool(word or cues.MAY_BE_EQUATION.search(wording.clause))
            self._add(entry, wording.display, cued, own.key if own and entry.claim else None)
            if own and not entry.claim and cues.NEW_CASE.search(wording.clause):
                context.warn(
                    {own.key},
                    f"line {entry.outcome.line} may give {shown(own.key)} a new meaning",
                    "section",
                )

    def _unknown_condition(self, formula: Formula, chain: Chain, entry: Entry) -> None:
        """An equation that cannot be evaluated may still tie down the symbols that are new in it."""
        context = self._context
        letters = {letter for side in chain.sides for letter in letters_in(side)}
        if fresh := letters - context.variables - context.scope.definitions.keys():
            context.warn(fresh, f"line {entry.outcome.line} may restrict its symbols", "section")

    def _in_context(
        self, claim: Claim, wording: Wording, word: str, naming: Naming | None
    ) -> Claim:
        context = self._context
        doubts = [*claim.doubts, *stale_definition(claim, context.origins, context.place)]
        if word:
            doubts.append(f"the word '{word}' suggests a condition, or an equation to solve")
        words = wording.clause + wording.after.split("§")[0]
        needs_repair = not wording.display or bool(cues.MAY_BE_EQUATION.search(words))
        if naming and (origin := context.origins.get(naming.key)):
            # A defined name alone on the left may be getting a new definition.
            bodies = [clause.body for clause in context.scope.definitions[naming.key].clauses]
            if not any(part.op in BINDERS for part in reachable(bodies, {})):
                near = origin.place.shares(
                    context.place, "section" if origin.announced else "paragraph"
                )
                needs_repair |= not cues.FOLLOWS.search(wording.clause)
                if cues.NEW_CASE.search(wording.clause) or not near:
                    doubts.append(f"it may give {shown(naming.key)} a new meaning")
        if "I" in claim.own_symbols and "I" not in context.scope.scalars:
            doubts.append("I may be an identity matrix")
        return replace(claim, doubts=tuple(doubts), needs_repair=needs_repair)


def _definition(formula: Formula, chain: Chain, naming: Naming) -> Entry:
    outcome = link_outcome(formula, chain, naming.link)
    if naming.error:
        return not_read(outcome, naming.error, formula.tokens)
    reason = f"it gives {naming.key} a value" * (naming.role == "value")
    return Entry(replace(outcome, verdict="definition", reason=reason))


def _reading_order(pieces: list[str | Math | Token]) -> list[int]:
    """What follows a formula after "where" or "for" is read before it."""
    order: list[int] = []
    anchor, trailing = None, False
    for position, piece in enumerate(pieces):
        if isinstance(piece, str):
            opens = re.match(
                r"[\s,;]*\(?(where|with|for|if|when(ever)?|provided|here|in which)\b",
                piece,
                re.IGNORECASE,
            )
            trailing = bool(opens) or (
                trailing
                and not re.search(r"\b(so|hence|thus|then|therefore|we|gives?|yields?)\b", piece)
            )
        elif isinstance(piece, Math) and trailing and anchor is not None:
            order.insert(order.index(anchor), position)
        else:
            order.append(position)
            in_a_run = anchor is not None and not any(
                isinstance(p, str) and re.search(r"\w{4}", p) for p in pieces[anchor:position]
            )
            if isinstance(piece, Math) and (
                piece.display or any(t.text == "=" for t in piece.tokens)
            ):
                anchor = (
                    anchor if in_a_run and piece.display and pieces[anchor].display else position
                )
            trailing = False
    return order


def _letters(tokens: Sequence[Token]) -> set[str]:
    """The names in a formula that has no reading as a whole."""
    found: set[str] = set()
    for token in tokens[:2000]:
        if token.text.isalpha() or token.text[1:].isalpha():
            found |= _canonical([token])
    return found


def _canonical(tokens: Sequence[Token]) -> set[str]:
    try:
        return {name_of(item, sup=True).text for item in parse(tokens)[:1] if item.kind == "name"}
    except NotRead:
        return set()
