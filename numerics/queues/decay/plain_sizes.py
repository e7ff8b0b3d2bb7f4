"""A law with one density, in numbers: by closed forms where it has them, or else by quadrature."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from fractions import Fraction
from functools import cache, cached_property, lru_cache
from typing import Any, TypeAlias

import sympy as sp
from flint import acb, acb_mat, arb, arb_mat, ctx

from derivations.errors import UnsupportedError
from derivations.exact import Exact
from derivations.laws import Law
from derivations.laws.node import law_lst
from derivations.queues.decay import partial
from derivations.queues.decay.work import Rule, Work, beyond, shape_of
from derivations.special import expint, hyp1f1
from derivations.symbols import fraction, s, t, tau
from derivations.transforms import moments_from_series, series_quotient
from numerics.compiling.formula import Formula, Outputs
from numerics.laws.profile import approximately as approximately
from numerics.laws.profile import profile_of
from numerics.precision import INFINITY, Ball, ball, midpoint
from numerics.queues.decay.entire import Transform, entire
from numerics.queues.decay.truncated import Truncated
from numerics.service import ServiceTransform

Size: TypeAlias = Fraction | Ball


def _with_slope(lst: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    return lst, -lst.diff(s)


class _Expressions:
    """What sympy derives for one shape of law, in the size τ and the symbols `slopes`."""

    def __init__(self, shape: Law) -> None:
        self.shape = shape
        self.overshoot: sp.Expr | None = None
        self.slopes: tuple[sp.Symbol, ...] = ()
        if partial.density_terms(shape) is None and shape.phase_type is not None:
            self.overshoot, self.slopes = partial.overshoot_lst(shape)
        self.lst, self.moment = cache(self._lst), cache(self._moment)

    @cached_property
    def whole(self) -> tuple[sp.Expr, sp.Expr]:
        lst = self.shape.lst()
        if lst.has(law_lst) and partial.density_terms(self.shape):
            lst = partial.lst_below(self.shape, self.shape.support[1])
        return _with_slope(lst)

    @cached_property
    def tail(self) -> sp.Expr:
        if self.overshoot is None:
            return self._inverted(partial.tail(self.shape, tau))
        return self.overshoot.xreplace({s: 0})

    @cached_property
    def density(self) -> sp.Expr:
        if self.slopes:
            return self.slopes[0]
        return self._inverted(partial.density(self.shape)).xreplace({t: tau})

    def _inverted(self, formula: sp.Expr) -> sp.Expr:
        if formula.has(sp.InverseLaplaceTransform):
            raise UnsupportedError(
                f"this needs the density of {self.shape} in closed form; give the law by its "
                "density or its tail, or simulate"
            )
        return formula

    def _lst(self, rule: Rule, plain: bool) -> tuple[sp.Expr, sp.Expr]:
        if self.overshoot is None:
            value, slope = _with_slope(self._inverted(Work(self.shape, rule, tau).lst(plain)))
            return value, partial.by_recurrence(slope, value) if plain else slope
        below = self.shape.lst() - sp.exp(-s * tau) * self.overshoot
        return _with_slope(below + sp.exp(-s * beyond(rule, tau)) * self.tail)

    def _moment(self, order: int) -> sp.Expr:
        if self.overshoot is None:
            return self._inverted(partial.moment_below(self.shape, order, tau))
        top, bottom = (sp.Poly(side, s) for side in sp.fraction(self.overshoot))
        sides = ([side.nth(k) / bottom.TC() for k in range(order + 1)] for side in (top, bottom))
        excess = moments_from_series(series_quotient(*sides))
        above = (sp.binomial(order, k) * tau ** (order - k) * m for k, m in enumerate(excess))
        return self.shape.moment(order) - sp.Add(*above)


_expressions = lru_cache(maxsize=128)(_Expressions)


class Sizes:
    """A law with numbers for its parameters. Sizes passed to it lie inside the support."""

    def __init__(self, law: Law) -> None:
        self.law, self.profile = law, profile_of(law)
        self._shape, self._values = shape_of(law)
        low, high = law.support
        self.low: Fraction = fraction(low)
        self.high: Any = INFINITY if high == sp.oo else fraction(high)
        self._formulas: dict[Hashable, Formula] = {}
        self._integrals: dict[tuple[Hashable, ...], bool] = {}
        self._last_slopes: tuple[Size | None, int, list[arb]] = (None, 0, [])

    @cached_property
    def _derived(self) -> _Expressions:
        return _expressions(self._shape)

    @cached_property
    def mean(self) -> Fraction:
        """Only to a few digits, where a custom law's mean is irrational."""
        return approximately(self.law.mean)

    @cached_property
    def abscissa(self) -> Fraction:
        """Of the MGF, to a few digits, where it is finite."""
        return approximately(self.law.mgf_abscissa)

    @cached_property
    def spread(self) -> Fraction:
        """About the standard deviation of a law with a narrow peak; otherwise the mean."""
        is_unknown = not self.profile.terms and self.low < self.high
        if self.profile.is_damped or (is_unknown and self.law.moment(2) != sp.oo):
            variance = approximately(self.law.moment(2) / self.law.mean**2 - 1)
            return self.mean / max(Fraction(1), math.isqrt(int(4 / variance)) / Fraction(2))
        return self.mean

    @property
    def fastest_rate(self) -> Fraction:
        return self.profile.fastest_rate

    @cached_property
    def is_elementary(self) -> bool:
        """Whether the transform of the work below a size needs no special function."""
        return not self._derived.lst("capped", True)[0].has(expint, hyp1f1, sp.Integral)

    def moment(self, order: int) -> arb:
        exact = self.law.moment(order)
        if exact.is_Rational:
            return ball(fraction(exact))
        if exact.has(sp.Integral):
            exact = (-1) ** order * self._derived.whole[0].diff(s, order)
        return Formula(exact, [s], self._values)(arb(0))

    @cached_property
    def whole(self) -> Transform:
        careful = ServiceTransform(self.law)  # E_p cancels at a large complex argument
        if not (self.law.lst().has(expint) or careful.is_continued):
            return Formula(self._derived.whole, [s], self._values)

        def transform(point: Ball | Exact) -> tuple[Ball, Ball]:
            value, derivative = careful.derivatives(point := ball(point))
            return (
                (value, -derivative) if isinstance(point, acb) else (value.real, -derivative.real)
            )

        return transform

    @cached_property
    def is_estimated(self) -> bool:
        """Whether `whole` rests on quadrature."""
        return any(node.law._stretches for node in self.law.lst().atoms(law_lst))

    @property
    def is_rough_at_zero(self) -> bool:
        """Whether the density starts with a fractional power."""
        return self.low == 0 and bool(self.profile.first_power)

    @cached_property
    def marks(self) -> list[Fraction]:
        """Sizes at which the density changes its scale, so that quadrature misses no spike."""
        marks = {self.mean, self.mean - 8 * self.spread, self.mean + 8 * self.spread}
        if self.spread == self.mean:
            marks = {self.mean}
        if self.profile.is_damped:
            scales = (1 / self.fastest_rate, 1 / self.abscissa)
            marks |= {scale for scale in scales if not self.mean / 4 < scale < 4 * self.mean}
        return sorted(mark for mark in marks if self.low < mark < self.high)

    def _formula(self, key: tuple[Hashable, ...], build: Callable[..., Outputs]) -> Formula:
        """Of the size, the density's derivatives there, and s if it has a rule."""
        if key not in self._formulas:
            variables = [tau, *self._derived.slopes, *[s] * (len(key) - 1)]
            self._formulas[key] = Formula(build(*key), variables, self._values)
        return self._formulas[key]

    def _slopes(self, y: Size) -> list[arb]:
        """The density of a phase-type law and its derivatives, where they have no formula."""
        if not self._derived.slopes:
            return []
        if self._last_slopes[0] is not y or self._last_slopes[1] != ctx.prec:
            start, moves = (
                (acb_mat if isinstance(y, acb) else arb_mat)(
                    [[ball(entry) for entry in row] for row in rows]
                )
                for rows in self._phases
            )
            row, slopes = start * (moves * ball(y)).exp(), []
            for _ in self._derived.slopes:
                row *= moves
                slopes.append(-sum(row.entries()))
            self._last_slopes = (y, ctx.prec, slopes)
        return self._last_slopes[2]

    @cached_property
    def _phases(self) -> list[list[list[Fraction]]]:
        matrices = self.law.phase_type or ()
        return [[[fraction(entry) for entry in row] for row in m.tolist()] for m in matrices]

    @cached_property
    def _truncated(self) -> Truncated:
        """In the time since the support's start."""
        moved = self._derived.density.xreplace({tau: tau + self._shape.support[0]})
        width = INFINITY if self.high is INFINITY else self.high - self.low
        marks = [mark - self.low for mark in self.marks]
        return Truncated(Formula(moved, [tau], self._values), width, marks)

    def _since(self, y: Size) -> Fraction:
        return (y if isinstance(y, Fraction) else midpoint(y)) - self.low

    def _is_integral(self, key: tuple[Hashable, ...], build: Callable[..., sp.Expr]) -> bool:
        if key not in self._integrals:
            self._integrals[key] = build(*key).has(sp.Integral)
        return self._integrals[key]

    def tail(self, y: Size) -> arb:
        if self._is_integral((), lambda: self._derived.tail):
            return self._truncated.tail(self._since(y))
        return self._formula(("tail",), lambda _: self._derived.tail)(y, *self._slopes(y))

    def density(self, y: Size) -> arb:
        return self._formula(("density",), lambda _: self._derived.density)(y, *self._slopes(y))

    def moment_below(self, order: int, y: Size) -> arb:
        if self._is_integral((order,), self._derived.moment):
            orders = range(0 if self.low else order, order + 1)
            weights = {k: math.comb(order, k) * self.low ** (order - k) for k in orders}
            since = self._since(y)
            return sum(ball(w) * self._truncated.moment(k, since) for k, w in weights.items())
        return self._formula((order,), self._derived.moment)(y, *self._slopes(y))

    @cached_property
    def _has_cut(self) -> bool:
        return bool(self._derived.lst("dropped", True)[0].has(expint))

    def cut(self, rule: Rule, y: Size) -> Transform:
        """The transform of the work ahead of a job of size y. It is entire."""
        if self._is_integral(("dropped",), lambda rule: self._derived.lst(rule, True)[0]):
            return lambda point: self._cut_by_quadrature(rule, y, ball(point))
        quick = None if self._has_cut else self._formula((rule, True), self._derived.lst)

        def careful(point: Ball) -> tuple[Ball, Ball]:
            plain = self._has_cut and bool(abs(point) * abs(ball(y)) > 1)
            return self._formula((rule, plain), self._derived.lst)(y, *self._slopes(y), point)

        def transform(point: Ball | Exact) -> tuple[Ball, Ball]:
            if quick is not None:
                value, slope = quick(y, *self._slopes(y), point)
                if slope.rel_accuracy_bits() > ctx.prec - 24:  # or else it cancels
                    return value, slope
            return entire(careful, ball(point), abs(ball(y)))

        return transform

    def _cut_by_quadrature(self, rule: Rule, y: Size, point: Ball) -> tuple[Ball, Ball]:
        value, slope = self._truncated.transform(point, self._since(y))
        low, counted = ball(self.low), ball(y) * (rule == "capped")
        delay, rest = (-point * low).exp(), (-point * counted).exp() * self.tail(y)
        return value * delay + rest, (slope + value * low) * delay + rest * counted
