"""Inversion on and next to atoms and kinks, by taking the transform apart at its delays.

The formula runs on power series in q = exp(−step·s). Each coefficient has no delay, and only those
that start by x matter at x. They alternate and may have poles right of 0, so they need more
precision than their sum, and a contour that passes right of `edge`.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property, partial
from typing import NoReturn

import sympy as sp
from flint import acb, acb_series, arb, ctx, fmpq

from derivations.calculus.delays import Delayed, q
from derivations.calculus.expansion import Site, expand
from derivations.calculus.forms import standard, variables_in
from derivations.calculus.puiseux import NoExpansion
from derivations.nodes import fixed_point
from derivations.symbols import s
from numerics.analysis.analytic import Analytic
from numerics.analysis.polynomials import zeros_of
from numerics.analysis.transform import limit_at_infinity
from numerics.compiling.continuation import Continuation
from numerics.compiling.field import as_value
from numerics.inversion.bromwich import Line, smooth_bits, smooth_sum
from numerics.inversion.hyperbola import Contour, Pieces, invert_pieces, on_hyperbolas
from numerics.precision import (
    INFINITY,
    LOG_2,
    Headroom,
    Value,
    ball,
    log_size,
    midpoint,
    shared_precision,
    widened,
    working_precision,
)
from numerics.routes import Decline

MOST_PIECES = 6000


class DelaySeries:
    """Time counts from the start of the support."""

    def __init__(self, function: Analytic, delayed: Delayed) -> None:
        self._function, self.step = function.like(delayed.formula), delayed.step
        self._far = ball(1024 * function.fastest_rate).mid()
        self._masses: tuple[int, list[acb]] = (0, [])
        self._headroom = Headroom(0, attempts=6)

    @cached_property
    def _value(self) -> Continuation:
        return self._function.continued(self._function.formula, anchor=self._far, others=(q,))

    def _series(self, count: int, point: acb, is_far: bool = False) -> acb_series:
        """The first `count` pieces at a point."""
        evaluate = self._value.principal if is_far else self._value
        with working_precision(ctx.prec, series_terms=count):
            try:
                return evaluate(point, acb_series([0, 1])) + acb_series([])
            except (ValueError, ZeroDivisionError):
                return acb_series([arb.nan()] * count)

    def _index(self, at: Fraction) -> int:
        if (index := at // self.step if self.step else 0) > MOST_PIECES:
            raise Decline("there are too many kinks up to x")
        return index

    # Atoms.

    def atom(self, at: Fraction, bits: int) -> Value:
        """The mass at a time, which is the limit of the piece that starts there."""
        if (at % self.step if self.step else at) or (at and not self.has_later_atoms):
            return Fraction(0)
        index, bits = self._index(at), max(bits, self._function.certain_bits)
        return limit_at_infinity(
            lambda s: self._series(index + 1, s, True)[index], bits + 4 * index
        )

    @cached_property
    def has_later_atoms(self) -> bool:
        """Masses are positive, so they are all 0 if their sum at q = 1/2 is."""
        if not self.step:
            return False

        def later(point: acb) -> acb:
            return self._value.principal(point, acb(0.5)) - self._value.principal(point, acb(0))

        try:
            return bool(limit_at_infinity(later, self._function.certain_bits) != 0)
        except Decline:
            return True

    def initial_value(self, measure: str, at: Fraction, bits: int) -> Value:
        """The first piece's series in 1/s starts with the atom, and then the density."""
        if (
            at
            and measure == "pmf"
            and ((at % self.step if self.step else at) or not self.has_later_atoms)
        ):
            return Fraction(0)
        if at:
            raise Decline("x is not the start of the support")
        formula = standard(self._function.formula.xreplace({q: sp.S.Zero}).xreplace({s: 1 / s}))
        roots = {node.unknown: 0j for node in formula.atoms(fixed_point)}
        with working_precision(max(bits + 40, self._function.certain_bits)):
            site, order = (
                Site(self._function.numbers(), fmpq(0), roots=roots),
                int(measure == "pdf"),
            )
            try:
                series = expand(formula, site, order)(formula)
                if (singular := series.singular_term()) and singular[0] <= order:
                    return INFINITY if singular[0] > 0 else _no_series()
                value = as_value(series.coefficient(order))
            except NoExpansion:
                _no_series()
            return 1 - value if measure == "sf" else value

    def at_start(self, measure: str, index: int, bits: int) -> Value:
        """What piece `index` adds at the very time that it starts."""
        time = index * (self.step or 0)
        atom, bits = self.atom(Fraction(time), bits), max(bits, self._function.certain_bits)
        if measure != "pdf":
            return atom

        def slope(point: acb) -> acb:
            near, far = (self._series(index + 1, at, True)[index] for at in (point, 2 * point))
            return 2 * (near - far) * point if atom != 0 else near * point

        return limit_at_infinity(slope, bits)

    def on_lattice(self, measure: str, index: int, bits: int, farthest: int) -> arb:
        """If the pieces are constants: the coefficients of a pgf, which are enclosed."""

        def value() -> arb:
            if self._masses[0] < ctx.prec or len(self._masses[1]) <= index:
                with working_precision(shared_precision()):
                    series = self._series(max(index, farthest) + 1, acb(1), True)
                    self._masses = (
                        ctx.prec,
                        [series[k].real for k in range(max(index, farthest) + 1)],
                    )
            masses = self._masses[1]
            below = masses[index] if measure == "pmf" else sum(masses[: index + 1])
            return 1 - below if measure == "sf" else below

        return self._headroom.run(value, bits)

    # Where the pieces are analytic.

    @cached_property
    def edge(self) -> Fraction:
        """Their singularities lie in a narrow sector that opens to the left from here."""
        leading = [critical.node.xreplace({q: sp.S.Zero}) for critical in self._function.critical]
        roots = [zeros_of(node) for node in leading if variables_in(node)]
        if None not in roots:
            reach = (r.near.real + 2 * r.near.imag for found in roots for r in found or ())
            with working_precision(30):
                return max([Fraction(0), *(midpoint(value.upper()) for value in reach)])
        return self._edge_by_turns()

    def _edge_by_turns(self) -> Fraction:
        """No critical node may turn on the way around the outside of the sector."""
        formula, nodes = (
            self._function.formula,
            [critical.node for critical in self._function.critical],
        )
        walker = self._function.continued(formula, nodes, anchor=self._far, others=(q,))
        with working_precision(64):
            first = around = walker.start
            for angle in (1, 2, 2.75):
                around = walker.walk(around, (self._far * acb(0, angle).exp()).mid(), 0.5)
            for doublings in range(-16, -2):
                vertex = self._far * arb(2) ** doublings * 1.0625
                try:
                    last = walker.walk(around, acb(vertex), 0.5, most_steps=2000)
                except Decline:
                    continue
                if all(abs((a - b).imag) < 1 for a, b in zip(first.logs, last.logs, strict=True)):
                    return midpoint(vertex)
        raise Decline("the pieces between the kinks have singularities far from the real axis")

    # The density between atoms.

    def cost(self, at: Fraction, depth: float) -> float:
        """In evaluations of the transform to that depth, roughly."""
        count = at // self.step if self.step else 0
        if count > MOST_PIECES:
            return math.inf
        more = 1 + (1.5 * float(self.edge * at) + count / 4) / depth
        implicit = 2 if self._function.formula.has(fixed_point) else 1
        return 4 * depth * more**2 * (3 + implicit * count * (1 + count / 100) / 4)

    def _pieces(self, measure: str, extra: float, point: acb, last: int) -> Mapping[int, acb]:
        with working_precision(ctx.prec + extra):
            series = self._series(last + 1, point).coeffs()
            scale = 1 if measure == "pdf" else 1 / point
            return {n: piece * scale for n, piece in enumerate(series) if not piece.is_zero()}

    def __call__(
        self, measure: str, at: Fraction, bits: int, log_bound: float, on_lines: bool
    ) -> Value:
        """`log_bound` is a guess at the value's logarithm, from above."""
        index, depth, value = self._index(at), bits * LOG_2 + 6 - log_bound, arb.nan()
        is_on_a_kink = at == index * (self.step or 0)
        jump = (
            self.at_start(measure, index, bits + 40 - int(log_bound / LOG_2)) if is_on_a_kink else 0
        )
        if jump is math.inf:
            return jump
        times = {n: at - n * (self.step or 0) for n in range(index + 1 - is_on_a_kink)}
        contour: Contour = _on_lines if on_lines else on_hyperbolas
        for attempt in range(5):
            pieces = partial(self._pieces, measure, (20 + 2 * index) << attempt)
            with working_precision(max(depth / LOG_2, bits) + 60):
                value = invert_pieces(pieces, times, self.edge, -depth, contour) + ball(jump)
                value = 1 - value if measure == "sf" else value
            reached = value.rel_accuracy_bits() if value.is_finite() else 0
            if reached >= bits:
                break
            depth += (bits - reached) * LOG_2 + 4 if reached > 1 else bits * LOG_2 * 2**attempt
        return value


