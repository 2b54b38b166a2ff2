"""A journal in memory, which stands in while the disk takes no writes."""

import hashlib
import json
import os
import shutil
import tempfile
from contextlib import closing
from pathlib import Path

from services.core.results.timestamps import NS_PER_MS
from services.journal.entries import encode_fields
from services.journal.errors import JournalError
from services.journal.places import noted_places
from services.journal.reading import Reader
from services.journal.schema import check_format
from services.journal.store import FILE_NAME, Journal, count_lost, read_meta, reading, series_id

MOST_MB = 64.0
_PAGE = 5000


def spare_dir(data_dir: Path) -> Path:
    """The same after a restart, so that a spare outlives a kill."""
    memory = Path("/dev/shm")
    base = memory if os.access(memory, os.W_OK) else Path(tempfile.gettempdir())
    return base / f"rigpulse-{hashlib.sha256(bytes(data_dir.resolve())).hexdigest()[:16]}"


def has_spare(data_dir: Path) -> bool:
    """One that was made but never given the state does not count: its merge would erase that."""
    path = spare_dir(data_dir) / FILE_NAME
    if not (_is_ours(path.parent) and path.exists()):
        return False
    with reading(path) as connection:
        if not check_format(connection):
            return False
        has_state = connection.execute("SELECT 1 FROM state").fetchone()
        return bool(has_state or read_meta(connection)["last_seq"])


def open_spare(data_dir: Path) -> Journal:
    folder = spare_dir(data_dir)
    folder.mkdir(0o700, exist_ok=True)
    if not _is_ours(folder):
        raise JournalError(f"{folder} belongs to another user; remove it")
    return Journal(folder)


def merge(spare: Journal, journal: Journal) -> None:
    """Move all into the true journal, noting which outputs have had each result."""
    with closing(spare.connect()) as source, journal.writing() as target:
        # A spare can outlast its merge, and then its state is the older one.
        meta, key = read_meta(target), f"merged:{spare.id}"
        if meta.get(key) == spare.last_seq:
            return
        merged_seq = meta.get(key, 0)
        cursors = dict(source.execute("SELECT output, seq FROM cursors"))
        for name, seq in noted_places(spare.path.parent, spare.run, spare.last_seq).items():
            cursors[name] = max(seq, cursors.get(name, 0))
        reader, last_seq = Reader(source), journal.last_seq
        while entries := reader.entries(reader.following(merged_seq, _PAGE)):
            merged_seq = entries[-1].seq
            for seq, id_, (time_ns, place, measurement, quality, fields) in entries:
                sent_to = [name for name, reached in cursors.items() if seq <= reached]
                last_seq += 1
                row = (last_seq, series_id(target, (*place, measurement)), time_ns // NS_PER_MS)
                target.execute(
                    "INSERT INTO results VALUES (?, ?, ?, ?, ?, ?, ?)",
                    (*row, quality, encode_fields(fields), id_, json.dumps(sent_to)),
                )
        target.execute("DELETE FROM state")
        target.executemany("INSERT INTO state VALUES (?, ?)", spare.state().items())
        count_lost(target, max(0, spare.lost - journal.lost))
        target.execute("REPLACE INTO meta VALUES (?, ?)", (key, spare.last_seq))
    journal.refresh(target)


def discard(spare: Journal) -> None:
    spare.close()
    shutil.rmtree(spare.path.parent, ignore_errors=True)


def _is_ours(folder: Path) -> bool:
    """Others can make folders there too."""
    if folder.is_symlink() or not folder.is_dir():
        return False
    return not hasattr(os, "geteuid") or folder.stat().st_uid == os.geteuid()
