"""Oscilloscopes' exports, archives, Parquet, padding, and the limits on a file's size."""

import bz2
import gc
import gzip
import io
import lzma
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter

from daq.errors import InputError
from daq.recordings import OpenQuestion, ReadOptions, archives, open_recording
from daq.recordings.formats import recordings_in
from daq.recordings.timing import Timing
from daq.tomlfile import read_toml
from daq.units import find_unit

X = np.random.default_rng(0).normal(0, 1, 300).round(3)
CSV = ("t (s),x (g)\n" + "".join(f"{n / 1000:.3f},{x:.3f}\n" for n, x in enumerate(X))).encode()


def read(path, content=None, **options):
    """The rate, the columns' units, and the first column's values."""
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    recording = open_recording(path, ReadOptions(**options))
    timing = Timing(recording, ReadOptions(**options))
    values = np.hstack([run.values for run in timing.runs()])
    return (
        round(timing.sample_rate_hz, 3),
        [find_unit(c.unit).symbol for c in recording.columns],
        values[0].tolist(),
    )


def rows(form):
    return "".join(form.format(n=n, t=n / 1000 - 0.1, x=x) + "\n" for n, x in enumerate(X))


def beside_settings(traces):
    settings = [
        "Record Length,3e+02",
        "Sample Interval,1e-03",
        ",",
        "Source,CH1",
        "Vertical Units,V",
    ]
    left = settings + [","] * (len(X) - len(settings))
    return "".join(
        f"{s},,{n / 1000:.6f},{x:.3f}," * traces + "\n"
        for n, (s, x) in enumerate(zip(left, X, strict=True))
    )


SCOPES = {
    "beside settings": (beside_settings(1), 1),
    "two traces beside settings": (beside_settings(2), 2),
    "increment": ("X,CH1,Start,Increment,\nSequence,Volt,-1e-01,1.0e-03,\n" + rows("{n},{x:.3e},"), 1),
    "increment, no index": ("CH1,CH2,Start,Increment,\nVolt,Volt,-1e-01,1.0e-03\n" + rows("{x:.3e},{x},"), 2),
    "tInc": ("CH1V,t0 =-1.0e-01, tInc = 1.0e-03,\n" + rows("{x:.3e},,"), 1),
    "numbered channels": ("x-axis,1,2,3,4\nsecond,Volt,Volt,Volt,Volt\n" + rows("{t:+.4E},{x},{x},{x},{x}"), 4),
    "Second,Volt": ("Record Length,Analog:300\nVertical Scale,CH1: 0.05\nSecond,Volt\n" + rows("{t:.5f},{x:.3f}"), 1),
    "interval above": ("Channel :,CH1\nTime interval :,1.000mS\n\nindex,CH1 (V)\n" + rows("{n},{x:.3f}"), 1),
}  # fmt: skip


@pytest.mark.parametrize("form", SCOPES)
def test_oscilloscopes(tmp_path, form):
    text, channels = SCOPES[form]
    assert read(tmp_path / "x.csv", text) == (1000, ["V"] * channels, X.tolist())


