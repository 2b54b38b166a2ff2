"""The [machines] tables."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from analysis.vibration import severity
from analysis.vibration.bands import LEAST_CYCLES, band_for_speed
from analysis.vibration.bearings import Bearing
from analysis.vibration.severity import Boundaries, Group, Limits, MachineKind, Mounting
from analysis.vibration.tachometer import Edge
from daq.errors import suggest
from daq.tomlfile import BadKey, BandHz, Key, NotNegative, Positive, Table
from daq.units import Quantity
from services.config.alarms import AlarmConfig, RuleName
from services.config.drilling import ROLES, AbsorberConfig, DrillingConfig
from services.config.hammer import ClutchConfig, HammerConfig
from services.config.names import ChannelRef, Name, Ref

MOST_WINDOW_S = 60.0

SiteLimits = Annotated[
    Boundaries, AfterValidator(lambda v: severity.site_limits(v).boundaries_mm_s)
]


@dataclass(frozen=True)
class Use:
    """One reference to a channel: where it stands, and what it must measure."""

    key: Key
    ref: ChannelRef
    quantities: tuple[Quantity, ...]


class Sensitivity(Table):
    """A known unbalance, the 1× velocity that it causes at this point, and at what speed."""

    unbalance_g_mm: Positive
    order1_rms_mm_s: Positive
    rpm: Positive


class BearingConfig(Table):
    balls: int
    ball_mm: Positive
    pitch_mm: Positive
    contact_deg: float = 0.0

    def geometry(self) -> Bearing:
        return Bearing(**self.model_dump())

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.geometry()
        return self


class Point(Table):
    channel: Ref


class LoadPoint(Point):
    rated_kn: Positive | None = None


class TorquePoint(Point):
    rated_n_m: Positive | None = None


class VibrationPoint(Point):
    band_hz: BandHz | None = None
    limits_mm_s: SiteLimits | None = None
    direction: Literal["radial", "axial"] = "radial"
    bearing: BearingConfig | None = None
    sensitivity: Sensitivity | None = None
    permitted_unbalance_g_mm: Positive | None = None

    @property
    def geometry(self) -> Bearing | None:
        return self.bearing.geometry() if self.bearing else None


class BalancingConfig(Table):
    sensors: Annotated[list[Ref], Field(min_length=1, max_length=16)]
    sensor_angle_deg: float | None = None


class MachineConfig(Table):
    group: Group | None = None
    iso_20816_group: Literal[1, 2, "by_power"] | None = None
    limits_mm_s: SiteLimits | None = None
    power_kw: Positive | None = None
    mounting: Mounting | None = None
    kind: MachineKind = "rotating"

    rpm: Positive | None = None
    speed: Ref | None = None
    tachometer: Ref | None = None
    tachometer_edge: Edge = "rising"
    stopped_below_rpm: NotNegative = 10.0
    stopped_below_mm_s: NotNegative = 0.0
    readings: list[str] = Field(default_factory=list)
    startup_s: NotNegative = 20.0
    critical_rpm: list[Positive] = Field(default_factory=list)

    band_hz: BandHz | None = None
    window_s: Annotated[float, Field(gt=0, le=MOST_WINDOW_S)] | None = None

    vibration: dict[Name, VibrationPoint] = Field(default_factory=dict)
    load: dict[Name, LoadPoint] = Field(default_factory=dict)
    torque: dict[Name, TorquePoint] = Field(default_factory=dict)
    temperature: dict[Name, Point] = Field(default_factory=dict)
    drilling: DrillingConfig | None = None
    absorber: AbsorberConfig | None = None
    hammer: HammerConfig | None = None
    clutch: ClutchConfig | None = None
    balancing: BalancingConfig | None = None
    alarms: dict[RuleName, AlarmConfig] = Field(default_factory=dict)

    @property
    def has_speed(self) -> bool:
        return bool(self.rpm or self.speed or self.tachometer)

    def limits(self, point: VibrationPoint | None = None) -> Limits | None:
        own = (point and point.limits_mm_s) or self.limits_mm_s
        if own:
            return severity.site_limits(own)
        if self.group:
            return severity.group_limits(self.group)
        if self.iso_20816_group:
            if not self.mounting:
                raise BadKey(["mounting"], "missing; ISO 20816-3 needs rigid or flexible")
            if self.iso_20816_group != "by_power":
                return severity.iso_20816_3_limits(self.iso_20816_group, self.mounting)
            if not self.power_kw:
                raise BadKey(["power_kw"], "missing; it decides the ISO 20816-3 group")
            return severity.derive_iso_20816_3(self.power_kw, self.mounting)
        return (
            severity.derive_group(self.power_kw, self.mounting, self.kind)
            if self.power_kw
            else None
        )

    def balancing_sensors(self) -> list[ChannelRef]:
        """As listed, or else the radial vibration points that share the tachometer's clock."""
        if self.balancing:
            return self.balancing.sensors
        device = self.tachometer and self.tachometer.device
        radial = (point.channel for point in self.vibration.values() if point.direction == "radial")
        return [ref for ref in dict.fromkeys(radial) if ref.device == device][:16]

    def devices(self) -> list[str]:
        return list(dict.fromkeys([*(use.ref.device for use in self.uses()), *self.readings]))

    def uses(self) -> Iterator[Use]:
        if self.speed:
            yield Use(["speed"], self.speed, ("speed",))
        if self.tachometer:
            yield Use(["tachometer"], self.tachometer, ("pulse", "number"))
        points: list[tuple[str, tuple[Quantity, ...]]] = [
            ("vibration", ("acceleration", "velocity")),
            ("load", ("force",)),
            ("torque", ("torque",)),
            ("temperature", ("temperature",)),
        ]
        for table, quantities in points:
            for name, point in getattr(self, table).items():
                yield Use([table, name, "channel"], point.channel, quantities)
        for index, ref in enumerate(self.balancing.sensors if self.balancing else ()):
            yield Use(["balancing", "sensors", index], ref, ("acceleration", "force"))
        for key, ref in self.hammer.channels().items() if self.hammer else ():
            yield Use(["hammer", key], ref, ("force" if key == "force" else "acceleration",))
        if self.clutch:
            yield Use(["clutch", "torque"], self.clutch.torque, ("torque",))
            if self.clutch.output_speed:
                yield Use(["clutch", "output_speed"], self.clutch.output_speed, ("speed",))
        if self.absorber and self.absorber.travel:
            yield Use(["absorber", "travel"], self.absorber.travel, ("length",))
        for role, quantity in ROLES.items():
            if used := getattr(self.drilling, role, None):
                yield Use(["drilling", role], used, (quantity,))

    @model_validator(mode="after")
    def _check(self) -> Self:
        ways = [key for key in ("group", "iso_20816_group", "limits_mm_s") if getattr(self, key)]
        if len(ways) > 1:
            raise BadKey([ways[1]], f"'{ways[0]}' already sets the limits; keep one of them")
        self.limits()
        if not self.readings and all(use.key[0] in ("speed", "tachometer") for use in self.uses()):
            raise ValueError(
                "nothing is measured; add a vibration, load, torque, drilling or hammer table"
            )
        if self.clutch and self.clutch.output_speed and not self.speed:
            raise BadKey(["speed"], "missing; slip is the difference between it and output_speed")
        if self.absorber:
            if not self.drilling:
                raise BadKey(
                    ["drilling"], "missing; the absorber is judged only while the rig drills"
                )
            for key in ("below", "above"):
                if (name := getattr(self.absorber, key)) not in self.vibration:
                    raise BadKey(
                        ["absorber", key],
                        f"no vibration point '{name}'; {suggest(name, self.vibration)}",
                    )
        if self.balancing and {ref.device for ref in self.balancing.sensors} != {
            self.tachometer and self.tachometer.device
        }:
            raise BadKey(["tachometer"], "balancing needs one, on the device of all its sensors")
        for name, point in self.vibration.items():
            if self.limits(point) is None:
                raise BadKey(
                    ["group"], "missing; give the group (I to IV), or power_kw, or limits_mm_s"
                )
            if point.permitted_unbalance_g_mm and not point.sensitivity:
                raise BadKey(
                    ["vibration", name, "sensitivity"], "missing; unbalance is found from it"
                )
            for key in ("sensitivity", "bearing"):
                if getattr(point, key) and not self.has_speed:
                    raise BadKey(["rpm"], f"missing; the {key} of '{name}' needs a speed")
            low_hz = (point.band_hz or self.band_hz or band_for_speed(self.rpm))[0]
            if LEAST_CYCLES / low_hz > (self.window_s or MOST_WINDOW_S):
                raise BadKey(
                    ["window_s"],
                    f"a band from {low_hz:g} Hz needs {LEAST_CYCLES / low_hz:g} s or more "
                    f"(the most is {MOST_WINDOW_S:g}); lengthen it or raise the band",
                )
        return self
