"""What every law of a positive random variable provides."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar

import sympy as sp

from derivations import transforms
from derivations.errors import UnsupportedError
from derivations.symbols import s, shown, t


class Law:
    """A law on (0, ∞), with exact or symbolic parameters. Equal parameters give equal laws.

    `density` and `tail` are the formulas that hold strictly inside the support.
    """

    name: ClassVar[str]
    example: ClassVar[str]  # as a user would type it, with mean 1
    aliases: ClassVar[tuple[str, ...]] = ()
    parameter_names: ClassVar[tuple[str, ...]] = ()
    _real_parameters: ClassVar[tuple[str, ...]] = ()  # for which one compiled formula serves

    def lst(self, at: sp.Expr = s) -> sp.Expr:
        """E exp(−at·B), in a form that has no 0/0."""
        raise NotImplementedError

    def density(self, at: sp.Expr) -> sp.Expr:
        """The density of the part of the law that is not in `atoms`."""
        point = sp.Dummy(positive=True)
        return -self.tail(point).diff(point).xreplace({point: at})

    def tail(self, at: sp.Expr) -> sp.Expr:
        """P(B > at)."""
        raise NotImplementedError

    def moment(self, order: int) -> sp.Expr:
        """E B^order, or `oo`."""
        return sp.factor(transforms.moment(self.lst(), order))

    def excess(self, at: sp.Expr) -> sp.Expr:
        """E (B − at)⁺, inside the support."""
        return sp.Integral(self.tail(t), (t, at, self.support[1]))

    @property
    def delayed_parts(self) -> dict[sp.Expr, sp.Expr] | None:
        """The LST as Σ exp(−delay·s)·part, by delay, or None if no such form is known.

        Each part is bounded for large s, and analytic but for poles and the negative real axis.
        """
        return None

    @property
    def mean(self) -> sp.Expr:
        return self.moment(1)

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.S.Zero, sp.oo

    @property
    def atoms(self) -> dict[sp.Expr, sp.Expr]:
        """The points that have mass, with their masses."""
        return {}

    @property
    def breakpoints(self) -> tuple[sp.Expr, ...]:
        """The positive points at which the tail is not analytic."""
        return tuple(dict.fromkeys(end for end in self.support if end not in (0, sp.oo)))

    @property
    def mgf_abscissa(self) -> sp.Expr:
        """sup{s: E exp(sB) < ∞}: 0 for heavy tails, `oo` for bounded laws."""
        raise NotImplementedError

    @property
    def phase_type(self) -> tuple[sp.Matrix, sp.Matrix] | None:
        """The starting row and the sub-generator, if the law is of phase type."""
        return None

    @property
    def exponential_rate(self) -> sp.Expr | None:
        """The rate, if the law is exponential, under whatever name it was given."""
        if self.phase_type is None:
            return None
        rate = 1 / self.mean
        difference = self.lst() - rate / (rate + s)
        # One point settles nearly every law, where cancelling in many symbols takes minutes.
        symbols = sorted(difference.free_symbols, key=str)
        probe = difference.xreplace(
            {v: sp.Rational(k + 3, 2 * k + 17) for k, v in enumerate(symbols)}
        )
        if probe.is_Rational and probe != 0:
            return None
        return rate if sp.cancel(difference) == 0 else None

    def _moment_below(self, order: int, at: sp.Expr) -> sp.Expr | None:
        """E[B^order; B < at] inside the support, if the law has a formula of its own for it."""
        return None

    @property
    def _pieces(self) -> dict[sp.Expr, sp.Expr] | None:
        """As `delayed_parts`, but a piece need only be analytic for Re s > 0."""
        return self.delayed_parts

    @property
    def _stretches(self) -> tuple[tuple[sp.Expr, sp.Expr, sp.Expr], ...]:
        """(start, end, a density in t that is analytic between them). Overlapping ones add up."""
        low, high = self.support
        return () if low == high else ((low, high, self.density(t)),)

    @property
    def _has_mass_at_zero(self) -> bool:
        return False

    @property
    def _is_principal(self) -> bool:
        """Whether principal roots and logarithms in `lst` are the right ones for Re s > 0."""
        return True

    def _continued(self, formulas: tuple[sp.Expr, ...]) -> Callable[[Any], Any] | None:
        """Derivatives of `lst` on complex balls, if principal values may be wrong left of 0."""
        return None

    def _source(self, code: Callable[[sp.Expr], str], exact: Callable[[sp.Basic], str]) -> str:
        """Python that rebuilds the law. `code` writes a parameter, and `exact` a whole formula."""
        if not type(self).__module__.startswith(__package__):
            raise UnsupportedError(f"code cannot rebuild the law {self}; use eval for numbers")
        return f"sojourn.{type(self).__name__}({_listed(self.arguments, code)})"

    @property
    def arguments(self) -> tuple[Any, ...]:
        """The parameters as the constructor takes them: expressions or nested tuples of them."""
        return tuple(getattr(self, name) for name in self.parameter_names)

    @property
    def parameters(self) -> list[sp.Expr]:
        return sp.flatten(self.arguments)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self.arguments == other.arguments

    def __hash__(self) -> int:
        return hash((self.name, self.arguments))

    def latex(self) -> str:
        from derivations.printing.latex_math import tex

        shapes = (_as_matrix(v) if isinstance(v, tuple) else v for v in self.arguments)
        listed = rf"\left({', '.join(map(tex, shapes))}\right)" if self.arguments else ""
        return rf"\operatorname{{{type(self).__name__}}}{listed}"

    def _repr_latex_(self) -> str:
        return f"${self.latex()}$"

    def __repr__(self) -> str:
        return f"{self.name}({_listed(self.arguments)})"


def _as_matrix(values: tuple[Any, ...]) -> sp.Matrix:
    return sp.Matrix(values if isinstance(values[0], tuple) else [values])


def _listed(values: tuple[Any, ...], write: Callable[[sp.Expr], str] = shown) -> str:
    return ", ".join(f"[{_listed(v, write)}]" if isinstance(v, tuple) else write(v) for v in values)
