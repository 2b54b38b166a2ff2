import pytest

from daq.block import Channel
from daq.units import unit_table
from services.core.monitors.readings import field_name
from services.core.results.labels import label_and_unit, with_unit

PLAIN_SIGNS = str.maketrans({"²": "2", "³": "3", "·": ".", "°": "deg"})


@pytest.mark.parametrize("quantity", sorted(unit_table().keys() - {"number", "pulse"}))
def test_a_reading_of_any_quantity_is_shown_in_the_unit_that_it_carries(quantity):
    label, unit = label_and_unit(field_name(Channel("main", quantity)))
    assert (label, unit.translate(PLAIN_SIGNS)) == ("Main", unit_table()[quantity][0])


def test_a_value_that_rounds_to_a_thousand_is_written_out():
    assert [with_unit(value, "mean_kn") for value in (999.4, 999.6)] == ["999 kN", "1000 kN"]
