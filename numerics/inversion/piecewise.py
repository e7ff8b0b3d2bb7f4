"""The inversion of a function of size about 1 that has atoms or kinks on a lattice.

If f is analytic on each cell, its transform is Σₙ exp(−n·step·s)·Σₖ aₙₖ/s^(k+1), where aₙₖ is the
jump of the k-th derivative at n·step (Watson's lemma). Interpolation in 1/s separates the orders
k, and a discrete Fourier transform the cells n. The samples serve every time up to a horizon, so
the points of a curve share them. A fractional power at a kink has no such series, and the fits
then do not settle.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

from flint import acb, acb_poly, acb_series, arb

from numerics.precision import LOG_2, ball, widened, working_precision
from numerics.routes import Decline

Sampled = Callable[[acb], acb]
# Whether this many more values of the transform, at this precision, are affordable.
Affordable = Callable[[int, int], bool]
_SAFETY = 8  # on the last change, which understates the error when convergence is slow


def classes_for(cells: int) -> int:
    """Half the cells of one period, by symmetry."""
    return (3 * cells + 5) // 4


def series_bits(bits: int, cells: int) -> int:
    """The precision of the samples."""
    return int(1.2 * bits + (bits + 4) * (cells / (2 * classes_for(cells)))) + 24


class PiecewiseSeries:
    """For a function that is analytic on each closed cell [n·step, (n + 1)·step].

    Along s + 2πi·l/step every delay exp(−n·step·s) is constant, so the transform is a power
    series in 1/s there. Interpolating it turns the Bromwich sum into a polynomial on each cell.
    With `has_atoms`, the transform is a law's, and the constant term, its atoms, is left out.
    """

    def __init__(
        self,
        transform: Sampled,
        step: Fraction,
        cells: int,
        bits: int,
        has_atoms: bool,
    ) -> None:
        self._transform, self._step, self._has_atoms = transform, step, has_atoms
        self.bits = bits
        self._classes = classes_for(cells)
        self._damping = (bits + 4) * LOG_2 / (2 * self._classes)  # per cell
        self._precision = series_bits(bits, cells)
        self._noise = arb(0)
        self._samples: list[list[tuple[acb, acb]]] = [[] for _ in range(self._classes)]
        self._fits: dict[int, list[acb_poly]] = {}
        self._cells: dict[tuple[int, int], acb_poly] = {}

    def _exponent(self, index: int, turn: int = 0) -> acb:
        """s·step."""
        return acb(self._damping, arb.pi() * (arb(2 * index + 1) / (2 * self._classes) + 2 * turn))

    def _sample(self, count: int) -> None:
        for k in range(len(self._samples[-1]), count):  # so that neighbours follow each other
            for index, samples in enumerate(self._samples):
                if len(samples) > k:
                    continue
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
            self._classes * (count + 4 * (previous is None) - len(self._samples[-1])),
            self._precision,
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
            raise Decline("it needs too many values of the transform")
        return best
