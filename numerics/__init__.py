"""Evaluators: algorithms that run the formulas of `derivations` in ball arithmetic."""
