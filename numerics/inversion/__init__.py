"""From a transform to sf, cdf, pdf and pmf."""
