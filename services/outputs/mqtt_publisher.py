"""Publish on an open MQTT connection, many packets at a time."""

import contextlib
import select
import socket
import time
from collections import deque
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from paho.mqtt.reasoncodes import ReasonCode

from services.outputs.mqtt_packets import (
    DISCONNECT,
    NOT_NOW,
    PINGREQ,
    PINGRESP,
    PUBACK,
    PUBLISH,
    packet_at,
    publish_packet,
    read_publish,
)

_CHUNK_BYTES = 1 << 16

# Takes the topic and payload of a message that was subscribed to, at QoS 0.
Listener = Callable[[str, bytes], None]


class Garbled(Exception):
    """The broker sent what MQTT does not allow."""


class Publisher:
    """It takes over the socket, which paho must then read no more."""

    def __init__(
        self, connection: Any, version: int, keepalive_s: float, listener: Listener
    ) -> None:
        self._connection, self._version = connection, version
        self._keepalive_s, self._listener = keepalive_s, listener
        self._unsent: deque[bytes] = deque()
        self._unread = b""
        self._number = 0
        self._sent_s = self._heard_s = time.monotonic()
        self._pinged = False
        # The broker's answers, by packet number, and why it ended the connection, if it said.
        self.answers: dict[int, ReasonCode] = {}
        self.farewell: ReasonCode | None = None

    def queue(self, topic: str, payload: bytes, qos: int, retain: bool = False) -> int:
        """It leaves at the next `flush` or `exchange`. Gives its packet number."""
        self._number = self._number % 65_535 + 1
        self._unsent.append(
            publish_packet(topic, payload, self._number * qos, self._version, retain)
        )
        return self._number

    def flush(self) -> None:
        """As much as the connection takes now. If it is lost, reading shows that, and any reason."""
        unsent = self._unsent
        # Over WebSockets each packet keeps a frame of its own.
        if len(unsent) > 1 and isinstance(self._connection, socket.socket):
            self._unsent = unsent = deque([b"".join(unsent)])
        with contextlib.suppress(OSError):
            while unsent and (sent := self._connection.send(unsent[0])):
                self._sent_s = time.monotonic()
                if rest := unsent.popleft()[sent:]:
                    unsent.appendleft(rest)

    def exchange(self, wait_s: float) -> None:
        """Write and read what is due, or else wait for it. Raises OSError or Garbled."""
        self._keep_alive()
        self.flush()
        try:
            data = self._connection.recv(_CHUNK_BYTES)
        except NOT_NOW:
            watched = [self._connection]
            select.select(watched, watched if self._unsent else [], [], wait_s)
            return
        if not data:
            raise ConnectionResetError
        self._heard_s, self._pinged = time.monotonic(), False
        try:
            self._take(self._unread + data)
        except (IndexError, KeyError, ValueError):
            raise Garbled from None

    def _keep_alive(self) -> None:
        now_s = time.monotonic()
        if now_s - min(self._sent_s, self._heard_s) >= self._keepalive_s:
            if self._pinged:
                raise TimeoutError
            self._unsent.append(PINGREQ)
            self._sent_s = self._heard_s = now_s
            self._pinged = True

    def _take(self, data: bytes) -> None:
        at = 0
        while span := packet_at(data, at):
            first, (start, at) = data[at], span
            kind = first >> 4
            if first == PUBACK << 4 and at - start >= 2:
                code = data[start + 2] if at - start > 2 else 0
                self.answers[data[start] << 8 | data[start + 1]] = _reason(PUBACK, code)
            elif kind == PUBLISH:
                self._listener(*read_publish(first, data, start, at, self._version)[:2])
            elif kind == DISCONNECT:
                self.farewell = _reason(DISCONNECT, data[start] if at > start else 0)
                raise ConnectionResetError
            elif kind != PINGRESP:
                raise Garbled
        self._unread = data[at:]


@lru_cache
def _reason(kind: int, code: int) -> ReasonCode:
    """Raises KeyError or ValueError for a code that this kind of packet cannot have."""
    reason = ReasonCode(kind, identifier=code)
    reason.getName()
    return reason
