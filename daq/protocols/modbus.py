"""One Modbus request and the reply that truly belongs to it.

pymodbus builds the requests and frames. Its clients are not used: they accept a reply without
checking its function or length, time out by the wall clock and cannot be interrupted.
"""

import math
import struct
import time
from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from pymodbus.pdu import ModbusPDU, bit_message, register_message

from daq.errors import DeviceError, LinkError
from daq.links import Link, LinkClosed
from daq.links.switchboard import Question, Round
from daq.profiles.modbus import BIT_TABLES, RegisterTable
from daq.protocols import modbus_faults as faults
from daq.protocols.modbus_faults import ModbusRefusal, Unanswered
from daq.protocols.modbus_framing import FRAMERS, Frame, Framing, Request
from daq.protocols.modbus_strays import Stray, Strays
from daq.protocols.registers import WIRE_WORD, Read, Words
from daq.protocols.shown import show_bytes

__all__ = ["READ_REQUESTS", "Framing", "ModbusMaster", "ModbusRefusal", "frame_gap_s", "words_of"]

READ_REQUESTS: dict[RegisterTable, type[ModbusPDU]] = {
    "coil": bit_message.ReadCoilsRequest,
    "discrete": bit_message.ReadDiscreteInputsRequest,
    "holding": register_message.ReadHoldingRegistersRequest,
    "input": register_message.ReadInputRegistersRequest,
}
_MOST_KEPT_BYTES = 2048
# Longer than the 16 ms for which a USB adapter gathers bytes.
_QUIET_S = 0.02
# After so long, a server or a firewall may have forgotten a connection without a word.
_IDLE_S = 3.0


def words_of(data: bytes, read: Read) -> Words:
    """A reply's registers, or its bits as registers of 0 and 1."""
    if read.table in BIT_TABLES:
        bits = np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little")
        return bits[: read.count].astype(np.uint16)
    return np.frombuffer(data, WIRE_WORD)


def frame_gap_s(character_s: float) -> float:
    """The silence between RTU frames: 3.5 characters, and no less than 1.75 ms."""
    return max(3.85 * character_s, 0.00175) if character_s else 0.0


class _Sent(NamedTuple):
    """A request that has left, the silence before it, and what has been read since."""

    transaction: bytes
    at_s: float
    gap_s: float
    heard: bytes


