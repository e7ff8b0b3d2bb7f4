"""Two inversions for a function of size about 1 that has atoms or kinks at known places.

Each samples its transform on a line that serves every time up to a horizon, so that the points
of a curve share the work. Both return what their budget reaches, with an estimated error.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache

from flint import acb, acb_poly, acb_series, arb

from numerics.precision import LOG_2, ball, widened, working_precision
from numerics.routes import Decline

Sampled = Callable[[acb], acb]
# Whether this many more values of the transform are affordable.
Affordable = Callable[[int], bool]
_TOO_COSTLY = "too slow"
_SAFETY = 8  # on the last change, which understates the error when convergence is slow


class PiecewiseSeries:
    """For a function that is analytic on each closed cell [n·step, (n + 1)·step].

    Along s + 2πi·l/step every delay exp(−n·step·s) is constant, so the transform is a power
    series in 1/s there. Interpolating it turns the Bromwich sum into a polynomial on each cell.
    With `has_atoms`, the transform is a law's, and the constant term, its atoms, is left out.
    A `stretch` lengthens the period, so that the transform's own errors are magnified less.
    """

    def __init__(
        self,
        transform: Sampled,
        step: Fraction,
        cells: int,
        bits: int,
        has_atoms: bool,
        stretch: int,
    ) -> None:
        self._transform, self._step, self._has_atoms = transform, step, has_atoms
        self.bits = bits
        self._classes = (3 * cells * stretch + 5) // 4  # half the cells of one period, by symmetry
        self._damping = (bits + 4) * LOG_2 / (2 * self._classes)  # per cell
        self._precision = int(1.2 * bits + self._damping * cells / LOG_2) + 24
        self._noise = arb(0)
        self._samples: list[list[tuple[acb, acb]]] = [[] for _ in range(self._classes)]
        self._fits: dict[int, list[acb_poly]] = {}
        self._cells: dict[tuple[int, int], acb_poly] = {}

    def _exponent(self, index: int, turn: int = 0) -> acb:
        """s·step."""
        return acb(self._damping, arb.pi() * (arb(2 * index + 1) / (2 * self._classes) + 2 * turn))

    def _sample(self, count: int) -> None:
        for index, samples in enumerate(self._samples):
            for k in range(len(samples), count):
                with working_precision(self._precision + 4 * self.bits + 200):
                    exponent = self._exponent(index, -(k + 1) // 2 if k % 2 else k // 2)
                    point = exponent / ball(self._step)
                with working_precision(self._precision):
                    value = self._transform(point) / ball(self._step)
                    value = value if self._has_atoms else value * exponent
                if not value.is_finite():
                    raise Decline("the transform could not be evaluated")
                self._noise = self._noise.max((value.rad() / abs(exponent)).upper())
                samples.append((exponent, value.mid()))

    def _fit(self, index: int, count: int) -> acb_poly:
        """Σₙ exp(−n·step·s)·f((n + u)·step), as a polynomial in u."""
        exponents, values = zip(*self._samples[index][:count], strict=True)
        fitted = acb_poly.interpolate([1 / e for e in exponents], list(values), "newton")
        weights = [fitted[k] for k in range(int(self._has_atoms), count)]
        shift = acb_series([0, 1], prec=count).exp() * (-exponents[0]).exp()
        sums = acb_poly(weights[::-1]) * acb_poly((1 / (1 - shift)).coeffs())
        last = len(weights) - 1
        return acb_poly([sums[last - k].mid() / arb.fac_ui(k) for k in range(last + 1)])

    def _value(self, cell: int, offset: Fraction, count: int) -> arb:
        self._sample(count)
        with working_precision(self._precision + 8 * count, series_terms=count):
            if count not in self._fits:
                self._fits[count] = [self._fit(index, count) for index in range(self._classes)]
            if (cell, count) not in self._cells:
                fits = enumerate(self._fits[count])
                self._cells[cell, count] = sum(
                    (fit * (cell * self._exponent(index)).exp() for index, fit in fits), acb_poly()
                )
            return self._cells[cell, count](acb(ball(offset))).real.mid() / self._classes

    def __call__(self, at: Fraction, bits: int, affordable: Affordable) -> arb:
        """The value at a time, or its limit from the right, to an absolute error of 2^−bits."""
        cell, offset = divmod(at / self._step, 1)
        count, previous, best = 12, None, None
        while count <= 40 + self.bits and affordable(
            self._classes * (count + 4 * (previous is None) - len(self._samples[0]))
        ):
            value = self._value(cell, offset, count)
            if previous is not None:
                change = _SAFETY * abs(value - previous)
                noise = self._noise * arb(self._damping * float(cell + offset)).exp()
                if best is not None and best.rad() / 4 < change < noise * 4**count / 2**8:
                    break  # rounding errors have taken over
                if best is None or change < best.rad():
                    best = widened(value, change + arb(2) ** -self.bits + noise)
                if change < arb(2) ** -bits + noise:
                    break
            previous, count = value, count + 2 * max(2, count // 10)
        if best is None:
            raise Decline(_TOO_COSTLY)
        return best


@lru_cache(maxsize=32)
def _window(count: int, bits: int) -> list[arb]:
    with working_precision(1.6 * bits + 30):
        sharpness = arb(2 * math.sqrt(1.5 * bits * LOG_2))
        return [(sharpness * (2 * k + 1 - count) / (2 * count)).erfc() / 2 for k in range(count)]


class FilteredSum:
    """The Bromwich sum under an erfc window, which is widened until the sum stops changing.

    The change is measured on the complex sum. Its imaginary part is the conjugate series, which
    grows at a jump, where the real part would settle on the mean of the two sides.
    """

    def __init__(self, transform: Sampled, horizon: Fraction, bits: int) -> None:
        self._transform, self._horizon = transform, horizon
        self.bits = bits
        self._precision = int(1.5 * bits) + 30
        self._samples: list[tuple[acb, acb]] = []

    def __call__(
        self,
        at: Fraction,
        bits: int,
        affordable: Affordable,
        frequency: float,
        jump: Sampled,
        *,
        is_smooth: bool = False,
        most: float = math.inf,
    ) -> arb:
        """The sum takes in everything up to `frequency`, in radians per horizon, from the start.

        `jump` is the transform of a part to leave out. Without kinks the sum converges
        geometrically, so that a small step shows the error.
        """
        growth = 1.15 if is_smooth else 1.5
        count = math.ceil(max(0.8 * self.bits * float(1 / 2 + self._horizon / at), frequency / 2.4))
        terms: list[acb] = []
        previous, best = None, None
        while affordable(
            math.ceil(count * (growth if previous is None else 1)) - len(self._samples)
        ):
            with working_precision(self._precision):
                self._sample(count)
                time = ball(at)
                terms += [
                    (value - jump(point)) * (point * time).exp()
                    for point, value in self._samples[len(terms) : count]
                ]
                weighted = map(acb.__mul__, terms, _window(count, self.bits))
                total = sum(weighted) / ball(self._horizon)
                if not total.is_finite():
                    raise Decline("the transform could not be evaluated")
                if previous is not None:
                    change = _SAFETY * abs(total.mid() - previous.mid())
                    best = widened(total.real, change + arb(2) ** -self.bits)
                    if change < arb(2) ** -bits or total.overlaps(previous):
                        break
                    if count > most:
                        break
            previous, count = total, math.ceil(count * growth)
        if best is None:
            raise Decline(_TOO_COSTLY)
        return best

    def _sample(self, count: int) -> None:
        damping, horizon = arb((self.bits + 4) * LOG_2 / 2), ball(self._horizon)
        for k in range(len(self._samples), count):
            point = acb(damping, arb.pi() * (k + 0.5)) / horizon
            self._samples.append((point, self._transform(point)))
