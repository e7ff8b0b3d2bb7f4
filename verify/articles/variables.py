"""Which transform belongs to which random variable, by a formula such as E e^{-sW} or by words."""

from __future__ import annotations

import re
from collections.abc import Sequence

from verify.articles import cues
from verify.articles.cues import Wording
from verify.articles.sentences import Math, Sentence
from verify.articles.transforms import (
    Transform,
    consequences,
    has_one_variable,
    measured,
    stated_by,
)
from verify.links import NEAR, Fact, is_atom, names_in
from verify.tex.tokens import source
from verify.tree import BINDERS, Node, walk

_IN_THE_NAME = re.compile(r"(?:.*_\{|\\(?:tilde|hat)\{|(?=.\^\{\*\}))([A-Z])")  # M_W, \tilde W, W^*


class Variables:
    """The transforms in force."""

    def __init__(self) -> None:
        self._mentioned: Sequence[str] = ()  # the capitals that stand alone in this sentence
        self._named = False  # whether it has named a transform yet
        self._by_name: dict[str, Transform] = {}
        self._last: Transform | None = None
        self._facts: dict[str, list[Fact]] = {}

    def facts(self, name: str) -> list[Fact]:
        return self._facts.get(name, [])

    def enter(self, sentence: Sentence, new_section: bool) -> None:
        alone = (source(piece.tokens) for piece in sentence.pieces if isinstance(piece, Math))
        self._mentioned = sorted({text for text in alone if re.fullmatch("[A-Z]", text)})
        self._named = False
        if new_section:  # it may be about another model, so what was derived can only confirm
            self._facts = {
                n: [f._replace(shaky=True) for f in own] for n, own in self._facts.items()
            }

    def name(self, name: Node, wording: Wording) -> None:
        """Note a function that the words call a transform."""
        kind = next((kind for kind, words in cues.TRANSFORMS.items() if wording.says(words)), None)
        if kind and has_one_variable(name) and "mathbb" not in name.data and not self._named:
            self._named = True
            marked = _IN_THE_NAME.match(name.data)
            if variable := (
                self._mentioned[0] if len(self._mentioned) == 1 else marked and marked[1]
            ):
                self._by_name[name.data] = Transform(variable, kind, name)

    def record(self, facts: Sequence[Fact], wording: Wording) -> None:
        """The facts of one chain. Its last formula for a transform is the simplest."""
        facts = [
            fact for fact in facts if fact.kind == "definition" and has_one_variable(fact.left)
        ]
        for fact in facts[:1]:
            self.name(fact.left, wording)
        for fact in facts:
            if has_one_variable(fact.right) and (meant := stated_by(fact.right)):
                falls = fact.right.args[0].op == "neg"
                self._by_name[fact.left.data] = Transform(
                    meant[0], "lst" if falls else meant[1], fact.left
                )
        for fact in reversed(facts):
            meant = stated_by(fact.left)
            transform = Transform(*meant, fact.left) if meant else self._by_name.get(fact.left.data)
            if transform and not is_atom(fact.right) and _is_closed(fact):
                self._derive(transform._replace(fact=fact._replace(shaky=facts[0].shaky)))
                return

    def _derive(self, transform: Transform) -> None:
        self._by_name[transform.name.data] = self._last = transform
        unknown = {name: each for name, each in self._by_name.items() if not each.fact}
        self._facts |= {fact.left.data: [fact] for fact in consequences(transform, unknown)}

    def described(self, name: Node, wording: Wording, statement: int) -> list[Fact]:
        """What the name must be, if the words call it the density or the decay rate."""
        last = self._last
        if not (last and last.fact) or set(self._mentioned) - {last.variable}:
            return []
        if not self._mentioned and statement - last.fact.statement > NEAR:
            return []
        fact = last.fact._replace(kind="derived", left=name, conditions=())
        if name.op == "symbol" and "mathbb" not in name.data and wording.says(cues.DECAY_RATE):
            return [fact._replace(right=measured(last, "decay-rate"))]
        if has_one_variable(name) and "mathbb" not in name.data and wording.says(cues.DENSITY):
            return [fact._replace(right=measured(last, "pdf", name.args[0]))]
        return []


def _is_closed(fact: Fact) -> bool:
    """Not its definition as a sum or an integral, and no fixed point."""
    implicit = fact.left.data in names_in(fact.right)
    return not implicit and not any(part.op in BINDERS for part in walk(fact.right))
