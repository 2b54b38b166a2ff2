"""Rig formats, folders of holes, metres that must not be lost, and the quarry's tables."""

import csv
import tracemalloc
from datetime import UTC, datetime

import numpy as np
import pytest

from daq.errors import InputError
from services.machines.drilling.files.analyse import analyse_drilling
from services.machines.drilling.files.formats.xml_stream import elements
from services.machines.drilling.plan import parse_plan
from tests.support.drill_rigs import bench, columns_of, well, write_csv

START_S = datetime(2026, 3, 2, 7, tzinfo=UTC).timestamp()
T = np.arange(0.0, 1801, 4)
# Ten metres in half an hour.
PLAIN = {"time (s)": T, "Depth (m)": T / 180, "WOB (kN)": 80 + 0 * T, "RPM": 90 + 0 * T}


def stamp(time_s):
    return f"{datetime.fromtimestamp(START_S + time_s, UTC):%Y-%m-%dT%H:%M:%S}"


def notes(document):
    return " ".join(document["notes"])


def iredes(hole, start_s=0, rop_m_h=20, old=False):
    head = '<Parameter Unit="m/min" Full="PenetrRate">PR</Parameter><Parameter Unit="Bar" Full="FeedPressure">FP</Parameter>'
    head = head if old else '<Parameter Unit="m" Full="LengthTag">LT</Parameter>' + head
    form = (
        '<Samples TimeTag="{}" DepthTag="{:.2f}">{} 60</Samples>'
        if old
        else "<Sample><TiStamp>{}</TiStamp><Val>{:.2f} {} 60 </Val></Sample>"
    )
    rows = "".join(
        form.format(stamp(start_s + 3600 * m / rop_m_h), 1.75 + m, rop_m_h / 60)
        for m in np.arange(201) / 20
    )
    return f'<?xml version="1.0"?><DRMWD xmlns:IR="x"><IR:PlanIdRef>North</IR:PlanIdRef><MWDholeId>{hole}</MWDholeId><MWDparams>{head}</MWDparams>{rows}</DRMWD>'


def witsml(timed):
    rows = "".join(
        f"<data>{stamp(t) + 'Z,' if timed else ''}{t / 180:.4f},{'-1' if t == 40 else 8e4},,1.5,{1 / 180}</data>"
        for t in T
    )
    lists = "<mnemonicList>{}DMEA,WOB_AVG,WOB_MAX,SURF_RPM,ROP</mnemonicList><unitList>{}m,N,N,c/s,m/s</unitList>"
    return f'<logs xmlns="x"><log><nullValue>-1</nullValue><logData>{lists.format(*("Time,", "s,") if timed else ("", ""))}{rows}</logData></log></logs>'


SGF = "$\nHK=7,HD=20260302\n#\n" + "".join(
    f"D={t / 180:.3f},A=80,B=5.556,R=90,V=0.000,T=sten, grå\n" for t in T
)
SECTIONS = (
    "[HEADER]\nBoreholeID=7\n[PARAMETER]\nDatum;Depth;FeedForce;Rotation\n0;cm;kN;rpm\n[DATA]\n"
)
SECTIONS += (
    "".join(f"{stamp(t)};{t / 1.8:.1f};80;90\n" for t in T) + "\n[FOOTER]\nCorrDepth(m)=10\n"
)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "name", ["iredes", "iredes 1.0", "witsml", "witsml by depth", "sgf", "sections"]
)
def test_each_format_gives_the_same_hole(tmp_path, name, encoding):
    texts = {
        "iredes": iredes(7),
        "iredes 1.0": iredes(7, old=True),
        "witsml": witsml(True),
        "witsml by depth": witsml(False),
        "sgf": SGF,
        "sections": SECTIONS,
    }
    (path := tmp_path / "log").write_text(texts[name], encoding, newline="\r\n")
    document = analyse_drilling(path, feed_kn_per_bar=4 / 3 if "iredes" in name else None)
    (run,), (hole,) = document["runs"], document["holes"]
    assert (run["drilled_m"], run["rop_m_h"], run["weight_kn"]) == pytest.approx(
        (10, 20, 80), rel=0.005
    )
    assert hole["id"] == ("1" if "witsml" in name else "7")
    assert run["speed_rpm"] == (None if "iredes" in name else pytest.approx(90))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><DRMWD>&b;</DRMWD>', "DOCTYPE"),
        (iredes(1)[:-300], "cut short"),
        ("<DRMWD><Val>" + "1 " * 2_200_000, "larger than 4 MiB"),
        ("<DRMWD>" + "<a>" * 100, "nest deeper"),
        ('<?xml version="1.0"?><DRPPlan><a/></DRPPlan>', "no IREDES MWD file"),
        ("<logs><log></log></logs>", "no rows"),
    ],
    ids=range(6),
)
def test_xml_that_is_refused(cli, tmp_path, text, cause):
    (path := tmp_path / "x.xml").write_text(text)
    assert cause in cli.refusal("drilling", path)


