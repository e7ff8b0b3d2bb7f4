"""Rewriting formulas: factoring, simplifying, limits and names. It knows no transforms."""
