"""Load statistics, and a rig whose channels come from two devices."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.quality import Quality
from services.journal import Journal
from services.runtime.pipeline import Pipeline
from tests.support.sites import (
    cut,
    frames_profile,
    load_site,
    make_block,
    monitor_results,
    write_site,
)

RIG = """
links.a = { host = "127.0.0.1", port = 1 }
links.b = { host = "127.0.0.1", port = 2 }
devices.daq = { link = "a", profile = "p.toml" }
devices.wits = { link = "b", profile = "wits0", settings.units = "metric" }
[machines.rig]
speed = "daq.speed"
load.bit.channel = "daq.weight"
drilling = { depth = "wits.hole_depth", weight = "daq.weight", collapse_s = 10, settle_s = 2 }
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    profile = frames_profile(50, weight='scale = 0.01, unit = "kN"', speed='unit = "rpm"')
    return load_site(write_site(tmp_path_factory.mktemp("site"), RIG, p=profile))


def loads(site, weight_n, at_s=0):
    return make_block(site, "daq", {"weight": weight_n, "speed": 10 + 0 * weight_n}, 50, at_s)


@given(sizes=st.lists(st.integers(1, 120), min_size=1, max_size=5))
def test_load_statistics_by_the_second(site, sizes):
    weight_n = np.arange(150.0) * 1e3 - 20e3
    weight_n[60], weight_n[149] = np.nan, 327.67e3
    results = monitor_results(site, cut(loads(site, weight_n), sizes), "load")
    assert [result.quality for result in results] == ["good", "invalid", "clipped"]
    expected = {"mean_kn": 4.5, "min_kn": -20, "max_kn": 29, "peak_kn": 29}
    assert results[0].fields == expected | {
        "ripple_rms_kn": pytest.approx(((50**2 - 1) / 12) ** 0.5)
    }


def test_a_monitor_that_fails_at_the_stop_does_not_cost_the_others_last_results(site, monkeypatch):
    results = []
    pipeline = Pipeline(site, submit=lambda new, state: results.extend(new))
    pipeline.feed(loads(site, np.full(25, 1e3)))
    monkeypatch.setattr(pipeline.monitors[0], "finish", lambda: 1 / 0)
    pipeline.finish()
    assert "speed" in {result.measurement for result in results}


def drilling(site, depth_at, duration_s=120):
    blocks = []
    for t in range(duration_s):
        blocks.append(loads(site, np.full(50, 200e3), t))
        if (depth_m := depth_at(t)) is not None:
            quality = (Quality.NO_VALUE if np.isnan(depth_m) else Quality.GOOD,)
            blocks.append(
                make_block(site, "wits", {"hole_depth": depth_m}, at_s=t + 0.5, quality=quality)
            )
    return monitor_results(site, blocks, "drilling")


def test_channels_of_two_devices_give_the_sign(site):
    results = drilling(site, lambda t: 0.01 * min(t, 80))
    assert "rop_collapse" not in results[5].fields
    expected = {
        "state": "drilling",
        "rop_m_h": pytest.approx(36, rel=1e-3),
        "weight_kn": 200,
        "rop_collapse": "none",
    }
    assert {key: results[70].fields[key] for key in expected} == expected
    assert results[-1].fields["rop_collapse"] == "replace"
    assert "against 36.0 m/h" in results[-1].fields["rop_collapse_evidence"]


@pytest.mark.parametrize(("absent", "quality"), [(None, "silent"), (np.nan, "no_value")])
def test_a_dead_depth_sensor_is_not_a_stopped_bit(site, absent, quality):
    results = drilling(site, lambda t: 0.01 * t if t < 60 else absent)
    assert {result.fields.get("rop_collapse") for result in results} == {None, "none"}
    assert results[-1].quality == quality


def test_readings_go_out_in_si_units_and_can_be_alarmed_and_exported(tmp_path, cli):
    profile = """
        protocol = "modbus"
        modbus.addressing = "wire"
        channels = { oil = { address = 0, unit = "bar" }, "цикл-1" = { address = 1 } }
    """
    text = """
        links.l = { host = "127.0.0.1", port = 1 }
        devices.plc = { link = "l", profile = "p.toml" }
        machines.m.readings = ["plc"]
        machines.m.alarms.oil = { measurement = "reading", field = "oil_pa", warning = 1e5, on_delay_s = 0 }
    """
    site, results = load_site(path := write_site(tmp_path, text, p=profile)), []
    pipeline = Pipeline(site, submit=lambda new, state: results.extend(new))
    pipeline.feed(make_block(site, "plc", {"oil": 2e5, "цикл-1": 7}))
    pipeline.feed(make_block(site, "plc", {"oil": np.nan, "цикл-1": 8}, at_s=1))
    pipeline.finish()
    first, raised, second = results
    assert (first.quality, first.fields) == ("good", {"oil_pa": 2e5, "цикл-1_value": 7})
    assert (raised.fields["event"], second.quality, second.fields) == (
        "raised",
        "invalid",
        {"цикл-1_value": 8},
    )
    with Journal(site.data_dir) as journal:
        journal.append(results)
    assert '"oil_pa","цикл-1_value"' in cli.text("export", path, "--measurement", "reading")
    path.write_text(path.read_text().replace("oil_pa", "oil_bar"))
    assert "oil_pa" in cli.refusal("check", path)
