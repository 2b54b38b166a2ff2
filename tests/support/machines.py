"""Signals of faulty machines, from closed forms."""

import numpy as np
import scipy.signal


def shaft_turns(start_rpm, end_rpm, rate_hz, duration_s):
    """The angle at each sample, and the speed in Hz."""
    time_s = np.arange(round(rate_hz * duration_s)) / rate_hz
    slope = (end_rpm - start_rpm) / 60 / duration_s
    return 0.3 + start_rpm / 60 * time_s + slope * time_s**2 / 2, start_rpm / 60 + slope * time_s


def pulses(turns):
    """Its rising edge crosses one half at each whole turn."""
    near = (turns + 0.5) % 1 - 0.5
    return np.clip(0.5 + np.minimum(near, 0.08 - near) / 0.03, 0, 1)


def rotor_m_s2(turns, shaft_hz, orders_mm_s, seed=1):
    """Acceleration with the given RMS velocity at each order, and a little noise."""
    lines = (
        level * np.sqrt(2) * 2e-3 * np.pi * order * shaft_hz * np.cos(2 * np.pi * order * turns)
        for order, level in orders_mm_s.items()
    )
    return sum(lines) + np.random.default_rng(seed).normal(0, 0.05, len(turns))


def knocks_m_s2(turns, order, rate_hz, swell_order=0.0, ring_hz=3000):
    """A housing that rings each time a fault is struck, with some slip."""
    phase = order * turns + (0.02 * np.sin(0.37 * turns) if order % 1 else 0)
    struck = np.diff(np.floor(phase), prepend=np.floor(phase[0]))
    ring_s = np.arange(round(0.004 * rate_hz)) / rate_hz
    ring = 10 * np.exp(-1500 * ring_s) * np.sin(2 * np.pi * ring_hz * ring_s)
    load = 1 + 0.7 * np.cos(2 * np.pi * swell_order * turns)
    return scipy.signal.lfilter(ring, 1, struck * load)


def jeffcott_m_s2(turns, shaft_hz, critical_rpm, damping_ratio, eccentricity_m=10e-6):
    """A disc on a springy shaft, swept slowly."""
    ratio = 60 * shaft_hz / critical_rpm
    travel_m = eccentricity_m * ratio**2 / (1 - ratio**2 + 2j * damping_ratio * ratio)
    return np.real(-((2 * np.pi * shaft_hz) ** 2) * travel_m * np.exp(2j * np.pi * turns))
