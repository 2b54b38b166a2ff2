"""Print the accuracy figures of docs/methods/hammers.md."""

import sys
from collections import Counter
from pathlib import Path

import numpy as np

from analysis.impact.detection import BlowFinder, suddenness
from daq.block import Channel
from services.machines.hammer.blows import measure_blow

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.support.blows import hammer_record, struck

KEYS = ("peak_velocity_mm_s", "peak_displacement_mm", "frequency_hz", "damping_ratio")
TARGETS = (0.05, 0.05, 0.03, 0.15)


def errors(chance, interval_s, rebound_s):
    """Of three blows on a random hammer; NaN for one that is not measured. Last, whether it is doubted."""
    rate_hz = int(chance.choice([2560, 5000, 10_240, 25_600]))
    blows = [
        (0.4 + interval_s * n + chance.uniform(0, 0.02), chance.uniform(0.35, 0.65))
        for n in range(3)
    ]
    read, true, truth = hammer_record(
        rate_hz,
        chance.uniform(2.3, 5),
        chance.uniform(0.1, 0.5),
        blows + [(at_s + rebound_s, speed / 4) for at_s, speed in blows if rebound_s],
        blows[-1][0] + 1.5,
        pulse_s=chance.uniform(0.003, 0.02),
        soil_n_m=chance.choice([None, 3.75e9]),
        ringing_m_s2=chance.uniform(0, 300),
        ringing_hz=chance.uniform(800, min(3000, 0.42 * rate_hz)),
        noise_m_s2=chance.uniform(0, 0.5),
        seed=chance.integers(1000),
    )
    finder = BlowFinder(rate_hz, 5.0, 0.25, 2.0)
    found = finder.feed(read[:1]) + finder.finish()
    if len(found) != len(blows):
        sys.exit(f"{len(found)} blows were found instead of {len(blows)}")
    starts = [round(at_s * rate_hz) for at_s, _ in blows] + [None]
    for number, blow in enumerate(found):
        quality, fields = measure_blow(blow, [Channel("anvil", "acceleration")], rate_hz)
        peaks = 1e3 * np.abs(true[[2, 0], starts[number] : starts[number + 1]]).max(axis=1)
        found = np.array([fields.get(key, np.nan) for key in KEYS])
        yield *(found / [*peaks, *truth.values()] - 1), quality == "motion_unsure"


def many_modes(chance):
    """The quality of a blow on one to four random modes, and its worse error in velocity or travel."""

    def spread(low, high):
        return np.exp(chance.uniform(np.log(low), np.log(high)))

    modes = [(frequency_hz := spread(2.5, 60), spread(0.008, 0.25), 1)]
    for _ in range(chance.integers(4)):
        if (frequency_hz := frequency_hz * chance.uniform(1.6, 6.5)) < 900:
            share = chance.choice([-1, 1]) * chance.uniform(0.2, 1.5)
            modes.append((frequency_hz, spread(0.005, 0.06), share))
    rate_hz = int(chance.choice([4096, 5120, 10_240]))
    read, *true = struck(modes, rate_hz, chance.uniform(0.001, 0.008), 2.5)
    read += chance.normal(chance.uniform(-10, 10), chance.uniform(0.005, 0.1), len(read))
    finder = BlowFinder(rate_hz, 0.03 * suddenness(read, rate_hz).max(), 0.25, 2.0)
    blows = finder.feed(read[None]) + finder.finish()
    blow = min(blows, key=lambda one: abs(one.onset - len(read) / 10))
    quality, fields = measure_blow(blow, [Channel("anvil", "acceleration")], rate_hz)
    found = np.array([fields.get(key, np.nan) for key in KEYS[:2]])
    return str(quality), np.abs(found / (1e3 * np.abs(true).max(axis=1)) - 1).max()


def print_many_modes():
    chance = np.random.default_rng(7041)
    blows = [many_modes(chance) for _ in range(500)]
    print("\n| Quality | Blows | Over 10 % out | Worst |")
    for quality, count in Counter(quality for quality, _ in blows).most_common():
        misses = np.array([miss for own, miss in blows if own == quality])
        print(f"| {quality} | {count} | {(misses > 0.1).sum()} | {misses.max():.1%} |")


def main():
    chance = np.random.default_rng(0)
    print(
        "| Blows | Within all four targets | Not measured | Unsure | Worst: "
        + ", ".join(KEYS)
        + " |"
    )
    for name, interval_s, rebound_s in (
        ("1 s apart", 1, 0),
        ("0.3 s apart", 0.3, 0),
        ("1 s apart, with a rebound", 1, 0.08),
    ):
        found = np.abs([row for _ in range(100) for row in errors(chance, interval_s, rebound_s)])
        found, unsure = found[:, :-1], found[:, -1]
        worst = ", ".join(f"{error:.1%}" for error in np.nanmax(found, axis=0))
        print(
            f"| {name} | {(found <= TARGETS).all(axis=1).sum()} of {len(found)} "
            f"| {np.isnan(found).any(axis=1).sum()} | {unsure.sum():.0f} | {worst} |"
        )
    print_many_modes()


if __name__ == "__main__":
    main()
