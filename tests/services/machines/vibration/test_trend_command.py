"""`rigpulse trend`, and the diagnosis on rigs of other makers."""

import json
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

from daq.errors import InputError
from services.machines.vibration.trend.timeline import timelines
from tests.support.machines import knocks_m_s2, rotor_m_s2, shaft_turns

RATE_HZ = 10_240
TURNS, SHAFT_HZ = shaft_turns(1785, 1785, RATE_HZ, 1)
KNOCKS = knocks_m_s2(TURNS, 3.5848, RATE_HZ)


def record(path, damage, seed):
    path.parent.mkdir(exist_ok=True)
    np.savez(path, fs=RATE_HZ, x_m_s2=rotor_m_s2(TURNS, SHAFT_HZ, {1: 1}, seed) + damage * KNOCKS)


def test_a_route_of_two_machines(cli, tmp_path):
    for day, damage in enumerate([0, 0, 0, 0.035, 0.042, 0.05], 1):
        record(tmp_path / f"2026-03-0{day}" / "pump<1>.npz", damage, day)
        record(tmp_path / f"2026-03-0{day}" / "pump<2>.npz", 0, day)
    (tmp_path / "2026-03-07").mkdir()
    (tmp_path / "2026-03-07" / "pump<1>.npz").write_text("")
    flags, report = ("--rpm", 1800, "--bearing", 6205, "--group", "II"), tmp_path / "trend.html"
    worn, sound = cli.json("trend", tmp_path, *flags, "--report", report)["series"]

    assert (sound["change_began"], sound["findings"], sound["time_left"]) == (None, [], None)
    began = worn["change_began"]
    assert (began["after"]["elapsed_h"], began["by"]["time"]) == (48, "2026-03-04T00:00:00Z")
    assert [(f["kind"], f["count"]) for f in worn["findings"]] == [("bearing_outer", 3)]
    left = worn["time_left"]
    assert 0 < left["earliest_h"] < left["expected_h"] < left["latest_h"]
    assert len(worn["left_out"]) == 1
    page = report.read_text(encoding="utf-8")
    assert "pump&lt;1&gt;" in page and "Time left until" in page and "No finding" in page


def test_a_faulty_first_file_does_not_hide_the_fault(cli, tmp_path):
    for number in (1, 2, 3):
        record(tmp_path / f"run{number}.npz", 1, number)
    report = tmp_path / "trend.html"
    text = cli.text("trend", tmp_path, "--rpm", 1800, "--bearing", 6205, "--report", report)
    assert "outer race in the last record" in text and "shows a fault itself" in text
    assert "shows a fault itself" in report.read_text(encoding="utf-8")
    assert "two recordings" in cli.refusal("trend", tmp_path / "run1.npz")
    assert "10min" in cli.refusal("trend", tmp_path, "--interval", "10")


@pytest.mark.parametrize(
    ("names", "interval_h", "unit", "elapsed"),
    [
        (["b_20260301_1200.csv", "b_20260301_0630.csv"], None, "h", [0, 5.5]),
        (["2004.02.12.10.32.39", "2004.02.13.10.32.39.npz"], None, "h", [0, 24]),
        (["m10.wav", "m9.wav", "m12.csv.gz"], 0.5, "h", [0, 0.5, 1.5]),
        (["m10.wav", "m9.wav"], None, "records", [0, 1]),
        (["before.wav", "after.wav"], None, "records", [0, 1]),
        (["p_03-02-2026.csv", "p_31-01-2026.csv"], None, "h", [0, 72]),
        (["p_02-03-2026.csv", "p_01-31-2026.csv"], None, "h", [0, 72]),
        (["01.02.2026_0600.wav", "02.02.2026_1200.wav"], None, "h", [0, 30]),
        (["logged1.csv", "logged3.csv"], None, "h", [0, 48]),
    ],
)
def test_files_are_placed_in_time(names, interval_h, unit, elapsed):
    def own_time(path):
        return datetime(2026, 1, int(path.stem[-1]), tzinfo=UTC) if "logged" in path.name else None

    (found,) = timelines(map(Path, names), interval_h, own_time)
    assert (found.unit, [entry.elapsed for entry in found.entries]) == (unit, elapsed)


