"""Jobs that look at the one port or host that the user chose. They only listen and read."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from pydantic import Field

from daq.device import LiveDevice
from daq.drivers.modbus_unit import ModbusUnit
from daq.errors import DeviceError, InputError
from daq.links import Link, SerialLink, SerialSettings, TcpLink, UdpLink
from daq.profiles.loader import ProfileFile
from daq.profiles.modbus import Addressing, RegisterTable, UnitId, wire_address
from daq.protocols.modbus import ModbusMaster
from daq.protocols.modbus_framing import SERIAL_FRAMINGS
from daq.protocols.registers import Read
from services.commissioning import probe, scan
from services.core.config.acquisition import SERIAL_KEYS, LinkConfig
from services.setup.bench import Job
from services.setup.edit_devices import Body, Line

_SCAN_TIMEOUT_S, _READ_TIMEOUT_S, _READ_EVERY_S = 0.1, 0.5, 0.7


class ScanForm(Body):
    link: Line
    patient: bool = Field(False, description="Wait five times as long for each answer.")


class UnitForm(Body):
    link: Line
    unit_id: UnitId


class RegistersForm(UnitForm):
    table: RegisterTable = "holding"
    addressing: Addressing = "wire"
    address: int
    count: int = Field(2, ge=1, le=32)

    def read(self) -> Read:
        try:
            read = Read(
                self.table, wire_address(self.address, self.table, self.addressing), self.count
            )
        except ValueError as error:
            raise InputError(f"First register: {error}") from None
        if read.address + read.count > 0x10000:
            raise InputError("that runs past the last address, 65535; read fewer")
        return read


def scan_line(link: LinkConfig, patient: bool, job: Job) -> None:
    if link.serial:
        settings = scan.serial_settings([link.baud] if link.baud else None, link.parity)
        lines = scan.serial_lines(link.serial, settings, link.framing)
    else:
        lines = scan.host_lines(link.host or "", link.port or 0, link.framing)
    found = scan.Findings()
    job.result = vars(found)

    def progress(label: str, share: float) -> None:
        job.progress = f"{label} ({share:.0%})"

    lines = [replace(line, link=_stoppable(line.link, job)) for line in lines]
    unit_ids = [*range(1, 248), *([255] if link.host else [])]
    scan.scan(lines, unit_ids, _SCAN_TIMEOUT_S * (5 if patient else 1), found, progress)


def watch_registers(link: LinkConfig, form: RegistersForm, job: Job) -> None:
    read = form.read()
    with _open(link, form.unit_id, job) as opened:
        master = ModbusMaster(opened, link.modbus_framing, _READ_TIMEOUT_S)
        while True:
            try:
                words = probe.read_once(master, form.unit_id, read)
            except DeviceError as error:
                job.result = {"problem": str(error), "registers": [], "decodings": []}
                master = ModbusMaster(opened, link.modbus_framing, _READ_TIMEOUT_S)
            else:
                job.result = {"problem": None, **probe.describe(read, words, form.address)}
            opened.pause(_READ_EVERY_S)


def identify(link: LinkConfig, unit_id: int, files: dict[str, ProfileFile], job: Job) -> None:
    """The profiles whose every register the unit has. That makes a model possible, not certain."""
    fitting: list[str] = []
    with _open(link, unit_id, job) as opened:
        for name, file in files.items():
            if (profile := file.build()).protocol != "modbus":
                continue
            job.progress = f"trying {name}"
            reads = ModbusUnit(LiveDevice(name, profile)).map.reads
            master = ModbusMaster(opened, link.modbus_framing, _READ_TIMEOUT_S)
            try:
                for read in reads:
                    opened.pause(0.05)
                    master.read(unit_id, read)
            except DeviceError:
                continue
            fitting += [name] if reads else []
    job.result = {"profiles": fitting}


def _stoppable(make: Callable[[], Link], job: Job) -> Callable[[], Link]:
    def made() -> Link:
        link = make()
        link.stop = job.stop
        return link

    return made


def _open(config: LinkConfig, unit_id: int, job: Job) -> Link:
    if not unit_id and config.modbus_framing in SERIAL_FRAMINGS:
        raise InputError("unit 0 is a broadcast, which nothing answers; give 1 to 247")
    link: Link
    if config.serial:
        stated: dict[str, Any] = config.model_dump(include=set(SERIAL_KEYS), exclude_none=True)
        link = SerialLink(config.serial, SerialSettings(**stated))
    else:
        link = (UdpLink if config.framing == "udp" else TcpLink)(
            config.host or "", config.port or 0
        )
    link.stop = job.stop
    return link
