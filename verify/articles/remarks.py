"""What the running text adds to the context: assumptions, and reasons for care."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache

from verify.articles import cues
from verify.articles.context import Context, Hint, Lifetime
from verify.articles.cues import Wording
from verify.reading.conditions import condition, conjuncts
from verify.reading.errors import NotRead, Unknown
from verify.reading.expressions import Reader
from verify.reading.grammar import Items, letters_in, parse
from verify.reading.links import shallow
from verify.reading.scope import name_of
from verify.reading.statements import Chain
from verify.tex.tokens import Token, source, tokenize
from verify.tree import symbol

_RELATION = re.compile(r"[=<>≤≥∈]|\\([lg]eq?|in|neq?)(?![a-z])")
_LONGEST_NAME = 12  # tokens


def letters_of(tokens: Sequence[Token]) -> set[str]:
    """The names in a formula that may have no reading as a whole."""
    texts = {token.text for token in tokens if token.text.lstrip("\\").isalpha()}
    return {name for text in texts for name in _first_name(text)}


@lru_cache(maxsize=2000)
def _first_name(text: str) -> tuple[str, ...]:
    try:
        items = parse(tokenize(text))[:1]
    except NotRead:
        return ()
    return tuple(name_of(item, sup=True).text for item in items if item.kind == "name")


def defined_with(context: Context, head: str) -> set[str]:
    """The defined names that start with this letter."""
    keys = (key for key in context.scope.definitions if head and key.startswith(head))
    return {key for key in keys if not key[len(head) : len(head) + 1].isalpha()}


def note_words(context: Context, words: str, headings: str, letters: set[str]) -> None:
    """What one sentence, under these headings, says; `letters` are those of its formulas."""
    if letters and (found := cues.RANGE_IN_WORDS.search(words)):
        context.warn(letters, f"the word '{found[0]}' may narrow its range", "section", True)
    if found := cues.OTHER_REGIME.search(words):
        context.warn(set(), f"the word '{found[0]}' may lift an assumption", "paragraph")
    context.stable_in_words |= bool(cues.STABILITY.search(words))
    context.log_base_in_words |= bool(cues.LOG_BASE.search(words))
    if cues.APPROXIMATES.search(f"{headings}. {words}"):
        context.approximate_since = context.place
    lifetime: Lifetime = "section" if cues.ASSUMES.search(words) else "paragraph"
    for kind in cues.values_in(words):
        lasts = kind == "units" or cues.LASTS.search(words)
        context.hints.add(Hint(kind, context.place, "article" if lasts else lifetime))
    context.hints.update(Hint(kind, context.place, "sentence") for kind in cues.values_in(headings))


def note_unread(context: Context, tokens: Sequence[Token], wording: Wording, reason: str) -> None:
    """A formula that was not read may have been a definition or an assumption."""
    text = source(tokens)
    if not (found := _RELATION.search(text)):
        return
    left = text[: found.start()].rstrip(": ")
    pieces = [token.text for token in tokenize(left) if token.text != " "]
    if found[0] == "=" and 0 < len(pieces) < _LONGEST_NAME:
        keys = defined_with(context, pieces[0])
        if not (wording.display and keys) or cues.announces(wording) or ":=" in text:
            context.warn({pieces[0], *keys, *_first_name(left)}, reason, "article")
            context.scope.functions.add(pieces[0] + "(")
    elif (not wording.display or cues.ASSUMES.search(wording.clause)) and letters_of(tokens):
        context.warn(letters_of(tokens), reason, "article")


def note_unknown_equation(context: Context, chain: Chain, line: int | None) -> None:
    """An equation that cannot be evaluated may still tie down the symbols that are new in it."""
    letters = {letter for side in chain.sides for letter in letters_in(side)}
    if fresh := letters - context.variables - context.scope.definitions.keys():
        context.warn(fresh, f"line {line} may restrict its symbols", "section")


def note_mention(context: Context, items: Items, wording: Wording) -> None:
    """Symbols alone in the text, which words may give a meaning."""
    if not items or items[0].kind != "name":
        return
    is_applied = len(items) == 2 and items[1].kind == "bracket"
    if is_applied and not any(item.is_sign("+", "-") for item in items[1].parts[0]):
        context.scope.functions.add(items[0].text + items[1].text)
    if len(items) > 1 and not items[1].is_sign(","):
        return
    near = wording.clause[-100:] + wording.after[:100]
    for name in [name_of(item, sup=True).text for item in items if item.kind == "name"]:
        if origin := context.origins.get(name):
            renamed = cues.RENAMES.search(near) or re.match(r"\s*be\b", wording.after)
            elsewhere = not origin.place.shares(context.place, "paragraph")
            if renamed and elsewhere and name not in context.given:
                context.warn({name}, f"the text may give {name} a new meaning", "section")
        elif cues.NOT_NUMBERS.search(wording.clause[-30:] + wording.after[:45]):
            context.not_numbers.update([name] * (not name.islower()))
        elif (found := cues.SPECIAL_VALUE.search(near)) and name not in context.variables:
            context.warn({name}, f"{name} may be a particular value ('{found[0]}')", "article")


def note_assumption(context: Context, items: Items, wording: Wording, line: int | None) -> None:
    """Raises `NotRead`, once the symbols in an assumption that cannot be read are marked."""
    lifetime = _lifetime(items, wording)
    try:
        nodes = conjuncts(shallow(condition(Reader(context.scope, items), items)))
    except NotRead as error:
        partial = isinstance(error, Unknown) and not any(item.is_sign(r"\in") for item in items)
        if names := letters_in(items):
            reason = f"the assumption on line {line} could not be read"
            names |= context.symbols(*map(symbol, names))
            context.warn(names, reason, "article" if partial else lifetime, partial)
        raise
    names = set(context.symbols(*nodes))
    if cues.NEGATES.search(wording.clause[-40:]) or re.match(r"\s*,?\s*or\b", wording.after):
        context.warn(names, f"line {line} may narrow its range", "paragraph", partial=True)
        return
    context.assume(nodes, lifetime)
    fresh = names - context.variables
    # "Let θ > 0 be the exponent:" brings in a quantity that the display then pins down.
    introduced = "§" in wording.after and re.match(r"\s*(be|is|denotes?|:)", wording.after)
    special = cues.SPECIAL_VALUE.search(wording.clause[-120:] + wording.after[:60])
    if len(fresh) == 1 and (special or (introduced and not cues.in_passing(wording))):
        context.warn(fresh, f"{min(fresh)} may be a particular value", "article")


def _lifetime(items: Items, wording: Wording) -> Lifetime:
    clause = wording.clause[-120:]
    plain = all(item.kind in ("name", "number", "sign") or item.text == "(" for item in items)
    simple = plain and len(items) < 8
    if cues.ONE_CASE.search(clause) or ("suppos" in clause.lower() and not simple):
        return "paragraph"
    if cues.LASTS.search(clause + wording.after) or cues.ASSUMES.search(
        clause + wording.after[:60]
    ):
        return "article"
    standing = cues.announces(wording) or (simple and not cues.role_in_doubt(clause, ""))
    return "article" if standing and not cues.in_passing(wording) else "paragraph"
