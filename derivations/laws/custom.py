"""A user's own law, given from Python by its density or by its LST."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import sympy as sp

from derivations.errors import InputError, UnsupportedError, quoted
from derivations.laws.base import Law
from derivations.laws.by_density import ByDensity
from derivations.laws.by_transform import ByTransform
from derivations.symbols import parameter, positive_parameter, s, shown, t

_KINKED = (sp.Piecewise, sp.Abs, sp.Heaviside, sp.DiracDelta, sp.Min, sp.Max, sp.floor, sp.sign)


class CustomLaw(Law):
    """A law given by `density` on `support`, or by `lst`.

    Either is a sympy expression in one symbol, or a function that builds one from a symbol, as
    in `CustomLaw(density=lambda t: 6 * t * (1 - t), support=(0, 1))`. A density must be analytic
    inside its support. `mgf_abscissa` is needed only where it cannot be read off the formula.
    """

    name = "custom"

    def __init__(
        self,
        *,
        density: Any = None,
        lst: Any = None,
        support: tuple[Any, Any] | None = None,
        mgf_abscissa: Any = None,
    ) -> None:
        if (density is None) == (lst is None):
            raise InputError("a custom law needs either density= or lst=, and not both")
        self._form: ByDensity | ByTransform
        if lst is None:
            self._form = ByDensity(_formula(density, t, "the density"), _support(support))
        elif support is None:
            self._form = ByTransform(_formula(lst, s, "the LST"))
        else:
            raise InputError("an LST fixes its own support; leave out support=")
        self._abscissa = None if mgf_abscissa is None else _end(mgf_abscissa, "mgf_abscissa")
        if self._abscissa is not None and self._form.abscissa not in (None, self._abscissa):
            raise InputError(
                f"the MGF of {self} ends at {shown(self._form.abscissa)}; leave out mgf_abscissa="
            )
        if self.mean == sp.oo:
            raise InputError(f"{self} has an infinite mean; a queue needs a finite one")

    def lst(self, at: sp.Expr = s) -> sp.Expr:
        return self._form.lst.xreplace({s: at})

    def density(self, at: sp.Expr) -> sp.Expr:
        return self._form.density(at)

    def tail(self, at: sp.Expr) -> sp.Expr:
        return self._form.tail(at)

    def excess(self, at: sp.Expr) -> sp.Expr:
        return self._form.excess(at)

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
        return tuple(sorted({*super().breakpoints, *(self.delayed_parts or ())} - {sp.S.Zero}))

    @cached_property
    def mgf_abscissa(self) -> sp.Expr:
        found = self._abscissa if self._form.abscissa is None else self._form.abscissa
        if found is None:
            raise UnsupportedError(f"where the MGF of {self} ends is unknown; give mgf_abscissa=")
        return found

    @cached_property
    def exponential_rate(self) -> sp.Expr | None:
        rate, transform = 1 / self.mean, self.lst()
        if transform.has(sp.Integral) or not transform.is_rational_function(s):
            return None
        return rate if sp.cancel(transform - rate / (rate + s)) == 0 else None

    @property
    def arguments(self) -> tuple[Any, ...]:
        return (self._form.formula, *self.support)

    @property
    def parameters(self) -> list[sp.Expr]:
        return []

    def __eq__(self, other: object) -> bool:
        """Caches go by equality, and must not answer for a law with another `mgf_abscissa`."""
        same = isinstance(other, CustomLaw) and self._abscissa == other._abscissa
        return same and super().__eq__(other)

    __hash__ = Law.__hash__

    def __repr__(self) -> str:
        if isinstance(self._form, ByTransform):
            return f"custom(lst={self._form.formula})"
        return (
            f"custom(density={self._form.formula}, support=({', '.join(map(shown, self.support))}))"
        )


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
    if formula.atoms(sp.core.function.AppliedUndef) or formula.has(sp.Integral, sp.Sum):
        raise InputError(f"{what} must be a closed form in sympy's own functions")
    floats = {number: parameter(number, what) for number in formula.atoms(sp.Float)}
    return formula.xreplace(floats).xreplace(dict.fromkeys(formula.free_symbols, symbol))


def _end(value: Any, what: str) -> sp.Expr:
    if value in ("inf", math.inf, sp.oo):
        return sp.oo
    end = positive_parameter(value, what, or_zero=True)
    if not end.is_Rational:
        raise InputError(f"{what} must be a number or inf, not {end}")
    return end


def _support(ends: Any) -> tuple[sp.Expr, sp.Expr]:
    if ends is None:
        return sp.S.Zero, sp.oo
    if not isinstance(ends, tuple | list) or len(ends) != 2:
        raise InputError("the support must be a pair, such as (0, 1) or (1, 'inf')")
    low, high = (_end(end, "an end of the support") for end in ends)
    if not low < high:
        raise InputError(
            f"the support ({shown(low)}, {shown(high)}) is empty; put the lower end first"
        )
    return low, high
