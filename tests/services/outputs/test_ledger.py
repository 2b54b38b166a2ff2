"""Receipts against the journal, with a clock and a hub that the test plays."""

import shutil
from contextlib import closing
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from services.app import KINDS
from services.core.config.journal import JournalConfig
from services.journal import Journal, care
from services.journal.rescue import rescue
from services.journal.retention import Retention
from services.journal.rollups import roll_up
from services.outputs.ledger import Ledger
from services.outputs.receipts import Ranges, Receipt, as_ranges, read_receipt
from services.outputs.reports import Intervals
from tests.support.outputs import load


class Rig:
    """All that it appends counts as taken by the broker."""

    def __init__(self, folder, clock):
        self.journal, self._clock = Journal(folder), clock
        self.main = self.journal.cursor("mqtt")
        self.ledger = Ledger(self.journal, self.main, Intervals(self.journal, self.main, None, ()))
        self.inbox, self.packets = [], []

    def measure(self, numbers):
        self.journal.append([load(number) for number in numbers])
        ids = [entry.id for entry in self.main.read(len(numbers))]
        self.main.advance(self.journal.last_seq)
        return ids

    def hear(self, ids=(), hub="a", refused=None):
        refused = {reason: as_ranges(some) for reason, some in (refused or {}).items()}
        self.inbox.append(read_receipt(Receipt(hub, as_ranges(ids), refused).encode()))
        self.wait(0)

    def wait(self, seconds):
        self.ledger.step(self)
        for _ in range(seconds):
            self._clock.now_s += 1
            self.ledger.step(self)

    def receipts(self):
        found, self.inbox = self.inbox, []
        return found

    def resend(self, hub, entries):
        self.packets.append((hub, [entry.id for entry in entries]))
        return len(entries)

    def close(self):
        self.ledger.save()
        self.journal.close()


@pytest.fixture
def start(tmp_path, monkeypatch, stack):
    clock = SimpleNamespace(now_s=0.0, monotonic=lambda: clock.now_s)
    monkeypatch.setattr("services.outputs.ledger.time", clock)
    return lambda: stack.enter_context(closing(Rig(tmp_path, clock)))


@given(st.lists(st.tuples(st.integers(0, 60), st.integers(0, 6))), st.integers(0, 70))
def test_ranges_hold_what_a_set_holds(added, floor):
    ranges, numbers = Ranges(), set()
    for first, more in added:
        ranges.add(first, first + more)
        numbers |= set(range(first, first + more + 1))
    assert {n for n in range(70) if n in ranges} == numbers
    assert ranges.count_above(floor) == sum(n > floor for n in numbers)


@pytest.mark.parametrize(
    "payload",
    [b"", b"[]", b'{"format":2,"hub":"a"}', b'{"format":1,"hub":"a/#"}',
     b'{"format":1,"hub":"a","stored":{"r":[[2,1]]}}', b'{"format":1,"hub":"a","stored":{"r":["12"]}}'],
)  # fmt: skip
def test_what_is_no_receipt_is_ignored(payload):
    assert read_receipt(payload) is None


def test_two_hubs_add_up_and_only_the_gap_is_sent_again(start):
    ids = (rig := start()).measure(range(10))
    rig.hear(ids[0:10:2], "a"), rig.hear([ids[1], ids[3], ids[9]], "b")
    rig.wait(5)
    assert (rig.packets, rig.ledger.unconfirmed) == ([], 2)
    rig.wait(1)
    assert rig.packets == [("b", [ids[5], ids[7]])]
    rig.hear([ids[5], ids[7]]), rig.wait(600)
    assert (len(rig.packets), rig.ledger.unconfirmed) == (1, 0)


def test_nothing_is_resent_before_a_hub_is_heard_and_then_the_whole_past(start):
    ids = (rig := start()).measure(range(5000))
    rig.wait(600)
    assert (rig.packets, rig.ledger.unconfirmed) == ([], None)
    rig.hear(), rig.wait(6)
    for _, packet in rig.packets:  # each receipt brings the next packet
        rig.hear(packet)
    assert [one for _, packet in rig.packets for one in packet] == ids
    assert [len(packet) for _, packet in rig.packets[:4]] == [20, 80, 320, 1280]


def test_a_hub_that_is_away_gets_little(start):
    (rig := start()).hear()
    rig.measure(range(500)), rig.wait(3600)
    assert 10 < len(rig.packets) < 20
    assert sum(len(packet) for _, packet in rig.packets) < 50


def test_a_receipt_for_the_lost_future_of_a_restored_journal_confirms_nothing(start, tmp_path):
    (rig := start()).hear(rig.measure(range(5)))
    rig.ledger.save()
    care.back_up(tmp_path, tmp_path / "copy")
    lost = rig.measure(range(5, 10))
    rig.close()
    shutil.move(tmp_path / "copy", tmp_path / "journal.sqlite")
    fresh = (rig := start()).measure(range(10, 15))
    rig.hear(lost), rig.wait(12)
    assert (rig.ledger.unconfirmed, rig.packets[0][1]) == (5, fresh)


def test_a_rescued_journal_resends_what_it_still_has_and_counts_the_rest(start, tmp_path):
    ids = (rig := start()).measure(range(10))
    rig.hear(ids[:3])
    with rig.journal.writing() as connection:
        connection.execute("UPDATE results SET fields = '{' WHERE seq IN (2, 6)")
    rig.close()
    rescue(tmp_path, KINDS.measurements, ["mqtt"])
    (rig := start()).hear(), rig.wait(6)
    assert (rig.packets[0][1], rig.journal.lost) == (ids[3:5] + ids[6:], 1)
    rig.hear(ids)
    assert rig.ledger.unconfirmed == 0


def test_what_the_hub_refuses_is_set_aside_and_can_be_sent_again(start, tmp_path, cli):
    ids = (rig := start()).measure(range(4))
    rig.hear([ids[0], ids[1], ids[3]], refused={"too old": [ids[2]]}), rig.wait(60)
    assert (rig.packets, rig.ledger.unconfirmed, rig.ledger.cursor.set_aside) == ([], 0, 1)
    rig.close()
    status = cli.json("journal", "status", tmp_path)
    assert status["set_aside"] == [{"output": "mqtt", "reason": "too old", "results": 1}]
    assert status["outputs"] == [{"name": "mqtt", "backlog": 0, "set_aside": 1}]
    assert cli.json("journal", "resend", tmp_path, "mqtt") == {"backlog": 2}
    (rig := start()).hear(), rig.wait(6)
    assert rig.packets == [("a", ids[2:])]


@pytest.mark.parametrize("heard", [False, True])
def test_age_spares_the_unconfirmed_and_the_cap_counts_them(start, heard):
    ids = (rig := start()).measure(range(20_000))
    if heard:
        rig.hear(ids[:100])
    journal = rig.journal
    with closing(journal.connect()) as connection:
        while roll_up(journal, connection):
            pass

        def trim(**keys):
            retention = Retention(journal, connection, JournalConfig(**keys), ["alarm"])
            retention.age(1), retention.age(2 * 86_400)
            while retention.trim():
                pass

        trim(keep_days=1)
        assert (journal.trimmed_seq, journal.lost) == (100 if heard else 20_000, 0)
        trim(max_mb=1)
        assert journal.trimmed_seq > 100
        assert journal.lost == (journal.trimmed_seq - 100 if heard else 0)
