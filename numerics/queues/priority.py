"""The priority queues, as one of their classes sees them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import ClassVar, Self

import sympy as sp

from derivations import conditions
from derivations.calculus.transform import Transform
from derivations.errors import InputError, quoted
from derivations.exact import NumberLike, exact_integer, normalized, split_list
from derivations.laws import General, Law
from derivations.laws.parse import as_law
from derivations.queues import priority
from derivations.symbols import is_at_least, positive_parameter, s, shown
from numerics.origins import law_source
from numerics.precision import exclusively
from numerics.queue import Queue
from numerics.queue_variable import CountVariable
from numerics.queues.overtaken import OvertakenTime
from numerics.routes import is_sequence
from numerics.variable import RandomVariable

MOST_CLASSES = 100


class _ClassLaw(General):
    """The unspecified law of class 2, say, has the LST beta2 and the moments beta2_1, ..."""

    parameter_names = ("_letter",)

    def __init__(self, number: int) -> None:
        self._letter = sp.Symbol(f"beta{number}")

    def lst(self, at: sp.Expr = s) -> sp.Expr:
        return sp.Function(self._letter.name)(at)

    def moment(self, order: int) -> sp.Expr:
        return sp.Symbol(f"{self._letter}_{order}") if order else sp.S.One

    def __repr__(self) -> str:
        return self.name


def _per_class(given: object, what: str) -> list[object] | None:
    if given is None:
        return None
    if isinstance(given, str):
        text = normalized(given)
        is_bracketed = text.startswith("[") and text.endswith("]")
        given = split_list(text[1:-1] if is_bracketed else text) if text.strip("[ ]") else []
    items = list(given) if isinstance(given, Iterable) and is_sequence(given) else []
    if not 0 < len(items) <= MOST_CLASSES:
        raise InputError(
            f"{what} must be a list with an entry for each class, from 1 to {MOST_CLASSES} of "
            f"them, not {quoted(given)}"
        )
    return items


class Priority(Queue):
    """Classes with Poisson arrivals share a server. Class 1 goes first, but interrupts no service.

    The variables are those of `job_class`. Lower classes may overload the server.
    """

    name = "priority"
    variables = ("waiting", "sojourn", "number")
    example: ClassVar[dict[str, str]] = {
        "arrival_rates": "[1/4, 1/4]",
        "services": "[exp(1), exp(1)]",
        "class": "2",
    }
    required = (("arrival_rates",), ("services",))
    _preempts = False

    @exclusively
    def __init__(
        self,
        arrival_rates: Iterable[NumberLike] | str | None = None,
        services: Iterable[Law | str] | str | None = None,
        job_class: int | str | None = None,
    ) -> None:
        rates = _per_class(arrival_rates, "the arrival rates")
        laws = _per_class(services, "the service laws")
        count = len(rates or laws or range(2))
        if job_class is None and count > 1 and (rates or laws):
            raise InputError(f"{self.name} needs --class, from 1 (the highest) to {count}")
        self.job_class = exact_integer(
            count if job_class is None else job_class, "the class", 1, count
        )
        if rates and laws and len(rates) != len(laws):
            raise InputError(
                f"the arrival rates number {len(rates)} and the service laws {len(laws)}; give one "
                "of each for every class"
            )
        self.arrival_rates = tuple(
            positive_parameter(rate, "an arrival rate")
            for rate in rates or (f"lam{k + 1}" for k in range(count))
        )
        self.services = tuple(
            _ClassLaw(number) if isinstance(law, General) else law
            for number, law in enumerate(map(as_law, laws or [General()] * count), 1)
        )
        self._classes = tuple(map(priority.JobClass, self.arrival_rates, self.services))
        self.load = priority.load(self._classes)
        if is_at_least(felt := priority.load(self._classes[: self.job_class]), 1):
            raise InputError(
                f"class {self.job_class} is unstable: with those above it, its load is "
                f"{shown(felt)}; keep that below 1"
            )

    @classmethod
    def _at_load(cls, load: NumberLike, options: Mapping[str, object]) -> Self:
        """The arrival rates then give the classes' proportions."""
        if (shares := _per_class(options.get("arrival_rates"), "the arrival rates")) is None:
            raise InputError("a load scales --arrival-rates; give those too, in proportion")
        rates = [positive_parameter(share, "an arrival rate") for share in shares]
        kind: Callable[..., Self] = cls
        build, total = partial(kind, **options), sum(rates)
        return cls._scaled_to(load, lambda r: build(arrival_rates=[r * k / total for k in rates]))

    def waiting(self) -> RandomVariable:
        """W, the time before a job's service first starts."""
        return self._time("waiting")

    def sojourn(self) -> RandomVariable:
        """V, a job's time in the system."""
        return self._time("sojourn")

    def number(self) -> RandomVariable:
        """N, the number of the class's jobs in the system at a random time."""
        return CountVariable(self, "number", partial(self._derived, "number"))

    def _time(self, name: str) -> RandomVariable:
        classes = partial(priority.overtaking, self._classes, self.job_class - 1, self._preempts)
        return OvertakenTime(self, name, partial(self._derived, name), classes)

    def _derived(self, variable: str) -> Transform:
        return priority.transform(self._classes, self.job_class - 1, self._preempts, variable)

    @property
    def parameters(self) -> list[sp.Expr]:
        return [*self.arrival_rates, *(value for law in self.services for value in law.parameters)]

    def _conditions(self) -> conditions.Conditions:
        """With symbols, the formulas are those in which every class that is felt is stable."""
        felt = self._classes[: self.job_class] if self._preempts else self._classes
        load = priority.load(felt)
        given = (law for law in self.services if not isinstance(law, General))
        laws = (condition for law in given for condition in conditions.of_law(law))
        stable = [load < 1] * bool(load.free_symbols)
        return *(rate > 0 for rate in self.arrival_rates), *laws, *stable

    def _source(self, code: Callable[[sp.Expr], str]) -> str:
        rates = ", ".join(map(code, self.arrival_rates))
        laws = ", ".join(law_source(law, code) for law in self.services)
        return f"sojourn.{type(self).__name__}([{rates}], [{laws}], {self.job_class})"

    def _facts(self) -> dict[str, str]:
        return {
            "arrival-rates": f"[{', '.join(map(shown, self.arrival_rates))}]",
            "services": f"[{', '.join(map(str, self.services))}]",
            "class": str(self.job_class),
        }

    def latex(self) -> str:
        from derivations.printing.latex_math import tex

        rates = ", ".join(map(tex, self.arrival_rates))
        laws = ", ".join(law.latex() for law in self.services)
        facts = rf"\lambda = ({rates}),\ B \sim ({laws})"
        return rf"\text{{class {self.job_class} of M/G/1-{self.name}}}\left({facts}\right)"

    def __repr__(self) -> str:
        rates, laws, rank = self._facts().values()
        return f"{type(self).__name__}({rates!r}, {laws!r}, job_class={rank})"


class PreemptivePriority(Priority):
    """A higher class interrupts a lower one, whose job resumes where it stopped."""

    name = "priority-pr"
    _preempts = True
