"""Decay rates of GI/G/1 queues, under each discipline."""
