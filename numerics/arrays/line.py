"""The Fourier-series method (Abate and Whitt, 1992) on an array of points of a Bromwich line.

With a period P and s_k = a + 2πik/P, the distribution function at t is
(2/P)·Re Σ′ exp(s_k·t)·F(s_k)/s_k, up to its values at t + P, t + 2P, … times exp(−aP).
Partial sums are averaged, as in Euler summation, but with the weights exp(D·√(1 − y²)) of
Barnett, Magland and af Klinteberg (2019), which shut out distant kinks with half the terms.

The complex averages move wherever the law has something near t at that frequency, and a complex
movement cannot vanish by an accident of phase. So their range over the top octave measures the
error, provided that no higher octave holds more. `ripples` sees to that.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from flint import arb

from numerics.arrays.arithmetic import Arithmetic, Array, Reals, exp, joined, rough
from numerics.arrays.double_double import BITS
from numerics.precision import working_precision
from numerics.routes import Decline

TOP = 3 / 4  # of the terms: the middle of the last average
_SAFETY = 10  # on the range; beside an atom the error is up to 2.3 times as large
_NUDGES = 6


class Request(NamedTuple):
    """Points of the LST, and the error allowed at each. Times beyond `horizon` do not matter."""

    points: Array
    allowed: Reals
    horizon: float
    arithmetic: Arithmetic


Lst = Callable[[Request], tuple[Array, Reals]]  # values, and their errors other than rounding


class Sum(NamedTuple):
    value: Array
    truncation: float  # more terms reduce it
    noise: float  # they do not


class Line:
    """For times from `shortest` to `longest`, to an absolute `tolerance`.

    The period is `ratio` times `longest`, and later times alias with the weight exp(−`damping`).
    """

    def __init__(
        self,
        lst: Lst,
        arithmetic: Arithmetic,
        shortest: float,
        longest: float,
        tolerance: float,
        ratio: float,
        damping: float,
    ) -> None:
        self._arguments = arithmetic, shortest, longest, tolerance, ratio, damping
        self._lst, self.arithmetic, self.tolerance = lst, arithmetic, tolerance
        self.shortest, self.longest, self.period = shortest, longest, ratio * longest
        self._shift, self._growth = damping / self.period, math.exp(damping / ratio)
        self._depth = math.log(_SAFETY * self._growth / tolerance)
        with working_precision(BITS):
            alias = 1 / (arb(self._shift) * self.period).expm1()
            self._step, self._alias = arithmetic.exactly([2 * arb.pi() / self.period, alias])
        self._points = self._values = arithmetic.of(np.empty(0, complex))
        self._errors, self._noise = np.empty(0), 0.0
        self.fewest_terms = math.ceil(4.2 * self._depth * self.period / (math.tau * shortest))

    def like(self, lst: Lst) -> Line:
        """The same line for another transform."""
        return Line(lst, *self._arguments)

    def __len__(self) -> int:
        return len(self._points)

    @property
    def frequency(self) -> float:
        """Of the top of the octave that is measured."""
        return TOP * len(self) * math.tau / self.period

    @property
    def resolution(self) -> float:
        """The distance in time at which a kink or an atom no longer shows."""
        return 3.1 * self._depth / self.frequency

    def terms_for(self, frequency: float) -> int:
        return math.ceil(frequency * self.period / (TOP * math.tau))

    def extend(self, count: int) -> None:
        known, began = len(self), time.thread_time()
        if count <= known:
            return
        indices = np.arange(known, count)
        points = self._step * (1j * indices) + self._shift
        shares = 2 * (indices + 20) * (1 + np.log1p(indices / 20)) ** 2  # Σ 1/shares is near 1/2
        allowed = self.tolerance * self.period * abs(rough(points)) / (2 * self._growth * shares)
        extra = 0 if known else _NUDGES
        asked = joined([self._nudged()[:extra], points])
        allowed = np.r_[np.repeat(allowed[0], extra), allowed]
        with np.errstate(all="ignore"):
            values, errors = self._lst(Request(asked, allowed, 2 * self.longest, self.arithmetic))
        if not (abs(rough(values)) < 1 + 1e-9 + errors).all():
            raise Decline("the transform could not be evaluated in doubles")
        if extra:  # what is left of a smooth function after three differences is rounding
            near = values[:extra]
            for _ in range(3):
                near = near[1:] - near[:-1]
            self._noise = float(abs(rough(near)).max())
        self._points = joined([self._points, points])
        self._values = joined([self._values, values[extra:]])
        self._errors = np.r_[self._errors, errors[extra:]]
        self._weights = self._average(count // 4)
        self.last_cost = time.thread_time() - began

    def _nudged(self) -> Array:
        """Points beside the first one, at equal steps."""
        step = 2.0 ** round(math.log2(self._shift * self.arithmetic.rounding ** (1 / 3) / 8))
        return self.arithmetic.of(np.arange(_NUDGES) * step + 0j) + self._shift

    def _average(self, reach: int) -> Array:
        squares = reach**2 - np.arange(1 - reach, reach) ** 2.0
        roots = self.arithmetic.of(np.sqrt(squares))
        roots = (roots + squares / roots) * 0.5  # a Newton step, for double-doubles
        weights = exp((roots - reach) * (self._depth / reach))
        return weights / weights.sum(0)

    def __call__(self, at: Array, is_density: bool = False) -> Sum:
        """P(X > at), or the density."""
        points, values = self._points, self._values
        factors = exp(points * at) * 2 / self.period * np.r_[0.5, np.ones(len(self) - 1)]
        if not is_density:
            factors = -factors / points
        partial_sums = (factors * values).cumsum(0)
        width = len(self._weights)
        firsts = np.linspace(len(self) - width, len(self) // 8, 13).astype(int)
        last = partial_sums[firsts[0] :] @ self._weights
        moves = [(partial_sums[k : k + width] - last) @ self._weights for k in firsts[1:]]
        sizes, radii = abs(rough(factors)), abs(rough(points))
        rounding = (
            4 * self.arithmetic.rounding * (1 + abs(rough(values)) * (2 + radii * self.longest))
        )
        noise = 2 * np.linalg.norm(sizes * (rounding + self._noise * radii[0] / radii))
        value = last.real if is_density else last.real + self._alias + 1
        wobble = max(abs(complex(rough(move))) for move in moves)
        later = abs(float(rough(value)))  # a tail falls, but a density may rise
        aliased = float(rough(self._alias)) * (
            10 * (later + 1 / self.longest) if is_density else later
        )
        truncation = _SAFETY * max(wobble - noise, 0)
        return Sum(value, truncation, float(noise + sizes @ self._errors) + aliased)
