"""A random variable that is known by its transform, from which the engine gets every measure."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from fractions import Fraction
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, Any

import sympy as sp
from flint import acb

from derivations.calculus import measures
from derivations.calculus.transform import Transform
from derivations.errors import InputError
from derivations.steps import Derivation
from numerics.analysis import second_routes
from numerics.analysis.transform import NumericTransform
from numerics.compiling.field import as_value
from numerics.compiling.formula import Formula
from numerics.evaluation import GUARD_BITS
from numerics.inversion.invert import Inverter
from numerics.precision import INFINITY, Extended, Value, accurately, ball, working_precision
from numerics.quantiles import multiple_between
from numerics.routes import AT_A_JUMP, Decline, Goal, Route, route
from numerics.variable import RandomVariable

if TYPE_CHECKING:
    from numerics.arrays.spectrum import Spectrum

_DISTRIBUTION = ("sf", "cdf", "pdf", "pmf")


class TransformVariable(RandomVariable):
    """A subclass gives `_transform`, and may override the facts that it has proved."""

    @cached_property
    def _transform(self) -> Transform:
        raise NotImplementedError

    @cached_property
    def _engine(self) -> NumericTransform:
        return NumericTransform(self._transform)

    @cached_property
    def _inverter(self) -> Inverter:
        return Inverter(self._engine)

    _most_digits_first, _seconds_first = 8, 0.3

    def _spectrum(self) -> Spectrum:
        from numerics.arrays.formulas import FormulaSpectrum

        return FormulaSpectrum(self._engine)

    def _has_quick_rival(self, place: Callable[[], Fraction], goal: Goal) -> bool:
        own = (found for found in self.routes("sf") if found.function not in _INVERSIONS)
        return self._inverter.has_exact_method or any(r.assurance == "enclosed" for r in own)

    def _rough_quantile(self, probability: Fraction, goal: Goal) -> Fraction | None:
        is_quick = self._inverter.has_exact_method
        return None if is_quick else super()._rough_quantile(probability, goal)

    # Formulas.

    def _catalogue(self, letter: str = "X") -> dict[str, Callable[..., Derivation]]:
        """What the calculus derives from the transform."""
        from derivations.calculus.catalogue import catalogue
        from derivations.calculus.workings import Workings
        from numerics.analysis.oracle import Sampled

        oracle = cache(lambda: Sampled(self._transform))
        builders = catalogue(Workings(self._transform, oracle, letter))

        def with_numbers(build: Callable[..., Derivation], *order: int) -> Derivation:
            with oracle().precision():
                return build(*order)

        return {name: partial(with_numbers, build) for name, build in builders.items()}

    def _lst_formula(self) -> sp.Expr | None:
        return self._transform.written_out

    # Facts about the law.

    @property
    def support(self) -> tuple[Fraction, Extended]:
        return self._engine.start, self._engine.end

    @property
    def time_scale(self) -> Fraction:
        return self._engine.time_scale

    def breakpoint_between(self, low: Fraction, high: Fraction) -> Fraction | None:
        delayed = self._engine.delayed
        if not (
            delayed
            and delayed.step
            and (delayed.is_lattice or self._inverter.series.has_later_atoms)
        ):
            return None
        found = multiple_between(delayed.step, low - delayed.start, high - delayed.start)
        return None if found is None else delayed.start + found

    def mgf_is_finite_at_decay_rate(self) -> bool:
        term = self._engine.singularity.term
        if term is None:
            raise Decline("whether the MGF is finite at the decay rate is not known")
        return term[0] > 0

    def is_decay_rate(self, rate: Fraction) -> bool:
        bits = self._engine.function.certain_bits + 4 * rate.denominator.bit_length()
        with working_precision(bits + 20):
            return bool(ball(self._engine.rate(bits)).overlaps(ball(rate)))

    def _report(self, goal: Goal) -> None:
        if self._engine.has_integrals:
            goal.used["quadrature"] = "estimated"

    # The distribution.

    def routes(self, measure: str) -> list[Route]:
        if measure not in self._routes:
            self._routes[measure] = self._applicable(measure)
        return self._routes[measure]

    @cached_property
    def _routes(self) -> dict[str, list[Route]]:
        return {}

    def _applicable(self, measure: str) -> list[Route]:
        """Of the inversions, those that suit the formula, once it has its numbers."""
        found = [r for r in super().routes(measure) if r.name not in ("complement", "exponential")]
        if measure not in _DISTRIBUTION or not self._has_numbers:
            return found
        usable = self._inverter.methods(measure)
        return [r for r in found if r.function not in _INVERSIONS or r.name in usable]

    @cached_property
    def _has_numbers(self) -> bool:
        try:
            self.check_numeric()
        except InputError:
            return False
        return True

    def _refined(self, at: Any, goal: Goal) -> Value:
        with working_precision(goal.bits + GUARD_BITS):  # the ranking computes too
            return super()._refined(at, goal)

    def _candidates(self, goal: Goal) -> list[Route]:
        """The start of the support has its own routes, whichever inversion is asked for."""
        found = super()._candidates(goal)
        if goal.method is None or not all(r.function in _INVERSIONS for r in found):
            return found
        return [
            r for r in super()._candidates(replace(goal, method=None)) if r.function in _INVERSIONS
        ]

    def _ordered(self, routes: list[Route], at: Any, goal: Goal) -> Iterable[Route]:
        """A subclass's own routes go first, and the engine's as it ranks them."""
        if goal.measure not in _DISTRIBUTION:
            yield from routes
            return
        yield from (found for found in routes if found.function not in _INVERSIONS)
        ours = {found.name: found for found in routes if found.function in _INVERSIONS}
        if goal.method in ours and at > self._engine.start:
            yield ours[goal.method]
            return
        for name in self._inverter.ranking(goal.measure, at, goal.bits + 4, goal.points):
            if name in ours:
                yield ours.pop(name)

    def _inverted(self, method: str, at: Fraction, goal: Goal) -> Value:
        self._report(goal)
        value = self._inverter(method, goal.measure, at, goal.bits, goal.points)
        self._note_a_kink(at, goal)
        if value is not INFINITY and (value < 0 or (value > 1 and goal.measure != "pdf")):
            raise self._out_of_range(goal.measure, at, value)
        return value

    def _note_a_kink(self, at: Fraction, goal: Goal) -> None:
        delayed = self._engine.delayed
        if goal.measure == "pdf" and delayed and delayed.step and not delayed.is_lattice:
            after = at - delayed.start
            goal.notes.extend([AT_A_JUMP] * (after > 0 and not after % delayed.step))

    def _out_of_range(self, measure: str, at: Fraction, value: Value) -> Exception:
        return Decline("the value is out of range")

    @route("residues", "sf", "cdf", "pdf", assurance="enclosed")
    def _by_residues(self, at: Fraction, goal: Goal) -> Value:
        return self._inverted("residues", at, goal)

    @route("periodic-residues", "sf", "cdf", assurance="enclosed")
    def _by_periods(self, at: Fraction, goal: Goal) -> Value:
        return self._inverted("periodic-residues", at, goal)

    @route("periodic-residues", "pdf", assurance="estimated")
    def _density_by_periods(self, at: Fraction, goal: Goal) -> Value:
        return self._inverted("periodic-residues", at, goal)

    @route("power-series", *_DISTRIBUTION, assurance="enclosed")
    def _by_power_series(self, at: Fraction, goal: Goal) -> Value:
        return self._inverted("power-series", at, goal)

    @route("roots-of-unity", *_DISTRIBUTION, assurance="enclosed")
    def _by_roots_of_unity(self, at: Fraction, goal: Goal) -> Value:
        return self._inverted("roots-of-unity", at, goal)

    @route("bromwich", *_DISTRIBUTION, assurance="estimated")
    def _by_bromwich(self, at: Fraction, goal: Goal) -> Value:
        return self._inverted("bromwich", at, goal)

    @route("delay-series", "sf", "cdf", "pdf", assurance="estimated")
    def _by_delay_series(self, at: Fraction, goal: Goal) -> Value:
        return self._inverted("delay-series", at, goal)

    @route("fourier-window", "sf", "cdf", "pdf", assurance="estimated")
    def _by_window(self, at: Fraction, goal: Goal) -> Value:
        return self._inverted("fourier-window", at, goal)

    @route("initial-value", *_DISTRIBUTION, assurance="enclosed")
    def _by_initial_value(self, at: Fraction, goal: Goal) -> Value:
        return self._inverted("initial-value", at, goal)

    @route("transform-limit", *_DISTRIBUTION, assurance="estimated")
    def _by_limit(self, at: Fraction, goal: Goal) -> Value:
        return self._inverted("transform-limit", at, goal)

    # The transform and the moments.

    @route("closed-form", "lst", assurance="enclosed")
    def _by_formula(self, at: Any, goal: Goal) -> Value:
        self._report(goal)
        engine = self._engine
        if isinstance(at, Fraction) and at < 0 and not engine.is_pgf and self.is_decay_rate(-at):
            with engine.precision(goal.bits):
                return as_value(engine.singularity.series(engine.singularity.site()).coefficient(0))
        value = accurately(lambda: engine.lst.value(acb(ball(at))), goal.bits, GUARD_BITS, 5)[0]
        return value if value.is_finite() else engine.limit(engine.lst, at, goal.bits)

    @route("mpmath", "lst", assurance="estimated")
    def _by_mpmath(self, at: Any, goal: Goal) -> Value:
        return second_routes.lst_in_mpmath(self._engine.lst, at, goal.bits)

    @route("series", "moment", assurance="enclosed")
    def _by_series(self, at: Fraction, goal: Goal) -> Value:
        self._report(goal)
        if at in goal.points:  # one series serves all the orders asked for
            self._engine.series_at_origin(int(max(goal.points)), goal.bits)
        return self._engine.moment(int(at), goal.bits)

    @route("differences", "moment", assurance="estimated")
    def _by_differences(self, at: Fraction, goal: Goal) -> Value:
        return second_routes.moment_by_differences(self._engine, int(at), goal.bits)

    # The tail.

    def _report_search(self, goal: Goal) -> None:
        """The zero is enclosed. That none comes before it is proved only for polynomials."""
        self._report(goal)
        if self._engine.function.transcendental and not self._transform.is_law:
            goal.used["sweep"] = "estimated"

    @route("singularity", "decay-rate", assurance="enclosed")
    def _rate_by_sweep(self, at: None, goal: Goal) -> Value:
        self._report_search(goal)
        return self._engine.rate(goal.bits)

    @route("tail-ratio", "decay-rate", assurance="estimated")
    def _rate_from_the_tail(self, at: None, goal: Goal) -> Value:
        return second_routes.rate_from_the_tail(self._engine, self._inverter, goal.bits)

    @route("singularity", "tail-constant", "asymptote", assurance="enclosed")
    def _by_transfer(self, at: Fraction | None, goal: Goal) -> Value:
        self._report_search(goal)
        law = self._engine.tail_law(goal.bits, on_steps=at is not None)
        return self._asymptote(as_value(law.constant), at, goal)

    @route("transform-limit", "tail-constant", "asymptote", assurance="estimated")
    def _by_extrapolation(self, at: Fraction | None, goal: Goal) -> Value:
        return self._asymptote(
            second_routes.constant_by_extrapolation(self._engine, goal.bits), at, goal
        )

    def _asymptote(self, constant: Value, at: Fraction | None, goal: Goal) -> Value:
        if at is None:
            return constant
        _, power, logs = self._engine.tail_law(goal.bits, on_steps=True)
        point = ball(Fraction(math.floor(at)) if self._engine.is_pgf else at)
        if (power != 0 or logs) and not point > (logs > 0):
            raise InputError("this asymptote has a power of x; give an x above 0")
        bits = goal.bits + int(abs(at) / self.time_scale).bit_length() + 10
        with working_precision(bits + 20):
            shape = point ** ball(as_value(power)) if power != 0 else 1
            shape *= point.log() ** logs if logs else 1
            rate = ball(self._engine.rate(bits))
            if (step := self._engine.lattice_step) and rate != 0:
                since = (at - self._engine.start) % step
                shape *= Formula(measures.STAIRCASE, measures.STAIRCASE_SYMBOLS)(rate, step, since)
            return ball(constant) * shape * (-rate * point).exp()


_INVERSIONS = {
    member
    for member in vars(TransformVariable).values()
    if hasattr(member, "route") and set(member.route.measures) & set(_DISTRIBUTION)
}
