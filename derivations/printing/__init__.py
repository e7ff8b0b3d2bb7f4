"""Derivations as text, LaTeX and stand-alone Python."""
