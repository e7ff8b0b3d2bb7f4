"""Special functions on arrays of complex doubles, where scipy has none or loses digits."""

from __future__ import annotations

import math

import numpy as np
from flint import arb
from numpy.typing import NDArray

from numerics.precision import working_precision

Complexes = NDArray[np.complex128]


def expint(order: complex, z: Complexes) -> Complexes:
    """E_p(z) for Re z ≥ 0: DLMF 8.19.10 near 0, and the continued fraction 8.19.17 elsewhere."""
    p, z = float(np.real(order)), np.asarray(z, complex)
    values, size = np.full_like(z, np.nan), abs(z)
    is_near = size < 1.5
    values[is_near] = _expint_near_zero(p, z[is_near])
    for least, most in ((1.5, 3), (3, 8), (8, 25), (25, math.inf)):
        chosen = (size >= least) & (size < most) & (z.real >= 0)
        if chosen.any():
            w = z[chosen]
            rest = 0 * w
            for k in range(round(170 / least + max(-p, 0)) + 6, 0, -1):
                rest = k * (p + k - 1) / (w + (p + 2 * k) - rest)
            values[chosen] = np.exp(-w) / (w + p - rest)
    return values


def _expint_near_zero(p: float, z: Complexes) -> Complexes:
    """Near a whole order, the pole of Γ(1 − p) and that of one term are taken together."""
    n, total = round(p) - 1, np.zeros_like(z)
    gap = n + 1 - p
    for k in range(22, -1, -1):
        total = total * -z / (k + 1) + (0 if k == n else 1 / (p - k - 1))
    if n < 0:
        return total + math.gamma(1 - p) * z ** (p - 1)
    if n > 22:
        return total
    with working_precision(200):
        if gap:
            ratio = (-1) ** n * arb.fac_ui(n) * gap * (arb(gap) - n).gamma()
            slope = float(ratio.log() / gap)
        else:
            slope = float(arb(n + 1).digamma())
    exponent = slope - np.log(z)
    paired = np.expm1(gap * exponent) / gap if gap else exponent
    return total + (-z) ** n / math.factorial(n) * paired


def hyp1f1(a: complex, b: complex, z: Complexes) -> Complexes:
    """₁F₁(k; k + 1; z) is k∫₀¹ t^(k−1)·exp(zt) dt: by parts, or by its series near 0."""
    a, b, z = float(np.real(a)), float(np.real(b)), np.asarray(z, complex)
    if b != a + 1 or a not in (1, 2, 3):
        import scipy.special

        return np.asarray(scipy.special.hyp1f1(a, b, z))
    values = np.expm1(z) / z if a == 1 else a * (np.exp(z) - hyp1f1(a - 1, a, z)) / z
    is_near = abs(z) < (a > 1) + 1e-8
    if is_near.any():
        series = [a / (a + k) / math.factorial(k) for k in range(18, -1, -1)]
        values = np.where(is_near, np.polyval(series, z), values)
    return np.asarray(values)
