"""`velocity_rms` beside endaq's Welch PSD and a bare transform."""

import endaq.calc.psd
import numpy as np
import pandas as pd
import scipy.fft

from analysis import velocity_rms
from benchmarks.speed.measure import best_s, report

RATE_HZ = 25_600


def with_endaq(frame):
    psd = endaq.calc.psd.welch(frame, bin_width=1).loc[9.99:1000.01]
    return 1e3 * np.sqrt((2 * np.pi * psd.index.to_numpy()) ** -2 @ psd.to_numpy())


def compare(channels):
    samples = np.random.default_rng(0).normal(9.8, 1, (channels, RATE_HZ)).astype(np.float32)
    frame = pd.DataFrame(samples.T, np.arange(RATE_HZ) / RATE_HZ)
    np.testing.assert_allclose(velocity_rms(samples, RATE_HZ), with_endaq(frame), rtol=0.01)
    works = [
        lambda: velocity_rms(samples, RATE_HZ),
        lambda: with_endaq(frame),
        lambda: scipy.fft.rfft(samples),
    ]
    own_s, peer_s, bare_s = best_s(works, 2000 // channels)
    report(
        f"{channels} channels: {1e3 * own_s:.2f} ms, {peer_s / own_s:.1f}× "
        f"endaq, {bare_s / own_s:.2f}× the bare FFT",
        "12×",
        peer_s >= 12 * own_s,
    )


def main():
    # Once glibc has freed a block this large, it keeps smaller ones, and endaq is a third quicker.
    np.ones(30_000_000, np.uint8)
    compare(64)
    compare(640)
