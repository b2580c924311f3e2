import numpy as np
import pytest
from pytest import approx

from tests.builders import battery, cleared, day_of, lake, one_plant, solved, tree, unit


def test_a_river_that_is_idle_in_every_scenario_starts_at_its_water_value():
    result = solved(one_plant(), tree(day_of(20), day_of(30)))
    assert cleared(result, 38) == approx(0)
    assert cleared(result, 42) == approx(90)
    assert result.summary["warnings"] == []


def test_a_river_that_runs_in_every_scenario_stops_at_its_water_value():
    result = solved(
        one_plant(unit(start_cost=100, initially_on=True)), tree(day_of(60), day_of(70))
    )
    assert cleared(result, 42) == approx(90)
    assert cleared(result, 38) == approx(0)
    assert cleared(result, -0.1) == approx(0)


def test_a_river_that_would_spill_runs_down_to_zero_and_no_further():
    result = solved(one_plant(initial_volume_mm3=100, inflow_m3s=40), tree(day_of(60)))
    assert cleared(result, 0.1) == approx(90)
    assert cleared(result, -0.1) == approx(0)


def but_for_the_scale(result):
    return [text for text in result.summary["warnings"] if "a currency may be wrong" not in text]


@pytest.mark.parametrize("market", ["nordpool", "epex"])
@pytest.mark.parametrize("highest", [0.3, 3, 10, 13.5])
def test_water_is_never_offered_below_its_value(highest, market):
    result = solved(one_plant(), tree(day_of(0.1), day_of(0.1, t8=highest)), market=market)
    assert cleared(result, 39.9) == approx(0)
    assert cleared(result, 44) == approx(90)
    assert 40 < result.summary["full_offer_price"] < 85
    assert but_for_the_scale(result) == []


def test_all_is_offered_by_three_times_the_highest_price_where_that_covers_the_water():
    result = solved(one_plant(), tree(day_of(5), day_of(5, t8=20)))
    assert result.summary["full_offer_price"] == 60


def test_a_given_full_offer_price_holds_with_a_warning_if_it_is_too_cheap():
    result = solved(one_plant(), tree(day_of(5), day_of(5, t8=10)), full_offer_price=30)
    assert cleared(result, 29) == approx(0)
    assert cleared(result, 30) == approx(90)
    assert "`full_offer_price`" in result.summary["warnings"][0]

    patient = solved(one_plant(), tree(day_of(5), day_of(5, t8=10)), full_offer_price=100)
    assert cleared(patient, 37) == approx(0)
    assert cleared(patient, 43) == approx(90)
    assert but_for_the_scale(patient) == []


def test_without_a_positive_price_the_water_value_alone_decides():
    result = solved(one_plant(), tree(day_of(0), day_of(-5)))
    assert cleared(result, 30) == approx(0)
    assert cleared(result, 55) == approx(90)


def test_a_river_offers_no_more_water_than_it_has():
    result = solved(one_plant(initial_volume_mm3=0.27), tree(day_of(20)))
    assert cleared(result, 60).sum() == approx(270, abs=0.3)


def test_a_battery_trades_all_its_energy_and_no_more():
    # It holds 10 of 20 MWh: 5 can be delivered, and 12.5 bought.
    result = solved({"batteries": {"b": battery(initial_energy_mwh=10)}}, tree(day_of(40)))
    assert cleared(result, 40) == approx(0)
    for price, total_mwh in ((120, 5), (4000, 5), (-0.1, -12.5), (-600, -12.5)):
        assert cleared(result, price).sum() == approx(total_mwh, abs=0.11)


def test_a_cycling_battery_never_buys_above_all_prices_or_sells_below_them():
    result = solved({"batteries": {"b": battery()}}, tree(day_of(100, t2=5, t3=5, t18=200)))
    assert cleared(result, 5)[2:4] == approx(-10)
    assert cleared(result, 200)[18] == approx(8)
    assert cleared(result, 200.1).min() == 0
    assert cleared(result, 4.9).max() == 0


def test_what_was_done_before_the_bid_day_limits_the_extremes():
    topology = {"batteries": {"b": battery(initial_energy_mwh=20, min_final_energy_mwh=0)}}
    result = solved(topology, tree([900, *day_of(40)], start="2026-06-09 23:00"))
    assert cleared(result, 4000) == approx(0)


def test_a_plant_that_must_feed_a_withdrawal_runs_at_any_price():
    pond = lake(max_volume_mm3=0, initial_volume_mm3=0, inflow_m3s=-10)
    topology = one_plant()
    topology["reservoirs"]["pond"] = pond
    topology["plants"]["station"]["to"] = "pond"
    assert cleared(solved(topology, tree(day_of(50))), -600) == approx(36)


def test_volumes_at_scenario_prices_are_left_alone():
    prices = np.random.default_rng(1).choice([-20.03, 12.34, 39.96, 55.55, 3000], (4, 24))
    result = solved(one_plant(), tree(*prices))
    for t, row in enumerate(result.matrix.to_numpy()):
        volumes = np.interp(prices[:, t], result.matrix.columns, row)
        assert volumes == approx(np.where(prices[:, t] > 40, 90, 0))


def test_the_extremes_survive_a_harsh_reduction():
    prices = np.random.default_rng(2).uniform(20, 60, (6, 24))
    result = solved(one_plant(), tree(*prices), columns=5)
    assert cleared(result, -0.1) == approx(0)
    assert cleared(result, 3 * prices.max()) == approx(90)


def test_water_that_two_scenarios_sell_in_different_hours_is_called_oversold():
    river = one_plant(initial_volume_mm3=0.09)  # one hour at 90 MW
    summary = solved(river, tree(day_of(10, t8=80), day_of(10, t18=80))).summary
    assert [summary["offered_mwh"], summary["oversold_mwh"]] == approx([180, 90])
    assert "up to 90 of the 180 MWh sold cannot be produced" in summary["warnings"][0]

    guarded = solved(river, tree(day_of(10, t8=80), day_of(10, t18=80), day_of(90))).summary
    assert [guarded["offered_mwh"], guarded["oversold_mwh"]] == approx([90, 0])
