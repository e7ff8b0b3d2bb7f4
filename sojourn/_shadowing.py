"""Our packages have common names, so a user's own `verify.py` can hide one."""

from __future__ import annotations

import os
import sys
from importlib.util import find_spec


def refuse_shadowed_packages() -> None:
    home = os.path.dirname(os.path.dirname(os.path.realpath(__file__)))
    for package in ("derivations", "numerics", "verify"):
        if package in sys.modules:
            origin = getattr(sys.modules[package], "__file__", None)
        else:
            origin = getattr(find_spec(package), "origin", None)
        if os.path.realpath(origin or "") != os.path.join(home, package, "__init__.py"):
            raise ImportError(
                f"{origin or f'a folder named {package}'} hides sojourn's own package "
                f"'{package}'; rename it, or run from another folder"
            )
