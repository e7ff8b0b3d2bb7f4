"""The nodes `law_lst` and `law_pgf` on balls and power series."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable
from functools import cached_property, lru_cache, partial
from itertools import accumulate, count
from operator import mul

import sympy as sp
from flint import acb, acb_mat, acb_poly, acb_series, arb, arb_series, ctx

from derivations.errors import UnsupportedError
from derivations.laws import Law
from derivations.laws.discrete import Atomic, Lattice
from derivations.symbols import t
from numerics.budget import budget
from numerics.compiling.balls import SERIES, composed, ratio
from numerics.compiling.rays import Rays
from numerics.compiling.solvers import NAN, Diverges, integrate
from numerics.precision import (
    LOG_2,
    Ball,
    ball,
    log_size,
    shared_precision,
    widened,
    working_precision,
)
from numerics.routes import Decline

Compile = Callable[[sp.Expr, tuple[sp.Symbol, ...]], Callable[..., Ball]]
_MOST_EXPONENTIALS = 200_000
_RUNGS = 2**14


class _Values:
    """E[B^order·exp(−z·B)]. A subclass gives it at an exact z other than 0."""

    def __init__(self, law: Law, compile_formula: Compile) -> None:
        self._law, self._compile = law, compile_formula
        self._moments: dict[int, sp.Expr] = {}
        self._rough: dict[int, arb] = {}

    def _at(self, order: int, z: acb) -> acb:
        raise NotImplementedError

    def _exact_moment(self, order: int) -> sp.Expr:
        if order not in self._moments:
            self._moments[order] = self._law.moment(order)
        return self._moments[order]

    def _moment(self, order: int) -> Ball:
        if (moment := self._exact_moment(order)) == sp.oo:
            raise Diverges("a moment is infinite")
        return _rational(moment) if moment.is_Rational else self._compile(moment, ())()

    def __call__(self, order: int, z: acb) -> acb:
        if z.is_zero():
            return acb(self._moment(order))
        if not z.is_finite():
            return NAN
        if z.contains(0):
            if not z.rad() * self._moment(1) < 2**-10 or self._exact_moment(order + 1) == sp.oo:
                return NAN
            return widened(acb(self._moment(order)), 4 * abs(z) * self._moment(order + 1))
        value = self._at(order, z.mid())
        if z.is_exact():
            return value
        if not z.rel_accuracy_bits() > 8:
            return NAN
        return widened(value, 2 * z.rad() * self._slope(order, z))

    def _slope(self, order: int, z: acb) -> arb:
        """About its modulus. A moment bounds it right of 0, and serves if little is at stake."""
        is_rounding = z.rel_accuracy_bits() > ctx.prec - 16 and z.real >= 0
        if is_rounding and self._exact_moment(order + 1) != sp.oo:
            return self._rough_moment(order + 1)
        with working_precision(ctx.prec // 2):  # the same rule serves
            return abs(self._at(order + 1, z.mid()))

    def _rough_moment(self, order: int) -> arb:
        if order not in self._rough:
            with working_precision(40):
                self._rough[order] = abs(self._moment(order))
        return self._rough[order]


class _ByQuadrature(_Values):
    def _at(self, order: int, z: acb) -> acb:
        ((start, end, formula),) = self._law._stretches
        density, (low, high) = self._compile(formula, (t,)), self._compile((start, end), ())()
        return acb(integrate(lambda u: density(u) * u**order * (-z * u).exp(), low, high))


class _OnAHalfLine(_ByQuadrature):
    """Along rays, which is some 30 times as fast, unless they cannot resolve the density."""

    _has_rays = True

    @cached_property
    def _rays(self) -> Rays:
        ((_, _, density),) = self._law._stretches
        with working_precision(64):
            mean = acb(super()._moment(1)).real
        return Rays(self._compile(density, (t,)), mean)

    @cached_property
    def _abscissa(self) -> float:
        try:
            return float(self._law.mgf_abscissa)
        except UnsupportedError:
            return math.inf  # past it the sum does not end

    def _moment(self, order: int) -> Ball:
        if self._exact_moment(order).has(sp.Integral):
            return self._at(order, acb(0))
        return super()._moment(order)

    def _at(self, order: int, z: acb) -> acb:
        if z.imag.is_zero() and z.real < -self._abscissa:
            return NAN
        try:
            value = self._rays(order, z) if self._has_rays else super()._at(order, z)
        except Decline:
            self._has_rays, value = False, super()._at(order, z)
        return acb(value.real) if z.imag.is_zero() else value


class _OnAtoms(_Values):
    """Neighbouring atoms share one exponential, and a short series in their distances from it."""

    _law: Atomic

    def __init__(self, law: Atomic, compile_formula: Compile) -> None:
        super().__init__(law, compile_formula)
        self._groups: dict[tuple[int, int, int, int], list[tuple[arb, acb_poly]]] = {}
        self._sums: dict[tuple[int, int], list[tuple[int, list[int]]]] = {}

    def _at(self, order: int, z: acb) -> acb:
        (step, points, _), bits = self._law._lattice, shared_precision()
        with working_precision(bits):
            # A group spans 2^doublings steps. Unless it holds all, that is at most 1/(8·|z|), and
            # an eighth of the mean so that one grouping serves most z.
            per_step, per_mean = (
                log_size(v * ball(step)) / LOG_2 for v in (z, 1 / self._moment(1))
            )
            doublings = points[-1].bit_length()
            if (gain := -per_step - doublings) < 12:
                gain, doublings = 3, max(0, 3 * math.floor(-max(per_step, per_mean) / 3 - 1))
            length = next(k for k in count(1) if gain * k + math.lgamma(k + 1) / LOG_2 > bits + 4)
            groups = self._grouped(doublings, 8 * math.ceil((length + order + 1) / 8), order)
            budget.tick(len(groups))
            rate = -z.real if z.imag.is_zero() else -z
            terms = [series(rate) * (rate * start).exp() for start, series in groups]
            return widened(acb(sum(terms)), sum(map(abs, terms)) * arb(2) ** -bits)

    def _power_sums(self, doublings: int, length: int) -> list[tuple[int, list[int]]]:
        """For each group its first point, and the power sums of the distances from there."""
        step, points, counts = self._law._lattice
        found, first = [], 0
        while first < len(points):
            budget.tick()
            start, last = points[first], bisect_left(points, points[first] + 2**doublings)
            distances = [point - start for point in points[first:last]]
            group = Lattice(step, distances, counts[first:last])
            found.append((start, group.power_sums(length - 1 if distances[-1] else 0)))
            if len(found) > _MOST_EXPONENTIALS:
                raise Decline("the law has too many values for so many digits")
            first = last
        return found

    def _grouped(self, doublings: int, length: int, order: int) -> list[tuple[arb, acb_poly]]:
        """Each group's start c, and the P for which it adds P(−z)·exp(−z·c)."""

        def make() -> list[tuple[arb, acb_poly]]:
            if order:
                lower = self._grouped(doublings, length, order - 1)
                return [(start, series * start + series.derivative()) for start, series in lower]
            step, _, counts = self._law._lattice
            key = doublings, length
            groups = budget.kept(self._sums, key, partial(self._power_sums, *key), 6)
            ratios = (ball(step) / k for k in range(1, length))
            scales = list(accumulate(ratios, mul, initial=1 / arb(sum(counts))))
            return [
                (ball(step * at), acb_poly(list(map(mul, scales, sums)))) for at, sums in groups
            ]

        return budget.kept(self._groups, (doublings, length, order, ctx.prec), make, 12)


