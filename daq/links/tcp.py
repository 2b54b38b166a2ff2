"""A TCP connection to a gateway, serial server or sensor."""

import socket

from daq.errors import LinkError
from daq.links.base import READ_SLICE_S, Link


class TcpLink(Link):
    reopen_after_silence_s = 15.0

    def __init__(self, host: str, port: int) -> None:
        super().__init__(f"{host}:{port}")
        self._address = (host, port)
        self._socket: socket.socket | None = None

    def open(self) -> None:
        try:
            self._socket = socket.create_connection(self._address, timeout=2.0)
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        except (OSError, UnicodeError) as error:
            raise self._lost(error) from error

    def close(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket = None

    def write(self, data: bytes) -> None:
        try:
            # The same timeout as a read's, since each change is a system call.
            self._connected(READ_SLICE_S).sendall(data)
        except OSError as error:
            raise self._lost(error) from error

    def _receive(self, timeout_s: float) -> bytes:
        try:
            data = self._connected(timeout_s).recv(1 << 18)
        except (TimeoutError, BlockingIOError):
            return b""
        except OSError as error:
            raise self._lost(error) from error
        if not data:
            raise self._lost("closed by the other end")
        return data

    def _connected(self, timeout_s: float) -> socket.socket:
        if self._socket is None:
            raise LinkError(f"{self.name}: not connected")
        if self._socket.gettimeout() != timeout_s:
            self._socket.settimeout(timeout_s)
        return self._socket

    def _lost(self, cause: object) -> LinkError:
        self.close()
        reason = getattr(cause, "strerror", None) or cause
        return LinkError(f"{self.name}: {reason}; check the host, the port and the cable")
