"""Whole articles: which formulas define, which assume and which claim."""
