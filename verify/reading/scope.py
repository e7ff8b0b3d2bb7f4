"""What is in force at a point of a paper: its definitions and assumptions."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from verify.reading.grammar import Item, Items, split, text_of
from verify.reading.vocabulary import RELATIONS
from verify.tree import Clause, Definition, Node, filled

ROUND_SQUARE_CURLY = ("(", "[", r"\{")


class Name(NamedTuple):
    """A name as written. `template` has a # for each index and argument; `slots` fill them."""

    template: str
    slots: tuple[Items, ...] = ()
    arguments: int = 0  # how many of the slots, at the end, are a function's arguments

    @property
    def text(self) -> str:
        return filled(self.template, (text_of(slot) or " " for slot in self.slots))


def looks_like_arguments(bracket: Item) -> bool:
    """Whether nobody would write these brackets round a factor, as in f(x), f(-s) or f(x, y)."""
    if bracket.kind != "bracket" or bracket.text not in ROUND_SQUARE_CURLY:
        return False
    inside = bracket.parts[0]
    if any(item.is_sign(",", ";") for item in inside) or text_of(inside) == r"\cdot":
        return True
    if len(inside) == 2 and inside[0].is_sign("-") and bracket.sup is None:
        inside = inside[1:]
    return len(inside) == 1 and inside[0].kind in ("name", "number")


def is_decoration(sup: Items | None) -> bool:
    """Whether a superscript can only be part of a name, as in s^* or B^{\\mathrm{fw}}."""
    if not sup:
        return False
    upright = len(sup) == 1 and re.fullmatch(r"\\mathrm\{\w\w+\}", sup[0].text)
    return bool(upright) or all(
        item.is_sign("*", "<", ">", r"\dagger", r"\circ") or item.kind in ("word", "text")
        for item in sup
    )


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
    """`stated` is true where the user gave every definition. In an article it is false, and
    whatever has no definition here is read as an unknown."""

    stated: bool = True
    definitions: dict[str, Definition] = field(default_factory=dict)
    assumptions: list[Node] = field(default_factory=list)
    scalars: set[str] = field(default_factory=set)  # names known to be numbers
    functions: set[str] = field(default_factory=set)  # names that an article applies to a letter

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
