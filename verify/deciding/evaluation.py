"""What sums, integrals and limits need of the evaluator, and what they tell it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager

from flint import ctx

from numerics.precision import working_precision
from verify.deciding.values import Value
from verify.tree import BINDERS, Definitions, Node, reachable

Point = Mapping[str, Value]


class Evaluation(ABC):
    """Sums, integrals and limits aim at `bits`; their estimated errors widen the balls."""

    def __init__(self, definitions: Definitions, bits: int) -> None:
        self.definitions = definitions
        self.bits = bits
        self.estimated = False
        self.left_the_reals = False  # so the value depends on a choice of branch
        self.reversed_range = False  # a sum ended well before its start
        self.piecewise = False
        self.switches: dict[int, Value] | None = None  # where asked for: what each case compares
        self._memo: dict[Hashable, tuple[Value, list[Value]]] = {}

    @abstractmethod
    def value(self, node: Node, point: Point) -> Value:
        """Raises `Undefined` or `TooHard`."""

    @contextmanager
    def sharper(self, bits: int, precision: int | None = None) -> Iterator[None]:
        """Aim at `bits` more, for a step that cancels them."""
        self.bits += bits
        try:
            with working_precision(ctx.prec + (bits if precision is None else precision)):
                yield
        finally:
            self.bits -= bits

    @contextmanager
    def watching(self) -> Iterator[dict[int, Value]]:
        before = self.switches, self._memo
        self.switches, self._memo = {}, {}
        try:
            yield self.switches
        finally:
            self.switches, self._memo = before

    def body(self, node: Node, point: Point) -> Callable[[Value], Value]:
        """A binder's body, as a function of its variable."""
        inner, name = node.args[0], node.data
        return lambda at: self.value(inner, {**point, name: at})

    def operations(self, node: Node) -> set[str]:
        return {part.op for part in reachable([node], self.definitions)}

    def is_costly(self, node: Node) -> bool:
        return bool(self.operations(node) & {"quantity", "foreign", *(BINDERS - {"at", "diff"})})
