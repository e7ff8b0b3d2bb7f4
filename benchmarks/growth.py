"""How time and memory grow at ten times the digits, the points and x. fluid.py does N."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from benchmarks.measure import Row, Side, measure
from numerics.models import build_variable

ERLANG = {"arrival_rate": "0.7", "service": "erlang(2, 2)"}
FLUID = {"arrival_rate": "0.4", "flow_rate": "1", "capacity": "1", "max_flows": "10"}
TAILS = {
    "M/M/1-PS": ("ps", "sojourn", ERLANG | {"service": "exp(1)", "size": "2"}),
    "M/E2/1-PS": ("ps", "sojourn", ERLANG | {"size": "2"}),
    "M/E2/1-FCFS": ("fcfs", "waiting", ERLANG),
    "M/E2/1-ROS": ("ros", "waiting", ERLANG),
    "M/E2/1-FB": ("fb", "sojourn", ERLANG | {"size": "2"}),
    "Fluid workload": ("fluid", "workload", FLUID),
}


def tail(name: str, digits: int = 10, points: int = 1, x: int = 30) -> Side:
    curve = [x + Fraction(x * k, points) for k in range(points)]
    return measure(lambda: build_variable(*TAILS[name]).sf(curve, digits=digits), repeats=1)


def rows() -> Iterator[Row]:
    for name in TAILS:
        tail(name)  # so that imports do not count as memory
        base, curve = tail(name), tail(name, points=20)
        yield Row(f"{name} tail, 10 digits", base, "100 digits", tail(name, digits=100))
        yield Row(f"{name} tail, 20 points", curve, "200 points", tail(name, points=200))
        yield Row(f"{name} tail, x = 30", base, "x = 300", tail(name, x=300))
