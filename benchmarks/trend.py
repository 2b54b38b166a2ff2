"""Time the dashboard's trend query on a month of one result a second."""

import json
import tempfile
import time
from contextlib import closing
from pathlib import Path

from services.core.results.model import Place, Series
from services.journal import Journal, rollups
from services.journal.history import History
from services.journal.packing import Packer
from services.machines.vibration.measurements import VIBRATION

PLACE, SECONDS = Place("s", "m", "p"), 30 * 86_400


def main():
    fields = {name: 1.234567 for name, field in VIBRATION.fields.items() if field.type is float}
    with tempfile.TemporaryDirectory() as folder, Journal(Path(folder)) as journal:
        journal.append([VIBRATION.result(0, PLACE, "good", **fields)])
        with closing(journal.connect()) as connection:
            with connection:
                rows = (
                    (1000 * second, text, f"{journal.run}-{second + 1}")
                    for text in [json.dumps(fields)]
                    for second in range(1, SECONDS)
                )
                connection.executemany(
                    "INSERT INTO results VALUES (NULL, 1, ?, 'good', ?, ?, NULL)",
                    rows,
                )
            journal.refresh(connection)
            Packer(journal, connection, ()).pack_all()
            began_s = time.perf_counter()
            while rollups.roll_up(journal, connection):
                pass
            print(f"Roll-ups: {1e6 * (time.perf_counter() - began_s) / SECONDS:.0f} µs a result")
        for label, span_s in (
            ("1 h", 3600),
            ("8 h", 28_800),
            ("1 d", 86_400),
            ("6 d", 518_400),
            ("30 d", SECONDS),
        ):
            began_s = time.perf_counter()
            period = (1000 * (SECONDS - span_s), 1000 * SECONDS)
            _, rows = History(Path(folder)).trend(
                Series(PLACE, "vibration"), "velocity_rms_mm_s", *period, 600
            )
            print(f"{label}: {len(rows)} points in {1000 * (time.perf_counter() - began_s):.0f} ms")


if __name__ == "__main__":
    main()
