"""One Modbus device, guarded against its own late replies."""

import itertools
import time

from daq.device import LiveDevice
from daq.errors import DeviceError
from daq.profiles.modbus import BIT_TABLES, ModbusProfile, Write
from daq.protocols.modbus import ModbusMaster, ModbusRefusal
from daq.protocols.registers import Read, RegisterMap, Words

# No reply is taken to arrive later than this.
LATEST_REPLY_S = 10.0


class ModbusUnit:
    """RTU has no transaction id, so a late reply can look exactly like the next one.

    After a request goes unanswered, the device is first asked a question whose answer has a
    length that no other has. A device answers in order: once that fence has come back, nothing
    older is on its way. It serves on TCP too, where a gateway's serial side has the same flaw.
    """

    def __init__(self, device: LiveDevice, shared_map: RegisterMap | None = None) -> None:
        assert isinstance(device.profile, ModbusProfile)
        self.device = device
        self.profile = profile = device.profile
        self.unit_id = profile.modbus.unit_id if device.unit_id is None else device.unit_id
        self.map = shared_map or RegisterMap(profile)
        ready = profile.capture.ready if profile.capture else None
        self.ready_read = Read(ready.table, profile.address_of(ready), 1) if ready else None
        self.capture_reads = _capture_reads(profile)
        reads = [*self.map.reads, *self.capture_reads, *filter(None, [self.ready_read])]
        self._harmless = reads[0]
        self._fence = _choose_fence(reads, list(self.map.places.values()), profile)
        self._unanswered_at_s: float | None = None
        self._fenced = True

    def read(self, master: ModbusMaster, read: Read) -> Words:
        wary = self._pass_fence(master)
        try:
            return master.read(self.unit_id, read)
        except DeviceError as error:
            # A refusal is an answer, unless it may be a late one to an earlier fence.
            final = isinstance(error, ModbusRefusal) and error.code not in (5, 0x0B)
            if wary or not final:
                self._unanswered_at_s, self._fenced = time.monotonic(), False
            raise

    def write(self, master: ModbusMaster, write: Write) -> None:
        """Read first: that shows that the device is there, and whether the adapter echoes."""
        try:
            self.read(master, self._harmless)
        except ModbusRefusal as refusal:
            if refusal.cause != "refused":
                raise
        master.write(self.unit_id, write.function, self.profile.address_of(write), write.values)

    def _pass_fence(self, master: ModbusMaster) -> bool:
        """Make sure that no old reply is on its way. True if a fence was just passed."""
        since_s = self._unanswered_at_s
        if self._fenced or not self._fence or time.monotonic() - (since_s or 0) > LATEST_REPLY_S:
            return False
        try:
            master.read(self.unit_id, self._fence)
        except ModbusRefusal as refusal:
            if refusal.code > 3:
                raise
        self._fenced = True
        return True


def _capture_reads(profile: ModbusProfile) -> list[Read]:
    capture = profile.capture
    if capture is None:
        return []
    specs = [profile.channels[name] for name in capture.channels]
    width = specs[0].width
    step = profile.modbus.max_registers // width * width
    total = capture.samples * width * (len(specs) if capture.interleaved else 1)
    return [
        Read(spec.table, profile.address_of(spec) + start, min(step, total - start))
        for spec in (specs[:1] if capture.interleaved else specs)
        for start in range(0, total, step)
    ]


def _choose_fence(reads: list[Read], values: list[Read], profile: ModbusProfile) -> Read | None:
    """A short read with a reply unlike any other's: of whole values if there is such a one."""
    taken = {(read.table, read.reply_bytes) for read in reads}
    whole = [
        Read(read.table, read.address, value.address + value.count - read.address)
        for read, value in itertools.product(reads[:16], values)
        if value.table == read.table and read.address <= value.address < read.address + read.count
    ]
    first = reads[0]
    step = 8 if first.table in BIT_TABLES else 1
    # Where no two replies look alike, a late one cannot land on the wrong channel.
    any_length = range(1, profile.modbus.max_registers + 2) if len(taken) < len(reads) else ()
    other = [Read(first.table, first.address, min(125, step * count)) for count in any_length]
    choices = [*sorted(whole, key=lambda read: read.count), *other]
    return next((read for read in choices if (read.table, read.reply_bytes) not in taken), None)
