"""The interface that every model's random variables share."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import partial
from importlib import import_module
from typing import Any

import sympy as sp

from derivations.errors import InputError, UnsupportedError
from derivations.exact import Exact, ExactComplex, NumberLike, as_text, exact_integer
from derivations.hooks import LENT
from derivations.names import lookup
from derivations.steps import Derivation, Origin, Parts
from derivations.symbols import lam, require_numbers, rho, tau
from numerics import deriving, origins
from numerics.few_digits import OnArrays
from numerics.precision import (
    DEFAULT_DIGITS,
    INFINITY,
    Extended,
    Value,
    ball,
    exclusively,
    working_precision,
)
from numerics.quantiles import quantile
from numerics.routes import HIGHEST_MOMENT, MEASURES, Decline, Goal, route


def _with_argument(name: str) -> Callable[..., Any]:
    def measure(
        self: RandomVariable,
        at: NumberLike | Iterable[NumberLike],
        digits: int = DEFAULT_DIGITS,
        method: str | None = None,
    ) -> Any:
        return self.evaluate(name, at, digits=digits, method=method)

    return _documented(measure, name, "a `Result`, or `Results` for a sequence of arguments")


def _without_argument(name: str) -> Callable[..., Any]:
    def measure(
        self: RandomVariable, *, digits: int = DEFAULT_DIGITS, method: str | None = None
    ) -> Any:
        return self.evaluate(name, digits=digits, method=method)

    return _documented(measure, name, "a `Result`")


def _documented(function: Callable[..., Any], name: str, returns: str) -> Callable[..., Any]:
    about = next(measure.about for measure in MEASURES if measure.name == name)
    function.__name__ = name.replace("-", "_")
    function.__doc__ = f"{about[0].upper()}{about[1:]}, to `digits` digits: {returns}."
    return function


class RandomVariable(OnArrays):
    """A non-negative random variable of a queue.

    A model subclasses it, marks its own routes with `@route`, lists its `derivations`, and
    overrides the facts below that differ. The routes here fill in the remaining measures.
    """

    lst = _with_argument("lst")
    mgf = _with_argument("mgf")
    sf = _with_argument("sf")
    cdf = _with_argument("cdf")
    pdf = _with_argument("pdf")
    pmf = _with_argument("pmf")
    quantile = _with_argument("quantile")
    moment = _with_argument("moment")
    asymptote = _with_argument("asymptote")
    mean = _without_argument("mean")
    variance = _without_argument("variance")
    decay_rate = _without_argument("decay-rate")
    tail_constant = _without_argument("tail-constant")

    def __init__(self, queue: Any, name: str, size: sp.Expr | None = None) -> None:
        self.queue = queue
        self.name = name
        self.size = size

    def __repr__(self) -> str:
        given = "" if self.size is None else f"size={self.size}"
        return f"{self.queue!r}.{self.name.replace('-', '_')}({given})"

    def _repr_latex_(self) -> str:
        given = "" if self.size is None else rf"\text{{ of size }} {sp.latex(self.size)}"
        return rf"$\text{{{self.name}}}{given} \text{{ in }} {self.queue.latex()}$"

    @property
    def _notes(self) -> tuple[str, ...]:
        return () if self.queue is None else self.queue._notes

    # Formulas.

    def derivations(self) -> Mapping[str, Callable[..., Derivation]]:
        """What can be derived, by name. The builder of `moment` takes the order."""
        return {}

    def derivation_values(self) -> Mapping[sp.Symbol, sp.Expr]:
        """The user's parameters, by the generic symbol that the derivations use for each."""
        return {}

    @exclusively
    def derive(self, name: str, at: object = None) -> Derivation:
        """The formula for a measure or a named intermediate; `at` is the order of a moment."""
        symbols = deriving.users_symbols(self._parameters(), self.queue)
        with deriving.within_budget():
            aliases = deriving.aliases_for(symbols)
            found = (self._aliased(aliases) if aliases else self)._derived(name, at)
            roles = {lam: getattr(self.queue, "arrival_rate", None), tau: self.size}
            return deriving.in_users_names(found, symbols, {**roles, **self.derivation_values()})

    def _aliased(self, aliases: deriving.Aliases) -> RandomVariable:
        """The same variable, with other symbols for its parameters."""
        queue, size = deriving.aliased((self.queue, self.size), aliases)
        twin: RandomVariable = queue.variable(self.name, size)
        # With constant service, a job of any size has a size too.
        return twin if type(twin) is type(self) else queue.variable(self.name)

    def _derived(self, name: str, at: object) -> Derivation:
        builders = self.derivations()
        name = lookup("formula", name, [*builders, *(m.name for m in MEASURES)])
        if name not in builders:
            choices = f", or derive one of {', '.join(builders)}" if builders else ""
            raise UnsupportedError(f"there is no formula for {name} here; use eval{choices}")
        if name == "moment":
            if at is None:
                raise InputError("moment needs the order; give it with --at")
            derivation = builders[name](exact_integer(at, "the order", 0, HIGHEST_MOMENT))
        elif at is not None:
            raise InputError(f"{name} is derived for any argument; leave out --at, or use eval")
        else:
            derivation = builders[name]()
        return self._placed(derivation, name, at)

    def _placed(self, derivation: Derivation, name: str, at: object) -> Derivation:
        """With the user's parameters, their conditions, and what generated code needs of us."""
        found = derivation._with_values(self.derivation_values())
        conditions = (*self._conditions(), *found._conditions)
        variable, measure, arguments = origins.meaning(self, name, at)
        exponents = origins.exponents(measure, arguments)
        origin = Origin(
            variable._rebuilt,
            measure if measure in {m.name for m in (*MEASURES, *self.extra_measures)} else None,
            arguments,
            tuple(v.name for value in self._parameters() for v in sp.ordered(value.free_symbols)),
            exponents,
            lambda: variable._convergence(exponents),
        )
        found = deriving.with_definitions(found, self._definitions())
        return deriving.finished(
            replace(found, _conditions=conditions, _origin=origin), name, self._lst_formula
        )

    def _definitions(self) -> Parts:
        """Names for combinations of the parameters, in which a formula may read better."""
        load = getattr(self.queue, "load", None)
        return {} if load is None else {rho: load}

    def _lst_formula(self) -> sp.Expr | None:
        """The LST as one formula with its fixed points, if the variable has that."""
        return None

    def _parameters(self) -> list[sp.Expr]:
        return [*getattr(self.queue, "parameters", ()), *([] if self.size is None else [self.size])]

    def _conditions(self) -> tuple[sp.Basic, ...]:
        """What every formula for this variable assumes of the parameters."""
        sizes = () if self.size is None else (self.size > 0,)
        return *(self.queue._conditions() if self.queue else ()), *sizes

    def _rebuilt(self, code: Callable[[sp.Expr], str]) -> str:
        """A Python expression that builds this variable from the modules `sojourn` and `sympy`.

        `code` spells a parameter, a number or a symbol, as an expression for an exact `Fraction`.
        """
        size = "" if self.size is None else f", {code(self.size)}"
        if self.queue is None:
            raise UnsupportedError("this formula has no stand-alone code; use eval for numbers")
        return f"{self.queue._source(code)}.variable({self.name!r}{size})"

    def _convergence(self, exponents: tuple[sp.Expr, ...]) -> sp.Basic | None:
        """Where E exp(exponent·X) is finite for each, if the decay rate has a formula."""
        try:
            rate = self.derive("decay-rate")
            is_closed = self.mgf_is_finite_at_decay_rate()
        except (InputError, Decline):
            return None
        below = partial(sp.Le if is_closed else sp.Lt, rhs=rate._formula(), evaluate=False)
        own = [c for c in rate._open_conditions() if c not in self._conditions()]
        return sp.And(*((sp.re(e) <= 0) | sp.And(*own, below(sp.re(e))) for e in exponents))

    def simulate(self, measure: str, at: Any = None, **settings: Any) -> Any:
        """Estimate a measure by simulation, with a 95% interval; see `numerics.simulation`."""
        return import_module("numerics.simulation").simulate(self, measure, at, **settings)

    def plot(self, *arguments: Any, **options: Any) -> Any:
        """Draw this variable, and return the matplotlib axes; see `sojourn.plot`."""
        return LENT["plot"](self, *arguments, **options)

    # Facts about the law.

    @property
    def support(self) -> tuple[Fraction, Extended]:
        """The smallest and the largest value; the largest may be INFINITY."""
        return Fraction(0), INFINITY

    @property
    def time_scale(self) -> Fraction:
        """A typical value, within a few orders of magnitude, from which searches start."""
        return Fraction(1)

    def breakpoint_between(self, low: Fraction, high: Fraction) -> Fraction | None:
        """An atom or a kink strictly between two points, near their middle, if there is one."""
        return None

    def mgf_is_finite_at_decay_rate(self) -> bool:
        """True at a branch point; False at a pole."""
        return False

    def is_decay_rate(self, rate: Fraction) -> bool:
        """Whether the decay rate is exactly this, for models whose routes give it as a ball."""
        return False

    def check_numeric(self) -> None:
        require_numbers(self._parameters())

    def known_value(self, at: Any, goal: Goal) -> Value | None:
        measure = goal.measure
        if measure in ("lst", "mgf", "moment") and at == 0:
            return Fraction(1)
        if measure in ("lst", "mgf"):
            if (at.real.numerator > 0) == (measure == "lst"):
                return None
            return self._beyond_convergence(at if measure == "mgf" else -at, goal)
        if measure in ("sf", "cdf", "pdf", "pmf"):
            low, high = self.support
            if at < low:
                return Fraction(measure == "sf")
            if high is not INFINITY and (at > high or (at == high and measure != "pmf")):
                return Fraction(measure == "cdf")
        if measure == "quantile" and at in (0, 1):
            return self.support[int(at)]
        return None

    def _beyond_convergence(self, exponent: Exact, goal: Goal) -> Value | None:
        """INFINITY where E exp(exponent·X) diverges; its formula would give finite nonsense."""
        if exponent.real <= 0 or not self._diverges(exponent.real, goal):
            return None
        if isinstance(exponent, ExactComplex):
            raise InputError(
                f"E exp(sX) does not exist at s = {as_text(exponent)}; keep the real part of s "
                "below the decay-rate"
            )
        return INFINITY

    def _diverges(self, exponent: Fraction, goal: Goal) -> bool:
        for bits in (40, 200, 1000, 8000):
            rate = self.enclose("decay-rate", None, goal.aside(bits))
            with working_precision(bits + 20):
                exact = rate is INFINITY or isinstance(rate, Fraction)
                point = exponent if exact else ball(exponent)
                if point < rate or point > rate:
                    return bool(point > rate)
            if exact or self.is_decay_rate(exponent):
                return not self.mgf_is_finite_at_decay_rate()
        raise Decline("s cannot be told apart from the decay rate")

    # Measures that follow from others.

    @route("reflection", "mgf", assurance=None, needs=("lst",))
    def _mgf_from_lst(self, at: Any, goal: Goal) -> Value:
        return self.enclose("lst", -at, goal)

    @route("complement", "cdf", assurance=None, needs=("sf",))
    def _cdf_from_sf(self, at: Fraction, goal: Goal) -> Value:
        return 1 - self.enclose("sf", at, goal)

    @route("search", "quantile", assurance=None, needs=("sf", "pmf"))
    def _quantile_by_search(self, at: Fraction, goal: Goal) -> Value:
        return quantile(self, at, goal, self._rough_quantile(at, goal))

    @route("first-moment", "mean", assurance=None, needs=("moment",))
    def _mean_from_moment(self, at: None, goal: Goal) -> Value:
        return self.enclose("moment", Fraction(1), goal)

    @route("two-moments", "variance", assurance=None, needs=("moment",))
    def _variance_from_moments(self, at: None, goal: Goal) -> Value:
        second = self.enclose("moment", Fraction(2), goal)
        if second is INFINITY:
            return second
        first = self.enclose("moment", Fraction(1), goal)
        if isinstance(first, Fraction) and isinstance(second, Fraction):
            return second - first**2
        return ball(second) - ball(first) * ball(first)

    @route("exponential", "asymptote", assurance=None, needs=("decay-rate", "tail-constant"))
    def _exponential_asymptote(self, at: Fraction, goal: Goal) -> Value:
        rate = self.enclose("decay-rate", None, goal)
        return ball(self.enclose("tail-constant", None, goal)) * (-ball(rate) * ball(at)).exp()
