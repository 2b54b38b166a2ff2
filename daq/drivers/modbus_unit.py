"""One Modbus device, guarded against its own late and repeated replies."""

import itertools
import time
from collections import Counter

from daq.device import LiveDevice
from daq.drivers.modbus_pace import Pace
from daq.errors import DeviceError
from daq.profiles.modbus import BIT_TABLES, ModbusProfile, Write
from daq.protocols.modbus import ModbusMaster, ModbusRefusal, words_of
from daq.protocols.modbus_faults import Unanswered
from daq.protocols.registers import MOST_BITS, Read, RegisterMap, Words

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
        self._pace = Pace()
        self._least_pause_s = profile.modbus.pause_s
        # Set when a request went unanswered and the pause before the next has been lengthened.
        self.slowed = False
        # How many unexplained frames have borne its id.
        self.strays = 0
        # Set when a reply of the present poll comes twice.
        self.repeated = False
        self._polls_repeated = 0
        # Set when the present poll has met what looks like a repeat, so that a stray is expected.
        self.rechecking = False
        shapes = Counter((read.table, read.reply_bytes) for read in reads)
        self._shapes = set(shapes) | {(f.table, f.reply_bytes) for f in [self._fence] if f}
        # For the reads whose replies look like another's: their last data, and longer stand-ins.
        self._last_data = {r: b"" for r in reads if shapes[r.table, r.reply_bytes] > 1}
        self._longer: dict[Read, Read | None] = {}
        self._lengthened: dict[Read, Read] = {}

    @property
    def pause_s(self) -> float:
        return max(self._pace.pause_s, self._least_pause_s)

    @property
    def in_doubt(self) -> bool:
        """Whether its last request went unanswered, so that the next may take long."""
        return not self._fenced

    @property
    def always_repeats(self) -> bool:
        """Some adapters pass on every reply twice."""
        return self._polls_repeated >= 4

    @property
    def is_routine(self) -> bool:
        """Whether its next poll is just its reads, with no fence, pause or second look."""
        return self._fenced and not (self._last_data or self._pace.pause_s or self._least_pause_s)

    def note_routine_poll(self, gap_s: float) -> None:
        self.begin_poll()
        self._pace.note_answer(gap_s)

    def begin_poll(self) -> None:
        self._polls_repeated = self._polls_repeated + 1 if self.repeated else 0
        self.slowed = self.repeated = self.rechecking = False

    def read(self, master: ModbusMaster, read: Read) -> Words:
        return words_of(self.read_bytes(master, read), read)

    def read_bytes(self, master: ModbusMaster, read: Read) -> bytes:
        wary = not self._fenced and self._pass_fence(master)
        try:
            if self._last_data and read in self._last_data:
                return self._read_look_alike(master, read)
            return self._ask(master, read)
        except DeviceError as error:
            # A refusal is an answer, unless it may be a late one to an earlier fence.
            final = isinstance(error, ModbusRefusal) and error.code not in (5, 0x0B)
            if wary or not final:
                self.expect_late_reply()
            raise

    def expect_late_reply(self) -> None:
        self._unanswered_at_s, self._fenced = time.monotonic(), False

    def write(self, master: ModbusMaster, write: Write) -> None:
        """Read first: that shows that the device is there, and whether the adapter echoes."""
        try:
            self.read(master, self._harmless)
        except ModbusRefusal as refusal:
            if refusal.cause != "refused":
                raise
        master.listen(master.heard_s + self.pause_s)
        master.write(self.unit_id, write.function, self.profile.address_of(write), write.values)

    def _ask(self, master: ModbusMaster, read: Read) -> bytes:
        pace = self._pace
        try:
            data = master.read_bytes(self.unit_id, read, max(pace.pause_s, self._least_pause_s))
        except DeviceError as error:
            # A gateway reports the same silence with a code, and a polite device says 'busy'.
            code = error.code if isinstance(error, ModbusRefusal) else None
            if isinstance(error, Unanswered) or code in (6, 0x0B):
                self.slowed = pace.note_silence(master.gap_s)
            raise
        pace.note_answer(master.gap_s)
        return data

    def _read_look_alike(self, master: ModbusMaster, read: Read) -> bytes:
        """Data that has just changed to what another read last gave may be that reply, repeated."""
        if longer := self._lengthened.get(read):
            try:
                data = self._ask(master, longer)[: read.reply_bytes]
            except ModbusRefusal:
                del self._lengthened[read]
                raise
        else:
            data = self._ask(master, read)
            if data != self._last_data[read] and data in self._last_data.values():
                self.rechecking = True
                data = self._read_again(master, read, data)
        self._last_data[read] = data
        return data

    def _read_again(self, master: ModbusMaster, read: Read, doubted: bytes) -> bytes:
        """With a length of its own if the device allows it; for good, if the doubt was right."""
        if read not in self._longer:
            self._longer[read] = self._make_longer(read)
        if longer := self._longer[read]:
            try:
                data = master.read_bytes(self.unit_id, longer, self.pause_s)[: read.reply_bytes]
            except ModbusRefusal:
                pass  # that serves as a fence
            except DeviceError:
                self._longer[read] = None
            else:
                if data != doubted and read in self.map.reads:
                    self._lengthened[read] = longer
                return data
        return self._ask(master, read)

    def _make_longer(self, read: Read) -> Read | None:
        step, limit = 1, self.profile.modbus.max_registers
        if read.table in BIT_TABLES:
            step, limit = 8, MOST_BITS
        for count in range(read.count + step, min(limit, 0x10000 - read.address) + 1, step):
            longer = Read(read.table, read.address, count)
            if (longer.table, longer.reply_bytes) not in self._shapes:
                self._shapes.add((longer.table, longer.reply_bytes))
                return longer
        return None

    def _pass_fence(self, master: ModbusMaster) -> bool:
        """Make sure that no old reply is on its way. True if a fence was just passed."""
        if not self._fence or time.monotonic() - (self._unanswered_at_s or 0) > LATEST_REPLY_S:
            self._fenced = True
            return False
        try:
            self._ask(master, self._fence)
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
