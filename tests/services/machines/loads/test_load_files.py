"""`rigpulse rainflow`."""

import numpy as np
import pytest
import rainflow

from tests.support.saved_files import save

# The history of ASTM E1049's worked example.
ASTM = np.array([-2, 1, -3, 5, -1, 3, -4, 4, -2])


def in_classes(counted):
    """Ranges and their cycles, in classes a quarter octave wide."""
    classes = {}
    for size, cycles in counted:
        top = round(2 ** (np.ceil(4 * np.log2(size)) / 4), 3)
        classes[top] = classes.get(top, 0) + cycles
    return classes


def spectrum(channel):
    return {round(top, 3): n for top, n in zip(channel["range"], channel["cycles"], strict=True)}


def test_the_standards_example(cli, tmp_path):
    path = save(tmp_path / "x.csv", "Load (kN),x (g)", ASTM, ASTM)
    (channel,) = cli.json("rainflow", path)["channels"]
    assert spectrum(channel) == in_classes([(3, 0.5), (4, 1.5), (6, 0.5), (8, 1), (9, 0.5)])
    assert "4 cycles in 9 values, from -4 to 5 kN" in cli.text("rainflow", path)


def test_a_stretch_of_volts_agrees_with_another_program(cli, tmp_path):
    torque_n_m = 20.5 * np.random.default_rng(0).integers(-30, 30, 3000)
    path = save(tmp_path / "x.csv", "t (s),Torque (V)", np.arange(3000) / 10, torque_n_m / 64)
    assert "give --unit" in cli.refusal("rainflow", path)
    assert "give --scale" in cli.refusal("rainflow", path, "--unit", "N.m")
    flags = ("--unit", "N.m", "--scale", 64, "--from", 99.95)
    (channel,) = cli.json("rainflow", path, *flags)["channels"]
    assert spectrum(channel) == pytest.approx(in_classes(rainflow.count_cycles(torque_n_m[1000:])))


def test_analyze_leads_to_it(cli, tmp_path):
    path = save(tmp_path / "x.csv", "t (s),Torque (Nm)", np.arange(9) / 100, ASTM)
    assert "rigpulse rainflow" in cli.refusal("analyze", path)


@pytest.mark.parametrize("code", [-999, -999.25, -9999])
def test_a_loggers_code_for_no_value_is_no_cycle(cli, tmp_path, code):
    path = save(tmp_path / "x.csv", "Load (kN)", np.insert(ASTM.astype(float), 4, code))
    found = cli.json("rainflow", path)
    assert (found["channels"][0]["min_kn"], found["channels"][0]["total_cycles"]) == (-4, 4)
    assert "left out: 1 in all" in found["notes"][0]
