"""Evaluators for processor sharing."""
