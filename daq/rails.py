"""A converter at the end of its range gives its greatest number, which is no measurement."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from daq.block import Channel, Floats
from daq.calibration import Calibration
from daq.profiles.common import ChannelSpec, integer_range
from daq.profiles.loader import Profile
from daq.profiles.modbus import RegisterChannel
from daq.protocols.readings import Readings
from daq.quality import Quality

_GUARDED = ("force", "torque", "pressure", "temperature")
_RAILS_16 = (-(2**15), 2**15 - 1, 2**16 - 1)
# Some libraries give a 24-bit converter's lowest value unsigned.
_RAILS_24 = (-(2**23), 2**23 - 1, 2**23, 2**24 - 1)
_RAILS_32 = (-(2**31), 2**31 - 1, 2**32 - 1)
# This many in a row are no spike: the sensor is overloaded, or its bridge is broken.
_STEADY = 3
_UNCALIBRATED = Calibration()


@dataclass
class _Guard:
    spec: ChannelSpec
    rails: tuple[int, ...]
    rising: bool
    in_a_row: int = 0


class Rails:
    """One device's. A number is no longer taken for a rail once the device has gone beyond it."""

    def __init__(
        self, profile: Profile, channels: tuple[Channel, ...], site: Mapping[str, Calibration]
    ) -> None:
        self._guards: dict[str, _Guard] = {}
        for channel in channels if profile.protocol in ("text", "modbus") else ():
            spec, own = profile.channels[channel.name], site.get(channel.name, _UNCALIBRATED)
            if channel.quantity in _GUARDED and (raws := _raw_rails(spec, own)):
                self._guards[channel.name] = _Guard(spec, raws, spec.scale * own.line()[0] > 0)

    @property
    def guarding(self) -> bool:
        return bool(self._guards)

    def void(self, readings: Readings) -> Readings:
        for row, name in enumerate(readings.names if self._guards else ()):
            if guard := self._guards.get(name):
                readings = _void_row(readings, row, guard)
        return readings


def _raw_rails(spec: ChannelSpec, site: Calibration) -> tuple[int, ...]:
    if spec.lookup is not None or spec.scale_from or spec.negative_when:
        return ()
    if not isinstance(spec, RegisterChannel):
        # A display may well show 32767 g, but counts that need scaling come from a converter.
        in_counts = spec.scale != 1 or site.line()[0] != 1
        return _RAILS_16 * in_counts + _RAILS_24 + _RAILS_32
    if spec.bits:
        return ()
    low, high = integer_range(spec.type) or (-math.inf, math.inf)
    if spec.width == 1 and spec.type != "f16":
        return (int(low), int(high)) if low else (int(high),)
    return tuple(raw for raw in _RAILS_24 + _RAILS_32 if low <= raw <= high)


def _is_small(values: Floats, spec: ChannelSpec) -> bool:
    size = abs(values[0] - spec.offset) if len(values) == 1 else np.abs(values - spec.offset).max()
    return bool(size < 32766.5 * abs(spec.scale))


def _void_row(readings: Readings, row: int, guard: _Guard) -> Readings:
    spec, values = guard.spec, readings.values[row]
    if _is_small(values, spec):
        guard.in_a_row = 0
        return readings
    raw = (values.astype(np.float64) - spec.offset) / spec.scale
    at_rail = np.isin(np.round(raw, 1), guard.rails)
    others = raw[~at_rail & np.isfinite(raw)]
    if len(others):
        low, high = min(0, others.min()), max(0, others.max())
        guard.rails = tuple(rail for rail in guard.rails if not low < rail < high)
        at_rail = np.isin(np.round(raw, 1), guard.rails)
    off_rail = np.flatnonzero(~at_rail)
    guard.in_a_row = len(raw) - 1 - off_rail[-1] if len(off_rail) else guard.in_a_row + len(raw)
    if not at_rail.any():
        return readings
    cause = Quality.CLIPPED
    if guard.in_a_row >= _STEADY:
        cause = Quality.OVERLOAD if (raw[-1] > 0) == guard.rising else Quality.UNDERLOAD
    voided, quality = readings.values.copy(), list(readings.quality)
    voided[row, at_rail], quality[row] = np.nan, cause
    return replace(readings, values=voided, quality=tuple(quality))
