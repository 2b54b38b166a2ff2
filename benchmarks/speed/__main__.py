"""Each row of docs/methods/performance.md beside its peer: python -m benchmarks.speed [ROW ...]."""

import compileall
import os
import platform
import subprocess
import sys
import time
from importlib import import_module
from pathlib import Path

from benchmarks.speed.measure import report, stolen_s

ROWS = (
    "levels",
    "monitor",
    "service",
    "overload",
    "modbus_tcp",
    "modbus_rtu",
    "backlog",
    "analyze",
    "rest",
    "journal",
)


def hardware():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    model = next(
        (line.partition(": ")[2] for line in lines if line.startswith("model name")),
        platform.machine(),
    )
    return (
        f"{model}, {os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}"
    )


if os.environ.get("RIGPULSE_ROW"):
    import_module(f"benchmarks.speed.{os.environ['RIGPULSE_ROW']}").main()
elif unknown := set(sys.argv[1:]) - set(ROWS):
    sys.exit(f"no row {unknown}; choose from {', '.join(ROWS)}")
else:
    print(hardware(), flush=True)
    # As an installed package is, and as the peers are.
    for package in ("analysis", "daq", "services", "rigpulse"):
        compileall.compile_dir(package, quiet=1)
    failed = False
    for row in sys.argv[1:] or ROWS:  # each in a fresh process, on one thread
        print(f"\n{row}", flush=True)
        settings = os.environ | {
            "RIGPULSE_ROW": row,
            "OPENBLAS_NUM_THREADS": "1",
            "PYTHONUNBUFFERED": "1",
        }
        began_s, stolen_before_s = time.monotonic(), stolen_s()
        failed |= bool(
            subprocess.run([sys.executable, "-m", "benchmarks.speed"], env=settings).returncode
        )
        share = (stolen_s() - stolen_before_s) / (time.monotonic() - began_s)
        report(f"(the host took {share:.0%} of one core meanwhile)")
    sys.exit(failed)
