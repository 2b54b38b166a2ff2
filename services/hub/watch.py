"""Follow every site's status and alarms. They are retained, which a shared subscription ignores."""

import contextlib
import secrets
import threading
from collections.abc import Callable

from paho.mqtt.client import MQTTMessage

from services.core.results.measurements import ALARM
from services.core.results.model import Result
from services.hub.messages import Invalid, parse
from services.outputs.base import OutputError
from services.outputs.mqtt_session import Broker, Session, open_session
from services.outputs.topics import names_in

_MOST_KEPT = 200_000


class Watch:
    def __init__(self, greet: Callable[[str], None]) -> None:
        """`greet` is given each site that is online, as it is spelt in its topics."""
        self._greet = greet
        self.online: dict[str, bool] = {}
        # Those that stand.
        self.alarms: dict[tuple[str, ...], Result] = {}
        # Why the broker, though it takes the connection, lets nothing be followed.
        self.error: str | None = None

    def follow(self, broker: Broker, stop: threading.Event) -> None:
        def take(_: object, __: object, message: MQTTMessage) -> None:
            self.take(message.topic, bytes(message.payload))

        while not stop.is_set():
            with contextlib.suppress(OutputError):  # the intake reports the broker's faults
                session = open_session(broker, f"rigpulse{secrets.token_hex(7)}", take=take)
                try:
                    self._subscribe(session)
                    while not stop.is_set():
                        session.pump(0.2)
                finally:
                    session.close(goodbye=True)
            stop.wait(1)

    def take(self, topic: str, payload: bytes) -> None:
        names, room = tuple(names_in(topic)), len(self.online) + len(self.alarms) < _MOST_KEPT
        if len(names) == 2:
            if payload not in (b"online", b"offline"):
                self.online.pop(names[0], None)
            elif room or names[0] in self.online:
                self.online[names[0][:100]] = payload == b"online"
            if payload == b"online":
                self._greet(topic.split("/")[1])
            return
        try:
            alarm, _ = parse(topic, payload, {ALARM.name: ALARM})
        except Invalid:
            alarm = None
        if alarm and room and alarm.fields.get("state") in ("active", "acknowledged"):
            self.alarms[names] = alarm
        elif alarm or not payload:
            self.alarms.pop(names, None)

    def _subscribe(self, session: Session) -> None:
        try:
            session.subscribe("rigpulse/+/status")
            session.subscribe("rigpulse/+/+/alarm/#")
        except OutputError as error:
            self.error = f"the sites' alarms are not shown: {error}"
            raise
        self.error = None
