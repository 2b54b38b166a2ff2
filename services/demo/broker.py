"""An MQTT broker inside the process, on loopback, so that the demo needs no server."""

import asyncio
import logging
import threading
from typing import Self

from amqtt.broker import Broker

from services.web.server import free_port


class EmbeddedBroker:
    def __init__(self) -> None:
        # Any free port: 1883 may belong to a real broker that is only down for now.
        self._bind = f"127.0.0.1:{free_port(0)}"
        self.url = f"mqtt://{self._bind}"
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="broker", daemon=True)

    def __enter__(self) -> Self:
        for noisy in ("amqtt", "transitions", "asyncio"):
            logging.getLogger(noisy).setLevel(logging.CRITICAL)
        self._thread.start()
        self._broker = asyncio.run_coroutine_threadsafe(self._start(), self._loop).result(10)
        return self

    def __exit__(self, *_: object) -> None:
        asyncio.run_coroutine_threadsafe(self._stop(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    async def _start(self) -> Broker:
        broker = Broker(
            {
                "listeners": {"default": {"type": "tcp", "bind": self._bind}},
                "plugins": {
                    "amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}
                },
            }
        )
        await broker.start()
        return broker

    async def _stop(self) -> None:
        await asyncio.wait([asyncio.ensure_future(self._broker.shutdown())], timeout=2)
        left = asyncio.all_tasks() - {asyncio.current_task()}
        for task in left:
            task.cancel()
        if left:
            await asyncio.wait(left, timeout=1)
