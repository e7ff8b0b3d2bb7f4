"""The transform, moments and atoms of the sojourn time of a job of a given size."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property

from flint import acb, arb, arb_series, ctx

from derivations.laws import Exponential, Law
from derivations.preemptive import transforms
from derivations.preemptive.transforms import backlog, count, elapsed, mass
from derivations.queues.decay.partial import density_terms
from derivations.queues.decay.work import RULES, work_ahead
from derivations.queues.preemptive import busy, larger
from derivations.symbols import fraction, lam, rational, tau
from numerics.compiling.formula import Formula
from numerics.panels import integrals
from numerics.precision import INFINITY, Ball, Value, ball, midpoint, working_precision
from numerics.queues.decay.rates import Rates
from numerics.queues.decay.sizes import Transform, sizes_of, transform_of
from numerics.queues.preemptive.passage import Passage
from numerics.queues.preemptive.path import GUARD, over_sizes, power_at_zero


def _no_work(point: Ball) -> tuple[Ball, Ball]:
    return point * 0 + 1, point * 0


class Sojourn:
    """What a job of a given size and one of a random size share."""

    integrates: bool  # whether a value involves quadrature

    def __init__(self, discipline: str, rate: Fraction, law: Law, size: Fraction | None) -> None:
        self.discipline, self.rate, self.sizes = discipline, rate, sizes_of(law)
        self.rule = RULES[discipline]
        self.work = work_ahead(law, self.rule, None if size is None else rational(size))
        self.delay = size or self.sizes.low  # the least sojourn time
        self.passage = Passage(discipline, rate, self.twist)

    @cached_property
    def _rates(self) -> Rates:
        assert self.work
        return Rates(Exponential(rational(self.rate)), self.work)

    def twist(self, bits: int) -> Fraction:
        """A lower bound on ν* for the work ahead."""
        if self.work is None:
            return Fraction(10) ** 1000
        return self._rates.twist(bits)[0] if self.work.mgf_abscissa != 0 else Fraction(0)

    @cached_property
    def ahead(self) -> Transform:
        return _no_work if self.work is None else transform_of(self.work)

    @cached_property
    def is_closed(self) -> bool:
        """Whether the transform of the work below a size is a short, elementary formula."""
        return bool(density_terms(self.sizes.law)) and self.sizes.is_elementary

    def marks(self, at: Ball = None) -> list[Fraction]:
        """Sizes around which an integrand in the size changes its scale."""
        marks = [*self.sizes.marks, self.sizes.low + self.sizes.mean]
        if at is not None and abs(at) * ball(self.sizes.mean) > 1000:
            with working_precision(10):
                marks.append(self.sizes.low + 16 / midpoint(abs(at)))
        return marks

    def moments_ahead(self, y: Ball | Fraction, above: Ball, highest: int) -> list[Ball]:
        """Of order 1 to `highest`, for a size y inside the support with P(B > y) = `above`."""
        kept = above if self.rule == "capped" else 0
        return [self.sizes.moment_below(k, y) + kept * ball(y) ** k for k in range(1, highest + 1)]

    def moment_from(self, order: int, root: arb_series, *others: Ball) -> arb:
        """From σ as a series, and the LST's other arguments."""
        try:
            series = self.passage.lst(arb_series([0, 1]), root, *others)
        except (ValueError, ZeroDivisionError):  # a divisor's ball contains 0
            return arb.nan()
        return series[order] * arb.fac_ui(order) * (-1) ** order

    def lst(self, at: Ball) -> Ball:
        """With the root enclosed."""
        raise NotImplementedError

    def quick_lst(self, at: Ball) -> Ball:
        """For inversion, whose own test of convergence would show an error in it."""
        raise NotImplementedError

    def lst_at_branch_point(self, at: arb, twist: arb) -> Ball:
        raise NotImplementedError

    def has_moment(self, order: int) -> bool:
        raise NotImplementedError

    def moment(self, order: int) -> Value:
        raise NotImplementedError

    @cached_property
    def atom_step(self) -> Fraction | None:
        """The distance between atoms, if there is more than one."""
        return None

    def mass_at(self, at: Fraction) -> Value:
        return Fraction(0)


