"""A fleet whose parts are killed at random, and InfluxDB compared with the rigs' journals."""

import math
import random
import subprocess
import sys
import time
from collections import Counter, defaultdict
from contextlib import ExitStack, closing
from datetime import datetime
from pathlib import Path

from services.journal.history import Filter, History
from tests.support.fleet import HubProcess, started_brokers
from tests.support.rigs import interval_s, site_name
from tests.support.servers import InfluxDb, Mosquitto
from tests.support.waiting import wait_for


class Rigs:
    def __init__(self, folder, broker, rate, numbers):
        self._folder = folder
        self._command = [sys.executable, "-m", "tests.support.rigs", folder, broker.url, str(rate)]
        self._command += map(str, numbers)

    def start(self):
        with (self._folder / "rigs.log").open("a") as log:
            root = Path(__file__).parents[2]
            self.process = subprocess.Popen(self._command, cwd=root, stdout=log, stderr=log)
        return self

    def close(self):
        self.process.kill()
        self.process.wait()


def run(folder, engine, sites, processes, kills, seed, rate=2, pause_s=3.0, patience_s=300):
    """Gives counts: of results, missing, wrong, and of each kind of kill."""
    chance, counts = random.Random(seed), Counter()
    with ExitStack() as stack:
        influxdb = stack.enter_context(InfluxDb(folder / "influxdb")).start()
        brokers = started_brokers(engine, folder, stack)
        rigs = [
            Rigs(folder, brokers[n % len(brokers)], rate, range(n, sites, processes))
            for n in range(processes)
        ]
        for group in rigs:
            stack.enter_context(closing(group.start()))
        # The hubs first start after the rigs.
        wait_for(lambda: len(list(folder.glob("rig-*/journal.sqlite"))) == sites, patience_s)
        hubs = [
            HubProcess(name, brokers[-n % len(brokers)], influxdb) for n, name in enumerate("ab")
        ]
        for hub in hubs:
            stack.enter_context(closing(hub.start()))
        for hub in hubs:
            hub.wait()
        wait_for(lambda: any(hub.get("fleet")["stored"] for hub in hubs), patience_s)
        parts = {"broker": brokers, "hub": hubs, "rig": rigs, "influxdb": [influxdb]}
        # Shuffled rounds, so that even a short run kills each kind. Two can be down at once.
        kinds = [k for _ in range(math.ceil(kills / 4)) for k in chance.sample(list(parts), 4)]
        down = None
        for kind in kinds[:kills]:
            time.sleep(chance.uniform(0.2, 1) * pause_s)
            victim = chance.choice(parts[kind])
            _kill(victim)
            counts[f"{kind} kills"] += 1
            time.sleep(chance.uniform(0.2, 1) * pause_s)
            if down and down is not victim:
                down.start()
            down = victim
        if down:
            down.start()
        (folder / "finish").touch()
        began_s = time.monotonic()
        wait_for(lambda: all(group.process.poll() is not None for group in rigs), patience_s)
        assert [group.process.returncode for group in rigs] == [0] * processes
        counts["seconds to confirm the rest"] = round(time.monotonic() - began_s)
        for number in range(sites):
            counts.update(_compare(folder, number, influxdb))
    return counts


def _kill(part):
    if isinstance(part, Mosquitto):
        part.wipe()
    elif isinstance(part, HubProcess | Rigs):
        part.close()
    else:
        part.stop(kill=True)


def _compare(folder, number, influxdb):
    measured = defaultdict(dict)
    for entry in History(folder / f"rig-{number}").entries(Filter()):
        measured[entry.result.place.point][entry.result.time_ns // 10**6] = entry.result.fields
    covered, wrong = Counter(), 0
    for row in influxdb.query(f"SELECT * FROM vibration WHERE site = '{site_name(number)}'"):
        first_ms = row["time"]
        if interval_s(number):
            first_ms = round(1000 * datetime.fromisoformat(row["earliest"]).timestamp())
        results = {t: f for t, f in measured[row["point"]].items() if first_ms <= t <= row["time"]}
        covered.update((row["point"], time_ms) for time_ms in results)
        wrong += not _agrees(row, list(results.values()))
    total = sum(map(len, measured.values()))
    doubled = sum(count - 1 for count in covered.values())
    return {"results": total, "missing": total - len(covered), "wrong": wrong + doubled}


def _agrees(row, results):
    if len(results) != (row.get("summarised") or 1):
        return False
    for name in results[0]:
        values = [fields[name] for fields in results]
        if isinstance(values[0], str) or not row.get("summarised"):
            if {row[name]} != set(values):
                return False
            continue
        mean = row.get(f"mean_{name}") or row[name]
        extremes = (row[f"lowest_{name}"], row[f"highest_{name}"]) == (min(values), max(values))
        if not (extremes and math.isclose(mean, sum(values) / len(values), rel_tol=1e-8)):
            return False
    return True