def _no_series() -> NoReturn:
    raise Decline("the formula has no series at infinity")


def _on_lines(pieces: Pieces, times: dict[int, Fraction], edge: Fraction, log_error: float) -> arb:
    """The same pieces by Bromwich lines, which ask nothing of them left of `edge`."""
    total = arb(0)
    while times:
        span = max(times.values())
        band = {n: time for n, time in times.items() if 4 * time >= span}
        times = {n: time for n, time in times.items() if n not in band}
        base, sample = edge + Fraction(max(band) + 2) / span, partial(pieces, last=max(band))
        with working_precision(100):
            found = sample(acb(ball(base)).mid())
            terms = (abs(found[n]) * ball(base * t).exp() for n, t in band.items() if n in found)
            size = log_size(sum(terms, arb(0)) * ball(base))
        if size == math.inf:
            return arb.nan()
        if size + 8 < log_error:
            continue
        depth = math.ceil(max(size - log_error, 0)) + 8
        line = Line(sample, span, -base, depth, smooth_bits(depth, min(band.values()) / span))
        for n in band.keys() & found.keys():
            time, frequency = band[n], float(edge * band[n]) / 2
            tolerance = log_error - float(base * time) - math.log(len(band))
            piece = partial(_piece, n)
            value = smooth_sum(
                line,
                piece,
                time,
                depth,
                frequency,
                20 * depth,
                tolerance,
                (min(band.values()) / span, 1),
            )
            with working_precision(line.bits + 60):
                total += value * ball(base * time).exp()
    return widened(total, arb(log_error).exp())


def _piece(index: int, _: acb, pieces: Mapping[int, acb]) -> acb:
    return pieces[index]
