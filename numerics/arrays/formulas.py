"""The spectrum of any `Transform`: a queue's derived formula, or a user's own."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
import sympy as sp
from flint import acb

from derivations.calculus.transform import Transform
from derivations.errors import UnsupportedError
from derivations.laws import Law
from derivations.laws.node import law_lst
from numerics.analysis.transform import NumericTransform
from numerics.arrays import ripples
from numerics.arrays.arithmetic import Arithmetic, Array, Reals
from numerics.arrays.compiled import binder, in_doubles
from numerics.arrays.line import Request
from numerics.arrays.spectrum import (
    InterruptedSpectrum,
    ServedSpectrum,
    Spectrum,
    UninterruptedSpectrum,
)
from numerics.arrays.table import table_of
from numerics.compiling.floats import FloatSheet
from numerics.precision import working_precision
from numerics.routes import Decline

_REACH = 32  # times the formula's fastest rate: as far up as the survey of a precise line looks


def has_table(law: Law) -> bool:
    """Whether its density is at hand, so that its corners and peaks tell where ripples lie."""
    try:
        densities = sp.Tuple(*(density for *_, density in law._stretches))
    except UnsupportedError:
        return False
    return law._is_principal and not densities.has(sp.InverseLaplaceTransform)


class FormulaSpectrum(Spectrum):
    """Nothing is known of its ripples, so sums cover every rate and delay that it mentions.

    Some of each array's values are computed again in balls, on the branch that the engine follows.
    """

    def __init__(self, transform: NumericTransform) -> None:
        self._function, delayed = transform.lst, transform.delayed
        if delayed is None or delayed.is_lattice:
            raise Decline("the formula's delays are hidden, or it lies on a lattice")
        function = self._function
        self._tables = [table_of(law) for law in {n.law for n in function.formula.atoms(law_lst)}]
        self.has_many_atoms = any(len(table.points) > ripples.MANY_ATOMS for table in self._tables)
        lengths = [length for table in self._tables for length in ripples.spacings(table)]
        least = min([*lengths, float(delayed.step or math.inf)])
        self.least_frequency = max(_REACH * float(function.fastest_rate), ripples.above(least))
        self.scale = float(transform.start + transform.time_scale)
        with working_precision(80):
            constants = [complex(acb(value)) for value in function.constants()]
        self._run = binder(function.formula, function.unknowns, function.value.tracked)(*constants)

    def lst(self, request: Request) -> tuple[Array, Reals]:
        points = request.points
        with working_precision(120):
            logs = self._function.value.place(acb(points[0])).logs
            values = self._run(FloatSheet("numpy", logs, ()), points)
            for k in () if self._tables else {0, len(points) // 7, len(points) - 1}:
                if not abs(complex(self._function.value(acb(points[k]))) - values[k]) < 1e-11:
                    raise Decline("the formula loses its digits or its branch in doubles")
        return values, np.zeros(len(points))

    @cached_property
    def _revivals(self) -> list[ripples.Revivals]:
        return [ripples.Revivals(table, 0.0) for table in self._tables]

    def shift(self, frequency: float, time: float, is_blurred: bool) -> ripples.Shift:
        whole = sum(revivals.shift(frequency, time).of_atoms for revivals in self._revivals)
        return ripples.Shift(0, whole)

    def error(self, arithmetic: Arithmetic, time: float, is_density: bool) -> float:
        return sum(table.error(time, is_density) for table in self._tables)


class QueueSpectrum(ServedSpectrum):
    """Of a `transform` whose ripples all come from one service law, and from the size."""

    def __init__(self, transform: Transform, rate: sp.Expr, law: Law, size: sp.Expr | None) -> None:
        super().__init__(rate, law, size)
        self._formula = in_doubles(transform.written_out)

    def lst(self, request: Request) -> tuple[Array, Reals]:
        return self._formula(request.points), np.zeros(len(request.points))


class BusySpectrum(InterruptedSpectrum, QueueSpectrum):
    """The same for a busy period, which is a sum of whole jobs."""

    def of_all_jobs(self, request: Request) -> tuple[Array, Reals]:
        return QueueSpectrum.lst(self, request)

    def lst_of_multiples(self, points: Array) -> Array:
        return self.service(points + self.rate * self.table.tail(np.zeros(1)))

    @property
    def atomic(self) -> Spectrum | None:
        return None if self.table.has_density else self


class WaitSpectrum(UninterruptedSpectrum):
    """The same, where `transform` is that of a wait before an uninterrupted service."""

    def __init__(self, transform: Transform, rate: sp.Expr, law: Law, is_served: bool) -> None:
        super().__init__(rate, law, is_served)
        self._formula = in_doubles(transform.written_out)

    def waiting(self, request: Request) -> tuple[Array, Reals]:
        return self._formula(request.points), np.zeros(len(request.points))
