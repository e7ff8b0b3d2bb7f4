"""Random transforms as a user would type them: laws, put together as queues put them together."""

from __future__ import annotations

import random
from fractions import Fraction
from typing import NamedTuple

from benchmarks.stress.draws import DIGITS, MEASURES, Draw, argument, weighted


class Typed(NamedTuple):
    """A function of s with this name, its mean, and a time at which it may have a kink."""

    name: str
    mean: Fraction
    kink: Fraction


class _Writer:
    def __init__(self, rng: random.Random, unit: Fraction) -> None:
        self.rng, self.unit, self.let = rng, unit, list[str]()
        self.depth = rng.choice([0, 1, 1, 1, 2])

    def define(self, body: str, mean: Fraction, kink: Fraction) -> Typed:
        name = f"B_{len(self.let) + 1}"
        self.let.append(f"{name}(s) = {body.replace('@', name)}")
        return Typed(name, mean, kink)

    def plain(self) -> Typed:
        rng = self.rng
        m = self.unit * rng.choice([Fraction(1), Fraction(1, 2), Fraction(3, 2), Fraction(7, 10)])
        shape = rng.choice(["1", "2", "1/2", "5/2", "30", "81/2"])
        index, width = (
            Fraction(rng.choice(["3/2", "2", "5/2"])),
            rng.choice([1, Fraction(1, 2)]) * m,
        )
        scale = m * (index - 1)
        bodies = [
            f"(1 + ({m / Fraction(shape)})*s)^(-({shape}))",
            f"exp(-({m})*s)",
            f"(exp(-({m - width})*s) - exp(-({m + width})*s))/(({2 * width})*s)",
            f"exp(2 - 2*sqrt(1 + ({m})*s))",
            f"({index})*exp(({scale})*s)*expint({index + 1}, ({scale})*s)",
            f"sqrt(({6 * m})*s)/sinh(sqrt(({6 * m})*s))",
            f"log(1 + ({2 * m})*s)/(({2 * m})*s)",
        ]
        return self.define(rng.choices(bodies, [6, 3, 2, 1, 1, 1, 1])[0], m, m)

    def composed(self, depth: int) -> Typed:
        if not depth:
            return self.plain()
        rng, one = self.rng, self.composed(depth - 1)
        load = Fraction(rng.choice([1, 30, 50, 80, 99]), 100)
        rate, b, slow = load / one.mean, one.name, one.mean / (1 - load)
        kind = rng.choice(["sum", "mixture", "wait", "busy", "compound", "geometric"])
        if kind in ("sum", "mixture"):
            two = self.plain()
            if kind == "sum":
                return self.define(f"{b}(s)*{two.name}(s)", one.mean + two.mean, one.kink)
            return self.define(
                f"({b}(s) + 3*{two.name}(s))/4", (one.mean + 3 * two.mean) / 4, two.kink
            )
        if kind == "busy":
            return self.define(f"{b}(s + ({rate})*(1 - @(s)))", slow, one.kink)
        if kind == "compound":
            return self.define(f"exp(3*({b}(s) - 1))", 3 * one.mean, one.kink)
        if kind == "wait" and depth == self.depth:  # its mean is not known here
            return self.define(f"({1 - load})*s/(s - ({rate})*(1 - {b}(s)))", slow, one.kink)
        return self.define(f"({1 - load})*{b}(s)/(1 - ({load})*{b}(s))", slow, one.kink)


def draw_formula(seed: int) -> Draw:
    rng = random.Random(seed)
    unit = rng.choice([Fraction(1)] * 4 + [Fraction(7, 3), Fraction(1, 10**6), Fraction(10**6)])
    writer = _Writer(rng, unit)
    top, measure = writer.composed(writer.depth), weighted(rng, MEASURES)
    kind, formula, typical, kinks = "lst", f"{top.name}(s)", top.mean, [top.kink]
    if rng.random() < 0.25:  # the Poisson arrivals during that time
        kind, formula = "pgf", f"{top.name}(({1 / unit})*(1 - z))"
        unit, typical, kinks = Fraction(1), top.mean / unit, [Fraction(1)]
    at = argument(rng, measure, unit, typical, kinks)
    return Draw(kind, formula, measure, {"let": writer.let}, at, rng.choice(DIGITS))
