"""Modbus RTU traffic as saved from a line: replies alone, or requests and replies."""

from daq.errors import InputError
from daq.profiles.modbus import BIT_TABLES, ModbusProfile
from daq.protocols.modbus import READ_REQUESTS, words_of
from daq.protocols.modbus_framing import has_valid_crc
from daq.protocols.parser import Parser
from daq.protocols.readings import Readings
from daq.protocols.registers import Read, RegisterMap

_TABLES = {request.function_code: table for table, request in READ_REQUESTS.items()}


class ModbusCaptureParser(Parser):
    """A reply does not say where it was read from; its request, or `start_address`, does."""

    def __init__(self, profile: ModbusProfile, start_address: int | None) -> None:
        super().__init__()
        self.frames = 0
        self.refusals: list[int] = []
        self._map = RegisterMap(profile)
        self._start_address = start_address
        self._asked: tuple[int, Read] | None = None
        # A scale that one reply gave still holds for the next, by unit.
        self._scales = {spec.scale_from for spec in profile.channels.values()}
        self._known: dict[int, dict[str, float]] = {}

    def _parse(self, final: bool) -> list[Readings]:
        buffer, at, readings = self._buffer, 0, []
        while len(buffer) - at >= (5 if final else 264):
            frame = self._frame_at(buffer[at : at + 264])
            if frame is None:
                self._reject()
                at += 1
                continue
            at += len(frame)
            self.frames += 1
            self._hunting = False
            if found := self._take(frame):
                readings.append(found)
        self._buffer = buffer[at:]
        return readings

    def _frame_at(self, data: bytes) -> bytes | None:
        function = data[1]
        if function & 0x7F not in (*_TABLES, 5, 6, 15, 16) or not 0 < data[0] < 248:
            return None
        if function & 0x80:
            sizes = [5]
        elif function in _TABLES:
            # A frame stays valid with a zero byte added, so the shorter reading goes first.
            is_reply = data[2] and (_TABLES[function] in BIT_TABLES or data[2] % 2 == 0)
            sizes = sorted([8, data[2] + 5]) if is_reply else [8]
        else:
            sizes = [8, data[6] + 9] if function > 6 and len(data) > 6 else [8]
        return next((data[:n] for n in sizes if n <= len(data) and has_valid_crc(data[:n])), None)

    def _take(self, frame: bytes) -> Readings | None:
        unit_id, function = frame[:2]
        asked, self._asked = self._asked, None
        if function & 0x80:
            self.refusals.append(frame[2])
        if function not in _TABLES:
            return None
        table, size = _TABLES[function], len(frame) - 5
        answers = asked and asked[0] == unit_id and _shape(asked[1]) == (table, size)
        if len(frame) == 8 and not (answers and frame[2] == 3):
            address, count = int.from_bytes(frame[2:4]), int.from_bytes(frame[4:6])
            self._asked = (unit_id, Read(table, address, count))
            return None
        if asked and not answers:
            self.rejected += 1
            return None
        count = 8 * size if table in BIT_TABLES else size // 2
        read = asked[1] if asked else self._assumed(Read(table, self._start_address or 0, count))
        raw = self._map.raw_values(read, words_of(frame[3:-2], read))
        if not raw:
            return None
        known = self._known.setdefault(unit_id, {})
        known |= {name: value for name, value in raw.items() if name in self._scales}
        return self._map.readings(known | raw)

    def _assumed(self, read: Read) -> Read:
        if self._start_address is not None:
            return read
        if [_shape(own) for own in self._map.reads] != [_shape(read)]:
            raise InputError(
                f"a reply of {read.count} values does not say where they were read; "
                "give the first address, as sent on the wire, with --start-address"
            )
        return self._map.reads[0]


def _shape(read: Read) -> tuple[str, int]:
    """All that a reply shows of its request."""
    return read.table, read.reply_bytes
