"""The one way from a transform to sf, cdf, pdf and pmf. It picks a method from the structure.

| The formula is                  | Near the start      | Far out, where kinks have faded |
|---------------------------------|---------------------|---------------------------------|
| rational                        | residues            | residues                        |
| rational in s and its delays    | residues            | bromwich                        |
| rational in s, with any delays  | periodic-residues   | bromwich                        |
| without delays                  | bromwich            | bromwich                        |
| with delays                     | delay-series        | bromwich                        |
| a pgf, or an LST on a lattice   | power-series        | roots-of-unity, bromwich        |
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property

from derivations.laws.node import law_pgf
from numerics.analysis.transform import NumericTransform
from numerics.inversion.line import Bromwich
from numerics.inversion.periods import Periods
from numerics.inversion.pieces import MOST_PIECES, DelaySeries
from numerics.inversion.residues import Residues
from numerics.precision import LOG_2, Value
from numerics.routes import Decline

_TRIFLE = 400  # evaluations of the transform: a cost that is not worth a survey
_DEAREST = 3e6


class Inverter:
    def __init__(self, transform: NumericTransform) -> None:
        self._transform, self._delayed = transform, transform.delayed
        self._step = self._delayed and self._delayed.step
        self._curve: tuple[Sequence[Fraction], list[Fraction]] = (), []
        self.is_lattice = bool(self._delayed and self._delayed.is_lattice)

    @cached_property
    def line(self) -> Bromwich:
        return Bromwich(self._transform)

    @cached_property
    def series(self) -> DelaySeries:
        if self._delayed is None:
            raise Decline("the formula's delays cannot be taken out")
        return DelaySeries(self._transform.lst, self._delayed)

    @cached_property
    def _residues(self) -> Residues | None:
        return self._delayed and Residues.of(self._transform.lst, self._delayed)

    @property
    def _has_many_atoms(self) -> bool:
        return bool(self._delayed and self._delayed.formula.has(law_pgf))

    @cached_property
    def _periods(self) -> Periods | None:
        return Periods.of(self._transform)

    @property
    def has_exact_method(self) -> bool:
        return (self.is_lattice and not self._has_many_atoms) or self._residues is not None

    def methods(self, measure: str) -> list[str]:
        """Those that can apply to this formula."""
        if self.is_lattice:
            return ["power-series", "roots-of-unity", "bromwich"]
        if measure == "pmf":
            return ["initial-value", "transform-limit"]
        exact, pieces = ["residues"] * bool(self._residues), ["delay-series"] * bool(self._step)
        exact += ["periodic-residues"] * bool(self._periods)
        return [*exact, "bromwich", *pieces, "fourier-window", "initial-value", "transform-limit"]

    def ranking(
        self, measure: str, at: Fraction, bits: int, others: Sequence[Fraction]
    ) -> Iterator[str]:
        """The methods worth trying, cheapest first. Costs are weighed as late as can be."""
        after, depth = at - self._transform.start, bits * LOG_2
        if self.is_lattice:
            count = after // self._step if self._step else 0
            near = count < (
                MOST_PIECES // 20 if self._transform.lst.watcher.solved else MOST_PIECES // 4
            )
            yield from ["power-series"] * near
            yield from ("roots-of-unity", "bromwich")[:: 1 if count < 20 * depth else -1]
            yield "power-series"
            return
        if measure == "pmf" or not after:
            yield from ("initial-value", "residues", "transform-limit")
            return
        costs = {"residues": self._residues.cost(after) if self._residues else math.inf}
        if costs["residues"] < 8 * _TRIFLE or (self._residues and not self._step):
            yield "residues"
            costs["residues"] = math.inf
        if self._periods and not self._residues:
            costs["periodic-residues"] = self._periods.cost(after)
            # Many atoms make ripples at every frequency, which no survey would get through.
            if costs["periodic-residues"] < 2 * _TRIFLE or self._has_many_atoms:
                yield "periodic-residues"
        if (
            self._step
            and not self.line.known_plan(measure, after, bits)
            and self._cost_of_series(after, depth) < 30 * depth
        ):
            yield "delay-series"
        elif self._step:
            costs["bromwich"] = self.line.first_plan(
                measure, after, bits, self._after(others)
            ).nodes
            if costs["bromwich"] > _TRIFLE:
                costs["delay-series"] = self._cost_of_series(after, depth)
            ranked = sorted(costs, key=costs.__getitem__)
            yield from (name for name in ranked if costs[name] < _DEAREST)
        yield from ("bromwich", "fourier-window", "periodic-residues")
        yield from ["delay-series"] * (
            self._step is not None and self._cost_of_series(after, depth) < _DEAREST
        )

    def _cost_of_series(self, after: Fraction, depth: float) -> float:
        try:
            return self.series.cost(after, depth)
        except Decline:
            return math.inf

    def _after(self, points: Sequence[Fraction]) -> list[Fraction]:
        """The points of a curve as times, worked out once for all of them."""
        if self._curve[0] is not points:
            start = self._transform.start
            times = [point - start for point in points if point > start] if points[1:] else []
            self._curve = points, times
        return self._curve[1]

    def __call__(
        self, method: str, measure: str, at: Fraction, bits: int, others: Sequence[Fraction] = ()
    ) -> Value:
        """`others` are the other points of a curve, with which work may be shared."""
        after = at - self._transform.start
        if self.is_lattice:
            return self._on_lattice(method, measure, after, bits, others)
        if method == "residues":
            assert self._residues
            farthest = max([after, *self._after(others)]) if self._step else after
            farthest = farthest if self._residues.cost(farthest) < 8 * _TRIFLE else after
            return self._residues(measure, after, bits, farthest)
        if method == "periodic-residues":
            assert self._periods
            return self._periods(measure, after, bits)
        if method == "initial-value":
            return self.series.initial_value(measure, after, bits)
        if method == "transform-limit":
            return self._by_limit(measure, after, bits)
        if not after:
            raise Decline("x is the start of the support")
        if (
            method == "bromwich"
            and self._step
            and not self._is_a_line_quick(measure, after, bits, others)
        ):
            return self._by_pieces(measure, after, bits, on_lines=True)
        if method == "delay-series":
            return self._by_pieces(measure, after, bits, on_lines=False)
        return self.line(measure, after, bits, self._after(others), method)

    def _is_a_line_quick(
        self, measure: str, after: Fraction, bits: int, others: Sequence[Fraction]
    ) -> bool:
        nodes = self.line.first_plan(measure, after, bits, self._after(others)).nodes
        return nodes < _TRIFLE or nodes <= 3 * self._cost_of_series(after, bits * LOG_2)

    def _by_pieces(self, measure: str, after: Fraction, bits: int, on_lines: bool) -> Value:
        if self._cost_of_series(after, bits * LOG_2) > _DEAREST:
            raise Decline("there are too many kinks up to x")
        return self.series(measure, after, bits, self.line.log_bound(measure, after), on_lines)

    def _by_limit(self, measure: str, after: Fraction, bits: int) -> Value:
        if measure == "pmf":
            return self.series.atom(after, bits)
        if after:
            raise Decline("x is not the start of the support")
        value = self.series.at_start(measure, 0, bits)
        return 1 - value if measure == "sf" else value

    def _on_lattice(
        self, method: str, measure: str, after: Fraction, bits: int, others: Sequence[Fraction]
    ) -> Value:
        step = self._step or after + 1
        index, rest = divmod(after, step)
        if measure == "pdf" or (measure == "pmf" and rest):
            return Fraction(0)
        if method == "power-series":
            if index > MOST_PIECES:
                raise Decline("the series is too long")
            farthest = max((x // step for x in self._after(others) if x < 1000 * step), default=0)
            return self.series.on_lattice(measure, index, bits, farthest)
        if not index:
            first = self.series.atom(Fraction(0), bits)
            return 1 - first if measure == "sf" else first
        return self.line(
            measure, index * step, bits, [x // step * step for x in self._after(others)], method
        )
