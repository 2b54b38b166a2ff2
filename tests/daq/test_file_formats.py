"""Each format, written by another program's writer or by hand, and the real files."""

import random
from datetime import datetime, timedelta

import h5py
import numpy as np
import openpyxl
import pytest
import pyuff
import scipy.io
from nptdms import ChannelObject, TdmsWriter

from daq.errors import InputError
from daq.recordings import ReadOptions, open_recording
from daq.recordings.timing import Timing

RATE_HZ = 500
TIME_S = np.arange(300) / RATE_HZ
X, Y = np.sin(200 * TIME_S).round(6), np.cos(90 * TIME_S).round(6)


def read(path, **options):
    recording = open_recording(path, ReadOptions(**options))
    timing = Timing(recording, ReadOptions(**options))
    runs = list(timing.runs())
    return recording, timing.sample_rate_hz, np.hstack([run.values for run in runs]), runs


def workbook(path, times):
    book = openpyxl.Workbook()
    book.active.append(["Pump 3, north hall"])
    sheet = book.create_sheet("Замір")
    for row in [["Survey"], [], ["Time", "x", "y"], ["", "g", "g"], *zip(times, X, Y, strict=True)]:
        sheet.append(list(row))
    book.save(path)


def mat_7_3(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file.update({"acc": np.array([X, Y]), "Fs": [[RATE_HZ]], "unit": np.uint16([[ord("g")]])})
        file["unit"].attrs["MATLAB_class"] = np.bytes_("char")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def tdms(path):
    facts = {"wf_increment": 1 / RATE_HZ, "unit_string": "g"}
    with TdmsWriter(path) as writer:
        for part in (slice(0, 120), slice(120, None)):
            slow = ChannelObject(
                "g", "T", np.ones(400), {"wf_increment": 0.5, "unit_string": "degC"}
            )
            writer.write_segment(
                [slow, *(ChannelObject("g", n, v[part], facts) for n, v in (("x", X), ("y", Y)))]
            )


def uff(path, binary):
    for node, data in enumerate((X, Y)):
        keys = {
            "rsp_node": node,
            "rsp_dir": 1,
            "ref_node": 0,
            "ref_dir": 0,
            "func_type": 1,
            "binary": binary,
        }
        one = pyuff.prepare_58(
            id1="Time", data=data, x=TIME_S, abscissa_spacing=1, abscissa_spec_data_type=17, ordinate_spec_data_type=12,
            orddenom_spec_data_type=0, ordinate_axis_units_lab="g", abscissa_axis_units_lab="s", **keys
        )  # fmt: skip
        pyuff.UFF(str(path)).write_sets(one, mode="add")


def lvm(path, second_segment_s=0.3):
    text = "LabVIEW Measurement\t\nX_Columns\tNo\nDecimal_Separator\t,\n***End_of_Header***\t\n"
    for start_s, part in ((0, slice(0, 150)), (second_segment_s, slice(150, None))):
        text += f"\t\nChannels\t2\t\nDate\t2024/01/02\t2024/01/02\nTime\t09:00:{start_s:06.3f}\t\n"
        text += "Y_Unit_Label\tg\tg\nX0\t0\t0\nDelta_X\t0.002\t0.002\n***End_of_Header***\nX_Value\tx\ty\tComment\n"
        text += "".join(f"\t{x}\t{y}\n" for x, y in zip(X[part], Y[part], strict=True))
    path.write_text(text.replace(".", ","), encoding="utf-16", newline="\r\n")


def save(saver, *arrays, **named):
    def write(path):
        with path.open("wb") as file:
            saver(file, *arrays, **named)

    return write


WRITERS = {
    "xlsx": lambda path: workbook(path, TIME_S),
    "xlsx with dates": lambda path: workbook(path, [datetime(2024, 1, 2) + timedelta(seconds=t) for t in TIME_S]),  # noqa: DTZ001
    "mat": save(scipy.io.savemat, {"x_time": X, "y_time": Y, "fs": RATE_HZ, "unit": "g", "psd": X[:50]}),
    "mat struct": save(scipy.io.savemat, {"run": {"t": TIME_S, "x_g": X, "y_g": Y}}, do_compression=True),
    "mat 7.3": mat_7_3,
    "npy fields": save(np.save, np.rec.fromarrays([TIME_S, X, Y], names="time_s,x_g,y_g")),
    "npz": save(np.savez, acc_g=np.array([X, Y]).T, dt=1 / RATE_HZ),
    "tdms": tdms,
    "uff": lambda path: uff(path, 0),
    "uff binary": lambda path: uff(path, 1),
    "lvm": lvm,
}  # fmt: skip


@pytest.mark.parametrize("name", WRITERS)
def test_rate_unit_and_samples_come_from_the_file(tmp_path, name):
    WRITERS[name](path := tmp_path / "no-suffix")
    recording, rate_hz, values, runs = read(path)
    assert [column.unit for column in recording.columns] == ["g", "g"]
    assert len({column.name for column in recording.columns}) == 2
    assert rate_hz == pytest.approx(RATE_HZ, rel=1e-4)
    assert values == pytest.approx(np.array([X, Y]), abs=1e-5)
    assert all(run.continuous for run in runs[1:])


@pytest.mark.parametrize("name", WRITERS)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(tmp_path, name):
    WRITERS[name](path := tmp_path / "f")
    whole, chance, refused = path.read_bytes(), random.Random(1), 0
    for size in (20, 130, 300, len(whole) // 2, len(whole) - 9):
        path.write_bytes(whole[:size] + chance.randbytes(size % 7))
        try:
            read(path)
        except InputError as error:
            refused += "\n" not in str(error)
    assert refused


@pytest.mark.parametrize(
    "table", [np.array([X, Y]), np.array([X, Y]).T, np.array([TIME_S, X, Y]).T]
)
def test_a_bare_array_has_time_along_its_longer_side(tmp_path, table):
    np.save(path := tmp_path / "a.npy", table)
    assert read(path, sample_rate_hz=RATE_HZ)[2] == pytest.approx(np.array([X, Y]))


def test_another_rate_is_not_the_sample_rate(tmp_path):
    np.savez(path := tmp_path / "a.npz", x_g=X, feed_rate=300)
    with pytest.raises(InputError, match="gives no sample rate"):
        read(path)


@pytest.mark.parametrize(
    ("texts", "units"),
    [
        ({"x_unit": "g", "y_unit": "mg"}, ["g", "mg"]),
        ({"time_unit": "s", "units": "g"}, ["g", "g"]),
        ({"acc_unit": "g", "vel_unit": "mm/s"}, [None, None]),
    ],
)
def test_each_array_gets_its_own_unit(tmp_path, texts, units):
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file.update({"x": X, "y": Y, **texts})
    assert [column.unit for column in open_recording(path).columns] == units


def test_a_pickle_is_never_loaded(tmp_path):
    np.save(path := tmp_path / "a.npy", np.array([{"x": 1}]), allow_pickle=True)
    with pytest.raises(InputError, match="cannot be read as NPY"):
        read(path)


def test_a_pause_between_lvm_segments_is_a_gap(tmp_path):
    lvm(path := tmp_path / "a.lvm", second_segment_s=5)
    assert [(run.start_s, run.continuous) for run in read(path)[3]] == [
        (0, False),
        (pytest.approx(5), False),
    ]


def test_the_real_files_read_as_their_references(vibration_manifest):
    for entry in vibration_manifest:
        if entry["file"].startswith(("rotor", "tach")) or entry["file"].endswith(
            (".ide", "psd.uff")
        ):
            continue
        stated_hz = entry["sample_rate_hz"] if entry["file"].startswith("bearing") else None
        recording, rate_hz, values, _ = read(entry["path"], sample_rate_hz=stated_hz)
        names, reference = [column.name for column in recording.columns], entry["reference"]
        rows = [names.index(n) if n in names else at for at, n in enumerate(entry["channels"])]
        assert values.shape[1] == entry["samples"], entry["file"]
        assert rate_hz == pytest.approx(entry["sample_rate_hz"], rel=0.002), entry["file"]
        measured = {
            "mean": values[rows].mean(axis=1),
            "peak_abs": np.abs(values[rows] - np.median(values[rows], axis=1)[:, None]).max(axis=1),
            "accel_rms_m_s2": 9.80665 * values[rows].std(axis=1),
        }
        key = next(key for key in measured if key in reference)
        assert measured[key] == pytest.approx(reference[key], rel=1e-3), entry["file"]


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("uff58_psd.uff", "power spectral density, not a time record"),
        ("uff58_ascii_microphone.uff", "pressure (Pa), not acceleration"),
        ("uff58b_binary_microphone.uff", "pressure (Pa), not acceleration"),
        ("ni_raw1.tdms", "is in V"),
        ("endaq_sine.ide", "enDAQ IDE"),
    ],
)
def test_real_files_that_are_no_acceleration_say_so(cli, field_data, name, reason):
    assert reason in cli.refusal("analyze", field_data / "vibration" / "formats" / name)
