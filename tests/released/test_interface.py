"""What worked in release 0.1.0 still works: names, options, JSON keys, calls and methods.

The files beside this one are the release's. Add to the product, and leave them as they are.
"""

import dis
import doctest
import inspect
import json
import re
from pathlib import Path
from typing import Any

import pytest
from support import assert_digits

import sojourn

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "interface.json").read_text("utf-8"))
METHODS = [json.loads(line) for line in (HERE / "methods.jsonl").read_text("utf-8").splitlines()]


def parameters(thing: Any) -> list[str] | None:
    """A signature without its annotations, as ["a", "b=1", "*", "c=None"]."""
    try:
        found = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return None
    bare = inspect.Signature([p.replace(annotation=p.empty) for p in found if p.name[0] != "_"])
    return [p for p in re.split(r", (?=[\w*/]+(?:=|,|$))", str(bare)[1:-1]) if p]


def python_names() -> dict[str, list[str] | None]:
    """Each export and public member, with fields and what `__init__` sets."""
    names = {name: parameters(getattr(sojourn, name)) for name in sojourn.__all__}
    for name, kind in [(n, k) for n in names if inspect.isclass(k := getattr(sojourn, n))]:
        for base in (b for b in kind.__mro__ if b.__module__ != "builtins"):
            code: Any = getattr(vars(base).get("__init__"), "__code__", "")
            stored = [i.argval for i in dis.get_instructions(code) if i.opname == "STORE_ATTR"]
            for member in (*vars(base), *inspect.get_annotations(base), *stored):
                if not member.startswith("_"):
                    names[f"{name}.{member}"] = parameters(getattr(kind, member, None))
    return names


def options(help_text: str) -> set[str]:
    """The flags that --help lists, and their choices as "--format json"."""
    found: set[str] = set()
    for row in re.findall(r"^  (-\S.*?)(?:  |$)", help_text, re.MULTILINE):
        flags = re.findall(r"(?<![\w-])--?[a-z][\w-]*", row)
        choices = "".join(re.findall(r"\[(\w+\|[\w|]+)\]", row)).split("|")
        found |= {*flags, *(f"{flags[-1]} {choice}" for choice in choices if choice)}
    return found


def keys(value: Any, path: str = "") -> set[str]:
    """The paths of a JSON value's keys, except those that are data."""
    if isinstance(value, list):
        return {path}.union(*(keys(item, path) for item in value))
    if not isinstance(value, dict) or path.endswith((".point", ".counts")):
        return {path}
    return {path}.union(*(keys(item, f"{path}.{key}") for key, item in value.items()))


def keeps(old: list[str], new: list[str]) -> bool:
    """Whether old parameters keep their places, and new ones have defaults."""
    count = next((k for k, p in enumerate(old) if p.startswith("*")), len(old))
    names = [p.partition("=")[0] for p in new]
    return (
        [p.partition("=")[0] for p in old[:count]] == names[:count]
        and all(p in new or p in names or p == "*" for p in old)
        and all(p in old or "=" in p or p.startswith("*") for p in new)
    )


def test_every_public_name_takes_what_it_took():
    now = python_names()
    gone = sorted(RELEASED["python"].keys() - now.keys())
    assert not gone
    changed = {
        name: (old, now[name])
        for name, old in RELEASED["python"].items()
        if old is not None and (now[name] is None or not keeps(old, now[name]))
    }
    assert not changed


@pytest.mark.parametrize("new", [["b=1", "a"], ["a"], ["a", "b=2"], ["a", "b=1", "*", "c"]])
def test_a_moved_lost_changed_or_required_parameter_is_a_break(new):
    assert keeps(["a", "b=1"], ["a", "b=1", "*", "c=None"])
    assert not keeps(["a", "b=1"], new)


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_every_command_has_its_options(cli, command):
    assert not set(RELEASED["commands"][command]) - options(cli(f"{command} --help").out)


@pytest.mark.slow
@pytest.mark.parametrize("line", RELEASED["json"])
def test_json_has_its_keys(cli, line):
    answer = json.loads(cli([*line.split(), "--format", "json"]).out)
    assert not set(RELEASED["json"][line]) - keys(answer)


@pytest.mark.slow
def test_the_documented_calls_give_their_values(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, tried = doctest.testfile(str(HERE / "calls.txt"), False, encoding="utf-8")
    assert tried
    assert not failed


@pytest.mark.slow
@pytest.mark.parametrize("case", METHODS, ids=lambda case: case["id"])
def test_every_method_name_gives_its_value(cli, case):
    point = {"at": case["at"]} if "at" in case else {}
    given = {**case["params"], **point, "digits": case["digits"], "format": "json"}
    words = [f"--{name}={value}" for name, value in given.items()]
    outcome = cli(["eval", case["model"], case["variable"], case["measure"], *words])
    assert outcome.status == 0, outcome.err
    (result,) = json.loads(outcome.out)["results"]
    assert result["digits"] >= case["digits"]
    assert_digits(result["value"], case["value"], case["digits"])
