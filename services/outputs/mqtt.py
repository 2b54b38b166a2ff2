"""Publish results over MQTT at QoS 1."""

import contextlib
import json
import re
import secrets
import socket
import threading
from collections.abc import Sequence
from urllib.parse import quote, urlsplit

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from services.config.outputs import MqttConfig
from services.journal import Entry
from services.measurements import MEASUREMENTS
from services.outputs.base import Output, OutputError, Refused

_Message = tuple[str, str, bool]  # topic, payload, retained
_ANSWER_S = 10.0
# Wildcards and the separator, the escape sign itself, and what brokers drop a client for.
_UNSAFE = re.compile(
    "[/+#%\ufdd0-\ufdef"
    + "".join(chr(p << 16 | 0xFFFE) + chr(p << 16 | 0xFFFF) for p in range(17))
    + "]"
)


def topic(*levels: str) -> str:
    """Each name stays one level: / + # and % are percent-encoded."""
    escaped = (_UNSAFE.sub(lambda match: quote(match[0], safe=""), level) for level in levels)
    return "/".join(["rigpulse", *escaped])


class MqttOutput(Output):
    """A lost connection's client is thrown away, so the journal is the only queue."""

    name = "mqtt"
    batch_size = 200

    def __init__(self, config: MqttConfig, site: str, password: str | None) -> None:
        self.address = config.url
        self._config = config
        self._password = password
        self._status_topic = topic(site, "status")
        # One id for all connections: the broker then drops the old one, and its will, at once.
        self._client_id = config.client_id or f"rigpulse-{secrets.token_hex(6)}"
        self._session: _Session | None = None

    def connect(self) -> None:
        if self._session and self._session.alive:
            return
        self._drop_session()
        self._session = session = _Session(self._client_id, self.batch_size)
        if self._config.username:
            session.client.username_pw_set(self._config.username, self._password)
        session.client.will_set(self._status_topic, "offline", qos=1, retain=True)
        session.open(self.address)
        session.publish([(self._status_topic, "online", True)])

    def deliver(self, entries: Sequence[Entry]) -> Refused:
        assert self._session
        self._session.publish([_message(entry) for entry in entries])
        return []

    def close(self) -> None:
        if self._session and self._session.alive:
            try:
                self._session.publish([(self._status_topic, "offline", True)], wait_s=1)
                self._session.client.disconnect()
                self._session.client.loop_stop()
            except OutputError:
                pass  # the broker will publish the last will instead
        self._drop_session()

    def _drop_session(self) -> None:
        if self._session:
            self._session.abandon()
        self._session = None


def _message(entry: Entry) -> _Message:
    result, (site, machine, point) = entry.result, entry.result.place
    measurement = MEASUREMENTS[result.measurement]
    body = json.dumps(measurement.as_json(result) | {"id": entry.id}, ensure_ascii=False)
    return topic(site, machine, result.measurement, point), body, measurement.retained


class _Session:
    """One connection to the broker."""

    def __init__(self, client_id: str, in_flight: int) -> None:
        self.alive = False
        self._lost = False
        self._refusal: str | None = None
        self._acknowledged = 0
        self._sent = 0
        self._changed = threading.Condition()
        self.client = paho.Client(
            CallbackAPIVersion.VERSION2, client_id, reconnect_on_failure=False
        )
        self.client.max_inflight_messages = in_flight
        self.client.connect_timeout = 3
        self.client.on_connect = self._on_connect
        self.client.on_disconnect = self._on_disconnect
        self.client.on_publish = self._on_publish

    def open(self, url: str) -> None:
        parts = urlsplit(url)
        try:
            self.client.connect(parts.hostname or "", parts.port or 1883, keepalive=20)
        except (OSError, UnicodeError) as error:
            raise OutputError(f"{url}: {getattr(error, 'strerror', None) or error}") from error
        self.client.loop_start()
        with self._changed:
            self._changed.wait_for(lambda: self.alive or self._lost, _ANSWER_S)
        if not self.alive:
            raise OutputError(f"{url}: {self._refusal or 'no MQTT broker answers there'}")

    def publish(self, messages: Sequence[_Message], wait_s: float = _ANSWER_S) -> None:
        """Wait for every acknowledgement, for as long as they keep coming."""
        for name, payload, retain in messages:
            self._sent += 1
            if self.client.publish(name, payload, qos=1, retain=retain).rc != paho.MQTT_ERR_SUCCESS:
                self.alive = False
                break
        with self._changed:
            while self.alive and self._acknowledged < self._sent:
                if not self._changed.wait(wait_s):
                    self.alive = False
        if self._acknowledged < self._sent:
            raise OutputError("the connection to the broker was lost")

    def abandon(self) -> None:
        """Close with no goodbye, so that the broker publishes the last will."""
        connection = self.client.socket()
        if isinstance(connection, socket.socket):
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
        self.client.loop_stop()

    def _on_connect(
        self, client: object, userdata: object, flags: object, reason: ReasonCode, extra: object
    ) -> None:
        with self._changed:
            self.alive, self._lost = not reason.is_failure, reason.is_failure
            if reason.is_failure:
                self._refusal = f"the broker refused: {reason}; check username and password"
            self._changed.notify()

    def _on_disconnect(self, *_: object) -> None:
        with self._changed:
            self.alive, self._lost = False, True
            self._changed.notify()

    def _on_publish(self, *_: object) -> None:
        with self._changed:
            self._acknowledged += 1
            self._changed.notify()
