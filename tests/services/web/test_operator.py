"""A shift's work with alarms, through the API and in Chromium."""

import math
import re
import time
from urllib.parse import unquote

import pytest
from playwright.sync_api import expect

from daq.quality import Quality
from services.alarms.captures import Captures
from services.core.monitors.recent import RecentBlocks
from services.core.results.measurements import TEMPERATURE
from services.core.results.model import Place
from services.core.results.timestamps import rfc3339
from services.machines.vibration.measurements import VIBRATION
from services.runtime.service import Service
from services.web.app import dashboard
from services.web.capture_spectrum import spectrum_at
from tests.support.live import NAME, Api, LiveSite
from tests.support.sites import START_NS, load_site, make_block, sine_m_s2, write_site
from tests.support.waiting import wait_for

LEVEL = {"machine": NAME, "point": "top.vibration_level"}
COUNT_TONES = """const start = OscillatorNode.prototype.start; window.tones = 0;
    OscillatorNode.prototype.start = function (at) { window.tones++; start.call(this, at); };"""


def level_alarm(live):
    return next((one for one in live.get("alarms") if one["point"] == LEVEL["point"]), {})


def test_the_api_gives_present_values_takes_comments_and_names_its_files(tmp_path):
    live = LiveSite(tmp_path)
    live.level_mm_s = 9
    with live:
        wait_for(lambda: level_alarm(live).get("level") == "danger")
        live.level_mm_s = 6
        wait_for(lambda: level_alarm(live)["now"]["value"] == pytest.approx(6, 0.01))
        alarm = level_alarm(live)
        assert (alarm["worst"], alarm["limit"]) == (pytest.approx(9, 0.05), 4.5)

        seen = {"alarms": [LEVEL | {"level": "warning"}]}
        assert live.request("alarms/acknowledge-all", seen) == (200, {"acknowledged": 0})
        assert live.request("alarms/comment", LEVEL | {"comment": " "})[0] == 422
        assert live.request("alarms/comment", LEVEL | {"comment": "=loose foot"})[0] == 204
        assert level_alarm(live)["state"] == "active"
        assert live.request("alarms/acknowledge-all", {})[1]["acknowledged"] >= 1
        (event,) = wait_for(lambda: live.get("alarms/history", search="FOOT loose"))
        assert event["event"] == "commented"
        assert b'"\'=loose foot"' in live.get("alarms/history.csv", event="commented")
        assert "-alarms-20" in live.headers["content-disposition"]

        capture = f"captures/{alarm['capture']}"
        wait_for(lambda: live.request(capture)[0] == 200)
        live.get(f"{capture}/csv", channel="daq.x", machine=NAME)
        assert re.search(r"Насос.*daq-x-20.*Z\.csv", unquote(live.headers["content-disposition"]))
        live.sending = False
        wait_for(lambda: level_alarm(live)["now"]["stale"])
        assert level_alarm(live)["now"]["value"] is None


def test_a_captures_spectrum_gives_a_sines_rms(tmp_path):
    site = load_site(LiveSite(tmp_path).path)
    block = make_block(site, "daq", {"x": 9.8 + sine_m_s2(40, 5, 2560, 10)}, 2560)
    spectrum = spectrum_at([(block, 0)], START_NS + 6 * 10**9, 1.0)
    rms, frequency_hz = max(zip(spectrum.rms, spectrum.frequency_hz, strict=True))
    assert (rms, frequency_hz) == (pytest.approx(5e-3 * 2 * math.pi * 40, 1e-3), 40)
    assert (spectrum.from_s, spectrum.to_s) == (-2, 2)


def test_a_capture_of_an_uncalibrated_input_has_no_unit_to_be_judged_by(tmp_path, cli):
    text = """
        links.l.audio = "Line In"
        devices.card = { link = "l", profile = "sound-card" }
        machines.m = { group = "I", vibration.p.channel = "card.input_1" }
    """
    site, rows = load_site(write_site(tmp_path, text)), {"input_1": sine_m_s2(40, 0.5, 4000, 2)}
    site.data_dir.mkdir()
    captures = Captures(site, RecentBlocks(1, 5))
    path = f"captures/{captures.begin('m', START_NS)}"
    captures.add(make_block(site, "card", rows, 4000, quality=(Quality.UNCALIBRATED,)))
    captures.close()
    # Any site serves the captures in its folder, and this one opens no audio input.
    with Service(load_site(LiveSite(tmp_path).path)) as service, dashboard(service) as web:
        (trace,) = Api(web.url).get(path)["traces"]
        (tmp_path / "x.csv").write_bytes(Api(web.url).get(f"{path}/csv", channel="card.input_1"))
    assert (trace["unit"], trace.get("doubts")) == ("uncalibrated", ["uncalibrated"])
    assert "--unit" in cli.refusal("analyze", tmp_path / "x.csv", "--group", "I")


