"""Symbolic derivations. Imports nothing, so that errors and exact inputs load without sympy."""
