from datetime import date

import pytest

from hydrobid import InputError
from hydrobid.formats.market import read_market
from tests.builders import day_of, one_plant, solved, tree


@pytest.mark.parametrize(("name", "points"), [("nordpool", 200), ("EPEX", 256)])
def test_profiles_change_on_their_days(name, points):
    market = read_market(name)
    assert [market.on(date(2026, 5, day)).price_floor for day in (28, 29)] == [-500, -600]
    assert market.on(date(2025, 9, 30)).period_minutes == (60,)
    assert market.on(date(2025, 10, 1)).period_minutes == (15, 30, 60)
    assert market.on(date(2026, 1, 1)).max_points == points


def test_the_users_own_rules_shape_the_bid(tmp_path):
    rules = tmp_path / "rules.yaml"
    rules.write_text(
        "based_on: nordpool\nprice_floor: -100\nprice_tick: 5\nvolume_tick_mw: 4\nmax_points: 6\n"
        "changes: [{from: 2026-06-01, price_cap: 500}]"
    )
    matrix = solved(one_plant(), tree(day_of(31), day_of(52)), market=rules).matrix
    assert matrix.columns.tolist() == [-100, -5, 35, 50, 155, 500]
    assert matrix.iloc[0].tolist() == [0, 0, 0, 88, 88, 88]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("based_on: nordpol", 'Did you mean "nordpool"'),
        ("based_on: epex\ntime_zone: Oslo", "line 2, time_zone: there is no time zone"),
        ("based_on: epex\nprice_cap: -700", "not above price_floor"),
        ("based_on: epex\nprice_tick: 7", "no multiple of price_tick"),
        ("based_on: epex\nchanges:\n- {from: soon}", r"line 3, changes\[1\].from.*a date"),
        ("name: mine", "price_floor: missing"),
    ],
)
def test_faults(tmp_path, text, words):
    (tmp_path / "rules.yaml").write_text(text)
    with pytest.raises(InputError, match=words):
        read_market(tmp_path / "rules.yaml")
