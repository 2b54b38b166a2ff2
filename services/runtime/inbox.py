"""The bounded queue between the links' workers and analysis."""

import threading
from collections import deque
from collections.abc import Callable, Container, Sequence
from dataclasses import replace
from functools import partial

from daq.block import Block
from daq.device import Device
from daq.errors import Stopped
from daq.health import OVERRUN
from daq.worker import Worker
from services.core.monitors.recent import footprint_bytes

MOST_BYTES = 64 * 2**20
MOST_BLOCKS = 5000
_SAMPLE_BYTES = 4
# A large site has room for this much of its streams, within a limit.
_ROOM_S, _MOST_ROOM_BYTES = 6.0, 384 * 2**20


class Inbox:
    """When it is full, a block is dropped, and its device's next waveform starts afresh."""

    def __init__(self, samples_a_second: float = 0.0) -> None:
        wanted_bytes = _ROOM_S * _SAMPLE_BYTES * samples_a_second
        self._most_bytes = max(MOST_BYTES, min(_MOST_ROOM_BYTES, wanted_bytes))
        self.room_samples = self._most_bytes / _SAMPLE_BYTES
        # Of streams, since the start.
        self.taken_samples = 0
        self._blocks: deque[Block] = deque()
        self._bytes = 0
        self._broken: set[str] = set()
        self._changed = threading.Condition()

    @property
    def fill(self) -> float:
        return self._bytes / self._most_bytes

    def attach(
        self, workers: Sequence[Worker], congested: Callable[[], bool] = lambda: False
    ) -> None:
        """Receive the workers' blocks. A recording waits for analysis, and so do polls; a stream cannot."""

        def put(worker: Worker, device: Device, block: Block) -> None:
            while worker.lossless and (self.fill > 0.1 or congested()):
                if worker.stop.wait(0.005):
                    raise Stopped
            crowded = len(self._blocks) > MOST_BLOCKS and not (
                worker.lossless or block.sample_rate_hz
            )
            if not self.offer(block) or crowded:
                device.health.fail("overrun", OVERRUN)
            # Polling on would only take the processor from analysis.
            while crowded and len(self._blocks) > MOST_BLOCKS / 2:
                if worker.stop.wait(0.05):
                    raise Stopped

        for worker in workers:
            for device in worker.devices:
                device.sink = partial(put, worker, device)

    def offer(self, block: Block) -> bool:
        with self._changed:
            if self._bytes >= self._most_bytes:
                self._broken.add(block.device)
                return False
            if block.sample_rate_hz and block.device in self._broken:
                self._broken.remove(block.device)
                block = replace(block, continuous=False)
            self._blocks.append(block)
            self._bytes += footprint_bytes(block)
            self._changed.notify()
            return True

    def take_polls(self, passing: Container[str] = (), most: int = 100) -> list[Block]:
        """The single readings that wait at the front. Each is so little work that they share a turn."""
        polls: list[Block] = []
        with self._changed:
            while self._blocks and self._blocks[0].count == 1 and len(polls) < most:
                if self._blocks[0].device in passing:
                    break
                polls.append(self._blocks.popleft())
            self._bytes -= sum(map(footprint_bytes, polls))
        return polls

    def take(self, timeout_s: float, passing: Container[str] = ()) -> Block | None:
        """The oldest block, but for those of the devices in `passing`, which keep their places."""

        def oldest() -> Block | None:
            return next((one for one in self._blocks if one.device not in passing), None)

        with self._changed:
            if not (block := self._changed.wait_for(oldest, timeout_s)):
                return None
            self._blocks.remove(block)
            self._bytes -= footprint_bytes(block)
            if block.sample_rate_hz and not block.burst:
                self.taken_samples += block.samples.size
            return block
