"""A device's slow channels as they are read, for values that no other monitor understands."""

import math
import re
from collections.abc import Sequence
from functools import lru_cache

from daq.block import Block, Channel
from daq.quality import Quality
from daq.units import si_symbol
from services.core.config.loader import Site
from services.core.monitors.base import Monitor
from services.core.monitors.state import StateStore
from services.core.results.measurements import READING
from services.core.results.model import Place, Result, Series
from services.core.results.timestamps import NS_PER_MS

_GOOD = Quality.GOOD.value


def reading_monitors(site: Site, machine: str, store: StateStore) -> list[Monitor]:
    devices = dict.fromkeys(site.config.machines[machine].readings)
    return [
        ReadingMonitor(Place(site.name, machine, device), site.devices[device].channels)
        for device in devices
    ]


def field_name(channel: Channel) -> str:
    symbol = si_symbol(channel.quantity)
    suffix = {"degC": "c", "1": "value"}.get(symbol) or re.sub(r"\W", "_", symbol).lower()
    return f"{channel.name}_{suffix}"


@lru_cache(maxsize=256)
def _fields(channels: tuple[Channel, ...]) -> tuple[list[tuple[str, int]], list[str]]:
    """Each slow channel's field with its row, and the fields alone. Like devices share them."""
    rows = [(field_name(one), row) for row, one in enumerate(channels) if not one.waveform]
    return rows, [name for name, _ in rows]


class ReadingMonitor(Monitor):
    def __init__(self, place: Place, channels: Sequence[Channel]) -> None:
        self._place, self._offered = place, channels
        self.devices, self.series, self.rules = (
            frozenset({place.point}),
            [Series(place, READING.name)],
            [],
        )
        self._channels: tuple[Channel, ...] = ()

    def fields_of(self, series: Series) -> Sequence[str]:
        return [field_name(channel) for channel in self._offered if not channel.waveform]

    def feed(self, block: Block) -> list[Result]:
        if block.channels is not self._channels:
            self._channels = block.channels
            self._rows, self._names = _fields(block.channels)
        if block.samples.shape == (len(self._names), 1):  # a poll
            values = block.samples.ravel().tolist()
            if math.isfinite(sum(values)) and block.quality.count(Quality.GOOD) == len(values):
                time_ns = block.time_ns(0) // NS_PER_MS * NS_PER_MS
                fields = dict(zip(self._names, values, strict=True))
                return [Result(time_ns, self._place, READING.name, _GOOD, fields)]
        results = []
        for index in range(block.count if self._rows else 0):
            values = block.samples[:, index].tolist()
            fields = {name: values[row] for name, row in self._rows if math.isfinite(values[row])}
            quality = Quality.GOOD
            if len(fields) < len(self._rows) or block.quality.count(quality) < len(values):
                said = (
                    block.quality[row]
                    for _, row in self._rows
                    if block.quality[row] is not Quality.GOOD
                )
                quality = next(
                    said, Quality.INVALID if len(fields) < len(self._rows) else Quality.GOOD
                )
            time_ns = block.time_ns(index) // NS_PER_MS * NS_PER_MS
            results.append(Result(time_ns, self._place, READING.name, str(quality), fields))
        return results
