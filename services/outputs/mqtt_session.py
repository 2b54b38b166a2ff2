"""One connection to an MQTT broker, driven by the thread that uses it."""

import contextlib
import socket
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from services.core.config.outputs import MqttConfig, reveal
from services.outputs.base import OutputError
from services.outputs.mqtt_publisher import Garbled, Listener, Publisher
from services.outputs.tls import describe_failure, tls_context

ANSWER_S, _WELCOME_S = 10.0, 5.0
_MOST_IN_FLIGHT, _PACKET_OVERHEAD_BYTES = 200, 12
UNSUPPORTED_VERSION, RETAIN_UNSUPPORTED, TOO_LARGE = 0x84, 0x9A, 0x95
_DONE = ReasonCode(paho.UNSUBACK >> 4)
_OVERSIZED = ReasonCode(paho.DISCONNECT >> 4, identifier=TOO_LARGE)
_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}
_LOGIN = "check username and password, or the client's certificate"
_REMEDIES = {
    0x85: "set another client_id",
    0x86: _LOGIN,
    0x87: _LOGIN,
    0x8E: "give each rigpulse its own name or client_id",
}


class HungUp(OutputError):
    """The broker closed the connection, which is how MQTT 3.1.1 refuses anything."""


class SubscriptionRefused(OutputError):
    def __init__(self, topics: str, answer: ReasonCode) -> None:
        super().__init__(
            f"the broker answers '{answer}' to a subscription of {topics}; check its rules"
        )
        self.code = answer.value


class Message(NamedTuple):
    topic: str
    payload: bytes
    retain: bool = False


class Broker:
    """Its address and login. Raises InputError for a missing secret or certificate."""

    def __init__(self, config: MqttConfig, source: Path) -> None:
        self.config = config
        self.password = reveal(source, config.password, "mqtt", "password")
        self.tls = tls_context(config, source, "mqtt")


