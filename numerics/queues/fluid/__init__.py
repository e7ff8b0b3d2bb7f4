"""Numbers for the fluid queue with coupled input and output."""
