"""The demo with nobody looking, and the time to print help."""

import subprocess
import time

from benchmarks.speed.measure import RIGPULSE, best_s, report, running, watch


def main():
    (help_s,) = best_s(
        [lambda: subprocess.run([*RIGPULSE, "--help"], capture_output=True, check=True)], 10
    )
    report(f"--help: {help_s:.2f} s", "0.3 s", help_s <= 0.3)
    with running([*RIGPULSE, "demo", "--port", "0"]) as process:
        time.sleep(8)
        share, memory_mb = watch(process, 60)
    report(
        f"demo, with its simulators and broker: {share:.1%} of one core, {memory_mb:.0f} MB",
        "10 %",
        share <= 0.1,
    )
