"""The M/M/1-PS tail at large x as a sum over real poles, with a proved bound on the rest.

Write r = ratio·exp(−sτ) for the quotient of the delay series; poles are where r = 1. Right of
Re s = −(λ + μ), |r| < 1 except on the segment where g is imaginary. There |r| = 1 and its phase
is monotone, so the poles can be counted and each has its own bracket. docs/processor-sharing.md
has the argument. Time is in units of the mean service time.
"""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cached_property

from flint import acb, arb, ctx

from derivations.ps import exponential as closed
from derivations.ps.exponential_delays import delay_form, y
from derivations.symbols import fraction, rational, s, tau
from numerics.compiling.formula import Formula
from numerics.precision import LOG_2, accurately, ball, ends, log_size, widened, working_precision
from numerics.queues.ps.exponential.delay_series import DelayExpansion
from numerics.roots import bracketed_root, sign_change
from numerics.routes import Decline

_MOST_POLES = 20_000
_RIGHT_ANGLE = Fraction(1, 2)  # angles are in units of π


class RealPoles:
    def __init__(self, expansion: DelayExpansion) -> None:
        self._expansion = expansion
        form = delay_form(expansion.variable)
        self._quotient = Formula(
            (form.s, form.ratio.rational, -form.g * tau), [y], expansion.values
        )
        self._rates: dict[int, tuple[int, arb]] = {}
        self._brackets: dict[int, tuple[Fraction, Fraction]] = {}
        self._terms: dict[int, tuple[int, arb, arb]] = {}

    @cached_property
    def _weight(self) -> Formula:
        return Formula(closed.pole_weight(self._expansion.variable), [s], self._expansion.values)

    def _edge(self) -> arb:
        """The radius of the circle of y on which g is imaginary."""
        return self._expansion.formula("shape")(arb(0))[1].rsqrt()

    def _on_edge(self, angle: Fraction | arb) -> tuple[acb, acb, acb]:
        return self._quotient(acb(-ball(angle)).exp_pi_i() * self._edge())

    def _turns(self, angle: Fraction) -> arb:
        """The phase of 1/r in full turns; it rises from 0 up to the right angle."""
        if not angle:
            return arb(0)
        _, ratio, exponent = self._on_edge(angle)
        return (1 - (exponent.imag + (-ratio).arg()) / arb.pi()) / 2

    @cached_property
    def count(self) -> int:
        """The number of poles with a rate below λ + μ."""
        for bits in (80, 400, 8000):
            with working_precision(bits):
                whole = self._turns(_RIGHT_ANGLE).floor().unique_fmpz()
            if whole is not None:
                return int(whole)
        raise Decline("a pole lies too near the contour")

    def rate(self, index: int, bits: int) -> arb:
        """Pole `index` ≤ `count` of the MGF. The first is the decay rate, even if count is 0."""
        if self._rates.get(index, (0,))[0] < bits:
            self._rates[index] = (
                bits,
                self._inner(index, bits) if self.count else self._outer(bits),
            )
        return self._rates[index][1]

    def _inner(self, index: int, bits: int) -> arb:
        def rate() -> arb:  # near load 1 it is a small difference
            bracket = self._brackets.get(index, (Fraction(0), _RIGHT_ANGLE))
            angle = bracketed_root(lambda at, _: self._turns(at) - index, *bracket, ctx.prec - 30)
            self._brackets[index] = ends(angle)
            return -self._on_edge(angle)[0].real

        return accurately(rate, bits, 30)[0]

    def _outer(self, bits: int) -> arb:
        """The decay rate when it exceeds λ + μ, where it is the only real pole."""
        variable, values = self._expansion.variable, self._expansion.values
        formula = Formula(closed.pole_function(variable), [s], values)
        exact = {symbol: rational(value) for symbol, value in values.items()}
        centre = fraction(delay_form(variable).centre.xreplace(exact))
        return sign_change(lambda point, _: -formula(point), centre, bits, stride=1)

    def term(self, index: int, bits: int) -> tuple[arb, arb]:
        """The rate and the weight of one exponential in the tail."""
        if self._terms.get(index, (0,))[0] < bits:
            weight = accurately(lambda: self._weight(self.rate(index, ctx.prec - 20)), bits, 40)[0]
            self._terms[index] = (bits, self.rate(index, bits), weight)
        return self._terms[index][1:]

    @cached_property
    def _gap(self) -> arb:
        """A lower bound on |1 − r| along Re s = −(λ + μ), and on the arcs that close it."""
        for halvings in range(200):
            with working_precision(80 + 2 * halvings):
                edge = self._edge()
                inner = edge / (1 + arb(2) ** -halvings)
                _, ratio, exponent = self._quotient(acb(0, edge.union(inner)))
                near = (1 - ratio * exponent.exp()).abs_lower()
                far = 1 - arb.max(
                    *(abs(end) for end in self._expansion.formula("bounds")(inner)[-2:])
                )
                if near > 0 and far > 0:
                    return near.min(far.lower())
        raise Decline("a pole lies too near the contour")

    @cached_property
    def _constants(self) -> tuple[arb, arb, arb, arb, arb]:
        expansion = self._expansion
        with working_precision(100):
            centre = expansion.formula("shape")(arb(0))[0]
            _, head, lead, *_ = expansion.formula("bounds")(self._edge())
            at_0, at_1 = (expansion.formula("exponents")(arb(point)) for point in (0, 1))
            lead *= (centre * ball(expansion.size) + at_0[0]).exp()
            return centre, head, lead, at_1[0] - at_0[0], at_1[1] - at_0[1]

    def remainder(self, measure: str, at: Fraction) -> arb:
        """A bound on what the real poles leave out at x."""
        centre, head, lead, lead_slope, ratio_slope = self._constants
        count = at // self._expansion.size
        radius = 3 * centre + lead_slope + count * ratio_slope
        bound = radius * (lead * (count + 4 / self._gap) + 2 * head) * (-centre * ball(at)).exp()
        return bound if measure == "pdf" else bound / centre

    def distribution(self, measure: str, at: Fraction, bits: int) -> arb:
        if not 0 < self.count <= _MOST_POLES:
            raise Decline("no real pole dominates" if not self.count else "the size is too large")

        def summand(index: int, accuracy: int) -> arb:
            rate, weight = self.term(index, accuracy + spread)
            value = weight * (-rate * ball(at)).exp()
            return value * rate if measure == "pdf" else value

        spread = 16 * math.ceil(math.ceil(at).bit_length() / 16)  # x magnifies a rate's error
        remainder = self.remainder(measure, at)
        with working_precision(64 + spread):
            leading = (-self.rate(1, 50 + spread) * ball(at)).exp()
            if not remainder < leading * arb(2) ** -(bits // 2):
                raise Decline("x is too small for the real poles to dominate")
            error = abs(summand(1, 20)).min(arb(1)) * arb(2) ** -(bits + 2)
            if not remainder < error:
                raise Decline("x is too small for the real poles to dominate")
            rough = [summand(index, 20) for index in range(1, self.count + 1)]
            needs = [log_size(value * self.count / error) / LOG_2 for value in rough]
        with working_precision(max(bits, *needs) + spread + 30):
            tail = widened(arb(0), remainder)
            for index, (value, needed) in enumerate(zip(rough, needs, strict=True), 1):
                # Accuracies are rounded up so that the points of a curve share their poles.
                tail += value if needed < 10 else summand(index, 32 * math.ceil(needed / 32))
            return 1 - tail if measure == "cdf" else tail
