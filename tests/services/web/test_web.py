"""The API and its guards, over real HTTP."""

import json
import re
import socket
from urllib.request import Request, urlopen

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

from services.alarms.captures import Captures
from services.core.monitors.recent import RecentBlocks
from services.runtime import service as service_module
from services.web import server
from tests.support.live import NAME, LiveSite
from tests.support.servers import is_listening
from tests.support.setup_site import login
from tests.support.sites import START_NS, load_site, make_block
from tests.support.waiting import wait_for

ALARM = {"machine": NAME, "point": "top.vibration_level"}


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    with LiveSite(tmp_path_factory.mktemp("live")) as site:
        wait_for(lambda: site.get("overview")["machines"][0]["condition"])
        yield site


def test_the_overview_trend_and_spectrum_agree_with_the_simulator(live):
    (machine,) = live.get("overview")["machines"]
    assert (machine["name"], machine["status"], machine["condition"]) == (NAME, "normal", "good")
    trend = live.get(
        "trend",
        machine=NAME,
        measurement="vibration",
        point="top",
        field="velocity_rms_mm_s",
        span_s=60,
    )
    assert trend["high"][-1] == pytest.approx(0.5, rel=0.002)
    spectrum = live.get("signal", machine=NAME, point="top")["spectrum"]
    peak = np.argmax(spectrum["velocity_rms_mm_s"])
    assert (spectrum["frequency_hz"][peak], spectrum["velocity_rms_mm_s"][peak]) == pytest.approx(
        (40, 0.5), rel=0.002
    )


def read_events(live, count, **headers):
    with urlopen(
        Request(f"{live.url}/api/v1/events?measurement=vibration", headers=headers), timeout=30
    ) as reply:
        events = []
        while len(events) < count:
            if (line := reply.readline()).startswith(b"id: "):
                events.append((int(line[4:]), json.loads(reply.readline()[6:])))
        return events


def test_the_event_stream_resumes_with_nothing_missed(live):
    events = read_events(live, 3)
    assert events[0][1]["machine"] == NAME
    assert read_events(live, 2, **{"Last-Event-ID": str(events[0][0])}) == events[1:]


def test_metrics(live):
    samples = [
        s
        for family in text_string_to_metric_families(live.get("/metrics").decode())
        for s in family.samples
    ]
    (level,) = [s for s in samples if s.name == "rigpulse_vibration_velocity_rms_mm_s"]
    assert (level.labels["machine"], level.value) == (NAME, pytest.approx(0.5, rel=0.002))
    assert [s.value for s in samples if s.name == "rigpulse_device_online"] == [1]


def test_healthz_follows_progress_and_not_the_process(live, monkeypatch):
    assert live.request("/healthz") == (200, {"ok": True, "stalls": []})
    monkeypatch.setattr(service_module, "STALLED_AFTER_S", 0.5)
    with live.service.pipeline.turn():
        wait_for(lambda: live.request("/healthz")[0] == 503)
    wait_for(lambda: live.request("/healthz")[0] == 200)


@pytest.mark.parametrize(
    ("path", "body", "headers", "status"),
    [
        ("overview", None, {"Host": "evil.example"}, 421),
        ("/", None, {"Host": "127.0.0.1.evil.example"}, 421),
        ("overview", None, {"Host": "evil.example@localhost"}, 421),
        ("overview", None, {"Host": "[bad"}, 421),
        ("overview", None, {"Host": "localhost:1"}, 200),
        ("overview", None, {"Sec-Fetch-Site": "cross-site"}, 403),
        ("/", None, {"Sec-Fetch-Site": "cross-site"}, 200),
        ("alarms/acknowledge", ALARM, {"Origin": "http://evil.example"}, 403),
        ("alarms/acknowledge", ALARM, {"Origin": "http://127.0.0.1:1"}, 403),
        ("alarms/acknowledge", ALARM, {"Origin": "null"}, 403),
        ("alarms/acknowledge", ALARM, {"Content-Type": "text/plain"}, 415),
        ("alarms/acknowledge", b"{}", {"Content-Length": "70000"}, 413),
        ("overview", None, {"Transfer-Encoding": "chunked"}, 411),
        ("alarms/acknowledge", b"{", {}, 422),
        ("alarms/acknowledge", ALARM, {}, 409),
        ("alarms/acknowledge", ALARM | {"point": "x"}, {}, 404),
        ("alarms/shelve", ALARM | {"duration_s": 1e9}, {}, 422),
        ("captures/..%2Fjournal/blocks", None, {}, 404),
        ("/static/../app.py", None, {}, 404),
    ],
)
def test_guards(live, path, body, headers, status):
    assert live.request(path, body, headers)[0] == status
    assert "default-src 'self'" in live.headers["content-security-policy"]


