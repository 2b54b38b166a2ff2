"""Run the service through random faults, and then account for every result."""

import json
import random
import signal
import time
from collections import Counter, defaultdict
from contextlib import ExitStack, closing
from datetime import datetime

import numpy as np

from daq.simulate import devices
from daq.simulate.modbus_slave import ModbusSlave, Unit
from daq.simulate.ports import PtyPort, Running
from services.core.results.model import Place
from services.journal import care
from services.journal.history import Filter, History
from services.journal.store import read_meta, reading
from services.machines.loads.measurements import LOAD
from services.machines.vibration.snapshots.format import read_snapshot
from tests.support.journals import write_format_1
from tests.support.relay import Relay
from tests.support.servers import InfluxDb, Mosquitto, Subscriber
from tests.support.sites import frames_profile, journal_rows, sine_m_s2, write_site
from tests.support.waiting import wait_for

FAULTS = ("broker", "database", "cut", "unplug", "clock")
TRUE_MM_S = {"polled": 2.5, "waveform": 4.0}
# Work at which kills are aimed, and about how long it lasts.
WORK_S = {
    "migration": 0.02,
    "packing format 1": 0.008,
    "packing": 0.008,
    "snapshot": 0.003,
    "commit": 0.002,
}
_MOST_AT_MIGRATION = 4
# The counts that need not be 0.
TALLIES = ("results", "packed", "snapshots", "repeats")


