"""Try to make the evaluators lie: `python -m benchmarks.stress [DRAWS] [--first SEED]`."""