def test_logins_and_roles_hold_on_every_route(tmp_path, monkeypatch):
    monkeypatch.setenv("LOOK", "пароль")
    monkeypatch.setenv("ACT", "act")
    users = 'web.users = { shift = { role = "viewer", password.env = "LOOK" }, lead = { role = "operator", password.env = "ACT" } }'
    with LiveSite(tmp_path, users) as live:
        paths = wait_for(lambda: live.get("/api/openapi.json"))["paths"]
        routes = [(m.upper(), re.sub("{.*?}", "1", p)) for p, own in paths.items() for m in own]
        routes = [route for route in routes if route[1] not in ("/healthz", "/api/v1/session")]
        assert len(routes) > 15
        for method, path in routes:
            body = None if method == "GET" else {}
            assert live.request(path, body, method=method)[0] == 401, path
            assert (
                method == "GET"
                or "/calculators/" in path  # these change nothing, so a viewer may use them
                or live.request(path, body, login("shift", "пароль"), method)[0] == 403
            ), path
        assert live.request("overview", headers=login("shift", "пароль"))[0] == 200

        assert live.request("session", {"name": "lead", "password": "act"})[1]["role"] == "operator"
        assert "HttpOnly" in live.headers["set-cookie"]
        cookie = {"Cookie": live.headers["set-cookie"].partition(";")[0]}
        assert live.request("alarms/shelve", ALARM | {"duration_s": 60}, cookie)[0] == 204
        assert live.request("alarms", headers=cookie)[1][0]["by"] == "lead"
        live.request("session", headers=cookie, method="DELETE")
        assert live.request("alarms", headers=cookie)[0] == 401

        guesses = [
            live.request("overview", headers=login("lead", guess))[0]
            for guess in ["", "1", "2", "3", "4", "act"]
        ]
        assert guesses == [401] * 5 + [429]
        assert live.request("session", {"name": "lead", "password": "act"})[0] == 429


def test_any_address_but_loopback_needs_users(cli, tmp_path):
    site = LiveSite(tmp_path, 'web.host = "0.0.0.0"')
    assert "web.users: missing" in cli.refusal("check", site.path)


def test_measuring_goes_on_while_the_port_is_taken(tmp_path, monkeypatch):
    monkeypatch.setattr(server, "_RETRY_S", 0.1)
    site = LiveSite(tmp_path)
    with socket.create_server(("127.0.0.1", int(site.url.rpartition(":")[2]))) as squatter, site:
        wait_for(site.service.latest)
        squatter.close()
        wait_for(lambda: is_listening(int(site.url.rpartition(":")[2])))
        assert site.get("overview")["site"] == "s"


def test_the_signal_before_and_after_an_alarm_is_kept(tmp_path, cli):
    with LiveSite(tmp_path) as live:
        wait_for(lambda: len(live.get("results", measurement="vibration")) >= 4)
        live.level_mm_s = 6
        path = "captures/" + wait_for(lambda: live.get("alarms"))[0]["capture"]
        wait_for(lambda: live.request(path)[0] == 200)
        waveform = live.get(path)["traces"][0]["waveform"]
        (tmp_path / "all").write_bytes(live.get(f"{path}/blocks"))
        (tmp_path / "x.csv").write_bytes(live.get(f"{path}/csv", channel="daq.x"))
    time_s, high = np.array(waveform["time_s"]), np.array(waveform["high"])
    peak_m_s2 = 1e-3 * np.sqrt(2) * 2 * np.pi * 40
    assert (high[time_s < -2.5].max(), high[time_s > 0.5].max()) == pytest.approx(
        (0.5 * peak_m_s2, 6 * peak_m_s2), rel=0.01
    )
    whole, one = (cli.json("analyze", tmp_path / name)["channels"][0] for name in ("all", "x.csv"))
    assert one["velocity_rms_mm_s"] == pytest.approx(whole["velocity_rms_mm_s"], rel=0.01)


def test_the_oldest_captures_make_room(tmp_path):
    path = LiveSite(tmp_path).path
    path.write_text(
        path.read_text(encoding="utf-8").replace("before_s", "budget_mb = 0.2, before_s"),
        encoding="utf-8",
    )
    site, recent, ids = load_site(path), RecentBlocks(1, 5), []
    site.data_dir.mkdir()
    recent.add(make_block(site, "daq", {"x": np.zeros(10_000)}, 2560))
    for _ in range(4):
        captures = Captures(site, recent)
        ids.append(captures.begin(NAME, START_NS))
        captures.close()
    assert [bool(captures.find(one)) for one in ids] == [False, False, True, True]
