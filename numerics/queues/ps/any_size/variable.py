"""M/G/1-PS: the sojourn time of a job whose size is drawn from the service law."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp
from flint import acb

from derivations.errors import InputError
from derivations.ps import heavy_traffic, size_functions
from derivations.queues.decay.partial import is_pieced
from derivations.queues.subexponential import is_insensitive
from derivations.steps import Derivation
from derivations.symbols import fraction, lam, rho, t, tau, x
from numerics.compiling.formula import Formula
from numerics.few_digits import FEW_POINTS
from numerics.laws.profile import plain_power
from numerics.precision import INFINITY, Extended, Value, ball, working_precision
from numerics.queues.ballot import is_flat
from numerics.queues.decay.renewal import EXTRA_MEASURES, RenewalDecayRate
from numerics.queues.ps.any_size.bromwich import AverageTails
from numerics.queues.ps.any_size.conditioning import Conditioning
from numerics.queues.ps.any_size.delay_series import AveragedDelaySeries
from numerics.queues.ps.any_size.quantile import smooth_quantile
from numerics.queues.ps.any_size.rotation import RotatedContour
from numerics.queues.ps.any_size.uniform_from_zero import UniformFromZero
from numerics.queues.ps.averaging.banded import BandedAverage
from numerics.queues.ps.averaging.bands import has_bounded_roots
from numerics.queues.ps.averaging.gauss import SizeAverage
from numerics.queues.ps.averaging.pieced import PiecedAverage
from numerics.queues.ps.averaging.uniform import UniformAverage
from numerics.queues.ps.given_size.heavy_traffic import HEAVY_TRAFFIC
from numerics.queues.ps.given_size.unhindered import UnhinderedSojourn
from numerics.queues.ps.given_size.variable import GeneralDelay, within_floats
from numerics.queues.ps.kernels.root_sum import RootKernel
from numerics.queues.ps.law_values import law_value
from numerics.queues.ps.rational import as_quotient
from numerics.queues.ps.traffic import Traffic, load_of
from numerics.queues.renewal import by_one_large_job
from numerics.routes import AT_A_JUMP, Decline, Goal, Measure, Route, route
from numerics.variable import RandomVariable

if TYPE_CHECKING:
    from numerics.arrays.spectrum import Spectrum

_DISTRIBUTION = ("sf", "cdf", "pdf")
_BORROWED = {measure.name for measure in EXTRA_MEASURES}


def borrowed(owner: RandomVariable, measure: str) -> list[Route]:
    """Another variable's routes, as routes of the variable that asks."""

    def lent(found: Route) -> Route:
        return replace(found, function=lambda _, at, goal: found.function(owner, at, goal))

    return [lent(found) for found in owner.routes(measure)]


class WithBusyPeriodBounds(RandomVariable):
    """The bounds and twists of Mandjes and Zwart (2006), for a job of any size."""

    extra_measures: tuple[Measure, ...] = (HEAVY_TRAFFIC, *EXTRA_MEASURES)

    @cached_property
    def _renewal(self) -> RenewalDecayRate:
        return RenewalDecayRate(self.queue, "sojourn")

    def routes(self, measure: str) -> list[Route]:
        return borrowed(self._renewal, measure) if measure in _BORROWED else super().routes(measure)

    def derivations(self) -> Mapping[str, Callable[..., Derivation]]:
        return {**self._renewal.derivations(), **super().derivations()}


class FixedSizeSojourn(WithBusyPeriodBounds, UnhinderedSojourn):
    """M/D/1, where every job has the same size."""