def test_xml_is_never_held_whole(tmp_path):
    (path := tmp_path / "x.xml").write_text(
        "<logs>" + f"<data>{'1,' * 500}</data>" * 8000 + "</logs>"
    )
    tracemalloc.start()
    count = sum(1 for _ in elements(path))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 8001 and peak < path.stat().st_size / 8


def test_a_folder_of_holes_is_compared_in_the_order_of_drilling(tmp_path):
    for at, sharp in enumerate([1, 1, 1, 0.85, 0.72, 0.6, 0.48, 0.4]):
        (tmp_path / f"{9 - at}.xml").write_text(iredes(f"N{at}", 3000 * at, 40 * sharp))
    (tmp_path / "notes.txt").write_text("Wet in the north.")
    document = analyse_drilling(tmp_path, bit_changes_at=["N9"])
    assert [(h["pattern"], h["id"], h["depth_m"]) for h in document["holes"]] == [
        ("North", f"N{at}", 11.75) for at in range(8)
    ]
    assert document["holes"][0]["cycle_min"] == 50 and document["metres"]["left_out_m"] == 0
    assert (document["runs"][0]["worst_sign"], document["runs"][0]["weight_kn"]) == (
        "replace",
        None,
    )
    assert all(words in notes(document) for words in ("notes.txt", "compared with itself", "'N9'"))


@pytest.mark.parametrize("named", [False, True])
def test_holes_in_a_log_by_depth_are_compared(tmp_path, named):
    sharpness = np.repeat([1, 1, 1, 0.85, 0.72, 0.6, 0.48, 0.4], 12)
    depth_m = np.tile(np.arange(1.0, 13), 8)
    columns = {
        "Depth (m)": depth_m,
        "ROP (m/h)": sharpness * np.where(depth_m > 6, 10, 40),
        "RPM": 90.0,
    }
    columns |= {"Hole ID": np.repeat([f"R-{n}" for n in range(8)], 12)} if named else {}
    document = analyse_drilling(write_csv(tmp_path / "x.csv", columns))
    assert [hole["id"] for hole in document["holes"]][-2:] == (
        ["R-6", "R-7"] if named else ["7", "8"]
    )
    assert document["runs"][0]["worst_sign"] == "replace"


def every(step, values, first=0):
    return np.where(np.arange(len(values)) % step == first, values, np.nan)


