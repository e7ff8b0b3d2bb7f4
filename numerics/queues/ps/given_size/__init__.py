"""The sojourn time and the delay elements of a job of known size, for any service law."""
