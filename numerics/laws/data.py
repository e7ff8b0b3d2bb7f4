"""The empirical law of measured times."""

from __future__ import annotations

import hashlib
import math
import os
import re
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

import sympy as sp

from derivations.errors import InputError, UnsupportedError, quoted
from derivations.exact import exact_real
from derivations.laws.discrete import Atomic, Lattice
from derivations.symbols import fraction, rational
from numerics.laws.columns import MOST_VALUES, read_column

if TYPE_CHECKING:
    from numpy import float64
    from numpy.typing import NDArray

Counts = Iterable[tuple[Decimal | Fraction | int, int]]
_FINEST = 10**400  # common denominator
_WIDEST = 10**100  # a time lies within this factor of 1
_CHUNK = 20_000
_MOST_SPELLED = 2000  # distinct values in generated code


class Data(Atomic):
    """Each measured time with the same probability.

    `times` is a file, or any sequence, numpy array or pandas column. `column` is a heading of the
    file, or a place in it counted from 1. A float counts as the shortest decimal that gives it.
    """

    name = "data"

    def __init__(self, times: object, column: str | int | None = None) -> None:
        self._file, self._column = None, column
        self._remarks: Sequence[str] = ()
        if isinstance(times, str | os.PathLike):
            self._file = Path(times)
            self._lattice, self._remarks = _from_file(self._file, column)
        elif column is None:
            self._lattice = _on_a_lattice(_counted(times), "the data")
        else:
            raise InputError("a column is for a file; of a table in memory, give table[column]")
        self.count = sum(self._lattice.counts)

    @classmethod
    def _read(cls, text: str) -> Data:
        """From `FILE` or `FILE, COLUMN`. Either may be in quotation marks."""
        form = re.fullmatch(r"""\s*("[^"]*"|'[^']*'|[^,]*?)\s*(?:,\s*(.*?)\s*)?""", text, re.DOTALL)
        if not (form and form[1] and form[2] != "") or text.lstrip().startswith("["):
            raise InputError("write data(FILE) or data(FILE, COLUMN), as data(times.csv, latency)")
        if form[2] and form[2].isdecimal() and len(form[2]) < 9:
            return cls(_unquoted(form[1]), int(form[2]))
        return cls(_unquoted(form[1]), form[2] and _unquoted(form[2]))

    @cached_property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        step, points, _ = self._lattice
        return rational(points[0] * step), rational(points[-1] * step)

    @cached_property
    def atoms(self) -> Mapping[sp.Expr, sp.Expr]:
        found = _Masses(self._lattice, self.count)
        return dict(found) if len(found) <= _MOST_SPELLED else found

    def _atom_table(self) -> tuple[NDArray[float64], NDArray[float64]]:
        return self._doubles

    @cached_property
    def _doubles(self) -> tuple[NDArray[float64], NDArray[float64]]:
        import numpy as np

        step, points, counts = self._lattice
        top, bottom = step.as_integer_ratio()
        values, places = np.unique([point * top / bottom for point in points], return_inverse=True)
        return values, np.bincount(places, counts) / self.count

    @property
    def _notes(self) -> tuple[str, ...]:
        source = [f"from {self._file.name}"] if self._file else []
        read = " ".join([f"read {self.count:,} value{'s' * (self.count != 1)}", *source])
        return (f"{', '.join([read, *self._remarks])}; their mean is {float(self.mean):.6g}",)

    @cached_property
    def _key(self) -> str:
        digest = hashlib.blake2b(str(self._lattice.step).encode(), digest_size=16)
        for numbers in self._lattice[1:]:
            for start in range(0, len(numbers), _CHUNK):
                digest.update(repr(numbers[start : start + _CHUNK]).encode())
        return digest.hexdigest()

    @property
    def _has_text(self) -> bool:
        return self._file is not None

    def _source(self, code: Callable[[sp.Expr], str], exact: Callable[[sp.Basic], str]) -> str:
        if len(self.atoms) > _MOST_SPELLED:
            raise UnsupportedError(f"code cannot hold the values of {self}; use eval for numbers")
        lists = (", ".join(map(code, side)) for side in (self.atoms, self.atoms.values()))
        return "sojourn.Discrete([{}], [{}])".format(*lists)

    def __eq__(self, other: object) -> bool:
        return other is self or (isinstance(other, Data) and self._lattice == other._lattice)

    def __hash__(self) -> int:
        return hash((self.count, self.support))

    def __repr__(self) -> str:
        if self._file is None:
            return f"data(<{self.count} values>)"
        given = [str(self._file), *[self._column] * (self._column is not None)]
        return f"data({', '.join(map(_spelled, given))})"


