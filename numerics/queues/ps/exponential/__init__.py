"""M/M/1-PS, from its closed forms."""