@pytest.mark.parametrize(
    ("columns", "note"),
    [
        (PLAIN | {"Depth (m)": -T / 180}, "sign was changed"),
        ({name: values[::-1] for name, values in PLAIN.items()}, "in reverse"),
        ({name: np.roll(values, 200) for name, values in PLAIN.items()}, "were sorted"),
        (PLAIN | {"RPM": np.where(T > 600, np.nan, 90)}, "'RPM' is blank over 7 m"),
        (PLAIN | {"WOB (kN)": np.nan * T}, "blank throughout"),
        (PLAIN | {"RPM": 0 * T}, "zero throughout"),
        (PLAIN | {"WOB (kN)": 0.08 + 0 * T}, "check its unit"),
        (PLAIN | {"ROP (m/h)": 1 / 3 + 0 * T}, "check the units"),
        (PLAIN | {"Depth (m)": every(3, T / 180), "WOB (kN)": every(9, 80 + 0 * T, 1)}, ""),
        (PLAIN | {"Depth (m)": np.where(T > 900, np.nan, T / 180), "Bit depth (m)": T / 180}, ""),
        ({"Depth (m)": T[::-1] / 180, "ROP (m/h)": every(5, 20 + 0 * T), "WOB (kN)": every(5, 80 + 0 * T, 2)}, "in reverse"),
    ],
    ids=range(11),
)  # fmt: skip
def test_metres_survive_a_spoilt_log(tmp_path, columns, note):
    document = analyse_drilling(write_csv(tmp_path / "x.csv", columns))
    (run,) = document["runs"]
    assert (run["drilled_m"], run["drilling_h"]) == pytest.approx((10, 0.5), rel=0.015)
    assert note in notes(document) and not document["signs"]


@pytest.mark.parametrize(
    ("depth_m", "left_out_m", "words"),
    [(200 + T / 180 + 30 * (T > 900), 30, "205.0–235.0 m"), (T * 5.5, 9900, "Check the units"), (60 - T / 180, 0, "depth falls")],
)  # fmt: skip
def test_metres_that_are_not_counted_are_told(tmp_path, depth_m, left_out_m, words):
    document = analyse_drilling(write_csv(tmp_path / "x.csv", PLAIN | {"Depth (m)": depth_m}))
    assert document["metres"]["left_out_m"] == pytest.approx(left_out_m, abs=0.1)
    assert not (left_out_m and document["signs"])
    assert words in notes(document)


def test_rod_changes_that_are_only_pauses_in_the_rows(tmp_path):
    paused_s = T + 120 * (T > 540) + 900 * (T > 720) + 35 * (T > 1200)
    document = analyse_drilling(write_csv(tmp_path / "x.csv", PLAIN | {"time (s)": paused_s}))
    assert [one["depth_m"] for one in document["connections"]] == pytest.approx([3, 4], abs=0.03)
    assert document["hours"] == pytest.approx(
        {"drilling": 0.5, "connection": 1028 / 3600}, abs=0.005
    )


@pytest.mark.parametrize("pumps", [{}, {"Flow in (L/min)": 2000}])
def test_a_connection_while_the_drive_still_turns(tmp_path, pumps):
    adding = (T > 900) & (T <= 1100)
    drilled_m = np.cumsum(~adding) / 45
    columns = (
        PLAIN
        | {
            "Depth (m)": 500 + drilled_m,
            "Bit depth (m)": 500 + drilled_m - 0.2 * adding,
            "Block position (m)": 8 - drilled_m + np.interp(T, [950, 1050], [0, 9]),
            "WOB (kN)": 80.0 * ~adding,
            "RPM": np.where(adding, 25.0, 90),
        }
        | {name: flow * ~adding for name, flow in pumps.items()}
    )
    (found,) = analyse_drilling(write_csv(tmp_path / "x.csv", columns))["connections"]
    assert (found["start_s"], found["end_s"]) == pytest.approx((900, 1100), abs=30)


def test_loads_as_pressures_are_converted_by_a_factor_or_only_compared(cli, tmp_path):
    rows = well(2400, lambda t: 20 * (t < 1500))
    columns = {
        "time (s)": rows.time_s,
        "Depth (m)": rows.depth_m,
        "p1 (MPa)": 10.0,
        "p2": 50.0,
        "RPM": 90.0,
    }
    flags = (
        write_csv(tmp_path / "x.csv", columns),
        "--map",
        "weight=p1",
        "--map",
        "torque=p2:bar",
        "--bit-diameter-mm",
        200,
    )
    (run,) = cli.json("drilling", *flags)["runs"]
    assert (run["weight_kn"], run["torque_n_m"], run["specific_energy_mpa"], run["worst_sign"]) == (
        None,
        None,
        None,
        "replace",
    )
    (run,) = cli.json("drilling", *flags, "--feed-kn-per-bar", 1.5, "--torque-n-m-per-bar", 40)[
        "runs"
    ]
    assert (run["weight_kn"], run["torque_n_m"]) == pytest.approx((150, 2000))


