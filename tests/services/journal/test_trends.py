from contextlib import closing

import pytest

from services.core.results.model import Result
from services.journal import Journal
from services.journal.history import History
from services.journal.rollups import roll_up
from tests.support.outputs import PLAIN


def one_step(folder, field, values, rolled):
    """Lowest, highest, mean and doubt of values that lie within one minute."""
    results = [Result(n * 10**9, PLAIN, "m", "good", {field: v}) for n, v in enumerate(values)]
    with Journal(folder) as journal, closing(journal.connect()) as connection:
        journal.append(results)
        if rolled:
            roll_up(journal, connection)
    (row,) = History(folder).trend(results[0].series, field, 0, 120_000, 2)[1]
    return row[1:]


@pytest.mark.parametrize("rolled", [False, True])
@pytest.mark.parametrize(
    ("field", "values", "expected"),
    [
        ("phase_lag_deg", [100.0, 110.0], (100, 110, 105, 0)),
        ("phase_lag_deg", [359.0, 1.0, 358.0], (1, 359, 359, 1)),
        ("phase_lag_deg", [359.0, 1.0, 2.0], (1, 359, 1, 1)),
        ("stiffness_kn_m_deg", [1.0, 359.0], (1, 359, 180, 0)),
    ],
)
def test_a_phase_near_zero_is_not_turned_round(tmp_path, field, values, expected, rolled):
    assert one_step(tmp_path, field, values, rolled) == expected
