"""Random requests, with the edges over-represented. A seed fixes each one."""

from __future__ import annotations

import random
import shlex
from fractions import Fraction
from typing import Any, NamedTuple

from derivations.errors import InputError
from derivations.exact import as_text
from numerics.models import build_variable, queue_class

MODELS = {"ps": 30, "fluid": 20, "fcfs": 16, "ros": 12, "lcfs": 6, "srpt": 8, "fb": 8}
MODELS |= {"lcfs-np": 4, "priority": 6, "priority-pr": 6}
MEASURES = {
    "sf": 28, "cdf": 10, "pdf": 10, "pmf": 3, "quantile": 4, "lst": 14, "mgf": 4, "mean": 3,
    "variance": 4, "moment": 6, "decay-rate": 7, "tail-constant": 4, "asymptote": 3,
}  # fmt: skip
DIGITS = (1, 3, 6, 10, 10, 15, 15, 15, 15, 20, 30, 30, 50)
NEARLY = Fraction(1, 10**9)


class Draw(NamedTuple):
    """For a user's transform, the model is lst or pgf, and the variable is the formula."""

    model: str
    variable: str
    measure: str
    options: dict[str, Any]
    at: str | None
    digits: int

    def __str__(self) -> str:
        options = self.options | {"digits": str(self.digits)} | ({"at": self.at} if self.at else {})
        words = [self.model, self.variable, self.measure]
        if self.model not in MODELS:
            lets = (f"--let={text}" for text in options.pop("let"))
            words = [self.measure, f"--{self.model}={self.variable}", *lets]
        flags = (f"--{name.replace('_', '-')}={value}" for name, value in options.items())
        return shlex.join(["sojourn", "eval", *words, *flags])


def model_of(seed: int) -> str:
    return weighted(random.Random(seed), MODELS)


def draw(seed: int) -> Draw:
    rng = random.Random(seed)
    model = weighted(rng, MODELS)
    unit = rng.choice([Fraction(1)] * 4 + [Fraction(7, 3), Fraction(1, 10**6), Fraction(10**6)])
    load = Fraction(rng.choice([1, 999, 990, *(10 * rng.randint(1, 95) for _ in range(17))]), 1000)
    kind = queue_class(model)
    variable = rng.choice([*kind.variables, "sojourn"])
    if model == "fluid":
        options, kinks = _fluid(rng, load, unit), [unit]
    elif model.startswith("priority"):
        options, kinks = _classes(rng, load, unit)
    elif model == "fcfs" and seed % 2:
        options, kinks = _station(rng, load, unit)
        if not options.keys() & {"batch", "vacation"}:
            variable = rng.choice(["waiting", "sojourn", "number"])
    else:
        service, kinks = _law(rng, unit)
        options = {"arrival_rate": as_text(load / unit), "service": service}
        if kind.takes_size(variable) and (variable != "sojourn" or rng.random() < 0.75):
            size = rng.choice([*kinks, *(unit * _between(rng, -1.3, 0.7) for _ in range(5))])
            options["size"], kinks = as_text(size), [*kinks, size, size]
    try:
        offered = build_variable(model, variable, options).measures()
    except InputError:
        offered = ["sf"]  # the trial counts the refusal
    measure = weighted(rng, {name: n for name, n in MEASURES.items() if name in offered})
    at = argument(rng, measure, unit, unit / (1 - load), kinks)
    if variable in ("flows", "number", "served"):
        at = argument(rng, measure, Fraction(1), Fraction(1), [Fraction(1)])
    return Draw(model, variable, measure, options, at, rng.choice(DIGITS))


def weighted(rng: random.Random, weights: dict[str, int]) -> str:
    return rng.choices(list(weights), list(weights.values()))[0]


def _between(rng: random.Random, low: float, high: float) -> Fraction:
    """Log-uniform between two powers of ten."""
    return Fraction(f"{10 ** rng.uniform(low, high):.3g}")


def _law(rng: random.Random, mean: Fraction) -> tuple[str, list[Fraction]]:
    """A law with this mean, and where its atoms and kinks are."""

    def listed(*values: Fraction) -> str:
        return ", ".join(as_text(Fraction(value)) for value in values)

    kind = rng.choice("exp exp det erlang hyperexp ph gamma uniform pareto lomax".split())
    ratio = rng.choice([1 + NEARLY, Fraction(2), Fraction(3), Fraction(20)])
    share, index = Fraction(rng.randint(1, 9), 10), Fraction(rng.choice([13, 15, 20, 25, 42]), 10)
    if kind == "exp":
        return f"exp({listed(1 / mean)})", [mean]
    if kind == "det":
        return f"det({listed(mean)})", [mean]
    if kind in ("erlang", "gamma"):
        shape = Fraction(
            rng.randint(2, 5) if kind == "erlang" else rng.choice(["1/2", "3/2", "2.7"])
        )
        return f"{kind}({listed(shape, shape / mean)})", [mean]
    if kind == "hyperexp":
        rate = (share + (1 - share) / ratio) / mean
        return f"hyperexp([{listed(share, 1 - share)}], [{listed(rate, rate * ratio)}])", [mean]
    if kind == "ph":
        rate = (1 + share / ratio) / mean
        return f"ph([1, 0], [[{listed(-rate, share * rate)}], [0, {listed(-rate * ratio)}]])", [
            mean
        ]
    if kind == "uniform":
        low = rng.choice([0, share * mean])
        return f"uniform({listed(low, 2 * mean - low)})", [low or mean, 2 * mean - low]
    scale = mean * (index - 1) / (index if kind == "pareto" else 1)
    return f"{kind}({listed(index, scale)})", [scale]


