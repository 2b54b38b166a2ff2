"""The profiles of devices that send lines or frames."""

import math
import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from daq.errors import suggest
from daq.profiles.common import ChannelSpec, ProfileBase, SampleRateHz, integer_range
from daq.protocols.checksums import ChecksumName
from daq.quality import Quality
from daq.tomlfile import BadKey, Table

MOST_FRAME_BYTES = 1 << 20
MOST_LINE_BYTES = 8192
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"

# What C, Python and Arduino print for a value that they do not have.
NOT_A_NUMBER = r"[-+]?(?i:nan|inf(?:inity)?|ovf)"


def _regular_expression(pattern: str) -> str:
    try:
        re.compile(pattern)
    except re.error as error:
        raise ValueError(f"not a regular expression: {error}") from None
    return pattern


def _hex_bytes(text: str) -> str:
    if not re.fullmatch(r"(?:[0-9a-fA-F]{2} ?)+", text):
        raise ValueError('write the bytes in hexadecimal, such as "A5 5A"')
    return text


def _mark(text: str) -> str:
    if any(ord(character) > 255 for character in text):
        raise ValueError('write each byte as one character, such as "\\u0002" for STX')
    return text


Mark = Annotated[str, AfterValidator(_mark), Field(max_length=16)]
Pattern = Annotated[str, AfterValidator(_regular_expression)]


class LineForm(Table):
    """One kind of line. Groups are named after channels; `unit` and `counter` are special."""

    pattern: Pattern
    quality: Quality = Quality.GOOD
    ignore: bool = False


class TextCommand(Table):
    send: str
    done: Pattern | None = None


class TextOptions(Table):
    columns: list[str] = Field(default_factory=list)
    delimiter: Annotated[str, Field(min_length=1)] = ","
    lines: list[LineForm] = Field(default_factory=list)
    counter_modulus: Annotated[int, Field(ge=2)] | None = None
    start: Mark = ""
    end: Mark = ""
    length: Annotated[int, Field(ge=1, le=256)] | None = None
    checksum: Literal["xor8", "sum8"] | None = None
    time_column: str | None = None
    poll: str = ""

    def forms(self) -> list[LineForm]:
        """The listed kinds of line, and the one that `columns` describes."""
        if not self.columns:
            return self.lines
        between = rf"[ \t]*{re.escape(self.delimiter)}[ \t]*" if self.delimiter != " " else r"\s+"
        skipped = rf"[^{re.escape(self.delimiter)}]*"
        cells = [
            f"(?P<{name}>{NUMBER}|{NOT_A_NUMBER})" if name else skipped for name in self.columns
        ]
        return [*self.lines, LineForm(pattern=rf"\s*{between.join(cells)}\s*")]


class TextProfile(ProfileBase[ChannelSpec]):
    protocol: Literal["text"]
    sample_rate_hz: SampleRateHz | None = None
    text: TextOptions
    commands: dict[Literal["tare", "zero"], TextCommand] = Field(default_factory=dict)

    def is_waveform(self, name: str) -> bool:
        return self.sample_rate_hz is not None

    @property
    def time_column(self) -> str | None:
        """The channel that holds each sample's time: the named one, or the only one in time units."""
        if self.text.time_column is not None:
            return self.text.time_column or None
        times = [n for n, spec in self.channels.items() if spec.known_unit().quantity == "time"]
        return times[0] if len(times) == 1 else None

    @model_validator(mode="after")
    def _check_time_column(self) -> Self:
        if not (name := self.text.time_column):
            return self
        if name not in self.channels or self.channels[name].known_unit().quantity != "time":
            raise BadKey(
                ["text", "time_column"],
                f"'{name}' must be a channel with a unit of time, "
                f'such as channels.{name} = {{ unit = "us" }}',
            )
        if self.sample_rate_hz is None:
            raise BadKey(["sample_rate_hz"], "missing; a time column needs the intended rate")
        return self

    @model_validator(mode="after")
    def _check_groups(self) -> Self:
        named = [name for name in self.text.columns if name]
        if len(set(named)) < len(named) or not all(name.isidentifier() for name in named):
            raise BadKey(["text", "columns"], "name each channel once, in letters, digits and '_'")
        groups = {
            name for form in self.text.forms() for name in re.compile(form.pattern).groupindex
        }
        checks = {"checked", "check"} if self.text.checksum else set()
        if not checks <= groups:
            raise BadKey(
                ["text", "checksum"],
                "a pattern needs the groups 'checked' (what is summed) and 'check' (the sum)",
            )
        if (self.text.length or math.inf) <= len(self.text.start + self.text.end):
            raise BadKey(["text", "length"], "too short; it counts the marks too")
        for name in sorted(groups - {"unit", "counter", *checks, *self.channels}):
            raise BadKey(["text"], f"no channel '{name}'; {suggest(name, self.channels)}")
        for name in sorted(set(self.channels) - groups):
            raise BadKey(
                ["channels", name], "no line gives it; add it to text.columns or a pattern"
            )
        if "counter" in groups and self.text.counter_modulus is None:
            raise BadKey(["text", "counter_modulus"], "missing; give the count at which it wraps")
        return self


