"""Publish results over MQTT at QoS 1."""

import hashlib
import socket
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from operator import attrgetter
from pathlib import Path
from typing import Any

import orjson

from services.core.results.model import Measurement
from services.journal import Entry
from services.journal.history import Filter, History
from services.outputs.base import Output, OutputError, Refused
from services.outputs.mqtt_line import Line
from services.outputs.mqtt_session import (
    RETAIN_UNSUPPORTED,
    TOO_LARGE,
    Broker,
    HungUp,
    Message,
    Session,
)
from services.outputs.receipts import MOST_UNPACKED_BYTES, HubLink, Receipt, pack
from services.outputs.topics import HUB_ROOT, topic

_NOT_AUTHORIZED, _TOPIC_INVALID, _PAYLOAD_INVALID = 0x87, 0x90, 0x99
_FOR_GOOD = (_NOT_AUTHORIZED, _TOPIC_INVALID, _PAYLOAD_INVALID, RETAIN_UNSUPPORTED, TOO_LARGE)
_FORBIDDEN_FOR_S = 300.0
# So many hang-ups in a row are no chance: on one message, or on one topic's messages.
_HANG_UPS, _HUNG_UP = 3, -1
_MOST_PACKET_BYTES = 60_000
_LATELY_NS = 3600 * 10**9
_LIFE_EVERY_S = 25.0


