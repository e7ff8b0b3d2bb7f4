"""A law's transform as one node of a formula, where no closed form is short enough."""

from __future__ import annotations

import sympy as sp

from derivations.hooks import LENT
from derivations.laws.base import Law


class Carried(sp.AtomicExpr):
    """A law with numbers for its parameters, as a leaf of an expression."""

    is_commutative = True
    law: Law

    def __new__(cls, law: Law) -> Carried:
        leaf: Carried = super().__new__(cls)
        leaf.law, leaf._key = law, law._key
        return leaf

    def __getnewargs__(self) -> tuple[Law]:
        return (self.law,)

    def _hashable_content(self) -> tuple[str]:
        return (self._key,)

    def _sympystr(self, _: object) -> str:
        return repr(self.law)


class LawNode(sp.Function):
    """A function of a carried law, a whole order and a variable."""

    @property
    def law(self) -> Law:
        found: Law = self.args[0].law
        return found


class law_pgf(LawNode):
    """law_pgf(Carried(law), k, w) is derivative k of E w^N, for a law on a lattice.

    N counts the steps from its least value.
    """

    def fdiff(self, argindex: int = 3) -> sp.Expr:
        carried, order, w = self.args
        return law_pgf(carried, order + 1, w) if argindex == 3 else super().fdiff(argindex)


class law_lst(LawNode):
    """law_lst(Carried(law), k, z) is E[B^k·exp(−z·B)], and its continuation in z.

    The law has either atoms only, or one density that starts at 0.
    """

    @classmethod
    def eval(cls, carried: Carried, order: sp.Expr, z: sp.Expr) -> sp.Expr | None:
        if z == 0 and (moment := carried.law.moment(int(order))) != sp.oo:
            return moment
        return None

    def fdiff(self, argindex: int = 3) -> sp.Expr:
        carried, order, z = self.args
        return -law_lst(carried, order + 1, z) if argindex == 3 else super().fdiff(argindex)

    def in_sympy(self) -> sp.Expr:
        _, order, z = self.args
        if self.law._stretches:
            return _integral(self.law, order, z)
        point = sp.Dummy()  # too many atoms to write out: the LST keeps its usual name
        return (-1) ** order * sp.Function("beta")(point).diff(point, order).subs(point, z)

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        return LENT["evalf"](self, prec) if self.args[2].is_number else None


def _integral(law: Law, order: sp.Expr, z: sp.Expr) -> sp.Expr:
    return law._integral(lambda size: size**order * sp.exp(-z * size))


def lst_node(law: Law, at: sp.Expr) -> sp.Expr:
    """The law's LST: the node, or with symbols among the parameters the defining integral."""
    if law._has_symbols:
        return _integral(law, sp.S.Zero, at)
    return law_lst(Carried(law), 0, at)