def _classes(
    rng: random.Random, load: Fraction, unit: Fraction
) -> tuple[dict[str, str], list[Fraction]]:
    """Up to four classes, which share the load unevenly."""
    weights = [rng.choice([1, 2, 5, 50]) for _ in range(rng.randint(1, 4))]
    means = [unit * rng.choice([Fraction(1, 2), 1, 1, 3]) for _ in weights]
    laws, kinks = zip(*(_law(rng, mean) for mean in means), strict=True)
    rates = (load * w / sum(weights) / mean for w, mean in zip(weights, means, strict=True))
    options = {
        "arrival_rates": f"[{', '.join(map(as_text, rates))}]",
        "services": f"[{', '.join(laws)}]",
        "class": str(rng.randint(1, len(weights))),
    }
    return options, [kink for own in kinks for kink in own]


def _station(
    rng: random.Random, load: Fraction, unit: Fraction
) -> tuple[dict[str, str], list[Fraction]]:
    """One of the classical queues that have an exact solution."""
    kind = rng.choice("GI/PH/1 PH/G/1 M/M/c M/M/c/K GI/M/c M/D/c M/G/1/K rests batches".split())
    service, kinks = _law(rng, unit)
    options, servers, jobs = {"service": service}, 1, Fraction(1)
    if "/c" in kind:
        servers = rng.choice([2, 3, 7, 30, *([1000, 100_000] if "M/M" in kind else [])])
        service = f"det({as_text(unit)})" if "D" in kind else f"exp({as_text(1 / unit)})"
        options, kinks = {"service": service, "servers": str(servers)}, [unit]
    if "/K" in kind:
        options["room"] = str(servers + rng.choice([0, 1, 2, 5, 12]))
        load = rng.choice([load, load, 1 / load, Fraction(1)])
    if kind == "batches":
        options["batch"], jobs = rng.choice(
            [("[1/2, 1/2]", Fraction(3, 2)), ("[0, 0, 1]", jobs * 3)]
        )
    if kind == "rests" or (kind == "batches" and rng.random() < 0.3):
        options["vacation"] = _law(rng, unit * rng.choice([Fraction(1, 2), 3]))[0]
    gap = unit * jobs / (load * servers)
    if kind == "GI/PH/1":
        options["service"] = _phase_type(rng, unit)
    if kind.startswith(("GI", "PH")):
        law = _phase_type(rng, gap) if kind == "PH/G/1" else _law(rng, gap)[0]
        return options | {"interarrival": law}, kinks
    return options | {"arrival_rate": as_text(1 / gap)}, kinks


def _phase_type(rng: random.Random, mean: Fraction) -> str:
    laws = (_law(rng, mean)[0] for _ in range(1000))
    return next(law for law in laws if law.startswith(("erlang", "hyperexp", "ph")))


def _fluid(rng: random.Random, load: Fraction, unit: Fraction) -> dict[str, str]:
    """`load` is a share of the load of 1/2, below which every N is stable."""
    flows = rng.choice([1, 2, 2, 3, 5, 8, 12, 20])
    options = {"flow_rate": as_text(1 / (3 * unit)), "capacity": "3"}
    variant = rng.choice(["plain"] * 6 + ["sources", "policy", "unlimited"])
    rate = load / (2 * unit)
    if variant == "sources":
        return options | {"arrival_rate": as_text(rate / flows), "sources": str(flows)}
    if variant == "policy":
        options["policy_m"] = rng.choice(["3", "2"])
    limit = "inf" if variant == "unlimited" else str(flows)
    return options | {"arrival_rate": as_text(rate), "max_flows": limit}


def argument(
    rng: random.Random, measure: str, unit: Fraction, typical: Fraction, kinks: list[Fraction]
) -> str | None:
    if measure in ("sf", "cdf", "pdf", "pmf", "asymptote"):
        if measure == "pmf" or (measure != "asymptote" and rng.random() < 0.3):
            beside = 0 if measure == "pmf" else rng.choice([0, 0, NEARLY, -NEARLY])
            return as_text(rng.choice(kinks) * rng.randint(1, 4) * (1 + beside))
        return as_text(Fraction(f"{float(typical * _between(rng, -1, 2)):.4g}"))
    if measure == "lst":
        real = as_text(_between(rng, -3, 2) / unit)
        return rng.choice([real, f"{real}+{as_text(_between(rng, -2, 1.5) / unit)}j"])
    if measure == "mgf":
        return as_text(Fraction(f"{float(_between(rng, -3, 0) / typical):.3g}"))
    if measure == "quantile":
        return rng.choice(["0.01", "0.5", "0.9", "0.999", "1-1e-9"])
    return str(rng.randint(1, 5)) if measure == "moment" else None
