"""One thread that asks and listens on many TCP connections at once.

Dozens of threads that each wake for every reply spend more time on handing Python's lock round
than on their work. So a link leaves a round of routine questions here, and takes its connection
back at the first thing that is not routine.
"""

import selectors
import socket
import threading
import time
from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

_MOST_REPLY_BYTES = 4096
# A round's replies wait for its end. Among many it lasts longer, or each would get little done.
_ALONE_S, _EACH_OTHER_S, _MOST_S = 0.05, 0.02, 0.4


class Question(NamedTuple):
    """Its routine reply comes in one piece of `reply_bytes`, and begins with `reply_head`."""

    data: bytes
    reply_head: bytes
    reply_bytes: int


@dataclass(eq=False)
class Round:
    """Each question is sent once the last has its reply, until the round's time is up."""

    questions: list[Question]
    until_s: float = 0.0
    # The routine replies, and the UTC time of each.
    replies: list[bytes] = field(default_factory=list)
    times_ns: list[int] = field(default_factory=list)
    # If one more question has been sent: when, and what has come since.
    open_since_s: float | None = None
    heard: bytes = b""
    ended: threading.Event = field(default_factory=threading.Event)


class _Switchboard:
    def __init__(self) -> None:
        self._selector = selectors.DefaultSelector()
        self._bell, self._button = socket.socketpair()
        self._selector.register(self._bell, selectors.EVENT_READ)
        self._new: deque[tuple[socket.socket, Round]] = deque()
        self._running: dict[Round, socket.socket] = {}
        self.thread = threading.Thread(target=self._run, name="switchboard", daemon=True)
        self.thread.start()

    def add(self, connection: socket.socket, round_: Round) -> None:
        self._new.append((connection, round_))
        self._button.send(b"\0")

    def _run(self) -> None:
        while True:
            first_s = min((one.until_s for one in self._running), default=None)
            ready = self._selector.select(first_s and first_s - time.monotonic())
            now_s = time.monotonic()
            for key, _ in ready:
                if key.data:
                    self._listen(self._running[key.data], key.data, now_s)
                else:
                    self._begin_new()
            if first_s and now_s >= first_s:
                for late in [one for one in self._running if now_s >= one.until_s]:
                    self._end(late)

    def _begin_new(self) -> None:
        self._bell.recv(_MOST_REPLY_BYTES)
        while self._new:
            connection, round_ = self._new.popleft()
            try:
                self._selector.register(connection, selectors.EVENT_READ, round_)
            except (OSError, ValueError):  # such as a system's limit on sockets in one wait
                round_.ended.set()
            else:
                length_s = min(_MOST_S, _ALONE_S + _EACH_OTHER_S * len(self._running))
                self._running[round_], round_.until_s = connection, time.monotonic() + length_s
                self._ask(connection, round_)

    def _ask(self, connection: socket.socket, round_: Round) -> None:
        sent_s = time.monotonic()
        try:
            # All before it has been read, so there is room for the whole of it.
            connection.send(round_.questions[len(round_.replies)].data)
        except OSError:  # the link's own thread meets it again
            self._end(round_)
        else:
            round_.open_since_s = sent_s

    def _listen(self, connection: socket.socket, round_: Round, now_s: float) -> None:
        try:
            data = connection.recv(_MOST_REPLY_BYTES)
        except OSError:
            data = b""
        _, head, size = round_.questions[len(round_.replies)]
        if len(data) != size or not data.startswith(head):
            round_.heard = data
            return self._end(round_)
        round_.replies.append(data)
        round_.times_ns.append(time.time_ns())
        round_.open_since_s = None
        if len(round_.replies) == len(round_.questions) or now_s >= round_.until_s:
            return self._end(round_)
        self._ask(connection, round_)

    def _end(self, round_: Round) -> None:
        self._selector.unregister(self._running.pop(round_))
        round_.ended.set()


_boards: list[_Switchboard] = []
_opening = threading.Lock()


def run_round(connection: socket.socket, round_: Round) -> None:
    """Return once it has ended. The connection must not block."""
    with _opening:
        if not (_boards and _boards[0].thread.is_alive()):
            _boards[:] = [_Switchboard()]
        board = _boards[0]
    board.add(connection, round_)
    while not round_.ended.wait(1.0):
        if not board.thread.is_alive():
            raise RuntimeError("the switchboard has stopped")
