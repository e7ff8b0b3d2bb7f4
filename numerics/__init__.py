"""Evaluators: algorithms that run the formulas of `derivations` in ball arithmetic."""

from importlib import import_module

from derivations.hooks import LENT

# What the laws need of this layer. It loads on first use, as it imports sympy.
LENT["data"] = lambda: import_module("numerics.laws.data").Data
LENT["evalf"] = lambda *given: import_module("numerics.compiling.formula").evalf(*given)
