"""Checking: reading LaTeX, deciding claims, and auditing the papers."""