def test_the_order_of_day_and_month_in_names_is_asked_for():
    paths = [Path("p_01-02-2026.csv"), Path("p_02-01-2026.csv")]
    with pytest.raises(InputError, match="--date-order"):
        timelines(paths, None, lambda path: None)
    (found,) = timelines(paths, None, lambda path: None, "dmy")
    assert [entry.path for entry in found.entries] == paths[::-1]


@pytest.mark.parametrize("machines", [["fan"], ["fan", "pump"]])
def test_a_machine_that_is_new_on_a_route_does_not_mix_the_others(machines):
    new = Path("2026-04-01/new.wav")
    paths = [Path(f"2026-0{month}-01/{name}.wav") for month in (3, 4) for name in machines]
    found = timelines([*paths, new], None, lambda path: None)
    assert ([one.name for one in found], found[0].lone) == (machines, [new])


def test_a_dead_first_file_is_not_the_baseline(cli, tmp_path):
    np.savez(tmp_path / "run0.npz", fs=RATE_HZ, x_m_s2=0 * KNOCKS)
    for number, damage in ((1, 0), (2, 0.2)):
        record(tmp_path / f"run{number}.npz", damage, number)
    (series,) = cli.json("trend", tmp_path, "--rpm", 1800)["series"]
    assert Path(series["baseline"]).name == "run1.npz"
    assert series["records"][-1]["health_ratio"] > 2


def test_a_clipped_last_record_does_not_end_a_warning(cli, tmp_path):
    for number, damage in enumerate([0, 0, 1, 1]):
        record(tmp_path / f"run{number}.npz", damage, number)
    loud = np.clip(rotor_m_s2(TURNS, SHAFT_HZ, {1: 20}) + 3 * KNOCKS, -4, 4)
    np.savez(tmp_path / "run4.npz", fs=RATE_HZ, x_m_s2=loud)
    text = cli.text("trend", tmp_path, "--rpm", 1800, "--bearing", 6205)
    assert "The last record is in doubt (clipped)" in text
    assert "A warning has stood since run2.npz" in text
    assert "evenly sampled signal. (Only in run4.npz.)" in text


@pytest.mark.parametrize(
    ("folder", "flags"),
    [
        ("ims", ("--rpm", 2000, "--bearing", "ZA-2115")),
        ("femto/bearing1_1", ("--rpm", 1800, "--interval", "10s")),
        ("femto/bearing2_1", ("--rpm", 1650, "--interval", "10s")),
    ],
)
def test_real_runs_to_failure_are_warned_of_before_their_last_tenth(cli, field_data, folder, flags):
    (run,) = cli.json("trend", field_data / "other-rigs" / folder, "--unit", "g", *flags)["series"]
    life_h = run["records"][-1]["elapsed_h"]
    assert run["warned_since"]["elapsed_h"] < 0.9 * life_h
    assert not any(one["findings"] for one in run["records"] if one["elapsed_h"] < 0.1 * life_h)


def test_other_rigs(cli, field_data):
    """Every third file; benchmarks/diagnosis.py scores them all."""
    root, named = field_data / "other-rigs", []
    entries = [
        e for e in json.loads((root / "manifest.json").read_text())["recordings"] if e["scored"]
    ]
    for entry in entries[::3]:
        baseline = ("--baseline", root / entry["baseline"]) if entry["baseline"] else ()
        document = cli.json("analyze", root / entry["file"], *entry["flags"], *baseline)
        kinds, truth = {finding["kind"] for finding in document["findings"]}, entry["truth"]
        assert kinds <= ({truth, "bearing"} if "bearing" in truth else {truth}), entry["file"]
        named += [bool(kinds)] if truth != "healthy" else []
    assert np.mean(named) >= 0.8
