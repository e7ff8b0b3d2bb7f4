"""The atoms of the three variables, for any service law."""

from __future__ import annotations

import bisect
import math
from fractions import Fraction
from functools import cached_property

import sympy as sp
from flint import arb

from derivations.ps import size_functions
from derivations.ps.size_functions import count, excess
from derivations.symbols import fraction, rational, rho, tau
from numerics.compiling.formula import Formula
from numerics.precision import Value, ball, log_size, shared_precision, working_precision
from numerics.queues.ps.given_size.delay_series import Delays
from numerics.queues.ps.law_values import law_value
from numerics.queues.ps.traffic import Parts, Traffic
from numerics.routes import Decline

_MOST_WORK = 1e7


class Atoms:
    """They lie at τ plus any sum of the law's own atoms below τ, and of τ if jobs can be longer."""

    def __init__(self, traffic: Traffic, variable: str, size: Fraction) -> None:
        self._traffic, self._variable, self._size = traffic, variable, size
        law = traffic.law
        self._own = {at: mass for at, mass in traffic.atoms.items() if at < size}
        self._largest = math.inf if law.support[1] == sp.oo else fraction(law.support[1])
        self._excesses: dict[int, arb] = {}
        longer = self._largest > size
        self._exist = longer or variable != "other-delay"
        self._repeat = longer and variable == "sojourn"

    def _excess(self) -> arb:
        law, size = self._traffic.law, rational(self._size)
        if self._size >= self._largest:
            return arb(0)
        bits = shared_precision()
        if bits not in self._excesses:
            with working_precision(bits):
                formula = law.mean - size if size <= law.support[0] else law.excess(size)
                self._excesses[bits] = law_value(formula, law)
        return self._excesses[bits]

    def _formula(self, multiple: sp.Expr) -> Formula:
        values = {**self._traffic.values, tau: self._size}
        return Formula(size_functions.atom(self._variable, multiple), [count, rho, excess], values)

    @cached_property
    def _first(self) -> Formula:
        return self._formula(sp.S.One)

    @cached_property
    def _later(self) -> Formula:
        return self._formula(count)

    @cached_property
    def _own_sums(self) -> Parts:
        return Parts(self._traffic, self._own, whole=False)

    def _places(self, limit: Fraction) -> Delays:
        if len(self._own) * self._own_sums.term_count(self._size) > _MOST_WORK:
            raise Decline("the size spans too many of the law's atoms")
        powers = self._own_sums.powers([1] * len(self._own), self._size)
        steps = {delay for power in powers for delay in power}
        return Delays([self._size], steps | ({self._size} if self._repeat else set()), limit)

    def between(self, low: Fraction, high: Fraction) -> Fraction | None:
        """An atom strictly between two points, near their middle."""
        size = self._size
        if not self._exist or high <= size:
            return None
        if len(self._own) + self._repeat > 1:
            places = self._places(high).values
            inside = places[bisect.bisect_right(places, low) : bisect.bisect_left(places, high)]
            return inside[len(inside) // 2] if inside else None
        step = next(iter(self._own), size)
        first = max(0, (low - size) // step + 1)
        last = math.ceil((high - size) / step) - 1 if self._own or self._repeat else 0
        return size + (first + last) // 2 * step if first <= last else None

    def mass(self, at: Fraction) -> Value:
        size, traffic = self._size, self._traffic
        if not self._exist or at < size:
            return Fraction(0)
        if self._own and at > size:
            return self._by_recurrence(at)
        if at % size or (at > size and not self._repeat):
            return Fraction(0)
        mean_excess = self._excess() if at > size or self._variable == "other-delay" else 0
        return (self._first if at == size else self._later)(at / size, traffic.load(), mean_excess)

    def _by_recurrence(self, at: Fraction) -> Value:
        places = self._places(at)
        if places.values[-1] != at:
            return Fraction(0)
        traffic, size = self._traffic, self._size
        (_, top), (growing, rest) = size_functions.sides_at_infinity(self._variable)
        limits = Formula((top, growing, rest), [rho, excess], traffic.values)
        above, leading, last = limits(traffic.load(), self._excess())
        # Term k of the geometric series in the delays leaves t^k/k!·exp(λt) as s → ∞.
        rate, bottom = traffic.pole(0), {size: last}
        terms = self._own_sums.delayed_terms(arb(0))
        for k, power in enumerate(self._own_sums.powers(terms, size)):
            for delay, product in power.items():
                left = ball(size - delay)
                term = leading * product * left**k / arb.fac_ui(k) * (rate * left).exp()
                bottom[delay] = bottom.get(delay, 0) + term
        return places.quotient({size: above}, bottom)[-1]

    def log_largest_near(self, at: Fraction) -> float:
        """The logarithm of about the largest mass at or beyond at − τ."""
        if not (self._exist and (self._own or self._repeat)):
            return -math.inf
        step = min([self._size, *self._own])
        # Far out, the masses fall geometrically, so two nearer ones tell.
        near = min(at, 8 * self._size + 60 * step) if self._own else at
        sizes = []
        with working_precision(150 + (4 * float(near / step) if self._own else 0)):
            for point in (near, near / 2) if near < at else (near,):
                place = self.between(point - step * Fraction(1001, 1000), point) or self._size
                sizes.append((float(place), log_size(self.mass(place))))
        (last, size), (earlier, larger) = sizes[0], sizes[-1]
        return size + (size - larger) * (float(at) - last) / (last - earlier) if near < at else size
