"""The parts of a profile that every protocol shares."""

import re
from typing import Annotated, Any, Generic, Literal, Self, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from daq.block import Statistic
from daq.errors import suggest
from daq.links import SerialSettings
from daq.quality import Quality
from daq.tomlfile import BadKey, BandHz, Positive, Range, Table
from daq.units import Quantity, Unit, require_unit

RATE_TOLERANCE_PERCENT = 3.0

SampleRateHz = Annotated[float, Field(gt=0, le=1e6)]
PollHz = Annotated[float, Field(ge=1e-5, le=1000)]


def _channel_name(name: str) -> str:
    if not re.fullmatch(r"[\w-]+", name):
        raise ValueError("a channel's name takes letters, digits, '_' and '-' only")
    return name


def _number_key(key: Any) -> Any:
    is_hex = isinstance(key, str) and re.fullmatch(r"0x[0-9a-fA-F]+", key)
    return int(key, 16) if is_hex else key


ChannelName = Annotated[str, AfterValidator(_channel_name)]


def integer_range(sample_type: str, bits: int | None = None) -> tuple[float, float] | None:
    """The least and greatest value of a type such as s16, or of a field of so many bits in it."""
    bits = bits or int(sample_type[1:])
    ranges = {"u": (0.0, 2.0**bits - 1), "s": (-(2.0 ** (bits - 1)), 2.0 ** (bits - 1) - 1)}
    return ranges.get(sample_type[0])


def _as_decoded(code: float, low: float, high: float) -> float:
    """Manuals print a code's bits, such as 0x8000, which a signed type decodes as -32768."""
    count = high - low + 1
    if high < code < count:
        return code - count
    return code + count if -count / 2 <= code < low else code


class ChannelSpec(Table):
    """value = raw × scale + offset, in `unit`."""

    unit: str = "1"
    quantity: Quantity | None = None
    scale: float = 1.0
    offset: float = 0.0
    statistic: Statistic = "sample"
    band_hz: BandHz | None = None
    sentinels: dict[Annotated[float, BeforeValidator(_number_key)], Quality] = Field(
        default_factory=dict
    )
    valid_range: Range | None = None
    clip_raw: Range | None = None
    lookup: list[float] | None = None
    scale_from: str | None = None
    negative_when: str | None = None
    unit_from: str | None = None
    units: list[str] = Field(default_factory=list)
    faults: dict[str, Quality] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check(self) -> Self:
        try:
            self.known_unit()
        except ValueError as error:
            raise BadKey(["unit"], str(error)) from None
        if self.scale == 0:
            raise BadKey(["scale"], "0 would make every value the same; give the size of a count")
        if bool(self.unit_from) != bool(self.units):
            raise BadKey(["units"], "unit_from and units go together; give both")
        return self

    def known_unit(self) -> Unit:
        return require_unit(self.unit, self.quantity)

    def helpers(self) -> list[tuple[str, str]]:
        """The other channels that this one's value depends on, each with the key that names it."""
        named = [(key, getattr(self, key)) for key in ("scale_from", "negative_when", "unit_from")]
        return [pair for pair in named if pair[1]] + [("faults", name) for name in self.faults]


Spec = TypeVar("Spec", bound=ChannelSpec)


class ProfileBase(Table, Generic[Spec]):
    format: Literal[1] = 1
    description: str = ""
    serial: SerialSettings = Field(default_factory=SerialSettings)
    poll_hz: PollHz = 1.0
    silent_after_s: Positive | None = None
    # Within this of a stream's stated rate, the measured rate is used. 0 keeps to the stated one.
    rate_tolerance_percent: Annotated[float, Field(ge=0, le=25)] = RATE_TOLERANCE_PERCENT
    channels: Annotated[dict[ChannelName, Spec], Field(min_length=1, max_length=2048)]

    @model_validator(mode="after")
    def _check_helpers(self) -> Self:
        for name, spec in self.channels.items():
            for key, helper in spec.helpers():
                where = ["channels", name, key]
                if helper not in self.channels:
                    raise BadKey(where, f"no channel '{helper}'; {suggest(helper, self.channels)}")
                if self.channels[helper].helpers():
                    raise BadKey(where, f"'{helper}' depends on another; name a plain channel")
        return self

    @model_validator(mode="after")
    def _fit_sentinels_to_types(self) -> Self:
        for name, spec in self.channels.items():
            if spec.sentinels and (ends := self.type_range(name)):
                codes = {_as_decoded(code, *ends): cause for code, cause in spec.sentinels.items()}
                self.channels[name] = spec.model_copy(update={"sentinels": codes})
        return self

    def type_range(self, name: str) -> tuple[float, float] | None:
        """The ends of the integer in which a channel is sent, if it is sent in one."""
        return None

    def is_waveform(self, name: str) -> bool:
        """Whether a channel arrives at a fixed sample rate."""
        return False

    def raw_range(self, name: str) -> tuple[float, float] | None:
        """The raw values at which a channel saturates, if known."""
        usual = self.type_range(name) if self.is_waveform(name) else None
        return self.channels[name].clip_raw or usual
