"""The engine's routes for a job of known size, where its LST has a closed form."""

from __future__ import annotations

from numerics.routes import Route
from numerics.variable import RandomVariable


def engine_routes(variable: RandomVariable, measure: str) -> list[Route]:
    """Those for atoms with a density between them. The engine's analysis would cost more."""
    unfit = ["power-series", "roots-of-unity", *["bromwich"] * (measure == "pmf")]
    found = [r for r in RandomVariable.routes(variable, measure) if r.name not in unfit]
    return sorted(found, key=lambda r: r.name != "exponential")
