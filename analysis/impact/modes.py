"""Fit decaying sines and an offset to a free motion."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from analysis.arrays import Floats

Complexes = NDArray[np.complex128]


@dataclass(frozen=True)
class Fit:
    """The signal is offset + Σ Re(amplitude·e^(pole·t)). `doubts` is each pole's relative standard error."""

    poles: Complexes
    amplitudes: Complexes
    offset: float
    misfit: float
    doubts: Floats


def guess_poles(signal: Floats, step_s: float, modes: int) -> Complexes:
    """By the matrix pencil. There may be fewer than asked for."""
    rows = sliding_window_view(
        signal - signal[-len(signal) // 4 :].mean(), min(40, len(signal) // 2)
    )
    basis = np.linalg.eigh(rows.T @ rows)[1][:, -2 * modes - 1 :]
    roots = np.linalg.eigvals(np.linalg.lstsq(basis[:-1], basis[1:], rcond=None)[0]).astype(complex)
    poles = np.asarray(np.log(roots[roots.imag > 1e-9]) / step_s, np.complex128)
    return poles[np.argsort(poles.imag)]


def fit_modes(signal: Floats, step_s: float, poles: Complexes, offset: float | None = None) -> Fit:
    """Gauss–Newton on the poles. Each step solves for the amplitudes, and the offset if not given."""
    signal = signal - (offset or 0.0)
    time_s, count = np.arange(len(signal)) * step_s, len(poles)

    def project(poles: Complexes) -> tuple[Floats, Complexes, Floats, Floats]:
        waves = np.exp(np.outer(time_s, poles))
        basis = np.hstack([waves.real, -waves.imag, np.full((len(signal), 1), offset is None)])
        weights = np.linalg.lstsq(basis, signal, rcond=1e-10)[0]
        return basis, waves, weights, signal - basis @ weights

    def bounded(poles: Complexes) -> Complexes:
        top = 0.95 * np.pi / step_s
        decays = np.clip(poles.real, -top, 0)
        return np.asarray(decays + 1j * np.clip(np.abs(poles.imag), 0.1 / time_s[-1], top))

    poles = bounded(poles)
    basis, waves, weights, rest = project(poles)
    for _ in range(30):
        slopes = time_s[:, None] * waves * (weights[:count] + 1j * weights[count:-1])
        jacobian = np.hstack([slopes.real, -slopes.imag, basis])
        step = np.linalg.lstsq(jacobian, rest, rcond=1e-10)[0]
        move = step[:count] + 1j * step[count : 2 * count]
        for share in (1, 0.3, 0.1, 0.02):
            tried = project(trial := bounded(poles + share * move))
            if tried[3] @ tried[3] < rest @ rest:
                break
        else:
            break
        gain = 1 - tried[3] @ tried[3] / (rest @ rest)
        poles, (basis, waves, weights, rest) = trial, tried
        if gain < 1e-4:
            break
    misfit = float(np.sqrt(rest @ rest / max(1, len(signal) - jacobian.shape[1])))
    errors = misfit * np.linalg.norm(np.linalg.pinv(jacobian, rcond=1e-12), axis=1)
    doubts = np.hypot(errors[:count], errors[count : 2 * count]) / np.abs(poles)
    return Fit(
        poles,
        weights[:count] + 1j * weights[count:-1],
        float(weights[-1]) + (offset or 0.0),
        misfit,
        doubts,
    )
