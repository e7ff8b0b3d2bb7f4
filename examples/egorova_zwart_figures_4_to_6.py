"""Redraw Figures 4-6 of Egorova and Zwart (2006): decay rates under PS, SRPT and FB, μ = 2."""

from fractions import Fraction

import matplotlib.pyplot as plt

import sojourn as sj

SERVICE = sj.Exponential(rate=2)
# Each panel's arrival rate and largest size.
PANELS = {"4(a)": ("0.2", 5), "4(b)": ("1", 5), "5(a)": ("1.8", 4), "5(b)": ("1.9", 4)}
LOADS = [Fraction(percent, 100) for percent in (10, 15, 20, 30, 45, 60, 75, 86, 95)]

figure, grid = plt.subplots(3, 2, figsize=(10, 11), layout="constrained")
for axes, (name, (arrival, largest)) in zip(grid.flat, PANELS.items(), strict=False):
    sizes = [largest * Fraction(k, 24) ** 2 for k in range(3, 25)]
    options = {"arrival_rate": arrival, "service": SERVICE}
    sj.sweep(
        "ps,srpt,fb", "sojourn", "decay-rate", size=sizes, digits=4, workers=1, **options
    ).plot(ax=axes)
    fcfs = sj.FirstComeFirstServed(**options)
    level = float(fcfs.sojourn().decay_rate())
    axes.axhline(level, color="0.3", linestyle="-.", linewidth=1, label="FCFS")
    axes.axhline(float(fcfs.busy_period().decay_rate()), color="0.3", lw=1, label="busy period")
    axes.set(title=rf"{name}: $\lambda = {arrival}$", ylim=(0, max(2 * level, 0.8)))
    axes.legend(frameon=False)

crossed = {"6(a)": ("fcfs", ["ps", "srpt", "fb"]), "6(b)": ("ps", ["srpt", "fb"])}
STYLES = {"ps": ("#0072B2", "o"), "srpt": ("#D55E00", "s"), "fb": ("#009E73", "^")}
for axes, (name, (other, disciplines)) in zip(grid[2], crossed.items(), strict=True):
    for discipline in disciplines:
        found = {
            load: sj.crossing_sizes(
                discipline, other, 2 * load, SERVICE, between=(0.1, 4), digits=3
            )
            for load in LOADS
        }
        points = [(load, float(one.size)) for load, crossings in found.items() for one in crossings]
        colour, marker = STYLES[discipline]
        axes.plot(*zip(*points, strict=True), f"{marker}-", color=colour, label=discipline.upper())
    title = f"{name}: where the rate crosses that of {other.upper()}"
    axes.set(title=title, xlabel=r"load $\rho$", ylabel=r"size $\tau^*$")
    axes.legend(frameon=False)
figure.savefig("egorova-zwart-figures-4-to-6.png", dpi=150)
print("wrote egorova-zwart-figures-4-to-6.png")
