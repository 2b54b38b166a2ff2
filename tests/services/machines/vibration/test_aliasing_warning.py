import pytest

from tests.support.sites import write_site


@pytest.mark.parametrize(("low_pass_hz", "warned"), [(256, True), (44, False)])
def test_a_filter_above_half_the_rate_is_warned_of(cli, tmp_path, low_pass_hz, warned):
    text = f"""
        links.l = {{ serial = "p", baud = 115200 }}
        machines.m = {{ group = "I", vibration.p = {{ channel = "d.x", band_hz = [10, 40] }} }}
        [devices.d]
        link = "l"
        profile = "wt901"
        settings = {{ sample_rate_hz = 100, low_pass_hz = {low_pass_hz} }}
    """
    warnings = cli.json("check", write_site(tmp_path, text))["warnings"]
    assert [warning["kind"] for warning in warnings] == ["aliasing"] * warned
