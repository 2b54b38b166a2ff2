"""One Modbus request and the reply that truly belongs to it.

pymodbus builds the requests and frames. Its clients are not used: they accept a reply without
checking its function or length, time out by the wall clock and cannot be interrupted.
"""

import struct
import time
from collections.abc import Callable
from typing import Literal

import numpy as np
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU, bit_message, register_message

from daq.errors import DeviceError, LinkError
from daq.links import Link
from daq.profiles.modbus import BIT_TABLES, RegisterTable
from daq.protocols.checksums import CHECKSUMS
from daq.protocols.registers import WIRE_WORD, Read, Words

Framing = Literal["rtu", "tcp"]

READ_REQUESTS: dict[RegisterTable, type[ModbusPDU]] = {
    "coil": bit_message.ReadCoilsRequest,
    "discrete": bit_message.ReadDiscreteInputsRequest,
    "holding": register_message.ReadHoldingRegistersRequest,
    "input": register_message.ReadInputRegistersRequest,
}
_EXCEPTIONS = {
    1: "the device does not know this function; check the register table in the profile",
    2: "the device has no such address; check the address and its addressing",
    3: "the device refused the value or the count",
    4: "the device reports an internal failure",
    5: "the device needs more time",
    6: "the device is busy",
    0x0A: "the gateway has no route to this unit id",
    0x0B: "the device behind the gateway does not answer; check the unit id and the wiring",
}
_MOST_KEPT_BYTES = 1024
_crc = CHECKSUMS["crc16-modbus"][1]


class ModbusRefusal(DeviceError):
    """The device, or a gateway, answered with an exception code."""

    def __init__(self, code: int) -> None:
        meaning = _EXCEPTIONS.get(code, "see the device's manual")
        super().__init__("timeout" if code == 0x0B else "refused", f"exception {code}: {meaning}")
        self.code = code


def has_valid_crc(frame: bytes) -> bool:
    return len(frame) >= 4 and _crc(frame) == 0


def words_of(data: bytes, read: Read) -> Words:
    """A reply's registers, or its bits as registers of 0 and 1."""
    if read.table in BIT_TABLES:
        bits = np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little")
        return bits[: read.count].astype(np.uint16)
    return np.frombuffer(data, WIRE_WORD)


def frame_gap_s(character_s: float) -> float:
    """The silence between RTU frames: 3.5 characters, and no less than 1.75 ms."""
    return max(3.85 * character_s, 0.00175) if character_s else 0.0


