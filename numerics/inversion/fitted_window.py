"""The Bromwich sum under a smooth window, corrected for the kinks that the window cannot hide.

A window averages the function over a Gaussian neighbourhood of x. The kinks inside it are powers
of unknown size, whole or fractional, at known places. Gaussian bands of the same samples see just
those kinks, and are added in the shares that cancel the window's error on each power.

The window is the erfc filter of Boyd (1996), and the shares solve a regularised least-squares
problem. It declines where more powers show than the samples can tell apart.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

from flint import acb, acb_mat, arb, arb_mat

from numerics.budget import budget
from numerics.inversion.bromwich import Line, aliased_power, as_sampled, weighted_sum
from numerics.precision import LOG_2, Ball, ball, log_size, widened, working_precision
from numerics.routes import Decline

_GROWTH = 1.17
_SAFETY = 8  # on the last change, which understates the error when convergence is slow
_MOST_COUNT = 10**6
_MOST_ENTRIES = 10**6  # in the table of each power at each sample


class Power(NamedTuple):
    """The transform's term exp(−s·place)·(frequency/s)^order, and the log of its size."""

    place: Fraction
    order: Fraction
    log_size: float


class View(NamedTuple):
    """What a window sees: the terms at a frequency, within `reach` of a time, above a floor."""

    at: Fraction
    reach: Fraction
    frequency: Fraction
    least: float
    lift: float  # what the line's damping gives a term that is one reach before the time
    blur: float  # and what the window takes from it

    def floor(self, reaches: float) -> float:
        return self.least + (self.blur * reaches - self.lift) * reaches


def window_bits(depth: float) -> int:
    """The precision of the samples, with a margin for the bands' shares."""
    return math.ceil((1.65 * depth + 12) / LOG_2)


@dataclass(frozen=True)
class Design:
    """`count` samples, the last 2·`half` of which fade out, and the powers that show through."""

    count: int
    half: int
    powers: list[Power]


