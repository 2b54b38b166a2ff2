import math

import pytest

from analysis.vibration import severity


@pytest.mark.parametrize(
    ("group", "good", "unsatisfactory", "zones"),
    [
        ("I", 0.7, 4.5, (0.71, 1.8, 4.5)),
        ("II", 1.1, 7.1, (1.12, 2.8, 7.1)),
        ("III", 1.8, 11.2, (1.8, 4.5, 11.2)),
        ("IV", 2.8, 18.0, (2.8, 7.1, 18.0)),
    ],
)
def test_a_value_on_a_boundary_takes_the_better_class(group, good, unsatisfactory, zones):
    limits = severity.group_limits(group)
    levels = (good, good + 0.001, unsatisfactory, unsatisfactory + 0.001)
    expected = ["good", "satisfactory", "satisfactory", "unsatisfactory"]
    assert [limits.condition(level) for level in levels] == expected
    assert "".join(limits.zone(edge + step) for edge in zones for step in (0, 0.001)) == "ABBCCD"


@pytest.mark.parametrize(
    ("power_kw", "mounting", "kind", "group", "reason"),
    [
        (15, None, "motor", "I", "up to 15 kW"),
        (200, None, "gearbox", "I", "gearbox"),
        (75, None, "motor", "II", "15–75 kW"),
        (300, "rigid", "pump", "II", "own foundation"),
        (110, "flexible", "fan", "II", "stricter"),
        (301, "rigid", "rotating", "III", "heavy base"),
        (800, "flexible", "fan", "IV", "elastic"),
    ],
)
def test_the_group_is_worked_out_with_its_reason(power_kw, mounting, kind, group, reason):
    limits = severity.derive_group(power_kw, mounting, kind)
    assert limits.name == group
    assert reason in limits.reason


@pytest.mark.parametrize(
    ("power_kw", "mounting", "boundaries"),
    [
        (301, "rigid", (2.3, 4.5, 7.1)),
        (301, "flexible", (3.5, 7.1, 11.0)),
        (300, "rigid", (1.4, 2.8, 4.5)),
        (15, "flexible", (2.3, 4.5, 7.1)),
    ],
)
def test_iso_20816_3(power_kw, mounting, boundaries):
    assert severity.derive_iso_20816_3(power_kw, mounting).boundaries_mm_s == boundaries


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: severity.derive_group(400, None, "fan"), "mounting"),
        (lambda: severity.derive_group(40, "rigid", "reciprocating"), "reciprocating"),
        (lambda: severity.derive_iso_20816_3(5, "rigid"), "15 kW"),
        (lambda: severity.site_limits((3, 2, 5)), "rising"),
        (lambda: severity.group_limits("I").zone(math.nan), "nan"),
    ],
)
def test_what_the_tables_do_not_cover_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
