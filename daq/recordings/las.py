"""Log ASCII Standard (LAS) files, through lasio."""

import io
import logging
from pathlib import Path

import numpy as np

from daq.recordings.arrays import Vector, vector_chunks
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
        Vector(Column(c.mnemonic, c.unit or None), len(c.data), lambda a, b, c=c: c.data[a:b])  # type: ignore[misc]
        for c in curves
    ]
    index, unit = curves[0].data, find_unit(options.time_unit or curves[0].unit.lower(), "time")
    if unit is None:
        return Recording(path, tuple(v.column for v in vectors), lambda: vector_chunks(vectors))
    is_unix_time = 3e8 < index[0] * unit.factor < 5e9
    return Recording(
        path,
        tuple(vector.column for vector in vectors[1:]),
        lambda: vector_chunks(
            vectors[1:], lambda a, b: np.asarray(index[a:b] - index[0]) * unit.factor
        ),
        start_ns=round(index[0] * unit.factor * 1e3) * 10**6 if is_unix_time else None,
    )
