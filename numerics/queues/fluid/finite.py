"""The routes that serve every continuous variable of a queue with finite N."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

from flint import acb, arb, ctx

from derivations.errors import UnsupportedError
from derivations.exact import Exact
from derivations.queues.fluid import phase_type, transforms
from derivations.queues.fluid.chain import Chain
from derivations.queues.fluid.model import AMOUNTS
from derivations.queues.fluid.tridiagonal import Number, dot
from numerics.analysis.extrapolation import constant_at_singularity
from numerics.budget import budget
from numerics.inversion.bromwich import Line, as_sampled, smooth_bits, smooth_sum
from numerics.precision import (
    INFINITY,
    LOG_2,
    Ball,
    Extended,
    Value,
    ball,
    ends,
    log_size,
    midpoint,
    widened,
    working_precision,
)
from numerics.queues.fluid.arithmetic import StrictHeadroom, afford, plain
from numerics.queues.fluid.contour import REACH, Parabola
from numerics.queues.fluid.lifetime import PhaseTypeLaw
from numerics.queues.fluid.variable import FluidVariable, Pair
from numerics.roots import bracketed_root
from numerics.routes import Decline, Goal, route

if TYPE_CHECKING:
    from numerics.inversion.invert import Inverter

_MOST_PHASES = 25_000
_MOST_BITS = 256  # in the coefficients of a transform that the engine inverts


class FiniteVariable(FluidVariable):
    """A phase-type variable whose poles are real. A subclass supplies its transform."""

    def __init__(self, queue: Any, name: str) -> None:
        super().__init__(queue, name)
        self._headroom = StrictHeadroom()
        self._contours: list[Parabola] = []

    @property
    def chain(self) -> Chain:
        exact: Chain = self.queue.spectrum.exact
        return exact

    @property
    def balls(self) -> Chain:
        found: Chain = self.queue.spectrum.balls
        return found

    def _transform(self, s: Number) -> Number:
        """The LST at a ball, continued analytically, at the working precision."""
        raise NotImplementedError

    def _transform_seconds(self, bits: int) -> float:
        """A rough cost of `_transform` at a complex point."""
        raise NotImplementedError

    def _afford(self, evaluations: int, bits: int) -> None:
        """Decline unless that many values of the transform fit in the budget."""
        afford(evaluations * self._transform_seconds(bits))

    def _decay(self, bits: int) -> arb:
        name = "virtual-delay" if self.name == "packet-delay" else self.name
        if name == "sojourn" and not self.chain.rising:
            name = "transfer"
        return self.queue.spectrum.decay_rate(name, bits)

    @cached_property
    def time_scale(self) -> Fraction:
        with working_precision(20):
            return midpoint(1 / self._decay(30))

    @cached_property
    def atom(self) -> Fraction:
        """P(X = 0)."""
        chain, mass = self.chain, 0
        if self.name == "busy-input":
            mass = transforms.level_descents(chain)[0]
        elif self.name not in ("transfer", "sojourn"):
            seen = chain.seen_by(self.name)
            mass = dot(seen, transforms.empty_given_flows(chain)) / sum(seen)
        exact: Fraction = plain(mass)
        return exact

    def known_value(self, at: Any, goal: Goal) -> Value | None:
        if (
            at == 0
            and goal.measure in ("sf", "cdf", "pmf")
            and self.name in ("transfer", "sojourn")
        ):
            return Fraction(goal.measure == "sf")
        return super().known_value(at, goal)

    @route("recursion", "pmf", assurance="exact")
    def _atom(self, at: Fraction, goal: Goal) -> Value:
        return self.atom

    @route("pivots", "decay-rate", assurance="enclosed")
    def _by_pivots(self, at: None, goal: Goal) -> Value:
        """30 to 100 times as fast as the engine's `singularity` (W at N = 20, S at N = 4)."""
        return self._decay(goal.bits)

    # From values of the transform.

    def _bound(self, measure: str) -> tuple[arb, arb]:
        """The constants of `Parabola`, for the tail or the density."""
        chain, scale = self.chain, arb(1)
        if measure == "pdf":  # no phase ends faster than this
            per_amount = max((chain.death[k] / chain.net[k] for k in chain.rising), default=0)
            per_time = max(per_amount * chain.capacity, *phase_type.finishing(chain))
            scale = arb(per_amount if self.name in AMOUNTS else per_time)
        return scale * self._constants[0], scale * self._constants[1]

    @cached_property
    def _constants(self) -> list[arb]:
        with working_precision(64):
            squares = phase_type.resolvent_bound(self.balls, self.name)
            return [arb(square).abs_upper().sqrt() for square in squares]

    @route("contour", "sf", "cdf", "pdf", assurance="enclosed")
    def _by_contour(self, at: Fraction, goal: Goal) -> Value:
        if not at or (at < self.unit / 1000 and goal.measure != "sf" and goal.method != "contour"):
            raise Decline("x is too near 0")
        mass, bound = 1 - self.atom, self._bound(goal.measure)
        # How far the bound's constants lie above the likely size of the value, in bits.
        likely = mass / self.time_scale if goal.measure == "pdf" else mass
        slack = int(log_size((bound[0] + bound[1] * ball(at)) / ball(likely)) / LOG_2) + 10

        def value() -> arb:
            bits = ctx.prec - 10 + slack
            contour = next((old for old in self._contours if old.serves(at, bits)), None)
            contour = contour or self._new_contour(at, bits, goal)
            self._afford(contour.missing(at), contour.bits)
            found = contour.invert(
                lambda s: (1 - self._transform(s)) / s,
                at,
                bound,
                lambda s, tail: ball(mass) - s * tail if goal.measure == "pdf" else tail,
            )
            return 1 - found if goal.measure == "cdf" else found

        return StrictHeadroom(0).run(value, goal.bits)

    def _new_contour(self, at: Fraction, bits: int, goal: Goal) -> Parabola:
        longest = max(x for x in (at, *goal.points) if at <= x <= REACH * at)
        bits += 4
        afford(bits // 3 * self._transform_seconds(bits))
        shift = ends(self._decay(30 + int(longest / self.time_scale).bit_length()))[0]
        self._contours = [
            Parabola(shift, longest, bits, self._headroom),
            *self._contours[: budget.most_kept],
        ]
        return self._contours[0]

    @route("circle", "moment", assurance="enclosed")
    def _by_circle(self, at: Fraction, goal: Goal) -> Value:
        """A Taylor coefficient of the MGF from its values on a small circle around 0.

        The coefficients are positive, so those aliased onto it are bounded by one real value.
        This is Cauchy's integral by the trapezoidal rule (Lyness and Moler 1967). For S it is 70
        times as fast as the engine at N = 4, where that ends, and alone reaches N = 60.
        """
        order, count = int(at), int(at) + 1
        bits = goal.bits + 2 * order + 20 + int(1 / (1 - self.atom)).bit_length()
        self._afford(count // 2 + 2, 2 * bits)
        reach = ends(self._decay(30))[0] / 2
        shrink = -(-bits // count) + 1

        def mgf(point: Callable[[], Ball], accuracy: int) -> Ball:
            return self._headroom.run(lambda: self._transform(-point()), accuracy)

        depth = bits + shrink * order + 10
        with working_precision(depth + 20):
            total = arb(0)
            for k in range(count // 2 + 1):
                turn = Fraction(2 * k, count)
                value = mgf(lambda turn=turn: _unit(turn) * ball(reach / 2**shrink), depth)  # type: ignore[misc]
                total += (value * _unit(-turn * order)).real * (1 if turn in (0, 1) else 2)
            aliased = 2 * mgf(lambda: ball(reach), 20) / arb(2) ** (shrink * count)
            scaled = widened(total / count * arb(2) ** (shrink * order), aliased)
            return scaled * arb.fac_ui(order) / ball(reach) ** order

    @route("pole-limit", "tail-constant", assurance="estimated")
    def _by_limit(self, at: None, goal: Goal) -> Value:
        """The residue, from the transform next to its pole.

        For S it is 80 times as fast as the engine at N = 4, where that ends, and alone reaches
        N = 30.
        """
        self._afford(2, 2 * goal.bits)
        return _residue(self._transform, self._decay, self._headroom, goal.bits)

    # From the phase-type form.

    @cached_property
    def _phases(self) -> PhaseTypeLaw:
        chain = self.chain
        single = {"busy-input": phase_type.busy_input, "transfer": phase_type.transfer}
        if self.name in single:
            return PhaseTypeLaw(single[self.name](chain))
        if self.name == "workload":
            return PhaseTypeLaw(phase_type.workload(chain, chain.weights))
        if chain.limit**2 > _MOST_PHASES:
            raise Decline("the phase-type form is too large")
        if self.name == "sojourn":
            return PhaseTypeLaw(phase_type.sojourn(chain))
        return PhaseTypeLaw(phase_type.delay(chain, chain.seen_by(self.name)))

    @route("phase-type", "sf", "cdf", "pdf", "pmf", assurance="enclosed")
    def _distribution_by_phases(self, at: Fraction, goal: Goal) -> Value:
        phases = self._phases
        if not at:
            if goal.measure == "pdf":
                return phases.density_at_zero
            return 1 - phases.atom if goal.measure == "sf" else phases.atom
        if at * phases.fastest > 20:
            try:
                return phases.by_exponential(goal.measure, at)
            except Decline:
                pass
        return phases.by_uniformisation(goal.measure, at, goal.bits)

    @route("phase-type", "lst", "moment", assurance="enclosed")
    def _transform_by_phases(self, at: Exact, goal: Goal) -> Value:
        if goal.measure == "lst":
            return self._phases.lst(ball(at))
        return self._phases.moment(int(at.real))

    @route("phase-type", "decay-rate", assurance="enclosed")
    def _decay_by_phases(self, at: None, goal: Goal) -> Value:
        return self._phases.decay_rate(goal.bits)

    @route("phase-type", "tail-constant", assurance="estimated")
    def _constant_by_phases(self, at: None, goal: Goal) -> Value:
        return _residue(self._phases.lst, self._phases.decay_rate, StrictHeadroom(), goal.bits)

    # By the engine, from the expanded transform.

    @cached_property
    def _inverter(self) -> Inverter:
        # Most requests need none of these, and they take a fifth of a command's time to load.
        from derivations.queues.fluid import expanded
        from numerics.analysis.transform import NumericTransform
        from numerics.inversion.invert import Inverter

        # An extreme load makes clusters of poles, which flint isolates for minutes without a pause.
        if self.chain.limit * max(self.queue.load.p, self.queue.load.q).bit_length() > _MOST_BITS:
            raise Decline("the load has too many digits")
        try:
            formula = expanded.transform(self.name, self.queue.shape, self.derivation_values())
        except UnsupportedError:
            raise Decline("the transform is too long to expand") from None
        return Inverter(NumericTransform(formula))

    @route("residues", "sf", "cdf", "pdf", assurance="enclosed")
    def _by_engine(self, at: Fraction, goal: Goal) -> Value:
        if not at or "residues" not in self._inverter.methods(goal.measure):
            raise Decline("it is for x > 0 and few flows")
        return self._inverter("residues", goal.measure, at, goal.bits)

    # Second opinions where the phase-type form is too large.

    @route("bromwich", "sf", "cdf", "pdf", assurance="estimated")
    def _by_line(self, at: Fraction, goal: Goal) -> Value:
        """The engine's accelerated sum, on a line that is shifted by the decay rate."""
        if not at:
            raise Decline("x is the start of the support")
        shift = ends(self._decay(30 + int(at / self.time_scale).bit_length()))[0]
        unit, mass = at if goal.measure == "pdf" else Fraction(1), 1 - self.atom
        first, second = self._bound("sf")
        size = max(0, int(log_size((first + second * ball(at)) / ball(mass)) / LOG_2)) + 8
        self._afford(goal.bits + size, 2 * goal.bits)

        def shifted(point: acb) -> acb:
            s = point.mid() - ball(shift)
            tail = self._headroom.run(lambda: (1 - self._transform(s.mid())) / s, ctx.prec - 10)
            return (ball(mass) - s * tail) * ball(unit) if goal.measure == "pdf" else tail

        depth = int((goal.bits + size) * LOG_2) + 6
        line = Line(shifted, at, Fraction(0), depth, smooth_bits(depth, Fraction(1)) + 10)
        value = smooth_sum(line, as_sampled, at, depth, 0.0, 4000, 5 - depth)
        value = widened(value, arb(5 - depth).exp())
        value *= ball(-shift * at).exp() / ball(unit)
        return 1 - value if goal.measure == "cdf" else value

    @route("first-pole", "decay-rate", assurance="estimated")
    def _by_pole(self, at: None, goal: Goal) -> Value:
        """Where the transform changes its sign. Only the start of the search is from the pivots."""

        def inverse(point: Fraction, bits: int) -> arb:
            self._afford(1, bits)
            return 1 / self._headroom.run(lambda: self._transform(-ball(point)), bits // 2)

        rough = midpoint(self._decay(48))
        return bracketed_root(inverse, rough - rough / 2**40, rough + rough / 2**41, goal.bits)

    @route("far-tail", "tail-constant", assurance="estimated")
    def _by_far_tail(self, at: None, goal: Goal) -> Value:
        """P(X > x)·exp(γx), so far out that the second pole no longer shows."""
        far, rate = self.time_scale * 2**40, self._decay(goal.bits + 60)
        with working_precision(goal.bits + 80):
            coarse, fine = (
                self._by_contour(x, Goal("sf", goal.bits, points=(2 * far,)))
                * (rate * ball(x)).exp()
                for x in (far, 2 * far)
            )
        return widened(fine, abs(coarse - fine))


def _unit(turn: Fraction) -> Ball:
    """exp(iπ·turn), as a real ball where it is real."""
    return arb((-1) ** int(abs(turn))) if turn.denominator == 1 else acb(ball(turn)).exp_pi_i()


def _residue(
    transform: Callable[[arb], arb],
    decay: Callable[[int], arb],
    headroom: StrictHeadroom,
    bits: int,
) -> arb:
    def lst(point: Fraction, accuracy: int) -> arb:
        return headroom.run(lambda: transform(ball(point)), accuracy)

    return constant_at_singularity(lst, decay, bits, midpoint(decay(30)))


class Nothing(FluidVariable):
    """With N ≤ m the input never exceeds the output, so the buffer stays empty."""

    @property
    def support(self) -> tuple[Fraction, Extended]:
        return Fraction(0), Fraction(0)

    def known_value(self, at: Any, goal: Goal) -> Value | None:
        if goal.measure in ("lst", "moment", "decay-rate") or (goal.measure, at) == ("pmf", 0):
            return self._at_zero(at, goal)
        return super().known_value(at, goal)

    @route("empty-buffer", "lst", "pmf", "moment", "sf", "pdf", "decay-rate", assurance="exact")
    def _at_zero(self, at: Exact | None, goal: Goal) -> Value:
        if goal.measure == "decay-rate":
            return INFINITY
        return Fraction(goal.measure == "lst" or at == 0)

    @route("empty-buffer", "joint-lst", assurance="exact")
    def _with_flows(self, at: Pair, goal: Goal) -> Value:
        return self.queue.flows().enclose("pmf", at.second, goal.aside(goal.bits))

    def why_unsupported(self, measure: str) -> str:
        return f"{self.name} is always 0 here, so it has no {measure}; admit more than m flows"
