"""Run-ups that were not measured all the way."""

import numpy as np
import pytest

from daq.quality import Quality
from services.core.monitors.state import StateStore
from services.core.results.model import Place
from services.machines.vibration.assess import Assessment
from services.machines.vibration.diagnosis.sweeps import SweepWatcher
from tests.support.machines import jeffcott_m_s2, pulses, shaft_turns

TURNS, SHAFT_HZ = shaft_turns(400, 3000, 2560, 20)
RESONANT = jeffcott_m_s2(TURNS, SHAFT_HZ, 1700, 0.05)
LOST = pulses(TURNS) * (abs(60 * SHAFT_HZ - 1700) > 350)


def runup(cli, folder, x_m_s2, tach):
    np.savez(folder / "x.npz", fs=2560, x_m_s2=x_m_s2, tach=tach)
    document = cli.json("runup", folder / "x.npz", "--rpm", 2400)
    return document, [warning["kind"] for warning in document["warnings"]]


@pytest.mark.parametrize(
    ("x_m_s2", "tach"),
    [(np.clip(RESONANT, -1.6, 1.6), pulses(TURNS)), (RESONANT, LOST)],
    ids=["clipped", "pulses lost"],
)
def test_a_peak_whose_top_is_missing_has_no_height_or_damping(cli, tmp_path, x_m_s2, tach):
    document, warnings = runup(cli, tmp_path, x_m_s2, tach)
    (critical,) = document["critical_speeds"]
    assert (critical["velocity_rms_mm_s"], critical["damping_ratio"]) == (None, None)
    assert warnings == ["speeds_missing"]


def test_a_shaft_is_rigid_only_if_all_speeds_below_were_seen(cli, tmp_path):
    stiff = jeffcott_m_s2(TURNS, SHAFT_HZ, 9000, 0.05, 300e-6)
    whole, warnings = runup(cli, tmp_path, stiff, pulses(TURNS))
    assert (whole["shaft"], warnings) == ("rigid", [])
    assert runup(cli, tmp_path, stiff, LOST)[0]["shaft"] is None


@pytest.mark.parametrize(("lost_rpm", "shaft"), [((0, 0), "rigid"), ((1000, 1350), None)])
def test_a_live_sweep_with_speeds_missing_calls_no_shaft_rigid(lost_rpm, shaft):
    watcher = SweepWatcher(Place("s", "m", "p"), StateStore())
    for rpm in [*range(600, 3000, 40), *[3000] * 10]:
        quality = Quality.CLIPPED if lost_rpm[0] < rpm < lost_rpm[1] else Quality.GOOD
        order1 = {"order1_rms_mm_s": (rpm / 3000) ** 3, "phase_lag_deg": 10.0}
        watcher.see(0, {"p": Assessment(quality, order1=order1, speed_rpm=rpm)})
    assert watcher.last["swept_rpm"] == [600, pytest.approx(3000, rel=0.01)]
    assert watcher.shaft_at(3000, watcher.critical_rpm) == shaft
