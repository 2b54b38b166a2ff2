"""The most channels that the service carries, and what it still measures of twice as many."""

from benchmarks.speed.measure import report
from benchmarks.speed.service import run
from benchmarks.speed.streams import CHANNELS

FIRST, STEP = 960, 80


def main():
    """The best is the most that any run measured, going by steps across the limit of keeping up."""
    runs = []
    while not runs or (runs[-1].whole == runs[0].whole and runs[-1].channels > STEP):
        step = STEP if runs and runs[0].whole else -STEP
        runs.append(run(FIRST + step * len(runs), span_s=20))
        runs[-1].describe()
    best = max(one.measured for one in runs)
    (twice := run(2 * CHANNELS * max(1, round(best / CHANNELS)), span_s=40)).describe()
    share = twice.measured / best
    report(f"at twice its best of {best:.0f} channels: {share:.0%} of that", "85 %", share >= 0.85)
