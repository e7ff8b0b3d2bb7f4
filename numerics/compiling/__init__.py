"""From a sympy expression to a function of flint balls, mpmath numbers or numpy arrays."""
