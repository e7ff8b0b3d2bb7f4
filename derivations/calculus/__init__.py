"""Calculus on any transform. Nothing here knows of queues."""
