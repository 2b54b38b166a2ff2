"""What a result costs each part of a fleet: 200 sites into two hubs, on Mosquitto or on NATS."""

import argparse
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path

import psutil

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.support.fleet import HubProcess, Sites, started_brokers, stored_values
from tests.support.servers import InfluxDb

SITES, ROUNDS, EACH = 200, 25, 10


def cpu_s(parts):
    return sum(sum(psutil.Process(part.process.pid).cpu_times()[:2]) for part in parts)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("engine", choices=["nats", "mosquitto"], nargs="?", default="mosquitto")
    engine = parser.parse_args().engine
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        influxdb = stack.enter_context(InfluxDb(folder / "i")).start()
        brokers = started_brokers(engine, folder, stack)
        hubs = [HubProcess(name, brokers[-1], influxdb) for name in "ab"]
        for hub in hubs:
            stack.enter_context(closing(hub.start())).wait()
        sites = stack.enter_context(closing(Sites(brokers[0], SITES)))

        def send(rounds):
            for _ in range(rounds):
                sites.publish(EACH)
            for _ in range(600):  # seldom, since answering costs the hubs too
                if sum(hub.get("fleet", limit=1)["stored"] for hub in hubs) >= len(sites.sent):
                    break
                time.sleep(1)

        send(1)  # connecting is no part of a result's cost
        parts = {"Hubs": hubs, "Brokers": brokers, "InfluxDB": [influxdb]}
        before_s, began_s = {name: cpu_s(group) for name, group in parts.items()}, time.monotonic()
        send(ROUNDS)
        count = ROUNDS * EACH * SITES
        print(f"{count} results at {count / (time.monotonic() - began_s):.0f} a second")
        for name, group in parts.items():
            each_us = 1e6 * (cpu_s(group) - before_s[name]) / count
            memory_mb = psutil.Process(group[0].process.pid).memory_info().rss / 1e6
            print(f"{name}: {each_us:.0f} µs of CPU a result in all, and {memory_mb:.0f} MB each")
        stored = stored_values(influxdb)
        missing = sum(stored.get(key) != value for key, value in sites.sent.items())
        print(f"Sent {len(sites.sent)}, stored {len(stored)}, missing or wrong {missing}")
        return bool(missing)


if __name__ == "__main__":
    sys.exit(main())
