"""Closed forms, certified numbers and checked algebra for the tails of queues.

Names load on first use, so that the command line starts without sympy.
"""

from __future__ import annotations

from importlib import import_module
from typing import Any

from sojourn._shadowing import refuse_shadowed_packages

refuse_shadowed_packages()

from derivations.hooks import LENT  # noqa: E402  (our other packages come after the check)
from sojourn.registry import PUBLIC_NAMES  # noqa: E402

__version__ = "0.1.0"
__all__ = sorted(PUBLIC_NAMES)


def __getattr__(name: str) -> Any:
    if name not in PUBLIC_NAMES:
        raise AttributeError(f"module 'sojourn' has no attribute {name!r}")
    globals()[name] = found = getattr(import_module(PUBLIC_NAMES[name]), name)
    return found


def __dir__() -> list[str]:
    return __all__


LENT["plot"] = lambda *arguments, **options: __getattr__("plot")(*arguments, **options)
