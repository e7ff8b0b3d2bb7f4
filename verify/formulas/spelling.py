"""One spelling for each name, however it was typed, and what is known about the names."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from derivations.names import spelled
from verify.formulas.source import POWER
from verify.formulas.tree import Index, Name
from verify.reading.grammar import Item, Items, letters_in, split, text_of

BRACKETS = {"(": ")", "[": "]", r"\{": r"\}"}
_SIGNS = {
    "*": "star", "+": "plus", "-": "minus", "=": "eq", "<": "lt", ">": "gt", "/": "over",
    ".": "point", "'": "prime", "^": "pow", POWER: "pow",
}  # fmt: skip
_FONTS = r"\\math(?:rm|it)\b"


@dataclass
class Scope:
    """What the reader of one formula must know about all the others."""

    variable: str
    scalars: set[str] = field(default_factory=set)  # defined, or unknown
    functions: dict[str, Name] = field(default_factory=dict)
    alone: set[str] = field(default_factory=set)  # seen somewhere with no bracket after them

    def see(self, items: Items) -> None:
        """Note the names that stand alone. The B of E[B] or of mu_B is only part of a name."""
        for before, item, after in zip((None, *items), items, (*items[1:], None), strict=False):
            if before and mean_name(before, item):
                continue
            if item.kind == "name" and not (after and after.kind == "bracket"):
                self.alone.add(name_of(item, is_decoration(item.sup)).key)
            for inner in (*item.parts, item.sup or ()):
                self.see(inner)

    def is_function(self, name: Name) -> bool:
        """B_i is a function if B_1 is, and B_1 if B_i is."""
        if name.key in self.scalars:
            return name.key in self.functions
        return any(map(name.may_be, self.functions.values()))


def stem_of(item: Item) -> str:
    r"""\lambda is lam. Accents and fonts follow the letter, as sympy prints them: lamBar."""
    *accents, letter = re.findall(r"[A-Za-z0-9]+", re.sub(_FONTS, "", item.text))
    marks = (accent.removeprefix("math").title() for accent in reversed(accents))
    return spelled(letter) + "".join(marks)


def name_of(item: Item, with_sup: bool, with_primes: bool = True) -> Name:
    indices = tuple(Index(label(piece)) for piece in split(item.sub, ",")) if item.sub else ()
    suffix = "_prime" * item.primes * with_primes
    if with_sup and item.sup:
        kind = "" if is_decoration(item.sup) else "sup" if item.sup[0].text == "(" else "pow"
        suffix += f"_{kind}{label(item.sup)}"
    return Name(stem_of(item), indices, suffix)


def label(items: Items) -> str:
    """Any items, in letters, digits and underscores."""
    pieces = re.findall(r"\\?[A-Za-z]+|.", re.sub(_FONTS, "", text_of(items)))
    words = (_SIGNS.get(piece) or spelled(piece).replace(",", "_") for piece in pieces)
    return re.sub(r"[^A-Za-z0-9_]", "", "".join(words).replace("pow", "_pow")).strip("_")


def is_decoration(sup: Items | None) -> bool:
    r"""Whether a superscript can only be part of a name, as in B^*, \lambda^- or B^\text{res}."""
    return bool(sup) and all(
        item.is_sign("*", "+", "-", r"\dagger", r"\circ") or item.kind == "text"
        for item in sup or ()
    )


def with_primes_gathered(item: Item) -> Item:
    """B^{*\\prime} and {B^*}' as B^*', whose primes are on the name."""
    inside = item.parts[0] if item.kind == "group" else ()
    if len(inside) == 1 and inside[0].kind == "name" and item.sub is None and item.sup is None:
        return inside[0]._replace(primes=inside[0].primes + item.primes)
    if item.sup and is_decoration(item.sup):
        primes = item.primes + sum(mark.primes for mark in item.sup)
        return item._replace(primes=primes, sup=tuple(mark.bare() for mark in item.sup))
    return item


def is_bracket(item: Item) -> bool:
    return item.kind == "bracket" and BRACKETS.get(item.text) == item.closing


def value_name(item: Item, bracket: Item) -> Name | None:
    """The name of a function's value at a number, such as P(0), as a constant in its own right."""
    if not is_bracket(bracket) or not bracket.parts[0] or letters_in(bracket.parts[0]):
        return None
    return Name(f"{name_of(item, True).key}_at{label(bracket.parts[0])}")


def mean_name(item: Item, operand: Item) -> Name | None:
    r"""The name of an expectation or a probability: E[B], E(B) and \mathbb{E}B are all EB."""
    head = re.fullmatch(r"\\mathbb\{([EP])\}|([EP])|\\mathrm\{(Var)\}", item.text)
    if item.kind != "name" or not head or not item.is_plain:
        return None
    if not is_bracket(operand) and (head[2] or operand.kind != "name"):
        return None
    inside = operand.parts[0] if is_bracket(operand) else (operand,)
    if head[2] == "P" and not any(each.is_sign("=", "<", ">", r"\le", r"\ge") for each in inside):
        return None
    if head[2] == "E" and operand.text == "(" and not re.search("[A-Z]", label(inside)):
        return None
    operator = head[1] or head[2] or head[3]
    if len(inside) == 1 and inside[0].kind == "name":  # E[B_i] belongs to a family, as B_i does
        return name_of(inside[0], True)._replace(stem=operator + stem_of(inside[0]))
    return Name(operator + label(inside))
