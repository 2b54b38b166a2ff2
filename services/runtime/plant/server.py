"""A Modbus TCP server that can only read input registers.

pymodbus's server keeps a store of registers, which would go on being served if nothing filled
it. Here each reply is made when it is asked for, and there is no code that could write.
"""

import contextlib
import logging
import os
import selectors
import socket
import struct
from collections.abc import Callable
from typing import Self

from services.core.config.plant import ModbusServerConfig
from services.runtime.plant.part import Part

log = logging.getLogger(__name__)

MOST_CLIENTS = 16
_RETRY_S = 5.0
_READ_INPUT_REGISTERS, _MOST_REGISTERS = 4, 125
_ILLEGAL_FUNCTION, _ILLEGAL_ADDRESS, _ILLEGAL_VALUE, _SERVER_FAILURE = 1, 2, 3, 4
# Transaction id, protocol id, the length of all that follows it, and unit id.
_HEADER = struct.Struct(">HHHB")

Read = Callable[[int, int], bytes | None]


class ModbusServer(Part):
    """It answers to every unit id. If its port is taken, that is tried again."""

    def __init__(self, config: ModbusServerConfig, read: Read) -> None:
        super().__init__("modbus server")
        self._config, self._read = config, read
        # What each has sent of its next request. The one that was quiet longest comes first.
        self._clients: dict[socket.socket, bytes] = {}
        self._failed = False

    def __enter__(self) -> Self:
        self._listener = self._listen()
        return super().__enter__()

    def _listen(self) -> socket.socket | None:
        address, port = self._config.address, self._config.port
        family = socket.AF_INET6 if address.version == 6 else socket.AF_INET
        try:
            listener = socket.create_server((str(address), port), family=family)
        except OSError as error:
            problem = (
                f"the Modbus server cannot listen on {address} port {port}: "
                f"{os.strerror(error.errno or 0)}; check [modbus_server]"
            )
            if problem != self.problem:
                log.warning("%s", problem)
            self.problem = problem
            return None
        listener.setblocking(False)
        self.problem = None
        return listener

    def _run(self) -> None:
        while self._listener is None:
            if self._stop.wait(_RETRY_S):
                return
            self._listener = self._listen()
        with self._listener as listener, selectors.DefaultSelector() as self._selector:
            self._selector.register(listener, selectors.EVENT_READ)
            while not self._stop.is_set():
                ready = {key.fileobj for key, _ in self._selector.select(0.2)}
                for client in [client for client in self._clients if client in ready]:
                    try:
                        self._hear(client)
                    except OSError:
                        self._drop(client)
                if listener in ready:
                    with contextlib.suppress(OSError):
                        self._admit(listener.accept()[0])
            for client in list(self._clients):
                self._drop(client)

    def _admit(self, client: socket.socket) -> None:
        # A PLC that lost power leaves its connection open, and must not lock itself out.
        if len(self._clients) >= MOST_CLIENTS:
            self._drop(next(iter(self._clients)))
        # So a client that takes no replies is dropped, and holds up no other.
        client.setblocking(False)
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._selector.register(client, selectors.EVENT_READ)
        self._clients[client] = b""

    def _drop(self, client: socket.socket) -> None:
        self._selector.unregister(client)
        self._clients.pop(client, None)
        client.close()

    def _hear(self, client: socket.socket) -> None:
        if not (received := client.recv(1024)):
            raise ConnectionResetError
        data = self._clients.pop(client) + received
        while len(data) >= _HEADER.size:
            transaction, protocol, length, unit_id = _HEADER.unpack_from(data)
            if protocol or not 2 <= length <= 254:
                raise ConnectionAbortedError("this is not Modbus TCP")
            if len(data) < (end := _HEADER.size - 1 + length):
                break
            reply, data = self._answer(data[_HEADER.size : end]), data[end:]
            client.sendall(_HEADER.pack(transaction, 0, len(reply) + 1, unit_id) + reply)
        self._clients[client] = data

    def _answer(self, request: bytes) -> bytes:
        def refusal(code: int) -> bytes:
            return bytes([request[0] | 0x80, code])

        if request[0] != _READ_INPUT_REGISTERS:
            return refusal(_ILLEGAL_FUNCTION)
        address, count = int.from_bytes(request[1:3]), int.from_bytes(request[3:])
        if len(request) != 5 or not 1 <= count <= _MOST_REGISTERS:
            return refusal(_ILLEGAL_VALUE)
        try:
            data = self._read(address, count) if address + count <= 0x10000 else None
        except Exception:
            if not self._failed:
                log.exception("the Modbus server could not make a reply")
            self._failed = True
            return refusal(_SERVER_FAILURE)
        return bytes([request[0], len(data)]) + data if data else refusal(_ILLEGAL_ADDRESS)
