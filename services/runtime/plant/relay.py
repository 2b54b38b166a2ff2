"""Drive a stack light from the alarm level, through a Modbus relay module."""

import contextlib
import logging
import struct
from collections.abc import Mapping

from pymodbus.pdu.register_message import WriteSingleRegisterRequest

from daq.errors import DeviceError, LinkError
from daq.links import Link, SerialLink, SerialSettings, TcpLink
from daq.protocols.modbus import ModbusMaster
from daq.protocols.registers import Read
from services.core.config.plant import Lamp, RelayConfig
from services.runtime.plant.part import Part
from services.runtime.plant.present import Outlook, Present

log = logging.getLogger(__name__)

EVERY_S = 0.5
_WRITE_COIL = 5
# Waveshare's "flash on": function 5 at this address plus the coil, with tenths of a second.
_TIMED_ON = 0x0200
_MOST_MISSES = 3


class _TimedOn(WriteSingleRegisterRequest):
    function_code = _WRITE_COIL


class _Module(ModbusMaster):
    def switch_on_for(self, unit_id: int, coil: int, duration_s: float) -> None:
        address, tenths = _TIMED_ON + coil, round(10 * duration_s)
        pdu = _TimedOn(address=address, registers=[tenths], dev_id=unit_id)
        head = struct.pack(">BHH", _WRITE_COIL, address, tenths)
        self._last_try(self._framer.request(pdu, head, len(head)), 0.0)


def lamps(outlook: Outlook) -> dict[Lamp, bool]:
    """`ok` comes first, so that it is out before another lamp is lit."""
    return {
        "ok": outlook.all_right,
        "danger": outlook.level == 2,
        "warning": outlook.level == 1,
        "unknown": outlook.blind,
    }


class Relay(Part):
    """The coils are read back each time, so a module that lost power is set right again."""

    def __init__(self, name: str, config: RelayConfig, present: Present) -> None:
        super().__init__(f"relay {name}")
        self._name, self._config, self._present = name, config, present
        # What the coils were last told, and how many rounds in a row have failed.
        self._told: dict[Lamp, bool] = {}
        self._misses = 0

    def _link(self) -> Link:
        config = self._config
        if not config.serial:
            return TcpLink(config.host or "", config.port)
        line = SerialSettings(baud=config.baud, parity=config.parity, stop_bits=config.stop_bits)
        return SerialLink(config.serial, line)

    def _run(self) -> None:
        while not self._stop.is_set():
            try:
                with self._link() as link:
                    self._drive(_Module(link, self._config.modbus_framing, self._config.timeout_s))
            except LinkError as error:
                self._report(str(error))
            except Exception as error:
                if not self.problem:
                    log.exception("the relay '%s' failed", self._name)
                self._report(repr(error))
            self._stop.wait(2 * EVERY_S)

    def _drive(self, module: _Module) -> None:
        self._told = {}
        try:
            while not self._stop.is_set():
                try:
                    self._set(module, lamps(self._present.outlook(self._config.machines)))
                except DeviceError as error:
                    self._miss(str(error))
                self._stop.wait(EVERY_S)
        finally:
            # Nothing is watched from here on. An alarm's lamp stays, as its cause may.
            with contextlib.suppress(DeviceError, LinkError):
                self._set(module, {"ok": False, "unknown": True})

    def _set(self, module: _Module, wanted: Mapping[Lamp, bool]) -> None:
        coils = self._config.coils
        try:
            lit = self._read_lamps(module)
        except DeviceError:
            # The module may hear us though we cannot hear it, and our reads keep its watchdog fed.
            if "ok" in coils and not wanted["ok"]:
                with contextlib.suppress(DeviceError):
                    self._switch(module, "ok", on=False, lit=True)
            raise
        faults = [
            f"coil {coils[lamp]} does not follow; check coils and fail_safe"
            for lamp, told in self._told.items()
            if lit[lamp] != told
        ]
        for lamp in [lamp for lamp in wanted if lamp in coils]:
            # One lamp that is refused must not keep the others from showing an alarm.
            try:
                self._switch(module, lamp, wanted[lamp], lit[lamp])
            except DeviceError as error:
                faults.insert(0, f"the {lamp} lamp: {error}")
        if faults:
            return self._miss(faults[0])
        if self.problem:
            log.info("the relay '%s' works again", self._name)
        self._misses, self.problem = 0, None

    def _read_lamps(self, module: _Module) -> dict[Lamp, bool]:
        coils = self._config.coils
        first, last = min(coils.values()), max(coils.values())
        bits = module.read(self._config.unit_id, Read("coil", first, last - first + 1))
        return {lamp: bool(bits[coil - first]) for lamp, coil in coils.items()}

    def _switch(self, module: _Module, lamp: Lamp, on: bool, lit: bool) -> None:
        config, coil = self._config, self._config.coils[lamp]
        if lamp == "ok" and on and config.fail_safe == "timed":
            if lit and lamp not in self._told:  # something else may have latched it
                module.write(config.unit_id, _WRITE_COIL, coil, [0])
            module.switch_on_for(config.unit_id, coil, config.hold_s)
        elif on != lit or (lamp == "ok" and on):  # some watchdogs count only writes
            module.write(config.unit_id, _WRITE_COIL, coil, [on])
        self._told[lamp] = on

    def _miss(self, cause: str) -> None:
        self._misses += 1
        if self._misses >= _MOST_MISSES:
            self._report(cause)

    def _report(self, cause: str) -> None:
        if not self.problem:
            log.warning("the relay '%s' is not driven: %s", self._name, cause)
        self.problem = f"the lamps of relay '{self._name}' may be wrong: {cause}"
