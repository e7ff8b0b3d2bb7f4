"""What is in force at a point of a paper: its definitions and assumptions."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from verify.reading.grammar import Item, Items, split, text_of
from verify.reading.vocabulary import RELATIONS
from verify.tree import Clause, Definition, Node, filled


class Name(NamedTuple):
    """A name as written. `template` has a # for each index and argument; `slots` fill them."""

    template: str
    slots: tuple[Items, ...] = ()
    arguments: int = 0  # how many of the slots, at the end, are a function's arguments

    @property
    def text(self) -> str:
        return filled(self.template, (text_of(slot) or " " for slot in self.slots))


def name_of(item: Item, *, sup: bool, primes: bool = True, apart: bool = False) -> Name:
    """`sup` makes the superscript part of the name, and `apart` reads p_{mn} as p_{m,n}."""
    slots = split(item.sub, ",") if item.sub else []
    if apart and len(slots) == 1 and all(i.kind in ("name", "number") for i in slots[0]):
        slots = [(each,) for each in slots[0]]
    template = item.text + "'" * (item.primes * primes)
    template += f"_{{{','.join('#' * len(slots))}}}" * bool(slots)
    if sup and item.sup:
        template += f"^{{{text_of(item.sup).replace('#', '')}}}"
    return Name(template, tuple(slots))


def applied(name: Name, bracket: Item) -> Name:
    arguments = split(bracket.parts[0], ",", ";", "|")
    template = f"{name.template}{bracket.text}{','.join('#' * len(arguments))}{bracket.closing}"
    return Name(template, (*name.slots, *arguments), len(arguments))


def name_of_mean(head: str, operand: Items) -> Name:
    """An expectation or a probability. Its slots are its indices, and the level in P(X > x)."""
    slots: list[Items] = []
    hole = Item("sign", "#", 0)

    def hollowed(items: Items) -> Items:
        found: list[Item] = []
        for item in items:
            sub = item.sub
            if sub:
                slots.extend(pieces := split(sub, ","))
                sub = (hole._replace(text=",".join("#" * len(pieces))),)
            sup = item.sup and hollowed(item.sup)
            found.append(item._replace(sub=sub, sup=sup, parts=tuple(map(hollowed, item.parts))))
        return tuple(found)

    signs = [i for i, item in enumerate(operand) if item.is_sign(*RELATIONS, ",", "|")]
    if len(signs) == 1 and operand[signs[0]].text in RELATIONS:
        inside = text_of((*hollowed(operand[: signs[0] + 1]), hole))
        slots.append(operand[signs[0] + 1 :])
    else:
        inside = text_of(hollowed(operand))
    template = f"{head}({inside})" if head == r"\mathbb{P}" else f"{head}[{inside}]"
    return Name(template, tuple(slots)) if template.count("#") == len(slots) else Name(head)


@dataclass
class Scope:
    """`stated` is true where the user gave every definition, so that none can have been missed."""

    stated: bool = True
    definitions: dict[str, Definition] = field(default_factory=dict)
    assumptions: list[Node] = field(default_factory=list)
    scalars: set[str] = field(default_factory=set)  # names known to be numbers
    # Undefined names, each with the bracket that its argument had.
    functions: set[str] = field(default_factory=set)

    def copy(self) -> Scope:
        return replace(
            self,
            definitions=dict(self.definitions),
            assumptions=list(self.assumptions),
            scalars=set(self.scalars),
            functions=set(self.functions),
        )

    def find(self, name: Name) -> tuple[str, list[Items]] | None:
        """The key of the most specific definition that fits, and the arguments for it."""
        fits = [
            (definition.fixed.count(None), key)
            for key, definition in self.definitions.items()
            if definition.template == name.template
            and all(
                text in (None, text_of(slot))
                for text, slot in zip(definition.fixed, name.slots, strict=True)
            )
        ]
        if not fits:
            return None
        key = min(fits)[1]
        pairs = zip(self.definitions[key].fixed, name.slots, strict=True)
        return key, [slot for text, slot in pairs if text is None]

    def define(
        self, name: Name, fixed: tuple[str | None, ...], *clauses: Clause, doubt: str = ""
    ) -> None:
        key = filled(name.template, fixed)
        self.definitions[key] = Definition(name.template, fixed, clauses, doubt)
