"""Quantiles of a law with atoms, from its distribution function."""

from __future__ import annotations

from fractions import Fraction
from typing import Protocol

from flint import arb

from derivations.exact import log_of
from numerics.precision import INFINITY, Value, ball
from numerics.result import ASSURANCES
from numerics.roots import bracketed_root, signed_value
from numerics.routes import Decline, Goal

_ROUGH_BITS = 16
_DOUBLE = Fraction(67, 32)  # not quite, so that a round quantile is seldom hit, where no sign shows
_NEAR = Fraction(1, 2**18)
_FAR = 10**4  # stands for the logarithm of a probability of 0


class Distribution(Protocol):
    """What the search needs of a random variable."""

    @property
    def support(self) -> tuple[Fraction, Value]: ...

    @property
    def time_scale(self) -> Fraction: ...

    def enclose(self, measure: str, at: Fraction, goal: Goal) -> Value: ...

    def breakpoint_between(self, low: Fraction, high: Fraction) -> Fraction | None: ...


def multiple_between(step: Fraction, low: Fraction, high: Fraction) -> Fraction | None:
    """The middle one of the multiples of `step` strictly between two points."""
    first, last = low // step + 1, -(-high // step) - 1
    return (first + last) // 2 * step if first <= last else None


class _Search:
    """The values of one search. They are asked for at few precisions, so that routes share work."""

    def __init__(self, variable: Distribution, probability: Fraction, goal: Goal) -> None:
        self._variable, self._goal, self._upper = variable, goal, probability > Fraction(1, 2)
        self._target = 1 - probability if self._upper else probability
        self._found: dict[Fraction, tuple[Value, Goal]] = {}
        self._signs: dict[Fraction, bool] = {}

    def _value(self, point: Fraction, bits: int) -> Value:
        level = self._goal.bits + 10
        while level // 2 >= max(bits, _ROUGH_BITS):
            level //= 2
        level = level if bits <= level + 10 else bits
        if point not in self._found or self._found[point][1].bits < level:
            request = self._goal.fresh().with_bits(level)
            side = "sf" if self._upper else "cdf"
            self._found[point] = self._variable.enclose(side, point, request), request
        return self._found[point][0]

    def excess(self, point: Fraction, bits: int) -> arb:
        """Has the sign of P(X ≤ x) − p, and is near linear in a light tail."""
        value = self._value(point, bits)
        if isinstance(value, Fraction) and value in (0, self._target):
            logarithm = arb(0 if value else -_FAR)
        else:
            logarithm = (ball(value) / ball(self._target)).log()
        excess = -logarithm if self._upper else logarithm
        if excess >= 0 or excess < 0:
            self._signs[point] = bool(excess >= 0)
        return excess

    def reached(self, point: Fraction) -> bool:
        return _not_negative(signed_value(self.excess, point, _ROUGH_BITS, doublings=8))

    def is_on_atom(self, point: Fraction) -> bool:
        """Whether P(X < point) ≤ p."""

        def shortfall(point: Fraction, bits: int) -> arb:
            value, target = self._value(point, bits), self._target
            mass = self._variable.enclose("pmf", point, self._goal.aside(bits))
            terms = [value, mass, -target] if self._upper else [-value, mass, target]
            return ball(sum(terms if all(type(t) is Fraction for t in terms) else map(ball, terms)))

        return self._variable.enclose("pmf", point, self._goal.aside(30)) != 0 and _not_negative(
            signed_value(shortfall, point, _ROUGH_BITS, doublings=8)
        )

    def bracket(self, after: Fraction, factor: Fraction) -> tuple[Fraction, Fraction]:
        """Scale the distance from the support's start. The steps grow where the law is a power."""
        start = self._variable.support[0]
        downward, gain = self.reached(start + after), None
        for _ in range(400):
            last, after = after, after / factor if downward else after * factor
            if self.reached(start + after) != downward:
                return start + min(last, after), start + max(last, after)
            before, now = (abs(float(self.excess(start + x, 0))) for x in (last, after))
            earlier, gain = gain, (before - now) / log_of(factor)
            if factor < 2:
                factor = min(factor**2, Fraction(2))
            elif earlier is not None and gain < 1.2 * earlier and now > 2 * (before - now):
                factor = min(factor**2, Fraction(2**64))
        raise Decline("the quantile is too extreme to locate")

    def report(self) -> None:
        """Only the nearest value on either side vouches for the result."""
        below = max((x for x, sign in self._signs.items() if not sign), default=None)
        above = min((x for x, sign in self._signs.items() if sign), default=None)
        for request in (self._found[end][1] for end in (below, above) if end is not None):
            for name, assurance in request.used.items():
                both = assurance, self._goal.used.get(name, assurance)
                self._goal.used[name] = max(both, key=ASSURANCES.index)
            self._goal.notes.extend(request.notes)


def quantile(
    variable: Distribution, probability: Fraction, goal: Goal, near: Fraction | None = None
) -> Value:
    """The smallest x with P(X ≤ x) ≥ probability, for a probability strictly inside (0, 1).

    `near` is a guess that is probably right to six digits.
    """
    search = _Search(variable, probability, goal)
    start, end = variable.support
    value = start
    if not search.reached(start):
        if near is not None and near > start:
            low, high = search.bracket((near - start) * (1 + _NEAR), 1 + 2 * _NEAR)
        elif end is not INFINITY:
            low, high = search.bracket(Fraction(end - start), _DOUBLE)
        else:
            low, high = search.bracket(variable.time_scale * _DOUBLE / 2, Fraction(2))
        while (atom := variable.breakpoint_between(low, high)) is not None:
            low, high = (low, atom) if search.reached(atom) else (atom, high)
        if search.is_on_atom(high):
            value = high
        else:
            value = bracketed_root(search.excess, low, high, goal.bits, _ROUGH_BITS)
    search.report()
    return value


def _not_negative(value: arb) -> bool:
    if not (value >= 0 or value < 0):
        raise Decline("the probability is too close to the edge of an atom")
    return bool(value >= 0)
