"""The [modbus_server] and [relays] tables."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from daq.links.serial_port import Baud, Parity
from daq.tomlfile import BadKey, Table
from services.core.config.web import IpAddress, listening_address

# A float in two registers, a quality code and an age. The heartbeat's block is as long.
BLOCK_REGISTERS = 4

Address = Annotated[int, Field(ge=0, le=65536 - BLOCK_REGISTERS)]
Coil = Annotated[int, Field(ge=0, le=65535)]
Port = Annotated[int, Field(ge=1, le=65535)]
Lamp = Literal["ok", "warning", "danger", "unknown"]


class ServedValue(Table):
    address: Address
    machine: str
    point: str | None = None
    measurement: str
    field: str
    codes: (
        Annotated[dict[str, Annotated[int, Field(ge=0, le=65535)]], Field(min_length=1)] | None
    ) = None


class ModbusServerConfig(Table):
    host: str = "127.0.0.1"
    port: Port = 5020
    heartbeat_address: Address = 9000
    values: list[ServedValue] = Field(default_factory=list)

    @property
    def address(self) -> IpAddress:
        return listening_address(self.host)

    @model_validator(mode="after")
    def _check(self) -> Self:
        listening_address(self.host)
        owners = dict.fromkeys(_block(self.heartbeat_address), "the heartbeat (heartbeat_address)")
        for index, value in enumerate(self.values):
            block = _block(value.address)
            if taken := [register for register in block if register in owners]:
                raise BadKey(
                    ["values", index, "address"],
                    f"it takes registers {block[0]} to {block[-1]}, and {taken[0]} belongs to "
                    f"{owners[taken[0]]}; keep addresses at least {BLOCK_REGISTERS} apart",
                )
            owners |= dict.fromkeys(block, f"the value at {value.address}")
        return self


def _block(address: int) -> range:
    return range(address, address + BLOCK_REGISTERS)


class RelayConfig(Table):
    """A Modbus relay module on a line of its own."""

    serial: Annotated[str, Field(min_length=1)] | None = None
    baud: Baud = 9600
    parity: Parity = "none"
    stop_bits: Literal[1, 2] = 1
    host: Annotated[str, Field(min_length=1)] | None = None
    port: Port = 502
    framing: Literal["tcp", "rtu"] | None = None
    unit_id: Annotated[int, Field(ge=0, le=255)] = 1
    timeout_s: Annotated[float, Field(gt=0, le=2)] = 0.5

    machines: Annotated[list[str], Field(min_length=1)] | None = None
    coils: Annotated[dict[Lamp, Coil], Field(min_length=1)]
    fail_safe: Literal["timed", "watchdog", "none"] = "none"
    hold_s: Annotated[float, Field(ge=2, le=60)] = 5.0

    @property
    def modbus_framing(self) -> Literal["tcp", "rtu"]:
        return self.framing or ("rtu" if self.serial else "tcp")

    @model_validator(mode="after")
    def _check_line(self) -> Self:
        if (self.serial is None) == (self.host is None):
            raise ValueError("give exactly one of serial (a port) and host")
        foreign = {"port", "framing"} if self.serial else {"baud", "parity", "stop_bits"}
        for key in sorted(self.model_fields_set & foreign):
            line = "serial" if self.serial else "host"
            raise BadKey([key], f"has no meaning with '{line}'; remove it")
        if self.modbus_framing == "rtu" and not 1 <= self.unit_id <= 247:
            raise BadKey(["unit_id"], "a module on an RTU line answers to 1 to 247")
        return self

    @model_validator(mode="after")
    def _check_lamps(self) -> Self:
        if len(set(self.coils.values())) < len(self.coils):
            raise BadKey(["coils"], "two lamps have the same coil; give each its own")
        if max(self.coils.values()) - min(self.coils.values()) > 255:
            raise BadKey(["coils"], "they are read together, so keep them within 256 addresses")
        if "ok" in self.coils and self.fail_safe == "none":
            raise BadKey(
                ["fail_safe"],
                'the ok lamp would stay lit if rigpulse died; write "timed" for a Waveshare '
                'module or "watchdog" for one that you have set to drop its relays when it '
                "hears nothing, or else remove coils.ok",
            )
        if self.fail_safe == "timed" and self.coils.get("ok", 0) > 255:
            raise BadKey(["coils", "ok"], "the timed command reaches only coils 0 to 255")
        if self.fail_safe != "timed" and "hold_s" in self.model_fields_set:
            raise BadKey(["hold_s"], 'goes with fail_safe = "timed"; remove it')
        return self
