"""Files as sources of samples."""

from daq.recordings.formats import open_recording
from daq.recordings.model import Chunk, Column, ReadOptions, Recording

__all__ = ["Chunk", "Column", "ReadOptions", "Recording", "open_recording"]
