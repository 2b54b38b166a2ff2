"""Tell systemd of readiness and progress. Elsewhere it does nothing."""

import contextlib
import os
import socket
import time

_BEAT_EVERY_S = 1.0


def notify(message: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as line:
            line.setblocking(False)
            line.sendto(message.encode(), "\0" + address[1:] if address[0] == "@" else address)


class Watchdog:
    def __init__(self) -> None:
        self._beat_s = 0.0

    def beat(self) -> None:
        if time.monotonic() - self._beat_s >= _BEAT_EVERY_S:
            self._beat_s = time.monotonic()
            notify("WATCHDOG=1")
