"""M/G/1-PS given the size: the sojourn time and the two delay elements, for any service law."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp
from flint import arb

from derivations.errors import SojournError
from derivations.ps import size_functions
from derivations.steps import Derivation
from derivations.symbols import fraction, lam, rho, t, tau
from numerics.compiling.formula import Formula
from numerics.few_digits import FEW_POINTS
from numerics.precision import INFINITY, LOG_2, Extended, Value, ball, working_precision
from numerics.queues.ps.given_size.atoms import Atoms
from numerics.queues.ps.given_size.delay_series import DelaySeries
from numerics.queues.ps.given_size.heavy_traffic import WithHeavyTraffic
from numerics.queues.ps.given_size.tails import Tails
from numerics.queues.ps.given_size.transform import KERNELS, SizedTransform, kernels_for
from numerics.queues.ps.traffic import Traffic, load_of, require_moderate
from numerics.result import Assurance
from numerics.routes import AT_A_JUMP, Decline, Goal, Route, route
from numerics.variable import RandomVariable

_TOO_FAR = "x is too far out for this route"
if TYPE_CHECKING:
    from numerics.arrays.spectrum import Spectrum

_TRANSFORM = ("lst", "moment", "decay-rate", "tail-constant")
_DISTRIBUTION = ("sf", "cdf", "pdf")
_CHEAP_WORK = 5e5
_Method = Callable[[Any, Any, Goal], Value]


def within_floats(method: _Method) -> _Method:
    """Contours are planned in floats, whose range the exact inputs may exceed."""

    def guarded(self: Any, at: Any, goal: Goal) -> Value:
        try:
            return method(self, at, goal)
        except SojournError:
            raise
        except (OverflowError, ZeroDivisionError, ValueError):
            raise Decline("the numbers are too extreme for this route; rescale time") from None

    return guarded


def _by_kernel(name: str, assurance: Assurance) -> _Method:
    def measure(self: GeneralDelay, at: Any, goal: Goal) -> Value:
        transform = self._transforms[name]
        if goal.measure == "lst":
            return transform.lst(at, goal.bits + 4)
        if goal.measure == "moment":
            return transform.moment(int(at), goal.bits + 8)
        if goal.measure == "decay-rate":
            return transform.decay_rate(goal.bits)
        return transform.tail_constant(goal.bits)

    return route(name, *_TRANSFORM, assurance=assurance)(within_floats(measure))


class GeneralDelay(RandomVariable):
    """Its atoms and kinks are at the sums of the size τ and of the law's own kinks below τ."""

    _most_digits_first, _seconds_first = 8, 0.3

    def _has_quick_rival(self, place: Callable[[], Fraction], goal: Goal) -> bool:
        """The points of a curve share the poles of a rational kernel."""
        return len(goal.points) > FEW_POINTS and self.queue.service.phase_type is not None

    def _spectrum(self) -> Spectrum:
        from numerics.queues.ps.on_arrays import SharedSpectrum

        if self.name == "other-delay":
            raise Decline("its transform is no reciprocal")
        return SharedSpectrum(self.queue.arrival_rate, self.queue.service, self.size, self.name)

    def derivations(self) -> Mapping[str, Callable[..., Derivation]]:
        from derivations.ps.general_steps import catalogue

        return catalogue(self.name, self.queue.service, self.size)

    def derivation_values(self) -> Mapping[sp.Symbol, sp.Expr]:
        # The law's own symbols stand in the formulas already.
        own = {name: name for value in self.queue.service.parameters for name in value.free_symbols}
        return own | {lam: self.queue.arrival_rate, tau: self.size}

    @cached_property
    def _size(self) -> Fraction:
        require_moderate(size := fraction(self.size))
        return size

    @cached_property
    def _traffic(self) -> Traffic:
        return Traffic(self.queue)

    @cached_property
    def _transforms(self) -> dict[str, SizedTransform]:
        kernels = kernels_for(self._traffic, self.name, self._size)
        return {name: SizedTransform(kernel, self.name) for name, kernel in kernels.items()}

    @cached_property
    def _fastest(self) -> SizedTransform:
        # Once the size spans many kinks, they are smooth enough to be left in.
        parts = self._traffic.below(self._size)
        if parts and parts.term_count(self._size) > (
            600 if "finite-sum" in self._transforms else 60
        ):
            return self._transforms["line"]
        return next(iter(self._transforms.values()))

    @cached_property
    def _atoms(self) -> Atoms:
        return Atoms(self._traffic, self.name, self._size)

    @cached_property
    def _tails(self) -> Tails:
        return Tails(self._fastest, self._atoms)

    @cached_property
    def _series(self) -> DelaySeries:
        return DelaySeries(next(iter(self._transforms.values())))

    def routes(self, measure: str) -> list[Route]:
        found = super().routes(measure)
        if any(value.free_symbols for value in [*self.queue.parameters, sp.S(self.size)]):
            return found
        unfit = set(KERNELS) - self._transforms.keys()
        if list(self._transforms) == ["line"]:
            unfit.add("delay-contour")
        if self.name != "sojourn" and measure in ("mean", "moment"):
            unfit.add("closed-form")
        first = ("closed-form", self._fastest.kernel.name)
        return sorted((r for r in found if r.name not in unfit), key=lambda r: r.name not in first)

    @property
    def support(self) -> tuple[Fraction, Extended]:
        return Fraction(0) if self.name == "other-delay" else self._size, INFINITY

    @property
    def time_scale(self) -> Fraction:
        return self._size

    def breakpoint_between(self, low: Fraction, high: Fraction) -> Fraction | None:
        return self._atoms.between(low, high)

    def known_value(self, at: Any, goal: Goal) -> Value | None:
        if self.name == "other-delay" and at == 0 and goal.measure in ("sf", "cdf"):
            return Fraction(goal.measure == "sf")
        if goal.measure == "pdf" and self._starts_unbounded and self._atoms.mass(at) != 0:
            goal.notes.append(AT_A_JUMP)
            return INFINITY
        return super().known_value(at, goal)

    @cached_property
    def _starts_unbounded(self) -> bool:
        """A short job that comes and goes smears each atom with the density of B next to 0."""
        law = self.queue.service
        return bool(law.support[0] == 0 and law.density(t).xreplace({t: sp.S.Zero}) is sp.zoo)

    # Transforms, moments and the first pole.

    @route("closed-form", "mean", "moment", assurance="enclosed")
    def _closed_mean(self, at: Any, goal: Goal) -> Value:
        if goal.measure == "moment" and at != 1:
            raise Decline("only the mean has a closed form")
        formula = size_functions.mean(self.name)
        if load_of(self.queue).is_Rational:
            return fraction(formula.xreplace({rho: load_of(self.queue), tau: self.size}))
        return Formula(formula, [rho, tau])(self._traffic.load(), self._size)

    _by_roots = _by_kernel("root-sum", "enclosed")
    _by_sum = _by_kernel("finite-sum", "enclosed")
    _by_contour = _by_kernel("contour", "estimated")
    _by_line = _by_kernel("line", "estimated")

    # The distribution.

    @route("closed-form", "pmf", assurance="enclosed")
    def _atom(self, at: Fraction, goal: Goal) -> Value:
        if self._traffic.law.mean.has(sp.Integral):
            goal.used["quadrature"] = "estimated"
        return self._atoms.mass(at)

    @route("delay-contour", "pmf", assurance="estimated")
    @within_floats
    def _atom_as_a_limit(self, at: Fraction, goal: Goal) -> Value:
        if self._atoms.mass(at) == 0:
            raise Decline("a limit cannot show that there is no atom")
        return self._series.atom(at, goal.bits)

    @route("first-pole", *_DISTRIBUTION, assurance="estimated")
    @within_floats
    def _by_pole(self, at: Fraction, goal: Goal) -> Value:
        return self._tails.by_first_pole(goal.measure, at, goal.bits, hopeful=False)

    @route("delay-contour", *_DISTRIBUTION, assurance="estimated")
    @within_floats
    def _by_cheap_delays(self, at: Fraction, goal: Goal) -> Value:
        return self._by_delays(at, goal, _CHEAP_WORK)

    @route("first-pole", *_DISTRIBUTION, assurance="estimated")
    @within_floats
    def _by_near_pole(self, at: Fraction, goal: Goal) -> Value:
        return self._tails.by_first_pole(goal.measure, at, goal.bits, hopeful=True)

    @route("bromwich", *_DISTRIBUTION, assurance="estimated")
    @within_floats
    def _by_truncated_bromwich(self, at: Fraction, goal: Goal) -> Value:
        return self._tails.by_truncated_bromwich(goal.measure, at, goal.bits)

    @route("delay-contour", *_DISTRIBUTION, assurance="estimated")
    @within_floats
    def _by_fair_delays(self, at: Fraction, goal: Goal) -> Value:
        """The cost of the pieces, which come next, grows faster with the digits."""
        return self._by_delays(at, goal, 10 * _CHEAP_WORK * max(1, goal.bits / 70) ** 2)

    @route("piecewise-series", *_DISTRIBUTION, assurance="estimated")
    @within_floats
    def _by_cheap_pieces(self, at: Fraction, goal: Goal) -> Value:
        if self._fastest.kernel.name not in ("root-sum", "finite-sum"):
            raise Decline(_TOO_FAR)
        return self._by_pieces(at, goal)

    @route("delay-contour", *_DISTRIBUTION, assurance="estimated")
    @within_floats
    def _by_dear_delays(self, at: Fraction, goal: Goal) -> Value:
        return self._by_delays(at, goal, math.inf)

    @route("piecewise-series", *_DISTRIBUTION, assurance="estimated")
    @within_floats
    def _by_pieces(self, at: Fraction, goal: Goal) -> Value:
        if goal.measure == "pdf" and at and at % self._size == 0:
            goal.notes.append(AT_A_JUMP)
        return self._tails.by_pieces(goal.measure, at, goal.bits)

    @route("bromwich", *_DISTRIBUTION, assurance="estimated")
    @within_floats
    def _by_bromwich_between_kinks(self, at: Fraction, goal: Goal) -> Value:
        return self._tails.by_bromwich_between_kinks(goal.measure, at, goal.bits)

    def _depth(self, at: Fraction, goal: Goal) -> float:
        """−log of an absolute error that should meet the goal. A guess is enough."""
        depth = goal.bits * LOG_2 + 4
        if at > 4 * self._size or self._traffic.rate * self._size > 4:
            twist, level = self._tails.chernoff(goal.measure, at)
            return depth - level + math.log(1 + abs(twist) * float(at))
        return depth + 4

    def _by_delays(self, at: Fraction, goal: Goal, most_work: float) -> Value:
        density, series, below = goal.measure == "pdf", self._series, arb(0)
        if at > self.support[0]:
            depth = self._depth(at, goal) + 6 * density
            curve = goal.points if at in goal.points else ()
            # A quantile's search will come back near this point.
            limit = at if curve else at * 5 / 4
            if later := [x for x in curve if at < x <= self._series.reach(at)]:
                limit = max(later)

            def spare() -> float:
                return max(0.0, self._depth(limit, goal) + 6 * density - depth)

            plan = series.plan(at, depth, limit, spare)
            sharing = 1 + sum(x <= plan.limit for x in later) / 2
            if plan.work(series.last_before(at, plan.delays)[1]) > most_work * sharing:
                raise Decline(_TOO_FAR)
            below = series.before(plan, at, density)
        if density:
            return below + self._density_jump(at, goal)
        with working_precision(goal.bits + 60 + self._depth(at, goal) / LOG_2):
            below += ball(self._atoms.mass(at))
            return below if goal.measure == "cdf" else 1 - below

    def _density_jump(self, at: Fraction, goal: Goal) -> Value:
        with working_precision(2 * goal.bits + 200):
            mass = ball(self._atoms.mass(at))
        jump = self._series.density_jump(at, mass, goal.bits + 8)
        if at and not jump.is_zero():
            goal.notes.append(AT_A_JUMP)
        return jump


class GeneralSojourn(WithHeavyTraffic, GeneralDelay):
    """V(τ) in M/G/1."""
