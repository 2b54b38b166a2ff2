"""Numbers in, results out: no I/O, clock or threads."""

from analysis.vibration.levels import velocity_rms

__all__ = ["velocity_rms"]