class Campaign:
    """It begins with a journal of format 1, none of whose `inherited` results has been delivered."""

    def __init__(self, folder, seed, victims, inherited=1500):
        self._folder, self._chance, self._stack = folder, random.Random(seed), ExitStack()
        self._victims, self._data = victims, folder / "rigpulse-data"
        self.faults, self.kills_during, self._shift_ns = Counter(), Counter(), 0
        self._snapshots, self._migrated = set(), False
        self._mend = _nothing
        start_ns, place = time.time_ns() - 86_400 * 10**9, Place("s", "m", "old")
        self._inherited = [
            LOAD.result(start_ns + number * 10**9, place, "good", mean_kn=self._chance.random())
            for number in range(inherited)
        ]

    def __enter__(self):
        folder, enter = self._folder, self._stack.enter_context
        self._servers = {
            "broker": enter(Mosquitto(folder / "mqtt")).start(),
            "database": enter(InfluxDb(folder / "influx")).start(),
        }
        self._relays = [enter(closing(Relay(server))) for server in self._servers.values()]
        self._subscriber = enter(Subscriber(self._servers["broker"].port))
        self._ports = enter(ExitStack())
        self._plug()
        self._step_clock(0)
        text = f"""
            mqtt.url = "{self._relays[0].url}"
            influx.url = "{self._relays[1].url}"
            web.enabled = false
            snapshots = {{ every_s = 1, length_s = 1 }}
            links = {{ bus.serial = "{folder}/bus", line.serial = "{folder}/line" }}
            devices.sensor = {{ link = "bus", profile = "qm30vt2", poll_hz = 20 }}
            devices.daq = {{ link = "line", profile = "p.toml" }}
            [machines.m]
            group = "I"
            vibration = {{ polled.channel = "sensor.z_velocity", waveform.channel = "daq.x" }}
            alarms.vibration_level.on_delay_s = 0
        """
        write_site(folder, text, p=frames_profile(2560, 256, x='scale = 1e-4, unit = "m/s2"'))
        write_format_1(self._data, self._inherited)
        return self

    def __exit__(self, *_):
        self._stack.close()

    def round(self, fault=None, work=None, most_s=3.0):
        """A start, one fault, and a kill -9 during the fault or after it.

        The kill is aimed at some `work`, or comes at "any" moment, which may be during the start.
        """
        chance, victims = self._chance, self._victims
        fault, work = fault or chance.choice(FAULTS), work or self._choose_work()
        aim = (work, chance.uniform(0, WORK_S.get(work, 0)))
        victims.start(self._folder, aim if work == "migration" else None)
        if self._mend is not _nothing:  # so it has started during the last round's fault
            time.sleep(chance.uniform(0, most_s / 4))
            self._mend()
        if work != "any" or chance.random() > 0.5:
            wait_for(lambda: victims.finished["commit"] or not victims.running, 120)
        self._mend = self._cause(fault)
        time.sleep(chance.uniform(0, most_s / 4))
        # With its sensors unplugged, the service has no work to aim at.
        if chance.random() < 0.5 or (fault == "unplug" and work != "any"):
            self._mend()
            self._mend = _nothing
        victims.aim(*aim)
        # A snapshot comes only once the stream's rate is known.
        waits_s = {"any": chance.uniform(0, most_s), "snapshot": 6 * most_s}
        until_s = time.monotonic() + waits_s.get(work, 2 * most_s)
        wait_for(lambda: not victims.running or time.monotonic() > until_s)
        assert victims.stop() == -signal.SIGKILL, (self._folder / "log").read_text()[-2000:]
        self.faults.update([fault, "kill"])
        self.kills_during.update((+victims.under_way).keys())
        self._migrated |= bool(victims.finished["commit"])
        self._snapshots |= set(self._data.glob("snapshots/*/*.npz"))

    def reconcile(self):
        """Runs the service once more and stops it. All counts but the `TALLIES` should be 0."""
        topic = "rigpulse/s/m/vibration/waveform"
        self._mend()
        self._victims.start(self._folder)
        wait_for(lambda: self._victims.finished["snapshot"], 120)
        since = len(self._subscriber.results(topic))
        wait_for(lambda: len(self._subscriber.results(topic)) > since + 1, 120)
        wait_for(lambda: not self._left_to_pack(), 120)
        self._drain_and_stop()
        entries = list(History(self._data).entries(Filter()))
        stored = {
            id_: (one.measurement, *one.place[1:], one.time_ns // 10**6, one.quality, one.fields)
            for _, id_, one in entries
        }
        wait_for(lambda: self._subscriber.statuses()[-1] == "offline")
        time.sleep(0.5)
        heard, orders, counts = {}, defaultdict(list), Counter(results=len(stored))
        counts.update(self._audit_journal(entries) | self._audit_snapshots())
        for topic, text in self._subscriber.messages:
            if topic.count("/") == 4:
                body = json.loads(text)
                body["time"] = round(datetime.fromisoformat(body["time"]).timestamp() * 1000)
                id_ = body.pop("id")
                counts["wrong"] += (found := _flat(topic.split("/")[3], body)) != stored.get(id_)
                counts["repeats"] += id_ in heard
                orders[topic] += [] if id_ in heard else [int(id_.rpartition("-")[2])]
                heard[id_] = found
        counts["lost_on_mqtt"] = len(stored.keys() - heard.keys())
        counts["out_of_order"] = sum(order != sorted(order) for order in orders.values())
        points = {
            (found := _flat(name, row))[:4]: found
            for name in {result[0] for result in stored.values()}
            for row in self._servers["database"].query(f"SELECT * FROM {name}")
        }
        counts["lost_in_influx"] = sum(result[:4] not in points for result in stored.values())
        counts["wrong"] += sum(
            points.get(result[:4], result) != result for result in stored.values()
        )
        counts["wrong"] += max(0, len(points) - len(stored))
        for measurement, _, point, _, _, fields in stored.values():
            if measurement == "vibration" and "velocity_rms_mm_s" in fields:
                counts["wrong"] += abs(fields["velocity_rms_mm_s"] / TRUE_MM_S[point] - 1) > 0.01
        counts["tracebacks"] = (self._folder / "log").read_text().count("Traceback")
        return dict(counts)

    def _cause(self, fault):
        """Gives what mends it."""
        if fault in self._servers:
            # A broker that is killed forgets what it has acknowledged, and no sender can know.
            self._servers[fault].stop(kill=fault == "database")
            return self._servers[fault].start
        if fault == "cut":
            (relay := self._chance.choice(self._relays)).deaf = True
            return relay.cut
        if fault == "unplug":
            self._ports.close()
            return self._plug
        self._step_clock(self._chance.choice([-3600, -20, -2, 2, 3600]))
        return _nothing

    def _plug(self):
        wave = sine_m_s2(40, TRUE_MM_S["waveform"], 2560, 0.1)[None] * 1e4
        sensor = Unit({3: lambda: devices.qm30vt2_registers(TRUE_MM_S["polled"], 1, 40)})
        self._ports.enter_context(
            Running(PtyPort(self._folder / "bus"), ModbusSlave({1: sensor}, rtu=True))
        )
        stream = devices.Streamer(0.1, lambda number: devices.waveform_frame(number, wave))
        self._ports.enter_context(Running(PtyPort(self._folder / "line"), stream))

    def _step_clock(self, step_s):
        self._shift_ns += step_s * 10**9
        (link := self._folder / "next").symlink_to(str(self._shift_ns))
        link.rename(self._folder / "clock")

    def _drain_and_stop(self):
        """On a starved machine, the 3 s that a stop gives the outputs may not be enough."""

        def backlog():
            return max(one["backlog"] for one in care.describe(self._data)["outputs"])

        for _ in range(5):
            wait_for(lambda: self._victims.finished["commit"] and backlog() < 10, 120)
            assert self._victims.stop(signal.SIGTERM) == 0
            if not backlog():
                return
            self._victims.start(self._folder)
        raise AssertionError("the outputs never caught up")

    def _choose_work(self):
        if not self._migrated:  # on a slow machine, every kill might come before its end
            return "migration" if self.faults["kill"] < _MOST_AT_MIGRATION else "commit"
        choices = ["any", "any", "commit", "packing", "packing", "snapshot", "snapshot"]
        return self._chance.choice(choices + ["packing format 1"] * 5 * self._left_to_pack())

    def _left_to_pack(self):
        """Read only, since a writer would tidy up what a kill has left."""
        with reading(self._data / "journal.sqlite") as connection:
            return read_meta(connection)["unpacked_seq"] > 0

    def _audit_journal(self, entries):
        status, results = care.describe(self._data), [entry.result for entry in entries]
        ((rolled_seq, rolled),) = journal_rows(
            self._data,
            "SELECT (SELECT seq FROM cursors WHERE output = 'rollups'), sum(count) FROM rollups "
            "WHERE span_ms = 60000 AND field IN ('mean_kn', 'velocity_rms_mm_s')",
        )
        due = sum(
            len(one.fields.keys() & {"mean_kn", "velocity_rms_mm_s"})
            for one in results[:rolled_seq]
        )
        sound = journal_rows(self._data, "PRAGMA integrity_check") == [("ok",)]
        return {
            "packed": status["packed"],
            "lost_in_journal": status["lost"] + abs(entries[-1].seq - len(entries)),
            "changed_by_migration": sum(
                old != new for old, new in zip(self._inherited, results, strict=False)
            ),
            "miscounted_in_rollups": abs(rolled - due),
            "damaged": (not sound) + len(list(self._data.glob("damaged-*"))),
        }

    def _audit_snapshots(self):
        """Each must be whole, and hold the simulator's sine."""
        files, wrong = set(self._data.glob("snapshots/*/*.npz")), 0
        true_m_s2 = 2 * np.pi * 40 * TRUE_MM_S["waveform"] / 1000
        for file in files:
            wrong += int(abs(read_snapshot(file).samples["waveform"].std() / true_m_s2 - 1) > 0.01)
        return {
            "snapshots": len(files),
            "snapshots_lost": len(self._snapshots - files),
            "snapshots_wrong": wrong,
        }


def _nothing():
    pass


def _flat(measurement, row):
    head = [row[key] for key in ("machine", "point", "time", "quality")]
    rest = {
        k: v
        for k, v in row.items()
        if v is not None and k not in ("site", "machine", "point", "time", "quality")
    }
    return (measurement, *head, rest)
