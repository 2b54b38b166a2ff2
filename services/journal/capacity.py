"""How fast a journal fills, judged by packing a sample of its newest results."""

import sqlite3
from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import NamedTuple

from services.journal import packs
from services.journal.entries import Row, encode_fields, fields_of
from services.journal.packing import BATCH, GiveWay
from services.journal.reading import Choice, Reader, one_moment
from services.journal.store import read_meta

ROLLUPS_SHARE = 0.25
ROW_OVERHEAD_BYTES = 70
_SPAN_BYTES, _PACK_OVERHEAD_BYTES = 70, 600
# Health results come every 10 s, so a longer gap is a stop or a step of the clock.
_MOST_GAP_MS = 30_000
_LEAST_SPAN_S, _LEAST_RESULTS = 20.0, 20
_DAY_S = 86_400


class Filling(NamedTuple):
    result_bytes: float
    # None until the sample is long enough to tell.
    results_per_s: float | None

    def days_in(self, cap_bytes: float) -> float | None:
        """At full resolution, once the roll-ups have grown to their share."""
        if not self.results_per_s:
            return None
        day_bytes = self.result_bytes * self.results_per_s * _DAY_S
        return (1 - ROLLUPS_SHARE) * cap_bytes / day_bytes


def measure_filling(
    connection: sqlite3.Connection,
    events: Collection[str],
    batch: int = BATCH,
    give_way: GiveWay = lambda: None,
) -> Filling | None:
    reader = Reader(connection)
    with one_moment(connection):
        meta = read_meta(connection)
        after_seq = max(meta["trimmed_seq"], meta["last_seq"] - batch)
        # Of a large batch, only some series are looked at, and they stand for all.
        some = frozenset(sorted(reader.series())[:: batch // BATCH]) if batch >= 2 * BATCH else None
        rows = reader.following(after_seq, batch, Choice(some))
        filed = reader.series_of(events)
    if len(rows) < _LEAST_RESULTS:
        return None
    share = len(rows) / (meta["last_seq"] - after_seq) if some else 1.0
    batch, size_bytes = round(share * batch), _stored_bytes(rows, filed, give_way)
    if len(rows) < batch:
        # A batch pays once for its names, so a short sample is extended at its second half's cost.
        half = len(rows) // 2
        further_bytes = (size_bytes - _stored_bytes(rows[:half], filed, give_way)) / (
            len(rows) - half
        )
        size_bytes += max(0.0, further_bytes) * (batch - len(rows))
    gaps_ms = (after - before for before, after in pairwise(sorted(row[2] for row in rows)))
    running_ms = [gap_ms for gap_ms in gaps_ms if gap_ms <= _MOST_GAP_MS]
    span_s = sum(running_ms) / 1000
    enough = span_s >= _LEAST_SPAN_S or (len(rows) == batch and span_s > 0)
    return Filling(size_bytes / batch, len(running_ms) / share / span_s if enough else None)


def _stored_bytes(rows: Sequence[Row], filed: Collection[int], give_way: GiveWay) -> float:
    others = [row for row in rows if row[1] in filed]
    packed = 0
    for one in packs.pack((row for row in rows if row[1] not in filed), others):
        packed += len(one.data) + _SPAN_BYTES * len(one.spans) + _PACK_OVERHEAD_BYTES
        give_way()
    plain = (len(encode_fields(fields_of(row))) + ROW_OVERHEAD_BYTES for row in others)
    return packed + 1.2 * sum(plain)
