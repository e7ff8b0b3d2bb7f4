"""M/G/1 under LCFS, SRPT and FB."""
