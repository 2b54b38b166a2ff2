"""What the runtime asks of a monitor."""

from abc import ABC, abstractmethod

from daq.block import Block
from services.alarms.rules import Rule
from services.results import Result, Series


class Monitor(ABC):
    """Has no clock of its own, and gives the same results however a stream is cut into blocks."""

    devices: frozenset[str]
    # What it publishes, and the alarm rules that a site gets without asking.
    series: list[Series]
    rules: list[Rule]
    # The usual time between a series' results.
    interval_s: float = 1.0
    # The series of other monitors that it wants to `see`.
    follows: frozenset[Series] = frozenset()

    @abstractmethod
    def feed(self, block: Block) -> list[Result]:
        """Take the next block of one of `devices`."""

    def see(self, result: Result) -> list[Result]:
        return []

    def finish(self) -> list[Result]:
        """Give what is still held, when no more will come."""
        return []
