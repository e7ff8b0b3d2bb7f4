"""What a service law can hide above the frequencies that a Fourier sum has measured.

A lone kink or atom shows in every octave. A regular train of them does not: it shows nothing
below 2π over its spacing, and two short sums then agree on a wrong value. Queues make such trains
from the multiples of a law's corners, atoms and narrow peaks. Those lengths are `spacings`.
Sums of several atoms or peaks make finer trains, at the frequencies where the law's transform
comes back near 1 in modulus. `Revivals` bounds those.
"""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from numerics.arrays.arithmetic import DOUBLES, Reals
from numerics.arrays.panels import Panels
from numerics.arrays.table import Table

MANY_ATOMS = 60
_SHARP = 0.7  # size times density; it is 0.37 at most for exp, and 0.78 for four phases
_HEAVY_ATOM = 0.005
_FINEST_LATTICE = 10**7  # steps up to the largest size
_CELLS = 2**15


def _is_heavy(table: Table) -> np.ndarray:
    """In a crowd of atoms, only those that stand out from it have trains of their own."""
    masses = table.masses
    if len(masses) <= MANY_ATOMS:
        return masses > _HEAVY_ATOM
    around = np.convolve(masses, np.r_[np.ones(5), 0, np.ones(5)] / 10, "same")
    return (masses > _HEAVY_ATOM) & (masses > 3 * around)


def peaks(table: Table) -> Reals:
    """The sizes at which the density, or a crowd of light atoms, is narrow."""
    found = []
    if table.has_density:
        panels = Panels(table.edges, DOUBLES)
        heights = (table.on(panels) * panels.nodes)[:, 1:] / panels.weights[:, 1:]
        found.append(_tops(panels.nodes[:, 1:].ravel(), heights.ravel()))
    is_light = ~_is_heavy(table) & (table.points > 0)
    if is_light.any():
        logs = np.log(table.points[is_light])
        cells = np.arange(logs[0] - 0.2, logs[-1] + 0.3, 0.1)
        masses, _ = np.histogram(logs, cells, weights=table.masses[is_light])
        found.append(_tops(np.exp(cells[1:] - 0.05), masses / 0.1))
    return np.concatenate([[], *found])


def _tops(places: Reals, heights: Reals) -> Reals:
    """The highest place of each run of heights that are sharp."""
    ends = np.flatnonzero(np.diff(np.r_[False, heights > _SHARP, False])).reshape(-1, 2)
    return np.array([places[first + np.argmax(heights[first:last])] for first, last in ends])


def above(spacing: float) -> float:
    """A frequency whose top octave holds that of a train with this spacing."""
    return 1.25 * math.tau / spacing


def spacings(table: Table, *others: float) -> tuple[float, ...]:
    """From the least on, without those that are within a factor of 1.5 of an earlier one."""
    heavy = table.points[_is_heavy(table)]
    kept: list[float] = []
    for length in np.unique(np.r_[table.corners, heavy, peaks(table), others]):
        if length > (1.5 * kept[-1] if kept else 0):
            kept.append(float(length))
    return tuple(kept)


class Shift(NamedTuple):
    """How far in time the trains above some frequency may move each part of a distribution."""

    of_atoms: float
    of_density: float


class Revivals:
    """A train of spacing h moves a quantile by up to h/2, times the share that is in step.

    That share is taken as c·exp(−n(1 − c)/2), for n arrivals and a transform of modulus c.
    `arrival_rate` gives n. `sizes` are other lengths that the queue adds to the law's.
    """

    def __init__(self, table: Table, arrival_rate: float, sizes: tuple[float, ...] = ()) -> None:
        self._table, self._rate, self._sizes = table, arrival_rate, sizes
        self._points, self._masses = (v[table.ties > 0] for v in (table.points, table.masses))
        lengths = len(self._points) + len(sizes) * bool(len(self._points))
        self._can_revive = lengths + len(peaks(table)) * table.has_density > 1

    @cached_property
    def step(self) -> float:
        """Of the lattice that holds the atoms and corners, or 0 if none is in sight."""
        places = np.r_[self._points, self._table.corners, self._sizes]
        largest, count = places.max(), 1
        while largest and count < _FINEST_LATTICE:
            multiples = places * (count / largest)
            is_off = abs(multiples - np.rint(multiples)) > 1e-14 * count
            if not is_off.any():
                return float(largest / count)
            rest = Fraction(multiples[is_off][0] % 1).limit_denominator(_FINEST_LATTICE // count)
            count *= rest.denominator if rest.denominator > 1 else _FINEST_LATTICE
        return 0.0

    @cached_property
    def _scan(self) -> tuple[Reals, Reals]:
        """Frequencies, and the modulus of the transform, by an FFT of the law on a fine grid."""
        table = self._table
        places = table.mean * 2.0 ** np.arange(0, 7, 0.25)
        end = places[np.count_nonzero(table.tail(places[:-1]) > 0.003)] * 1.01
        width = end / _CELLS
        edges = np.maximum(np.arange(_CELLS + 2) - 0.5, 0) * width
        masses = -np.diff(table.density_beyond(edges))
        is_near = table.points < end
        cells, shares = np.divmod(table.points[is_near] / width, 1)
        for index, share in ((cells, 1 - shares), (cells + 1, shares)):
            masses += np.bincount(index.astype(int), table.masses[is_near] * share, _CELLS + 1)
        turns = np.arange(_CELLS) / (4 * _CELLS)
        moduli = abs(np.fft.rfft(masses, 4 * _CELLS)[:_CELLS]) / np.sinc(turns) ** 2
        return turns * math.tau / width, np.minimum(moduli, 1)

    def shift(self, frequency: float, time: float, is_blurred: bool = False) -> Shift:
        """If `is_blurred`, only the lattice's kinks count, and not its atoms or their echoes."""
        if not self._can_revive or (self.step and frequency * self.step > math.tau):
            return Shift(0, 0)
        frequencies, moduli = self._scan
        measured = moduli[(frequencies > frequency / 2) & (frequencies <= frequency)]
        later = (frequencies > frequency) & (moduli > 1.02 * measured.max(initial=0))
        later &= frequencies * self.step * is_blurred < math.pi
        atomic = float(self._masses.sum())
        by_chance = min(atomic, 6 * float(np.linalg.norm(self._masses)))
        if by_chance < 0.3:  # a level of noise, which the measured octaves have shown
            later, by_chance = later & (moduli > by_chance), by_chance**2
        places = [frequencies[later], [max(frequency, frequencies[-1])]]
        sizes = [moduli[later], [by_chance if self._table.points.size else moduli[-1000:].max()]]
        if self.step:
            places, sizes = [*places, [math.tau / self.step]], [*sizes, [atomic * (not is_blurred)]]
        place, size = np.concatenate(places), np.concatenate(sizes)
        moves = math.pi / place * size * np.exp(-self._rate * time * (1 - size) / 2)
        kinks = (moves * np.minimum(2 * self._rate / place, 1)).max()
        return Shift(float(moves.max()), float(kinks + is_blurred * self._rate * self.step**2 / 4))
