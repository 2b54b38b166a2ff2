"""The profile of a Modbus device."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from daq.errors import suggest
from daq.profiles.common import ChannelSpec, ProfileBase, SampleRateHz, integer_range
from daq.tomlfile import BadKey, Key, Positive, Table

RegisterTable = Literal["holding", "input", "coil", "discrete"]
RegisterType = Literal["u16", "s16", "u32", "s32", "u64", "s64", "f16", "f32", "f64"]
ByteOrder = Literal["ABCD", "CDAB", "BADC", "DCBA"]
Addressing = Literal["wire", "one_based", "modicon"]
UnitId = Annotated[int, Field(ge=0, le=255)]
PauseS = Annotated[float, Field(ge=0, le=5)]

BIT_TABLES = ("coil", "discrete")
_MODICON_DIGIT: dict[RegisterTable, int] = {"coil": 0, "discrete": 1, "input": 3, "holding": 4}


def dtype_of(sample_type: str) -> np.dtype[np.generic]:
    """The big-endian numpy type for a name such as s16."""
    return np.dtype(f">{sample_type[0].replace('s', 'i')}{int(sample_type[1:]) // 8}")


def wire_address(number: int, table: RegisterTable, addressing: Addressing) -> int:
    """The address as sent, from the number that the manual prints."""
    address = number - (addressing != "wire")
    if addressing == "modicon" and (digit := _MODICON_DIGIT[table]):
        first = digit * (100_000 if number > 99_999 else 10_000)
        if not first < number <= first + (65_536 if number > 99_999 else 9_999):
            raise ValueError(
                f"{number} is no {table} number: they begin at {digit}0001; "
                "check 'table' and 'addressing'"
            )
        address -= first
    if not 0 <= address <= 0xFFFF:
        raise ValueError(f"{number} is outside the addresses of '{addressing}' addressing")
    return address


class RegisterChannel(ChannelSpec):
    address: int
    table: RegisterTable = "holding"
    type: RegisterType = "u16"
    order: ByteOrder | None = None
    bits: tuple[int, int] | None = None

    @model_validator(mode="after")
    def _check_layout(self) -> Self:
        if self.table in BIT_TABLES and {"type", "order", "bits"} & self.model_fields_set:
            raise BadKey(["table"], f"a {self.table} is one bit; remove type, order and bits")
        if self.width > 1 and self.order is None:
            raise BadKey(
                ["order"],
                "missing; a value of several registers needs ABCD, CDAB, BADC or DCBA "
                "('rigpulse probe' shows each)",
            )
        if self.bits and (
            self.type[0] == "f" or not 0 <= self.bits[0] <= self.bits[1] < 16 * self.width
        ):
            raise BadKey(["bits"], "write [lowest, highest], counted from 0, within an integer")
        return self

    @property
    def width(self) -> int:
        """Registers, or bits, that one value takes."""
        return int(self.type[1:]) // 16


class Write(Table):
    """Function 5 sets a coil, 6 one register and 16 one or more."""

    function: Literal[5, 6, 16]
    address: int
    values: Annotated[
        list[Annotated[int, Field(ge=0, le=0xFFFF)]], Field(min_length=1, max_length=123)
    ]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.function != 16 and len(self.values) > 1:
            raise BadKey(["values"], f"function {self.function} writes one value; use 16 for more")
        return self

    @property
    def table(self) -> RegisterTable:
        return "coil" if self.function == 5 else "holding"


class Ready(Table):
    """The register whose value says that a capture is complete."""

    address: int
    table: RegisterTable = "holding"
    value: int


class Capture(Table):
    """A waveform that the device records on a trigger and then holds in registers."""

    channels: Annotated[list[str], Field(min_length=1)]
    sample_rate_hz: SampleRateHz
    samples: Annotated[int, Field(ge=16, le=65_536)]
    interleaved: bool = False
    every_s: Positive = 60.0
    trigger: Annotated[list[Write], Field(min_length=1)]
    wait_s: Annotated[float, Field(ge=0)] = 0.0
    ready: Ready | None = None
    timeout_s: Positive = 30.0


class ModbusOptions(Table):
    addressing: Addressing
    unit_id: UnitId = 1
    max_registers: Annotated[int, Field(ge=1, le=125)] = 125
    max_gap: Annotated[int, Field(ge=0, le=123)] = 0
    pause_s: PauseS = 0.0
    stream_profile: str | None = None


class ModbusProfile(ProfileBase[RegisterChannel]):
    protocol: Literal["modbus"]
    modbus: ModbusOptions
    capture: Capture | None = None
    commands: dict[Literal["tare", "zero"], Write] = Field(default_factory=dict)

    def address_of(self, item: RegisterChannel | Write | Ready) -> int:
        return wire_address(item.address, item.table, self.modbus.addressing)

    def is_waveform(self, name: str) -> bool:
        return self.capture is not None and name in self.capture.channels

    def type_range(self, name: str) -> tuple[float, float] | None:
        spec = self.channels[name]
        return integer_range(spec.type, spec.bits[1] - spec.bits[0] + 1 if spec.bits else None)

    @model_validator(mode="after")
    def _check_addresses(self) -> Self:
        items: list[tuple[Key, RegisterChannel | Write | Ready]] = []
        items += [(["channels", name], spec) for name, spec in self.channels.items()]
        items += [(["commands", name], write) for name, write in self.commands.items()]
        if self.capture:
            items += [(["capture", "trigger", i], w) for i, w in enumerate(self.capture.trigger)]
            items += [(["capture", "ready"], self.capture.ready)] if self.capture.ready else []
        for key, item in items:
            try:
                self.address_of(item)
            except ValueError as error:
                raise BadKey([*key, "address"], str(error)) from None
        if self.capture:
            self._check_capture(self.capture)
        for name, spec in self.channels.items():
            if spec.width > self.modbus.max_registers:
                raise BadKey(["channels", name, "type"], "wider than max_registers; raise that")
            values = self.capture.samples if self.capture and self.is_waveform(name) else 1
            if self.address_of(spec) + spec.width * values > 0x10000:
                raise BadKey(["channels", name, "address"], "runs past the last address, 65535")
        return self

    def _check_capture(self, capture: Capture) -> None:
        key = ["capture", "channels"]
        for name in capture.channels:
            if name not in self.channels:
                raise BadKey(key, f"no channel '{name}'; {suggest(name, self.channels)}")
            spec = self.channels[name]
            if spec.table in BIT_TABLES or spec.helpers():
                raise BadKey(key, f"'{name}' must be a plain register channel")
        specs = [self.channels[name] for name in capture.channels]
        if len({(spec.table, spec.type) for spec in specs}) > 1:
            raise BadKey(key, "the channels of a capture share one table and one type")
        first, width = self.address_of(specs[0]), specs[0].width
        if capture.interleaved and (
            [self.address_of(spec) - first for spec in specs]
            != [*range(0, len(specs) * width, width)]
            or first + len(specs) * width * capture.samples > 0x10000
        ):
            raise BadKey(key, "interleaved channels lie side by side, in order, below 65536")
