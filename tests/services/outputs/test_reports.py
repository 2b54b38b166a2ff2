"""Summaries by interval, across restarts and outages."""

import tempfile
from contextlib import closing
from pathlib import Path
from unittest import mock

from hypothesis import given, settings
from hypothesis import strategies as st

from services.core.results.model import Place, Result
from services.journal import Entry, Journal
from services.outputs.mqtt_session import Session
from services.outputs.reports import Intervals, Reducer, Rest
from services.outputs.summary import Summary
from tests.support.outputs import PLAIN, deliver, influx_output, load, mqtt_output
from tests.support.servers import Subscriber
from tests.support.waiting import wait_for

MINUTE_MS = 1_800_000_000_000


def result(second, quality="good", place=PLAIN, measurement="m", **fields):
    return Result((MINUTE_MS + 1000 * second) * 10**6, place, measurement, quality, fields)


def entries(results):
    return [Entry(seq, f"x-{seq}", one) for seq, one in enumerate(results, 1)]


def test_each_kind_of_field_is_summarised_in_its_own_way():
    first, second = entries(
        [
            result(1, a_mm_s=1.0, min_kn=2.0, max_kn=9.0, peak_kn=-8.0, lag_deg=358.0, blows=4),
            result(2, a_mm_s=4.0, min_kn=3.0, max_kn=5.0, peak_kn=6.0, lag_deg=4.0, blows=5),
        ]
    )
    (summary := Summary(first)).add(second)
    assert summary.entry()[:2] == (2, "x-2")
    assert summary.entry().result.fields == {
        "a_mm_s": 2.5, "lowest_a_mm_s": 1.0, "highest_a_mm_s": 4.0, "min_kn": 2.0, "max_kn": 9.0,
        "peak_kn": -8.0, "lowest_peak_kn": -8.0, "mean_peak_kn": -1.0, "highest_peak_kn": 6.0,
        "lag_deg": 1.0, "blows": 5, "summarised": 2, "earliest": "2027-01-15T08:00:01.000Z",
    }  # fmt: skip


def test_a_finding_that_has_gone_is_not_in_the_summary():
    first, second = entries([result(1, fault="imbalance", v=1.0), result(2, v=1.0)])
    (summary := Summary(first)).add(second)
    assert "fault" not in summary.entry().result.fields


def test_events_and_changes_go_at_once_and_the_rest_at_the_end_of_the_minute():
    results = [result(s, zone="A", v=1.0, zone_evidence=f"{s} mm/s") for s in range(1, 11)]
    results += [result(11, measurement="alarm"), result(12, zone="C", v=9.0)]
    results += [result(s, zone="C", v=8.0) for s in (13, 14)]
    results += [result(s, "clipped", zone="C", v=7.0) for s in (15, 59, 60, 61)]
    reducer = Reducer(Rest(0, {}), [(0, 60_000)], {"alarm"})
    sent = [
        (report.due_seq, report.entry.seq, report.entry.result.fields.get("summarised"))
        for entry in entries(results)
        for report in reducer.take(entry)
    ]
    assert sent == [
        (1, 1, 1), (11, 11, None), (12, 10, 9), (12, 12, 1), (15, 14, 2), (15, 15, 1), (18, 17, 2),
    ]  # fmt: skip


def test_a_state_that_flaps_goes_at_once_only_twice_a_minute_but_a_zone_always():
    def at_once(name):
        reducer = Reducer(Rest(0, {}), [(0, 60_000)], ())
        flapping = entries([result(s, **{name: "AB"[s % 2]}) for s in range(1, 121)])
        return [r.due_seq for e in flapping for r in reducer.take(e) if r.due_seq == r.entry.seq]

    assert (at_once("state"), at_once("zone")) == ([1, 2, 3, 61, 62], list(range(1, 121)))


STEPS = st.lists(
    st.tuples(st.integers(-2, 4) | st.just(-500), st.sampled_from("pq"), st.sampled_from("AAAAB"))
    | st.sampled_from(["send", "send", "unanswered", "kill", "stop"])
    | st.sampled_from([None, 5, 20]),
    min_size=20,
    max_size=60,
)


@settings(max_examples=15)
@given(STEPS)
def test_every_result_is_in_one_report_whatever_happens_and_a_replay_gives_the_same(steps):
    """A step is a result, something that befalls the output, or a restart with another interval."""
    stored, count, second, interval_s = {}, 0, 0, 10

    def start():
        journal = Journal(Path(folder))
        return journal, Intervals(journal, journal.cursor("o"), interval_s, ())

    def send(closing=False, answered=True):
        due, read_seq = intervals.read(1000, closing)
        for entry in due:
            assert stored.setdefault(entry.id, entry.result) == entry.result
        if answered:
            journal.cursor("o").advance(read_seq)
            intervals.delivered()

    with tempfile.TemporaryDirectory() as folder:
        journal, intervals = start()
        for step in steps:
            if isinstance(step, tuple):
                second, count = second + step[0], count + 1
                one = result(
                    second, place=Place("s", "m", step[1]), zone=step[2], state="ab"[count // 2 % 2]
                )
                journal.append([one])
            elif step in ("send", "unanswered"):
                send(answered=step == "send")
            else:
                if step != "kill":
                    send(), send(closing=step == "stop")
                    interval_s = interval_s if step == "stop" else step
                journal.close()
                journal, intervals = start()
        send(), send(closing=True)
        assert sum(one.fields.get("summarised", 1) for one in stored.values()) == count
        replay = intervals.reducer(Rest(0, {}))
        again = [r for entry in journal.cursor("o").peek(0, 1000) for r in replay.take(entry)]
        again += replay.reach(count)
        assert {report.entry.id: report.entry.result for report in again} == stored
        journal.close()


def test_influxdb_gets_summaries_under_the_released_names(influxdb, tmp_path):
    output = influx_output(influxdb.start(), report_interval_s=60)
    deliver(
        tmp_path, output, [load(1000 * n)._replace(fields={"mean_kn": n / 1}) for n in range(600)]
    )
    rows = influxdb.query("SELECT * FROM load")
    assert len(rows) in (11, 12)
    assert sum(row["summarised"] for row in rows) == 600
    assert sum(row["summarised"] * row["mean_kn"] for row in rows) == sum(range(600))
    assert (rows[0]["lowest_mean_kn"], rows[-1]["highest_mean_kn"]) == (0, 599)


def test_a_summary_has_no_nulls_and_stands_in_for_a_sign_of_life(mosquitto):
    output, plain = mqtt_output(mosquitto.start(), report_interval_s=60), Entry(1, "a-1", load(1))
    with Subscriber(mosquitto.port) as subscriber, closing(output):
        output.connect()
        output.deliver([plain, Summary(plain).entry()])
        with mock.patch.object(Session, "tell") as tell:
            output.show_life()
        wait_for(lambda: len(subscriber.results()) == 2)
    ordinary, summary = subscriber.results()
    assert ordinary["max_kn"] is None
    assert summary["mean_kn"] == 1
    assert None not in summary.values()
    tell.assert_not_called()
