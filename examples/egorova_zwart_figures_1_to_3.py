"""Redraw Figures 1-3 of Egorova and Zwart (2006): the decay equation's sides, λ = 1.2, μ = 2.

The curves are the derived equation's two sides, and the dot is the computed decay rate.
"""

import matplotlib.pyplot as plt
import numpy as np
import sympy as sp

import sojourn as sj

ARRIVAL, SERVICE = 1.2, 2
LOWER, UPPER = ((SERVICE**0.5 + sign * ARRIVAL**0.5) ** 2 for sign in (-1, 1))
# The paper gives a range of τ for each panel, and no value.
PANELS = {
    "1(a)": ("4.5", r"\tau > \tau_1"),
    "1(b)": ("1.3", r"\tau_2 < \tau < \tau_1"),
    "2(a)": ("0.6", r"\tau_3 < \tau < \tau_2"),
    "2(b)": ("0.12", r"\tau_0 < \tau < \tau_3"),
    "3": ("0.06", r"\tau < \tau_0"),
}

queue = sj.ProcessorSharing(arrival_rate=ARRIVAL, service=sj.Exponential(SERVICE))
figure, grid = plt.subplots(2, 3, figsize=(11, 6.5), layout="constrained")
for axes, (name, (size, regime)) in zip(grid.flat, PANELS.items(), strict=False):
    V = queue.sojourn(size=size)
    rate = float(V.decay_rate())
    inside = rate < UPPER
    equation = V.derive("decay-equation-trigonometric" if inside else "decay-equation").expression
    left, right = (sp.lambdify("s", side) for side in (equation.lhs, equation.rhs))
    start, stop = (LOWER, 0.6 if name == "1(a)" else UPPER) if inside else (UPPER, 2.5 * rate)
    s = np.linspace(start, stop, 4001)[1:-1]
    top = 3 * abs(right(rate)) + 0.5 if inside else 0.5
    for side, label, dashes in ((left, "$F_L$", "-"), (right, "$F_R$", "--")):
        axes.plot(s, np.where(abs(side(s)) < 2 * top, side(s), np.nan), dashes, label=label)
    axes.plot(rate, left(rate), "ko", label=rf"$\gamma = {rate:.4g}$")
    axes.set(title=rf"{name}: $\tau = {size}$, ${regime}$", xlabel="$s$")
    axes.set_ylim(-top if name.startswith("1") else 0, top)
    axes.legend(frameon=False)
grid.flat[-1].remove()
figure.savefig("egorova-zwart-figures-1-to-3.png", dpi=150)
print("wrote egorova-zwart-figures-1-to-3.png")
