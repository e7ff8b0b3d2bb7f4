"""A first-come-first-served station and its options, in any combination."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import TypeAlias

import sympy as sp

from derivations import conditions
from derivations.errors import InputError, quoted
from derivations.exact import NumberLike, exact_integer
from derivations.laws import General, Law
from derivations.laws.parse import as_law
from derivations.queues import batch as batches
from derivations.queues.vacation import AnyVacation
from derivations.symbols import parameter, positive_parameter, shown
from numerics.origins import Code, law_source
from numerics.precision import exclusively
from numerics.queue import SingleServerQueue

MOST_SERVERS = 100_000
MOST_ROOM = 1_000_000
LARGEST_BATCH = 100
Option: TypeAlias = sp.Expr | Law | tuple[sp.Expr, ...]


class Station(SingleServerQueue):
    """`load` is the work offered to each server. With batches, `arrival_rate` counts batches."""

    _needs_only_the_lst = True

    @exclusively
    def __init__(
        self,
        arrival_rate: NumberLike | None = None,
        service: Law | str | None = None,
        interarrival: Law | str | None = None,
        servers: NumberLike | None = None,
        room: NumberLike | None = None,
        vacation: Law | str | None = None,
        batch: Iterable[NumberLike] | str | None = None,
    ) -> None:
        self.servers = sp.S.One if servers is None else _whole(servers, "servers", MOST_SERVERS)
        self.room: sp.Expr = None
        if room is not None and str(room).strip().lower() not in ("inf", "oo", "∞"):
            self.room = _whole(room, "room", MOST_ROOM)
        if self.room is not None and (self.room - self.servers).is_negative:
            raise InputError(
                f"the room counts the jobs in service too; give at least {self.servers}, the "
                "number of servers"
            )
        self.vacation = None if vacation is None else _vacation(vacation)
        self.batch = (sp.S.One,) if batch is None else _batch(batch)
        super().__init__(arrival_rate, service, interarrival)

    @property
    def _work_per_arrival(self) -> sp.Expr:
        return self.service.mean * batches.mean(self.batch) / self.servers

    @property
    def _refuses_jobs(self) -> bool:
        return self.room is not None

    @cached_property
    def _options(self) -> Mapping[str, Option]:
        defaults = {"servers": 1, "room": None, "vacation": None, "batch": (1,)}
        given = {name: getattr(self, name) for name in defaults}
        return {name: value for name, value in given.items() if value not in (None, defaults[name])}

    def _spelled(self, number: Code, law: Callable[[Law], str]) -> dict[str, str]:
        """The options that differ from their defaults, as text."""

        def text(value: Option) -> str:
            if isinstance(value, tuple):
                return f"[{', '.join(map(number, value))}]"
            return law(value) if isinstance(value, Law) else number(value)

        return {name: text(value) for name, value in self._options.items()}

    @property
    def parameters(self) -> list[sp.Expr]:
        own = (v.parameters if isinstance(v, Law) else v for v in self._options.values())
        return [*super().parameters, *sp.flatten(own)]

    def _conditions(self) -> conditions.Conditions:
        own = [conditions.whole(self.servers), self.servers > 0, self.batch[-1] > 0]
        own += [chance >= 0 for chance in self.batch[:-1]]
        if self.room not in (None, self.servers):
            own += [conditions.whole(self.room), self.room >= self.servers]
        if self.vacation is not None:
            own += conditions.of_law(self.vacation)
        return *super()._conditions(), *(condition for condition in own if condition is not sp.true)

    def _source(self, code: Code) -> str:
        own = self._spelled(code, lambda law: law_source(law, code)).items()
        return super()._source(code)[:-1] + "".join(f", {name}={text}" for name, text in own) + ")"

    def _facts(self) -> dict[str, str]:
        facts = super()._facts()
        del facts["servers"], facts["batch"]
        return facts | self._spelled(shown, str)

    def __repr__(self) -> str:
        own = self._spelled(shown, str).items()
        return super().__repr__()[:-1] + "".join(f", {name}='{text}'" for name, text in own) + ")"

    def _kendall(self) -> str:
        """Such as M/D/3, or M[X]/G/1/10 with vacations."""

        def letter(law: Law, other: str) -> str:
            if law.exponential_rate is not None:
                return "M"
            return "D" if law.support[0] == law.support[1] else other

        if not self._options:
            return super()._kendall()
        arrivals = letter(self.interarrival, "GI") + "[X]" * ("batch" in self._options)
        sizes = (shown(size) for size in (self.servers, self.room) if size is not None)
        name = "/".join([arrivals, letter(self.service, "G"), *sizes])
        return name + " with vacations" * (self.vacation is not None)


def _whole(given: NumberLike, option: str, most: int) -> sp.Expr:
    what = "the room" if option == "room" else "the number of servers"
    value = parameter(given, what)
    return value if value.free_symbols else sp.Integer(exact_integer(value, what, 1, most))


def _vacation(given: Law | str) -> Law:
    law = as_law(given, "the vacation law")
    return AnyVacation() if isinstance(law, General) else law


def _batch(given: Iterable[NumberLike] | str) -> tuple[sp.Expr, ...]:
    """The probabilities of the sizes 1, 2, …, without zeros at the end."""
    text = given.strip() if isinstance(given, str) else None
    if not isinstance(given, Iterable) or (text is not None and text[:1] + text[-1:] != "[]"):
        raise InputError(
            "a batch is the probabilities of 1, 2, ... jobs in square brackets, as in "
            f"[1/2, 0, 1/2], not {quoted(given)}"
        )
    items = list(given) if text is None else text[1:-1].split(",")
    if not 1 <= len(items) <= LARGEST_BATCH:
        raise InputError(f"a batch takes 1 to {LARGEST_BATCH} probabilities, not {len(items)}")
    chances = [positive_parameter(item, "a batch's probability", or_zero=True) for item in items]
    total = sp.expand(sp.Add(*chances))
    if total.is_number and total != 1:
        raise InputError(
            f"a batch's probabilities sum to {shown(total)}, not 1; write thirds and the like "
            "as 1/3"
        )
    while chances[-1] == 0:
        chances.pop()
    return *chances[:-1], 1 - sp.Add(*chances[:-1])  # so that symbols sum to 1 too
