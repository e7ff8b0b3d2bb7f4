"""The two delays and the sojourn time for finite N."""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property
from operator import mul

from flint import acb, acb_poly, arb, arb_poly, ctx

from derivations.exact import Exact, ExactComplex
from derivations.queues.fluid import phase_type, transforms
from derivations.queues.fluid.chain import Chain
from derivations.queues.fluid.transforms import Quotient, Residues
from derivations.queues.fluid.tridiagonal import Number, Tridiagonal, dot
from numerics.precision import Value, ball, widened
from numerics.queues.fluid.arithmetic import afford, plain, precision_cost, seconds_for, to_fmpq
from numerics.queues.fluid.exponentials import Expansion, Exponentials, negative_roots
from numerics.queues.fluid.finite import FiniteVariable
from numerics.queues.fluid.lifetime import PhaseTypeLaw
from numerics.queues.fluid.modes import drain_modes
from numerics.queues.fluid.rational import Z, height
from numerics.queues.fluid.spectral import SpectralVariable
from numerics.queues.fluid.truncation import Truncations
from numerics.queues.fluid.variable import Pair
from numerics.routes import Decline, Goal, Route, route

_MOST_FOR_ALL_POLES = 60
_MOST_FOR_POLYNOMIALS = 5  # they lose about 30N bits, so beyond this the modes are faster
_MOST_FOR_THE_ENGINE = 2
_EXACT_BITS = 6000
_HIDDEN_MODES = 3


def residue_sum(form: Residues) -> Number:
    """Inverts `bottom` modulo `modes` by Euclid's algorithm, so that no root is needed."""
    modes = form.modes
    try:
        older, newer = modes, form.bottom % modes
        before, inverse = modes * 0, modes**0
        while newer.degree() > 0:
            quotient, rest = divmod(older, newer)
            older, newer, before, inverse = newer, rest, inverse, before - quotient * inverse
        reduced = (form.top % modes) * inverse % modes
    except ZeroDivisionError:  # a leading coefficient's ball contains 0
        return arb.nan()
    return reduced[modes.degree() - 1] / (newer[0] * modes[modes.degree()])


class _DrainedVariable(FiniteVariable):
    """Its transform is a sum of residues over the modes in which the buffer drains."""

    def _residues(self, chain: Chain, content: Quotient, s: Number, z: Number) -> Residues:
        raise NotImplementedError

    @cached_property
    def _exact_content(self) -> Quotient:
        return transforms.workload_by_state(self.chain, Z)

    def _is_small(self, *points: Number) -> bool:
        if any(isinstance(point, ExactComplex) for point in points):
            return False
        size = self.queue.height + sum(map(height, points))
        return bool(self.chain.limit**2 * size < _EXACT_BITS)

    def _exact_lst(self, s: Number) -> Value:
        return plain(residue_sum(self._residues(self.chain, self._exact_content, s, Z)))

    def is_decay_rate(self, rate: Fraction) -> bool:
        if self.chain.limit > _MOST_FOR_ALL_POLES:
            return False
        form = self._residues(self.chain, self._exact_content, -to_fmpq(rate), Z)
        return bool(form.bottom.gcd(form.modes).degree() > 0)


