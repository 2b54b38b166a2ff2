"""A machine's limits and its [vibration] points."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from analysis.vibration import severity
from analysis.vibration.bands import LEAST_CYCLES, band_for_speed
from analysis.vibration.bearing_table import bearing_by_designation
from analysis.vibration.bearings import AnyBearing, Bearing, BearingOrders
from analysis.vibration.parts import Parts
from analysis.vibration.severity import Boundaries, Group, Limits, MachineKind, Mounting
from daq.block import Channel
from daq.quality import Quality
from daq.tomlfile import BadKey, BandHz, NotNegative, Positive, Table
from services.core.config.machines import MachineConfig, Point, StopWitness, Use
from services.core.config.names import Name
from services.core.results.model import Result
from services.machines.vibration.measurements import VIBRATION

MOST_WINDOW_S = 60.0
# Each way to describe a bearing: the keys that it needs, and those that it may have.
_BEARING_WAYS = (
    (("designation",), ()),
    (("balls", "ball_mm", "pitch_mm"), ("contact_deg",)),
    (("bpfo", "bpfi"), ("bsf", "ftf")),
)


SiteLimits = Annotated[
    Boundaries, AfterValidator(lambda v: severity.site_limits(v).boundaries_mm_s)
]


class Sensitivity(Table):
    """A known unbalance, the 1× velocity that it causes at this point, and at what speed."""

    unbalance_g_mm: Positive
    order1_rms_mm_s: Positive
    rpm: Positive


class BearingConfig(Table):
    """A designation, a geometry or the fault frequencies in orders. Text alone is a designation."""

    designation: str | None = None
    balls: int | None = None
    ball_mm: Positive | None = None
    pitch_mm: Positive | None = None
    contact_deg: float = 0.0
    bpfo: Positive | None = None
    bpfi: Positive | None = None
    bsf: Positive | None = None
    ftf: Positive | None = None

    def geometry(self) -> AnyBearing:
        if self.designation is not None:
            return bearing_by_designation(self.designation)
        if self.bpfo and self.bpfi:
            return BearingOrders.stated(self.bpfo, self.bpfi, self.bsf, self.ftf)
        return Bearing(self.balls or 0, self.ball_mm or 0, self.pitch_mm or 0, self.contact_deg)

    @model_validator(mode="before")
    @classmethod
    def _from_designation(cls, given: object) -> object:
        return {"designation": str(given)} if isinstance(given, str | int) else given

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = self.model_dump(exclude_defaults=True).keys()
        ways = [way for way in _BEARING_WAYS if given & {*way[0], *way[1]}]
        if len(ways) != 1:
            raise ValueError(
                'give one of: a designation such as "6205"; balls, ball_mm and pitch_mm; '
                "or bpfo and bpfi"
            )
        for key in ways[0][0]:
            if key not in given:
                raise BadKey([key], "missing")
        self.geometry()
        return self


class VibrationPoint(Point):
    band_hz: BandHz | None = None
    limits_mm_s: SiteLimits | None = None
    direction: Literal["radial", "axial"] = "radial"
    bearing: BearingConfig | None = None
    gear_teeth: list[Annotated[int, Field(ge=5, le=1000)]] = Field(default=[], max_length=4)
    blades: Annotated[int, Field(ge=2, le=200)] | None = None
    sensitivity: Sensitivity | None = None
    permitted_unbalance_g_mm: Positive | None = None

    @property
    def geometry(self) -> AnyBearing | None:
        return self.bearing.geometry() if self.bearing else None


class _PointUse(Use):
    """A point takes a waveform, or the RMS velocity or acceleration that a sensor computes itself."""

    def misfit(self, channel: Channel) -> str | None:
        if channel.quantity == "velocity" and not is_waveform(channel):
            return None if channel.statistic == "rms" else "is not an RMS velocity"
        if is_own_acceleration(channel):
            return None
        if channel.quantity == "length" and channel.statistic != "sample":
            return "is a level of displacement, and only its waveform can be judged"
        return super().misfit(channel)

    def remedy(self, channel: Channel, fitting: Sequence[str]) -> str:
        if channel.quantity == "velocity" and not fitting:
            return 'if it is one, give it statistic = "rms" in its profile'
        return super().remedy(channel, fitting)


def is_waveform(channel: Channel) -> bool:
    """A stream of a sensor's own levels may also come at a fixed rate."""
    return channel.waveform and channel.statistic == "sample"


def is_own_acceleration(channel: Channel) -> bool:
    """Whether it is the RMS acceleration that a sensor computes itself."""
    return channel.quantity == "acceleration" and channel.statistic == "rms"


def _says_stopped(result: Result) -> bool | None:
    measured = result.fields.keys() & {"velocity_rms_mm_s", "acceleration_rms_m_s2"}
    return result.quality == Quality.STOPPED if measured else None


class VibrationTables(MachineConfig):
    suggested_tables = ("vibration",)

    group: Group | None = None
    iso_20816_group: Literal[1, 2, "by_power"] | None = None
    limits_mm_s: SiteLimits | None = None
    power_kw: Positive | None = None
    mounting: Mounting | None = None
    kind: MachineKind = "rotating"
    stopped_below_mm_s: NotNegative = 0.0
    critical_rpm: list[Positive] = Field(default_factory=list)
    line_hz: Annotated[float, Field(ge=1, le=1000)] | None = None
    band_hz: BandHz | None = None
    window_s: Annotated[float, Field(gt=0, le=MOST_WINDOW_S)] | None = None
    vibration: dict[Name, VibrationPoint] = Field(default_factory=dict)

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

    def parts(self, point: VibrationPoint) -> Parts:
        return Parts(point.geometry, tuple(point.gear_teeth), point.blades, self.line_hz)

    def stop_witness(self) -> StopWitness | None:
        if not self.vibration:
            return super().stop_witness()
        can_tell = self.speed or self.tachometer or self.stopped_below_mm_s
        return StopWitness(VIBRATION.name, _says_stopped) if can_tell else None

    def uses(self) -> Iterator[Use]:
        yield from super().uses()
        for name, point in self.vibration.items():
            key = ["vibration", name, "channel"]
            yield _PointUse(
                key, point.channel, ("acceleration", "velocity", "length"), waveform=True
            )

    @model_validator(mode="after")
    def _check_vibration(self) -> Self:
        ways = [key for key in ("group", "iso_20816_group", "limits_mm_s") if getattr(self, key)]
        if len(ways) > 1:
            raise BadKey([ways[1]], f"'{ways[0]}' already sets the limits; keep one of them")
        self.limits()
        for name, point in self.vibration.items():
            if self.limits(point) is None:
                raise BadKey(
                    ["group"], "missing; give the group (I to IV), or power_kw, or limits_mm_s"
                )
            if point.permitted_unbalance_g_mm and not point.sensitivity:
                raise BadKey(
                    ["vibration", name, "sensitivity"], "missing; unbalance is found from it"
                )
            for key in ("sensitivity", "bearing", "gear_teeth", "blades"):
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
