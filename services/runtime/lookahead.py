"""Use further cores: a block that ends a window waits while a worker does its arithmetic.

Only pure work leaves the analysis thread. Monitors still take every block there, under the
pipeline's lock, and each machine's blocks in the order in which they came.
"""

import os
from collections.abc import Callable
from concurrent.futures import Executor, Future, wait
from typing import Any

from daq.block import Block
from services.core.config.loader import Site
from services.runtime.pipeline import Pipeline
from services.runtime.processes import Processes

# The service's own process, which decodes and publishes, could not keep more of them busy.
_MOST_WORKERS = 3

# The devices whose blocks must keep their order.
_Lane = frozenset[str]


def usable_workers() -> int:
    """None on a computer with one core."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(_MOST_WORKERS, cores) if cores and cores > 1 else 0


class Lookahead:
    """For one thread to call. With no `workers`, blocks go straight to the pipeline."""

    def __init__(
        self,
        site: Site,
        pipeline: Pipeline,
        workers: int,
        make_pool: Callable[[int], Executor] = Processes,
    ) -> None:
        self._pipeline = pipeline
        self._pool = make_pool(workers) if workers else None
        # Enough that no worker runs out of work, and no more, since each holds a window.
        self._most_waiting = 2 * workers
        self._lanes = _lanes(site)
        self._waiting: dict[_Lane, tuple[Block, list[Future[Any]]]] = {}
        # Feeding a block of these devices would mean waiting for a worker, while others stand idle.
        self.held_up: set[str] = set()

    @property
    def busy(self) -> bool:
        return bool(self._waiting)

    def feed(self, *blocks: Block) -> None:
        if self._pool is None:
            self._pipeline.feed(*blocks)
            return
        ready: list[Block] = []
        for block in blocks:
            lane = self._lanes[block.device]
            if lane in self._waiting:
                self._release(lane)
            if not block.sample_rate_hz:
                ready.append(block)
                continue
            self._feed_all(ready)
            if work := self._pipeline.prepare(block, self._pool):
                self._waiting[lane] = block, work
                self.held_up |= lane
            else:
                ready.append(block)
        self._feed_all(ready)
        if len(self._waiting) > self._most_waiting:
            self._release(next(iter(self._waiting)))

    def collect(self) -> None:
        """Feed the blocks whose work is done."""
        for lane, (_, work) in list(self._waiting.items()):
            if all(one.done() for one in work):
                self._release(lane)

    def close(self) -> None:
        for lane in list(self._waiting):
            self._release(lane)
        if self._pool:
            self._pool.shutdown()

    def _feed_all(self, ready: list[Block]) -> None:
        if ready:
            self._pipeline.feed(*ready)
            ready.clear()

    def _release(self, lane: _Lane) -> None:
        block, work = self._waiting[lane]
        wait(work)  # outside the lock, so that pages are served meanwhile
        self._pipeline.feed(block)
        del self._waiting[lane]
        self.held_up -= lane


def _lanes(site: Site) -> dict[str, _Lane]:
    """Each device's lane. Devices that share a machine, even by way of others, share a lane."""
    lanes = {name: frozenset([name]) for name in site.devices}
    for machine in site.config.machines.values():
        joined = frozenset[str]().union(*{lanes[name] for name in machine.devices()})
        lanes |= dict.fromkeys(joined, joined)
    return lanes
