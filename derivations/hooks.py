"""What the layers above lend to this one. Imports run one way, so they register it here."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

LENT: dict[str, Callable[..., Any]] = {}
