"""Random order of service."""
