"""The defining equations of the decay rates (Mandjes and Zwart 2006, Lemma 2.1 and (3.13)).

Φ_A and Φ_B are the MGFs of the interarrival time at ω and of a job's work at ν. The work that
arrives in (0, x] has an MGF that grows as exp(xΨ(ν)), where ω = −Ψ(ν) makes BALANCE zero. The busy
period's rate is the largest GAIN along that curve, and the rate under FCFS is the ν at which GAIN
returns to 0.
"""

from __future__ import annotations

import sympy as sp

nu, omega = sp.symbols("nu omega")
phi_a, phi_b = sp.symbols("Phi_A Phi_B", positive=True)

BALANCE = sp.log(phi_a) + sp.log(phi_b)
GAIN = nu + omega
