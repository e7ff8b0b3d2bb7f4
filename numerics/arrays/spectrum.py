"""What the Fourier-series method needs of a random variable, and what M/G/1 queues share."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import Self

import numpy as np
import sympy as sp

from derivations.errors import UnsupportedError
from derivations.laws import Law
from derivations.queues import preemptive
from derivations.symbols import lam, s
from numerics.arrays import ripples
from numerics.arrays.arithmetic import DOUBLES, Arithmetic, Array, Reals, rough
from numerics.arrays.compiled import in_doubles
from numerics.arrays.density import exact_place
from numerics.arrays.laplace import transform_of
from numerics.arrays.line import Request
from numerics.arrays.table import Table, table_of
from numerics.routes import Decline

_MOST_STEPS = 300


class Spectrum:
    """A transform on arrays. `scale` is a typical value, and sums must reach `least_frequency`."""

    scale: float
    arithmetics: tuple[Arithmetic, ...] = (DOUBLES,)
    least_frequency = delay = 0.0
    farthest = math.inf  # beyond this time, 1 − β(s) is lost in the rounding of β
    finest = math.inf  # the least length over which the density changes, between its corners
    has_many_atoms = False  # too many for any other route

    def lst(self, request: Request) -> tuple[Array, Reals]:
        raise NotImplementedError

    @property
    def spacings(self) -> tuple[float, ...]:
        """Of the trains of kinks that may lie above `least_frequency`; see `ripples`."""
        return ()

    @property
    def step(self) -> Fraction:
        """Of a lattice that holds every atom and kink, or 0."""
        return Fraction(0)

    def shift(self, frequency: float, time: float, is_blurred: bool) -> ripples.Shift:
        """How far in time finer trains, above this frequency, may move the distribution.

        If `is_blurred`, the lattice's own atoms have been allowed for.
        """
        return ripples.Shift(0, 0)

    def error(self, arithmetic: Arithmetic, time: float, is_density: bool) -> float:
        """What the value may err by, however well the transform is inverted."""
        return 0.0

    @property
    def rougher(self) -> Spectrum | None:
        """If this one simplifies the law, one that simplifies it more. They differ by its error."""
        return None

    @property
    def finer(self) -> Spectrum | None:
        """If this one simplifies the law, the one whose `rougher` it is."""
        return None

    @property
    def atomic(self) -> Spectrum | None:
        """Of the part that is atoms, if that is known."""
        return None

    def whole(self, inverse: Array, at: Array, is_density: bool) -> Array:
        """The tail or the density, where `lst` leaves out a part that is known."""
        return inverse


class ServedSpectrum(Spectrum):
    """Of a time in M/G/1, for a job of this size or of any size.

    Queues that treat each size apart take the law's atoms in `lumps` groups at most.
    """

    lumps = 0

    def __init__(self, rate: sp.Expr, law: Law, size: sp.Expr | None = None) -> None:
        self.exact_rate, self.law, self.size = rate, law, size
        self.rate, self.table = float(exact_place(rate)), table_of(law)
        self.idle = float(exact_place(1 - rate * law.mean))
        self.has_many_atoms = len(self.table.points) > ripples.MANY_ATOMS
        if self.has_many_atoms:
            self.arithmetics = (DOUBLES,)
        self.finest = np.diff(self.table.edges).min(initial=math.inf) / 10
        self.sizes = () if size is None else (float(exact_place(size)),)
        self.farthest = 1e8 * self.table.mean * self.idle
        self.delay = max(self.sizes, default=0.0)
        self.scale = max((self.table.mean, *self.sizes)) / self.idle

    @cached_property
    def spacings(self) -> tuple[float, ...]:
        return ripples.spacings(self.table, *self.sizes)

    @cached_property
    def revivals(self) -> ripples.Revivals:
        return ripples.Revivals(self.table, self.rate, self.sizes)

    @cached_property
    def step(self) -> Fraction:
        step = Fraction(self.revivals.step).limit_denominator(10**6)
        return step if math.isclose(step, self.revivals.step, rel_tol=1e-13) else Fraction(0)

    def shift(self, frequency: float, time: float, is_blurred: bool) -> ripples.Shift:
        return self.revivals.shift(frequency, time, is_blurred)

    def error(self, arithmetic: Arithmetic, time: float, is_density: bool) -> float:
        return table_of(self.law, arithmetic).error(time, is_density)

    @cached_property
    def rougher(self) -> Self | None:
        if not 0 < self.lumps < len(self.table.points):
            return None
        twin = copy.copy(self)
        twin.lumps = self.lumps // 3
        return twin

    @property
    def finer(self) -> Spectrum | None:
        if self.rougher is None:
            return None
        twin = copy.copy(self)
        twin.lumps = 3 * self.lumps
        for cached in ("rougher", "atomic"):
            vars(twin).pop(cached, None)
        return twin

    def lumped(self, arithmetic: Arithmetic) -> Table:
        return table_of(self.law, arithmetic).lumped(self.lumps, *self.sizes)

    @cached_property
    def service(self) -> Callable[[Array], Array]:
        """The service LST: its formula where numpy can run that, and else by quadrature."""
        try:
            return in_doubles(self.law.lst()) if self.law._is_principal else transform_of(self.law)
        except UnsupportedError:
            return transform_of(self.law)

    def kendall_root(self, points: Array, tolerance: float = 1e-13) -> Array:
        """σ = s + λ(1 − β(σ)), which has just one solution with Re σ > 0, by secant steps."""
        kendall = DOUBLES.compiled(preemptive.KENDALL, s, lam, preemptive.beta)
        points, active = rough(points), np.arange(len(points))
        last = points + self.rate
        roots = kendall(points, self.rate, self.service(last))
        before = roots - last
        for _ in range(_MOST_STEPS):
            here = roots[active]
            image = kendall(points[active], self.rate, self.service(here))
            gap = image - here
            secant = here - gap * (here - last) / (gap - before)
            roots[active] = np.where(secant.real > points[active].real, secant, image)
            is_open = abs(gap) > tolerance * self.idle * abs(here) + 2e-15 * self.rate
            if not is_open.any():
                return roots
            active, last, before = active[is_open], here[is_open], gap[is_open]
        raise Decline("Kendall's equation did not settle")


class InterruptedSpectrum(ServedSpectrum):
    """Of a sojourn time under a preemptive discipline. Subclasses give `of_all_jobs`.

    A job that meets no smaller one stays for just a multiple of its size. With many atoms those
    jobs are left out of the transform and counted exactly: they would take too many terms.
    """

    def of_all_jobs(self, request: Request) -> tuple[Array, Reals]:
        raise NotImplementedError

    def multiples(self, sizes: Reals, larger: Reals, busy: Reals, rate: float) -> list[Reals]:
        """The chances of staying for the size, for twice the size, and so on.

        `larger` is λP(B ≥ size), `busy` is λ·E min(B, size), and `rate` is λP(B > 0). Any
        functions give the right tail; the true ones make the sum converge sooner.
        """
        return [np.exp(-rate * sizes)]

    def _masses_at_multiples(self, table: Table) -> Reals:
        points, masses, tails = table.points, table.masses, table.tail(table.points)
        held = np.cumsum(points * masses) + points * tails
        larger = tails + masses * (1 + table.ties) / 2
        rate = self.rate * float(table.tail(np.zeros(1))[0])
        return masses * np.array(self.multiples(points, self.rate * larger, self.rate * held, rate))

    @cached_property
    def _counted(self) -> Reals:
        """For each multiple, the mass of the jobs from each atom on."""
        masses = np.pad(self._masses_at_multiples(self.table), ((0, 0), (0, 1)))
        return masses[:, ::-1].cumsum(1)[:, ::-1]

    @property
    def _counts_multiples(self) -> bool:
        return self.has_many_atoms and not self.sizes

    def lst_of_multiples(self, points: Array) -> Array:
        table = self.lumped(DOUBLES)
        total, powers = np.zeros_like(points), np.exp(-points[:, None] * table.points)
        for k, masses in enumerate(self._masses_at_multiples(table), 1):
            total += powers**k @ masses
        return total

    def lst(self, request: Request) -> tuple[Array, Reals]:
        values, errors = self.of_all_jobs(request)
        if not self._counts_multiples:
            return values, errors
        rest = 1 - self._counted[:, 0].sum()
        return (values - self.lst_of_multiples(request.points)) / rest, errors / rest

    def whole(self, inverse: Array, at: Array, is_density: bool) -> Array:
        if not self._counts_multiples:
            return inverse
        rows = np.arange(len(self._counted))
        firsts = np.searchsorted(self.table.points, at * (1 + 1e-15) / (rows + 1), "right")
        later = 0 if is_density else self._counted[rows, firsts].sum()
        return (1 - self._counted[:, 0].sum()) * inverse + later


class UninterruptedSpectrum(ServedSpectrum):
    """Of a wait that has a density but for its atom at 0, with the service time if `is_served`.

    The jobs that do not wait are left out of the transform, so that the law's own atoms and kinks
    need no inversion. Subclasses give `waiting`.
    """

    def __init__(self, rate: sp.Expr, law: Law, is_served: bool) -> None:
        super().__init__(rate, law)
        self._is_served = is_served

    def waiting(self, request: Request) -> tuple[Array, Reals]:
        raise NotImplementedError

    def lst(self, request: Request) -> tuple[Array, Reals]:
        values, errors = self.waiting(request)
        own = self.service(request.points) if self._is_served else np.ones(1)
        return (values - self.idle) * own / (1 - self.idle), errors * abs(own) / (1 - self.idle)

    def shift(self, frequency: float, time: float, is_blurred: bool) -> ripples.Shift:
        return self.revivals.shift(frequency, time)._replace(of_atoms=0)

    def whole(self, inverse: Array, at: Array, is_density: bool) -> Array:
        place, own = np.atleast_1d(at), np.zeros(1)
        if self._is_served:
            own = self.table.density_at(place) if is_density else self.table.tail(place)
        return (1 - self.idle) * inverse + self.idle * own[0]
