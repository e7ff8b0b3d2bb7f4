"""A law's density as piecewise polynomials, from which every later value of it is read.

Panels are cut until the Chebyshev series on each has died out. Toward an end where the density is
infinite they shrink geometrically, and the last sliver becomes an atom. The masses must add up
to what the law says, which shows a narrow peak that the nodes have missed.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import sympy as sp
from flint import acb, arb, arb_mat

from derivations.calculus.transform import Transform
from derivations.errors import UnsupportedError
from derivations.laws.base import Law, Stretch
from derivations.symbols import t
from numerics.analysis.transform import NumericTransform
from numerics.arrays.arithmetic import Arithmetic
from numerics.arrays.double_double import BITS
from numerics.arrays.panels import gauss_legendre
from numerics.budget import budget
from numerics.compiling.formula import Formula
from numerics.inversion.invert import Inverter
from numerics.precision import ball, midpoint, working_precision
from numerics.quadrature import tanh_sinh
from numerics.routes import Decline

_MOST_PIECES = 3000
_NARROWEST = Fraction(1, 2**40)  # beside its place; doubles must still tell its nodes apart


class Piece(NamedTuple):
    start: Fraction
    values: list[arb]  # at the Gauss nodes


class Sliver(NamedTuple):
    place: Fraction
    width: Fraction
    mass: arb


class Fitted(NamedTuple):
    pieces: list[Piece]
    end: Fraction
    slivers: list[Sliver]
    error: float  # in the distribution function


def exact_place(place: sp.Expr) -> Fraction:
    if place.is_Rational:
        return Fraction(place.p, place.q)
    with working_precision(BITS):
        return midpoint(acb(Formula(place)()).real)


def stretches_of(law: Law) -> tuple[Stretch, ...]:
    """A law that is known by its LST has an inverse transform for its density."""
    try:
        return law._stretches
    except UnsupportedError:
        ends = sorted({*law.support, *law.breakpoints})
        return tuple((start, end, law.density(t)) for start, end in pairwise(ends))


def _function(formula: sp.Expr, bits: int) -> Callable[[arb], arb]:
    """A formula in t. An inverse transform that it holds is left to the engine."""
    inverses = list(formula.atoms(sp.InverseLaplaceTransform))
    names = [sp.Dummy() for _ in inverses]
    outer = Formula(formula.xreplace(dict(zip(inverses, names, strict=True))), [t, *names])
    parts = [_inverse(inverse.args[0], inverse.args[2], bits) for inverse in inverses]
    return lambda at: acb(outer(at, *(part(at) for part in parts))).real


def _inverse(lst: sp.Expr, time: sp.Expr, bits: int) -> Callable[[arb], arb]:
    inverter, since = Inverter(NumericTransform(Transform(lst, is_law=True))), Formula(time, [t])

    def density(at: arb) -> arb:
        point = midpoint(arb(since(at)))
        return ball(inverter(next(inverter.ranking("pdf", point, bits, ())), "pdf", point, bits))

    return density


class _Fit:
    def __init__(self, law: Law, arithmetic: Arithmetic, tolerance: float) -> None:
        self._tolerance, self._bits = tolerance, 8 - math.floor(math.log2(tolerance))
        self._mean = exact_place(law.mean)
        self._stretches = [
            (exact_place(start), math.inf if end == sp.oo else exact_place(end), density)
            for start, end, density in stretches_of(law)
        ]
        self._functions = {d: _function(d, self._bits) for *_, d in self._stretches}
        self._nodes, weights = zip(*gauss_legendre(arithmetic.order, BITS), strict=True)
        count = len(weights)
        last = [[node.chebyshev_t(k) for k in range(count)] for node in self._nodes]
        self._summary = arb_mat([list(weights), *arb_mat(last).inv().tolist()[-2:]])
        ends = (end for stretch in self._stretches for end in stretch[:2])
        self._ends = {end for end in ends if isinstance(end, Fraction)}

    def fitted(self, mass: arb, cuts_per_doubling: int) -> Fitted | None:
        self._pieces: list[Piece] = []
        self._slivers: list[Sliver] = []
        self._mass, self._error = arb(0), self._tolerance
        for start, end in self._first_panels(mass, cuts_per_doubling):
            self._add(start, end)
        missing = float(abs(self._mass - mass).mid())
        if not missing < 30 * self._tolerance:
            return None
        return Fitted(self._pieces, end, self._slivers, self._error + missing)

    def _first_panels(self, mass: arb, count: int) -> Iterator[tuple[Fraction, Fraction]]:
        """From each end they double in length, and past the last one until no mass is left."""
        first = Fraction(2) ** math.floor(math.log2(self._mean))
        is_endless = any(end == math.inf for _, end, _ in self._stretches)
        for start, stop in pairwise(sorted({Fraction(0), *self._ends}) + [math.inf] * is_endless):
            here, step = start, first
            while here < stop and step < first * 2**200:
                before, there = self._mass, min(Fraction(float(start + step)), stop)
                there = stop if stop - there < (there - here) / 4 else there
                cuts = (Fraction(float(here + (there - here) * k / count)) for k in range(1, count))
                yield from pairwise([here, *cuts, there])
                here, step = there, 2 * step
                is_whole = mass - self._mass < 30 * self._tolerance or step > 2**80 * first
                if stop == math.inf and is_whole and self._mass - before < self._tolerance / 1e4:
                    return

    def _densities(self, start: Fraction, end: Fraction) -> list[sp.Expr]:
        return [density for low, high, density in self._stretches if low <= start and end <= high]

    def _add(self, start: Fraction, end: Fraction) -> None:
        budget.check()
        if len(self._pieces) > _MOST_PIECES:
            raise Decline("the density is too rough to tabulate")
        functions = [self._functions[density] for density in self._densities(start, end)]
        middle, half = ball((start + end) / 2), ball((end - start) / 2)
        values = [sum((f(middle + half * u) for f in functions), arb(0)) for u in self._nodes]
        mass, *last = (half * v for v in (self._summary * arb_mat([[v] for v in values])).entries())
        error = float(sum(abs(v).upper() for v in last)) / 8
        if not math.isfinite(error):
            raise Decline("the density could not be evaluated")
        edge = next((edge for edge in (start, end) if edge in self._ends), None)
        moved = float(mass * half / ball(self._mean))
        if error < self._tolerance:
            self._pieces.append(Piece(start, values))
            self._mass += mass
        elif (
            edge is not None
            and end - start < self._mean / 2**16
            and (moved < self._tolerance / 30 or end - start < _NARROWEST * end)
        ):
            self._add_sliver(start, end, edge)
        elif end - start < _NARROWEST * end / 2**8:
            raise Decline("the density is too rough to tabulate")
        else:
            is_near = edge is not None and end - start < self._mean / 256
            share = Fraction(1 if edge == start else 3, 4) if is_near else Fraction(1, 2)
            cut = Fraction(float(start + (end - start) * share))
            self._add(start, cut)
            self._add(cut, end)

    def _add_sliver(self, start: Fraction, end: Fraction, edge: Fraction) -> None:
        inward = sp.Rational(edge) + (t if edge == start else -t)  # so that t − edge cancels
        total = sp.Add(*self._densities(start, end)).xreplace({t: inward})
        density, width = _function(total, self._bits), ball(end - start)
        mass = tanh_sinh(lambda u, _: density(u * width) * width, self._bits)
        self._pieces.append(Piece(start, [arb(0)] * len(self._nodes)))
        self._slivers.append(Sliver(edge, end - start, mass))
        self._mass += mass
        # Its jobs have moved a little, and are no longer ordered by size.
        self._error += float(mass * width / ball(self._mean) + mass**3 * bool(edge))


def fitted(law: Law, mass: arb, arithmetic: Arithmetic, tolerance: float) -> Fitted:
    """`mass` is what the atoms leave."""
    with working_precision(BITS):
        fit = _Fit(law, arithmetic, tolerance)
        for cuts_per_doubling in (1, 16, 128):
            if found := fit.fitted(mass, cuts_per_doubling):
                return found
    raise Decline("the density is too narrow to tabulate")
