"""Everyday requests at 3 to 8 digits, with many narrow laws and medians. A seed fixes each one."""

from __future__ import annotations

import math
import random
from fractions import Fraction

from benchmarks.stress.draws import Draw, _between, _law, weighted
from derivations.exact import as_text
from numerics.models import queue_class

_MODELS = {"fcfs": 5, "lcfs": 5, "ros": 3, "ps": 4, "srpt": 3, "fb": 3, "lcfs-np": 1}
_MEASURES = {"quantile": 10, "sf": 7, "cdf": 1, "pdf": 2}


def draw_few_digits(seed: int) -> Draw:
    rng = random.Random(seed)
    model, measure = weighted(rng, _MODELS), weighted(rng, _MEASURES)
    unit = rng.choice([Fraction(1)] * 4 + [Fraction(7, 3), Fraction(1, 1000), Fraction(1000)])
    load = Fraction(rng.choice([5, 97, *(rng.randint(20, 92) for _ in range(12))]), 100)
    service, kinks = rng.choice([_narrow_law, _narrow_law, _law, _law, _measured_law])(rng, unit)
    options = {"arrival_rate": as_text(load / unit), "service": service}
    kind, variable = queue_class(model), "sojourn"
    if "waiting" in kind.variables and rng.random() < 0.3:
        variable = "waiting"
    elif kind.takes_size(variable) and rng.random() < 0.35:
        options["size"] = as_text(unit * _between(rng, -0.5, 0.6))
    at = as_text(Fraction(f"{float(unit / (1 - load) * _between(rng, -0.3, 1)):.3g}"))
    if measure == "quantile":
        at = rng.choice(["0.5", "0.5", "0.5", "0.75", "0.9", "0.99", "0.99", "0.999"])
    elif rng.random() < 0.15:
        at = as_text(rng.choice(kinks) * rng.randint(2, 12))
    return Draw(model, variable, measure, options, at, rng.randint(3, 8))


def _narrow_law(rng: random.Random, mean: Fraction) -> tuple[str, list[Fraction]]:
    spread = Fraction(rng.choice([2, 5, 10, 10, 20, 30]), 100)
    low, high, phases = mean * (1 - spread), mean * (1 + spread), min(int(1 / spread**2), 200)
    bump = f"gamma({phases}.5, {as_text((phases + Fraction(1, 2)) / mean)})"
    index = 1 / spread + Fraction(1, 2)
    uniform = f"uniform({as_text(low)}, {as_text(high)})"
    return rng.choice(
        [
            uniform,
            uniform,
            bump,
            f"erlang({min(phases, 25)}, {as_text(min(phases, 25) / mean)})",
            f"pareto({as_text(index)}, {as_text(mean * (index - 1) / index)})",
            f"shift({as_text(low)}, exp({as_text(1 / (mean * spread))}))",
            f"mix([0.9, 0.1], [{uniform}, exp({as_text(1 / mean)})])",
            f"discrete([{as_text(low)}, {as_text(high)}], [1/2, 1/2])",
        ]
    ), [low, high]


def _measured_law(rng: random.Random, mean: Fraction) -> tuple[str, list[Fraction]]:
    """With a mean of at most `mean`."""
    half, sigma = as_text(mean / 2), rng.choice([0.125, 0.5, 1, 1.5])
    shape, scale = rng.choice([("1/2", half), ("3/2", as_text(mean)), ("5", as_text(mean))])
    return rng.choice(
        [
            f"lognormal({math.log(mean) - sigma**2 / 2 - 0.01:.2f}, {sigma})",
            f"weibull({shape}, {scale})",
            f"discrete([{half}, {as_text(mean)}, {as_text(2 * mean)}], [1/2, 1/4, 1/4])",
            f"mix([3/4, 1/4], [shift({half}, exp({as_text(2 / mean)})), det({as_text(mean)})])",
        ]
    ), [mean / 2, mean]
