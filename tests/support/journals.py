"""Journals with something to pack, in the current format and in the released one."""

import random
import sqlite3
from contextlib import closing

import orjson

from services.app import KINDS
from services.core.results.model import Result
from services.journal import schema
from services.journal.packing import Packer
from tests.support.outputs import NOW_MS, PLAIN


def noisy(count, digits):
    """Results that no packing makes smaller than about half of `digits`, in bytes."""
    chance = random.Random(0)
    return [
        Result(
            (NOW_MS + number) * 10**6,
            PLAIN,
            "health",
            "good",
            {"detail": chance.randbytes(digits // 2).hex()},
        )
        for number in range(count)
    ]


def pack_all(journal, batch):
    """As upkeep would, in time. Nothing is rolled up."""
    with closing(journal.connect()) as connection:
        Packer(journal, connection, KINDS.events).pack_all(batch)


def write_format_1(folder, results, run="0123456789ab"):
    """With the released tables and page size. Each result needs a time of its own in its series."""
    folder.mkdir(exist_ok=True)
    with closing(sqlite3.connect(folder / "journal.sqlite")) as connection:
        connection.executescript(
            f"PRAGMA page_size = 4096; PRAGMA journal_mode = WAL; BEGIN; {schema.MIGRATIONS[0]}"
            f"PRAGMA application_id = {schema.APPLICATION_ID}; PRAGMA user_version = 1; COMMIT;"
        )
        numbers = {}
        for seq, result in enumerate(results, 1):
            if result.series not in numbers:
                names = (*result.place, result.measurement)
                added = connection.execute("INSERT INTO series VALUES (NULL, ?, ?, ?, ?)", names)
                numbers[result.series] = added.lastrowid
            row = (numbers[result.series], result.time_ns // 10**6, result.quality)
            connection.execute(
                "INSERT INTO results VALUES (NULL, ?, ?, ?, ?, ?, NULL)",
                (*row, orjson.dumps(result.fields).decode(), f"{run}-{seq}"),
            )
        connection.commit()
