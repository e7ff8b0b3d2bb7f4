"""Read `left = right` as a definition of the name on the left."""

from __future__ import annotations

from typing import NamedTuple

from verify.reading.errors import Unknown
from verify.reading.expressions import Reader
from verify.reading.grammar import Items, letters_in, text_of
from verify.reading.names import mean_at
from verify.reading.scope import ROUND_SQUARE_CURLY, Name, Scope, applied, name_of
from verify.tree import Node, filled, function


class Target(NamedTuple):
    name: Name
    fixed: tuple[str | None, ...]  # the slots that are not parameters
    squared: bool = False  # as in \sigma^2 = ...

    @property
    def key(self) -> str:
        return filled(self.name.template, self.fixed)

    @property
    def parameters(self) -> tuple[str, ...]:
        pairs = zip(self.name.slots, self.fixed, strict=True)
        return tuple(text_of(slot) for slot, text in pairs if text is None)


def _target_of(scope: Scope, left: Items, used: set[str]) -> Target | None:
    """The name that `left` would define. `used` are the letters of its definition."""
    if not left or left[0].kind != "name":
        return None
    item, squared = left[0], False
    mean = mean_at(left, 0, {*scope.scalars, *scope.definitions})
    if mean and mean[2] == len(left) and mean[1].is_plain:
        name = mean[0]
    elif len(left) == 1 or (
        len(left) == 2 and left[1].text in ROUND_SQUARE_CURLY and left[1].is_plain
    ):
        power = text_of(item.sup or ())
        squared = power == "2" and len(left) == 1
        if power.lstrip("-").isdigit() and not squared:
            return None
        run = item.sub or ()
        apart = len(run) > 1 and all(each.kind == "name" and each.text in used for each in run)
        name = name_of(
            item, sup=not squared, apart=apart and len({each.text for each in run}) == len(run)
        )
        name = applied(name, left[1]) if len(left) == 2 else name
    else:
        return None
    fixed: list[str | None] = []
    for position, slot in enumerate(name.slots):
        text, is_argument = text_of(slot), position >= len(name.slots) - name.arguments
        single = len(slot) == 1 and slot[0].kind == "name" and slot[0].sup is None
        plain = single and slot[0].is_plain
        if is_argument and not (single or text.isdigit()):
            return None
        varies = (is_argument and plain) or (
            single and slot[0].text in used and (is_argument or plain)
        )
        repeated = any(
            text == text_of(s) and f is None for s, f in zip(name.slots, fixed, strict=False)
        )
        if not text or (repeated and varies):
            return None
        fixed.append(None if varies else text)
    return Target(name, tuple(fixed), squared)


def body_of(reader: Reader, target: Target, right: Items) -> Node:
    with reader.binding(*target.parameters):
        body = reader.read(right)
    return function("sqrt", body) if target.squared else body


def required_target(scope: Scope, left: Items, *definition: Items) -> Target:
    used = {letter for items in definition for letter in letters_in(items)}
    if (target := _target_of(scope, left, used)) is None:
        raise Unknown(
            "its left side must be a name, such as \\rho, g(s) or p_n", left[0].at if left else None
        )
    return target
