"""Timing and reporting. Each benchmark is a module with a function `rows()`."""

from __future__ import annotations

import ctypes
import gc
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import mpmath


class Side(NamedTuple):
    seconds: float
    digits: float | None = None
    megabytes: float | None = None


class Row(NamedTuple):
    case: str
    ours: Side
    peer_name: str = ""
    peer: Side | None = None


def measure(work: Callable[[], Any], truth: Any = None, repeats: int = 5) -> Side:
    """The best time of several runs after one to warm up, and the digits that match `truth`."""
    before = _reset_peak_memory()
    value, times = work(), []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    added = None if before is None else max(0.0, _megabytes("VmHWM") - before)
    return Side(min(times), None if truth is None else correct_digits(value, truth), added)


def measure_process(*arguments: str, repeats: int = 9) -> Side:
    """The best time of a new process, and all the memory that it holds at its peak."""
    # A bare interpreter starts it, because a child's peak counts its parent's memory too.
    timer = (
        "import resource, subprocess, sys, time; start = time.perf_counter(); "
        "subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True); "
        "print(time.perf_counter() - start, resource.getrusage(-1).ru_maxrss)"
    )
    command = [sys.executable, "-S", "-c", timer, *arguments]
    runs = [tuple(map(float, subprocess.check_output(command).split())) for _ in range(repeats)]
    seconds, peak = min(runs)
    return Side(seconds, None, peak / (2**20 if sys.platform == "darwin" else 2**10))


def _reset_peak_memory() -> float | None:
    """The memory held now, on Linux. tracemalloc would miss what flint and numba allocate."""
    gc.collect()
    try:
        ctypes.CDLL(None).malloc_trim(0)
        Path("/proc/self/clear_refs").write_text("5")
    except (OSError, AttributeError, TypeError):
        return None
    return _megabytes("VmRSS")


def _megabytes(field: str) -> float:
    return int(Path("/proc/self/status").read_text().split(f"{field}:")[1].split()[0]) / 1024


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


HEADING = "| Case | Digits | Time | MB | Peer | Digits | Time | MB | Ratio |\n" + "|---" * 9 + "|"


def print_rows(rows: Iterable[Row]) -> None:
    def cells(side: Side | None) -> list[str]:
        if side is None:
            return ["", "", ""]
        time, unit = (side.seconds, "s") if side.seconds >= 1 else (1000 * side.seconds, "ms")
        return [
            "" if side.digits is None else f"{side.digits:.0f}",
            f"{float(f'{time:.3g}'):g} {unit}",
            "" if side.megabytes is None else f"{side.megabytes:.0f}",
        ]

    for row in rows:
        ratio = f"{float(f'{row.peer.seconds / row.ours.seconds:.3g}'):g}" if row.peer else ""
        line = [row.case, *cells(row.ours), row.peer_name, *cells(row.peer), ratio]
        print(f"| {' | '.join(line)} |", flush=True)
