"""A result as the journal holds it."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from services.results import Place, Result
from services.timestamps import NS_PER_MS

COLUMNS = "seq, results.id, time_ms, quality, fields, measurement, site, machine, point"
SELECT_RESULTS = f"SELECT {COLUMNS} FROM results JOIN series ON series.id = results.series"


@dataclass(frozen=True, slots=True)
class Entry:
    """`id` is never used twice, so a receiver can drop a result that it gets twice."""

    seq: int
    id: str
    result: Result


def to_entry(row: Sequence[Any]) -> Entry:
    """From a row that begins with `COLUMNS`."""
    result = Result(row[2] * NS_PER_MS, Place(*row[6:9]), row[5], row[3], _decode(row[4]))
    return Entry(row[0], row[1], result)


encode_fields = json.JSONEncoder(separators=(",", ":"), ensure_ascii=False, allow_nan=False).encode
_decode = json.JSONDecoder().decode
