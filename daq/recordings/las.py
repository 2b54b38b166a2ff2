"""Log ASCII Standard (LAS) files, through lasio."""

import io
import logging
from pathlib import Path

import numpy as np

from daq.recordings.arrays import in_memory, vector_chunks
from daq.recordings.clocks import is_unix_time
from daq.recordings.model import Column, ReadOptions, Recording
from daq.textfile import detect_encoding
from daq.units import find_unit


def open_las(path: Path, options: ReadOptions) -> Recording:
    import lasio

    logging.getLogger("lasio").setLevel(logging.ERROR)
    raw = path.read_bytes()
    text = io.StringIO(raw.decode(detect_encoding(raw[:65_536]), "replace"), newline=None)
    curves = [
        c for c in lasio.read(text, mnemonic_case="preserve").curves if c.data.dtype.kind == "f"
    ]
    vectors = [
        in_memory(Column(curve.mnemonic, curve.unit or None), curve.data) for curve in curves
    ]
    index, unit = curves[0].data, find_unit(options.time_unit or curves[0].unit.lower(), "time")
    if unit is None:
        return Recording(path, tuple(v.column for v in vectors), lambda: vector_chunks(vectors))
    first_s = index[0] * unit.factor
    return Recording(
        path,
        tuple(vector.column for vector in vectors[1:]),
        lambda: vector_chunks(
            vectors[1:], lambda a, b: np.asarray(index[a:b] - index[0]) * unit.factor
        ),
        start_ns=round(first_s * 1e3) * 10**6 if is_unix_time(first_s) else None,
    )
