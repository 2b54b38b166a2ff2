"""Bit runs, inspections, advice and the shock absorber on a live rig."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from services.app import KINDS
from services.core.monitors.registry import Monitors, build_monitors
from services.core.monitors.state import StateStore
from services.demo.session import running_demo
from services.machines.drilling import quarry_book
from services.machines.drilling.files.analyse import analyse_drilling
from services.machines.drilling.quarry import hole_records, shift_record
from services.machines.drilling.records import clock, run_record
from tests.support.drill_rigs import bench, columns_of, write_csv
from tests.support.sites import (
    START_NS,
    frames_profile,
    load_site,
    make_block,
    monitor_results,
    write_site,
)

SITE = """
links.a = { host = "127.0.0.1", port = 1 }
links.b = { host = "127.0.0.1", port = 2 }
devices.wits = { link = "a", profile = "wits0", settings.units = "metric" }
devices.vib = { link = "b", profile = "qm30vt2" }
[machines.rig]
limits_mm_s = [2, 5, 9]
band_hz = [10, 1000]
speed = "wits.speed"
vibration.head.channel = "vib.z_velocity"
vibration.string = { channel = "vib.x_velocity", limits_mm_s = [50, 60, 70] }
drilling = { depth = "wits.hole_depth", weight = "wits.weight_on_bit", torque = "wits.torque" }
absorber = { model = "AS-180-250", below = "string", above = "head" }
"""


class Rig:
    def __init__(self, folder, site=SITE):
        self.site, self.store = load_site(write_site(folder, site)), StateStore()
        self.at_s, self.depth_m, self.stored, self.monitors = 0, 300.0, {}, None
        self.restart()

    def restart(self):
        """As after a power cut: nothing is finished."""
        self.stored |= self.store.take_changes()
        self.store = StateStore({key: text for key, text in self.stored.items() if text})
        self.monitors = Monitors(build_monitors(self.site, self.store))
        self.bit = next(monitor for monitor in self.monitors.all if hasattr(monitor, "change_bit"))

    def drill(self, duration_s, rop_m_h=20, rpm=120, head_mm_s=3.0, string_mm_s=12.0):
        """The last fields of each measurement."""
        results = []
        for self.at_s in range(self.at_s + 2, self.at_s + duration_s + 1, 2):  # noqa: B020
            self.depth_m += 2 * rop_m_h / 3600
            rig = {
                "hole_depth": self.depth_m,
                "weight_on_bit": 200e3,
                "torque": 5.8e3,
                "block_position": 30 - self.at_s / 180,
                "speed": rpm * 0.104719755,
            }
            shaking = {"z_velocity": head_mm_s / 1e3, "x_velocity": string_mm_s / 1e3}
            for device, rows in (("wits", rig), ("vib", shaking)):
                results += self.monitors.feed(make_block(self.site, device, rows, at_s=self.at_s))
        return {result.measurement: result.fields for result in results}


def test_a_run_and_its_baseline_survive_a_power_cut_and_end_on_a_bit_change(tmp_path):
    rig = Rig(tmp_path)
    rig.drill(900)
    rig.restart()
    stopped = rig.drill(330, rop_m_h=0)["drilling"]
    assert (stopped["rop_collapse"], stopped["bit_drilled_m"]) == (
        "replace",
        pytest.approx(5, abs=0.02),
    )
    (ended,) = rig.bit.change_bit(START_NS + rig.at_s * 10**9, "new", 250)
    assert (ended.fields["number"], ended.fields["worst_sign"]) == (1, "replace")
    rig.restart()
    fresh = rig.drill(10)["drilling"]
    assert (fresh["bit_run"], fresh["rop_collapse"]) == (2, "none")
    assert rig.bit.book.past(1).events[-1].sign.level == "replace"


def test_a_new_bit_does_not_silence_a_stalled_rig(tmp_path):
    rig = Rig(tmp_path)
    rig.drill(400)
    assert rig.drill(300, rop_m_h=0)["drilling"]["rop_collapse"] == "replace"
    rig.bit.change_bit(START_NS + rig.at_s * 10**9, None, None)
    assert rig.drill(60, rop_m_h=0)["drilling"]["rop_collapse"] == "none"
    assert "made no hole" in rig.drill(90, rop_m_h=0)["drilling"]["rop_collapse_evidence"]
    assert rig.drill(120, rop_m_h=0)["drilling"]["rop_collapse"] == "replace"
    assert rig.drill(60)["drilling"]["rop_collapse"] == "none"


def test_a_frozen_depth_under_a_moving_block_is_a_fault_of_the_signal(tmp_path):
    rig = Rig(tmp_path, SITE.replace("{ depth =", '{ block = "wits.block_position", depth ='))
    rig.drill(400)
    frozen = rig.drill(300, rop_m_h=0)["drilling"]
    assert "check the depth sensor" in frozen["depth_fault"] and "rop_m_h" not in frozen
    assert not rig.bit.watch.run.events and "depth_fault" not in rig.drill(60)["drilling"]


def test_what_version_0_1_0_stored_loads_whole_and_is_carried_on(tmp_path):
    """The fixture is 0.1.0's state after two bits of two holes each, with what it showed of them."""
    released = json.loads((Path(__file__).with_name("released") / "state-0.1.0.json").read_text())
    rig = Rig(tmp_path)
    rig.stored, rig.at_s, rig.depth_m = released["state"], released["at_s"], released["depth_m"]
    for _ in ("as stored", "stored anew"):
        rig.restart()
        for run, shown in zip(
            (rig.bit.book.past(1), rig.bit.watch.run), released["shown"], strict=True
        ):
            record = run_record(run, lambda _: None, rig.bit.watch.settings.prices)
            record["slices"] = len(run.track)
            assert {key: record[key] for key in shown} == shown
        assert (
            rig.bit.watch.run.steps
            and rig.bit.watch.run.holes[0].bins
            and rig.bit._experience.settings
        )
        rig.bit.save()
    stopped = rig.drill(330, rop_m_h=0)["drilling"]
    assert (stopped["bit_run"], stopped["hole"], stopped["rop_collapse"]) == (2, 3, "replace")
    assert "against 19.9 m/h" in stopped["rop_collapse_evidence"]


