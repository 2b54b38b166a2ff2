"""The same samples, as people save them."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from daq.errors import InputError
from daq.recordings import ReadOptions, lines, open_recording
from daq.recordings import text as text_reader
from daq.recordings.timing import Timing

COUNT = 300
X, Y = np.random.default_rng(0).normal(0, 2, (2, COUNT)).round(4)
ROWS = [
    [f"{i / 100:.2f}", f"{x:.4f}", f"{y:.4f}"] for i, (x, y) in enumerate(zip(X, Y, strict=True))
]
HEADER = ["Time (s)", "x (g)", "y (g)"]
START = datetime(2024, 3, 25, 23, 59, 59, tzinfo=UTC)


def table(rows=ROWS, header=HEADER, delimiter=",", end="\n"):
    return "".join(delimiter.join(row) + end for row in ([header] if header else []) + rows)


def read(tmp_path, content, encoding="utf-8", **options):
    (tmp_path / "f").write_bytes(content.encode(encoding))
    recording = open_recording(tmp_path / "f", ReadOptions(**options))
    timing = Timing(recording, ReadOptions(**options))
    return recording, timing.sample_rate_hz, list(timing.runs())


def assert_same(found, units=("g", "g")):
    recording, rate_hz, runs = found
    assert np.hstack([run.values for run in runs]).tolist() == [X.tolist(), Y.tolist()]
    assert all(run.continuous for run in runs[1:])
    assert all(run.times_s is None for run in runs)
    assert (rate_hz, tuple(c.unit for c in recording.columns)) == (
        pytest.approx(100, rel=1e-3),
        units,
    )


FORMS = {
    "plain": table(),
    "crlf": table(end="\r\n"),
    "cr": table(end="\r"),
    "no last line end": table().rstrip(),
    "cut short": table() + "3.00,1.2345,0.",
    "tabs": table(delimiter="\t"),
    "spaces": table(delimiter="   "),
    "padded": table(delimiter=" , "),
    "trailing delimiter": table(end=",\n"),
    "decimal commas": table(delimiter=";").replace(".", ","),
    "quoted decimal commas": table(
        [[f'"{cell.replace(".", ",")}"' for cell in row] for row in ROWS]
    ),
    "sep line": "sep=;\n" + table(delimiter=";"),
    "titles": "Pump 3, drive end\nMeasured 25.03.2024, 1480\n\n" + table(),
    "units row": table([["s", "g", "g"], *ROWS], ["Time", "x", "y"]),
    "comment header": "# " + table(),
    "blank rows": table(end="\n\n"),
    "empty rows": table([*ROWS[:9], ["", "", ""], *ROWS[9:]]),
    "repeated header": table([*ROWS[:9], HEADER, *ROWS[9:]]),
    "total": table([*ROWS, ["Total", "12.5", "3.5"]]),
    "ragged": table([[*ROWS[0], "0.891", "0.9"], *ROWS[1:]]),
    "row numbers": table([[str(i), *row] for i, row in enumerate(ROWS)], ["", *HEADER]),
    "text column": table([[*row, "ok"] for row in ROWS], [*HEADER, "state"]),
    "milliseconds": table(
        [[str(10 * i), *row[1:]] for i, row in enumerate(ROWS)], ["t_ms", "x_g", "y_g"]
    ),
    "minus in brackets": table([[f"({c[1:]})" if c[0] == "-" else c for c in row] for row in ROWS]),
    "capitals": table(header=["TIME (S)", "x (g)", "y (g)"]),
    "true minus": table().replace("-", "−"),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("chunk", [1 << 21, 3000])
def test_layouts(tmp_path, monkeypatch, form, chunk):
    monkeypatch.setattr(lines, "BLOCK_BYTES", chunk)
    assert_same(read(tmp_path, FORMS[form]))


def test_a_bad_cell_in_the_first_row_does_not_make_it_the_header(tmp_path):
    recording, _, runs = read(tmp_path, table([["0.00", "err", "#DIV/0!"], *ROWS[1:]]))
    assert [column.name for column in recording.columns] == HEADER[1:]
    assert np.isnan(runs[0].values[:, 0]).all()


def test_no_header(tmp_path):
    assert_same(read(tmp_path, table(header=None)), units=(None, None))


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        (e, "Ускорение, g")
        for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1251")
    ]
    + [("cp1252", "Accélération à côté [g]")],
)
def test_encodings(tmp_path, encoding, name):
    found = read(tmp_path, table(header=["t (s)", name, "y (g)"], delimiter=";"), encoding)
    assert_same(found)
    assert found[0].columns[0].name == name


SPELLINGS = {
    "iso": lambda t: t.isoformat(),
    "zulu": lambda t: f"{t:%Y-%m-%dT%H:%M:%S.%f}Z",
    "offset": lambda t: f"{t + timedelta(hours=2):%Y-%m-%d %H:%M:%S.%f}+02:00",
    "points": lambda t: f"{t:%d.%m.%Y %H:%M:%S,%f}",
    "american": lambda t: f"{t:%m/%d/%Y %I:%M:%S.%f %p}",
    "british": lambda t: f"{t:%d/%m/%y %H:%M:%S.%f}",
    "worded": lambda t: f"{t:%d-%b-%Y %H:%M:%S.%f}",
    "compact": lambda t: f"{t:%Y%m%dT%H%M%S.%f}",
    "two columns": lambda t: f"{t:%Y-%m-%d;%H:%M:%S.%f}",
    "unix": lambda t: f"{t.timestamp():.2f}",
    "unix ms": lambda t: f"{t.timestamp() * 1e3:.0f}",
    "unix ns": lambda t: f"{t.timestamp() * 1e3:.0f}000000",
    "spreadsheet": lambda t: f"{t.timestamp() / 86400 + 25569:.10f}",
    "time of day": lambda t: f"{t:%H:%M:%S.%f}",
}


def stamped(spell, start=START):
    rows = [[spell(start + timedelta(milliseconds=10 * i)), *row[1:]] for i, row in enumerate(ROWS)]
    return table(rows, ["Date;Time" if ";" in rows[0][0] else "Time", *HEADER[1:]], ";")


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_times_across_midnight(tmp_path, spelling):
    found = read(tmp_path, stamped(SPELLINGS[spelling]))
    assert_same(found)
    assert found[0].start_ns == (None if spelling == "time of day" else START.timestamp() * 10**9)


def test_a_clock_of_whole_seconds_still_gives_the_rate(tmp_path):
    assert_same(
        read(tmp_path, stamped(lambda t: f"{t:%Y-%m-%d %H:%M:%S}", START + timedelta(seconds=0.3)))
    )


def test_an_ambiguous_date_is_asked_for(tmp_path):
    content = stamped(SPELLINGS["british"], datetime(2024, 2, 1, tzinfo=UTC))
    with pytest.raises(InputError, match="date_order"):
        read(tmp_path, content)
    assert read(tmp_path, content, date_order="mdy")[0].start_ns == 1704153600 * 10**9


def test_an_ambiguous_comma_is_asked_for(tmp_path):
    content = "x;y\n1,234;5\n2,345;6\n1,999;7\n"
    with pytest.raises(InputError, match="decimal"):
        read(tmp_path, content, sample_rate_hz=10)
    assert read(tmp_path, content, sample_rate_hz=10, decimal="point")[2][0].values[0, 0] == 1234


@pytest.mark.parametrize("header", [["x"], None])
def test_one_column_with_decimal_commas(tmp_path, header):
    content = table([[row[1].replace(".", ",")] for row in ROWS], header)
    assert read(tmp_path, content, sample_rate_hz=10)[2][0].values.tolist() == [X.tolist()]


@pytest.mark.parametrize(
    "line",
    [
        "# data_rate = 2560.0 Hz",
        "Sampling rate: 2.56 kHz",
        "Sample Rate (Hz),2560",
        "Fs = 2,560 Hz",
        "Fs: 2.56k",
        "Sample rate: 2.56 kSamples/s",
        "Sample rate: 2'560 Hz",
        "Sample rate: 2\u00a0560 Hz",
        "Sample Rate,2560,2560",
        "Sampling rate: 390.625 us",
        "Fs=2560, g=9.81",
        "FS: 16 g\nODR: 2560 Hz",
        "Data rate: 115200 baud\nSample rate: 2560",
        "Max sample rate: 3200 Hz\nSample rate: 2560 Hz",
        "Gyro sample rate: 100 Hz\nAccel sample rate: 2560 Hz",
        "Sampling period: 10 s\nSample rate: 2560 Hz",
    ],
)
def test_a_rate_stated_above_the_table(tmp_path, line):
    assert read(tmp_path, line + "\n" + table([row[1:] for row in ROWS], HEADER[1:]))[1] == 2560


@pytest.mark.parametrize(
    "line",
    ["Sample rate: 25.600 Hz", "Sample rate: 600 /min", "Sample rate: 25600\nOutput rate: 2560"],
)
def test_a_stated_rate_that_is_in_doubt_is_asked_for(tmp_path, line):
    content = table([row[1:] for row in ROWS], HEADER[1:], ";").replace(".", ",")
    with pytest.raises(InputError, match="give sample_rate_hz"):
        read(tmp_path, f"{line}\n{content}")


def test_whole_numbers_with_no_unit_are_not_taken_for_seconds(tmp_path):
    content = table([[str(10 * i), *row[1:]] for i, row in enumerate(ROWS)], ["time", *HEADER[1:]])
    with pytest.raises(InputError, match="time_unit"):
        read(tmp_path, content)
    assert_same(read(tmp_path, content, time_unit="ms"))
    assert_same(read(tmp_path, content, sample_rate_hz=100))


def test_a_gap_does_not_lower_the_rate(tmp_path):
    _, rate_hz, runs = read(tmp_path, table(ROWS[:100] + ROWS[101:200] + ROWS[250:]))
    assert (rate_hz, [(run.start_s, run.continuous) for run in runs]) == (
        100,
        [(0, False), (1.01, False), (2.5, False)],
    )


@pytest.mark.parametrize("odd", ["", "1.5,n/a,2", "1.5,2", "\n", '"1.5", +2e0 ,inf'])
def test_a_large_file_reads_like_a_small_one(tmp_path, monkeypatch, odd):
    rows = [f"{n / 7:.6f},{-n / 3:.4e},{n * n % 11}" for n in range(900)]
    (path := tmp_path / "a.csv").write_text("\n".join(["a,b,c", *rows, odd, *rows, ""]))

    def values():
        return np.hstack(
            [chunk.values for chunk in text_reader.open_text(path, ReadOptions()).chunks()]
        )

    small = values()
    monkeypatch.setattr(text_reader, "_LARGE_BYTES", 0)
    np.testing.assert_array_equal(values(), small)
    assert small[0, 7] == 1


def test_a_column_with_units_in_its_cells_is_named(tmp_path):
    (path := tmp_path / "a.csv").write_text(
        "a,b\n" + "".join(f"{n * n},{n}.5 kg\n" for n in range(9))
    )
    (note,) = text_reader.open_text(path, ReadOptions()).notes
    assert "'b' was left out" in note
