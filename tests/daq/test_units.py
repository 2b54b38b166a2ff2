import numpy as np
import pytest
from scipy import constants

from daq.calibration import Calibration, Converter, Source
from daq.profiles.common import ChannelSpec
from daq.protocols.readings import Readings
from daq.quality import Quality
from daq.units import find_unit, require_unit


@pytest.mark.parametrize(
    ("text", "si"),
    [
        ("g", constants.g), ("m/s²", 1), ("m/s^2", 1), ("in/s", constants.inch),
        ("klbf", 1e3 * constants.lbf), ("kft·lbf", 1e3 * constants.foot * constants.lbf),
        ("psi", constants.psi), ("gal/min", constants.gallon / 60), ("bbl", constants.barrel),
        ("rpm", 2 * constants.pi / 60), ("µm", 1e-6), ("kdaN", 1e4), ("ft/h", constants.foot / 3600),
    ],
)  # fmt: skip
def test_factors_agree_with_scipy(text, si):
    assert find_unit(text).factor == pytest.approx(si, rel=1e-12)


def test_a_wrong_unit_gets_its_nearest_spelling():
    with pytest.raises(ValueError, match="did you mean 'kN'"):
        require_unit("kn")


def convert(values, spec, sent=None, raw_range=None, **site):
    converter = Converter(
        {"c": Source(ChannelSpec(**spec), True, raw_range)}, {"c": Calibration(**site)}
    )
    readings = Readings(("c",), np.array([values], float), (sent or spec["unit"],), (Quality.GOOD,))
    return converter(readings)


def test_fahrenheit():
    assert convert([212, -40], {"unit": "°F"}).samples[0] == pytest.approx([100, -40])


def test_two_points_give_a_line_and_tare_comes_off_it():
    si = convert(
        [100, 600, -900], {"unit": "count"}, calibration=[(100, 0), (1100, 50)], unit="kN", tare=5
    )
    assert si.channels[0].quantity == "force"
    assert si.samples[0] == pytest.approx([-5e3, 20e3, -55e3])


def test_a_table_gives_no_value_beyond_its_ends():
    table = [(20, 300), (4, 0), (12, 100)]
    si = convert([8, 16, 21], {"unit": "mA"}, calibration=table, unit="N.m")
    assert si.samples[0] == pytest.approx([50, 200, np.nan], nan_ok=True)
    assert si.quality == (Quality.OUT_OF_CALIBRATION,)


def test_a_scale_switched_to_another_unit_is_followed_or_refused():
    spec = {"unit": "kg", "quantity": "force"}
    assert convert([1], spec, sent="lb").samples[0, 0] == pytest.approx(constants.lbf)
    assert convert([1000], spec, sent="g").samples[0, 0] == pytest.approx(constants.g)
    counting = convert([12], spec, sent="PC")
    assert np.isnan(counting.samples[0, 0])
    assert counting.quality == (Quality.WRONG_UNIT,)


def test_the_levels_of_saturation_follow_the_calibration():
    si = convert([0], {"unit": "g", "scale": 0.01}, raw_range=(-100, 200), scale=-2)
    assert si.channels[0].clip_levels == pytest.approx(
        (-4 * constants.g, 2 * constants.g), rel=1e-5
    )


def test_a_calibration_table_does_not_hide_saturation():
    table = [(0, -30), (400, 0), (1023, 40), (1100, 60)]
    si = convert([0], {"unit": "count"}, raw_range=(0, 1023), calibration=table, unit="m/s2")
    assert si.channels[0].clip_levels == pytest.approx((-30, 40), rel=1e-5)
    si = convert([0], {"unit": "count"}, raw_range=(-9, 2000), calibration=table, unit="m/s2")
    low, high = si.channels[0].clip_levels
    assert low < -30 and high > 60
