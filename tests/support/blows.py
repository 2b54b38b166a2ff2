"""A hammer's blows, by stepping its equations of motion or in closed form."""

import numpy as np
import scipy.signal


def hammer_record(
    rate_hz=10_240, frequency_hz=3.5, damping=0.2, blows=((0.5, 0.6),), duration_s=2.5, pulse_s=0.004,
    soil_n_m=None, ringing_m_s2=150.0, ringing_hz=1300.0, noise_m_s2=0.2, seed=0,
):  # fmt: skip
    """Each blow is a time and the speed that it gives the anvil.

    Gives what sensors on anvil and foundation read, and their true velocity and displacement.
    """
    over, anvil_kg, ground_kg, omega = (
        max(1, 20_000 // rate_hz),
        200e3,
        1340e3,
        2 * np.pi * frequency_hz,
    )
    time_s = np.arange(round(duration_s * rate_hz) * over) / (rate_hz * over)
    force_n, ringing = np.zeros_like(time_s), np.zeros_like(time_s)
    for at_s, speed_m_s in blows:
        since_s = np.clip(time_s - at_s, 0, None)
        force_n += (
            anvil_kg
            * speed_m_s
            * np.pi
            / (2 * pulse_s)
            * np.sin(np.pi * since_s / pulse_s)
            * (since_s < pulse_s)
        )
        ringing += (
            ringing_m_s2
            * speed_m_s
            / 0.6
            * np.exp(-since_s / 0.012)
            * np.sin(2 * np.pi * ringing_hz * since_s)
        )
    pad, friction = anvil_kg * omega**2, 2 * damping * anvil_kg * omega
    soil = soil_n_m or 1e13
    springs = [[-pad / anvil_kg, pad / anvil_kg], [pad / ground_kg, -(pad + soil) / ground_kg]]
    soil_friction = 0.5 * np.sqrt(soil * ground_kg)
    dampers = [
        [-friction / anvil_kg, friction / anvil_kg],
        [friction / ground_kg, -(friction + soil_friction) / ground_kg],
    ]
    system = np.block([[np.zeros((2, 2)), np.eye(2)], [np.array(springs), np.array(dampers)]])
    push = np.array([0, 0, 1 / anvil_kg, 0])
    poles, shapes = np.linalg.eig(system)
    steps = np.exp(poles * time_s[1])
    modal = [
        scipy.signal.lfilter([share * (step - 1) / pole], [1, -step], force_n)
        for pole, step, share in zip(poles, steps, np.linalg.solve(shapes, push), strict=True)
    ]
    states = np.real(shapes @ modal)
    read = (system @ states + np.outer(push, force_n))[2:] + np.array(
        [ringing + 9.81 + 0.3, 0 * ringing - 9.7]
    )
    noise = np.random.default_rng(seed).normal(0, 1, read[:, ::over].shape) * [
        [noise_m_s2],
        [noise_m_s2 / 100],
    ]
    slowest = min(poles, key=abs)
    truth = {
        "frequency_hz": abs(slowest) / (2 * np.pi),
        "damping_ratio": -slowest.real / abs(slowest),
    }
    return read[:, ::over] + noise, states[:, ::over], truth


def struck(modes, rate_hz, contact_s, duration_s):
    """Acceleration, velocity and displacement of modes (Hz, damping, share) under a half sine.

    They are in closed form. The blow comes after a tenth of the record.
    """
    since_s = np.arange(round(duration_s * rate_hz)) / rate_hz - duration_s / 10
    pulse, motion = np.pi / contact_s, np.zeros((3, len(since_s)))
    push = np.sin(pulse * since_s) * ((since_s > 0) & (since_s < contact_s))
    for frequency_hz, damping, share in modes:
        pole = 2 * np.pi * frequency_hz * complex(-damping, np.sqrt(1 - damping**2))
        # A half sine is one endless sine, and another that begins half a period later.
        response = sum(
            pulse * (np.exp(pole * t) - np.cos(pulse * t)) - pole * np.sin(pulse * t)
            for t in (since_s.clip(0), (since_s - contact_s).clip(0))
        ) / ((pole**2 + pulse**2) * pole.imag)
        rows = [(pole**2 * response).imag + push, (pole * response).imag, response.imag]
        motion += 200 * share * np.array(rows)
    return motion
