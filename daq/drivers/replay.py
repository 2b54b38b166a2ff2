"""Play a recording as if its devices were there."""

import threading
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from daq.block import NS_PER_S, Block
from daq.device import Device
from daq.errors import Stopped
from daq.recordings.source import BlockFile

_PIECE_NS = NS_PER_S // 10


@dataclass(frozen=True)
class Replay:
    """`real_speed` waits for each sample's time; otherwise analysis sets the pace."""

    file: BlockFile
    devices: Mapping[str, Device]
    stop: threading.Event
    real_speed: bool = True
    loop: bool = False
    recorded_times: bool = False

    def __call__(self) -> None:
        began_s, origin_ns = time.monotonic(), time.time_ns()
        if self.recorded_times and self.file.start_ns is not None:
            origin_ns = self.file.start_ns
        start_ns = end_ns = origin_ns
        while True:
            for block in self._pieces(start_ns):
                last_ns = block.time_ns(block.count - 1)
                end_ns = max(end_ns, last_ns + round(NS_PER_S / (block.sample_rate_hz or 1)))
                wait_s = began_s + (last_ns - origin_ns) / NS_PER_S - time.monotonic()
                if self.stop.wait(max(0.0, wait_s) if self.real_speed else 0):
                    raise Stopped
                if device := self.devices.get(block.device):
                    if not np.isnan(block.samples).all():
                        device.health.succeed(block.count)
                    device.sink(block)
            if not self.loop or end_ns == start_ns:
                return
            start_ns = end_ns

    def _pieces(self, start_ns: int) -> Iterator[Block]:
        """Cut so that devices in one file advance together, and in real time if so wanted."""
        together: list[Block] = []
        for block, _ in self.file.blocks(start_ns):
            if together and block.start_ns != together[0].start_ns:
                yield from self._interleave(together)
                together = []
            together.append(block)
        yield from self._interleave(together)

    def _interleave(self, blocks: list[Block]) -> list[Block]:
        piece_ns = _PIECE_NS if self.real_speed else 10 * _PIECE_NS
        pieces = []
        for block in blocks:
            if block.burst or (not self.real_speed and len(self.devices) == 1):
                pieces.append(block)
                continue
            ticks = (block.times_ns() - block.start_ns) // piece_ns
            starts = [0, *(np.flatnonzero(np.diff(ticks)) + 1)]
            pieces += map(block.part, starts, [*starts[1:], block.count])
        return sorted(pieces, key=lambda piece: piece.start_ns) if len(blocks) > 1 else pieces
