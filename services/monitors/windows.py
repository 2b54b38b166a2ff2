"""Cut a device's waveform into windows that hold no break."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from daq.block import NS_PER_S, Block, Floats
from daq.quality import ADVISORY, Quality


@dataclass(frozen=True, eq=False)
class Window:
    """Channels × samples. `quality` is what acquisition said of each channel in this window."""

    samples: Floats
    sample_rate_hz: float
    end_ns: int
    quality: tuple[Quality, ...]


class WaveformBuffer:
    """The unbroken samples of some channels, oldest first."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._parts: deque[tuple[Block, list[int]]] = deque()
        self.count = 0
        self.sample_rate_hz = 0.0

    def rows_in(self, block: Block) -> list[int] | None:
        """Where the channels lie in a block, or None if it carries others."""
        found = {channel.name: row for row, channel in enumerate(block.channels)}
        rows = [found[name] for name in self._names if name in found]
        return rows if len(rows) == len(self._names) else None

    def follows(self, block: Block) -> bool:
        return block.continuous and block.sample_rate_hz == self.sample_rate_hz

    def append(self, block: Block, rows: list[int]) -> None:
        self._parts.append((block, rows))
        self.count += block.count
        self.sample_rate_hz = block.sample_rate_hz or 0.0

    def peek(self, count: int) -> Window:
        """The oldest `count` samples."""
        pieces, quality, left = [], [Quality.GOOD] * len(self._names), count
        for block, rows in self._parts:
            piece = block.samples[rows, :left]
            pieces.append(piece)
            for index, row in enumerate(rows):
                said = block.quality[row]
                if said is not Quality.GOOD and (said in ADVISORY or np.isnan(piece[index]).any()):
                    quality[index] = said
            left -= piece.shape[1]
            if not left:
                break
        end_ns = block.time_ns(piece.shape[1] - 1) + round(NS_PER_S / self.sample_rate_hz)
        # To the microsecond, so that rounding at a block's start cannot tip the millisecond.
        return Window(np.hstack(pieces), self.sample_rate_hz, round(end_ns, -3), tuple(quality))

    def drop(self, count: int) -> None:
        self.count -= count
        while count:
            block, rows = self._parts.popleft()
            if block.count > count:
                self._parts.appendleft((block.part(count, block.count), rows))
            count -= min(count, block.count)