def test_the_quarrys_tables_and_report(cli, tmp_path):
    columns = columns_of(bench([1] * 3, lambda _, m: 10 if 10 < m < 12 else 90, START_S))
    (plan := tmp_path / "plan.csv").write_text(
        "Row;Hole;Planned depth (m)\nx;=A1;20\nx;<b>;21,5\nx;A3;19\nx;A4;20\n"
    )
    flags = (
        "--plan",
        plan,
        "--bit-price",
        3000,
        "--rig-rate-per-h",
        400,
        "--csv",
        tmp_path / "out",
        "--report",
        tmp_path / "r.html",
    )
    text = cli.text("drilling", write_csv(tmp_path / "x.csv", columns), *flags)
    assert "10.0–12.0" in text and "Planned but not drilled: A4" in text

    def table(name):
        return list(
            csv.DictReader((tmp_path / "out" / f"{name}.csv").read_text("utf-8-sig").splitlines())
        )

    assert [(h["id"], h["status"], h["deviation_m"]) for h in table("holes")] == [
        ("'=A1", "as planned", "0.0"),
        ("<b>", "short", "-1.5"),
        ("A3", "deep", "1.0"),
    ]
    assert len(table("hardness")) == 120
    # Each hole takes 0.4 h of drilling and 420 s besides.
    (bit,), (shift,) = table("bits"), table("shifts")
    assert float(bit["cost_per_m"]) == pytest.approx((3000 + 400 * (0.5 + 1.2)) / 60, rel=0.005)
    figures = [
        float(shift[key]) for key in ("drilled_m", "holes", "utilisation_percent", "cycle_min")
    ]
    assert figures == pytest.approx([60, 3, 100 * 1440 / 1860, 31], rel=0.02)
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "&lt;b&gt;" in page and "1.5 m short" in page and "Hardness by depth" in page
    assert "exists" in cli.refusal("drilling", tmp_path / "x.csv", "--csv", tmp_path / "out")


@pytest.mark.parametrize(
    "text",
    [
        "A1, 12.5\nA2, 3",
        "A1 12,5\nA2 3",
        "hole\tdepth\nA1\t12.5 m\n\nA2\t3",
        "A1,12,5\nA2,3",
        'Depth,Hole\n"12,5",A1\n3,A2',
        "Plan,Hole,Planned diameter,Depth\n7,A1,115,12.5\n7,A2,115,3",
        "Hole;Stemming length;Subdrill depth;Length (cm)\nA1;2;1;1250\nA2;2;1;300",
        "A1;12,5;wet\nA2;3;",
    ],
)
def test_a_plan_however_it_is_typed(text):
    assert parse_plan(text) == [("A1", 12.5), ("A2", 3)]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"bit_price": 10}, "--rig-rate-per-h"),
        ({"feed_kn_per_bar": 2}, "no feed pressure"),
        ({"shift_starts": ["25:00"]}, "times of day"),
        ({"time_zone": "Mars"}, "no time zone"),
        ({"map": ["hole=Name"]}, "no column 'Name'"),
    ],
)
def test_options_that_are_refused(tmp_path, options, cause):
    with pytest.raises(InputError, match=cause):
        analyse_drilling(write_csv(tmp_path / "x.csv", PLAIN), **options)


SONIC = ["depth=depth:m", "torque=torque:N.m", "rop=penetration_speed:m/min"]


