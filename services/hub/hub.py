"""Start, join and stop a hub's parts."""

import re
import socket
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Self

from services.core.config.hub import HubConfig
from services.core.kind import Kinds
from services.hub.intake import Intake
from services.hub.mqtt_intake import MqttIntake
from services.hub.outbox import Outbox
from services.hub.store import Store
from services.hub.watch import Watch
from services.outputs.influx import InfluxOutput
from services.outputs.influx_api import Database
from services.outputs.mqtt_session import Broker

_STALLED_AFTER_S = 120.0


class Hub:
    def __init__(self, config: HubConfig, source: Path, kinds: Kinds, retire: bool = False) -> None:
        """Raises InputError for a missing secret or certificate."""
        self.kinds = kinds
        self.config, self.database = config, Database(config.influx, source)
        # The broker keeps a hub's messages under its name, so it must outlast a restart.
        self.name = config.hub.name or re.sub(
            r"[^\w.-]", "-", f"{socket.gethostname()}-{config.web.port}"
        )
        self._stop, self._retired = threading.Event(), False
        outbox = Outbox(self.name, config.hub.confirm)
        self.store = Store(InfluxOutput(self.database), self.name, kinds.measurements, outbox)
        self.watch = Watch(outbox.greet)
        parts = (self.store, outbox, self.watch)
        self.intake: Intake
        if config.nats:
            from services.hub.nats_intake import NatsIntake

            self.intake = NatsIntake(config.nats, source, *parts, config.hub.group, retire)
        else:
            assert config.mqtt
            broker = Broker(config.mqtt, source)
            self.intake = MqttIntake(broker, *parts, self.name, config.hub, retire)
        first, *others = self.intake.tasks()
        self._threads = [
            threading.Thread(target=self._take_in, args=[first], name="intake", daemon=True),
            *(threading.Thread(target=task, args=[self._stop], daemon=True) for task in others),
        ]

    def __enter__(self) -> Self:
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        for thread in self._threads:
            thread.join(3)

    def finished(self) -> bool:
        """Whether it has retired. Raises if a part has died."""
        if not (all(thread.is_alive() for thread in self._threads) or self._retired):
            raise RuntimeError("a part of the hub has stopped; the log has the cause")
        return self._retired

    def stalls(self) -> list[str]:
        """What a restart of the hub might mend."""
        stalled = time.monotonic() - self.intake.turned_at_s > _STALLED_AFTER_S
        return ["the intake is not running"] if stalled else []

    def faults(self) -> list[str]:
        """Why results are not reaching InfluxDB in good time."""
        intake = self.intake
        found = [self._error(part) for part in (intake.server, "influx") if intake.errors[part]]
        if (behind_s := intake.behind_s) > self.config.hub.behind_after_s:
            found.append(
                f"this hub is {behind_s:.0f} s behind; check how fast InfluxDB answers, or add a hub"
            )
        return [*found, *self.stalls()]

    def problems(self) -> list[str]:
        """The faults, and what is amiss though results are stored."""
        errors = self.intake.errors.copy()
        lesser = [
            part for part in errors if errors[part] and part not in (self.intake.server, "influx")
        ]
        return [
            *self.faults(),
            *map(self._error, lesser),
            *filter(None, [self.watch.error, self.store.influx.notice]),
        ]

    def _error(self, part: str) -> str:
        return f"{part}: {self.intake.errors[part]}"

    def _take_in(self, task: Callable[[threading.Event], None]) -> None:
        task(self._stop)
        self._retired = True
