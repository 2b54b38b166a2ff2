"""Many results in one compressed blob, column by column. docs/reference/journal.md has the format."""

import sqlite3
import zlib
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import accumulate, pairwise, repeat
from typing import Any, NamedTuple

import orjson

from services.journal.bulk import insert_rows
from services.journal.entries import Row

# Whole series go into a pack until it has this many results, so that a trend unpacks few others.
_LEAST_RESULTS = 1000


class Group(NamedTuple):
    """Results that share all but their numbers. An id is `run`, a dash, and seq + `offset`."""

    series: int
    quality: str
    run: str
    offset: int
    names: Sequence[str]


class Pack(NamedTuple):
    """`spans` has the first and last time of each series. Its lowest seq is its `id`."""

    id: int
    results: int
    spans: dict[int, tuple[int, int]]
    data: bytes


def pack(rows: Iterable[Row], unpackable: list[Row]) -> Iterator[Pack]:
    """From rows in the order of seq. Those that would not come back the same join `unpackable`."""
    by_series: defaultdict[int, list[Row]] = defaultdict(list)
    for row in rows:
        by_series[row[1]].append(row)
    groups: defaultdict[tuple[Any, ...], list[tuple[Any, ...]]] = defaultdict(list)
    for series in sorted(by_series):
        for row in by_series[series]:
            seq, _, time_ms, quality, fields, id_, sent_to = row
            try:
                run, _, digits = id_.rpartition("-")
                values = orjson.loads(fields) if isinstance(fields, str) else fields
                key = (series, quality + "", run, int(digits) - seq, tuple(values))
                line = (seq, time_ms, *values.values())
                plain = id_ == f"{run}-{int(digits)}" and len(digits) < 19 and type(time_ms) is int
            except (ValueError, TypeError, AttributeError):
                plain = False
            if plain and sent_to is None:
                groups[key].append(line)
            else:
                unpackable.append(row)
        if sum(map(len, groups.values())) >= _LEAST_RESULTS:
            yield _compress(groups)
            groups.clear()
    if groups:
        yield _compress(groups)


def unpack(data: bytes, series: Collection[int] | None = None) -> Iterator[Row]:
    for group, (seqs, times_ms, *columns) in groups_of(data, series):
        number, quality, run, offset, names = group
        values = zip(*columns, strict=True) if columns else repeat(())
        for seq, time_ms, own in zip(seqs, times_ms, values, strict=False):
            fields = dict(zip(names, own, strict=True))
            yield seq, number, time_ms, quality, fields, f"{run}-{seq + offset}", None


def groups_of(
    data: bytes, series: Collection[int] | None = None
) -> Iterator[tuple[Group, list[list[Any]]]]:
    """Each with its columns: seq, time, and one for each name. Damage is raised as SQLite's is."""
    try:
        head, *lines = zlib.decompress(data).split(b"\n")
    except (zlib.error, TypeError) as cause:
        error = sqlite3.DatabaseError(f"a pack of results is malformed ({cause})")
        error.sqlite_errorcode = sqlite3.SQLITE_CORRUPT
        raise error from None
    for group, line in zip(map(Group._make, orjson.loads(head)), lines, strict=True):
        if series is None or group.series in series:
            seqs, times_ms, *columns = orjson.loads(line)
            yield group, [list(accumulate(seqs)), list(accumulate(times_ms)), *columns]


def examine(data: bytes) -> Pack:
    """All that the tables say of a pack, from the pack alone."""
    return _describe([(group.series, *columns[:2]) for group, columns in groups_of(data)], data)


def store(connection: sqlite3.Connection, one: Pack, first_seq: int, last_seq: int) -> None:
    """The seqs are those of the batch, which all its packs share."""
    firsts_ms, lasts_ms = zip(*one.spans.values(), strict=True)
    row = (one.id, first_seq, last_seq, min(firsts_ms), max(lasts_ms), one.results, one.data)
    connection.execute("INSERT INTO packs VALUES (?, ?, ?, ?, ?, ?, ?)", row)
    spans = [(one.id, series, *span) for series, span in one.spans.items()]
    insert_rows(connection, "pack_series", spans)


def _compress(groups: dict[tuple[Any, ...], list[tuple[Any, ...]]]) -> Pack:
    lines, places = [orjson.dumps(list(groups))], []
    for key, rows in groups.items():
        seqs, times_ms, *columns = zip(*rows, strict=True)
        lines.append(orjson.dumps([_steps(seqs), _steps(times_ms), *columns]))
        places.append((key[0], seqs, times_ms))
    # Measured digits seldom repeat, and this strategy does not chase short matches among them.
    compressor = zlib.compressobj(6, strategy=zlib.Z_FILTERED)
    return _describe(places, compressor.compress(b"\n".join(lines)) + compressor.flush())


def _describe(places: Sequence[tuple[Any, ...]], data: bytes) -> Pack:
    times_ms: defaultdict[int, list[int]] = defaultdict(list)
    for series, _, own in places:
        times_ms[series] += own
    spans = {series: (min(own), max(own)) for series, own in times_ms.items()}
    count = sum(map(len, times_ms.values()))
    return Pack(min(seqs[0] for _, seqs, _ in places), count, spans, data)


def _steps(values: Sequence[int]) -> list[int]:
    return [values[0], *(after - before for before, after in pairwise(values))]
