"""Timing and reporting. Each benchmark is a module with a function `rows()`."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import mpmath


class Side(NamedTuple):
    seconds: float
    digits: float | None = None


class Row(NamedTuple):
    case: str
    ours: Side
    peer_name: str = ""
    peer: Side | None = None


def measure(work: Callable[[], Any], truth: Any = None, repeats: int = 5) -> Side:
    """The best time of several runs after one to warm up, and the digits that match `truth`."""
    value, times = work(), []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return Side(min(times), None if truth is None else correct_digits(value, truth))


def correct_digits(value: Any, truth: Any) -> float:
    """For sequences, the fewest at any point. Our results count as they print."""
    if isinstance(truth, list | tuple):
        return min(correct_digits(*pair) for pair in zip(value, truth, strict=True))
    with mpmath.workdps(1100):
        got, want = (
            mpmath.mpmathify(str(v) if hasattr(v, "assurance") else v) for v in (value, truth)
        )
        error = abs(got - want) / abs(want)
        return max(0.0, float(min(-mpmath.log10(error), getattr(value, "digits", 1000))))


def print_rows(rows: Iterable[Row]) -> None:
    def cells(side: Side | None) -> list[str]:
        if side is None:
            return ["", ""]
        return [
            "" if side.digits is None else f"{side.digits:.0f}",
            f"{1000 * side.seconds:.4g} ms",
        ]

    print("| Case | Digits | Time | Peer | Its digits | Its time | Ratio |\n" + "|---" * 7 + "|")
    for row in rows:
        ratio = f"{row.peer.seconds / row.ours.seconds:.1f}" if row.peer else ""
        line = [row.case, *cells(row.ours), row.peer_name, *cells(row.peer), ratio]
        print(f"| {' | '.join(line)} |", flush=True)
