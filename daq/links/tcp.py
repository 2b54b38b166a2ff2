"""A TCP connection to a gateway, serial server or sensor."""

import select
import socket
import sys
import time

from daq.errors import LinkError
from daq.links.base import LinkClosed
from daq.links.sockets import SocketLink
from daq.links.switchboard import Round, run_round

# A small device may need a moment before it listens again.
_REOPEN_S = 0.5


class TcpLink(SocketLink):
    reopen_after_silence_s = 15.0
    runs_rounds = True

    def reopen(self) -> None:
        deadline_s = time.monotonic() + _REOPEN_S
        while True:
            try:
                return super().reopen()
            except LinkError:
                if time.monotonic() > deadline_s:
                    raise
            self.pause(0.02)

    def gather(self, count: int, at_most_s: float) -> bool:
        # Linux also makes room for that much, and acknowledges it, so the sender never waits.
        if sys.platform != "linux" or self._socket is None:
            return False
        waiting = select.poll()
        waiting.register(self._socket, select.POLLIN)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVLOWAT, count)
        waiting.poll(1000 * at_most_s)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVLOWAT, 1)
        return True

    def run_round(self, round_: Round) -> None:
        self.pause(0)
        run_round(self._connected(0), round_)

    def discard(self) -> int:
        if sys.platform != "linux" or self.stop.is_set():
            return super().discard()
        dropped, count = 0, len(self._room)
        try:
            while count == len(self._room):  # Linux drops these without copying them
                count = self._connected(0).recv_into(self._room, 0, socket.MSG_TRUNC)
                dropped += count
        except BlockingIOError:
            return dropped
        except OSError as error:
            raise self._lost(error) from error
        if not count:
            self._note_empty_read()
        return dropped

    def _connect(self) -> socket.socket:
        connection = socket.create_connection(self._address, timeout=2.0)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return connection

    def _note_empty_read(self) -> None:
        raise self._lost(ConnectionResetError("closed by the other end"))

    def _lost(self, cause: Exception) -> LinkError:
        error = super()._lost(cause)
        if isinstance(cause, ConnectionResetError | ConnectionAbortedError | BrokenPipeError):
            return LinkClosed(
                f"{self.name}: closed by the other end; check that the server speaks this "
                "protocol on this port, and that no other client holds it"
            )
        return error