def feed_live(rig, rows):
    """Gives the bytes that were written at each save."""
    written = []
    for time_s, depth_m, weight_n, rpm in zip(
        rows.time_s, rows.depth_m, rows.weight_n, rows.speed_rpm, strict=True
    ):
        values = {"hole_depth": depth_m, "weight_on_bit": weight_n, "speed": rpm * 0.104719755}
        rig.monitors.feed(make_block(rig.site, "wits", values, at_s=time_s - 1))
        if changes := rig.store.take_changes():
            rig.stored |= changes
            written.append(sum(len(text or "") for text in changes.values()))
    return written


def test_live_and_file_answers_are_equal_and_little_is_written(tmp_path, monkeypatch):
    monkeypatch.setattr(quarry_book, "KEPT_HOLES", 4)
    rows = bench([1, 1, 1, 0.7, 0.55], lambda _, m: 60 if 10 < m < 12 else 250)
    rig = Rig(tmp_path, SITE.replace(', torque = "wits.torque"', ""))
    written = feed_live(rig, rows)
    rig.monitors.finish()
    rig.restart()
    log = write_csv(
        tmp_path / "x.csv", columns_of(rows) | {"time (s)": rows.time_s + START_NS / 1e9}
    )
    document, watch, book = analyse_drilling(log), rig.bit.watch, rig.bit.quarry
    holes = hole_records([*book.holes_before(watch.hole), watch.hole], clock)
    assert len(holes) == 4 and len(document["holes"]) == 5
    for live, filed in zip(holes, document["holes"][1:], strict=True):
        for key in ("id", "start", "end", "rod_changes", "depth_m"):
            assert live[key] == filed[key]
        rates = [[layer["rop_m_h"] for layer in one["profile"]] for one in (live, filed)]
        assert rates[0] == pytest.approx(rates[1], rel=1e-3)
    signs = [(clock(event.time_s), event.sign.evidence) for event in watch.run.events]
    assert signs and signs == [(sign["time"], sign["evidence"]) for sign in document["signs"]]
    for key in ("drilled_m", "drilling_h", "holes", "utilisation_percent", "cycle_min"):
        live = [shift_record(shift, clock)[key] for shift in book.shifts()]
        assert live == pytest.approx([shift[key] for shift in document["shifts"]], rel=1e-5)
    # The run alone is far larger than what a usual minute writes.
    assert (
        sorted(written)[len(written) // 2]
        < 12_000
        < sum(len(text or "") for text in rig.stored.values()) / 5
    )


def test_a_hole_that_is_finished_days_later_leaves_its_first_shift_whole(tmp_path):
    rows = bench([1, 1], lambda *_: 250)
    rig = Rig(tmp_path, SITE.replace(', torque = "wits.torque"', ""))
    feed_live(rig, rows[:60])
    for day in (1, 2, 3):
        feed_live(rig, replace(rows[59:61], time_s=rows.time_s[59:61] + day * 86_400))
    feed_live(rig, replace(rows[61:], time_s=rows.time_s[61:] + 3 * 86_400))
    rig.monitors.finish()
    shifts = rig.bit.quarry.shifts()
    assert sum(shift.metres for shift in shifts) == pytest.approx(40, abs=0.01)
    assert [shift.holes for shift in shifts] == [1, 0, 0, 1]


def test_a_weight_at_the_end_of_its_range_is_not_good(tmp_path):
    text = """
        links.l = { host = "127.0.0.1", port = 1 }
        devices.d = { link = "l", profile = "p.toml" }
        machines.rig.drilling = { depth = "d.depth", weight = "d.weight" }
    """
    profile = frames_profile(10, depth='unit = "m"', weight='unit = "N"')
    site = load_site(write_site(tmp_path, text, p=profile))
    rows = {"depth": 5 + np.arange(40) / 1e3, "weight": np.repeat([30_000, 32_767], 20)}
    results = monitor_results(site, [make_block(site, "d", rows, 10)], "drilling")
    assert [result.quality for result in results] == ["good", "good", "clipped", "clipped"]


def test_advice_comes_from_the_rigs_own_history(tmp_path):
    rig = Rig(tmp_path)
    assert "no other calm setting" in rig.drill(400, rpm=150, head_mm_s=8)["drilling"]["advice"]
    assert "advice" not in rig.drill(300, rpm=70, rop_m_h=12, head_mm_s=2)["drilling"]
    rig.drill(300, rpm=100, rop_m_h=17, head_mm_s=4)
    assert re.match(
        r"Try 100 rpm and 200 kN.* 5\d% of the present",
        rig.drill(20, rpm=150, head_mm_s=8)["drilling"]["advice"],
    )


def test_the_absorber_is_measured_against_its_rating(tmp_path):
    fields = Rig(tmp_path).drill(60)["absorber"]
    assert fields == pytest.approx(
        {"attenuation": 4, "load_percent": 80, "torque_percent": 580 / 5.5}
    )


@pytest.mark.parametrize(
    ("flags", "verdict", "words"),
    [
        (
            "roller 132 --play-mm 6 --diameter-loss-mm 3 --insert-wear-percent 80",
            "keep",
            "Not measured",
        ),
        ("roller 93 --play-mm 5.1", "retire", "limit is 5 mm"),
        ("roller 244.5 --play-mm 12", None, "No limit of cone play is listed"),
        ("roller 76 --tooth-wear-percent 67", "retire", "teeth"),
        ("roller 76 --inserts-lost-percent 15", "retire", "chipped"),
        ("roller 76 --inserts-lost-percent 15 --lost-limit-percent 20", "keep", "Keep"),
        ("roller 76 --tip-wear-percent 100", "retire", "tips"),
        ("disc 132 --play-mm 2.6", "retire", "Bearing play"),
        ("disc 132 --cutter-wear-percent 51", "retire", "limit is 50"),
        ("blade 132 --diameter-loss-mm 9 --cutter-wear-percent 72", "keep", "Keep"),
        ("blade-exploration 132 --cutter-wear-percent 72", "retire", "limit is 70"),
    ],
)
def test_inspection(cli, flags, verdict, words):
    kind, diameter_mm, *rest = flags.split()
    document = cli.json("bit", "inspect", "--type", kind, "--diameter-mm", diameter_mm, *rest)
    assert document["verdict"] == verdict and words in " ".join(document["summary"])


def test_an_inspection_needs_a_measurement_that_applies(cli):
    command = ("bit", "inspect", "--type", "blade", "--diameter-mm", 132)
    assert "nothing was measured" in cli.refusal(*command)
    assert "does not apply" in cli.refusal(*command, "--play-mm", 1)


def test_a_bit_is_changed_and_inspected_from_the_page_and_the_terminal(page, cli):
    with running_demo(KINDS, None, 0, None, None) as demo:
        page.goto(f"{demo.url}/#/machine?name=drill-rig")
        expect(page.get_by_role("img", name="Depth tracks")).to_be_visible()
        page.get_by_role("button", name="Inspect…").click()
        page.get_by_label("Type").select_option("roller")
        page.get_by_label("Loss of diameter").fill("3,5")
        page.get_by_role("button", name="Judge and store").click()
        expect(page.get_by_text("Retire the bit. Loss of diameter is 3.5 mm")).to_be_visible()
        assert "Run 3 has begun" in cli.text("bit", "change", demo.url, "--name", "<i>T11")
        expect(page.locator("tbody").first).to_contain_text(re.compile("<i>T11.*Retire"))
        flags = ("--type", "roller", "--diameter-mm", 250, "--diameter-loss-mm", 1, "--run", 2)
        cli.text("bit", "inspect", *flags, "--store", demo.url)
        page.reload()
        expect(page.locator("tbody").first).to_contain_text("Keep")
        expect(page.get_by_role("img", name="Hardness by depth")).to_be_visible()
        page.get_by_role("button", name="Drill plan…").click()
        page.get_by_label("Holes in the order").fill("C1, deep")
        page.get_by_role("button", name="Use from the next hole").click()
        expect(page.get_by_role("dialog")).to_contain_text("line 1 is no hole")
        page.get_by_label("Holes in the order").fill("<b>C1, 12,5\nC2, 13")
        page.get_by_role("button", name="Use from the next hole").click()
        page.get_by_role("button", name="B3").click()
        page.get_by_label("Name", exact=True).fill("<b>C1")
        page.get_by_role("button", name="Store").click()
        expect(page.get_by_role("row", name="<b>C1")).to_contain_text("12.50")
        expect(page.get_by_text("The next hole in the plan is C2.")).to_be_visible()
        api = f"{demo.url}/api/v1/drilling"
        assert (
            '"A6"'
            in page.request.get(
                f"{api}/export?machine=drill-rig&table=holes&pattern=Bench 3"
            ).text()
        )
        assert (
            "1.6 m short"
            in page.request.get(f"{api}/report?machine=drill-rig&pattern=Bench 3").text()
        )
        page.goto(f"{demo.url}/#/workshop?group=balance&name=rollers")
        for label, value in (("still sinks", "9"), ("Further mass", "6"), ("Diameter at", "400")):
            page.get_by_label(label).fill(value)
        page.get_by_role("button", name="Calculate").click()
        expect(page.get_by_role("status")).to_contain_text("Add 12 g at 200 mm")
