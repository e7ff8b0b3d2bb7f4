"""A paper of 200 equations, one in five of them wrong, beside sympy's `simplify` on each."""

from __future__ import annotations

import random
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import sympy as sp

import sojourn as sj
from benchmarks.measure import Row, Side

EQUATIONS = 200
PEER_EQUATIONS = 40  # the peer's time is scaled up from these
lam, mu, rho, s, t, z = sp.symbols("lambda mu rho s t z", positive=True)
k, n = sp.symbols("k n", integer=True, positive=True)
PREAMBLE = r"""\documentclass{article}\usepackage{amsmath}\begin{document}
Throughout, $0 < \lambda < \mu$, $s > 0$, $0 < z < 1$ and $n \in \mathbb{N}$.
Let $\rho = \lambda/\mu$.
"""


def identity(index: int, a: int, b: int) -> tuple[sp.Expr, sp.Expr]:
    transform, root = mu / (mu + a * s), sp.sqrt((lam + mu + a * s) ** 2 - 4 * lam * mu)
    busy = (lam + mu + a * s - root) / (2 * lam)
    kinds = [
        (1 / (mu - lam + a * s) - 1 / (mu + a * s), lam / ((mu + a * s) * (mu - lam + a * s))),
        (rho**a / (1 - rho) + b, b + lam**a * mu / (mu**a * (mu - lam))),
        (sp.Sum(rho ** (k + a) * z**k, (k, 1, sp.oo)), z * rho ** (a + 1) / (1 - rho * z)),
        (sp.Integral(t**b * sp.exp(-t * (mu + a * s)), (t, 0, sp.oo)),
         sp.factorial(b) / (mu + a * s) ** (b + 1)),
        (sp.Derivative(transform**b, s), -a * b * transform**b / (mu + a * s)),
        (lam * busy**2 + mu, (lam + mu + a * s) * busy),
        (sp.Sum(a * k + b, (k, 1, n)), a * n * (n + 1) / 2 + b * n),
        (sp.Limit((1 - transform**b) / s, s, 0), a * b / mu),
    ]  # fmt: skip
    return kinds[index % len(kinds)]


def equations() -> list[tuple[sp.Expr, sp.Expr, bool]]:
    chance, found = random.Random(1), []
    for index in range(EQUATIONS):
        left, right = identity(index, chance.randint(1, 40), chance.randint(1, 4))
        true = index % 5 != 4
        found.append((left, right if true else 2 * right, true))
    return found


def rows() -> Iterator[Row]:
    cases = equations()
    displays = (f"\nWe have \\[ {sp.latex(a)} = {sp.latex(b)}. \\]\n" for a, b, _ in cases)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "paper.tex"
        path.write_text(PREAMBLE + "".join(displays), "utf-8")
        start = time.perf_counter()
        outcomes = [each for each in sj.check_file(path, workers=2) if each.verdict != "definition"]
        seconds = time.perf_counter() - start
    right = sum(
        outcome.holds if true else outcome.verdict == "refuted"
        for outcome, (_, _, true) in zip(outcomes, cases, strict=True)
    )
    start = time.perf_counter()
    for one, other, _ in cases[:PEER_EQUATIONS]:
        sp.simplify((one - other).subs(rho, lam / mu).doit())
    peer = (time.perf_counter() - start) * EQUATIONS / PEER_EQUATIONS
    yield Row(
        f"A paper of {EQUATIONS} equations, on 2 workers; {right} verdicts right",
        Side(seconds),
        "sympy doit + simplify, already parsed, 1 core",
        Side(peer),
    )
