"""The results of the last few seconds, so that an output which keeps up need not read them back."""

import time
from typing import NamedTuple

from services.journal.entries import Entry

_KEPT_S, _MOST_KEPT = 3.0, 20_000


class _Commit(NamedTuple):
    at_s: float
    entries: list[Entry]


class Fresh:
    """One thread adds, and any may read."""

    def __init__(self) -> None:
        self._commits: tuple[_Commit, ...] = ()

    def add(self, entries: list[Entry]) -> None:
        """Once they are on the disk."""
        if not entries:
            return
        now_s, earlier = time.monotonic(), self._commits
        if earlier and earlier[-1].entries[-1].seq + 1 != entries[0].seq:
            earlier = ()
        self._commits = tuple(
            one
            for one in (*earlier, _Commit(now_s, entries))
            if now_s - one.at_s <= _KEPT_S and entries[-1].seq - one.entries[0].seq < _MOST_KEPT
        )

    def following(self, after_seq: int, limit: int) -> list[Entry]:
        """The next ones, with no gap. None are given unless the very next is here."""
        found: list[Entry] = []
        for _, entries in self._commits:
            start = after_seq + len(found) + 1 - entries[0].seq
            if start < 0 or len(found) == limit:
                break
            found += entries[start : start + limit - len(found)]
        return found
