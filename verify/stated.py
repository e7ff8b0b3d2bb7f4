"""Definitions, assumptions and claims that the user gives one by one."""

from __future__ import annotations

import re
from collections.abc import Sequence

from derivations.errors import InputError, quoted
from verify.deciding.claim import Settings
from verify.entries import EQUALS, Entry, blank, failure_text, links, not_read, shallow
from verify.outcome import Outcome
from verify.reading.conditions import condition, conjuncts
from verify.reading.definitions import Target, body_of, required_target
from verify.reading.displays import formulas_in
from verify.reading.errors import NotRead, Unknown
from verify.reading.expressions import Reader
from verify.reading.grammar import Items, parse
from verify.reading.scope import Scope
from verify.reading.statements import statement_of
from verify.tex.macros import Expander
from verify.tex.tokens import Token, source, tokenize
from verify.tree import ALWAYS, Clause, Node, definitions_used, free_symbols, walk

LONGEST_TEXT = 100_000
_DELIMITED = re.compile(r"\s*(?:\$\$(.*)\$\$|\$([^$]*)\$|\\\[(.*)\\\]|\\\((.*)\\\))\s*", re.DOTALL)


class Notation:
    """Macros and a scope, which grow as the user's definitions and assumptions are read."""

    def __init__(self, scope: Scope | None = None, macros: Expander | None = None) -> None:
        self.scope = scope or Scope()
        self.macros = macros or Expander()
        self.sources: dict[str, str] = {}  # each definition as it was written, by key

    def copy(self) -> Notation:
        other = Notation(self.scope.copy(), self.macros)
        other.sources = dict(self.sources)
        return other

    def tokens(self, text: str) -> list[Token]:
        if len(text) > LONGEST_TEXT:
            raise InputError(f"a formula is longer than {LONGEST_TEXT} characters; shorten it")
        if control := re.search(
            r"[\x00-\x08\x0b\x0c\x0e-\x1f]|\r(?!\n)|\t(?=au|heta|imes|o\b|ext)", text
        ):
            raise InputError(
                f"{quoted(text)} holds the control character {control[0]!r}; a backslash was taken "
                "for an escape, so use a raw string in Python and single quotes in TOML"
            )
        if found := _DELIMITED.fullmatch(text):
            text = next(group for group in found.groups() if group is not None)
        return self.macros.expand(tokenize(re.sub(r"(?<!\\)%", r"\\%", text)))

    def formula(self, text: str, what: str) -> Node:
        tokens = self.tokens(text)
        try:
            items = parse(tokens)
            return shallow(Reader(self.scope, items).read(items))
        except NotRead as error:
            raise _refusal(what, text, error, tokens) from None

    def target(self, text: str, used: str = "") -> Target:
        tokens = self.tokens(text)
        try:
            return required_target(self.scope, parse(tokens), parse(self.tokens(used)))
        except NotRead as error:
            raise _refusal("the name", text, error, tokens) from None

    def let(self, texts: Sequence[str]) -> None:
        """Every name is declared before any body is read, so the order does not matter."""
        waiting: list[tuple[str, list[Token], Target, Items, Items]] = []
        for text in texts:
            for formula in formulas_in(tokens := self.tokens(text)):
                try:
                    tokens = formula.tokens
                    waiting += [(text, tokens, *found) for found in self._declared(tokens)]
                except NotRead as error:
                    raise _refusal("the definition", text, error, tokens) from None
        for text, tokens, target, right, conditions in waiting:
            try:
                reader = Reader(self.scope, (*right, *conditions))
                with reader.binding(*target.parameters):
                    when = condition(reader, conditions) if conditions else ALWAYS
                clause = Clause(target.parameters, shallow(body_of(reader, target, right)), when)
            except NotRead as error:
                raise _refusal("the definition", text, error, tokens) from None
            earlier = [
                c for c in self.scope.definitions[target.key].clauses if c.condition != ALWAYS
            ]
            doubt = next(iter(reader.doubts), "")
            self.sources[target.key] = source(tokens)
            self.scope.define(target.name, target.fixed, *earlier, clause, doubt=doubt)
        for text, _, target, _, _ in waiting:
            clauses = self.scope.definitions[target.key].clauses
            if not target.parameters and _uses_itself(self.scope, target.key, clauses):
                raise InputError(f"the definition {quoted(text)} goes round in a circle; remove it")

    def _declared(self, tokens: list[Token]) -> list[tuple[Target, Items, Items]]:
        statement = statement_of(parse(tokens), len(tokens), definitions=True)
        found = []
        for chain in statement.chains:
            if len(chain.signs) != 1 or chain.signs[0].text not in EQUALS or statement.doubts:
                raise Unknown("it must be one equation, such as \\rho = \\lambda/\\mu")
            left, right = chain.sides[:: -1 if chain.signs[0].text == "=:" else 1]
            target = required_target(self.scope, left, right, statement.conditions)
            self.scope.define(target.name, target.fixed)
            found.append((target, right, statement.conditions))
        return found

    def assume(self, texts: Sequence[str]) -> None:
        for text in texts:
            tokens = self.tokens(text)
            try:
                items = parse(tokens)
                self.add(conjuncts(shallow(condition(Reader(self.scope, items), items))))
            except NotRead as error:
                raise _refusal("the assumption", text, error, tokens) from None

    def add(self, assumptions: list[Node]) -> None:
        self.scope.assumptions += assumptions
        self.scope.scalars.update(free_symbols(assumptions, {}))

    def claim(self, text: str, settings: Settings) -> list[Entry]:
        """An entry for each link. Text that cannot be read gives an entry that says so."""
        entries: list[Entry] = []
        try:
            tokens = self.tokens(text)
        except InputError as error:
            return [Entry(Outcome("unreadable", " ".join(text.split())[:200], str(error)))]
        for formula in formulas_in(tokens):
            try:
                statement = statement_of(parse(formula.tokens), len(formula.tokens))
                own = self.copy()
                wheres = [c for c in statement.chains if c.defines and len(c.signs) == 1]
                for chain in (each for each in wheres if each.sides[0]):
                    own.let([blank(formula, chain.sides[0][0].at, chain.end).statement])
                    statement.chains = [other for other in statement.chains if other is not chain]
            except NotRead as error:
                entries.append(not_read(blank(formula), error, formula.tokens))
                continue
            for chain in statement.chains:
                entries += links(own.scope, formula, statement, chain, settings)
        return entries or [
            Entry(Outcome("unreadable", text.strip()[:200], "it states no relation"))
        ]


def _uses_itself(scope: Scope, key: str, clauses: Sequence[Clause]) -> bool:
    bodies = [clause.body for clause in clauses]
    if any(part.op == "call" for body in bodies for part in walk(body)):
        return False  # p_0 may be given in terms of p_n
    others = {k: d for k, d in scope.definitions.items() if k != key}
    return key in definitions_used(bodies, scope.definitions) and key in free_symbols(
        bodies, others
    )


def _refusal(what: str, text: str, error: NotRead, tokens: Sequence[Token]) -> InputError:
    return InputError(f"cannot read {what} {quoted(text)}: {failure_text(error, tokens)}")
