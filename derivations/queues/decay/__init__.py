"""Decay rates of GI/G/1 queues, after Mandjes and Zwart (2006)."""
