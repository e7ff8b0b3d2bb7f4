"""What every law of a positive random variable provides."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping
from functools import cached_property
from typing import Any, ClassVar, TypeAlias

import sympy as sp

from derivations import transforms
from derivations.errors import UnsupportedError
from derivations.symbols import s, shown, t

Conditions: TypeAlias = tuple[sp.Basic, ...]
Stretch: TypeAlias = tuple[sp.Expr, sp.Expr, sp.Expr]
AtomTable: TypeAlias = tuple[Collection[float], Collection[float]]
_size = sp.Symbol("y", positive=True)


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
    def atoms(self) -> Mapping[sp.Expr, sp.Expr]:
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
    def _stretches(self) -> tuple[Stretch, ...]:
        """(start, end, a density in t that is analytic between them). Overlapping ones add up."""
        low, high = self.support
        return () if low == high else ((low, high, self.density(t)),)

    @property
    def _has_density(self) -> bool:
        """Whether some mass lies outside the atoms, even if no formula gives its density."""
        try:
            return bool(self._stretches)
        except UnsupportedError:
            return True

    def _integral(self, weight: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        """Of weight(B) over the stretches, which leaves out the atoms."""
        size = sp.Dummy("y", positive=True) if weight(t).has(_size) else _size
        return sp.Add(
            *(
                sp.Integral(weight(size) * density.xreplace({t: size}), (size, start, end))
                for start, end, density in self._stretches
            )
        )

    def _atom_table(self) -> AtomTable:
        """`atoms` in double precision: the rising values, and their masses."""
        pairs = sorted((float(value), float(mass)) for value, mass in self.atoms.items())
        return [value for value, _ in pairs], [mass for _, mass in pairs]

    @property
    def _parts(self) -> tuple[Law, ...]:
        return tuple(law for _, _, law in self._placed_parts)

    @property
    def _placed_parts(self) -> tuple[tuple[sp.Expr, sp.Expr, Law], ...]:
        """The laws that this one is built from, each after its probability and its delay."""
        return ()

    @property
    def _has_mass_at_zero(self) -> bool:
        return False

    @property
    def _is_subexponential(self) -> bool:
        """Whether it is known to be in Klüppelberg's class S*, so its residual law is too."""
        return False

    @property
    def _is_insensitive(self) -> bool:
        """Whether a subexponential tail has P(B > x + √x) ~ P(B > x)."""
        return True

    @property
    def _conditions(self) -> Conditions:
        """What the constructor asks of numbers."""
        return tuple(value > 0 for value in self.parameters)

    def _has_moment(self, order: int) -> Conditions:
        """What symbols must meet for this moment to be finite."""
        return tuple(found for law in self._parts for found in law._has_moment(order))

    @cached_property
    def _has_symbols(self) -> bool:
        return any(value.free_symbols for value in self.parameters)

    @property
    def _key(self) -> str:
        """Text that only equal laws share."""
        return repr(self)

    @property
    def _has_text(self) -> bool:
        """Whether `repr` spells the law, so that a table can hold it."""
        is_ours = type(self).__module__.startswith(__package__)
        return is_ours and all(law._has_text for law in self._parts)

    @property
    def _is_named(self) -> bool:
        """Whether all its parts are our own laws, whose atoms and densities are known."""
        return all(law._is_named for law in self._parts)

    @property
    def _notes(self) -> tuple[str, ...]:
        """What a user should be told with each answer."""
        return tuple(note for law in self._parts for note in law._notes)

    @property
    def _is_principal(self) -> bool:
        """Whether principal roots and logarithms in `lst` are the right ones for Re s > 0."""
        return all(law._is_principal for law in self._parts)

    def _continued(self, formulas: tuple[sp.Expr, ...]) -> Callable[[Any], Any] | None:
        """Derivatives of `lst` on complex balls, if principal values may be wrong left of 0."""
        return None

    def _source(self, code: Callable[[sp.Expr], str], exact: Callable[[sp.Basic], str]) -> str:
        """Python that rebuilds the law. `code` writes a parameter, and `exact` a whole formula."""
        if not type(self).__module__.startswith(__package__):
            raise UnsupportedError(f"code cannot rebuild the law {self}; use eval for numbers")

        def write(value: sp.Expr | Law) -> str:
            return value._source(code, exact) if isinstance(value, Law) else code(value)

        return f"sojourn.{type(self).__name__}({_listed(self.arguments, write)})"

    @property
    def arguments(self) -> tuple[Any, ...]:
        """The parameters as the constructor takes them: expressions, laws or tuples of those."""
        return tuple(getattr(self, name) for name in self.parameter_names)

    @property
    def parameters(self) -> list[sp.Expr]:
        return list(_numbers(self.arguments))

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self.arguments == other.arguments

    def __hash__(self) -> int:
        return hash((self.name, self.arguments))

    def latex(self) -> str:
        from derivations.printing.latex_math import tex

        def write(value: Any) -> str:
            if isinstance(value, Law):
                return value.latex()
            if isinstance(value, tuple) and isinstance(value[0], Law):
                return rf"\left[{', '.join(map(write, value))}\right]"
            return tex(_as_matrix(value) if isinstance(value, tuple) else value)

        listed = rf"\left({', '.join(map(write, self.arguments))}\right)" if self.arguments else ""
        return rf"\operatorname{{{type(self).__name__}}}{listed}"

    def _repr_latex_(self) -> str:
        return f"${self.latex()}$"

    def __repr__(self) -> str:
        return f"{self.name}({_listed(self.arguments)})"


def _as_matrix(values: tuple[Any, ...]) -> sp.Matrix:
    return sp.Matrix(values if isinstance(values[0], tuple) else [values])


def only_if(margin: sp.Expr, value: sp.Expr) -> sp.Expr:
    """`value` where the margin is positive, and otherwise 0."""
    if margin.is_number:
        return value if margin > 0 else sp.S.Zero
    return sp.Piecewise((value, margin > 0), (0, True))


def moved_moment(moment: Callable[[int], sp.Expr], order: int, delay: sp.Expr) -> sp.Expr:
    """Of B + delay, from the moments of B."""
    weights = (sp.binomial(order, k) * delay ** (order - k) for k in range(order + 1))
    return sp.Add(*(weight * moment(k) for k, weight in enumerate(weights) if weight != 0))


def _numbers(values: tuple[Any, ...]) -> Iterator[sp.Expr]:
    for value in values:
        if isinstance(value, tuple):
            yield from _numbers(value)
        else:
            yield from value.parameters if isinstance(value, Law) else [value]


def _shown(value: sp.Expr | Law) -> str:
    return repr(value) if isinstance(value, Law) else shown(value)


def _listed(values: tuple[Any, ...], write: Callable[[Any], str] = _shown) -> str:
    return ", ".join(f"[{_listed(v, write)}]" if isinstance(v, tuple) else write(v) for v in values)
