"""What every link does: timed, interruptible reads."""

import threading
import time
from abc import ABC, abstractmethod
from typing import Self

from daq.errors import LinkError, Stopped
from daq.links.switchboard import Round

READ_SLICE_S = 0.1


class LinkClosed(LinkError):
    """The other end hung up, as some servers do after each reply or when idle."""


class Link(ABC):
    """A byte pipe. Any failure raises LinkError; closing twice is safe.

    Setting `stop` makes every wait raise Stopped within a tenth of a second.
    """

    # A peer that lost power leaves a TCP connection open, and only silence shows it.
    reopen_after_silence_s: float | None = None
    character_s: float = 0.0
    runs_rounds = False

    def __init__(self, name: str) -> None:
        self.name = name
        self.stop = threading.Event()

    @abstractmethod
    def open(self) -> None: ...

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def write(self, data: bytes) -> None: ...

    @abstractmethod
    def _receive(self, timeout_s: float) -> bytes:
        """Whatever has arrived, waiting briefly for a first byte unless `timeout_s` is 0."""

    def reopen(self) -> None:
        self.close()
        self.open()

    def read(self, timeout_s: float) -> bytes:
        """The next bytes, or none if `timeout_s` passes first."""
        deadline_s, left_s = time.monotonic() + timeout_s, max(0.0, timeout_s)
        while True:
            if self.stop.is_set():
                raise Stopped
            data = self._receive(min(left_s, READ_SLICE_S))
            if data or not left_s:
                return data
            left_s = max(0.0, deadline_s - time.monotonic())

    def gather(self, count: int, at_most_s: float) -> bool:
        """Sleep until `count` bytes wait to be read. False, at once, if this link cannot.

        Unlike a pause, it ends as the last of them arrives, so that time still tells the rate.
        `stop` does not cut it short, so keep `at_most_s` under half a second.
        """
        return False

    def run_round(self, round_: Round) -> None:
        """Return once it has ended. Only for a link that `runs_rounds`."""
        raise NotImplementedError

    def pause(self, duration_s: float) -> None:
        if self.stop.wait(duration_s) if duration_s > 0 else self.stop.is_set():
            raise Stopped

    def drain(self, quiet_s: float, at_most_s: float) -> int:
        """Discard input until the line has been quiet for `quiet_s`; give the bytes dropped."""
        deadline_s, dropped = time.monotonic() + at_most_s, 0
        while data := self.read(quiet_s):
            dropped += len(data)
            if time.monotonic() > deadline_s:
                break
        return dropped

    def discard(self) -> int:
        """Throw away what has arrived, as cheaply as the link can; give the bytes dropped."""
        return self.drain(0, at_most_s=1)

    def __enter__(self) -> Self:
        self.open()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
