"""Lowest eigenvalues of the chain's tridiagonal matrices: decay rates and cumulants (§7).

Such a matrix is similar to a symmetric one, so its eigenvalues are all positive exactly when its
pivots are. That test changes sign once, and so a root finder cannot jump to another eigenvalue.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

from flint import arb, arb_series, ctx

from derivations.queues.fluid.chain import Chain
from derivations.queues.fluid.tridiagonal import Number, Tridiagonal, dot
from numerics.budget import budget
from numerics.precision import INFINITY, Value, ball, ends, midpoint, widened, working_precision
from numerics.queues.fluid.arithmetic import plain, to_fmpq
from numerics.roots import RealFunction, sign_change, signed_value
from numerics.routes import Decline

_BEYOND = Fraction(1009, 1000)  # takes a bound off the eigenvalue that may lie on it


def definiteness(matrix: Tridiagonal) -> arb:
    """Positive if all eigenvalues are, else negative; near the change it is the determinant."""
    size, pivot, positive = arb(1), arb(1), True
    for n in reversed(range(len(matrix.diagonal))):
        coupling = matrix.up[n] * matrix.down[n + 1] if n + 1 < len(matrix.diagonal) else 0
        pivot = matrix.diagonal[n] - coupling / pivot
        if not (pivot > 0 or pivot < 0):
            return -size if not positive else arb.nan() if n else size * pivot
        size, positive = size * abs(pivot), positive and pivot > 0
    return size if positive else -size


def first_crossing(function: RealFunction, start: Fraction, bits: int) -> arb:
    """The point where a function that is positive just right of 0 turns negative for good."""
    return sign_change(lambda point, needed: -function(point, needed), start, bits)


class Spectrum:
    """The eigenvalue problems of one chain, whose rates are exact."""

    def __init__(self, chain: Chain) -> None:
        self.exact = chain
        self._balls: dict[int, Chain] = {}
        self._rates: dict[str, tuple[int, arb]] = {}

    @property
    def balls(self) -> Chain:
        """The chain at the working precision or a little above."""
        level = -(-ctx.prec // 64) * 64

        def converted() -> Chain:
            with working_precision(level):
                return self.exact.converted(arb)

        return budget.kept(self._balls, level, converted)

    def decay_rate(self, variable: str, bits: int) -> arb:
        if self._rates.get(variable, (0,))[0] < bits:
            self._rates[variable] = bits, self._decay_rate(variable, bits)
        return self._rates[variable][1]

    def _decay_rate(self, variable: str, bits: int) -> arb:
        chain = self.exact
        per_amount = plain(chain.death[-1] / chain.input[-1]) * _BEYOND
        if variable == "transfer":
            return self._lowest(lambda x: self.balls.transfer.at(-x), bits)
        if variable in ("busy-input", "workload"):

            def gap(point: Fraction, _: int) -> arb:
                tilted = self.balls.descent.at(-ball(point))
                return definiteness(tilted.block(int(variable == "busy-input"))) / ball(
                    point if variable == "workload" else 1
                )

            return first_crossing(gap, per_amount, bits)
        tilt = self.decay_rate("workload", bits + 4)
        if variable == "sojourn":
            # The flow's own transfer outweighs the workload that it finds, if Λ_F(θ) > Λ_O(−θ).
            def margin(point: Fraction, bits: int) -> arb:
                rate = self._drain_rate(point, bits + 10)
                return definiteness(self.balls.transfer.at(-rate, -ball(point)))

            beyond = ends(tilt)[1]
            if not signed_value(margin, beyond, 50, doublings=1) > 0:
                with working_precision(bits + 30):
                    tilt = tilt.min(first_crossing(margin, beyond, bits + 4))
        rate = self._drain_rate(midpoint(tilt), bits + 2)
        with working_precision(bits + 30):  # concave in θ and 0 at 0, so relative errors shrink
            return widened(rate, rate * tilt.rad() / tilt.lower())

    def _drain_rate(self, tilt: Fraction, bits: int) -> arb:
        """−Λ_O(−θ), which lies below θ times the mean output rate."""
        with working_precision(64):
            chain = self.balls
            guess = midpoint(ball(tilt) * dot(chain.weights, chain.output) / chain.total)
        return self._lowest(lambda x: self.balls.drain.at(-x, -ball(tilt)), bits, guess)

    def _lowest(
        self, lowered: Callable[[arb], Tridiagonal], bits: int, guess: Fraction | None = None
    ) -> arb:
        """The lowest eigenvalue, known to be positive; `lowered(x)` is the matrix minus x."""
        start = (guess or plain(self.exact.death[1])) * _BEYOND
        return first_crossing(lambda x, _: definiteness(lowered(ball(x))), start, bits)

    def cumulant(self, band: str, tilt: Fraction, bits: int) -> Value:
        """Λ(θ), the largest eigenvalue of Q + θR, where R holds the chain's rates `band`."""
        rates = getattr(self.exact, band)

        def shifted(point: Fraction, _: int) -> arb:
            return definiteness(self._tilted(band, ball(point), ball(tilt)))

        if not tilt:
            return Fraction(0)
        at_zero = signed_value(shifted, Fraction(0), 50, doublings=7)
        if not (at_zero > 0 or at_zero < 0):
            if self.exact.outflow.plus(-to_fmpq(tilt), rates).trailing_minors()[0] == 0:
                return Fraction(0)
            raise Decline("the cumulant is too close to 0")
        sign = -1 if at_zero > 0 else 1
        start = abs(tilt) * plain(self.exact.capacity) * _BEYOND
        return sign * first_crossing(lambda x, b: -sign * shifted(sign * x, b), start, bits)

    def _tilted(self, band: str, level: Number, tilt: Number) -> Tridiagonal:
        """Λ − Q − θR."""
        return self.balls.outflow.plus(-tilt, getattr(self.balls, band)).shifted(level)

    def rate_function(self, band: str, speed: Fraction, bits: int) -> Value:
        """I(x), the supremum of θx − Λ(θ)."""
        chain = self.exact
        rates, x = getattr(chain, band), to_fmpq(speed)
        mean = dot(chain.weights, rates) / chain.total
        if x == mean or not min(rates) <= x <= max(rates):
            return Fraction(0) if x == mean else INFINITY
        if x in (min(rates), max(rates)):  # the chain must stay among the states of that rate
            states = [n for n, rate in enumerate(rates) if rate == x]
            ends_at = (states[0], states[-1] + 1)
            return self._lowest(lambda y: self.balls.outflow.block(*ends_at).shifted(-y), bits)
        sign = 1 if x > mean else -1

        def shortfall(point: Fraction, bits: int) -> arb:
            return sign * (ball(speed) - self._cumulant_slope(band, sign * point, bits))

        start = plain(abs(x - mean) * chain.death[1] / chain.capacity**2)
        tilt = sign * first_crossing(shortfall, start, bits // 2 + 10)
        centre = midpoint(tilt)
        value = ball(centre * speed) - ball(self.cumulant(band, centre, bits + 10))
        # A concave function lies below its tangent.
        return widened(value, 2 * tilt.rad() * shortfall(sign * centre, bits // 2 + 30).abs_upper())

    def _cumulant_slope(self, band: str, tilt: Fraction, bits: int) -> arb:
        """Λ'(θ), by differentiating det(Λ − Q − θR) = 0."""
        bits += 2 * self.exact.limit
        value = self.cumulant(band, tilt, bits)
        with working_precision(bits + 20, series_terms=2):
            at, step = (ball(value), ball(tilt)), arb_series([0, 1])

            def derivative(level: Number, factor: Number) -> arb:
                return self._tilted(band, level, factor).trailing_minors()[0][1]

            return -derivative(at[0], at[1] + step) / derivative(at[0] + step, at[1])
