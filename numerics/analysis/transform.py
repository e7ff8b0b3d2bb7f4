"""A `Transform` whose parameters are numbers, and what follows from it, each found once."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property

import sympy as sp
from flint import acb, arb, fmpq

from derivations.calculus import measures
from derivations.calculus.delays import Delayed, HiddenDelays, by_delays, q
from derivations.calculus.expansion import expand
from derivations.calculus.forms import quadratures, standard
from derivations.calculus.puiseux import NoExpansion, Series
from derivations.calculus.transform import Transform, z
from derivations.errors import UnsupportedError
from derivations.exact import Exact
from derivations.symbols import require_numbers, s
from numerics.analysis.analytic import Analytic, Constants, power_of_two, slope_at_infinity
from numerics.analysis.singularity import Singularity, dominant_singularity
from numerics.analysis.unknowns import InnerZeros, Unknowns
from numerics.compiling.field import as_value, simple_rational
from numerics.precision import (
    INFINITY,
    Extended,
    Value,
    ball,
    log_size,
    midpoint,
    working_precision,
)
from numerics.routes import Decline

_LONGEST_PERIOD = 24


class NumericTransform:
    """`function` is in s, where a pgf has s = 1 − z. `lst` is E exp(−sX) in either case.

    A model that knows its decay rate may supply it, as a function of the bits wanted. It may also
    supply the unknowns' values, and they may then enter in any way.
    """

    def __init__(
        self,
        transform: Transform,
        rate: Callable[[int], Value] | None = None,
        constants: Constants | None = None,
    ) -> None:
        require_numbers(transform.parameters)
        self.transform, self.is_pgf, self._known_rate = transform, transform.is_pgf, rate
        self.function = Analytic(self._in(1 - s), transform.unknowns)
        self.inner_zeros = InnerZeros(self.function, self.is_pgf)
        if transform.unknowns:
            self.function.constants = constants or Unknowns(self.inner_zeros)
        self._edges: dict[int, Fraction | None] = {}
        self._series: tuple[int, int, Series] | None = None

    def _in(self, value_of_z: sp.Expr) -> sp.Expr:
        formula = self.transform.written_out
        return standard(formula.xreplace({z: value_of_z}) if self.is_pgf else formula)

    @cached_property
    def lst(self) -> Analytic:
        return self.function.like(self._in(sp.exp(-s))) if self.is_pgf else self.function

    @cached_property
    def has_integrals(self) -> bool:
        return bool(self.function.formula.has(sp.Integral) or quadratures(self.function.formula))

    def precision(self, bits: int = 0) -> working_precision:
        """For series, whose zeros are decided by it."""
        return working_precision(max(bits + 40, self.function.search_bits))

    def limit(self, function: Analytic, at: Exact, bits: int) -> Value:
        """Of `function` or `lst` at a 0/0, from its series there."""
        if not isinstance(at, Fraction):
            raise Decline("the formula is 0/0 here")
        with self.precision(bits):
            beside = acb(ball(at + abs(at) / 2**30)).mid()
            site = function.site(fmpq(*at.as_integer_ratio()), function.watcher.place(beside))
            try:
                series = expand(function.formula, site, 0)(function.formula)
                if series.valuation >= 0:
                    return as_value(series.coefficient(0))
            except NoExpansion:
                pass
        raise Decline("the formula is 0/0 here, and its series gives no limit")

    # At 0.

    def series_at_origin(self, order: int, bits: int = 0) -> Series:
        if self._series is None or self._series[0] < order or self._series[1] < bits:
            with self.precision(bits):
                try:
                    self._series = order, bits, self.function.series_at_origin(order)
                except NoExpansion as reason:
                    raise Decline(f"at 0 the formula has {reason}") from None
        return self._series[2]

    def moment(self, order: int, bits: int) -> Value:
        series = self.series_at_origin(order, bits)
        with self.precision(bits):
            try:
                value = measures.moment(series, order, self.is_pgf)
            except NoExpansion:
                raise Decline("the formula's series at 0 does not reach so far") from None
            return INFINITY if value is None else as_value(value)

    @cached_property
    def mean(self) -> Fraction | None:
        """Roughly; None if it is infinite or unknown."""
        try:
            mean = self.moment(1, 30)
        except Decline:
            return None
        with working_precision(40):
            return None if mean is INFINITY else midpoint(+ball(mean))

    @cached_property
    def time_scale(self) -> Fraction:
        spread = self.mean and self.mean - self.start
        return (
            power_of_two(log_size(spread))
            if spread and spread > 0
            else 1 / self.function.fastest_rate
        )

    # The tail.

    @cached_property
    def singularity(self) -> Singularity:
        with self.precision():
            return dominant_singularity(self.function)

    def rate(self, bits: int) -> Value:
        if self._known_rate:
            return self._known_rate(bits)
        found = self.singularity
        if found.bound is None:
            return INFINITY
        if found.candidate is None:
            raise Decline(found.why)
        with self.precision(bits):
            distance = as_value(-found.candidate.locate())
            return ball(distance).log1p() if self.is_pgf and distance != 0 else distance

    def edge(self, bits: int = 100) -> Fraction | None:
        """The LST is analytic right of minus this, which is within 2^−bits of the best such."""
        bits = 128 * (bits // 128 + 1)
        if bits not in self._edges:
            with working_precision(bits + 20):
                try:
                    rate = self.rate(bits)
                except Decline:
                    rate = ball(self.singularity.bound)
                    rate = rate.log1p() if self.is_pgf else rate
                lowest = None if rate is INFINITY else midpoint(ball(rate).lower())
            self._edges[bits] = lowest and max(lowest, Fraction(0))
        return self._edges[bits]

    def tail_law(self, bits: int, on_steps: bool = False) -> measures.TailLaw:
        """The constant and the powers of x and log x in the tail's asymptote.

        With `on_steps`, the caller supplies the periodic factor of an LST on a lattice.
        """
        found = self.singularity
        if found.bound is None:
            raise UnsupportedError("the tail falls faster than any exponential; ask for the sf")
        if found.term is None or found.why:
            raise UnsupportedError(
                f"the tail's singularity gives no constant ({found.why}); ask for the sf"
            )
        if not (on_steps and self.lattice_step) and self.has_copies:
            raise UnsupportedError("the tail has a periodic factor, so no constant; ask for the sf")
        with self.precision(bits):
            site = found.site()
            return measures.tail_law(found.series(site), site.point, self.is_pgf)

    @property
    def lattice_step(self) -> Fraction | None:
        """Of an LST whose mass lies on a lattice."""
        delayed = self.delayed
        return delayed.step if delayed and delayed.is_lattice and not self.is_pgf else None

    @cached_property
    def has_copies(self) -> bool:
        """Whether the dominant singularity recurs above the real axis."""
        found, delayed = self.singularity, self.delayed
        assert found.candidate
        if found.bound == 0 and self.lattice_step:
            return False  # the steps of a heavy tail are small beside it
        if (
            delayed
            and delayed.step
            and delayed.is_lattice
            and (delayed.step > 1 or not self.is_pgf)
        ):
            return True
        critical, near = found.candidate.critical, found.candidate.near
        if (roots := self.function.polynomial_zeros.get(critical)) is not None:
            roots = [
                r for rs in self.function.polynomial_zeros.values() for r in rs if r.near.imag > 0
            ]
            if self.is_pgf:
                roots = [r for rs in self.function.polynomial_zeros.values() for r in rs]
                return any(
                    abs(1 - r.near).overlaps(1 - near) and not r.near.real.overlaps(near)
                    for r in roots
                )
            return any(r.near.real.overlaps(near) for r in roots)
        if critical not in self.function.transcendental or not (delayed and delayed.step):
            return False
        watcher, slot = self.function.watcher, self.function.transcendental.index(critical)
        with self.precision():
            beside = acb(near * (1 - arb(2) ** -60))
            turns = [
                1 - (1 - beside) * acb(fmpq(-2, p)).exp_pi_i() for p in range(2, _LONGEST_PERIOD)
            ]
            others = turns if self.is_pgf else [beside + acb(0, 2 * arb.pi() / ball(delayed.step))]
            sizes = [watcher.place(point).logs[slot].real for point in (beside, *others)]
        return min(sizes[1:]) < sizes[0] + 5

    # The support.

    @cached_property
    def delayed(self) -> Delayed | None:
        """None if the formula's delays cannot be taken out."""
        if self.is_pgf and self.has_integrals:
            return Delayed(Fraction(0), Fraction(1), self._in(q))
        try:
            return by_delays(self.lst.formula, slope_at_infinity)
        except HiddenDelays:
            return None

    @property
    def start(self) -> Fraction:
        return self.delayed.start if self.delayed else Fraction(0)

    @cached_property
    def end(self) -> Extended:
        """The largest value, which is the rate at which the MGF grows, or INFINITY."""
        if self.edge() is not None or self.has_integrals:
            return INFINITY

        def growth(doublings: int) -> arb:
            far = self.lst.fastest_rate * 2**doublings
            with working_precision(doublings + 60):
                near, farther = (self.lst.at_real(-far * k, doublings + 30).log() for k in (1, 2))
                return (farther - near) / ball(far)

        if not growth(11) < growth(9) * 1.2:
            return INFINITY
        bits = self.lst.certain_bits
        with working_precision(2 * bits):
            slope = growth(bits)
            found = simple_rational(
                slope + arb(0, abs(slope).upper() / 2 ** (bits - 30)), 2 ** (bits // 3)
            )
        return INFINITY if found is None else found


def limit_at_infinity(value: Callable[[acb], acb], bits: int) -> Value:
    """The limit of a function as real s grows, from its values at two enormous s. Estimated.

    A ball's exponent has no bound, so 2^(2^40) costs nothing, unless the formula cancels there.
    """
    for size, extra in ((2**40, 0), (16 * bits, 100 * bits)):
        with working_precision(2 * bits + extra):
            near, far = (value(acb(arb(2) ** k)).real for k in (size, 2 * size))
            if far.is_zero() or abs(far) < abs(near) * 0.6 or abs(far) < arb(2) ** -(size // 4):
                return Fraction(0)
            if far > near * 1.5 and far > 0:
                return INFINITY
            limit = far + arb(0, abs(far - near).upper())
            if limit.rel_accuracy_bits() > bits:
                return simple_rational(limit, 2 ** (bits // 3)) or limit
    raise Decline("the transform's limit at infinity could not be found")