class _Masses(Mapping[sp.Expr, sp.Expr]):
    """Atoms that become sympy's numbers only when they are asked for."""

    def __init__(self, lattice: Lattice, total: int) -> None:
        self._lattice, self._total = lattice, total

    def __len__(self) -> int:
        return len(self._lattice.points)

    def __iter__(self) -> Iterator[sp.Expr]:
        top, bottom = self._lattice.step.as_integer_ratio()
        return (sp.Rational(point * top, bottom) for point in self._lattice.points)

    def values(self) -> list[sp.Expr]:  # type: ignore[override]
        masses = {count: sp.Rational(count, self._total) for count in set(self._lattice.counts)}
        return [masses[count] for count in self._lattice.counts]

    def items(self) -> list[tuple[sp.Expr, sp.Expr]]:  # type: ignore[override]
        return list(zip(self, self.values(), strict=True))

    def __getitem__(self, value: sp.Expr) -> sp.Expr:
        step, points, counts = self._lattice
        point = fraction(value) / step if sp.S(value).is_Rational else -1
        index = bisect_left(points, math.floor(point))
        if index == len(points) or points[index] != point:
            raise KeyError(value)
        return sp.Rational(counts[index], self._total)


def _unquoted(text: str) -> str:
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] in "\"'" else text


def _spelled(value: object) -> str:
    needs_quotes = isinstance(value, str) and (value.isdecimal() or "," in value)
    return f'"{value}"' if needs_quotes else str(value)


def _from_file(path: Path, column: str | int | None) -> tuple[Lattice, list[str]]:
    if isinstance(column, bool) or not isinstance(column, str | int | None):
        raise InputError(f"a column is a heading or a place from 1, not {quoted(column)}")
    try:
        path = path.expanduser()
        status = path.stat()
    except (OSError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"cannot read {quoted(path, 200)}: {cause}; check the name") from None
    return _file_lattice(path.absolute(), column, (status.st_mtime_ns, status.st_size))


@lru_cache(maxsize=4)
def _file_lattice(
    path: Path, column: str | int | None, version: tuple[int, int]
) -> tuple[Lattice, list[str]]:
    """A sweep reads each file once."""
    counts, remarks = read_column(path, column)
    return _on_a_lattice(counts, path.name), remarks


def _counted(times: object) -> Counts:
    shape = getattr(times, "shape", None)
    if isinstance(times, Mapping | bytes) or not isinstance(times, Iterable) or shape == ():
        raise InputError(f"data must be a file or a sequence of times, not {quoted(times)}")
    if shape is not None and len(shape) > 1:
        if shape[1:] != (1,):
            raise InputError(f"the data has the shape {shape}; give one column of it")
        times = times.squeeze(axis=1)  # type: ignore[attr-defined]
    kind = str(getattr(times, "dtype", ""))
    if "time" in kind:
        raise InputError(f"the data is of type {kind}; give numbers, as by .dt.total_seconds()")
    if kind.lower() in ("float16", "float32"):  # whose shortest decimals are not a double's
        times = times.astype(str)  # type: ignore[union-attr]
    values = times.tolist() if hasattr(times, "tolist") else list(times)
    if not 1 <= len(values) <= MOST_VALUES:
        raise InputError(f"data must have 1 to {MOST_VALUES:,} values, not {len(values):,}")
    if set(map(type, values)) <= {float, int} and all(0 <= value < math.inf for value in values):
        return ((Decimal(repr(value)), count) for value, count in Counter(values).items())
    return ((_time(value, index), 1) for index, value in enumerate(values))


def _time(value: object, index: int) -> Fraction:
    what = f"the data's value at position {index}"
    if value is None or str(value).lower() in ("nan", "<na>"):
        raise InputError(f"{what} is missing; fill it in, or drop it as by .dropna()")
    if (time := exact_real(value, what)) < 0:
        raise InputError(f"{what} is {value}, and no time is negative; correct it, or drop it")
    return time


def _on_a_lattice(counts: Counts, what: str) -> Lattice:
    """Whole multiples of one step are exact, small and quick to raise to powers."""
    by_bottom: dict[int, dict[int, int]] = defaultdict(dict)
    for value, count in counts:
        top, bottom = value.as_integer_ratio()
        tops = by_bottom[bottom]
        tops[top] = tops.get(top, 0) + count
    unit = 1
    for bottom in by_bottom:
        if (unit := math.lcm(unit, bottom)) > _FINEST:
            raise InputError(f"the times in {what} have too many digits in all; round them")
    merged: dict[int, int] = {}
    while by_bottom:
        bottom, tops = by_bottom.popitem()
        merged.update(zip(map((unit // bottom).__mul__, tops), tops.values(), strict=True))
    points = sorted(merged)
    if not points[-1]:
        raise InputError(f"every time in {what} is 0; measure in a finer unit")
    if points[-1] > unit * _WIDEST or (points[0] or points[1]) * _WIDEST < unit:
        raise InputError(f"the times in {what} must be 0 or within 1e±100; rescale time")
    common = math.gcd(*points)
    reduced = points if common == 1 else [point // common for point in points]
    return Lattice(Fraction(common, unit), reduced, [merged[point] for point in points])
