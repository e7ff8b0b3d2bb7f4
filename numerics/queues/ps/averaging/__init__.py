"""The LST and the moments, averaged over the law of the size."""
