"""The prices that a curve's chart starts with."""

import numpy as np
import pytest

from hydrobid.report.curve_view import moving_range

PRICES = np.array([-500, 35, 45, 800, 900])


@pytest.mark.parametrize(
    ("volumes_mw", "likely", "has_steps", "expected"),
    [
        ([0, 0, 89, 89, 90], [30, 900], False, [35, 45]),  # a spike does not set the scale
        ([0, 0, 89, 89, 90], [30, 900], True, [45, 45]),
        ([0, 0, 10, 10, 90], [30, 60], False, [35, 45]),  # nor does the bid for extreme prices
        ([0, 0, 0, 0, 90], [30, 60], False, [800, 900]),  # unless nothing else moves
        ([5, 5, 5, 5, 5], [30, 60], False, [30, 60]),
    ],
)
def test_the_axis_holds_most_of_the_movement(volumes_mw, likely, has_steps, expected):
    found = moving_range(PRICES, np.array(volumes_mw), np.array(likely), has_steps)
    assert found.tolist() == expected
