"""Carry on a hub's open MQTT session, many packets at a time."""

import contextlib
import select
import time
from collections.abc import Iterable
from typing import Any

from services.hub.store import Incoming
from services.outputs.base import OutputError
from services.outputs.mqtt_packets import (
    DISCONNECT,
    NOT_NOW,
    PINGREQ,
    PUBLISH,
    packet_at,
    publish_packet,
    read_publish,
)
from services.outputs.mqtt_session import ANSWER_S, Session

KEEPALIVE_S = 60
_PING_EVERY_S, _SILENT_AFTER_S = 10.0, 30.0
_PUBACK = b"\x40\x02"
_TAKEN_OVER = 0x8E
_CHUNK_BYTES = 1 << 18

# A message, and the packet number to acknowledge; none at QoS 0.
Delivery = tuple[Incoming, bytes]


class Wire:
    """Its methods raise OutputError, except `keep_alive`."""

    def __init__(self, session: Session, address: str) -> None:
        self._socket: Any = session.client.socket()
        self._version, self._address = session.version, address
        self._unread = bytearray()
        self._pinged_s = time.monotonic()
        self._silent_s = 0.0
        self._number = 0

    def read(self, most: int, most_bytes: int = 1 << 25) -> list[Delivery]:
        """What has arrived, without waiting. It stops soon after either limit."""
        self.keep_alive()
        found: list[Delivery] = []
        while len(found) < most and most_bytes > 0:
            try:
                data = self._socket.recv(_CHUNK_BYTES)
            except NOT_NOW:
                break
            except OSError:
                data = b""
            if not data:
                raise self._lost()
            self._unread += data
            self._silent_s, most_bytes = 0.0, most_bytes - len(data)
            try:
                self._split(found)
            except (IndexError, UnicodeDecodeError):
                raise self._lost("the broker sent what is no MQTT") from None
        if self._silent_s > _SILENT_AFTER_S and most > 0:
            raise self._lost("the broker no longer answers")
        return found

    def acknowledge(self, numbers: Iterable[bytes]) -> None:
        self._send(b"".join(_PUBACK + number for number in numbers if number))

    def publish(self, messages: Iterable[tuple[str, bytes]], qos: int = 0) -> None:
        """The broker's answers are not waited for."""
        packets = []
        for topic, payload in messages:
            self._number = self._number % 65_535 + 1
            packets.append(publish_packet(topic, payload, self._number * qos, self._version))
        self._send(b"".join(packets))

    def keep_alive(self) -> None:
        if time.monotonic() - self._pinged_s >= _PING_EVERY_S:
            self._pinged_s = time.monotonic()
            self._silent_s += _PING_EVERY_S
            with contextlib.suppress(OutputError):  # the next read finds it out
                self._send(PINGREQ)

    def _split(self, found: list[Delivery]) -> None:
        if not packet_at(self._unread, 0):  # a large one is not copied again for each chunk
            return
        data, at = bytes(self._unread), 0
        while span := packet_at(data, at):
            kind, (start, at) = data[at], span
            if kind >> 4 == PUBLISH:
                topic, payload, number = read_publish(kind, data, start, at, self._version)
                found.append((Incoming(topic, payload, bool(kind & 1)), number))
            elif kind >> 4 == DISCONNECT and at > start and data[start] == _TAKEN_OVER:
                raise self._lost("another hub has this one's name; give each its own")
            elif kind >> 4 == DISCONNECT:
                raise self._lost("the broker ended the connection; check its log")
        del self._unread[:at]

    def _send(self, data: bytes) -> None:
        deadline_s = time.monotonic() + ANSWER_S
        while data:
            try:
                sent = self._socket.send(data)
            except NOT_NOW:
                sent = 0
            except OSError:
                raise self._lost() from None
            if sent:
                data, deadline_s = data[sent:], time.monotonic() + ANSWER_S
            elif time.monotonic() > deadline_s:
                raise self._lost("the broker no longer reads")
            else:
                select.select([], [self._socket], [], 0.2)

    def _lost(self, cause: str = "the connection to the broker was lost") -> OutputError:
        return OutputError(f"{self._address}: {cause}")
