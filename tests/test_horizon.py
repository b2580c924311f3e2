from datetime import date
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from hydrobid.horizon import Horizon

OSLO = ZoneInfo("Europe/Oslo")


def hourly(start, periods):
    return Horizon(int(pd.Timestamp(start, tz=OSLO).timestamp()) + 3600 * np.arange(periods))


def test_the_last_period_is_as_long_as_the_one_before():
    assert Horizon(np.array([0, 900, 8100])).hours.tolist() == [0.25, 2, 2]


@pytest.mark.parametrize(
    ("day", "hours"), [(date(2026, 10, 25), 25), (date(2026, 3, 29), 23), (date(2026, 6, 1), 24)]
)
def test_a_market_day_follows_the_clock(day, hours):
    assert hourly(day, 30).periods_of(day, OSLO) == range(hours)


def test_a_day_that_is_cut_short_is_not_whole():
    assert hourly("2026-06-01 01:00", 50).whole_days(OSLO) == {date(2026, 6, 2): range(23, 47)}


def test_a_delayed_flow_is_shared_between_the_periods_that_it_overlaps():
    # Periods 0-1, 1-2, 2-4 and 4-6 h arrive during 1.5-2.5, 2.5-3.5, 3.5-5.5 and 5.5-7.5 h.
    transit = Horizon(3600 * np.array([0, 1, 2, 4])).transit(1.5)
    assert transit.sources_h == [[], [(0, 0.5)], [(0, 0.5), (1, 1), (2, 0.5)], [(2, 1.5), (3, 0.5)]]
    assert transit.beyond_end_h == [0, 0, 0, 1.5]


def test_earlier_releases_arrive_in_their_order():
    # Of 3 h at 2 m3/s and then 1 h at 10 m3/s, the last 2.5 h are still under way.
    assert Horizon(3600 * np.arange(4)).arriving([(3, 2), (1, 10)], 2.5) == [2, 1 + 5, 5, 0]
