"""Tell whether an equation in an article defines a name, and if so record the definition."""

from __future__ import annotations

from typing import NamedTuple

from verify.articles import cues
from verify.articles.context import Context, Lifetime, SpecialCase
from verify.articles.cues import Wording
from verify.reading.definitions import Target, body_of, target_of
from verify.reading.errors import NotRead, Unknown
from verify.reading.expressions import Reader
from verify.reading.grammar import Items, letters_in
from verify.reading.links import shallow
from verify.reading.statements import Chain
from verify.tree import (
    ALWAYS,
    BINDERS,
    INFINITY,
    ZERO,
    Clause,
    Definition,
    Node,
    combine,
    free_symbols,
    walk,
)


class Naming(NamedTuple):
    link: int  # the link of the chain that is taken up
    role: str  # "definition", "value" for a passing special case, or "restatement"
    key: str
    error: NotRead | None = None


class Candidate(NamedTuple):
    """An equation with a name on one side."""

    link: int
    target: Target
    rights: list[Items]  # the other sides; the first that can be read is the definition
    marked: bool  # by :=


def shown(key: str) -> str:
    return key.replace("#", "·")


def naming_in(
    context: Context, chain: Chain, wording: Wording, conditions: list[Node], doubt: str
) -> Naming | None:
    if (candidate := _candidate(context, chain)) is None:
        return None
    scope, target = context.scope, candidate.target
    if chain.defines:
        wording = wording._replace(before=wording.before + " where ")
    if "'" in target.key and target.key.replace("'", "") in scope.definitions and target.parameters:
        return None  # a claim about a derivative
    if (known := scope.find(target.name)) and not _may_replace(
        context, candidate, known[0], wording
    ):
        if conditions and known[0] == target.key and _takes_another_case(context, target.key):
            return _define(context, candidate, wording, conditions, doubt)
        return Naming(candidate.link, "restatement", known[0]) if known[0] == target.key else None
    return _define(context, candidate, wording, conditions, doubt)


def _candidate(context: Context, chain: Chain) -> Candidate | None:
    signs, sides = [sign.text for sign in chain.signs], chain.sides
    count = next((i for i, s in enumerate(signs) if s not in ("=", ":=", r"\equiv")), len(signs))
    options = [(0, sides[0], sides[1 : count + 1], signs[0] == ":=")] * bool(count)
    if signs[-1] in (":=", "=:"):
        last = (len(signs) - 1, sides[-1], sides[-2:-1], True)
        options.insert(int(signs == [":="]), last)
    for link, left, rights, marked in options:
        used = {letter for right in rights for letter in letters_in(right)}
        if all(rights) and (target := target_of(context.scope, left, used, marked)):
            return Candidate(link, target, rights, marked)
    return None


def _may_replace(context: Context, candidate: Candidate, key: str, wording: Wording) -> bool:
    clauses, target = context.scope.definitions[key].clauses, candidate.target
    if (
        not clauses
        or candidate.marked
        or target.name.text in context.symbols(*(c.body for c in clauses))
    ):
        return True
    passing = key in context.origins and context.origins[key].lifetime != "article"
    return key == target.key and (passing or cues.introduces(wording))


def _takes_another_case(context: Context, key: str) -> bool:
    origin, definition = context.origins.get(key), context.scope.definitions.get(key)
    if not origin or not definition or not origin.place.shares(context.place, "paragraph"):
        return False
    return all(clause.condition != ALWAYS for clause in definition.clauses)


def _define(
    context: Context, candidate: Candidate, wording: Wording, conditions: list[Node], doubt: str
) -> Naming | None:
    scope, target, key = context.scope, candidate.target, candidate.target.key
    body, error, doubts = _first_readable(context, candidate)
    announced = candidate.marked or cues.announces(wording)
    is_symbol = not target.parameters and not key.startswith(r"\mathbb")
    if is_symbol and body is not None and key in _symbols_without(context, body, key):
        return None  # it speaks of itself, so it is a claim or an equation to solve
    if key in ("e", r"\mathrm{e}", r"\pi") and not announced:
        return None
    word = "" if candidate.marked or cues.introduces(wording) else cues.supposed(wording)
    if is_symbol and not candidate.marked:
        constant = (
            body and not context.symbols(body) and not any(p.op in BINDERS for p in walk(body))
        )
        if (
            constant
            or word
            or cues.in_passing(wording)
            or (key in context.variables and not announced)
        ):
            return _value(context, candidate, body, wording)
    if body is None:
        if is_symbol:
            scope.define(
                target.name, target.fixed, doubt=f"the definition of {key} could not be read"
            )
            context.record(key, announced)
        else:
            scope.definitions.pop(key, None)
        return Naming(candidate.link, "definition", key, error)
    when = [c for c in conditions if set(free_symbols([c], {})) & set(target.parameters)]
    if any(c not in when and c.op != "whole" and ZERO not in c.args for c in conditions):
        doubts.append(f"{shown(key)} was defined under a condition")
    if word:
        doubts.append(f"{shown(key)} was given after the word '{word}'")
    earlier = scope.definitions[key].clauses if when and _takes_another_case(context, key) else ()
    clauses = (*earlier, Clause(target.parameters, body, combine("and", when) if when else ALWAYS))
    if key not in scope.definitions or scope.definitions[key].clauses != clauses:
        context.record(key, announced or not wording.display, "paragraph" if word else "article")
    scope.define(
        target.name, target.fixed, *clauses, doubt=next(filter(None, [doubt, *doubts]), "")
    )
    context.variables.update(target.parameters, free_symbols([body], {}))
    return Naming(candidate.link, "definition", key)


def _symbols_without(context: Context, body: Node, key: str) -> list[str]:
    return free_symbols([body], {k: d for k, d in context.scope.definitions.items() if k != key})


def _first_readable(
    context: Context, candidate: Candidate
) -> tuple[Node | None, NotRead | None, list[str]]:
    errors: list[NotRead] = []
    for right in candidate.rights:
        reader = Reader(context.scope, right)
        try:
            if (body := shallow(body_of(reader, candidate.target, right))) != INFINITY:
                return body, None, reader.doubts
            errors.append(Unknown("it only says that something is infinite"))
        except NotRead as error:
            errors.append(error)
    return None, errors[0], []


def _value(context: Context, candidate: Candidate, body: Node | None, wording: Wording) -> Naming:
    """μ = 1 holds for as long as its words say; afterwards it is only a possible special case."""
    key, target = candidate.target.key, candidate.target
    if body is None:
        context.warn({key}, f"a value given for {key} could not be read", "section")
        return Naming(
            candidate.link, "value", key, Unknown(f"the value of {key} cannot be evaluated")
        )
    definition = Definition(target.name.template, target.fixed, (Clause((), body),))
    passing = cues.in_passing(wording)
    context.special_cases.append(SpecialCase(context.place, key, definition, passing))
    lifetime: Lifetime | None = (
        "sentence" if "§" in wording.before + wording.after and passing else None
    )
    fresh = key not in context.variables and (wording.display or cues.announces(wording))
    if not passing and (cues.fixes(wording) or (fresh and not cues.supposed(wording))):
        lifetime = "article" if cues.LASTS.search(wording.before + wording.after) else "section"
    replaceable = key not in context.origins or context.origins[key].lifetime != "article"
    if lifetime and replaceable and not cues.NEGATES.search(wording.clause):
        context.scope.definitions[key] = definition
        context.origins.pop(key, None)
        context.record(key, True, lifetime, remember=False)
    return Naming(candidate.link, "value", key)
