"""Copy into generated code the definitions from `runtime` that it needs."""

from __future__ import annotations

import ast
from functools import cache
from importlib import resources

_MODULES = ("precision", "roots", "calculus", "inverses", "queues")
_IMPORTS = {
    "import": "re sojourn sympy",
    "from collections.abc import": "Callable Sequence",
    "from fractions import": "Fraction",
    "from itertools import": "pairwise product",
    "from typing import": "Any",
    "from mpmath import": "libmp mp",
}


def _names_in(tree: ast.AST) -> set[str]:
    return {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}


@cache
def definitions() -> dict[str, tuple[str, set[str]]]:
    """By name, the source of each definition and the names that it uses."""
    found = {}
    for module in _MODULES:
        file = resources.files("derivations.printing.runtime") / f"{module}.py"
        text = file.read_text("utf-8")
        for node in ast.parse(text).body:
            if isinstance(node, ast.FunctionDef | ast.ClassDef | ast.Assign):
                name = ast.unparse(node.targets[0]) if isinstance(node, ast.Assign) else node.name
                source = "\n".join(text.splitlines()[node.lineno - 1 : node.end_lineno])
                found[name] = source, _names_in(node)
    return found


def is_global(name: str) -> bool:
    return name in definitions() or any(name in names.split() for names in _IMPORTS.values())


def linked(function: str) -> str:
    """A module with `function` first, and then all that it calls."""
    known, needed = definitions(), list(_names_in(ast.parse(function)))
    for name in needed:
        needed += known[name][1].difference(needed) if name in known else ()
    used = {start: [n for n in names.split() if n in needed] for start, names in _IMPORTS.items()}
    imports = "\n".join(f"{start} {', '.join(names)}" for start, names in used.items() if names)
    helpers = (source for name, (source, _) in known.items() if name in needed)
    return "\n\n\n".join([imports, function, *helpers])
