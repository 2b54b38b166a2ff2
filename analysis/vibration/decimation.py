"""Lower a window's sample rate by matrix products, when only a low band is wanted.

The filter is a B-spline. Its zeros lie on all that would fold onto the lowest frequencies, which
integration magnifies, and its droop is known exactly. It wraps round at the ends, so the result is
fit only for use under a window.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from analysis.arrays import Floats

# At a third of the new rate, what folds over is 60 dB down; at a tenth, 190 dB.
_ORDER = 10
_MOST_FACTOR, _LEAST_OUTPUTS = 32, 1000
_OUTPUTS_A_ROW = (16, 12, 10)  # 16 fill a processor's vector registers


@lru_cache(maxsize=256)
def _layout(count: int, most: int) -> tuple[int, int]:
    for factor in range(min(most, _MOST_FACTOR, count // _LEAST_OUTPUTS), 2, -1):
        for outputs in _OUTPUTS_A_ROW:
            if count % (factor * outputs) == 0:
                return factor, outputs
    return 1, 1


def decimate(samples: Floats, at_most: float) -> tuple[Floats, int]:
    """Over the last axis, with no delay. Also gives the factor, which divides the length and may be 1."""
    count = samples.shape[-1]
    factor, outputs = _layout(count, int(min(at_most, _MOST_FACTOR)))
    if factor == 1:
        return samples, 1
    # A product for each channel stays small, which BLAS does without copying it first.
    rows = samples.reshape(*samples.shape[:-1], count // (factor * outputs), factor * outputs)
    with np.errstate(invalid="ignore", over="ignore"):
        shape = (*samples.shape[:-1], count // factor)
        early, late = (
            (rows[..., -len(half) :] @ half).reshape(shape)
            for half in _matrices(factor, outputs, samples.dtype)
        )
        early[..., outputs:] += late[..., :-outputs]
        early[..., :outputs] += late[..., -outputs:]
    return np.concatenate([early[..., _ORDER // 2 :], early[..., : _ORDER // 2]], -1, late), factor


def decimation_gain(cycles_a_sample: Floats, factor: int) -> Floats:
    """At frequencies that are counted in the samples before decimation."""
    return (np.sinc(factor * cycles_a_sample) / np.sinc(cycles_a_sample)) ** _ORDER


@lru_cache(maxsize=16)
def _matrices(factor: int, outputs: int, dtype: np.dtype[Any]) -> list[Floats]:
    """What a row of samples adds to the two rows of outputs that its filter reaches.

    Only the row's last samples reach the second, and its matrix is cut to those.
    """
    taps = np.ones(1)
    for _ in range(_ORDER):
        taps = np.convolve(taps, np.full(factor, 1 / factor))
    apart = np.arange(factor * outputs)[:, None] - factor * (np.arange(2 * outputs) - _ORDER // 2)
    whole = np.interp(apart, np.arange(len(taps)) - len(taps) // 2, taps, left=0, right=0)
    early, late = np.hsplit(whole, 2)
    return [np.ascontiguousarray(half, dtype) for half in (early, late[late.any(axis=1)])]
