"""M/G/1 under SRPT and FB."""
