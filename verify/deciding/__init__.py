"""From a claim to its verdict: sampling, proof and repair."""