def _rational(number: sp.Rational) -> arb:
    return ratio(number.p, number.q)


@lru_cache(maxsize=16)
def _values(law: Law, compile_formula: Compile) -> _Values:
    if isinstance(law, Atomic):
        return _OnAtoms(law, compile_formula)
    return (_OnAHalfLine if law.support[1] == sp.oo else _ByQuadrature)(law, compile_formula)


def law_lst(
    compile_formula: Compile, law: Law, order: int, z: Ball | arb_series | acb_series
) -> Ball | arb_series | acb_series:
    """The density is itself a formula, so the compiler hands itself in."""
    values = _values(law, compile_formula)

    def at(k: int, point: Ball) -> Ball:
        value = values(k, acb(point))
        return value.real if type(point) is arb else value

    if not isinstance(z, SERIES):
        return at(order, ball(z))
    return composed(
        z, lambda point, n: [at(order + k, point) * (-1) ** k / arb.fac_ui(k) for k in range(n)]
    )


@lru_cache(maxsize=16)
def _counts(law: Atomic, order: int) -> tuple[acb_poly, int]:
    """The derivative with whole coefficients, which multiply quickly, and what to divide it by."""
    _, points, counts = law._lattice
    weights = [0] * (points[-1] - points[0] + 1)
    for point, times in zip(points, counts, strict=True):
        weights[point - points[0]] = times * math.perm(point - points[0], order)
    return acb_poly(weights[order:]), sum(counts)


@lru_cache(maxsize=16)
def _square(law: Atomic, order: int) -> acb_mat:
    """Those coefficients row by row, for the method of Paterson and Stockmeyer."""
    weights = _counts(law, order)[0].coeffs()
    side = math.isqrt(len(weights)) + 1
    return acb_mat(side, side, weights + [0] * (side * side - len(weights)))


def law_pgf(law: Atomic, order: int, w: Ball | arb_series | acb_series) -> acb | acb_series:
    polynomial, total = _counts(law, order)

    def taylor(at: acb, length: int) -> list[acb]:
        if at == 0:
            return [polynomial[k] / total for k in range(length)]
        return [law_pgf(law, order + k, at) / arb.fac_ui(k) for k in range(length)]

    if isinstance(w, SERIES):
        return composed(acb_series(w), taylor)
    square = _square(law, order)
    budget.tick(side := square.nrows())
    # Boxes grow as they turn, so the radius is carried by a bound on the slope.
    slope = _slope_bound(law, order, math.ceil(min(max(log_size(w), 0), 1e9) * _RUNGS))
    with working_precision(ctx.prec + side + 16):
        *powers, stride = accumulate([acb(w.mid())] * side, mul, initial=acb(1))
        value = acb_poly((square * acb_mat(side, 1, powers)).entries())(stride)
        return widened(value / total, slope * w.rad())


@lru_cache(maxsize=256)
def _slope_bound(law: Atomic, order: int, rung: int) -> arb:
    """For log|w| up to rung/_RUNGS."""
    polynomial, total = _counts(law, order + 1)
    with working_precision(64):
        return polynomial((arb(rung) / _RUNGS).exp()).real.upper() / total
