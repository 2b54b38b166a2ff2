"""A backlog from the journal into InfluxDB, beside influxdb-client with `Point` objects."""

import time

import numpy as np
import psutil
from influxdb_client import Point

from benchmarks.speed.measure import report, scratch
from services.journal import Journal
from services.measurements import VIBRATION
from services.outputs.influx_api import ClassicApi
from services.results import Place
from tests.support.outputs import NOW_MS, database, influx_output, started
from tests.support.servers import InfluxDb

BATCH = 5000
NUMBERS = [name for name, field in VIBRATION.fields.items() if field.type is float]


def results(first):
    for number, values in enumerate(
        np.random.default_rng(first).random((BATCH, len(NUMBERS))).tolist(), first
    ):
        place, time_ns = (
            Place("site", f"m{number % 10}", f"p{number % 100 // 10}"),
            (NOW_MS + number // 100) * 10**6,
        )
        yield VIBRATION.result(
            time_ns,
            place,
            "good",
            zone="A",
            condition="good",
            group="II",
            **dict(zip(NUMBERS, values, strict=True)),
        )


def with_points(influxdb, count):
    """From memory. InfluxDB 1.6 lacks the client's route, so its lines go to /write."""
    api, spent_s = ClassicApi(database(influxdb, bucket="peer")), 0.0
    api.create_bucket()
    for first in range(0, count, BATCH):
        batch, began_s = list(results(first)), time.perf_counter()
        points = []
        for result in batch:
            point = Point(result.measurement).time(result.time_ns).field("quality", result.quality)
            for name, value in result.place._asdict().items():
                point.tag(name, value)
            for name, value in result.fields.items():
                point.field(name, value)
            points.append(point)
        assert (
            api.write("\n".join(point.to_line_protocol() for point in points).encode()).status
            == 204
        )
        spent_s += time.perf_counter() - began_s
    return spent_s


def compare(count):
    with scratch() as folder, InfluxDb(folder / "influx") as influxdb, Journal(folder) as journal:
        for first in range(0, count, BATCH):
            journal.append(list(results(first)))
        peer_s = with_points(influxdb.start(), count)
        forwarder, began_s = started(influx_output(influxdb), journal), time.perf_counter()
        while forwarder.status().backlog:
            time.sleep(0.02)
        own_s, memory_mb = time.perf_counter() - began_s, psutil.Process().memory_info().rss / 1e6
        forwarder.request_stop(0), forwarder.join()
        assert influxdb.query("SELECT count(kurtosis) FROM vibration")[0]["count"] == count
    figure = (
        f"{count} results: {count / own_s:.0f} a second, {peer_s / own_s:.1f}× "
        f"Point objects, {memory_mb:.0f} MB"
    )
    report(figure, "2×", peer_s >= 2 * own_s)


def main():
    compare(100_000)
    compare(1_000_000)
