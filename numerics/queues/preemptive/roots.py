"""σ at each node of a panel of sizes: from a closed form if the law has one, or else from sums."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import partial
from itertools import accumulate
from typing import NamedTuple

import sympy as sp
from flint import acb, acb_mat, acb_poly, arb

from derivations.preemptive.transforms import newton_terms
from derivations.queues.decay.work import Work
from derivations.queues.preemptive import sigma
from derivations.symbols import lam, rational, s, tau
from numerics.compiling.formula import Formula, compile_formula
from numerics.compiling.staging import split_constants
from numerics.precision import ball, log_size
from numerics.queues.preemptive.given_size import Sojourn
from numerics.queues.preemptive.panels import Panel

_NEWTON_STEPS = 12
Equation = Callable[[acb], tuple[acb, acb]]  # the residual of Kendall's equation, and its slope


class Solved(NamedTuple):
    """σ − s at a panel's nodes and then at its end, and the equation's slope at the last."""

    delays: list[acb]
    firmness: acb = acb(1)
    contracts: bool = True  # whether Kendall's map does, at every node
    pushes: list[acb] | None = None  # the integrand of a sum that stood in for the work's transform


def _follow(
    equations: Iterable[Equation], panel: Panel, start: acb, offset: acb, allowed: arb
) -> Solved | None:
    """The root of each equation, from the ones before. It is σ − s less the offset."""
    root = previous = (start - offset).mid()
    delays, contracts = [], True
    for equation, gap in zip(equations, panel.gaps, strict=True):
        root, previous, before = (root + (root - previous) * gap).mid(), root, None
        for _ in range(_NEWTON_STEPS):
            residual, firmness = equation(root)
            step = residual / firmness
            found, size = root - step, step.abs_lower()
            root = found.mid()
            # Convergence is quadratic, with a constant that the last two steps show.
            if size < allowed or (before and 16 * size * (size / before) ** 2 < allowed):
                break
            before = size
        else:
            return None
        if not found.is_finite():
            return None
        contracts = contracts and abs(1 - firmness) < 1
        delays.append(offset + found)
    return Solved(delays, firmness.mid(), contracts)


class ClosedRoots:
    """For a work whose transform is elementary. The parts in the size alone stay with the panel."""

    def __init__(self, sojourn: Sojourn) -> None:
        terms = newton_terms(Work(sojourn.sizes.law, sojourn.rule, tau).lst(plain=True))
        terms = terms.xreplace({lam: rational(sojourn.rate)})
        rest, constants = split_constants(sp.Tuple(*terms), (s, sigma))
        self._constants = Formula((tau, *constants), [tau])
        self._terms = compile_formula(tuple(rest), (s, tau, *constants.values(), sigma))

    def __call__(self, at: acb, panel: Panel, last: Solved, allowed: arb) -> Solved | None:
        if not panel.constants:
            panel.constants = [self._constants(y) for y in (*panel.sizes, panel.end)]
        equations = (partial(self._terms, at, *constants) for constants in panel.constants)
        return _follow(equations, panel, last.delays[-1], -at, allowed)


def _terms(panel: Panel, logs: list[complex], centre: complex, reach: float, least: float) -> int:
    """How many Taylor terms of Σ mass·exp(−σy) exceed exp(least), within `reach` of the centre."""
    terms = 0
    for index in (*range(len(logs) - 1, 0, -4), 0):
        y = panel.rough_sizes[index]
        room, spread = least - 4 - (logs[index] - centre * y).real, reach * abs(y) + 1e-300
        if spread > room:
            terms = max(terms, min(int(spread) + 1, 10_000))
            while terms < 10_000 and terms * math.log(spread) - math.lgamma(terms + 1) > room:
                terms += 1
    return terms


class SummedRoots:
    """The work's transform at a node is the integral over the nodes before it.

    That is a polynomial in σ around the panel's roots, and the law enters only through values that
    all s share. This is Gauss collocation: though the roots are right only to the degree of the
    rule, their integrals are right to twice that degree.
    """

    def __init__(self, sojourn: Sojourn, unit: Fraction, done: list[Panel]) -> None:
        self._is_capped, self._done = sojourn.rule == "capped", done
        self._unit, self._rate = ball(unit), ball(sojourn.rate)

    def _rough(self, value: acb) -> complex:
        return complex((value * self._unit).mid())

    def _guess(self, panel: Panel, start: acb, slope: acb) -> list[complex]:
        """How far σ moves up to each node, from one step of Newton's method in floats."""
        root, firmness = self._rough(start), complex(slope)

        def pushes(logs: list[complex]) -> list[complex]:
            pairs = zip(logs, panel.rough_sizes, strict=True)
            return [cmath.exp(log) - cmath.exp(log - root * y) for log, y in pairs]

        moves = list(accumulate(pushes(panel.log_masses)))
        if self._is_capped:
            capped = pushes(panel.log_tails)
            moves = [move + cap - capped[0] for move, cap in zip(moves, capped, strict=True)]
        return [move / firmness for move in moves]

    def __call__(self, at: acb, panel: Panel, last: Solved, allowed: arb) -> Solved | None:
        start = last.delays[-1]
        try:
            moves = self._guess(panel, at + start, last.firmness)
        except (OverflowError, ZeroDivisionError):
            return None
        least = log_size(allowed * self._unit * abs(last.firmness).min(arb(1)))
        for margin in (1.3, 1.1):
            middle = moves[-1] / 2
            reach = margin * max(abs(move - middle) for move in (0, *moves))
            if not reach < 1e200:
                return None
            offset = (start + acb(middle) / self._unit).mid()
            centre = self._rough(at + offset)
            counts = self._counts(panel, centre, reach, least)
            if max(counts) > 1.5 * len(panel.sizes) + 12:
                return None
            polynomials, pushes = self._equations(at, panel, offset, counts)
            equations = (partial(_at, each, each.derivative()) for each in polynomials)
            solved = _follow(equations, panel, start, offset, allowed)
            if solved is None:
                return None
            moves = [self._rough(delay - start) for delay in solved.delays]
            found = max(abs(move - middle) for move in moves)
            if found <= reach or all(
                map(int.__le__, self._counts(panel, centre, found, least), counts)
            ):
                return solved._replace(pushes=pushes)
        return None

    def _counts(self, panel: Panel, centre: complex, reach: float, least: float) -> list[int]:
        """The Taylor terms for each panel so far, and for this one."""
        counts = [_terms(p, p.log_masses, centre, reach, least) for p in (*self._done, panel)]
        if self._is_capped:
            counts[-1] = max(counts[-1], _terms(panel, panel.log_tails, centre, reach, least))
        return [count + -count % 4 for count in counts]

    def _equations(
        self, at: acb, panel: Panel, offset: acb, counts: list[int]
    ) -> tuple[list[acb_poly], list[acb]]:
        """Kendall's, as polynomials in σ − s − offset, at each node and at the end."""
        arrived = sum(earlier.arrivals[-1] for earlier in self._done)
        back, base = -(at + offset), acb_poly([offset - arrived, 1])
        for earlier, terms in zip(self._done, counts, strict=False):
            if terms:
                damped = acb_mat([[(back * y).exp() for y in earlier.sizes]])
                base += acb_poly((damped * earlier.exponentials(terms)[1]).entries())
        equations = [base - arrived for arrived in panel.arrivals]
        factors = [(back * y).exp() for y in panel.sizes]
        masses = [mass * factor for mass, factor in zip(panel.masses, factors, strict=True)]
        series = panel.exponentials(counts[-1])[0] if counts[-1] else [acb_poly()] * len(masses)
        if counts[-1]:
            rows = acb_mat([(e * mass).coeffs() for e, mass in zip(series, masses, strict=True)])
            parts = zip(equations, panel.integrate(rows), strict=True)
            equations = [equation + acb_poly(row) for equation, row in parts]
        if self._is_capped:  # the larger jobs count as far as y; the end's root is not needed
            equations = [
                equation + e * (factor * (larger := self._rate * tail)) - larger
                for equation, e, factor, tail in zip(equations, series, factors, panel.tails)  # noqa: B905
            ]
            equations.append(equations[-1])
        return equations, [a - b for a, b in zip(panel.masses, masses, strict=True)]


def _at(equation: acb_poly, derivative: acb_poly, root: acb) -> tuple[acb, acb]:
    return equation(root), derivative(root)
