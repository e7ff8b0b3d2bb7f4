"""Read a TOML claim file; docs/claim-files.md gives the format."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from typing import cast

from derivations.errors import InputError, quoted, unknown_name
from derivations.exact import exact_integer, exact_real
from derivations.names import lookup
from numerics.models import MODELS
from verify import typed_toml
from verify.deciding.claim import SECONDS, Settings
from verify.deciding.quantities import Quantity, spellings
from verify.entries import Entry
from verify.options import Options
from verify.outcome import VERDICTS, Erratum, Outcome, Verdict
from verify.reading.grammar import letters_in, parse
from verify.stated import Notation
from verify.tex.files import read_text
from verify.tree import Clause, Node, symbol

CLASSES = ("error", "misprint", "illegible")
_TOLD = ("printed", "says", "should-read", "checked-as", "effect", "follows-from", "remark")
_SHARED = "label let assume digits seconds tolerance verdict class note " + " ".join(_TOLD)
_KEYS = {
    "file": "format title version macros let assume quantity claim table",
    "quantity": "name model variable options measure at method derive symbols",
    "claim": _SHARED + " claim at samples skip scan correction correction-let correction-assume",
    "table": _SHARED + " value columns rows",
}
_FORMULA_SYMBOLS = set("sxqntzuyk")
Table = Mapping[str, object]


@dataclass
class Printed:
    """The links of a printed statement, and those of its correction."""

    entries: list[Entry]
    corrections: list[Entry] = field(default_factory=list)


def read_claim_file(path: Path, seconds: float = SECONDS) -> list[Printed]:
    text = read_text(path)
    try:
        data = typed_toml.loads(text)
    except InputError as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
    notation = Notation()
    with _placed(path, None):
        if str(data.get("format")).strip() not in ("1", "1.0"):
            raise InputError("a claim file must start with format = 1")
        _check_keys(data, "file")
        notation.tokens(_text(data, "macros") or "")
        version = _words(data, "version")
    quantities = list(_tables(path, data, text, "quantity"))
    for line, table in quantities:
        with _placed(path, line):
            target = notation.target(_required(table, "name"), _letters_used(table))
            notation.scope.define(target.name, target.fixed)
    with _placed(path, None):
        notation.let(_texts(data, "let"))
    for line, table in quantities:
        with _placed(path, line):
            define_quantity(notation, table)
    with _placed(path, None):
        notation.assume(_texts(data, "assume"))
    found: list[tuple[int, Printed]] = []
    for kind, read in (("claim", _claim), ("table", cells)):
        for line, table in _tables(path, data, text, kind):
            with _placed(path, line):
                for statement in read(notation, table, seconds):
                    for entry in statement.entries:
                        told = replace(entry.outcome.erratum, version=version)
                        entry.outcome = replace(
                            entry.outcome, file=str(path), line=line, erratum=told
                        )
                    found.append((line or 0, statement))
    return [statement for _, statement in sorted(found, key=lambda pair: pair[0])]


@contextmanager
def _placed(path: Path, line: int | None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}{f', line {line}' * bool(line)}: {error}") from None


def _tables(path: Path, data: Table, text: str, kind: str) -> Iterator[tuple[int | None, Table]]:
    tables = data.get(kind, [])
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError(f"{path}: start each {kind} with [[{kind}]]")
    heads = [
        n
        for n, line in enumerate(text.split("\n"), 1)
        if re.match(rf"\s*\[\[\s*{kind}\s*\]\]", line)
    ]
    for position, table in enumerate(tables):
        line = heads[position] if len(heads) == len(tables) else None
        with _placed(path, line):
            _check_keys(table, kind)
        yield line, table


def _check_keys(table: Table, kind: str) -> None:
    for key in table:
        if key not in _KEYS[kind].split():
            raise unknown_name(f"key of a {kind}:", key, _KEYS[kind].split())


def _as_text(value: object, key: str) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError(f"{key} must be a string, not {quoted(value)}")
    return str(exact_real(value, key)) if isinstance(value, float) else str(value)


def _text(table: Table, key: str) -> str | None:
    return _as_text(table[key], key) if key in table else None


def _words(table: Table, key: str) -> str:
    return " ".join((_text(table, key) or "").split())


def _required(table: Table, key: str) -> str:
    if key not in table:
        raise InputError(f"{key} is missing; add it")
    return _as_text(table[key], key)


def _texts(table: Table, key: str) -> list[str]:
    found = table.get(key, [])
    return [_as_text(each, key) for each in (found if isinstance(found, list) else [found])]


def _mapping(table: Table, key: str) -> dict[str, str]:
    if not isinstance(found := table.get(key, {}), dict):
        raise InputError(f"{key} must be a table, such as {{ name = 'value' }}")
    return {name: _as_text(value, name) for name, value in found.items()}


# Quantities.


def _letters_used(table: Table) -> str:
    """A formula with every letter that the quantity can depend on."""
    leaves = Options(_mapping(table, "options")).formulas
    formulas = [*leaves, _text(table, "at") or "", *_mapping(table, "symbols").values()]
    return " , ".join([*formulas, *(sorted(_FORMULA_SYMBOLS) if "derive" in table else ())])


def define_quantity(notation: Notation, table: Table) -> None:
    _check_keys(table, "quantity")
    name = _required(table, "name")
    target = notation.target(name, _letters_used(table))
    if ("measure" in table) == ("derive" in table):
        raise InputError("a quantity needs either measure or derive")
    options = Options(_mapping(table, "options"))
    formulas, shape = options.formulas, options.whole
    if "at" in table:
        shape += [len(formulas)] * ("derive" in table or table["measure"] == "moment")
        formulas.append(_required(table, "at"))
    symbols = _mapping(table, "symbols")
    if "derive" in table:
        own = letters_in(parse(notation.tokens(name))) & _FORMULA_SYMBOLS
        symbols = {letter: letter for letter in sorted(own)} | symbols
    quantity = Quantity(
        name,
        lookup("model", _required(table, "model"), MODELS),
        _required(table, "variable"),
        tuple(options.templates),
        _text(table, "measure"),
        _text(table, "derive"),
        _text(table, "method"),
        "at" in table,
        tuple(symbols),
        tuple(shape),
    )
    inner = notation.copy()
    inner.scope.scalars.update(target.parameters)
    args = tuple(inner.formula(text, "the formula") for text in (*formulas, *symbols.values()))
    clause = Clause(
        target.parameters, Node("quantity", args, replace(quantity, spellings=spellings(args)))
    )
    notation.scope.define(target.name, target.fixed, clause)


# Claims and tables.


def _settings(notation: Notation, table: Table, seconds: float, points: object = None) -> Settings:
    points = table.get("at", []) if points is None else points
    points = [points] if isinstance(points, dict) else points
    if not isinstance(points, list) or not all(isinstance(point, dict) for point in points):
        raise InputError("at must be a list of points, such as [{ x = 2 }]")

    def count(key: str, least: int, most: int) -> int | None:
        return exact_integer(table[key], key, least, most) if key in table else None

    tolerance = exact_real(table["tolerance"], "tolerance") if "tolerance" in table else None
    if tolerance is not None and tolerance <= 0:
        raise InputError("tolerance must be positive")
    return Settings(
        tuple(_point(notation, point) for point in points),
        count("samples", 1, 10_000),
        count("digits", 3, 500),
        count("seconds", 1, 3600) or seconds,
        tolerance,
        repair=not any(key.startswith("correction") for key in table) and "rows" not in table,
    )


def _point(notation: Notation, given: Table) -> dict[str, Fraction]:
    point = {}
    for name, value in given.items():
        node = notation.formula(name, "the symbol")
        if node != symbol(node.data) or node.data in notation.scope.definitions:
            raise InputError(f"a point cannot set {quoted(name)}, which is no free symbol; use let")
        point[node.data] = exact_real(value, name)
    return point


def _with_own(notation: Notation, table: Table, *prefixes: str) -> Notation:
    own = notation.copy()
    for prefix in prefixes:
        own.let(_texts(table, prefix + "let"))
    own.assume([text for prefix in prefixes for text in _texts(table, prefix + "assume")])
    return own


def _described(
    entries: list[Entry], table: Table, label: str | None, verdicts: list[str]
) -> list[Entry]:
    given = ", ".join(t for t in (*_texts(table, "let"), *_texts(table, "assume")) if len(t) < 60)
    kind = _text(table, "class")
    kind = kind and lookup("class", kind, CLASSES)
    recorded: list[Verdict | None] = [*map(_verdict, verdicts)] or [None]
    recorded *= len(entries) if len(recorded) == 1 else 1
    if len(recorded) != len(entries):
        recorded = [None] * len(entries) if entries[0].outcome.verdict == "unreadable" else recorded
        if len(recorded) != len(entries):
            raise InputError(f"the claim has {len(entries)} links; record a verdict for each")
    for entry, verdict in zip(entries, recorded, strict=True):
        entry.outcome = replace(
            entry.outcome,
            label=label or entry.outcome.label,
            recorded=verdict,
            classification=kind,
            assumptions=(f"given {given}",) * bool(given),
            note=_words(table, "note"),
            erratum=_erratum(table),
        )
    return entries


def _verdict(name: str) -> Verdict:
    return cast(Verdict, lookup("verdict", name, VERDICTS))


def _erratum(table: Table) -> Erratum:
    if not isinstance(scan := table.get("scan", False), bool):
        raise InputError(f"scan must be true or false, not {quoted(scan)}")
    told = {key.replace("-", "_"): _words(table, key) for key in _TOLD}
    pointwise = bool(table.get("at")) and "correction-assume" not in table
    return Erratum(**told, scan=scan, pointwise=pointwise)


def _claim(notation: Notation, table: Table, seconds: float) -> Iterator[Printed]:
    label, verdicts, correction = (
        _text(table, "label"),
        _texts(table, "verdict"),
        _text(table, "correction"),
    )
    if "skip" in table:
        outcome = Outcome(
            "skipped", _text(table, "claim") or "", _required(table, "skip"), correction=correction
        )
        yield Printed(_described([Entry(outcome)], table, label, verdicts))
        return
    own, text = _with_own(notation, table, ""), _required(table, "claim")
    settings = _settings(own, table, seconds)
    entries = _described(own.claim(text, settings), table, label, verdicts)
    extras = [*_texts(table, "correction-let"), *_texts(table, "correction-assume")]
    if correction is None and not extras:
        yield Printed(entries)
        return
    shown = r", \quad ".join(" ".join(part.split()) for part in filter(None, [correction, *extras]))
    mended = _with_own(notation, table, "", "correction-")
    replaced = [old for key, old in own.sources.items() if mended.sources[key] != old]
    for entry in entries:
        statement = r", \quad ".join([entry.outcome.statement, *replaced])
        entry.outcome = replace(entry.outcome, statement=statement, correction=shown)
    if "correction-assume" in table:  # the counterexample is what the assumption rules out
        settings = replace(settings, points=())
    yield Printed(entries, mended.claim(correction or text, settings))


def cells(notation: Notation, table: Table, seconds: float) -> Iterator[Printed]:
    own, value, columns = (
        _with_own(notation, table, ""),
        _required(table, "value"),
        _texts(table, "columns"),
    )
    rows = table.get("rows")
    if not isinstance(rows, list) or not all(isinstance(row, list) for row in rows):
        raise InputError('rows must be a list of rows, such as [["10", "0.634"]]')
    for row in rows:
        cell, *verdict = row[len(columns) :] or [None]
        if not isinstance(cell, str) or len(verdict) > 1:
            raise InputError(
                f"the row {quoted(row)} needs {len(columns)} values and then the cell, as a string"
            )
        point = dict(zip(columns, row, strict=False))
        settings = _settings(own, table, seconds, [point])
        if not re.fullmatch(
            r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?", cell := cell.strip().replace("−", "-")
        ):
            raise InputError(
                f"the cell {quoted(cell)} must be a decimal, such as 0.634 or 6.34E-01"
            )
        figures, _, power = cell.lower().partition("e")
        printed = figures + (rf" \cdot 10^{{{int(power)}}}" if power else "")
        entries = own.claim(rf"{value} \approx {printed}", settings)
        place = [f"{name} = {at}" for name, at in point.items()]
        label = ", ".join(filter(None, [_text(table, "label"), *place]))
        yield Printed(
            _described(entries, table, label, [str(v) for v in verdict] or _texts(table, "verdict"))
        )
