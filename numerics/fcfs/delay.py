"""The waiting and sojourn times of M/G/1-FCFS."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import sympy as sp
from flint import acb, acb_mat, arb, arb_mat, arb_series, fmpq, fmpq_mat, fmpq_series

from derivations.fcfs import moments, tails
from derivations.fcfs.moments import Series
from derivations.fcfs.transforms import ANY_LAW, beta, beta_slope, in_lst_values, kappa, waiting_lst
from derivations.laws import LAWS
from derivations.steps import Derivation
from derivations.symbols import fraction, lam, rational, rho, s, x
from numerics.compiling.formula import Formula
from numerics.fcfs.by_services import Delays, Pieces
from numerics.fcfs.heavy_traffic import HeavyTraffic
from numerics.fcfs.service import tail_transform
from numerics.precision import INFINITY, LOG_2, Value, ball, working_precision
from numerics.roughness import Roughness
from numerics.routes import AT_A_JUMP, Decline, Goal, route

_MOST_PHASES = 60
_MOST_ERLANG_TERMS = 1500


def exact_matrix(matrix: sp.Matrix) -> fmpq_mat:
    return fmpq_mat(*matrix.shape, [fmpq(*fraction(v).as_integer_ratio()) for v in matrix])


class FirstComeDelay(HeavyTraffic):
    """The sojourn time is the waiting time and an independent service time."""

    has_pole_at_rate = True

    def own_derivations(self) -> Mapping[str, Callable[..., Derivation]]:
        from derivations.fcfs.steps import delay_catalogue

        return delay_catalogue(self.queue.service, self.name)

    def offers(self, method: str, measure: str) -> bool:
        if method in ("residue", "exponential"):
            return self.is_named_and_light
        if method == "residual-service":
            return type(self.queue.service) in LAWS and self.queue.service.phase_type is None
        if method == "matrix-exponential":
            phases = self.queue.service.phase_type
            return phases is not None and phases[1].rows <= _MOST_PHASES
        return self.is_constant if method == "erlang" else super().offers(method, measure)

    @property
    def tail_power(self) -> Fraction | None:
        return Fraction(0) if self.is_named_and_light else super().tail_power

    def is_decay_rate(self, rate: Fraction) -> bool:
        at_rate = kappa(self.queue.service, -rational(rate))
        return bool(at_rate.xreplace({lam: rational(self.rate)}) == 0)

    @cached_property
    def roughness(self) -> Roughness:
        own = self.name == "sojourn"
        return Roughness(self.queue.service, self.rate, self.shift, True, -own)

    @cached_property
    def _lst(self) -> Formula:
        return self.formula(in_lst_values(waiting_lst(ANY_LAW)), s, beta)

    def transform(self, s: acb) -> acb:
        with self.guarded(s):
            service = self.service(s)
            return self._lst(s, service) * (service if self.name == "sojourn" else 1)

    def pieces(self, delays: Delays) -> Pieces:
        series = self.formula(tails.waiting_by_services(), s)

        def at(point: acb) -> dict[int, acb]:
            first, ratio = series(point)
            factors = {step: part[0] * ratio for step, part in delays.parts(point).items()}
            return delays.repeated({0: first}, factors)

        return at

    def product_seconds(self, delays: Delays) -> float:
        return 6e-6 * (1 + delays.depth / 200)

    def first_atom(self) -> Value:
        return 1 - self.load if self.name == "waiting" or self.is_constant else Fraction(0)

    def density_at_start(self, goal: Goal) -> Value:
        if self.first_atom():
            return self.rate * (1 - self.load)
        density = self.service_density_at_start()
        return density if density is INFINITY else density * (1 - self.load)

    @route("closed-form", "lst", assurance="enclosed")
    def _closed_lst(self, at: Any, goal: Goal) -> Value:
        with self.guarded(acb(ball(at))):
            return self.transform(acb(ball(at)))

    @route("residual-service", "lst", assurance="estimated")
    def _by_residuals(self, at: Any, goal: Goal) -> Value:
        """From the service time's tail by quadrature, so the law's own LST does not enter."""
        with self.guarded(acb(ball(at))):
            point, start = acb(ball(at)), ball(fraction(self.queue.service.support[0]))
            beyond, delay = tail_transform(self.queue.service, point), (-point * start).exp()
            residual = (delay * beyond - (-point * start).expm1() / point) / ball(self.time_scale)
            waiting = self.formula(tails.from_residual_service(beta), beta)(residual)
            return waiting * delay * (1 - point * beyond) if self.name == "sojourn" else waiting

    @route("takacs", "moment", assurance="enclosed")
    def _by_recursion(self, at: Fraction, goal: Goal) -> Value:
        return self.delay_moment(at, moments.waiting_series)

    @route("taylor-series", "moment", assurance="enclosed")
    def _by_division(self, at: Fraction, goal: Goal) -> Value:
        def waiting(rate: Any, service: Series) -> Series:
            kind = fmpq_series if isinstance(rate, fmpq) else arb_series
            with working_precision(goal.bits + 30, series_terms=len(service)):
                residual = kind(service[1:]) / service[1]
                load = -rate * service[1]
                geometric = (1 - load) / (1 - residual * load)
                return [geometric[k] for k in range(len(service) - 1)]

        return self.delay_moment(at, waiting)

    @route("residue", "tail-constant", assurance="enclosed")
    def _by_residue(self, at: None, goal: Goal) -> Value:
        pole = -ball(self.enclose("decay-rate", None, goal))
        constant = sp.Mul(*map(in_lst_values, tails.delay_constant(ANY_LAW, self.name).args))
        return self.formula(constant, beta, beta_slope)(*self.service.derivatives(pole))

    # Phase-type service: the wait is a geometric sum of residual services, and so of phase type.

    @cached_property
    def _phases(self) -> tuple[fmpq_mat, fmpq_mat]:
        start, moves = self.queue.service.phase_type
        found = (exact_matrix(start) * exact_matrix(-moves).inv()).entries()
        ladder = self.queue.arrival_rate * sp.Matrix(
            [[sp.Rational(int(v.p), int(v.q)) for v in found]]
        )
        exits = -moves * sp.ones(moves.rows, 1)
        waiting = moves + exits * ladder
        if self.name == "waiting":
            return exact_matrix(ladder), exact_matrix(waiting)
        idle = (1 - self.queue.load) * start
        both = sp.Matrix([[waiting, exits * idle], [0 * moves, moves]])
        return exact_matrix(ladder.row_join(idle)), exact_matrix(both)

    @route("matrix-exponential", "lst", "sf", "cdf", "pdf", assurance="enclosed")
    def _by_matrix(self, at: Any, goal: Goal) -> Value:
        if goal.measure == "cdf":
            return 1 - self._by_matrix(at, replace(goal, measure="sf"))
        start, moves = self._phases
        size = moves.nrows()
        ones = fmpq_mat(size, 1, [1] * size)
        column = ones if goal.measure == "sf" else -moves * ones
        if goal.measure == "lst":
            point = acb(ball(at))
            resolvent = -acb_mat(arb_mat(moves))
            for k in range(size):
                resolvent[k, k] += point
            solved = resolvent.solve(acb_mat(arb_mat(column)), nonstop=True)
            return ball(self.first_atom()) + (acb_mat(arb_mat(start)) * solved)[0, 0]
        if at == 0:
            value = (start * column)[0, 0]
            return Fraction(int(value.p), int(value.q))
        if size > 12 and len(goal.points) > 8 and not goal.method and not goal.avoid:
            raise Decline("inversion is faster along a curve")
        squarings = int(at * max(abs(fraction(v)) for v in self.queue.service.phase_type[1]))
        with working_precision(goal.bits + 40 + 2 * squarings.bit_length()):
            return (arb_mat(start) * (arb_mat(moves) * ball(at)).exp() * arb_mat(column))[0, 0]

    # Constant service.

    @route("erlang", "sf", "cdf", "pdf", assurance="enclosed")
    def _by_erlang(self, at: Fraction, goal: Goal) -> Value:
        step, after = self.time_scale, at - self.support[0]
        if not after:
            return self._at_start(goal)
        count = after // step
        if count > (_MOST_ERLANG_TERMS if goal.method or goal.avoid else 300):
            raise Decline("the sum is too long")
        term, density = tails.erlang_term(), goal.measure == "pdf"
        values = {lam: self.rate, rho: self.load, tails.d: step}
        formula = Formula(term, [x, tails.n], values)

        def cdf(time: Fraction) -> arb:
            # A term that starts at `time` is 0, but flint has no power of a ball around 0.
            terms = math.ceil(time / step) + (time == 0)
            return sum((formula(time, k) for k in range(terms)), arb(0))

        cancelled = float((2 * self.rate + self.shift) * after) / LOG_2
        with working_precision(goal.bits + cancelled + 40):
            if not density:
                return cdf(after) if goal.measure == "cdf" else 1 - cdf(after)
            if after == step:
                goal.notes.append(AT_A_JUMP)
            return ball(self.rate) * (cdf(after) - cdf(after - step))  # by level crossing
