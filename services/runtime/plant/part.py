"""What the Modbus server and a relay share."""

import threading
from abc import ABC, abstractmethod
from typing import Self


class Part(ABC):
    """Works in a thread of its own for the length of a `with`. The dashboard shows `problem`."""

    def __init__(self, thread_name: str) -> None:
        self.problem: str | None = None
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name=thread_name, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._thread.join()

    @abstractmethod
    def _run(self) -> None:
        """Return once `_stop` is set."""