class ModbusMaster:
    """A reply must match in unit, function, length and, on TCP and UDP, transaction id.

    All else that arrives goes to `strays`. `pause_s` is the least time from a reply to a request.
    """

    def __init__(
        self,
        link: Link,
        framing: Framing,
        timeout_s: float,
        on_stray: Callable[[Stray], None] = lambda stray: None,
        pause_s: float = 0.0,
    ) -> None:
        self._link = link
        self._framer = FRAMERS[framing]
        self.numbered = self._framer.numbered
        self.timeout_s = timeout_s
        self.strays = Strays(self._framer, on_stray)
        self._pause_s = max(pause_s, frame_gap_s(link.character_s))
        # Building a request is a tenth of a poll's cost.
        self._requests: dict[tuple[int, Read], Request] = {}
        # When bytes last arrived, how long after that the last request left, and the time
        # that replies have lately needed.
        self.heard_s = -math.inf
        self.gap_s = math.inf
        self.reply_s = 0.0
        self._transaction, self._transaction_step = 0, 1
        self._echoes = self._answered = self._served = self._closed = False
        self._unanswered_since_s: float | None = None
        # The requests of a poll that a round began and did not finish.
        self._begun: deque[_Sent] = deque()

    def read(self, unit_id: int, read: Read) -> Words:
        return words_of(self.read_bytes(unit_id, read), read)

    def read_bytes(self, unit_id: int, read: Read, pause_s: float = 0.0) -> bytes:
        request = self._request(unit_id, read)
        try:
            return self._exchange(request, pause_s)[2:]
        except LinkClosed:
            if not self._served:
                raise
        except Unanswered:
            idle = self.gap_s > _IDLE_S and self._answered
            self._answered = False
            if not (idle and self._link.reopen_after_silence_s):
                raise
        # A read changes nothing, so it is safe to send again on a new connection.
        self._closed = True
        return self._last_try(request, pause_s)[2:]

    @property
    def can_run_round(self) -> bool:
        plain = self.numbered and self._link.runs_rounds and not self._pause_s
        return plain and self._answered and not (self._closed or self._begun)

    def run_round(
        self, polls: Sequence[tuple[int, Sequence[Read]]]
    ) -> list[tuple[list[bytes], int]]:
        """Make the reads of one unit after another, for as long as all is routine.

        Gives the data and the UTC time of each whole poll. If the next has been begun, its reads
        must be the next to be made. `gap_s` is that before the first request.
        """
        questions, ends = [], []
        for unit_id, reads in polls:
            for read in reads:
                request, transaction = self._request(unit_id, read), self._next_transaction()
                head = transaction + request.numbered_head
                questions.append(Question(transaction + request.frame, head, request.size + 7))
            ends.append(len(questions))
        began_s = time.monotonic()
        self.gap_s = began_s - self.heard_s
        self._link.run_round(round_ := Round(questions))
        replies, whole, start = round_.replies, [], 0
        for end in ends[: bisect_right(ends, len(replies))]:
            whole.append(([reply[9:] for reply in replies[start:end]], round_.times_ns[start]))
            start = end
        if start:
            self.strays.taken.extend(replies[:start])
            self._note_answer()
        begun = [(reply, began_s) for reply in replies[start:]]
        if round_.open_since_s is not None:
            begun.append((round_.heard, round_.open_since_s))
        for index, (data, sent_s) in enumerate(begun, start):
            gap_s = 0.0 if index else self.gap_s
            self._begun.append(_Sent(questions[index].data[:2], sent_s, gap_s, data))
        return whole

    def write(self, unit_id: int, function: int, address: int, values: list[int]) -> None:
        """Read from the line first: only a read shows whether the adapter echoes.

        The reply to functions 5 and 6 equals the request, so an echo could pass for it.
        """
        pdu: ModbusPDU
        if function == 5:
            pdu = bit_message.WriteSingleCoilRequest(bits=[bool(values[0])])
        elif function == 6:
            pdu = register_message.WriteSingleRegisterRequest(registers=values)
        else:
            pdu = register_message.WriteMultipleRegistersRequest(registers=values)
        pdu.address, pdu.dev_id = address, unit_id
        echoed = {5: 0xFF00 * bool(values[0]), 6: values[0]}.get(function, len(values))
        head = struct.pack(">BHH", function, address, echoed)
        # A write is never sent twice, so first let a server hang up and a slow device recover.
        self.listen(self.heard_s + 0.1)
        self._last_try(self._framer.request(pdu, head, 5), 0.0)

    def listen(self, until_s: float) -> None:
        """Account for what has arrived unasked, and for what arrives until a monotonic time."""
        while not self._closed:
            if data := self._read_unasked(until_s - time.monotonic()):
                self.strays.sort(data + self._rest_of_burst())
            if time.monotonic() >= until_s:
                return
        self._link.pause(until_s - time.monotonic())

    def _last_try(self, request: Request, pause_s: float) -> bytes:
        try:
            return self._exchange(request, pause_s)
        except LinkClosed:
            if not self._served:
                raise
            # The link has worked, so this is no reason to leave its other devices unread.
            self._closed = True
            raise DeviceError(
                "refused",
                f"the server hung up when unit {request.unit_id} was asked; check the unit id "
                "and the addresses, and that no other client takes the connection",
            ) from None

    def _exchange(self, request: Request, pause_s: float) -> bytes:
        """The reply's PDU."""
        link = self._link
        sent = self._begun.popleft() if self._begun else self._send(request, pause_s)
        transaction, sent_s, self.gap_s, data = sent
        characters = len(request.frame) + (request.size + 5) * self._framer.characters_a_byte
        wait_s = self.timeout_s + characters * link.character_s
        data = data or link.read(sent_s + wait_s - time.monotonic())
        if (
            transaction
            and len(data) == request.size + 7
            and data.startswith(transaction + request.numbered_head)
        ):
            # Nearly always, the reply is all that came, and in one piece.
            self.strays.taken.append(data)
            self._note_answer()
            return data[7:]
        reply = self._await_reply(request, transaction, data, sent_s + wait_s)
        self.reply_s = max(self.heard_s - sent_s, 0.9 * self.reply_s)
        if reply[0] & 0x80:
            raise ModbusRefusal(reply[1])
        return reply

    def _request(self, unit_id: int, read: Read) -> Request:
        if not (request := self._requests.get((unit_id, read))):
            pdu = READ_REQUESTS[read.table](address=read.address, count=read.count, dev_id=unit_id)
            head = bytes([pdu.function_code, read.reply_bytes])
            request = self._framer.request(pdu, head, 2 + read.reply_bytes)
            self._requests[unit_id, read] = request
        return request

    def _send(self, request: Request, pause_s: float) -> _Sent:
        if pause_s or self._pause_s or not self.numbered:
            self.listen(self.heard_s + max(pause_s, self._pause_s))
        if self._closed:
            self._link.reopen()
            self._closed = False
        transaction = self._next_transaction() if self.numbered else b""
        sent_s = time.monotonic()
        self.gap_s = sent_s - self.heard_s
        self._link.write(transaction + request.frame)
        return _Sent(transaction, sent_s, self.gap_s, b"")

    def _next_transaction(self) -> bytes:
        self._transaction = self._transaction % 0xFFFF + self._transaction_step
        return self._transaction.to_bytes(2)

    def _note_answer(self) -> None:
        self.heard_s, self._unanswered_since_s = time.monotonic(), None
        self._served = self._answered = True

    def _await_reply(
        self, request: Request, transaction: bytes, data: bytes, deadline_s: float
    ) -> bytes:
        awaiting_echo = not self.numbered and (self._echoes or request.head[0] not in (5, 6))
        heard = b""
        while data:
            self.heard_s, self._unanswered_since_s = time.monotonic(), None
            heard = heard[-_MOST_KEPT_BYTES:] + data
            if awaiting_echo and request.frame in heard:
                heard = heard.replace(request.frame, b"", 1)
                self._echoes, awaiting_echo = True, False
            if reply := self._framer.find(heard, request, transaction):
                self._take(request, reply, heard, came_whole=reply.raw in data)
                return reply.pdu
            left_s = deadline_s - time.monotonic()
            try:
                data = self._link.read(left_s) if left_s > 0 else b""
            except LinkClosed as closed:
                raise LinkClosed(f"{closed}; it had answered {show_bytes(heard)}") from None
        raise self._failure(request, transaction, heard)

    def _take(self, request: Request, reply: Frame, heard: bytes, came_whole: bool) -> None:
        before, _, tail = heard.partition(reply.raw)
        self.strays.sort(before)
        self.strays.note_taken(reply)
        self._note_answer()
        if self.numbered:
            tail += self._rest_of_burst() if tail or not came_whole else b""
            if tail:
                self.strays.check_end(tail, came_whole)
        elif tail.strip(b"\0\xff\r\n"):
            self.strays.sort(tail + self._rest_of_burst())

    def _read_unasked(self, timeout_s: float) -> bytes:
        try:
            data = b"" if self._closed else self._link.read(max(0.0, timeout_s))
        except LinkClosed:
            if not self._served:
                raise
            self._closed, data = True, b""
        if data:
            self.heard_s = time.monotonic()
        return data

    def _rest_of_burst(self) -> bytes:
        """So that a frame is judged whole. A device that never stops talking is cut short."""
        data, deadline_s = b"", time.monotonic() + 0.1 + 256 * self._link.character_s
        quiet_s = _QUIET_S + 2 * self._link.character_s
        while time.monotonic() < deadline_s and (more := self._read_unasked(quiet_s)):
            data = data[-_MOST_KEPT_BYTES:] + more
        return data

    def _failure(self, request: Request, transaction: bytes, heard: bytes) -> Exception:
        link, now_s = self._link, time.monotonic()
        if not heard:
            self._unanswered_since_s = self._unanswered_since_s or now_s
        limit_s, since_s = link.reopen_after_silence_s, self._unanswered_since_s
        if limit_s and since_s and now_s - since_s > limit_s:
            return LinkError(f"{link.name}: open, but nothing answers; check unit_id and framing")
        pieces = self._framer.split(heard)
        frames = [piece for piece in pieces if isinstance(piece, Frame)]
        unexplained = [frame for frame in frames if not self.strays.is_explained(frame)]
        # The last is the likeliest to be meant as the reply, and the error counts it.
        meant = unexplained[-1] if unexplained else None
        for frame in frames:
            if frame is not meant or frame.unit_id != request.unit_id:
                self.strays.note_frame(frame)
        self.strays.note_unanswered(request, transaction)
        if meant:
            if meant.transaction == transaction[::-1] != transaction:
                # Ids of two equal bytes read the same from either end.
                self._transaction, self._transaction_step = 0, 0x0101
            return faults.misfit(meant, request, transaction)
        noise = b"".join(piece for piece in pieces if isinstance(piece, bytes))
        on_serial_line = bool(link.character_s)
        if noise.strip(b"\r\n") and not faults.is_heartbeat(noise):
            self.strays.note_damaged(noise.strip(b"\r\n"), request)
            return faults.damage(noise, self._framer, request, transaction, on_serial_line)
        if heard and link.reopen_after_silence_s:
            self._answered = False  # the connection is alive, so a new one would not help
        return faults.silence(request.unit_id, on_serial_line, heard)
