import numpy as np
import pandas as pd
import pytest
from pytest import approx

from hydrobid import HydrobidWarning, InputError, calibrate_tree, like_day_tree
from tests.builders import ZONE, day_of, tree


def history(start, end, frequency="h"):
    """The price is 100 times the day of the month, plus the hour on the clock."""
    times = pd.date_range(start, end, freq=frequency, tz=ZONE, inclusive="left")
    return pd.Series(100.0 * times.day + times.hour, times)


def test_weekdays_stand_for_weekdays_and_weekends_for_weekends():
    # 2026-06-18 is a Thursday, and the history goes on past it.
    price = like_day_tree(
        history("2026-06-01", "2026-06-25"), "2026-06-18", scenarios=3, days=3
    ).series["price"]
    assert (price[:, ::24] / 100).tolist() == [[16, 17, 14], [15, 16, 13], [12, 15, 7]]


def test_days_on_which_the_clocks_change():
    prices = history("2026-10-01", "2026-11-01")
    long_day = like_day_tree(prices, "2026-10-25", scenarios=1, days=1).series["price"][0]
    assert (long_day[:5] - 2400).tolist() == [0, 1, 2, 2, 3]
    after_short_day = like_day_tree(
        history("2026-03-20", "2026-04-04"), "2026-04-04", scenarios=1, days=1
    )
    assert (after_short_day.series["price"][0, :4] - 2900).tolist() == [0, 1, 1, 3]


def test_hourly_history_that_turns_into_quarter_hours():
    prices = pd.concat(
        [history("2025-09-20", "2025-10-01"), history("2025-10-01", "2025-10-02", "15min")]
    )
    price = like_day_tree(prices, "2025-10-02", scenarios=2, days=1).series["price"]
    assert price[:, 3:5].tolist() == [[100, 101], [3000, 3001]]


def test_a_day_with_a_gap_is_skipped_with_a_warning():
    prices = history("2026-06-01", "2026-06-18").drop(pd.Timestamp("2026-06-16 05:00", tz=ZONE))
    with pytest.warns(HydrobidWarning, match="2026-06-16"):
        fan = like_day_tree(prices, "2026-06-18", scenarios=2, days=1)
    assert fan.series["price"][:, 0].tolist() == [1700, 1500]
    with pytest.raises(InputError, match="it has 4 whole weekend days"):
        like_day_tree(prices, "2026-06-20", scenarios=5, days=1)


def test_calibration_reaches_the_target_error():
    # The week's mean is 50 and the expected error is 15, so a sixth of each error stays.
    truth = pd.Series(np.repeat([55.0, 20], [144, 24]), history("2026-06-04", "2026-06-11").index)
    fan = tree(day_of(44), day_of(14))
    assert calibrate_tree(fan, truth).series["price"][:, 0] == approx([24, 19])
    with pytest.warns(HydrobidWarning, match="30.00% already"):
        assert calibrate_tree(fan, truth, target_wmae=0.5).series["price"][0, 0] == 44
    with pytest.raises(InputError, match="values are missing from 2026-06-10T23:00"):
        calibrate_tree(fan, truth[:-1])
