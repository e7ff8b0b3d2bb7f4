"""The sojourn time of a job of any size, for any service law."""
