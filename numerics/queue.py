"""What all queues share, and the single-server queue with its arrivals and service law."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import ClassVar, Self

import sympy as sp

from derivations import conditions
from derivations.errors import InputError, UnsupportedError
from derivations.exact import NumberLike
from derivations.laws import Exponential, General, Law
from derivations.laws.parse import as_law
from derivations.names import lookup
from derivations.symbols import briefly, is_at_least, positive_parameter, shown
from numerics.origins import Code, law_source
from numerics.precision import exclusively
from numerics.variable import RandomVariable

_RATE_DIGITS = 20


class Queue:
    """A model. Each name in `variables` is a method, with _ for -, that returns that variable.

    Constructors only check their input, so that they are cheap; parameters left out are symbols.
    """

    name: ClassVar[str]
    variables: ClassVar[tuple[str, ...]]
    example: ClassVar[dict[str, str]]  # options that `sojourn list` probes with
    required: ClassVar[tuple[tuple[str, ...], ...]]  # for numbers: one option from each group

    load: sp.Expr
    _rounding: tuple[str, ...] = ()

    @property
    def parameters(self) -> list[sp.Expr]:
        raise NotImplementedError

    @classmethod
    def _at_load(cls, load: NumberLike, options: Mapping[str, object]) -> Self:
        """With the arrival rate that gives this load, which is proportional to it."""
        if options.keys() & {"arrival_rate", "interarrival"}:
            raise InputError("a load sets the arrival rate; give only one of the two")
        build: Callable[..., Self] = partial(cls, **options)
        return cls._scaled_to(load, lambda rate: build(arrival_rate=rate))

    @classmethod
    def _scaled_to(cls, load: NumberLike, build: Callable[[sp.Expr], Self]) -> Self:
        """`build` takes a factor, to which the load is proportional."""
        factor = sp.Dummy(positive=True)
        work = sp.expand_mul(build(factor).load / factor)
        if work.is_infinite:
            raise InputError("the mean service time is infinite, so no rate gives that load")
        factor = positive_parameter(load, "the load") / work
        if factor.free_symbols or factor.is_Rational:
            return build(factor)
        queue = build(rounded := sp.Rational(str(factor.evalf(_RATE_DIGITS))))
        queue._rounding = (
            f"that load needs an irrational rate, so this is for the rate {shown(rounded)}",
        )
        return queue

    def _conditions(self) -> conditions.Conditions:
        """The parameters are in range, and the queue is stable."""
        return ()

    def _source(self, code: Code) -> str:
        """Python that builds the queue, where `code` spells a parameter."""
        raise UnsupportedError("this formula has no stand-alone code; use eval for numbers")

    @property
    def _notes(self) -> tuple[str, ...]:
        """What its laws have to tell, and then the load that they bring."""
        held = (
            v for one in vars(self).values() for v in (one if type(one) in (tuple, list) else [one])
        )
        notes = [note for law in held if isinstance(law, Law) for note in law._notes]
        if notes and (load := getattr(self, "load", sp.Dummy())).is_number:
            notes[-1] += f", and the load is {float(load):.6g}"
        return *notes, *self._rounding

    def _facts(self) -> dict[str, str]:
        """The parameters as text, by the names of their options."""
        values = {
            name: getattr(self, name, None) for name in inspect.signature(type(self)).parameters
        }
        return {
            name.replace("_", "-"): shown(value) if isinstance(value, sp.Expr) else str(value)
            for name, value in values.items()
            if value is not None
        }

    def latex(self) -> str:
        return rf"\text{{{self.name}}}"

    def _repr_latex_(self) -> str:
        return f"${self.latex()}$"

    @classmethod
    def takes_size(cls, variable: str) -> bool:
        return "size" in inspect.signature(getattr(cls, cls._method_name(variable))).parameters

    def variable(self, name: str, size: NumberLike | None = None) -> RandomVariable:
        """A variable by its name on the command line."""
        if size is not None and not self.takes_size(name):
            raise InputError(f"{self.name} {name} does not depend on a size; leave out --size")
        method = getattr(self, self._method_name(name))
        found: RandomVariable = method(**({} if size is None else {"size": size}))
        return found

    @classmethod
    def _method_name(cls, variable: str) -> str:
        return lookup(f"variable of {cls.name}:", variable, cls.variables).replace("-", "_")


class SingleServerQueue(Queue):
    """GI/G/1. `arrival_rate` is for Poisson arrivals, and `interarrival` for renewal ones."""

    example: ClassVar[dict[str, str]] = {"arrival_rate": "1/2", "service": "exp(1)"}
    required = (("arrival_rate", "interarrival"), ("service",))
    _needs_only_the_lst = False  # as the engine reads it, with any branch and any mass at 0

    service: Law
    interarrival: Law
    arrival_rate: sp.Expr

    @exclusively
    def __init__(
        self,
        arrival_rate: NumberLike | None = None,
        service: Law | str | None = None,
        interarrival: Law | str | None = None,
    ) -> None:
        if arrival_rate is not None and interarrival is not None:
            raise InputError("give an arrival rate or an interarrival law, not both")
        self.service = General() if service is None else as_law(service)
        if interarrival is None:
            rate = "lam" if arrival_rate is None else arrival_rate
            interarrival = Exponential(positive_parameter(rate, "the arrival rate"))
        self.interarrival = as_law(interarrival, "the interarrival law")
        self._check_laws()
        self.arrival_rate = 1 / self.interarrival.mean
        self.load = self.arrival_rate * self._work_per_arrival
        if not self._refuses_jobs and is_at_least(self.load, 1):
            raise InputError(
                f"the queue is unstable: its load is {briefly(self.load)}; keep the arrival rate "
                f"below {briefly(1 / self._work_per_arrival)}"
            )

    @property
    def _work_per_arrival(self) -> sp.Expr:
        """For each server."""
        return self.service.mean

    @property
    def _refuses_jobs(self) -> bool:
        """Whether it turns arrivals away, and so is stable at any load."""
        return False

    def _check_laws(self) -> None:
        if self.interarrival._has_mass_at_zero:
            raise UnsupportedError("the interarrival law has mass at 0; batches are not supported")
        if self._needs_only_the_lst:
            return
        if self.service._has_mass_at_zero and not self.service._is_named:
            raise UnsupportedError(
                f"{self.name} takes no service law with mass at 0 from a formula; drop those jobs "
                "and lower the arrival rate, or use fcfs or lcfs"
            )
        if not self.service._is_principal:
            raise UnsupportedError(
                f"{self.name} takes no LST whose roots or logarithms cross their cuts; give each "
                "factor its own root, or use fcfs or lcfs"
            )

    @cached_property
    def is_poisson(self) -> bool:
        return self.interarrival.exponential_rate is not None

    def require_poisson(self) -> None:
        if not self.is_poisson:
            raise UnsupportedError("this needs Poisson arrivals; give --arrival-rate")

    @property
    def parameters(self) -> list[sp.Expr]:
        return self.interarrival.parameters + self.service.parameters

    def _conditions(self) -> conditions.Conditions:
        laws = (*conditions.of_law(self.interarrival), *conditions.of_law(self.service))
        return laws if self._refuses_jobs else (*laws, self.load < 1)

    def _source(self, code: Code) -> str:
        gaps, service = (law_source(law, code) for law in (self.interarrival, self.service))
        return f"sojourn.{type(self).__name__}(interarrival={gaps}, service={service})"

    def _facts(self) -> dict[str, str]:
        facts = super()._facts()
        del facts["interarrival" if self.is_poisson else "arrival-rate"]
        return facts

    def latex(self) -> str:
        from derivations.printing.latex_math import tex

        arrivals = rf"A \sim {self.interarrival.latex()}"
        if self.is_poisson:
            arrivals = " = ".join(dict.fromkeys([r"\lambda", tex(self.arrival_rate)]))
        facts = rf"{arrivals},\ B \sim {self.service.latex()},\ \rho = {tex(self.load)}"
        return rf"\text{{{self._kendall()}}}\left({facts}\right)"

    def _kendall(self) -> str:
        service = "M" if self.service.exponential_rate is not None else "G"
        return f"{'M' if self.is_poisson else 'GI'}/{service}/1-{self.name.upper()}"

    def __repr__(self) -> str:
        arrivals = f"interarrival='{self.interarrival}'"
        if self.is_poisson:
            arrivals = f"arrival_rate='{shown(self.arrival_rate)}'"
        return f"{type(self).__name__}({arrivals}, service='{self.service}')"
