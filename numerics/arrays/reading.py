"""Tails, densities and quantiles read off one line, each with all of its errors."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import arb

from numerics.arrays.arithmetic import Array, balls_of, rough
from numerics.arrays.line import Line, Sum
from numerics.arrays.spectrum import Spectrum
from numerics.budget import budget
from numerics.precision import ball, midpoint, widened
from numerics.roots import bracketed_root


class Estimate(NamedTuple):
    """`curable` is the share of the ball's radius that more terms would reduce."""

    value: arb
    curable: float


class Outside(Exception):
    """The quantile lies beyond the line's times, toward `place`."""

    def __init__(self, place: float) -> None:
        self.place = place


class Reader:
    def __init__(self, spectrum: Spectrum) -> None:
        self._spectrum = spectrum
        self._twins: dict[tuple[Line, Spectrum], Line] = {}
        self._cells: dict[tuple[Line, int, int, bool], dict[Fraction, Estimate]] = {}

    def roughly(self, line: Line, place: float) -> float:
        return float(rough(self._sum(self._spectrum, line, line.arithmetic.of(place), False).value))

    def value(self, line: Line, point: Fraction, is_density: bool = False) -> Estimate:
        """P(X > point), or the density there."""
        found = self._summed(line, point, is_density)
        if found.curable < 0.5 or not self._resolves_lattice(line):
            return found
        beside = self._in_cell(line, point, is_density)
        is_better = beside.value.rad() < found.value.rad() and beside.value.overlaps(found.value)
        return beside if is_better else found

    def quantile(self, probability: Fraction, bits: int, line: Line) -> Estimate:
        """The least interval around the sum's root at whose ends the signs are certain."""

        def excess(point: Fraction, _: int) -> arb:
            if self._resolves_lattice(line) or self._blurs_lattice(line):
                return (self.value(line, point).value - wanted).mid()
            at = line.arithmetic.exactly([point])[0]
            return (balls_of(self._sum(self._spectrum, line, at, False).value)[0] - wanted).mid()

        wanted, low, high = ball(1 - probability), Fraction(line.shortest), Fraction(line.longest)
        if not excess(high, 0) < 0:
            raise Outside(1.1 * line.longest)
        if not excess(low, 0) > 0:
            raise Outside(line.shortest / 1.05)
        known = min(bits + 4, 8 - math.floor(math.log2(line.arithmetic.rounding * 2**12)))
        root = midpoint(bracketed_root(excess, low, high, known))
        reach = root / 2 ** min(bits + 2, known - 2)
        curable = 0.0
        while reach < root / 8:
            before, after = self.value(line, root - reach), self.value(line, root + reach)
            if before.value > wanted > after.value:
                break
            curable = max(before.curable, after.curable)
            gap = min(abs(float((side.value - wanted).mid())) for side in (before, after))
            ratio = float(before.value.rad().max(after.value.rad())) / max(gap, 1e-300)
            reach *= Fraction(min(max(1.1 * ratio, 1.3), 30))
        else:
            return Estimate(widened(ball(root), ball(root)), 1)
        step = self._spectrum.step
        if step and abs((atom := round(root / step) * step) - root) < reach:
            has_jumped = before.value - wanted > 1e4 * ball(reach / root)
            if has_jumped and self.value(line, atom).value < wanted:
                return Estimate(ball(atom), 0)
        return Estimate(widened(ball(root), ball(reach)), curable)

    def _resolves_lattice(self, line: Line) -> bool:
        return line.resolution < min(float(self._spectrum.step) / 6, self._spectrum.finest)

    def _blurs_lattice(self, line: Line) -> bool:
        """Whether its atoms, which are known, show in the sum only as a density."""
        spectrum = self._spectrum
        is_fine = spectrum.has_many_atoms and 0 < line.frequency * spectrum.step < 2
        return is_fine and spectrum.atomic is not None

    def _sum(self, spectrum: Spectrum, line: Line, at: Array, is_density: bool) -> Sum:
        """Of the variable, or of a twin of its spectrum on the same points."""
        if spectrum is not self._spectrum:
            twin = budget.kept(self._twins, (line, spectrum), lambda: line.like(spectrum.lst))
            twin.extend(len(line))
            line = twin
        found = line(at, is_density)
        return found._replace(value=spectrum.whole(found.value, at, is_density))

    def _summed(self, line: Line, point: Fraction, is_density: bool) -> Estimate:
        spectrum, at, place = self._spectrum, line.arithmetic.exactly([point])[0], float(point)
        value, curable, noise = self._sum(spectrum, line, at, is_density)
        noise += spectrum.error(line.arithmetic, place, is_density)
        if spectrum.rougher:
            noise += abs(float(self._sum(spectrum.rougher, line, at, is_density).value - value))
        is_blurred = self._blurs_lattice(line) and not is_density
        if any(shift := spectrum.shift(line.frequency, place, is_blurred)):
            whole = self._sum(spectrum, line, at, True)
            atoms = self._sum(spectrum.atomic, line, at, True) if spectrum.atomic else whole
            density, atomic = (abs(float(rough(one.value))) + one.noise for one in (whole, atoms))
            atomic = min(atomic + atoms.truncation, density)
            curable += (
                density if is_density else density * shift.of_density + atomic * shift.of_atoms
            )
            if is_blurred:  # the atoms' tail is level between them, at its value in the middle
                beyond = float(point - (point // spectrum.step + Fraction(1, 2)) * spectrum.step)
                value, curable = (
                    value + atoms.value * beyond,
                    curable + atoms.truncation * abs(beyond),
                )
        error = curable + noise
        return Estimate(widened(balls_of(value)[0], arb(error)), curable / error)

    def _in_cell(self, line: Line, point: Fraction, is_density: bool) -> Estimate:
        """The law is analytic between two points of its lattice, so the middle gives the ends.

        That serves at an atom or a kink, where the sum itself converges slowly or not at all. It
        would miss a boundary layer thinner than the margin, so that must be below the law's scales.
        """
        step = self._spectrum.step
        cell, margin = point // step, line.resolution / step
        growth = math.log(3000 if line.arithmetic.is_double else 1e7)  # of errors, at the ends
        count = min(int(growth / math.acosh(1 / (1 - 2 * margin))), line.arithmetic.order)
        shares = 0.5 + (0.5 - margin) * np.cos(np.pi * np.arange(count) / (count - 1))
        nodes = [(cell + Fraction(share)) * step for share in shares]
        known = budget.kept(
            self._cells,
            (line, len(line), cell, is_density),
            lambda: {node: self._summed(line, node, is_density) for node in nodes},
        )

        def through(nodes: list[Fraction]) -> arb:
            weights = (
                math.prod(ball((point - b) / (a - b)) for b in nodes if b != a) for a in nodes
            )
            return sum(w * known[node].value for w, node in zip(weights, nodes, strict=True))

        value, lower = through(nodes), through(nodes[: count // 2] + nodes[count // 2 + 1 :])
        error = 2 * abs(value.mid() - lower.mid())
        curable = 1 if error > value.rad() else max(one.curable for one in known.values())
        return Estimate(widened(value, error), curable)
