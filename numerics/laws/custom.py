"""A user's own law, given by its density, its tail or its LST."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from derivations.errors import InputError, UnsupportedError, quoted
from derivations.exact import NumberLike
from derivations.laws.base import Law, Stretch
from derivations.laws.by_density import ByDensity, ByTail
from derivations.laws.parse import add_law
from derivations.laws.spread import Spread
from derivations.symbols import parameter, positive_parameter, s, shown, t
from numerics.laws.by_lst import ByLST, by_lst
from numerics.precision import exclusively

if TYPE_CHECKING:
    from flint import acb

_KINKED = (sp.Piecewise, sp.Abs, sp.Heaviside, sp.DiracDelta, sp.Min, sp.Max, sp.floor, sp.sign)


class CustomLaw(Law):
    """A law given by `density` or `tail` on `support`, or by `lst`.

    Each is a sympy expression in one symbol, or a function that builds one from a symbol, as in
    `CustomLaw(density=lambda t: 6 * t * (1 - t), support=(0, 1))`. A density or a tail must be
    analytic inside the support. `mgf_abscissa` is needed only where it cannot be found.

    A subclass with a `name` of its own is a family of laws, which text can then spell.
    """

    name = "custom"
    _abscissa: sp.Expr | None = None
    _is_named = False

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            add_law(cls)

    @exclusively
    def __init__(
        self,
        *,
        density: Any = None,
        lst: Any = None,
        support: tuple[NumberLike, NumberLike] | None = None,
        mgf_abscissa: NumberLike | None = None,
        tail: Any = None,
    ) -> None:
        given = {"density": density, "lst": lst, "tail": tail}
        kinds = [kind for kind, formula in given.items() if formula is not None]
        if len(kinds) != 1:
            raise InputError("a custom law needs either density= or lst= or tail=, and only one")
        self._kind = kinds[0]
        self._form: ByDensity | ByLST
        if lst is None:
            formula = _formula(given[self._kind], t, f"the {self._kind}")
            self._form = (ByDensity if tail is None else ByTail)(formula, _support(support))
        elif support is None:
            self._form = by_lst(_formula(lst, s, "the LST"))
        else:
            raise InputError("an LST fixes its own support; leave out support=")
        if mgf_abscissa is not None:
            self._abscissa = _end(mgf_abscissa, "mgf_abscissa")
            if self._form.abscissa not in (None, self._abscissa):
                end = shown(self._form.abscissa)
                raise InputError(f"the MGF of {self} ends at {end}; leave out mgf_abscissa=")
        self._require_a_mean()
        if self._has_mass_at_zero:
            raise InputError("this law has mass at 0; drop those jobs, and lower the arrival rate")

    def _require_a_mean(self) -> None:
        if self.mean == sp.oo:
            raise InputError(f"{self} has an infinite mean; a queue needs a finite one")

    @exclusively
    def lst(self, at: sp.Expr = s) -> sp.Expr:
        form = self._form
        if (closed := form.regular_lst if isinstance(form, ByLST) else form.lst) is not None:
            return closed.xreplace({s: at})
        spread = Spread(self)
        masses = (mass * sp.exp(-at * place) for place, mass in self.atoms.items())
        return sp.Add(*masses, spread.mass * sp.exp(-at * spread.start) * spread.lst(at))

    @exclusively
    def density(self, at: sp.Expr) -> sp.Expr:
        return self._form.density(at)

    @exclusively
    def tail(self, at: sp.Expr) -> sp.Expr:
        return self._form.tail(at)

    @exclusively
    def excess(self, at: sp.Expr) -> sp.Expr:
        return self._form.excess(at)

    @exclusively
    def moment(self, order: int) -> sp.Expr:
        return self._form.moment(order) if order else sp.S.One

    @cached_property
    def mean(self) -> sp.Expr:
        return self.moment(1)

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return self._form.support

    @property
    def atoms(self) -> dict[sp.Expr, sp.Expr]:
        return self._form.atoms

    @property
    def delayed_parts(self) -> dict[sp.Expr, sp.Expr] | None:
        return self._form.delayed_parts

    @property
    def breakpoints(self) -> tuple[sp.Expr, ...]:
        return self._form.breakpoints if isinstance(self._form, ByLST) else super().breakpoints

    @property
    @exclusively
    def mgf_abscissa(self) -> sp.Expr:
        found = self._abscissa if self._form.abscissa is None else self._form.abscissa
        if found is None:
            raise UnsupportedError(f"where the MGF of {self} ends is unknown; give mgf_abscissa=")
        return found

    @cached_property
    def exponential_rate(self) -> sp.Expr | None:
        rate, transform = 1 / self.mean, self.lst()
        if transform.has(sp.Integral, sp.Lambda) or not transform.is_rational_function(s):
            return None
        return rate if sp.cancel(transform - rate / (rate + s)) == 0 else None

    def _moment_below(self, order: int, at: sp.Expr) -> sp.Expr | None:
        return None if isinstance(self._form, ByLST) else self._form.moment_below(order, at)

    @property
    def _pieces(self) -> dict[sp.Expr, sp.Expr] | None:
        return self._form.pieces if isinstance(self._form, ByLST) else self.delayed_parts

    @property
    def _stretches(self) -> tuple[Stretch, ...]:
        if sum(self.atoms.values()) == 1:
            return ()
        if (density := self.density(t)).has(sp.InverseLaplaceTransform):
            raise UnsupportedError(f"this needs the density of {self}, and only its LST is known")
        return ((*self.support, density),)

    @property
    def _has_mass_at_zero(self) -> bool:
        return self._form.has_mass_at_zero if isinstance(self._form, ByLST) else 0 in self.atoms

    @property
    def _is_principal(self) -> bool:
        return not isinstance(self._form, ByLST) or self._form.is_principal

    def _continued(self, formulas: tuple[sp.Expr, ...]) -> Callable[[acb], tuple[acb, ...]] | None:
        if isinstance(self._form, ByLST) and self._form.delayed_parts is None:
            return self._form.continued(formulas)
        return None

    @property
    def arguments(self) -> tuple[Any, ...]:
        return (self._form.formula, *self.support)

    @property
    def parameters(self) -> list[sp.Expr]:
        return []

    @property
    def _options(self) -> dict[str, sp.Basic]:
        """What `CustomLaw` was given."""
        options = {self._kind: self._form.formula}
        if self._kind != "lst":
            options["support"] = sp.Tuple(*self.support)
        return options | ({} if self._abscissa is None else {"mgf_abscissa": self._abscissa})

    @property
    def _key(self) -> str:
        return str(self._options)

    def _source(self, code: Callable[[sp.Expr], str], exact: Callable[[sp.Basic], str]) -> str:
        given = (f"{name}={exact(value)}" for name, value in self._options.items())
        return f"sojourn.CustomLaw({', '.join(given)})"

    def __eq__(self, other: object) -> bool:
        """Caches go by equality, and must not answer for a law with another `mgf_abscissa`."""
        return type(other) is type(self) and self._options == other._options

    def __hash__(self) -> int:
        return hash((self.name, self._form.formula))

    def __repr__(self) -> str:
        given = f"{self._kind}={self._form.formula}"
        if self._kind != "lst":
            given += f", support=({', '.join(map(shown, self.support))})"
        return f"{self.name}({given})"


class VariableLaw(CustomLaw):
    """The law of a variable from `from_lst` or `from_pgf`. It may have mass at 0."""

    def __init__(self, lst: sp.Expr, call: str) -> None:
        self._kind, self._form, self._call = "lst", by_lst(lst), call
        self._require_a_mean()

    def _source(self, code: Callable[[sp.Expr], str], exact: Callable[[sp.Basic], str]) -> str:
        return f"sojourn.{self._call}"

    def latex(self) -> str:
        return r"\operatorname{CustomLaw}"

    def __repr__(self) -> str:
        return self._call


def _formula(given: Any, symbol: sp.Symbol, what: str) -> sp.Expr:
    """The user's formula in our own symbol, with exact numbers."""
    remedy = f"give {what} as a sympy expression, or as a function that builds one"
    formula = given
    if callable(given) and not isinstance(given, sp.Symbol):
        try:
            formula = given(symbol)
        except (TypeError, AttributeError):
            raise InputError(f"{remedy}: use sympy.exp, not math.exp or numpy.exp") from None
    if isinstance(formula, str) or not isinstance(formula, sp.Expr | int | float):
        raise InputError(f"{remedy}, not {quoted(formula)}")
    if not isinstance(formula, sp.Expr) or formula.is_Number:
        return parameter(formula, what)
    if len(formula.free_symbols) > 1:
        names = ", ".join(sorted(free.name for free in formula.free_symbols))
        raise InputError(f"{what} has the symbols {names}; give numbers for all but one")
    if formula.has(*_KINKED):
        raise InputError(f"{what} must be one analytic formula; state its range with support=")
    standing = (sp.Sum,) if symbol == s else (sp.Sum, sp.Integral)
    if formula.atoms(sp.core.function.AppliedUndef) or formula.has(*standing):
        raise InputError(f"{what} must be a closed form in sympy's own functions")
    floats = {number: parameter(number, what) for number in formula.atoms(sp.Float)}
    return formula.xreplace(floats).xreplace(dict.fromkeys(formula.free_symbols, symbol))


def _end(value: object, what: str) -> sp.Expr:
    if value in ("inf", math.inf, sp.oo):
        return sp.oo
    end = positive_parameter(value, what, or_zero=True)
    if not end.is_Rational:
        raise InputError(f"{what} must be a number or inf, not {end}")
    return end


def _support(ends: object) -> tuple[sp.Expr, sp.Expr]:
    if ends is None:
        return sp.S.Zero, sp.oo
    if not isinstance(ends, tuple | list | sp.Tuple) or len(ends) != 2:
        raise InputError("the support must be a pair, such as (0, 1) or (1, 'inf')")
    low, high = (_end(end, "an end of the support") for end in ends)
    if not low < high:
        raise InputError(
            f"the support ({shown(low)}, {shown(high)}) is empty; put the lower end first"
        )
    return low, high