class ModbusMaster:
    """A reply must match in unit, function, length and, on TCP, transaction id."""

    def __init__(
        self,
        link: Link,
        framing: Framing,
        timeout_s: float,
        on_stray: Callable[[], None] = lambda: None,
    ) -> None:
        self._link = link
        self._rtu = framing == "rtu"
        self._framer = (FramerRTU if self._rtu else FramerSocket)(DecodePDU(is_server=False))
        self._timeout_s = timeout_s
        self._on_stray = on_stray
        # Each read's frame and the head of its reply: building them is a tenth of a poll's cost.
        self._requests: dict[tuple[int, Read], tuple[bytes, bytes]] = {}
        self._transaction = 0
        self._buffer = b""
        self._echoes = False
        self._free_at_s = 0.0
        self._unanswered_since_s: float | None = None

    def read(self, unit_id: int, read: Read) -> Words:
        if not (known := self._requests.get((unit_id, read))):
            request = READ_REQUESTS[read.table](
                address=read.address, count=read.count, dev_id=unit_id
            )
            head = bytes([request.function_code, read.reply_bytes])
            known = self._requests[unit_id, read] = (self._framer.buildFrame(request), head)
        frame, head = known
        return words_of(self._exchange(unit_id, frame, head, 2 + read.reply_bytes)[2:], read)

    def write(self, unit_id: int, function: int, address: int, values: list[int]) -> None:
        """Read from the line first: only a read shows whether the adapter echoes.

        The reply to functions 5 and 6 equals the request, so an echo could pass for it.
        """
        request: ModbusPDU
        if function == 5:
            request = bit_message.WriteSingleCoilRequest(bits=[bool(values[0])])
        elif function == 6:
            request = register_message.WriteSingleRegisterRequest(registers=values)
        else:
            request = register_message.WriteMultipleRegistersRequest(registers=values)
        request.address, request.dev_id = address, unit_id
        echoed = {5: 0xFF00 * bool(values[0]), 6: values[0]}.get(function, len(values))
        head = struct.pack(">BHH", function, address, echoed)
        self._exchange(unit_id, self._framer.buildFrame(request), head, 5)

    def _exchange(self, unit_id: int, frame: bytes, head: bytes, size: int) -> bytes:
        if self._rtu:
            self._clear_line()
        else:
            self._transaction = self._transaction % 0xFFFF + 1
            frame = self._transaction.to_bytes(2) + frame[2:]
        self._link.write(frame)
        now_s = time.monotonic()
        self._unanswered_since_s = self._unanswered_since_s or now_s
        deadline_s = now_s + self._timeout_s + (len(frame) + size + 3) * self._link.character_s
        awaiting_echo = self._rtu and (self._echoes or head[0] not in (5, 6))
        while (left_s := deadline_s - time.monotonic()) > 0:
            data = self._link.read(left_s)
            if not data:
                continue
            self._unanswered_since_s = None
            self._buffer = self._buffer[-_MOST_KEPT_BYTES:] + data
            if awaiting_echo and frame in self._buffer:
                self._buffer = self._buffer.replace(frame, b"", 1)
                self._echoes, awaiting_echo = True, False
            find = self._find_rtu if self._rtu else self._find_tcp
            if reply := find(unit_id, head, size):
                self._free_at_s = time.monotonic() + frame_gap_s(self._link.character_s)
                if reply[0] & 0x80:
                    raise ModbusRefusal(reply[1])
                return reply
        raise self._failure(unit_id)

    def _clear_line(self) -> None:
        if (wait_s := self._free_at_s - time.monotonic()) > 0:
            self._link.pause(wait_s)
        self._buffer = b""
        if self._link.read(0):
            self._on_stray()
            self._link.drain(0.02, at_most_s=0.1)

    def _find_rtu(self, unit_id: int, head: bytes, size: int) -> bytes | None:
        # Adapters deliver in bursts, so frames are found by length and CRC, not by silence.
        for start, length in ((head, size), (bytes([head[0] | 0x80]), 2)):
            marker, at = bytes([unit_id]) + start, -1
            while (at := self._buffer.find(marker, at + 1)) >= 0:
                frame = self._buffer[at : at + length + 3]
                if len(frame) < length + 3:
                    return None  # what looks like an exception may be this reply's data
                if has_valid_crc(frame):
                    return frame[1:-2]
        return None

    def _find_tcp(self, unit_id: int, head: bytes, size: int) -> bytes | None:
        while len(self._buffer) >= 8:
            if self._buffer[2:5] != b"\0\0\0" or self._buffer[5] < 3:
                raise LinkError(
                    f"{self._link.name}: the reply is not Modbus TCP; "
                    'a serial server needs framing = "rtu"'
                )
            used, sender, transaction, reply = self._framer.decode(self._buffer)
            if not used:
                break
            self._buffer = self._buffer[used:]
            fits = len(reply) == size and reply.startswith(head)
            refusal = len(reply) == 2 and reply[0] == head[0] | 0x80
            if (transaction, sender) == (self._transaction, unit_id) and (fits or refusal):
                return reply
            self._on_stray()
        return None

    def _failure(self, unit_id: int) -> Exception:
        limit_s, since_s = self._link.reopen_after_silence_s, self._unanswered_since_s
        if limit_s and since_s and time.monotonic() - since_s > limit_s:
            return LinkError(
                f"{self._link.name}: connected, but nothing answers; check unit_id and framing"
            )
        heard = self._buffer if self._rtu else b""
        if not heard:
            return DeviceError(
                "timeout", f"unit {unit_id} does not answer; check power, unit id, baud and wiring"
            )
        if has_valid_crc(heard):
            return DeviceError(
                "wrong_reply",
                f"the reply came from unit {heard[0]} or answers another request; "
                "raise timeout_s, and check for a second master on the line",
            )
        return DeviceError(
            "bad_frame",
            "the reply was damaged; check baud, parity and termination, "
            "and that no two devices share a unit id",
        )