class AnySizeSojourn(WithBusyPeriodBounds):
    """It has no atoms. Where the service law has an end, it has kinks at the multiples."""

    _successors = {"turned-contour": "rotated-contour"}  # noqa: RUF012

    @cached_property
    def _most_digits_first(self) -> int:  # type: ignore[override]
        """Contours are quicker than double-doubles, for a law without kinks or ripples."""
        law = self.queue.service
        if not self._is_general:
            return 8
        if law.support[0] or not (law.phase_type or has_bounded_roots(law)):
            return 17
        return 8 if law.moment(2) > 1.1 * law.mean**2 else 17

    def _has_quick_rival(self, place: Callable[[], Fraction], goal: Goal) -> bool:
        """A curve shares one rotated contour, and a flat density's first kinks a short series."""
        if len(goal.points) > FEW_POINTS and self._most_digits_first < 9:
            return self.queue.service.phase_type is not None
        return is_flat(self.queue.service) and place() < 6 * self.support[0]

    def _spectrum(self) -> Spectrum:
        from numerics.queues.ps.on_arrays import SharedSpectrum

        return SharedSpectrum(self.queue.arrival_rate, self.queue.service, self.size, self.name)

    def derivations(self) -> Mapping[str, Callable[..., Derivation]]:
        from derivations.ps.unconditional_steps import catalogue

        builders = {**super().derivations(), **catalogue(self.queue.service)}
        if self._largest is not None:
            builders["decay-rate"] = lambda: self._largest.derive("decay-rate")  # type: ignore[union-attr]
        return builders

    def derivation_values(self) -> Mapping[sp.Symbol, sp.Expr]:
        own = {name: name for value in self.queue.service.parameters for name in value.free_symbols}
        return own | {lam: self.queue.arrival_rate}

    @cached_property
    def _traffic(self) -> Traffic:
        return Traffic(self.queue)

    @cached_property
    def _average(self) -> SizeAverage:
        return SizeAverage(self._traffic)

    @cached_property
    def _largest(self) -> GeneralDelay | None:
        """The largest job has the heaviest tail, and so sets the decay rate."""
        size = self.queue.service.support[1]
        return None if size == sp.oo else GeneralDelay(self.queue, "sojourn", size)

    @cached_property
    def _rough_rate(self) -> float:
        """It only guides the work, so 0 will do where it is unknown."""
        try:
            return float(ball(self.enclose("decay-rate", None, Goal("decay-rate", 50))))
        except (Decline, InputError):
            return 0.0

    @cached_property
    def _tails(self) -> AverageTails:
        if is_flat(self.queue.service) and self.support[0]:
            return AverageTails(UniformAverage(self._traffic), self._rough_rate)
        return AverageTails(self._banded or self._average, self._rough_rate)

    @cached_property
    def _banded(self) -> BandedAverage | None:
        suits = not self._is_rational and has_bounded_roots(self.queue.service)
        return BandedAverage(self._traffic) if suits else None

    @cached_property
    def _is_rational(self) -> bool:
        parts = self._traffic.below(math.inf)
        return bool(parts and parts.whole and RootKernel.applies(parts))

    @cached_property
    def _is_general(self) -> bool:
        """The law has numbers for its parameters, and is not exponential."""
        numeric = not any(value.free_symbols for value in self.queue.parameters)
        return numeric and self.queue.service.exponential_rate is None

    def _log_tail(self, at: Fraction) -> float:
        """A guess at log P(V > x), for a law with an end."""
        law, least = self.queue.service, self.support[0]
        if term := plain_power(law):
            share = at * (1 - fraction(load_of(self.queue))) / least
            return float(term.power + 1) * math.log(max(1.0, float(share)))
        return -self._rough_rate * float(at) - math.log(at / least)

    @cached_property
    def _delay_series(self) -> AveragedDelaySeries | UniformFromZero:
        if not self.support[0]:
            return UniformFromZero(self._traffic, self._rough_rate)
        return AveragedDelaySeries(self._traffic, self._log_tail)

    @cached_property
    def _rotated(self) -> RotatedContour:
        return RotatedContour(self._traffic, self._rough_rate)

    def routes(self, measure: str) -> list[Route]:
        if measure == "decay-rate":
            return borrowed(self._largest or self._renewal, measure)
        unfit = set()
        if not is_insensitive(self.queue.service):
            unfit.add("power-tail")
        if not (is_flat(self.queue.service) or plain_power(self.queue.service)):
            unfit.add("delay-contour")
        if measure in _DISTRIBUTION and self._is_general and not self._is_rational:
            unfit.add("rotated-contour")
        if self._is_general and not (self._banded and (measure == "lst" or self.support[0])):
            unfit.add("size-bands")
        if measure in _DISTRIBUTION and is_pieced(self.queue.service):
            unfit.add("size-integral")  # which would spend the time only to decline
        return [found for found in super().routes(measure) if found.name not in unfit]

    @property
    def support(self) -> tuple[Fraction, Extended]:
        return fraction(self.queue.service.support[0]), INFINITY

    @property
    def time_scale(self) -> Fraction:
        return Fraction(self._traffic.mean / (1 - float(load_of(self.queue))))

    def mgf_is_finite_at_decay_rate(self) -> bool:
        return self._largest is None

    def is_decay_rate(self, rate: Fraction) -> bool:
        return self._largest is None and self._renewal.is_decay_rate(rate)

    def known_value(self, at: Any, goal: Goal) -> Value | None:
        law = self.queue.service
        if goal.measure == "decay-rate":
            return (self._largest or self._renewal).known_value(at, goal)
        if goal.measure == "moment" and at > 1 and law.moment(int(at)) == sp.oo:
            return INFINITY
        if goal.measure in ("sf", "cdf") and at == self.support[0] and not law.atoms:
            return Fraction(goal.measure == "sf")
        if goal.measure == "pdf" and at == 0 and not self.support[0]:
            return self._density_at_zero(goal)
        return super().known_value(at, goal)

    def _density_at_zero(self, goal: Goal) -> Value:
        """A very short job shares with a geometric number of others throughout."""
        law = self.queue.service
        start = law.density(t)
        if not isinstance(start, sp.InverseLaplaceTransform):
            start = start.xreplace({t: sp.S.Zero})
            if start in (0, sp.zoo):
                return Fraction(0) if start == 0 else INFINITY
        elif (sides := as_quotient(law.lst())) and sides[1].degree() > sides[0].degree() + 1:
            return Fraction(0)
        density = self._average.density(ball(0)) if start.free_symbols else law_value(start, law)
        if density.contains(0) or not density.is_finite():
            raise Decline("the limit of the law's density at 0 is unknown")
        return density * Formula(heavy_traffic.mean_share(), [rho])(self._traffic.load())

    @route("closed-form", "pmf", assurance="enclosed")
    def _no_atoms(self, at: Fraction, goal: Goal) -> Value:
        if self.queue.service.atoms:
            raise Decline("a custom law with atoms needs the job's size; give it with size=")
        return Fraction(0)

    @route("closed-form", "mean", "moment", assurance="enclosed")
    def _closed_mean(self, at: Any, goal: Goal) -> Value:
        if goal.measure == "moment" and at != 1:
            raise Decline("only the mean has a closed form")
        law = self.queue.service
        mean = size_functions.mean("sojourn").xreplace({rho: load_of(self.queue), tau: law.mean})
        if mean.has(sp.Integral):
            goal.used["size-quadrature"] = "estimated"
        return fraction(mean) if mean.is_Rational else law_value(mean, law)

    def _averaged(self, average: SizeAverage, at: Any, goal: Goal) -> Value:
        if goal.measure == "moment":
            return average.moment(int(at), goal.bits + 4)
        with working_precision(3 * goal.bits + 200):  # contours magnify the point's rounding
            point = acb(ball(at))
        return average.lst_at(point, goal.bits + 4)

    @route("size-bands", "lst", "moment", assurance="estimated")
    @within_floats
    def _by_bands(self, at: Any, goal: Goal) -> Value:
        if self._banded is None:
            raise Decline("it serves gamma, lomax and pareto")
        return self._averaged(self._banded, at, goal)

    @route("size-quadrature", "lst", "moment", assurance="estimated")
    @within_floats
    def _by_quadrature(self, at: Any, goal: Goal) -> Value:
        is_plain = not is_pieced(self.queue.service)
        return self._averaged(self._average if is_plain else PiecedAverage(self._traffic), at, goal)

    @route("second-kernel", "lst", "moment", assurance="estimated")
    @within_floats
    def _by_second_kernel(self, at: Any, goal: Goal) -> Value:
        first = self._average.first_kernel
        if first == "line" or (first == "contour" and self._traffic.kinks):
            raise Decline("this law has one kernel only")
        return self._averaged(SizeAverage(self._traffic, avoid=[first]), at, goal)

    @route("rotated-contour", *_DISTRIBUTION, assurance="estimated")
    @within_floats
    def _by_rotated_contour(self, at: Fraction, goal: Goal) -> Value:
        points = list(goal.points) if at in goal.points else []
        return self._rotated.value(goal.measure, at, goal.bits, points)

    @route("delay-contour", *_DISTRIBUTION, assurance="estimated")
    @within_floats
    def _by_delay_series(self, at: Fraction, goal: Goal) -> Value:
        free = goal.method is None and "bromwich" not in goal.avoid
        far = at > 10 * self._traffic.kinks[0]
        if free and far and self._tails.is_smooth(goal.measure, at, goal.bits):
            raise Decline("the kinks have faded, so the Bromwich sum is quicker")
        points = list(goal.points) if at in goal.points else []
        return self._delay_series.value(goal.measure, at, goal.bits, points)

    @route("bromwich", *_DISTRIBUTION, assurance="estimated")
    @within_floats
    def _by_bromwich(self, at: Fraction, goal: Goal) -> Value:
        if goal.measure == "pdf" and any(at % kink == 0 for kink in self._traffic.kinks):
            goal.notes.append(AT_A_JUMP)
        return self._tails.value(goal.measure, at, goal.bits)

    @route("size-integral", *_DISTRIBUTION, assurance="estimated")
    @within_floats
    def _by_size(self, at: Fraction, goal: Goal) -> Value:
        if plain_power(self.queue.service) and at > 8 * self.support[0]:
            raise Decline("x spans too many atoms and kinks for this route")
        return Conditioning(self._average).value(goal.measure, at, goal.bits)

    @route("search", "quantile", assurance=None, needs=("sf", "pmf"))
    def _quantile_by_search(self, at: Fraction, goal: Goal) -> Value:
        return smooth_quantile(self, at, goal)

    @route("power-tail", "asymptote", assurance="enclosed")
    def _power_tail(self, at: Fraction, goal: Goal) -> Value:
        if at <= 0:
            raise InputError("this asymptote needs a positive x")
        formula = heavy_traffic.power_tail(self.queue.service)
        if self.queue.service._parts:
            return by_one_large_job(formula, self.queue, at, is_slowed=True)
        return Formula(formula, [x], {rho: load_of(self.queue)})(at)

    @route("size-quadrature", HEAVY_TRAFFIC.name, assurance="estimated")
    @within_floats
    def _heavy_traffic(self, at: Fraction, goal: Goal) -> Value:
        given = Formula(heavy_traffic.given_size(), [tau, x, rho])
        return self._average.mean_of(lambda size: given(size, at, self._traffic.load()), goal.bits)