class MqttOutput(Output):
    name = "mqtt"
    batch_size = 200

    def __init__(
        self, broker: Broker, site: str, data_dir: Path, measurements: Mapping[str, Measurement]
    ) -> None:
        self._measurements, self._site, self._config = measurements, site, broker.config
        self.address, self.report_interval_s = broker.config.url, broker.config.report_interval_s
        # The same after a restart: the broker then drops the old connection, and its will, at once.
        own = hashlib.sha256(ascii((site, socket.gethostname(), data_dir.resolve())).encode())
        self._line = Line(
            broker, site, broker.config.client_id or f"rigpulse{own.hexdigest()[:15]}"
        )
        self._past: tuple[History, Callable[[], int]] | None = None
        self._wary = self._alarms_owed = False
        # The topics that the broker has lately refused, each with its reason.
        self._forbidden: dict[str, str] = {}
        self._hung_up_on: Counter[str] = Counter()
        self._forget_at_s = self._no_present_until_s = self._life_due_s = 0.0

    @property
    def _session(self) -> Session:
        assert self._line.session
        return self._line.session

    def read_from(self, history: History, delivered_seq: Callable[[], int]) -> None:
        self._past = (history, delivered_seq)

    def hub_link(self) -> HubLink | None:
        self._line.listens = self._config.confirm
        return self if self._config.confirm else None

    def connect(self) -> None:
        if self._line.is_sound:
            self._session.pump(0)
        else:
            self._line.connect()
            self._alarms_owed = True
        if self._alarms_owed:
            if self._line.manners.retained:
                self.deliver(list(self._alarms_to_retain()))
            self._alarms_owed = False
        self.notice = self._line.notice

    def deliver(self, entries: Sequence[Entry]) -> Refused:
        if time.monotonic() > self._forget_at_s:
            self._forbidden, self._forget_at_s = {}, time.monotonic() + _FORBIDDEN_FOR_S
        messages = [(entry.seq, self._message(entry)) for entry in entries]
        if not messages:
            return []
        if not self._wary:
            self._wary = True
            fit = self._line.manners.fit
            allowed = [fit(m) for _, m in messages if m.topic not in self._forbidden]
            if not any(answer.is_failure for answer in self._session.publish(allowed)):
                self._wary = False
                if allowed:  # a result is a sign of life too
                    self._life_due_s = time.monotonic() + _LIFE_EVERY_S
                for _, message in messages:
                    self._hung_up_on.pop(message.topic, None)
                return [
                    (seq, self._forbidden[m.topic])
                    for seq, m in messages
                    if m.topic in self._forbidden
                ]
        # One by one, since Mosquitto hangs up after a refusal, and its answer may then go unread.
        refusals = [
            (seq, self._forbidden.get(m.topic) or self._refusal_of(m)) for seq, m in messages
        ]
        self._wary = False
        return [(seq, refusal) for seq, refusal in refusals if refusal]

    def show_present(self, entries: Sequence[Entry]) -> None:
        """Beneath each series' topic, so that the topic itself stays in order."""
        if self._wary or time.monotonic() < self._no_present_until_s:
            return
        # If the broker refuses these copies and hangs up, they must not hold up the backlog.
        self._no_present_until_s = time.monotonic() + _FORBIDDEN_FOR_S
        copies = [
            self._line.manners.fit(Message(f"{m.topic}/now", m.payload))
            for m in map(self._message, entries)
            if m.topic not in self._forbidden
        ]
        if not any(answer.is_failure for answer in self._session.publish(copies)):
            self._no_present_until_s = 0.0

    def receipts(self) -> list[Receipt]:
        found: list[Receipt] = []
        self._session.pump(0)
        while self._line.receipts:  # each turn reads one piece
            found, self._line.receipts = found + self._line.receipts, []
            self._session.pump(0)
        return found

    def resend(self, hub: str, entries: Sequence[Entry]) -> int:
        name = self._line.manners.spell(topic("resend", self._site, hub, root=HUB_ROOT))
        results = [(entry.result.measurement, self._body(entry)) for entry in entries]
        while len(results) > 1 and not self._fits(name, results):
            del results[len(results) // 2 :]
        self._session.tell(name, pack(results))
        return len(results)

    def show_life(self) -> None:
        if time.monotonic() >= self._life_due_s:
            self._life_due_s = time.monotonic() + _LIFE_EVERY_S
            name = topic("alive", self._site, root=HUB_ROOT)
            self._session.tell(self._line.manners.spell(name), b"")

    def close(self) -> None:
        self._line.close()

    def _fits(self, name: str, results: Sequence[tuple[str, dict[str, Any]]]) -> bool:
        packet = pack(results)
        return (
            len(packet) <= _MOST_PACKET_BYTES
            and self._session.fits(name, packet)
            and len(orjson.dumps(results)) < MOST_UNPACKED_BYTES / 2
        )

    def _alarms_to_retain(self) -> Iterator[Entry]:
        """A broker may have forgotten those that stand, or that one has lately ended."""
        if not self._past:
            return
        history, delivered_seq = self._past
        for machine, measurement, point in history.series():
            if measurement != "alarm":
                continue
            # Several, since the newest by the clock may not be the last.
            events = history.newest(Filter(machine, measurement, point), 20)
            last = max(events, key=attrgetter("seq"), default=None)
            if last and last.seq <= delivered_seq() and last.result.place.site == self._site:
                lately = time.time_ns() - last.result.time_ns < _LATELY_NS
                if lately or last.result.fields.get("state") != "normal":
                    yield last

    def _refusal_of(self, message: Message) -> str | None:
        """Why the broker will never take it, if so."""
        manners = self._line.manners
        for _ in range(_HANG_UPS):
            if not (refusal := self._try(manners.fit(message))):
                self._hung_up_on.pop(message.topic, None)
                return None
            code, reason = refusal
            if code != _HUNG_UP:
                break
        for plainer in manners.plainer(message) if code != TOO_LARGE else ():
            if not self._try(plainer.fit(message)):
                self._line.learn(plainer)
                self._line.connect()  # the status, the will and the receipts follow suit
                return None
        reason = f"{reason}: {message.topic}"
        self._hung_up_on[message.topic] += code == _HUNG_UP
        if (
            code in (_NOT_AUTHORIZED, _TOPIC_INVALID)
            or self._hung_up_on[message.topic] >= _HANG_UPS
        ):
            self._forbidden[message.topic] = reason
        return reason

    def _try(self, message: Message) -> tuple[int, str] | None:
        """The code and the words of a refusal. It leaves the connection working, or raises."""
        session = self._session
        try:
            (answer,) = session.publish([message])
            if not answer.is_failure:
                return None
            if answer.value not in _FOR_GOOD:
                raise OutputError(f"{self.address}: the broker says: {answer}; check its limits")
            refusal = answer.value, str(answer)
        except HungUp:
            if session.reason and session.reason.value not in _FOR_GOOD:
                raise
            refusal = _HUNG_UP, "The broker hangs up on it"
        except OutputError:
            if not session.garbled:
                raise
            # Mosquitto's message_size_limit answers with a code that MQTT does not allow there.
            refusal = TOO_LARGE, "No valid acknowledgement; it may be too large"
        # If the status is refused too, the fault lies with the login or the link, not the result.
        try:
            if not session.alive:
                self._line.connect()
            self._line.say("online")
        except OutputError:
            if refusal[0] == _HUNG_UP:
                raise
            self._line.connect()
        return refusal

    def _body(self, entry: Entry) -> dict[str, Any]:
        body = self._measurements[entry.result.measurement].as_json(entry.result)
        body["id"] = entry.id
        if "summarised" in body:
            return {name: value for name, value in body.items() if value is not None}
        return body

    def _message(self, entry: Entry) -> Message:
        result, (site, machine, point) = entry.result, entry.result.place
        return Message(
            topic(site, machine, result.measurement, point),
            orjson.dumps(self._body(entry)),
            self._measurements[result.measurement].retained,
        )
