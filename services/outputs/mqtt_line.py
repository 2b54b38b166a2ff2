"""A site's connection to its broker, which learns what that broker hangs up on."""

import contextlib
import time
from dataclasses import dataclass, replace
from itertools import combinations

from services.outputs.base import OutputError
from services.outputs.mqtt_session import (
    RETAIN_UNSUPPORTED,
    Broker,
    HungUp,
    Message,
    Session,
    SubscriptionRefused,
)
from services.outputs.receipts import Receipt, read_receipt
from services.outputs.topics import HUB_ROOT, topic, without_spaces

# What was learnt may have been chance, so it is put to the test again: soon, then ever more seldom.
_FIRST_REMEMBER_S, _MOST_REMEMBER_S = 60.0, 86_400.0
_MOST_RECEIPTS = 10_000


@dataclass(frozen=True)
class Manners:
    """What the broker is taken to allow."""

    retained: bool = True
    spaces: bool = True
    subscribing: bool = True

    def spell(self, name: str) -> str:
        return name if self.spaces else without_spaces(name)

    def fit(self, message: Message) -> Message:
        return Message(self.spell(message.topic), message.payload, message.retain and self.retained)

    def plainer(self, message: Message, subscribing: bool = False) -> list["Manners"]:
        """The ways to ask less of the broker for this message, the least change first."""
        asked = {
            "spaces": self.spaces and " " in message.topic,
            "retained": self.retained and message.retain,
            "subscribing": self.subscribing and subscribing,
        }
        habits = [name for name, used in asked.items() if used]
        return [
            replace(self, **dict.fromkeys(dropped, False))
            for count in range(1, len(habits) + 1)
            for dropped in combinations(habits, count)
        ]


class _StatusRefused(OutputError):
    pass


class Line:
    """Connected means that the broker has taken the site's status, so the login is sound."""

    def __init__(self, broker: Broker, site: str, client_id: str) -> None:
        self._broker, self._client_id = broker, client_id
        self._status_topic = topic(site, "status")
        self._receipt_topic = topic("receipt", site, root=HUB_ROOT)
        self.manners = self._wished = Manners(retained=broker.config.retain)
        self._forget_at_s, self._remember_s = 0.0, _FIRST_REMEMBER_S
        self.session: Session | None = None
        self.listens = self._welcomed = False
        self.receipts: list[Receipt] = []
        self._subscription_refused = False

    @property
    def notice(self) -> str | None:
        found = []
        if self._wished.retained and not self.manners.retained:
            found.append("the broker refuses retained messages, so none is retained")
        if not self.manners.spaces:
            found.append("the broker refuses spaces in topics, so they are sent as %20")
        if self._subscription_refused or not self.manners.subscribing:
            found.append(
                f"no hub can confirm results until this user may read {self._receipt_topic}"
            )
        return "; ".join(found) or None

    def learn(self, manners: Manners) -> None:
        self.manners, self._forget_at_s = manners, time.monotonic() + self._remember_s
        self._remember_s = min(4 * self._remember_s, _MOST_REMEMBER_S)

    @property
    def is_sound(self) -> bool:
        """False if it is lost, or if it is time to try for what it has been doing without."""
        lacking = replace(self.manners, spaces=True) != self._wished
        due = lacking and time.monotonic() > self._forget_at_s
        return bool(self.session and self.session.alive) and not due

    def connect(self) -> Session:
        if time.monotonic() > self._forget_at_s:
            self.manners = self._wished
        try:
            return self._connect(self.manners)
        except (HungUp, _StatusRefused) as error:
            reason = self.session and self.session.reason
            if reason and not (self._welcomed or reason.value == RETAIN_UNSUPPORTED):
                raise
            status = Message(self._status_topic, b"", True)
            ways = [self.manners, *self.manners.plainer(status, self.listens)]
            if not (found := next(filter(self._works, ways[1:]), None)):
                raise error from None
            # The broker may only just have become ready, so all that failed gets a second try.
            if not (found := next(filter(self._works, ways[: ways.index(found) + 1]), None)):
                raise error from None
            if found != self.manners:
                self.learn(found)
            assert self.session
            return self.session

    def say(self, status: str, manners: Manners | None = None, **options: float) -> None:
        assert self.session
        message = (manners or self.manners).fit(Message(self._status_topic, status.encode(), True))
        (answer,) = self.session.publish([message], **options)
        if answer.is_failure:
            self.session.close()
            raise _StatusRefused(
                f"{self._broker.config.url}: the broker says: {answer}; let this user write to "
                f"{self._status_topic.removesuffix('status')}#"
            )

    def close(self) -> None:
        if self.session and self.session.alive:
            with contextlib.suppress(OutputError):  # the broker will publish the last will instead
                self.say("offline", wait_s=1)
                self.session.close(goodbye=True)
        if self.session:
            self.session.close()
        self.session = None

    def _works(self, manners: Manners) -> bool:
        try:
            self._connect(manners)
        except (HungUp, _StatusRefused):
            return False
        return True

    def _connect(self, manners: Manners) -> Session:
        # Only MQTT 5 tells of a refused message, so it is tried first each time.
        version = self._broker.config.version
        try:
            session = self._open(version or 5, manners)
        except OutputError:
            assert self.session
            if version or not self.session.may_want_version_3:
                raise
            session = self._open(3, manners)
        # Before the status, which a hub answers with its greeting.
        if self.listens and manners.subscribing:
            self._subscribe(session, manners.spell(self._receipt_topic))
        self.say("online", manners)
        return session

    def _open(self, version: int, manners: Manners) -> Session:
        if self.session:
            self.session.close(goodbye=True)
        self._welcomed = False
        self.session = session = Session(self._broker, self._client_id, version)
        session.client.will_set(manners.spell(self._status_topic), "offline", 1, manners.retained)
        try:
            # On a thin link even the pings count.
            session.open(60 if self._broker.config.report_interval_s else 20)
        except OutputError:
            session.close()
            raise
        self._welcomed = True
        return session

    def _subscribe(self, session: Session, name: str) -> None:
        def take(arrived_on: str, payload: bytes) -> None:
            receipt = arrived_on == name and read_receipt(payload)
            if receipt and len(self.receipts) < _MOST_RECEIPTS:
                self.receipts.append(receipt)

        session.listener = take
        try:
            session.subscribe(name, qos=0)
            self._subscription_refused = False
        except SubscriptionRefused:
            self._subscription_refused = True
