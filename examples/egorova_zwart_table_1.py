"""Recompute Table 1 of Egorova and Zwart (2006), each tail value by two independent routes."""

import sojourn as sj

queue = sj.ProcessorSharing(arrival_rate="0.9", service=sj.Exponential(rate=1))
for size, points in [
    ("0.8", [5, 10, 20, 40, 80, 100, 120]),
    ("2", [10, 100, 150, 200, 250, 300, 310]),
]:
    V = queue.sojourn(size=size)
    print(f"\nτ = {size}:  γ = {V.decay_rate(digits=12)}, α = {V.tail_constant(digits=12)}")
    print(f"{'x':>5}  {'P(V > x)':<18} {'α exp(−γx)':<18} routes")
    for x, check in zip(points, V.cross_check("sf", points, digits=12), strict=True):
        if not check.agrees:
            raise SystemExit(f"the routes do not agree at x = {x}: {check}")
        routes = f"{check.first.method} = {check.second.method}"
        print(f"{x:>5}  {check.first:<18.11e} {V.asymptote(x, digits=12):<18.11e} {routes}")
