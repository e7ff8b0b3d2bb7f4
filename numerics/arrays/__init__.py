"""Tails and percentiles to few digits, from transforms evaluated on whole arrays at once."""
