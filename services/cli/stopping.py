"""When a long-running command should end."""

import math
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def stop_condition(duration_s: float | None) -> Iterator[Callable[[], bool]]:
    """Gives a function that turns true on Ctrl-C or SIGTERM, or `duration_s` after its first call."""
    asked = False
    deadline_s: float | None = None

    def ask(*_: object) -> None:
        nonlocal asked
        asked = True

    def should_stop() -> bool:
        nonlocal deadline_s
        deadline_s = deadline_s or time.monotonic() + (duration_s or math.inf)
        return asked or time.monotonic() >= deadline_s

    before = {number: signal.signal(number, ask) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield should_stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
