"""First come, first served, and the busy period."""