def test_an_operator_answers_an_alarm_on_a_phone_by_keyboard(page, tmp_path):
    with LiveSite(tmp_path) as live:
        page.add_init_script(COUNT_TONES)
        page.set_viewport_size({"width": 390, "height": 844})
        page.goto(f"{live.url}/#/alarms")
        page.get_by_role("button", name="Sound off").click()
        live.level_mm_s = 3
        expect(page.locator(".alarm")).to_contain_text(re.compile(r"now 3\.00 mm/s \(zone C\)"))
        wait_for(lambda: page.evaluate("window.tones") > 2)
        page.locator(".alarm h2 a").click()
        expect(page.locator(".tile .figure").first).to_be_in_viewport(ratio=1)
        expect(page.locator("main")).not_to_contain_text(re.compile("Satisfactory", re.IGNORECASE))

        page.get_by_role("button", name="Acknowledge", exact=True).press("Enter")
        expect(page.locator(".alarm")).to_contain_text("Acknowledged by")
        expect(page.locator(".alarm")).to_be_focused()
        page.get_by_role("button", name="Comment…").click()
        page.get_by_role("textbox").fill("<i>fitter called</i>")
        page.get_by_role("button", name="Save").click()
        expect(page.locator(".alarm")).to_contain_text("<i>fitter called</i>")
        page.locator(".alarm").get_by_role("link", name="Spectrum").first.click()
        expect(page).to_have_url(re.compile("analysis.*point=top"))
        page.go_back()
        page.locator(".alarm").get_by_role("link", name="Trend").first.click()
        expect(page.get_by_label("Field")).to_have_value("velocity_rms_mm_s")

        page.get_by_role("button", name="Shelve…").click()
        page.get_by_role("button", name="Shelve", exact=True).click()
        expect(page.get_by_role("dialog")).to_be_visible()
        assert level_alarm(live)["state"] == "acknowledged"
        page.get_by_label("Reason").fill("repair on Monday")
        page.get_by_role("button", name="Shelve", exact=True).click()
        page.get_by_role("link", name="Overview").click()
        expect(page.locator(".card footer")).to_contain_text("shelved")
        page.get_by_role("link", name="Shift").click()
        expect(page.locator("main")).to_contain_text(re.compile("fitter called.*repair on Monday"))
        assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_many_machines_are_listed_filtered_acknowledged_and_summed_up(page, tmp_path):
    text = 'captures.budget_mb = 0\nlinks.l = { host = "127.0.0.1", port = 1 }\n'
    for n in range(20):
        text += f"""
            devices.d{n} = {{ link = "l", profile = "qm30vt2", unit_id = {n + 1}, silent_after_s = 600 }}
            machines.fan{n}.group = "II"
            machines.fan{n}.vibration.p.channel = "d{n}.z_velocity"
            machines.fan{n}.temperature.t.channel = "d{n}.temperature"
            machines.fan{n}.alarms.offline.enabled = false
        """
    start_ns = (int(time.time()) // 60 - 30) * 60 * 10**9
    with Service(load_site(write_site(tmp_path, text))) as service, dashboard(service) as web:
        with service.pipeline.turn() as results:
            # Ten minutes at 1 mm/s, then ten at 9 mm/s for three of the fans.
            for n, second in ((n, second) for n in range(20) for second in range(0, 1200, 30)):
                level, place = 9 if n < 3 and second >= 600 else 1, Place("s", f"fan{n}", "p")
                time_ns = start_ns + second * 10**9
                quality = "band_limited" if n in (0, 19) else "good"
                results.append(VIBRATION.result(time_ns, place, quality, velocity_rms_mm_s=level))
            peak = {"mean_c": 40, "min_c": 35, "max_c": 70}
            results.append(TEMPERATURE.result(start_ns, Place("s", "fan0", "t"), "good", **peak))
        api = Api(web.url)
        period = {"start": rfc3339(start_ns), "end": rfc3339(start_ns + 1500 * 10**9)}
        wait_for(lambda: api.get("summary", **period)["alarms"])
        fan = api.get("summary", **period)["machines"][0]
        assert (fan["name"], fan["alarms_raised"], fan["danger_s"]) == ("fan0", 1, 1500 - 630)
        point = fan["points"][0]
        assert [point[key] for key in ("lowest", "mean", "highest")] == [1, 5, 9]
        assert (point["highest_zone"], point["measured_percent"]) == ("D", 80)
        assert [fan["points"][1][key] for key in ("lowest", "mean", "highest")] == [35, 40, 70]
        machines = api.get("summary", **period)["machines"]
        zones = {one["name"]: one["points"][0]["highest_zone"] for one in machines}
        assert (zones["fan18"], zones["fan19"]) == ("A", None)  # a lower bound clears nothing
        assert api.request("summary", start=period["end"], end=period["start"])[0] == 422

        page.goto(web.url)
        expect(page.locator(".line")).to_have_count(20)
        page.get_by_label("Find a machine").fill("FAN1")
        expect(page.locator(".line")).to_have_count(11)
        page.get_by_role("link", name="Alarms").click()
        page.get_by_label("Search").fill("fan2")
        expect(page.locator(".alarm")).to_have_count(1)
        expect(page.locator("tbody tr")).to_have_count(1)
        page.get_by_label("Search").fill("")
        page.get_by_role("button", name="Acknowledge all 3").click()
        page.get_by_role("button", name="Acknowledge them").click()
        expect(page.locator(".alarm.acknowledged")).to_have_count(3)
        assert page.evaluate("document.activeElement.tagName") != "BODY"
