"""What numbers tell of a formula: its singularities, delays and unknown constants."""
