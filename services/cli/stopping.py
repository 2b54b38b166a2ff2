"""When a long-running command should end, or reload."""

import math
import signal
import sys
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


@contextmanager
def reload_requests() -> Iterator[Callable[[], bool]]:
    """Gives a function that is true once after each SIGHUP. On a terminal, it still means a hang-up."""
    requests: list[bool] = []

    def asked() -> bool:
        return bool(requests) and requests.pop()

    if not hasattr(signal, "SIGHUP") or sys.stdout.isatty():
        yield asked
        return
    before = signal.signal(signal.SIGHUP, lambda *_: requests.append(True))
    try:
        yield asked
    finally:
        signal.signal(signal.SIGHUP, before)
