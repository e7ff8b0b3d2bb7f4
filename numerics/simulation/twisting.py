"""Importance sampling for P(V > x) in M/G/1-PS, after Mandjes and Zwart (2006), section 5.1.

Every size is twisted by exp(ν·size), and arrivals are sped up to match, with the ν that brings
the load to 1. The estimates are unbiased whatever ν is.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from numerics.simulation.queue_kernels import shared_service
from numerics.simulation.sampling import LONGEST_RUN, TIE, Array, Block, Stream, too_long
from numerics.simulation.variates import Variate


class TwistedQueue:
    """`paper` and `conditional` are samplers, with a score for each of the rising `horizons`."""

    def __init__(
        self, arrival_rate: float, service: Variate, horizons: Array, rng: np.random.Generator
    ) -> None:
        self.service, self.horizons, self.rng = service, horizons, rng
        self.twist = twist = service.twisted_to_mean(1 / arrival_rate)
        load, rate = arrival_rate * service.mean, arrival_rate * twist.mgf
        self.ratio = load * twist.residual_mgf  # of the geometric number of jobs found
        if self.ratio > 1 - 50 / LONGEST_RUN or rate * horizons[-1] > LONGEST_RUN:
            raise too_long()
        self.log_factor = math.log((1 - load) / (1 - self.ratio)) + (rate - arrival_rate) * horizons
        self.stream = Stream(
            partial(twist.draw, rng), lambda count: rng.exponential(1 / rate, count)
        )

    def _follow(self, own_sizes: Array) -> tuple[Array, int]:
        runs = len(own_sizes)
        found = self.rng.geometric(1 - self.ratio, runs) - 1
        offsets = np.concatenate([[0], np.cumsum(found)])
        start = offsets, self.twist.draw_residual(self.rng, int(offsets[-1]))
        seen, most = np.full((3, runs, len(self.horizons)), np.inf), int(found.max())

        def resume(first: int) -> tuple[int, int]:
            jobs = np.empty((most + len(self.stream), 2))
            return shared_service(
                self.horizons, own_sizes, *start, first, *self.stream.arrays, jobs, seen
            )

        return seen, self.stream.feed(runs, resume) + int(offsets[-1])

    def paper(self, runs: int) -> Block:
        """Draw the tagged job's size too, and score the likelihood ratio if it is still there."""
        own = self.twist.draw(self.rng, runs)
        (_, brought, _), work = self._follow(own * (1 - TIE))
        survived, point = np.nonzero(brought < np.inf)
        scores = np.zeros(brought.shape)
        exponent = self.twist.exponent * (brought[survived, point] + own[survived])
        scores[survived, point] = self.twist.mgf * np.exp(self.log_factor[point] - exponent)
        return Block(scores, None, work)

    def conditional(self, runs: int) -> Block:
        """Keep the tagged job for ever, and score the chance that it needs more than it got."""
        (attained, brought, present), work = self._follow(np.full(runs, np.inf))
        nu = self.twist.exponent
        if self.service.is_exponential:
            # What the jobs present still need is exponential, so it can be averaged out as well.
            log_ratio = -nu * (self.horizons - attained) - present * math.log(self.twist.mgf)
        else:
            log_ratio = -nu * brought
        with np.errstate(divide="ignore"):
            log_tail = np.log(self.service.tail(attained * (1 + TIE)))
        return Block(np.exp(self.log_factor + log_ratio + log_tail), None, work)
