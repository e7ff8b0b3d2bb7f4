"""Draw h(ρ, ν) of Boxma et al. (2004): the limit of the ROS waiting-time tail over the FCFS one."""

from fractions import Fraction

import matplotlib.pyplot as plt
import numpy as np

import sojourn as sj

LOADS = [Fraction(k, 20) for k in range(1, 20)] + [Fraction(99, 100)]
INDICES = [1 + Fraction(k, 20) for k in range(1, 20)]


def h(load, index):
    service = sj.Lomax(index=index, scale=index - 1)  # mean 1
    return float(
        sj.RandomOrder(arrival_rate=load, service=service).waiting().evaluate("h", digits=6)
    )


heights = np.array([[h(load, index) for load in LOADS] for index in INDICES])
axes = plt.figure(figsize=(7, 5.5)).add_subplot(projection="3d")
mesh = np.meshgrid(np.array(LOADS, dtype=float), np.array(INDICES, dtype=float))
axes.plot_surface(*mesh, heights, cmap="viridis", edgecolor="0.3", linewidth=0.2)
axes.set(xlabel=r"load $\rho$", ylabel=r"tail index $\nu$", zlabel=r"$h(\rho, \nu)$")
axes.view_init(elev=25, azim=-25)
axes.figure.savefig("h-surface.png", dpi=150, bbox_inches="tight", pad_inches=0.4)
print(f"wrote h-surface.png; the least value drawn is {heights.min():.6f}")
