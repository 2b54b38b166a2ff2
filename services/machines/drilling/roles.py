"""From a rig's channels, by role, to what the watch takes."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from analysis.drilling.samples import RigRows, RigSample, RigSettings
from daq.block import Floats

_FIELDS = {
    "depth": "depth_m", "bit_depth": "bit_depth_m", "block": "block_m", "weight": "weight_n",
    "hook_load": "hook_load_n", "speed": "speed_rpm", "torque": "torque_n_m", "flow": "flow_m3_s",
    "pressure": "pressure_pa", "rop": "rop_m_s",
}  # fmt: skip
_PA_PER_BAR = 1e5
# A slow channel's last value stands for this long.
HOLD_S = 15


@dataclass(frozen=True)
class Hydraulics:
    """What a bar of pressure makes. With no factor, the pressure itself stands for the load."""

    feed_kn_per_bar: float | None = None
    torque_n_m_per_bar: float | None = None

    @property
    def weight_per_pa(self) -> float:
        return 1e3 * self.feed_kn_per_bar / _PA_PER_BAR if self.feed_kn_per_bar else 1.0

    @property
    def torque_per_pa(self) -> float:
        return self.torque_n_m_per_bar / _PA_PER_BAR if self.torque_n_m_per_bar else 1.0

    def applied_to(self, settings: RigSettings, roles: Collection[str]) -> RigSettings:
        by_feed = "feed_pressure" in roles and "weight" not in roles
        by_rotation = "torque_pressure" in roles and "torque" not in roles
        return replace(
            settings,
            relative_weight=by_feed and not self.feed_kn_per_bar,
            relative_torque=by_rotation and not self.torque_n_m_per_bar,
        )


def rig_sample(
    time_s: float,
    values: Mapping[str, float],
    hydraulics: Hydraulics,
    torque_range: tuple[float, float] | None = None,
) -> RigSample:
    """Values are in SI units, but speed in rpm. The range is in the unit of its own channel."""
    if torque_range and "torque" not in values:
        low, high = (pressure * hydraulics.torque_per_pa for pressure in torque_range)
        torque_range = low, high
    return RigSample(time_s, **_channels(values, hydraulics), torque_range_n_m=torque_range)


def rig_rows(time_s: Floats, values: Mapping[str, Floats], hydraulics: Hydraulics) -> RigRows:
    return RigRows(time_s, **_channels(values, hydraulics), rods=values.get("rods"))


def _channels(values: Mapping[str, Any], hydraulics: Hydraulics) -> dict[str, Any]:
    found = {}
    if "feed_pressure" in values:
        found["weight_n"] = values["feed_pressure"] * hydraulics.weight_per_pa
    if "torque_pressure" in values:
        found["torque_n_m"] = values["torque_pressure"] * hydraulics.torque_per_pa
    return found | {name: values[role] for role, name in _FIELDS.items() if role in values}
