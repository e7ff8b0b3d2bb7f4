"""What happens to every derivation between a model's steps and the user."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

import sympy as sp

from derivations.algebra.presentation import presented
from derivations.algebra.renaming import like, making_room
from derivations.calculus.puiseux import NoExpansion
from derivations.errors import SojournError, UnsupportedError
from derivations.laws import General, Law
from derivations.steps import Derivation, Parts
from derivations.symbols import s, x
from numerics.budget import SETTING, OutOfTime, budget
from numerics.routes import Decline

Held = TypeVar("Held")
Aliases = Mapping[sp.Symbol, sp.Symbol]
ALIAS = "__given"  # after a user's name, while a formula is derived
_APART = set(sp.symbols("lam mu tau"))  # ours of these names are positive, and so are others


@contextmanager
def within_budget() -> Iterator[None]:
    try:
        with budget.limit(budget.seconds), budget.interruptible():
            yield
        return
    except SojournError as error:
        error.args = (str(error).replace(ALIAS, ""),)
        raise
    except OutOfTime:
        cause = f"stopped after {budget.seconds} s of CPU time, which {SETTING} sets"
    except (Decline, NoExpansion) as reason:
        cause = str(reason).replace(ALIAS, "")
    except (sp.BasePolynomialError, NotImplementedError):
        cause = "sympy cannot work with one of its parts"
    raise UnsupportedError(f"no formula was found ({cause}); use eval") from None


# Users' names. A model derives in aliases, which none of its own symbols can be.


def users_symbols(parameters: Iterable[sp.Expr], queue: object) -> set[sp.Symbol]:
    """An unspecified law has a parameter too, which is not the user's."""
    held = sp.flatten(list(getattr(queue, "__dict__", {}).values()))
    unspecified = {v for law in held if isinstance(law, General) for v in law.parameters}
    return set(sp.Tuple(*parameters).free_symbols - unspecified)


def aliases_for(symbols: set[sp.Symbol]) -> Aliases:
    return {v: like(v, v.name + ALIAS) for v in symbols - _APART if not v.name.endswith(ALIAS)}


def aliased(value: Held, aliases: Aliases) -> Held:
    """A copy of a queue, or of anything that it holds, with the aliases in it."""
    if isinstance(value, sp.Basic | sp.ImmutableMatrix):
        return value.xreplace(aliases)
    if isinstance(value, Law) and not sp.Tuple(*value.parameters).has(*aliases):
        return value
    if isinstance(value, tuple | list):
        items = [aliased(item, aliases) for item in value]
        return type(value)(*items) if hasattr(value, "_fields") else type(value)(items)
    if isinstance(value, dict):
        return {aliased(k, aliases): aliased(v, aliases) for k, v in value.items()}  # type: ignore[return-value]
    if not type(value).__module__.startswith(("derivations.", "numerics.")) and not isinstance(
        value, Law
    ):
        return value
    return _copied(value, aliases)


def _copied(value: Held, aliases: Aliases) -> Held:
    """Without what it has cached."""
    twin = copy.copy(value)
    for name, held in vars(value).items():
        if isinstance(getattr(type(value), name, None), cached_property):
            del vars(twin)[name]
        else:
            vars(twin)[name] = aliased(held, aliases)
    return twin


def in_users_names(
    derivation: Derivation, symbols: set[sp.Symbol], roles: Mapping[sp.Symbol, sp.Expr | None]
) -> Derivation:
    """`roles` has the user's parameter for each generic symbol, so that labels follow it."""
    aliases = aliases_for(symbols)
    letters = {role.name: value for role, value in roles.items() if isinstance(value, sp.Symbol)}
    back = {alias: symbol for symbol, alias in aliases.items()}
    found = making_room(derivation, back, symbols - {*aliases}, letters)
    steps = (replace(step, reason=step.reason.replace(ALIAS, "")) for step in found.steps)
    found = replace(found, steps=tuple(steps), _bounded=within_budget)
    return found._with_notes(lambda note: note.replace(ALIAS, ""))


def with_definitions(derivation: Derivation, definitions: Parts) -> Derivation:
    """As parts, which show only if the result comes to use them."""
    taken = {symbol.name for symbol in derivation._symbols()}
    new = {
        name: value
        for name, value in definitions.items()
        if name.name not in taken and value.free_symbols and not value.has(s, sp.Lambda)
    }
    return replace(derivation, parts={**derivation.parts, **new})


def finished(derivation: Derivation, name: str, lst: Callable[[], sp.Expr | None]) -> Derivation:
    """Inverted if it can be, and simplified."""
    from derivations.calculus import inverse

    def is_standing() -> bool:
        return isinstance(derivation.result.right, sp.InverseLaplaceTransform)

    is_distribution = name in ("sf", "cdf", "pdf")
    if is_distribution and is_standing() and inverse.NO_FORM not in derivation.notes:
        derivation = inverse.closed(derivation, name, lst())
    if is_distribution or name == "mean-given-size" or name.endswith(("-sf", "-bound")):
        derivation = derivation if is_standing() else derivation._given(x >= 0)
    return presented(derivation)
