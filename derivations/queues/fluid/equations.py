"""The defining equations: three first-step equations of the number of flows n.

Each conditions on the first jump, up at the rate b(n) or down at d(n). The buffer grows at the net
rate r_A(n) and may drain at r_O(n); `model` gives these rates. Equation numbers are those of
Mandjes and Roijers (2006). `systems` turns the equations into the matrices that all else uses.
"""

from __future__ import annotations

import sympy as sp

from derivations.queues.fluid.notation import b, d, j, n, r_A, r_O, z
from derivations.symbols import s

t, psi, u = map(sp.Function, ("t", "psi", "u"))

# (2): the LST of the net input until n flows first fall to n − 1. A birth adds a second descent.
DESCENT = sp.Eq(
    t(n, s),
    (b(n) * t(n + 1, s) * t(n, s) + d(n)) / (b(n) + d(n) + r_A(n) * s),
    evaluate=False,
)

# (11), (12): the joint LST of a tagged flow's transfer time and of the buffer's growth meanwhile,
# on the event that j flows stay behind. One departure in n is the tagged flow's.
TRANSFER = sp.Eq(
    psi(n, j, s, z),
    (
        b(n) * psi(n + 1, j, s, z)
        + d(n) * (n - 1) / n * psi(n - 1, j, s, z)
        + d(n) / n * sp.KroneckerDelta(n - 1, j)
    )
    / (b(n) + d(n) + s + z * r_A(n)),
    evaluate=False,
)

# Proposition 4.1: the integral over y of exp(zy) times the LST of the time to serve an amount y.
DRAIN = sp.Eq(
    u(n),
    (b(n) * u(n + 1) + d(n) * u(n - 1) + r_O(n)) / (b(n) + d(n) + s - z * r_O(n)),
    evaluate=False,
)