class FrameLayout(Table):
    """sync, counter, `skip_bytes`, samples, checksum."""

    sync: Annotated[str, AfterValidator(_hex_bytes)]
    byte_order: Literal["little", "big"]
    counter: Literal["none", "u8", "u16", "u32"] = "none"
    counts: Literal["frames", "samples"] = "frames"
    skip_bytes: Annotated[int, Field(ge=0)] = 0
    samples: Annotated[int, Field(ge=1)]
    sample_type: Literal["u8", "s8", "u16", "s16", "s24", "u32", "s32", "f32", "f64"]
    interleaved: bool = True
    checksum: ChecksumName
    checksum_from: Annotated[int, Field(ge=0)] = 0
    checksum_byte_order: Literal["little", "big"] | None = None

    def payload_bytes(self, channels: int) -> int:
        return channels * self.samples * int(self.sample_type[1:]) // 8


class FramesProfile(ProfileBase[ChannelSpec]):
    protocol: Literal["frames"]
    sample_rate_hz: SampleRateHz
    frame: FrameLayout

    def is_waveform(self, name: str) -> bool:
        return True

    def type_range(self, name: str) -> tuple[float, float] | None:
        return integer_range(self.frame.sample_type)

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        if self.frame.payload_bytes(len(self.channels)) + self.frame.skip_bytes > MOST_FRAME_BYTES:
            raise BadKey(["frame", "samples"], "a frame may hold 1 MiB at most; check the count")
        if (
            self.frame.checksum_from
            > len(bytes.fromhex(self.frame.sync)) + 4 + self.frame.skip_bytes
        ):
            raise BadKey(["frame", "checksum_from"], "must lie before the samples")
        return self


class WitmotionChannel(ChannelSpec):
    frame: Annotated[int, Field(ge=0x50, le=0x5F)]
    word: Annotated[int, Field(ge=0, le=3)]


class WitmotionProfile(ProfileBase[WitmotionChannel]):
    protocol: Literal["witmotion"]
    sample_rate_hz: SampleRateHz

    def is_waveform(self, name: str) -> bool:
        return self.channels[name].frame == 0x51

    def type_range(self, name: str) -> tuple[float, float] | None:
        return integer_range("s16")


class WitsChannel(ChannelSpec):
    """Takes the first of `items` that the source fills."""

    items: Annotated[list[Annotated[str, Field(pattern=r"^\d{4}$")]], Field(min_length=1)]


class WitsProfile(ProfileBase[WitsChannel]):
    protocol: Literal["wits0"]
    poll: bool = True


class Measurement(Table):
    address: Annotated[int, Field(ge=0, le=14)] = 14
    range_g: Literal[2, 4, 8, 16]
    sample_rate_hz: Literal[800, 1600, 3200, 6400, 12800]
    samples: Annotated[int, Field(ge=100, le=1_000_000)]


class SensemoreProfile(ProfileBase[ChannelSpec]):
    """The protocol fixes the channels; their raw values are in g and °C."""

    protocol: Literal["sensemore"]
    measurement: Measurement

    def is_waveform(self, name: str) -> bool:
        return name != "temperature"

    def raw_range(self, name: str) -> tuple[float, float] | None:
        range_g = self.measurement.range_g
        return (-range_g, range_g * 32767 / 32768) if self.is_waveform(name) else None

    @model_validator(mode="after")
    def _check_channels(self) -> Self:
        if list(self.channels) != ["x", "y", "z", "temperature"]:
            raise BadKey(["channels"], "must be x, y, z and temperature, in that order")
        return self