@pytest.mark.parametrize(
    ("name", "maps", "expected"),
    [
        ("connections_spin_out.csv", [], {"connections": 3}),
        ("holes_worn_by_depth.csv", [], {"holes": 8, "worst_sign": "replace"}),
        ("lim_rotary_7_rods.csv", ["rods="], {"connections": 7, "drilled_m": 12.29}),
        ("sonic_rod_pauses.csv", SONIC, {"connections": 7, "drilled_m": 27.4, "drilling_h": 0.096, "signs": 0}),
        ("auger_negative_depth.guh", ["depth=ch0:m", "speed=ch3:rpm"], {"depth_out_m": 12.31}),
        ("volve_f9_sparse_depth.csv", [], {"depth_in_m": 145, "depth_out_m": 633, "drilled_m": 488}),
        ("volve_f9_blank_rpm.csv", [], {"depth_in_m": 919, "depth_out_m": 1083}),
        ("volve_f7_witsml.xml", [], {"rows": 3016, "curves": 79, "drilled_m": 0}),
        ("sgf_rock_sounding.jb3", [], {"rows": 664, "depth_out_m": 16.6}),
        ("iredes_excerpt.xml", [], {"rows": 12, "depth_in_m": 1.755, "depth_out_m": 1.977}),
    ],
)  # fmt: skip
def test_field_logs(field_data, name, maps, expected):
    document = analyse_drilling(field_data.parent / "cases" / "drilling-and-blows" / name, map=maps)
    counts = {key: len(document[key]) for key in ("connections", "holes", "signs")}
    found = document | document["runs"][-1] | counts
    for key, right in expected.items():
        assert found[key] == (right if isinstance(right, str) else pytest.approx(right, rel=0.005))


def test_spikes_dropouts_and_names_keyed_in_late_make_no_holes(tmp_path):
    rows = bench([1] * 3, lambda *_: 90)
    depth_m = rows.depth_m.copy()
    names = np.cumsum((depth_m > 0.5) & (np.roll(depth_m, 1) <= 0.5)).clip(1) + 100.0
    depth_m[[60, 400]] += 15
    depth_m[[100, 500]] = 0
    columns = columns_of(rows) | {"Depth (m)": depth_m, "Hole": names}
    document = analyse_drilling(write_csv(tmp_path / "x.csv", columns))
    assert [(h["id"], round(h["drilled_m"], 2)) for h in document["holes"]] == [
        ("101", 20),
        ("102", 20),
        ("103", 20),
    ]
    assert document["metres"]["left_out_m"] == 0


def test_bits_are_told_apart_by_a_column_or_by_the_hole_that_each_began(tmp_path):
    columns = columns_of(bench([1] * 3, lambda *_: 90))
    changed = analyse_drilling(write_csv(tmp_path / "x.csv", columns), bit_changes_at=["3"])
    names = np.where(columns["time (s)"] < 2 * 1220 + 40, "T11", "X-2")
    named = analyse_drilling(write_csv(tmp_path / "y.csv", columns | {"Bit ID": names}))
    for document in (changed, named):
        assert [run["drilled_m"] for run in document["runs"]] == pytest.approx([40, 20])
    assert [run["name"] for run in named["runs"]] == ["T11", "X-2"]


def test_a_plans_spoilt_first_hole_is_not_taken_for_a_heading():
    with pytest.raises(ValueError, match="line 2 is no hole"):
        parse_plan("Hole,Depth\nA1,n/a\nA2,3")
    assert parse_plan("Bench 3\nHole;Depth (ft)\nA1;10\nTotal;10") == [("A1", pytest.approx(3.048))]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("A1;3;17\nA2;3;17", "heading"),
        ("A1,3,17.5", "heading"),
        ("Hole,Row,Z\nA1,3,17", "heading"),
        ("A1,12\na1,3", "again"),
    ],
)
def test_a_plan_that_can_be_read_in_two_ways_is_refused(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_plan(text)


def test_a_hole_whose_file_has_no_planned_depth_is_not_called_deep(tmp_path):
    write_csv(tmp_path / "1.csv", PLAIN | {"Planned depth (m)": 10.0})
    write_csv(tmp_path / "2.csv", PLAIN)
    for usual_m, status in ((None, None), (12, "short")):
        holes = analyse_drilling(tmp_path, planned_depth_m=usual_m)["holes"]
        assert [hole["status"] for hole in holes] == ["as planned", status]
