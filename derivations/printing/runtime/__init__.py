"""What generated functions call. Each definition that one needs is copied into its source.

So these modules import only mpmath, the standard library and each other, and share one namespace.
"""
