"""The inversion in the size τ, by the structure of the service LST."""