class GivenSize(Sojourn):
    def __init__(self, discipline: str, rate: Fraction, law: Law, size: Fraction) -> None:
        super().__init__(discipline, rate, law, size)
        self.size = size
        self.is_tied = discipline == "srpt" and rational(size) in law.atoms
        self.is_inside = self.sizes.low < size < self.sizes.high
        self.integrates = discipline == "srpt" and self.sizes.low < min(size, self.sizes.high)
        self._trail: list[tuple[Ball, Ball]] = []  # the last values of s on a line, and their roots
        self._constants: tuple[int, tuple[Ball, ...]] = (0, ())

    def constants(self) -> tuple[Ball, ...]:
        """The LST's arguments τ, ρ̄, P(B > τ) and P(B = τ)."""
        if self._constants[0] != ctx.prec:
            size, sizes = self.size, self.sizes
            if self.is_inside:
                above = sizes.tail(size)
                held = sizes.moment_below(1, size) + above * ball(size)
            else:
                above = arb(size < sizes.high)
                held = ball(size) if size <= sizes.low else sizes.moment(1)
            values = (ball(size), held * ball(self.rate), above, arb(self.is_tied))
            self._constants = ctx.prec, values
        return self._constants[1]

    def residence(
        self, below: Ball, above: Ball, inside: Callable[[Fraction, Fraction], Ball]
    ) -> Ball:
        """∫ over (0, τ) of what is `below` under the support, and `above` over it."""
        low, high = min(self.size, self.sizes.low), min(self.size, self.sizes.high)
        total = below * ball(low) + above * ball(self.size - high)
        return total + inside(low, high) if low < high else total

    def _lst(self, at: Ball, root: Ball) -> Ball:
        def overtaken(
            y: Ball, solve: Callable[..., Ball]
        ) -> tuple[list[Ball], Callable[..., Ball]]:
            delay = solve(self.sizes.cut("dropped", y)) - at
            return [], lambda _: [delay]

        def inside(low: Fraction, high: Fraction) -> Ball:
            floor = min(arb(1), (abs(at) * ball(self.size)).mid())
            return over_sizes(overtaken, self.passage, self.sizes, at, high, self.marks(at), floor)

        total = arb(0)
        if self.discipline == "srpt":
            total = at * ball(self.size) + self.residence(0, root - at, inside)
        return self.passage.lst(at, root, *self.constants(), total)

    def lst(self, at: Ball) -> Ball:
        return self._lst(at, at if self.work is None else self.passage.enclosed(self.ahead, at))

    def quick_lst(self, at: Ball) -> Ball:
        start = at + ball(self.rate) if abs(at) > 8 * ball(self.rate) else None  # β is small there
        if isinstance(at, acb) and len(self._trail) == 2:
            (before, older), (last, newer) = self._trail
            if abs(share := (at - last) / (last - before)) < 1.5:
                start = newer + (newer - older) * share
        root = self.passage.follower(at, start)(self.ahead)
        self._trail = [*self._trail[-1:], (at, root)]
        return self._lst(at, root)

    def lst_at_branch_point(self, at: arb, twist: arb) -> Ball:
        return self._lst(at, -twist)

    def work_moments(self, highest: int) -> list[Ball]:
        if self.work is None:
            return [arb(0)] * highest
        if self.work.size is None:
            return [sizes_of(self.work.law).moment(k) for k in range(1, highest + 1)]
        return self.moments_ahead(self.size, self.constants()[2], highest)

    def residence_terms(
        self, terms: Callable[[Sequence[Ball]], Sequence[Ball]], order: int
    ) -> Ball:
        """The integrals over the sizes up to τ of `terms`, a function of the work's moments."""
        below, above = terms([arb(0)] * order), terms(self.work_moments(order))
        found: list[Ball] = []

        def inside(low: Fraction, high: Fraction, index: int) -> arb:
            def shifted(y: arb) -> list[Ball]:
                pairs = zip(terms(self.moments_ahead(y, 0, order)), scales, strict=True)
                return [term / scale for term, scale in pairs]

            # The terms rise with y, so their last values bound the integrals.
            scales = [abs(term).upper() * ball(high - low) for term in above]
            if not found:
                bits, floor = ctx.prec - GUARD, arb(2) ** -12
                found.extend(integrals(shifted, low, high, self.marks(), bits, floor))
            return found[index] * scales[index]

        return [
            self.residence(first, last, lambda a, b, k=index: inside(a, b, k))  # type: ignore[misc]
            for index, (first, last) in enumerate(zip(below, above, strict=True))
        ]

    def has_moment(self, order: int) -> bool:
        return True

    def moment(self, order: int) -> Value:
        with working_precision(ctx.prec + 2 * order, series_terms=order + 2):
            total = arb(0)
            if self.discipline == "srpt":

                def terms(moments: Sequence[Ball]) -> list[arb]:
                    series = self.passage.series(moments)
                    return [series[k] for k in range(1, order + 1)]

                total = arb_series([0, *self.residence_terms(terms, order)])
            root = self.passage.series(self.work_moments(order + 1))
            return self.moment_from(order, root, *self.constants(), total)

    # Atoms: the job finds no work ahead of it, and only jobs of one size overtake it.

    @cached_property
    def atom_step(self) -> Fraction | None:
        if self.work is None or (self.work.size is not None and self.rule == "dropped"):
            return None
        if self.work.size is not None:
            return self.size
        return next(map(fraction, self.work.law.atoms), None)

    @cached_property
    def _atom(self) -> Formula:
        return Formula(transforms.atom(), [backlog, elapsed, count, mass], {lam: self.rate})

    def first_density(self) -> Value:
        """Its limit from the right at the size, for a named law that ties with no job."""
        _, held, above, _ = self.constants()
        if self.sizes.is_rough_at_zero and power_at_zero(self.sizes) < 0:
            return INFINITY
        is_zero = self.sizes.low > 0 or self.sizes.is_rough_at_zero
        at_zero = arb(0) if is_zero else self.sizes.density(arb(0))
        arguments = [tau, busy, larger, mass, transforms.at_zero]
        formula = Formula(transforms.first_density(self.discipline), arguments, {lam: self.rate})
        return formula(self.size, held, above, self.mass_at(self.size), at_zero)

    def mass_at(self, at: Fraction) -> Value:
        arrivals = (at - self.size) / (self.atom_step or 1)
        if arrivals < 0 or arrivals.denominator != 1 or (arrivals and self.atom_step is None):
            return Fraction(0)
        _, held, above, _ = self.constants()
        idle = Formula(transforms.nothing_found(self.discipline), [busy])(held)
        if self.discipline == "srpt" and self.atom_step is None:
            undisturbed = Formula(transforms.undisturbed(), [tau, busy], {lam: self.rate})
            return idle * undisturbed(self.size, held)
        # Under SRPT, the last stretch of a job's service is safe from jobs of that length.
        safe = self.atom_step or 0 if self.discipline == "srpt" else 0
        share = above if self.work and self.work.size is not None else arb(1)
        atom = self._atom(self.size - safe, at - safe, arrivals, share if arrivals else arb(1))
        return idle * atom