def zipped(**members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


PACKED = {
    "gzip": gzip.compress(CSV),
    "bzip2": bz2.compress(CSV),
    "xz": lzma.compress(CSV),
    "zip": zipped(**{"Raw Data.csv": CSV, "meta/device.csv": "a,b", "__MACOSX/._x.csv": "x", "README.txt": "x"}),
    "gzip in zip": zipped(**{"x.csv.gz": gzip.compress(CSV)}),
    "UTF-16 in gzip": gzip.compress(CSV.decode().encode("utf-16")),
    "padded": CSV + bytes(3 << 20),
    "padded UTF-16": CSV.decode().encode("utf-16") + bytes(5000),
    "padded in gzip": gzip.compress(CSV + bytes(3 << 20)),
    "erased flash": CSV + b"\xff" * 5000,
    "padded after half a row": CSV + b"0.300,1" + bytes(5000),
    "a hole": CSV.replace(b"0.150,", b"0.1" + bytes(3 << 20) + b"0.150,"),
    "rows of fixed length": b"".join(line.ljust(40, b"\0") + b"\n" for line in CSV.splitlines()),
}  # fmt: skip


@pytest.mark.parametrize("form", PACKED)
def test_a_packed_or_padded_file_reads_as_the_plain_one(tmp_path, monkeypatch, form):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    assert read(tmp_path / "x", PACKED[form]) == (1000, ["g"], X.tolist())
    gc.collect()
    assert not list(scratch.iterdir())


def test_one_of_several_members_is_asked_for(tmp_path):
    with pytest.raises(OpenQuestion, match="2 recordings") as refusal:
        read(tmp_path / "x.zip", zipped(**{"a/1.csv": "no table", "a/2.csv": CSV}))
    assert refusal.value.choices == {"member": ["a/1.csv", "a/2.csv"]}
    assert read(tmp_path / "x.zip", member="2.csv")[2] == X.tolist()
    with pytest.raises(InputError, match=r"x\.zip: no table"):
        read(tmp_path / "x.zip", member="a/1.csv")


@pytest.mark.parametrize("time", ["seconds", "timestamp", "text"])
def test_parquet(tmp_path, time):
    pyarrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    stamps = np.datetime64("2025-03-14T12:00:00", "ns") + np.arange(len(X)) * 10**6
    times = {"seconds": np.arange(len(X)) / 1000, "timestamp": stamps, "text": stamps.astype(str)}
    table = pyarrow.table(
        {"x (g)": X, "time": times[time], "place": ["fan"] * len(X), "more": [[1]] * len(X)}
    )
    parquet.write_table(table, tmp_path / "x", row_group_size=128)
    assert read(tmp_path / "x") == (1000, ["g"], X.tolist())
    assert open_recording(tmp_path / "x").start_ns == (
        None if time == "seconds" else stamps[0].astype(int)
    )


@pytest.mark.parametrize(
    "columns",
    [
        {"acc": [{"x_g": x, "raw": [1, 2]} for x in X]},
        {"x (g)": [f" {x}".replace("-", "−") for x in X]},
        {"x (g), gain=2 (g)": X},
    ],
    ids=["a struct", "numbers as text", "a setting in a name"],
)
def test_parquet_as_other_programs_write_it(tmp_path, columns):
    pyarrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    table = pyarrow.table({"time (s)": np.arange(len(X)) / 1000, **columns})
    parquet.write_table(table, tmp_path / "x", row_group_size=128)
    assert read(tmp_path / "x") == (1000, ["g"], X.tolist())


@pytest.mark.parametrize(
    ("library", "content"),
    [("pyarrow", b"PAR1...."), ("h5py", b"\x89HDF...."), ("nptdms", b"TDSm...."), ("soundfile", b"RIFF....WAVE")],
)  # fmt: skip
def test_a_missing_library_is_named(tmp_path, monkeypatch, library, content):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(InputError, match=f"pip install {library}"):
        read(tmp_path / "x", content)


def test_a_tdms_channel_names_the_unit_of_its_axis(tmp_path):
    def write(unit, step):
        properties = {"wf_increment": step, "wf_xunit_string": unit, "unit_string": "g"}
        with TdmsWriter(tmp_path / "x.tdms") as writer:
            writer.write_segment([ChannelObject("group", "x", X, properties)])
        return tmp_path / "x.tdms"

    assert [read(write(*axis))[0] for axis in (("ms", 0.390625), ("ms", 1.0), ("s", 0.5e-3))] == [
        2560,
        1000,
        2000,
    ]
    with pytest.raises(InputError, match="its axis is in Hz"):
        read(write("Hz", 0.3125))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CSV + b"1.5," * (1 << 20), "line 302 is longer than 1 MiB"),
        (b"1.5," * (1 << 20), "line 1 is longer"),
        ((b"1.5," * 20_000 + b"\n") * 9, "the limit is 16384"),
        (gzip.compress(CSV * 100), "unpacks to more than"),
        (zipped(x=CSV * 100), "unpacks to more than"),
        (gzip.compress(gzip.compress(gzip.compress(CSV))), "nested more than 2 deep"),
    ],
    ids=["a long line", "one line", "columns", "gzip", "zip", "nesting"],
)
def test_limits(tmp_path, monkeypatch, content, message):
    monkeypatch.setattr(archives, "MOST_UNPACKED_BYTES", 100_000)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "x", content)


@pytest.mark.parametrize(
    "text",
    ["a = " + "[" * 5000 + "]" * 5000, "a = " + "{b = " * 40 + "1" + "}" * 40, "a" + ".a" * 200_000 + " = 1", "[a" + ".'a'" * 9000 + "]"],
    ids=["lists", "tables", "a dotted key", "a heading"],
)  # fmt: skip
def test_deeply_nested_toml(tmp_path, text):
    (tmp_path / "x.toml").write_text(text)
    with pytest.raises(InputError, match=r"x\.toml: .* nested more than 32 deep"):
        read_toml(tmp_path / "x.toml")


def test_sub_folders_and_patterns(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a.csv", "a[1].csv", "may/a.csv", "may/b.CSV.gz", "may/photo.jpg", ".git/c.csv"):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_bytes(CSV)

    def found(given):
        return [path.as_posix() for path in recordings_in([Path(given)])]

    assert found(".") == ["a.csv", "a[1].csv", "may/a.csv", "may/b.CSV.gz"]
    assert found("**/a.csv") == ["a.csv", "may/a.csv"]
    assert found("a[1].csv") == ["a[1].csv"]
    with pytest.raises(InputError, match="no file matches"):
        found("*.wav")