class Delay(_DrainedVariable, SpectralVariable):
    """P(D > t) = Σ_j w_jᵀ·exp((Q − θ_j·R_O)t)·1, where P(W > x, n) = Σ_j w_jn·exp(−θ_j·x)."""

    def _residues(self, chain: Chain, content: Quotient, s: Number, z: Number) -> Residues:
        return transforms.delay(chain, chain.seen_by(self.name), content, s, z)

    def _build_modes(self) -> Exponentials:
        """The workload's poles, with the w_j for this delay's law of the state."""
        chain = self.balls
        tops, bottom = transforms.workload_by_state(chain, arb_poly([0, 1]))
        seen, slope, poles = chain.seen_by(self.name), bottom.derivative(), negative_roots(bottom)
        weights = []
        for pole in poles:
            scale = -1 / (pole * slope(pole) * sum(seen))
            weights.append([top(pole) * p * scale for top, p in zip(tops, seen, strict=True)])
        return Exponentials(poles, [sum(vector) for vector in weights], weights)

    @cached_property
    def _modes(self) -> Expansion:
        most = int(300 * (1.5e6 / self.chain.limit**2) ** (2 / 3))
        return Expansion(self._build_modes, self.queue.root_loss, most)

    def _systems(self, s: Number) -> list[tuple[list[arb], Tridiagonal]]:
        modes = self._modes.to(ctx.prec + -ctx.prec % 64)
        pairs = zip(modes.by_state, modes.poles, strict=True)
        return [(weights, self.balls.drain.at(s, z)) for weights, z in pairs]

    def _transform(self, s: Number) -> Number:
        clock = self.balls.drain.per_s
        return 1 - s * sum(dot(w, system.solve(clock)) for w, system in self._systems(s))

    def _transform_seconds(self, bits: int) -> float:
        return seconds_for(9 * self.chain.limit**2, bits + self._headroom.bits)

    @route("residues", "lst", assurance="exact")
    def _exactly(self, at: Exact, goal: Goal) -> Value:
        if not self._is_small(at):
            raise Decline("it is for real s and few flows")
        return self._exact_lst(to_fmpq(at.real))

    @route("spectral", "lst", "moment", assurance="enclosed")
    def _by_modes(self, at: Exact, goal: Goal) -> Value:
        if goal.measure == "lst":
            self._afford(1, ctx.prec)
            return self._transform(ball(at))
        order = int(at.real)
        self._afford(order // 2 + 1, ctx.prec)
        total, clock = arb(0), self.balls.drain.per_s
        for weights, system in self._systems(0):
            vector: list[Number] = [1] * len(weights)
            for _ in range(order):
                vector = system.solve(list(map(mul, vector, clock)))
            total += dot(weights, vector)
        return total * arb.fac_ui(order)

    def _mode_in_time(self, weights: list[arb], pole: arb) -> Exponentials:
        system = self.balls.drain.at(arb_poly([0, 1]), pole)
        tops, bottom = system.cramer(self.balls.drain.per_s)
        return Exponentials.inverse_of(arb_poly(dot(tops, weights)), bottom)

    def _all_poles(self, count: int | None = None) -> Exponentials:
        modes = self._modes.to(ctx.prec)
        pairs = list(zip(modes.by_state, modes.poles, strict=True))[:count]
        parts = [self._mode_in_time(*pair) for pair in pairs]
        poles = [pole for part in parts for pole in part.poles]
        return Exponentials(poles, [weight for part in parts for weight in part.weights])

    @cached_property
    def _expansion(self) -> Expansion:
        if self.chain.limit > _MOST_FOR_ALL_POLES:
            raise Decline("there are too many poles")
        most = int(300 * (1.5e6 / self.chain.limit**3) ** (2 / 3))
        return Expansion(self._all_poles, 2 * self.queue.root_loss, most)

    @cached_property
    def _leading(self) -> Expansion:
        most = int(300 * (1.5e6 / self.chain.limit**2) ** (2 / 3))
        return Expansion(lambda: self._all_poles(1), 2 * self.queue.root_loss, most)


class Sojourn(_DrainedVariable):
    """The transfer, and then the delay of the flow's last particle."""

    def _residues(self, chain: Chain, content: Quotient, s: Number, z: Number) -> Residues:
        first, second = s if isinstance(s, tuple) else (s, s)
        return transforms.sojourn(chain, content, first, second, z)

    def _transform(self, s: Number) -> Number:
        first, second = s if isinstance(s, tuple) else (s, s)
        real, chain = not (isinstance(first, acb) or isinstance(second, acb)), self.balls
        afford(4 * self._transform_seconds(ctx.prec - self._headroom.bits))
        if second == 0:
            return transforms.transfer_in_field(chain, first)
        if chain.limit > _MOST_FOR_POLYNOMIALS:
            value = self._over_modes(first, second)
            if value is not None:
                return value.real if real else value
        afford(1e-5 * chain.limit**2 * precision_cost(ctx.prec))
        if chain.limit > _MOST_FOR_ALL_POLES:
            raise Decline("two modes are too close for this many flows")
        z = (arb_poly if real else acb_poly)([0, 1])
        content = transforms.workload_by_state(chain, z)
        return residue_sum(self._residues(chain, content, (first, second), z))

    def _over_modes(self, first: Number, second: Number) -> acb | None:
        """The terms fall geometrically, so a stand-in stops at the accuracy that was asked for."""
        chain, total, hidden = self.balls, acb(0), 0
        tolerance = arb(2) ** (self._headroom.bits - ctx.prec - 8)
        for mode in (modes := drain_modes(chain, acb(second))):
            if mode is None:
                return None
            term = transforms.sojourn_in_mode(chain, first, second, mode)
            total += term
            least = tolerance * abs(total).min(abs(1 - total))
            hidden = hidden + 1 if abs(term) < least else 0
            if not total.is_finite():  # this mode's twin may be still to come
                return None if any(later is None for later in modes) else total
            if self.stands_in and hidden == _HIDDEN_MODES:
                return widened(total, 16 * least)
        return total

    def routes(self, measure: str) -> list[Route]:
        """With few flows the engine is as fast as the contour for a point, and faster on curves."""
        found = super().routes(measure)
        if self.queue.max_flows <= _MOST_FOR_THE_ENGINE:
            found.sort(key=lambda one: one.name != "residues")
        return found

    @route("truncation", "sf", "cdf", "pdf", assurance="estimated")
    def _by_truncation(self, at: Fraction, goal: Goal) -> Value:
        """The work grows as N², but the states beyond some number do not matter."""
        limit, applies = self.chain.limit, not self.queue.finite_sources and 2 * self.queue.load < 1
        if self.stands_in or not applies or not at:
            raise Decline("no smaller queue stands in for this one")
        needed = self._truncations.first_size(goal.bits + 6, 1)
        if not goal.method and limit < max(_MOST_FOR_ALL_POLES, 1.3 * needed):
            raise Decline("a smaller queue saves too little")
        return self._truncations.limit(at, goal, 1)

    @cached_property
    def _truncations(self) -> Truncations:
        return Truncations(self.queue, self.name)

    def _transform_seconds(self, bits: int) -> float:
        limit = self.chain.limit
        count = limit + 1 if self.queue.policy_m else 1
        operations = max(40, 10 + 0.4 * limit) * limit * count / (1 + self.stands_in)
        return seconds_for(operations, bits + max(self._headroom.bits, 5 * limit))

    def _at(self, bits: int, *points: Number) -> Value:
        if self._is_small(*points):
            return self._exact_lst(tuple(map(to_fmpq, points)))
        self._afford(2, bits)
        return self._headroom.run(lambda: self._transform(tuple(map(ball, points))), bits + 4)

    @route("residues", "lst", assurance="enclosed")
    def _by_residues(self, at: Exact, goal: Goal) -> Value:
        return self._at(goal.bits, at, at)

    @route("residues", "joint-lst", assurance="enclosed")
    def _joint(self, at: Pair, goal: Goal) -> Value:
        return self._at(goal.bits, at.first, at.second)

    @route("phase-type", "joint-lst", assurance="enclosed")
    def _joint_by_phases(self, at: Pair, goal: Goal) -> Value:
        first, second = ball(at.first), ball(at.second)

        def discount(state: tuple[int, int]) -> Number:
            part = phase_type.transfer_part(self.chain, state)
            return first * part + second * (1 - part)

        law: PhaseTypeLaw = self._phases
        return law.discounted(discount)
