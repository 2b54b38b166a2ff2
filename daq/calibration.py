"""A site's own calibration, and the one conversion from device units to SI."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from daq.block import Channel, Floats
from daq.profiles.audio import AudioChannel
from daq.profiles.common import ChannelSpec
from daq.protocols.readings import Line, Readings
from daq.quality import Quality
from daq.tomlfile import BadKey, Table
from daq.units import Quantity, Unit, find_unit, require_unit


class Calibration(Table):
    """true value = calibration(reading × scale) − tare, in `unit`.

    `calibration` lists [reading, true value] pairs. Two points give a line that goes on beyond
    them; more give a table, outside which there is no value.
    """

    unit: str | None = None
    quantity: Quantity | None = None
    scale: float = 1.0
    calibration: Annotated[list[tuple[float, float]], Field(min_length=2)] | None = None
    tare: float = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.unit is not None:
            try:
                require_unit(self.unit, self.quantity)
            except ValueError as error:
                raise BadKey(["unit"], str(error)) from None
        elif self.quantity:
            raise BadKey(["unit"], "missing; a quantity needs its unit")
        if self.scale == 0:
            raise BadKey(["scale"], "0 would make every value the same; give the size of a count")
        steps = [(b[0] - a[0], b[1] - a[1]) for a, b in pairwise(sorted(self.calibration or []))]
        if any(not across or up * steps[0][1] <= 0 for across, up in steps):
            raise BadKey(
                ["calibration"],
                "each reading must differ, and the true values must all rise or all fall",
            )
        return self

    @property
    def is_table(self) -> bool:
        return len(self.calibration or ()) > 2

    def true_unit(self, spec: ChannelSpec) -> Unit:
        own = spec.known_unit()
        if self.unit is None:
            return own
        return find_unit(self.unit, self.quantity or own.quantity) or require_unit(self.unit)

    def line(self) -> tuple[float, float]:
        """Gain and offset; for a table, those of the chord between its ends."""
        points = sorted(self.calibration or [(0.0, 0.0), (1.0, 1.0)])
        (x0, y0), (x1, y1) = points[0], points[-1]
        slope = (y1 - y0) / (x1 - x0)
        return slope * self.scale, y0 - slope * x0 - self.tare


class SiSamples(NamedTuple):
    channels: tuple[Channel, ...]
    samples: Floats
    quality: tuple[Quality, ...]


@dataclass(frozen=True)
class Source:
    """A channel as the device gives it."""

    spec: ChannelSpec
    waveform: bool = False
    raw_range: tuple[float, float] | None = None


_NONE = Calibration()


class Converter:
    """Turns one device's readings into SI samples. Channels that it does not know are dropped."""

    def __init__(self, sources: Mapping[str, Source], site: Mapping[str, Calibration]) -> None:
        self._sources = sources
        self._site = site
        self._plan = lru_cache(maxsize=64)(self._make_plan)
        self._channels = {name: self._describe(name) for name in sources}
        self.channels = tuple(self._channels.values())
        self._all_calibrated = all(channel.calibrated for channel in self.channels)

    def __call__(self, readings: Readings) -> SiSamples:
        rows, channels, line, wrong_unit = self._plan(readings.names, readings.units)
        values = readings.values if len(rows) == len(readings.names) else readings.values[rows]
        samples = line(values, values.dtype) if line.changes or self._site else values
        whole = values is readings.values
        if whole and self._all_calibrated and not (wrong_unit or self._site):
            return SiSamples(channels, samples, readings.quality)
        quality = [readings.quality[row] for row in rows]
        for index, channel in enumerate(channels):
            if not channel.calibrated and quality[index] is Quality.GOOD:
                quality[index] = Quality.UNCALIBRATED
        for index in wrong_unit:
            if not np.isnan(values[index]).all():
                quality[index] = Quality.WRONG_UNIT
        for index, channel in enumerate(channels if self._site else ()):
            if self._site.get(channel.name, _NONE).is_table and index not in wrong_unit:
                samples[index] = self._from_table(
                    channel.name, readings.units[rows[index]], values[index]
                )
                if (np.isnan(samples[index]) & ~np.isnan(values[index])).any():
                    quality[index] = Quality.OUT_OF_CALIBRATION
        return SiSamples(channels, samples, tuple(quality))

    def _describe(self, name: str) -> Channel:
        source, site = self._sources[name], self._site.get(name, _NONE)
        spec, levels = source.spec, (-math.inf, math.inf)
        quantity = site.true_unit(spec).quantity
        if source.raw_range and quantity != "pulse":
            low, high = sorted(self._true_values(name, source.raw_range))
            margin = 1e-6 * (high - low)  # so that rounding cannot hide a sample at the limit
            levels = (low + margin, high - margin)
        calibrated = not (isinstance(spec, AudioChannel) and spec.kind == "uncalibrated")
        return Channel(
            name, quantity, spec.statistic, source.waveform, spec.band_hz, levels, calibrated
        )

    def _true_values(self, name: str, raws: tuple[float, float]) -> list[float]:
        """In SI. Beyond a table's ends, the chord between them stands in for it."""
        spec = self._sources[name].spec
        readings = np.array(raws, float) * spec.scale + spec.offset
        gain, offset = self._line(name, spec.unit)
        values = readings * gain + offset
        if self._site.get(name, _NONE).is_table:
            listed = self._from_table(name, spec.unit, readings)
            values = np.where(np.isnan(listed), values, listed)
        return [float(value) for value in values]

    def _make_plan(
        self, names: tuple[str, ...], units: tuple[str, ...]
    ) -> tuple[list[int], tuple[Channel, ...], Line, list[int]]:
        rows = [row for row, name in enumerate(names) if name in self._sources]
        lines = [self._line(names[row], units[row]) for row in rows]
        wrong_unit = [index for index, (gain, _) in enumerate(lines) if math.isnan(gain)]
        return rows, tuple(self._channels[names[row]] for row in rows), Line(lines), wrong_unit

    def _line(self, name: str, sent_unit: str) -> tuple[float, float]:
        spec, site = self._sources[name].spec, self._site.get(name, _NONE)
        unit, (gain, offset) = site.true_unit(spec), site.line()
        gain *= self._to_profile_unit(spec, sent_unit)
        return gain * unit.factor, offset * unit.factor + unit.offset

    def _from_table(self, name: str, sent_unit: str, values: Floats) -> Floats:
        spec, site = self._sources[name].spec, self._site[name]
        known, true = np.array(sorted(site.calibration or ())).T
        readings = values * site.scale * self._to_profile_unit(spec, sent_unit)
        unit = site.true_unit(spec)
        found: Floats = np.interp(readings, known, true, left=np.nan, right=np.nan)
        return (found - site.tare) * unit.factor + unit.offset

    @staticmethod
    def _to_profile_unit(spec: ChannelSpec, sent_unit: str) -> float:
        """A scale may be switched from kg to lb; NaN if it is switched to counting pieces."""
        own = spec.known_unit()
        sent = find_unit(sent_unit, own.quantity)
        return sent.factor / own.factor if sent and sent.offset == own.offset else math.nan