class Session:
    """It is thrown away once lost, so that it holds no queue. Its methods raise OutputError."""

    def __init__(
        self, broker: Broker, client_id: str, version: int = 5, lasting: bool = False
    ) -> None:
        """A `lasting` session outlives its connection, and acknowledges nothing by itself."""
        self._broker, self.client_id, self.version = broker, client_id, version
        address = urlsplit(broker.config.url)
        over_websockets = address.scheme in ("ws", "wss")
        self.alive = self.reached = self.garbled = False
        # Why the broker refused or ended the connection, if it said.
        self.reason: ReasonCode | None = None
        self.limits: Properties | None = None
        self._answers: dict[int, ReasonCode] = {}
        self._keepalive_s = 0
        self._publisher: Publisher | None = None
        # For messages that arrive once it has begun to publish.
        self.listener: Listener = lambda topic, payload: None
        self.client = client = paho.Client(
            CallbackAPIVersion.VERSION2,
            client_id,
            protocol=paho.MQTTv5 if version == 5 else paho.MQTTv311,
            reconnect_on_failure=False,
            manual_ack=lasting,
            clean_session=None if version == 5 else not lasting,
            transport="websockets" if over_websockets else "tcp",
        )
        if over_websockets:
            client.ws_set_options(address.path or "/mqtt")
        client.connect_timeout = 3
        client.on_connect, client.on_disconnect = self._on_connect, self._on_disconnect
        client.on_subscribe = client.on_unsubscribe = self._on_answer
        if broker.config.username:
            client.username_pw_set(broker.config.username, broker.password)
        if broker.tls:
            client.tls_set_context(broker.tls)

    def open(self, keepalive_s: int = 20, **options: Any) -> None:
        address = urlsplit(self._broker.config.url)
        port = address.port or _PORTS[address.scheme]
        try:
            self.client.connect(address.hostname or "", port, keepalive_s, **options)
            if isinstance(connection := self.client.socket(), socket.socket):
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        except paho.WebsocketConnectionError as error:
            cause = "no WebSocket answers there; check the port and the path"
            raise OutputError(f"{self._broker.config.url}: {cause}") from error
        except (OSError, UnicodeError) as error:
            raise OutputError(f"{self._broker.config.url}: {describe_failure(error)}") from error
        self.reached = True
        self._until(lambda: self.alive, _WELCOME_S)
        self._keepalive_s = getattr(self.limits, "ServerKeepAlive", 0) or keepalive_s
        if getattr(self.limits, "MaximumQoS", 1) < 1:
            raise OutputError(
                f"{self._broker.config.url}: the broker acknowledges nothing; allow QoS 1 on it"
            )

    @property
    def may_want_version_3(self) -> bool:
        """After `open` has failed. Some brokers that know no MQTT 5 just hang up."""
        return self.reached and (self.reason and self.reason.value) in (None, UNSUPPORTED_VERSION)

    def pump(self, wait_s: float) -> None:
        """Read and write what is due."""
        try:
            outcome = self._exchange(wait_s)
        except Exception:  # paho raises many kinds on bytes that are no MQTT
            outcome = paho.MQTT_ERR_PROTOCOL
        self.garbled = outcome == paho.MQTT_ERR_PROTOCOL
        if outcome != paho.MQTT_ERR_SUCCESS or self.reason:
            raise self._lost(OutputError if self.garbled and not self.reason else HungUp)

    def fits(self, name: str, payload: bytes) -> bool:
        most_bytes = getattr(self.limits, "MaximumPacketSize", None)
        size = len(name.encode()) + len(payload) + _PACKET_OVERHEAD_BYTES
        return not most_bytes or size <= most_bytes

    def tell(self, name: str, payload: bytes) -> None:
        """At QoS 0: the broker neither answers nor keeps it."""
        (publisher := self._publishing()).queue(name, payload, 0)
        publisher.flush()

    def publish(self, messages: Sequence[Message], wait_s: float = ANSWER_S) -> list[ReasonCode]:
        """The broker's answer to each, waited for as long as answers keep coming."""
        window = min(_MOST_IN_FLIGHT, getattr(self.limits, "ReceiveMaximum", _MOST_IN_FLIGHT))
        retains = bool(getattr(self.limits, "RetainAvailable", True))
        publisher, numbers = self._publishing(), list[int]()
        self._answers.clear()
        for name, payload, retain in messages:
            self._until(lambda: len(numbers) - len(self._answers) < window, wait_s)
            if self.fits(name, payload):
                numbers.append(publisher.queue(name, payload, 1, retain and retains))
            else:
                numbers.append(-len(numbers))
                self._answers[numbers[-1]] = _OVERSIZED
        self._until(lambda: self._answers.keys() >= set(numbers), wait_s)
        return [self._answers[number] for number in numbers]

    def subscribe(self, topics: str, qos: int = 1) -> None:
        """Before any publishing."""
        _, number = self.client.subscribe(topics, qos)
        self._until(lambda: number in self._answers, ANSWER_S)
        if (answer := self._answers.pop(number or 0)).value != qos:
            raise SubscriptionRefused(topics, answer)

    def unsubscribe(self, topics: str) -> None:
        _, number = self.client.unsubscribe(topics)
        self._until(lambda: number in self._answers, ANSWER_S)

    def close(self, goodbye: bool = False, **options: Any) -> None:
        """With no goodbye, the broker publishes the last will."""
        if goodbye and self.alive:
            self.client.disconnect(**options)
        self.alive = False
        if connection := self.client.socket():
            with contextlib.suppress(OSError):
                connection.close()
        # The callbacks make a cycle, which would keep the client's own sockets open until collected.
        self.client.on_connect = self.client.on_disconnect = self.client.on_message = None
        self.client.on_subscribe = self.client.on_unsubscribe = None

    def _publishing(self) -> Publisher:
        if not self._publisher:
            connection = self.client.socket()
            self._publisher = Publisher(connection, self.version, self._keepalive_s, self.listener)
            self._answers = self._publisher.answers
        return self._publisher

    def _exchange(self, wait_s: float) -> int:
        """Gives one of paho's error codes."""
        if not self._publisher:
            return self.client.loop(wait_s)
        try:
            self._publisher.exchange(wait_s)
        except Garbled:
            return paho.MQTT_ERR_PROTOCOL
        except (OSError, ValueError):  # the latter if it has been closed
            self.reason = self.reason or self._publisher.farewell
            return paho.MQTT_ERR_CONN_LOST
        return paho.MQTT_ERR_SUCCESS

    def _until(self, done: Callable[[], bool], wait_s: float) -> None:
        answered, deadline_s = len(self._answers), time.monotonic() + wait_s
        while not done():
            self.pump(0.2)
            if len(self._answers) > answered:
                answered, deadline_s = len(self._answers), time.monotonic() + wait_s
            elif time.monotonic() > deadline_s and not done():
                raise self._lost(OutputError)

    def _lost(self, kind: type[OutputError]) -> OutputError:
        if self.reason:
            cause = f"the broker says: {self.reason}; {_REMEDIES.get(self.reason.value, 'check its log')}"
        elif self.alive:
            cause = "the connection to the broker was lost"
        else:
            cause = "no MQTT broker answers there; check the port, mqtt:// or mqtts://, and any cert_file"
        self.alive = False
        return kind(f"{self._broker.config.url}: {cause}")

    def _on_connect(
        self, _: object, __: object, ___: object, reason: ReasonCode, limits: Properties | None
    ) -> None:
        self.alive, self.limits = not reason.is_failure, limits
        self.reason = reason if reason.is_failure else None

    def _on_disconnect(
        self, _: object, __: object, flags: paho.DisconnectFlags, reason: ReasonCode, ___: object
    ) -> None:
        if flags.is_disconnect_packet_from_server:
            self.reason = self.reason or reason

    def _on_answer(
        self, _: object, __: object, number: int, reasons: list[ReasonCode], ___: object
    ) -> None:
        # MQTT 3.1.1 answers an UNSUBSCRIBE with no code.
        self._answers[number] = next(iter(reasons), _DONE)


def open_session(
    broker: Broker,
    client_id: str,
    keepalive_s: int = 20,
    lasting: Properties | None = None,
    take: paho.CallbackOnMessage | None = None,
) -> Session:
    """With MQTT 5 if the broker has it, else 3.1.1. `lasting` holds the terms of a lasting session."""

    def attempt(session: Session) -> Session:
        session.client.on_message = take
        terms = {"clean_start": False, "properties": lasting}
        try:
            session.open(keepalive_s, **terms if lasting and session.version == 5 else {})
        except OutputError:
            session.close()
            raise
        return session

    first = Session(broker, client_id, broker.config.version or 5, bool(lasting))
    try:
        return attempt(first)
    except OutputError:
        if broker.config.version or not first.may_want_version_3:
            raise
    return attempt(Session(broker, client_id, 3, bool(lasting)))
