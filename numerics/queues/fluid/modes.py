"""The modes in which the buffer drains: the zeros z = −δ_k(s) of det(s − Q − zR_O).

numpy's eigenvalues start Aberth's iteration (1973), Newton's method adds the digits, and a disc
around each root encloses it. Where two modes merge, M(s) is defective and none is given; the
caller then sums the residues by polynomial arithmetic.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from flint import acb, acb_poly, arb, ctx

from derivations.queues.fluid.chain import Chain
from numerics.precision import widened

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_APART = 1e-9  # how far apart, relatively, double precision must find two modes


def _rough_modes(chain: Chain, s: acb) -> tuple[NDArray[np.inexact], arb]:
    """The eigenvalues in double precision, from the symmetric form; and their unit."""
    import numpy

    down, diagonal, up = chain.drain.at(s)
    unit = abs(diagonal[0] + chain.drain.base.diagonal[1]).mid() / chain.capacity
    scales = [-rate * unit for rate in chain.drain.per_z]
    matrix = numpy.diag([complex(total / k) for total, k in zip(diagonal, scales, strict=True)])
    for n in range(chain.limit):
        coupling = (up[n] * down[n + 1] / (scales[n] * scales[n + 1])).sqrt()
        matrix[n, n + 1] = matrix[n + 1, n] = float(coupling)
    return numpy.linalg.eigvals(matrix), unit


def _separated(polynomial: acb_poly, rough: NDArray[np.inexact], unit: arb) -> NDArray[np.inexact]:
    """Aberth's iteration. For large N, M(s) is so far from normal that `rough` can be far off."""
    slope, moving = polynomial.derivative(), list(range(len(rough)))
    for _ in range(40):
        for index in tuple(moving):
            point = (acb(complex(rough[index])) * unit).mid()
            ratio = polynomial(point) / slope(point) / unit
            step = complex(ratio.mid()) if ratio.rel_accuracy_bits() > 4 else 0
            if abs(step) <= 1e-11 * (abs(rough[index]) + 1e-4):
                moving.remove(index)
                continue
            gaps = rough[index] - rough
            rough[index] -= step / (1 - step * (1 / gaps[gaps != 0]).sum())
    return rough


def drain_modes(chain: Chain, s: acb) -> Iterator[acb | None]:
    """An enclosure of each, from the least; None where two are too close, as if M(s) is defective.

    A disc of radius n·|p/p'| holds a root of a polynomial of degree n, so n disjoint discs
    hold one each. Too low a precision gives wide balls.
    """
    polynomial = chain.drain.at(s, acb_poly([0, 1])).trailing_minors()[0]
    degree, slope = polynomial.degree(), polynomial.derivative()
    if degree == 1:
        yield -polynomial[0] / polynomial[1]
        return
    rough, unit = _rough_modes(chain, s)
    centres: list[complex] = []
    for guess in sorted(_separated(polynomial, rough, unit), key=abs):
        point = (acb(complex(guess)) * unit).mid()
        for _ in range(ctx.prec.bit_length() + 8):
            value = polynomial(point)
            step = value / slope(point)
            if value.contains(0) or not step.is_finite():
                break
            point = (point - step).mid()
        else:
            step = polynomial(point) / slope(point)
        radius, centre = degree * step.abs_upper(), complex(point / unit)
        if not radius < abs(point) * _APART / 8:
            yield None if step.rel_accuracy_bits() > 8 else acb(arb.nan())
        elif any(abs(centre - other) <= _APART * abs(centre) for other in centres):
            yield None
        else:
            yield widened(point, radius)
        centres.append(centre)
