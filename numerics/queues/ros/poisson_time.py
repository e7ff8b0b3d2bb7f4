"""What the waiting and sojourn times under random order know of their M/G/1 queue."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from fractions import Fraction
from functools import cached_property
from typing import Any

import sympy as sp
from flint import acb, arb, ctx, fmpq

from derivations.fcfs import moments, tails
from derivations.fcfs.moments import Series
from derivations.laws import LAWS, Deterministic, Gamma, Pareto, Uniform
from derivations.symbols import fraction, lam, rho, x
from numerics.analysis.extrapolation import constant_at_singularity
from numerics.busy_root import BusyRoot
from numerics.compiling.formula import Formula
from numerics.precision import INFINITY, LOG_2, Value, ball, ends, log_size, working_precision
from numerics.quantiles import multiple_between
from numerics.queues.renewal import RenewalTime, positive
from numerics.queues.ros.near_kinks import NearKinks
from numerics.routes import Decline, Goal, Route, route

_HIGHEST_EXACT_MOMENT = 24


def _is_last_resort(found: Route) -> bool:
    return found.name == "transform-limit" or found.function is NearKinks.where_lines_fail


class PoissonTime(NearKinks, RenewalTime):
    """The decay rate and the heavy tail's asymptote are those of any renewal arrivals."""

    @cached_property
    def load(self) -> Fraction:
        return fraction(self.queue.load)

    @property
    def is_constant(self) -> bool:
        return isinstance(self.queue.service, Deterministic)

    @property
    def is_named_and_light(self) -> bool:
        """Then the service time's MGF grows without bound, so that κ has its zero and minimum."""
        return type(self.queue.service) in LAWS and not self.is_heavy

    @property
    def has_no_later_atom(self) -> bool:
        """The atoms of the service time are those of a job that does not wait."""
        alone = self.is_constant and self.name == "sojourn"
        return self.name == "waiting" or alone or not self.queue.service.atoms

    def offers(self, method: str, measure: str) -> bool:
        law = self.queue.service
        if method in ("first-atom", "transform-limit") and measure == "pmf":
            return self.has_no_later_atom
        if method == "by-services":
            return type(law) in (Pareto, Uniform)
        if method == "transform-limit":
            return self.tail_power is not None
        return super().offers(method, measure)

    def routes(self, measure: str) -> list[Route]:
        return sorted(super().routes(measure), key=_is_last_resort)

    def formula(self, expression: Any, *variables: sp.Symbol) -> Formula:
        """A formula in λ, ρ and `variables`."""
        return Formula(expression, variables, {lam: self.rate, rho: self.load})

    @property
    def support(self) -> tuple[Fraction, Any]:
        start = 0 if self.name == "waiting" else self.queue.service.support[0]
        return fraction(sp.S(start)), INFINITY

    def breakpoint_between(self, low: Fraction, high: Fraction) -> Fraction | None:
        return multiple_between(self.time_scale, low, high) if self.is_constant else None

    def expected_depth(self, after: Fraction) -> float:
        if not self.is_heavy or after < 100 * self.time_scale:
            return 0.0
        asymptote = Formula(tails.heavy_asymptote(self.name), [x], self.heavy_values)(after)
        return min(max(0.0, -log_size(asymptote) - 2), 600.0)

    def service_density_at_start(self) -> Value:
        law = self.queue.service
        if isinstance(law, Gamma) and law.shape != 1:
            return INFINITY if law.shape < 1 else Fraction(0)
        if law.phase_type is not None:
            start, moves = law.phase_type
            return fraction(-sum(start * moves))
        if type(law) not in LAWS:
            raise Decline("the law's density at its start is not known")
        return fraction(sp.simplify(law.density(law.support[0])))

    # The asymptote, without its formula.

    @property
    def tail_power(self) -> Fraction | None:
        """The p of a tail C·x^(−p)·exp(−γx), if the tail is known to have that form."""
        if not self.is_heavy:
            return None
        return fraction(self.queue.service.index) - 1

    @route("transform-limit", "tail-constant", "asymptote", assurance="estimated")
    def _at_singularity(self, at: Fraction | None, goal: Goal) -> Value:
        power, gap = self.tail_power, Fraction(1)
        assert power is not None
        if self.is_heavy:  # two long services, or one and a correction to its place
            gap = min(gap, fraction(self.queue.service.index) - 1)

        def decay(bits: int) -> arb:
            with working_precision(bits + 20):
                return ball(self.enclose("decay-rate", None, Goal("decay-rate", bits)))

        def lst(point: Fraction, bits: int) -> arb:
            exact = acb(ball(point)).mid()
            with working_precision(bits + 20 if self.is_heavy else ctx.prec + bits):
                return self.transform(exact).real

        scale = self.shift or (1 - self.load) ** math.ceil(1 + 1 / gap) / self.time_scale
        constant = constant_at_singularity(lst, decay, goal.bits, scale, power, gap)
        if at is None:
            return constant
        shape = ball(positive(at)) ** ball(-power) if power else 1
        return constant * shape * (-decay(ctx.prec) * ball(at)).exp()

    # Where the transform converges.

    @cached_property
    def shift(self) -> Fraction:
        if self.queue.service.mgf_abscissa == 0:
            return Fraction(0)
        rate = self.enclose("decay-rate", None, Goal("decay-rate", 110))
        with working_precision(110):
            return ends(ball(rate))[0]

    @cached_property
    def twist(self) -> Fraction:
        """−θ, where κ is least, from below; 0 for heavy tails."""
        return self.rates.twist(110)[0] if self.shift else Fraction(0)

    @cached_property
    def _roots(self) -> dict[bool, BusyRoot]:
        return {}

    def busy_root(self, s: acb) -> BusyRoot:
        """The solver for this s. Only for Re s < 0 does it need the twist."""
        left = not s.real >= 0
        if left not in self._roots:
            floor = -self.twist if left else 0
            self._roots[left] = BusyRoot(self.service.derivatives, self.rate, floor)
        return self._roots[left]

    def guarded(self, s: acb) -> AbstractContextManager[None]:
        """More precision: κ(s) cancels if s or 1 − ρ is small, and exp(−s) magnifies a large s."""
        small = abs(log_size(s * ball(self.time_scale))) - 2 * log_size(1 - self.load)
        if s.real < 0 and self.shift:  # and next to a singularity at minus the decay rate
            small += max(0.0, min(-log_size(s / ball(self.shift) + 1), 100))
        return working_precision(ctx.prec + min(small / LOG_2, 20_000) + 4)

    # Moments.

    def moment_by(self, order: int, compute: Callable[[Any, Series], Any]) -> Value:
        """`compute(λ, the service LST's series)`, exactly for low orders, or INFINITY."""
        needed = order + 1
        if self.queue.service.moment(needed) == sp.oo:
            return INFINITY
        known = self._service_moments
        known += [fraction(self.queue.service.moment(k)) for k in range(len(known), needed + 1)]
        exact = [fmpq(*value.as_integer_ratio()) for value in (self.rate, *known[: needed + 1])]
        size = max(int(value.height_bits()) for value in exact[:3])
        if order > _HIGHEST_EXACT_MOMENT or order * size > 3000:
            exact = [arb(value) for value in exact]
        value = compute(exact[0], moments.lst_series(exact[1:]))
        return Fraction(int(value.p), int(value.q)) if isinstance(value, fmpq) else value

    def delay_moment(self, order: Fraction, waiting: Callable[[Any, Series], Series]) -> Value:
        """From the series of the waiting time's LST."""

        def compute(rate: Any, service: Series) -> Any:
            series = waiting(rate, service)
            own = self.name == "sojourn"
            return moments.last_moment(moments.product(series, service) if own else series)

        return self.moment_by(int(order), compute)

    @cached_property
    def _service_moments(self) -> list[Fraction]:
        return []
