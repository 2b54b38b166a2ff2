"""Packing must be invisible: each reader is compared with the same journal, never packed."""

import os
import random
import shutil
import sqlite3
from contextlib import closing

import pytest

from services.app import KINDS
from services.core.config.journal import JournalConfig
from services.core.results.model import Place, Result
from services.journal import Entry, Journal, JournalError, care, spare
from services.journal.capacity import measure_filling
from services.journal.fresh import Fresh
from services.journal.history import Filter, History
from services.journal.rescue import rescue
from services.journal.retention import Retention
from services.journal.rollups import roll_up
from services.journal.store import reading
from tests.support.journals import noisy, pack_all, write_format_1
from tests.support.outputs import NOW_MS, alarm, load
from tests.support.sites import journal_rows

COUNT, BATCH = 6000, 2500
ODD = [0, -0.0, 1.0, 1, True, 2**63 - 1, 5e-324, 1.7976931348623157e308, 0.1 + 0.2, "", 'a"\n\\é😀']
PLACES = [Place("s", machine, point) for machine in ("m", "Цех\n") for point in "ab"]


def mixed(count=COUNT):
    """Several series with changing fields, events among them, and a clock that steps back."""
    chance, results = random.Random(1), []
    for number in range(count):
        time_ms = NOW_MS + 100 * number - 200_050 * (number > count // 2)
        fields = {name: chance.gauss(0, 9) for name in chance.sample(["mean_kn", "max_kn"], 2)}
        fields = {name: value for name, value in fields.items() if chance.random() > 0.1}
        if chance.random() < 0.1:
            fields["overloads"] = chance.choice(ODD)
        quality = chance.choice(["good"] * 9 + ["clipped"])
        routine = Result(time_ms * 10**6, chance.choice(PLACES), "load", quality, fields)
        results.append(routine if number % 97 else alarm(number))
    return results


def exact(entries):
    """As text, where 1, 1.0 and True differ, and so do 0.0 and -0.0, and the order of fields."""
    return [repr(entry) for entry in entries]


@pytest.fixture(params=["new", "format 1"])
def twins(request, tmp_path):
    """The plain journal and the packed one."""
    if request.param == "new":
        with Journal(tmp_path / "plain") as journal:
            journal.append(mixed())
    else:
        write_format_1(tmp_path / "plain", mixed())
    shutil.copytree(tmp_path / "plain", tmp_path / "packed")
    with Journal(tmp_path / "plain") as plain, Journal(tmp_path / "packed") as packed:
        pack_all(packed, BATCH)
        assert care.describe(packed.path.parent)["packed"] > 4900
        yield plain, packed


def roll(journal):
    with closing(journal.connect()) as connection:
        roll_up(journal, connection)


def trends(journal):
    """From roll-ups, and from single results."""
    history, series = History(journal.path.parent), mixed(2)[1].series
    for points in (7, 500):
        step_ms, rows = history.trend(series, "mean_kn", NOW_MS, NOW_MS + 400_000, points)
        assert rows
        found = [(step_ms, *row[:3], round(row[3], 9), row[4]) for row in rows]
        yield found


def all_that_is_seen(journal):
    history, seen = History(journal.path.parent), []
    period = (NOW_MS + 120_000, NOW_MS + 290_000)
    for wanted in (Filter(), Filter("m", "load", "a"), Filter("Цех\n", None, None, *period)):
        seen += [exact(history.entries(wanted)), exact(history.entries(wanted, 2499))]
        seen += [exact(history.newest(wanted, limit)) for limit in (1, 900)]
        seen.append(history.field_names(wanted))
    seen += trends(journal)
    for only in (None, "alarm", "load"):
        cursor = journal.cursor(f"reader-{only}", only)
        for after_seq, limit in ((0, 2000), (2498, 5), (4990, 1000), (77, 1), (COUNT, 9)):
            entries, last_seq = cursor.following(after_seq, limit)
            seen.append((exact(entries), last_seq))
        seen.append((exact(cursor.newest(2000, 0)), cursor.backlog))
    return [*seen, care.describe(journal.path.parent)["results"], journal.lost, journal.last_seq]


def test_every_reader_sees_the_same(twins, cli, monkeypatch):
    plain, packed = twins
    assert all_that_is_seen(packed) == all_that_is_seen(plain)
    for batch in (2777, COUNT):  # roll-ups that end within a pack, and then all
        monkeypatch.setattr("services.journal.rollups.BATCH", batch)
        for journal in twins:
            roll(journal)
        assert list(trends(packed)) == list(trends(plain))
    entries = packed.cursor("out").read(COUNT)
    assert exact(entry.result for entry in entries) == exact(mixed())
    assert cli.text("export", packed.path.parent) == cli.text("export", plain.path.parent)


def test_age_takes_the_same_results_even_from_the_middle_of_a_pack(twins):
    for journal in twins:
        journal.cursor("out").advance(3210)
        roll(journal)
        with closing(journal.connect()) as connection:
            retention = Retention(journal, connection, JournalConfig(), KINDS.events)
            retention.age(1)
            retention.age(31 * 86_400)
            while retention.trim():
                pass
        assert journal.trimmed_seq == 3210
    assert all_that_is_seen(twins[1]) == all_that_is_seen(twins[0])


def test_at_the_cap_whole_batches_go_and_what_was_undelivered_is_counted(tmp_path):
    with Journal(tmp_path) as journal, closing(journal.connect()) as connection:
        journal.append([alarm(0), *noisy(15_000, digits=200)])
        journal.cursor("out").advance(1234)
        pack_all(journal, 500)
        roll(journal)
        retention = Retention(journal, connection, JournalConfig(max_mb=1), KINDS.events)
        while retention.trim():
            pass
        first, *left = History(tmp_path).entries(Filter())
        assert 0.9e6 < retention.used_bytes <= 1e6 and first.result.measurement == "alarm"
        assert [entry.seq for entry in left] == list(range(left[0].seq, 15_002))
        assert journal.lost == left[0].seq - 1 - 1234


def test_a_packed_instant_is_not_given_out_again(tmp_path):
    with Journal(tmp_path) as journal:
        journal.append([*map(load, range(500))])
        pack_all(journal, 200)
    with Journal(tmp_path) as journal:
        journal.append([load(7), load(7), load(499)])
        times = [entry.result.time_ns for entry in journal.cursor("out").read(999)]
    assert len(set(times)) == len(times) == 503


def test_a_damaged_pack_costs_only_itself_and_is_counted(tmp_path):
    with Journal(tmp_path) as journal:
        journal.append([*map(load, range(3300))])
        before = journal.cursor("reader").read(9999)
        pack_all(journal, 1000)
        with journal.writing() as connection:
            (data,) = connection.execute("SELECT data FROM packs WHERE id = 1001").fetchone()
            flipped = data[:500] + bytes([data[500] ^ 1]) + data[501:]
            connection.execute("UPDATE packs SET data = ? WHERE id = 1001", (flipped,))
        with pytest.raises(sqlite3.DatabaseError):
            journal.cursor("out").peek(1500, 10)
        assert "pack" in journal.damage
    with pytest.raises(JournalError, match="pack"):
        care.back_up(tmp_path, tmp_path / "copy.sqlite")
    rescue(tmp_path, KINDS.measurements, ["out"])
    with Journal(tmp_path) as journal:
        assert journal.cursor("out").read(9999) == before[:1000] + before[2000:]
        assert (journal.lost, journal.last_seq) == (1000, 3300)


def test_a_rescue_and_a_backup_of_a_sound_journal_change_nothing(twins, tmp_path):
    plain, packed = twins
    (tmp_path / "copy").mkdir()
    care.back_up(packed.path.parent, tmp_path / "copy" / "journal.sqlite")
    rescue(tmp_path / "copy", KINDS.measurements, ["out"])
    with Journal(tmp_path / "copy") as rescued:
        assert all_that_is_seen(rescued) == all_that_is_seen(plain)


def test_what_a_spare_delivered_is_not_repeated_until_it_is_resent(tmp_path):
    with Journal(tmp_path / "spare") as stand_in, Journal(tmp_path / "true") as journal:
        journal.append([*map(load, range(100))])
        journal.cursor("out").advance(0)
        stand_in.append([*map(load, range(100, 150))])
        for seq in (10, 30):
            stand_in.cursor("out").advance(seq)
        spare.merge(stand_in, journal)
        journal.append([*map(load, range(150, 400))])
        pack_all(journal, 100)
        numbers = [entry.result.fields["mean_kn"] for entry in journal.cursor("out").read(999)]
        assert numbers == [*range(100), *range(130, 400)]
    assert care.resend(tmp_path / "true", "out", everything=True) == 400
    with Journal(tmp_path / "true") as journal:
        assert len(journal.cursor("out").read(999)) == 400


def test_a_cursor_outlasts_a_kill_without_a_commit_of_its_own(tmp_path):
    with Journal(tmp_path / "live") as journal:
        journal.append([*map(load, range(9))])
        for seq in (2, 7):
            journal.cursor("out").advance(seq)
        assert care.describe(tmp_path / "live")["outputs"][0]["backlog"] == 2
        for name in ("killed", "power cut"):  # a copy is what a kill would leave
            shutil.copytree(tmp_path / "live", tmp_path / name)
    os.truncate(tmp_path / "power cut" / "journal.places", 30)
    assert journal_rows(tmp_path / "live", "SELECT seq FROM cursors") == [(7,)]
    for name, seq in (("killed", 7), ("power cut", 2)):
        with Journal(tmp_path / name) as journal:
            assert journal.cursor("out").seq == seq


def test_the_days_that_fit_agree_with_the_growth_of_the_file(tmp_path):
    results = [
        result._replace(time_ns=number * 10**8)
        for number, result in enumerate(noisy(20_000, digits=100))
    ]
    with Journal(tmp_path) as journal:
        journal.append(results[:1500])
        with closing(journal.connect()) as connection:
            early = measure_filling(connection, KINDS.events, 2000)
        journal.append(results[1500:])
        pack_all(journal, 2000)
    with reading(journal.path) as connection:
        packed = connection.execute("SELECT sum(count) FROM packs").fetchone()[0]
        query = "SELECT sum(pgsize) FROM dbstat WHERE name LIKE 'pack%'"
        day_bytes = connection.execute(query).fetchone()[0] / packed * 10 * 86_400
    assert early.days_in(2e9) == pytest.approx(1.5e9 / day_bytes, rel=0.05)


def test_fresh_results_are_the_ones_that_the_disk_gives_back(tmp_path):
    """Twice over, so that each second result must move to a millisecond of its own."""
    with Journal(tmp_path) as journal:
        journal.fresh, results = Fresh(), mixed(300) * 2
        for start in range(0, 600, 170):
            journal.append(results[start : start + 170])
        pages = [
            (only, after, limit)
            for only in (None, "alarm")
            for after, limit in [(0, 999), (169, 2), (200, 300)]
        ]

        def read():
            return [
                journal.cursor(str(only), only).peek(after, 999)[:limit]
                for only, after, limit in pages
            ]

        assert len(journal.fresh.following(0, 999)) == 600
        remembered, journal.fresh = read(), None
        assert list(map(exact, remembered)) == list(map(exact, read()))
        assert len({(entry.result.series, entry.result.time_ns) for entry in remembered[0]}) == 600


def test_fresh_results_never_skip_one():
    fresh = Fresh()
    for seqs in ([1, 2], [3], [7, 8], [9]):  # a merge has put three in between
        fresh.add([Entry(seq, "id", load(seq)) for seq in seqs])
    found = [[entry.seq for entry in fresh.following(after, 2)] for after in (0, 3, 6, 7, 9)]
    assert found == [[], [], [7, 8], [8, 9], []]


def test_a_sample_of_many_series_stands_for_all(tmp_path, monkeypatch):
    results = [
        one._replace(place=Place("s", "m", str(n % 60))) for n, one in enumerate(noisy(6000, 10))
    ]
    with Journal(tmp_path) as journal, closing(journal.connect()) as connection:
        journal.append(results)
        whole = measure_filling(connection, KINDS.events, 6000)
        monkeypatch.setattr("services.journal.capacity.BATCH", 2000)
        assert measure_filling(connection, KINDS.events, 6000) == pytest.approx(whole, rel=0.05)
