from datetime import date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from hydrobid.horizon import Horizon
from hydrobid.scenarios.coarsening import coarse_horizon, on_horizon
from hydrobid.scenarios.tree import fan_of

ZONE = ZoneInfo("Europe/Oslo")


def test_the_look_ahead_is_in_hours_then_three_then_six():
    coarse = coarse_horizon(Horizon.of_days(date(2026, 1, 5), 3, 15, ZONE), 96, ZONE)
    assert coarse.hours.tolist() == [0.25] * 96 + [1] * 6 + [3] * 6 + [6] * 3 + [3] * 2


@pytest.mark.parametrize("first", [date(2026, 3, 24), date(2026, 10, 20)])
@pytest.mark.parametrize("later", range(6))
@pytest.mark.parametrize("minutes", [15, 60])
def test_it_keeps_the_bid_day_the_end_every_midnight_and_the_mean(first, later, minutes):
    """The clocks change on each day of the horizon in turn."""
    day = first.replace(day=first.day + later)
    fine = Horizon.of_days(day, 6, minutes, ZONE)
    stop = fine.periods_of(day, ZONE).stop
    coarse = coarse_horizon(fine, stop, ZONE)
    assert len(coarse) < stop + 35
    assert coarse.starts_s[: stop + 1].tolist() == fine.starts_s[: stop + 1].tolist()
    assert coarse.edges_s[-1] == fine.edges_s[-1]
    assert sum(datetime.fromtimestamp(s, ZONE).hour == 0 for s in coarse.starts_s[stop:]) == 5

    price = np.random.default_rng(later).uniform(0, 90, (2, len(fine)))
    tree = on_horizon(fan_of({"price": price}, fine, {"a": 0.3, "b": 0.7}), coarse)
    assert tree.series["price"] @ tree.horizon.hours == pytest.approx(price @ fine.hours)
    assert tree.probability.tolist() == [0.3, 0.7]
