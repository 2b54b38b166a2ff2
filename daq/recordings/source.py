"""A file's columns as a device's blocks."""

from collections.abc import Iterator, Mapping
from typing import Protocol

import numpy as np

from daq.block import NS_PER_S, Block, Channel
from daq.calibration import Calibration, Converter, Source
from daq.profiles.common import ChannelSpec
from daq.protocols.readings import Interpreter
from daq.quality import Quality
from daq.recordings.model import Column, Recording
from daq.recordings.timing import Run, Timing
from daq.units import find_unit, require_unit

# The codes for 'no value' in drilling exports. No sensor's true reading is taken to be one.
NO_VALUE_CODE = -999.25
_NULLS = {NO_VALUE_CODE: Quality.NO_VALUE}
# Counts may be any whole number, but g and m/s² never are these.
WHOLE_NO_VALUE_CODES = (-999.0, -9999.0, -99999.0)
_WHOLE_NULLS = dict.fromkeys(WHOLE_NO_VALUE_CODES, Quality.NO_VALUE)


class BlockFile(Protocol):
    """Anything that `run` and `analyze` can replay."""

    @property
    def start_ns(self) -> int | None:
        """When it was recorded, if it says."""

    @property
    def channels(self) -> Mapping[str, tuple[Channel, ...]]:
        """By device."""

    def blocks(self, start_ns: int) -> Iterator[tuple[Block, float]]:
        """Each block, timed from `start_ns`, with the share of the file read so far."""


class ColumnFile:
    """`devices` gives, by device and channel, a column's number and its calibration."""

    def __init__(
        self,
        recording: Recording,
        timing: Timing,
        devices: Mapping[str, Mapping[str, tuple[int, Calibration]]],
    ) -> None:
        self.start_ns = recording.start_ns
        self._timing = timing
        self._devices = {name: _Columns(recording, chosen) for name, chosen in devices.items()}
        self.channels = {name: columns.convert.channels for name, columns in self._devices.items()}

    def blocks(self, start_ns: int) -> Iterator[tuple[Block, float]]:
        for run in self._timing.runs():
            for name, columns in self._devices.items():
                yield self._block(name, columns, run, start_ns), run.done

    def _block(self, device: str, columns: "_Columns", run: Run, start_ns: int) -> Block:
        si = columns.convert(columns.interpret(columns.names, run.values[columns.numbers]))
        quality, offsets_s = si.quality, None
        if run.times_s is not None:
            quality, offsets_s = (
                (Quality.UNEVEN_SAMPLING,) * len(quality),
                run.times_s - run.start_s,
            )
        return Block(
            device,
            si.channels,
            si.samples,
            start_ns + round(run.start_s * NS_PER_S),
            quality,
            self._timing.sample_rate_hz,
            offsets_s,
            run.continuous,
        )


class _Columns:
    def __init__(self, recording: Recording, chosen: Mapping[str, tuple[int, Calibration]]) -> None:
        self.names = tuple(chosen)
        self.numbers = np.array([number for number, _ in chosen.values()])
        sources, sites = {}, {}
        for name, (number, site) in chosen.items():
            column = recording.columns[number]
            sites[name] = site = _with_the_files_calibration(site, column)
            unit = find_unit(column.unit or "")
            is_true = site.scale == 1 and (site.unit or column.unit) in ("g", "m/s2")
            nulls = _NULLS | _WHOLE_NULLS if is_true else _NULLS
            spec = ChannelSpec(unit=unit.symbol if unit else "1", sentinels=nulls)
            sources[name] = Source(spec, waveform=True, raw_range=column.raw_range)
        self.interpret = Interpreter({name: source.spec for name, source in sources.items()})
        self.convert = Converter(sources, sites)


def _with_the_files_calibration(site: Calibration, column: Column) -> Calibration:
    """A scale or table of the site's own is for the stored counts, and so comes first."""
    if not column.scale or site.scale != 1 or site.calibration:
        return site
    own, stated = require_unit(column.unit or ""), find_unit(site.unit or column.unit or "")
    per_unit = own.factor / stated.factor if stated and stated.quantity == own.quantity else 1
    return site.model_copy(update={"scale": column.scale * per_unit})
