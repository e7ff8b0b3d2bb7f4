"""What a law's density is like, in the few numbers by which quadrature and inversion are planned.

They are read off its terms c·(t + shift)^power·exp(−rate·t), or else off its phases.
"""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property, lru_cache
from typing import NamedTuple

import sympy as sp

from derivations.laws import Law
from derivations.queues.decay.partial import density_terms
from derivations.queues.decay.work import shape_of
from derivations.symbols import fraction, t


def approximately(number: sp.Expr) -> Fraction:
    return fraction(number if number.is_Rational else sp.Rational(number.evalf(10)))


class DensityTerm(NamedTuple):
    """In the time u since the support's start: a constant times (u + reach)^power·exp(−rate·u)."""

    reach: Fraction
    power: Fraction
    rate: Fraction
    formula: sp.Expr

    @property
    def branches(self) -> bool:
        """Whether it is singular at u = −reach, so that its derivatives grow as factorials."""
        return self.power < 0 or self.power.denominator != 1

    def scale(self, tilt: Fraction) -> Fraction:
        """About its mean on a half-line, once it is multiplied by exp(tilt·u)."""
        if self.power < 0 and self.reach:
            return 1 / (self.rate - tilt - self.power / self.reach)
        return (self.power + 1) / (self.rate - tilt)


class Profile:
    """For a law whose parameters are numbers."""

    def __init__(self, law: Law) -> None:
        self.law = law
        self.low, self.high = law.support

    @cached_property
    def terms(self) -> tuple[DensityTerm, ...]:
        """Empty if the law has atoms, or a density of another form."""
        shape, values = shape_of(self.law)
        found = []
        for term in density_terms(shape) or ():
            value, shift, power, rate = (part.xreplace(values) for part in term)
            reach, power, rate = map(approximately, (self.low + shift, power, rate))
            found.append(DensityTerm(reach, power, rate, value))
        return tuple(found)

    @cached_property
    def phases(self) -> tuple[int, Fraction] | None:
        """Their number and their largest rate, for a law of phase type."""
        found = self.law.phase_type
        return None if found is None else (found[1].rows, fraction(max(-found[1].diagonal())))

    @cached_property
    def has_known_kinks(self) -> bool:
        """Whether the LST's series in 1/s at each end of the support can be sized."""
        if self.low == self.high or not self.terms:
            return self.low == self.high or self.phases is not None
        is_alone = len(self.terms) == 1 and (self.low, self.high) == (0, sp.oo)
        return is_alone or not self.first_power

    @cached_property
    def first_power(self) -> Fraction:
        """The p of a density that starts as u^p, if that is fractional; otherwise 0."""
        rough = (term.power for term in self.terms if term.branches and not term.reach)
        return min(rough, default=Fraction(0))

    @cached_property
    def is_damped(self) -> bool:
        """Whether the density falls exponentially on a half-line."""
        if self.terms:
            return self.high == sp.oo and all(term.rate > 0 for term in self.terms)
        return self.phases is not None

    @cached_property
    def is_monotone(self) -> bool:
        """Whether it is a mixture of exponentials, cut to the support. Those leave no ripples."""
        inside = self.low + 1 if self.high == sp.oo else (self.low + self.high) / 2
        return bool(self.terms) and all(
            term.power <= 0 <= term.rate
            and (len(self.terms) == 1 or term.formula.xreplace({t: inside}).is_positive)
            for term in self.terms
        )

    @cached_property
    def branch_distance(self) -> Fraction | None:
        """From the support's start back to the density's nearest singularity, if that is before."""
        return min(
            (term.reach for term in self.terms if term.branches and term.reach), default=None
        )

    @cached_property
    def log_slope(self) -> Fraction:
        """About the largest ratio of one derivative of the density to the one before."""

        def slope(term: DensityTerm) -> Fraction:
            if term.branches and term.reach:
                return abs(term.rate) + abs(term.power) / term.reach
            width = self.high - self.low
            return abs(term.rate) + (0 if width == sp.oo else term.power / approximately(width))

        return max(map(slope, self.terms), default=Fraction(0))

    @cached_property
    def fastest_rate(self) -> Fraction:
        """A rate at which the density changes nowhere much faster, or 0 if none is known."""
        if len(self.terms) != 1 and self.phases:
            return self.phases[1]
        return self.log_slope + (2 / self.branch_distance if self.branch_distance else 0)

    @cached_property
    def jump(self) -> Fraction:
        """The density's larger value at an end. If it has a hump, a rate that stands in for it."""
        density = sp.Add(*(term.formula for term in self.terms))
        ends = (end for end in (self.low, self.high) if end != sp.oo)
        largest = max(approximately(density.xreplace({t: end})) for end in ends)
        return largest if self.is_monotone else max(largest, 2 * self.log_slope)


@lru_cache(maxsize=64)
def profile_of(law: Law) -> Profile:
    return Profile(law)


@lru_cache(maxsize=64)
def lone_term(law: Law) -> DensityTerm | None:
    """The density, if it is one exact term on a half-line, and the LST has a closed form."""
    if law._has_symbols or law.support[1] != sp.oo or len(law.delayed_parts or ()) != 1:
        return None
    terms = density_terms(law) or ()
    if len(terms) != 1 or not all(number.is_Rational for number in terms[0][1:]):
        return None
    value, shift, power, rate = terms[0]
    return DensityTerm(fraction(law.support[0] + shift), fraction(power), fraction(rate), value)


def damped_power(law: Law) -> DensityTerm | None:
    """The density, if it is c·t^power·exp(−rate·t) from 0 on, as a gamma law's."""
    term = None if law.support[0] else lone_term(law)
    return term if term and term.rate and not term.reach else None


def plain_power(law: Law) -> DensityTerm | None:
    """The density, if it is c·t^power from a start above 0 on, as Pareto's."""
    term = lone_term(law) if law.support[0] else None
    return term if term and not term.rate and term.reach == fraction(law.support[0]) else None