@dataclass(frozen=True)
class WindowedSum:
    """For the inverse at `at` to exp(−depth), on a line with this span and `line_depth`.

    `frequency`, in radians per span, is what the sum must take in before it can be trusted.
    """

    at: Fraction
    span: Fraction
    depth: float
    line_depth: float
    frequency: float
    powers: Callable[[View], Iterator[Power]]

    @property
    def _widths(self) -> float:
        """Half a window in standard deviations."""
        return math.sqrt(2.2 * self.depth + self.line_depth * float(self.at / self.span) + 6)

    def _showing(self, count: int, half: int, least: float) -> Iterator[Power]:
        """The powers that exceed exp(least) in the lowest band, or in the window if it has none."""
        widths, turns = self._widths, math.pi * (count - half)
        share = widths**2 / (math.pi * half)
        reach, frequency = Fraction(share) * self.span, Fraction(turns) / self.span
        lift, blur = self.line_depth * share / 2, widths**2 / 2
        return self.powers(View(self.at, reach, frequency, least - math.log(turns), lift, blur))

    def designs(self, fits: bool) -> Iterator[Design]:
        """Ever longer ones that may reach the depth. Without `fits`, none has bands."""
        hidden = math.sqrt(2 * self.depth + self.line_depth + 4)  # the start, at time 0
        narrowest = math.ceil(hidden * self._widths * float(self.span / self.at) / math.pi)
        plain = math.ceil(self.frequency / math.pi)
        count = max(2 * narrowest, plain + narrowest)
        while count < _MOST_COUNT:
            halves = {count // parts for parts in (2, 4, 9)} | {narrowest}
            for half in sorted(h for h in halves if h >= narrowest and count - h >= plain):
                if next(self._showing(count, half, -self.depth - 3), None) is None:
                    yield Design(count, half, [])
                    break
            else:
                half = max(narrowest, round(count / 3.6))
                most = min(int(2.5 * self.depth), _MOST_ENTRIES // count)
                if fits and count > 2.6 * half and count - half >= plain:
                    showing = self._showing(count // 2 + half, half, -1.1 * self.depth - 3)
                    if len(powers := list(islice(showing, most + 1))) <= most:
                        yield Design(count, half, powers)
            count = math.ceil(count * _GROWTH)

    def __call__(
        self,
        line: Line,
        designs: Iterable[Design],
        affordable: Callable[[Design], bool],
        known: int,
    ) -> tuple[arb, int]:
        """The value, with what error the affordable designs leave, and the samples now known."""
        previous = best = None
        allowed, before = -self.depth, math.inf
        for design in designs:
            if not affordable(design):
                break
            weights, foreseen = self._weights(design, line.bits)
            if foreseen > allowed + 4:
                if not before - 2 < foreseen < min(before + 1, -self.depth / 3):
                    before = foreseen
                    continue
                allowed = foreseen  # the powers are so alike that only more depth would help
            value = weighted_sum(line, as_sampled, self.at, weights)
            if not value.is_finite():
                raise Decline("the transform could not be evaluated")
            known = max(known, design.count)
            if previous is not None:
                with working_precision(line.bits):
                    change = _SAFETY * abs(value.mid() - previous.mid())
                    best = widened(value, change + arb(allowed).exp())
                if log_size(change) < allowed or value.overlaps(previous):
                    break
            previous = value
        if best is None:
            raise Decline("the kinks near x need too many terms")
        return best, known

    def _weights(self, design: Design, bits: int) -> tuple[list[Ball], float]:
        """Of each sample, and the log of the error that they should leave on the powers."""
        count, half, powers = design.count, design.half, design.powers
        turns = math.pi * (count // 2)
        # A power is far larger at the first samples than at the frequency that its size is for.
        rise = math.log(2 * turns / self.line_depth)
        excess = max([0.0, *(power.log_size + rise * power.order for power in powers)])
        with working_precision(bits + 50 + excess / LOG_2):
            width = arb(half / self._widths * math.sqrt(2))
            window = [arb(1)] * (count - 2 * half)
            window += [((k - half) / width).erfc().mid() / 2 for k in range(2 * half)]
            if not powers:
                return window, -math.inf
            many = min(len(powers) // 2 + 6, int(self.depth), count - 2 * half)
            bell = [(-(((k - half) / width) ** 2)).exp().mid() for k in range(2 * half)]
            starts = (round((count - 2 * half) * k / many) for k in range(many + 1))
            bands = arb_mat([[0] * k + bell + [0] * (count - 2 * half - k) for k in starts])
            samples, truths = self._models(powers, count, arb(turns))
            real, imaginary = samples.real.mid(), samples.imag.mid()
            errors = (arb_mat([window]) * real - arb_mat([truths])).mid()
            seen = arb_mat((bands * real).tolist() + (bands * imaginary).tolist()).mid()
        noise = -1.12 * self.depth - 4  # in a band, which keeps its share in bounds
        largest = max(noise, *map(log_size, seen.entries()))
        if largest == math.inf:
            raise Decline("the kinks near x could not be modelled")
        # The ridge keeps the matrix regular only at a precision that holds it beside the entries.
        with working_precision(2 * (largest - noise) / LOG_2 + 60):
            normal = seen * seen.transpose()
            for k in range(normal.nrows()):
                normal[k, k] += arb(2 * noise).exp()
            wanted = (seen * errors.transpose()).mid()
            shares = normal.mid().solve(-wanted, algorithm="approx").mid().transpose()
            left = [*(errors + shares * seen).entries(), *(shares * arb(noise).exp()).entries()]
            foreseen = log_size(sum(value * value for value in left)) / 2
        with working_precision(bits + 50):
            parts = (arb_mat(2, many + 1, shares.entries()) * bands).tolist()
            return [acb(w + a, -b).mid() for w, a, b in zip(window, *parts, strict=True)], foreseen

    def _models(self, powers: list[Power], count: int, turns: arb) -> tuple[acb_mat, list[arb]]:
        """A column of the sum's terms for each power, and what they add up to. The span is 1."""
        nodes = [acb(self.line_depth / 2, arb.pi() * k) for k in range(count)]
        ratios = [turns / node for node in nodes]
        known: dict[tuple[Fraction, Fraction], list[acb]] = {}
        columns, truths = [], []
        for place, order, size in sorted(powers):
            budget.check()
            delay, factor = (self.at - place) / self.span, arb(size).exp()
            if (lower := known.get((place, order - 1))) is not None:
                column = list(map(acb.__mul__, lower, ratios))
            else:
                time, exponent = ball(delay), ball(order)
                column = [
                    (n * time).exp() * r**exponent for n, r in zip(nodes, ratios, strict=True)
                ]
                column[0] /= 2
            known[place, order] = column
            columns.append([value * factor for value in column])
            aliased = aliased_power(delay, order, self.line_depth)
            truths.append(factor * turns ** ball(order) * aliased)
        return acb_mat(columns).transpose(), truths
