"""The inversion in the size τ, by the structure of the service LST.

The engine takes the result only where it is elementary: for exponential service, and for a job that
no other is shorter than. It has no node for this inner inversion. Given the finite sum written out,
it is 6 times as slow as `delay-contour` for `uniform` service at x = 12τ.
"""
