"""Serve a dashboard in a thread of its own."""

import logging
import os
import socket
import threading
from typing import Self

import uvicorn
from fastapi import FastAPI

from daq.errors import InputError
from services.core.config.web import WebConfig

log = logging.getLogger(__name__)

_RETRY_S = 5.0


def free_port(wanted: int) -> int:
    """The loopback port that `--port` asks for, or any free one for 0. Raises InputError."""
    try:
        with socket.create_server(("127.0.0.1", wanted)) as listener:
            return int(listener.getsockname()[1])
    except OSError as error:
        cause = os.strerror(error.errno or 0)
        raise InputError(f"--port {wanted}: {cause}; choose another") from None


class WebServer:
    """If its port is taken, measuring goes on and the port is tried again."""

    def __init__(self, app: FastAPI, config: WebConfig) -> None:
        self.app, self._config = app, config
        self._server = uvicorn.Server(
            uvicorn.Config(
                self.app,
                log_config=None,
                access_log=False,
                lifespan="off",
                ws="none",
                proxy_headers=False,
                server_header=False,
                limit_concurrency=200,
                timeout_graceful_shutdown=1,
            )
        )
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._serve, name="web", daemon=True)
        self._listener: socket.socket | None = None
        self.url: str | None = None

    def __enter__(self) -> Self:
        if self._config.enabled:
            self.app.state.closing = False
            if error := self._listen():
                log.warning(
                    "the dashboard waits for port %d: %s; check [web]", self._config.port, error
                )
            self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self.app.state.closing = self._server.should_exit = True
        if self._thread.is_alive():
            self._thread.join(3)

    def _listen(self) -> str | None:
        address = self._config.address
        family = socket.AF_INET6 if address.version == 6 else socket.AF_INET
        try:
            self._listener = socket.create_server((str(address), self._config.port), family=family)
        except OSError as error:
            return os.strerror(error.errno or 0)
        # Accepted connections inherit this; without it each reply waits 40 ms for an ACK.
        self._listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        host = f"[{address}]" if address.version == 6 else str(address)
        if address.is_unspecified:
            host = "localhost"
        self.url = f"http://{host}:{self._listener.getsockname()[1]}"
        return None

    def _serve(self) -> None:
        while self._listener is None:
            if self._stop.wait(_RETRY_S):
                return
            self._listen()
        with self._listener:
            self._server.run([self._listener])
