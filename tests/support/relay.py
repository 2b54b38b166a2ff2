"""A loopback relay whose connections can be cut."""

import contextlib
import math
import socket
import threading
import time

from tests.support.servers import free_port


class Relay:
    def __init__(self, server):
        self._target, self._open, self.port = server.port, set(), free_port()
        self.url = f"{server.url.rpartition(':')[0]}:{self.port}"
        self._listener = socket.create_server(("127.0.0.1", self.port))
        # While set, the server's answers vanish: it has the data, and the sender cannot know.
        self.deaf = False
        self.bytes_a_second = math.inf
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self):
        for connection in self._open.copy():
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
        self.deaf = False

    def close(self):
        self._open.add(self._listener)
        self.cut()
        self._listener.close()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                threading.Thread(
                    target=self._join, args=self._listener.accept()[:1], daemon=True
                ).start()

    def _join(self, near):
        with (
            near,
            contextlib.suppress(OSError),
            socket.create_connection(("127.0.0.1", self._target)) as far,
        ):
            self._open |= {near, far}
            (
                back := threading.Thread(target=self._copy, args=(far, near, True), daemon=True)
            ).start()
            self._copy(near, far, False)
            back.join()
            self._open -= {near, far}

    def _copy(self, source, sink, answers):
        with contextlib.suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := source.recv(65_536):
                time.sleep(len(data) / self.bytes_a_second)
                if not (answers and self.deaf):
                    sink.sendall(data)
        with contextlib.suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)
