"""From format 1: whole, when full, when killed, and untouched by commands that only read."""

import gzip
import os
import shutil
import signal
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import pytest

from services.app import KINDS
from services.core.config.journal import JournalConfig
from services.journal import Journal, care, pages, schema
from services.journal.history import Filter, History
from services.journal.rescue import rescue
from services.journal.upkeep import Upkeep
from services.runtime.journal_room import describe_room, room_lines
from services.runtime.service import Service
from tests.support.journals import noisy, pack_all, write_format_1
from tests.support.outputs import load
from tests.support.sites import journal_rows, load_site, write_site
from tests.support.waiting import wait_for

SAMPLE = Path(__file__).with_name("journals") / "format-1.sqlite.gz"
SITE = """
    journal.max_mb = 100
    links.bus.serial = "/dev/none"
    devices.sensor = { link = "bus", profile = "qm30vt2" }
    machines.m = { group = "I", vibration.p.channel = "sensor.z_velocity" }
"""


def results_in(folder):
    return [entry.result for entry in History(folder).entries(Filter())]


def test_commands_that_read_leave_format_1_as_it_is(tmp_path, cli):
    (path := tmp_path / "journal.sqlite").write_bytes(
        before := gzip.decompress(SAMPLE.read_bytes())
    )
    exported = cli.text("export", tmp_path)
    assert "Format 1: 205 results" in cli.text("journal", "status", tmp_path)
    (copy := tmp_path / "copy").mkdir()
    cli.text("journal", "backup", tmp_path, copy / "journal.sqlite")
    assert path.read_bytes() == before and care.describe(copy)["format"] == 1
    assert "same results" in cli.text("journal", "compact", copy)
    assert cli.text("export", copy) == exported and len(exported.splitlines()) == 206
    assert journal_rows(copy, "PRAGMA page_size") == [(schema.PAGE_BYTES,)]


def migrate_under_upkeep(folder, config):
    """With an output that has had nothing, so that whatever is trimmed counts as lost."""
    with Journal(folder) as journal:
        journal.cursor("out")
        with closing(Upkeep(journal, config, KINDS.events)):
            wait_for(lambda: care.describe(folder)["packed"] == journal.last_seq, 120)
        return journal.lost


def test_a_journal_beyond_its_cap_is_packed_before_anything_is_trimmed(tmp_path):
    write_format_1(tmp_path, results := noisy(7000, digits=100))
    assert (tmp_path / "journal.sqlite").stat().st_size > 1.1e6
    assert migrate_under_upkeep(tmp_path, JournalConfig(max_mb=1)) == 0
    assert results_in(tmp_path) == results


def test_on_a_nearly_full_disk_the_file_does_not_grow(tmp_path):
    mount = ["mount", "-t", "tmpfs", "-o", "size=12m", "none", tmp_path]
    if subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("this user may not mount a small disk")
    try:
        write_format_1(tmp_path, results := noisy(12_000, digits=300))
        size_bytes = (tmp_path / "journal.sqlite").stat().st_size
        (tmp_path / "filler").write_bytes(bytes(shutil.disk_usage(tmp_path).free - 1_000_000))
        assert migrate_under_upkeep(tmp_path, JournalConfig()) == 0
        assert results_in(tmp_path) == results
        assert (tmp_path / "journal.sqlite").stat().st_size < size_bytes + 50_000
    finally:
        subprocess.run(["umount", "-l", tmp_path], check=True)


def die_at_statement(number, folder):
    """In a forked child: migrate and pack, until a kill -9 as that SQL statement begins."""
    connect, left = sqlite3.connect, [number]

    def count(statement):
        left[0] -= not statement.startswith(("SELECT", "INSERT INTO pack_series"))
        if left[0] < 0:
            os.kill(os.getpid(), signal.SIGKILL)

    def traced(*values, **keys):
        (connection := connect(*values, **keys)).set_trace_callback(count)
        return connection

    sqlite3.connect, code = traced, 1
    try:
        with Journal(folder) as journal:
            pack_all(journal, 30)
        code = 0
    finally:
        os._exit(code)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_kill_at_any_statement_loses_nothing(tmp_path):
    write_format_1(tmp_path / "old", results := [*map(load, range(50))])
    formats = []
    for number in range(0, 999, 2):
        folder = shutil.copytree(tmp_path / "old", tmp_path / str(number))
        if not (pid := os.fork()):
            die_at_statement(number, folder)
        code = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        formats.append(care.describe(folder)["format"])
        assert results_in(folder) == results
        with Journal(folder) as journal:
            pack_all(journal, 30)
        assert results_in(folder) == results and care.describe(folder)["packed"] == 50
        assert not list(folder.glob("*.part"))
        if code != -signal.SIGKILL:
            break
    assert code == 0 and formats.count(1) > 5 < formats.count(2)


def test_a_reader_keeps_the_file_from_being_replaced_and_reads_on_across_the_migration(tmp_path):
    write_format_1(tmp_path, results := [*map(load, range(6000))])
    entries = History(tmp_path).entries(Filter())
    first = next(entries)
    with closing(sqlite3.connect(tmp_path / "journal.sqlite")) as other:
        other.execute("SELECT * FROM meta").fetchall()
        with Journal(tmp_path) as journal:
            pack_all(journal, 2200)
        assert pages.sizes(other)[0] == 4096
    assert [entry.result for entry in (first, *entries)] == results


def test_a_rescued_journal_of_format_1_is_still_packed(tmp_path):
    write_format_1(tmp_path, results := [*map(load, range(300))])
    rescue(tmp_path, KINDS.measurements, ["out"])
    with Journal(tmp_path) as journal:
        pack_all(journal, 100)
        assert (journal.lost, care.describe(tmp_path)["packed"]) == (0, 300)
    assert results_in(tmp_path) == results


def test_the_days_that_fit_are_estimated_first_and_then_measured(tmp_path):
    site = load_site(write_site(tmp_path, SITE))
    assert "estimate" in room_lines(describe_room(site))[0] and not site.data_dir.exists()
    results = [one._replace(time_ns=n * 10**9) for n, one in enumerate(noisy(2000, digits=200))]
    write_format_1(site.data_dir, results)
    room = describe_room(site)
    # 100 random bytes a second cannot take less than 8.64 MB a day, of 75 MB.
    assert room["measured"] and 7 < room["fits_days"] < 75 / 8.64
    assert "raise journal.max_mb" in room_lines(room)[1]


def test_large_pages_that_a_start_leaves_are_told_of_until_compacted(
    tmp_path, monkeypatch, caplog, cli
):
    site = load_site(path := write_site(tmp_path, SITE))
    write_format_1(site.data_dir, [load(1)])
    assert "journal compact" not in cli.text("check", path)  # the start will see to it
    monkeypatch.setattr(pages, "_MOST_AT_START_BYTES", 0)
    with Service(site):
        assert "journal compact" in caplog.text
    monkeypatch.undo()
    assert "journal compact" in cli.text("check", path)
    assert "journal compact" in cli.text("journal", "status", path)
    cli.text("journal", "compact", path)
    assert "journal compact" not in cli.text("check", path)
