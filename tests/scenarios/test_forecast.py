import holidays
import numpy as np
import pandas as pd
import pytest

import hydrobid
from benchmarks.fan_quality import crps
from benchmarks.synthetic import price_history
from hydrobid import HydrobidWarning, InputError, history_tree, like_day_tree, read_tree
from tests.seeds import few_by_default

PRICES = price_history(200 * 24).tz_convert("Europe/Oslo")
DAY = "2026-06-10"


def fan(prices=PRICES, day=DAY, **options):
    return history_tree(prices, day, **{"scenarios": 25, "days": 2} | options).series["price"]


def test_crps_by_hand():
    assert crps(np.array([[0.0], [4.0]]), np.array([1.0])) == 2 - 1


def test_it_sees_nothing_from_its_day_on():
    assert (fan() == fan(PRICES.where(PRICES.index < DAY, 999))).all()


def test_a_seed_draws_independent_scenarios_from_the_same_fan():
    even, drawn = fan(scenarios=99), fan(scenarios=400, seed=1)
    assert (drawn == fan(scenarios=400, seed=1)).all()
    assert (drawn != fan(scenarios=400, seed=2)).any()
    # Of 400 draws, the share below the median has a standard deviation of 0.025.
    assert (drawn < np.median(even, axis=0)).mean() == pytest.approx(0.5, abs=0.075)


def test_it_covers_as_it_claims_and_beats_like_days():
    inside, scores = [], []
    for day in pd.date_range("2026-05-01", periods=50, freq="2D").date:
        ours, real = np.sort(fan(day=day, days=1), axis=0), PRICES[str(day)].to_numpy()
        inside.append((ours[2] <= real) & (real <= ours[-3]))
        scores.append(
            [crps(ours, real), crps(like_day_tree(PRICES, day, days=1).series["price"], real)]
        )
    assert np.mean(inside) == pytest.approx(0.8, abs=0.07)
    assert np.mean(scores, axis=0).argmin() == 0


def test_the_users_forecast_is_the_median():
    forecast = pd.Series(np.arange(100.0, 124), PRICES[DAY].index)
    assert np.median(fan(forecast=forecast)[:, :24], axis=0) == pytest.approx(forecast.to_numpy())
    assert np.ptp(fan(forecast=forecast, spread=0), axis=0).max() == 0
    with pytest.raises(InputError, match="the forecast"):
        fan(forecast=forecast[1:])


def test_known_days_are_a_shared_root_and_clock_changes_come_out_right():
    assert (fan(known_days=1)[:, :24] == PRICES["2026-06-09"].to_numpy()).all()
    assert fan(day="2026-03-29", days=1).shape == (25, 23)


def test_expected_later_days_keep_only_what_the_first_day_explains():
    usual, expected = fan(), fan(expected_later_days=True)
    assert (expected[:, :24] == usual[:, :24]).all()
    assert expected.mean(axis=0) == pytest.approx(usual.mean(axis=0), abs=0.01)
    # What is taken out is unrelated to the first day's level, and what is left has three sources.
    level = usual[:, :24].mean(axis=1)
    assert (level - level.mean()) @ (usual - expected) / 25 == pytest.approx(0, abs=0.05)
    assert np.linalg.matrix_rank(expected[:, 24:], tol=0.1) == 3


def test_the_first_day_of_quarter_hours_follows_an_hourly_history():
    earlier = PRICES.shift(freq=pd.Timedelta(days=-300))
    assert [fan(earlier, day, days=1).shape[1] for day in ("2025-09-30", "2025-10-01")] == [24, 96]


def test_a_short_or_flat_history():
    assert len(np.unique(fan(PRICES["2026-06-03":], scenarios=200), axis=0)) == 200
    assert fan(PRICES * 0 + 40) == pytest.approx(40)
    with pytest.raises(InputError, match="it has 3 whole days"):
        fan(PRICES["2026-06-07":])
    with pytest.warns(HydrobidWarning, match="day before"):
        fan(PRICES[:"2026-06-08"])


def windy(seed=0):
    """Prices that fall by 20 for each unit of a wind that is known a day ahead."""
    wind = pd.Series(np.random.default_rng(seed).random(200).repeat(24), PRICES.index)
    return 80 - 20 * wind, pd.DataFrame({"wind": wind})


@pytest.mark.parametrize("model", few_by_default(["linear", "boosted"], ["linear"]))
def test_nothing_from_after_the_gate_leaks_in(model):
    pytest.importorskip("sklearn")
    (prices, drivers), others = windy(), pd.DataFrame({"NO1": PRICES})
    usual = fan(prices, drivers=drivers, neighbours=others, holidays="NO", model=model)
    prices[DAY:], others[DAY:], drivers["2026-06-11":] = 999, -99, 7
    assert (
        fan(prices, drivers=drivers, neighbours=others, holidays="NO", model=model) == usual
    ).all()


def test_a_driver_is_used_but_the_price_itself_never_is():
    prices, drivers = windy()
    for day in ("2026-06-10", "2026-06-11", "2026-06-12"):
        assert fan(prices, day, drivers=drivers, scenarios=1)[0, :24] == pytest.approx(
            prices[day], abs=2.5
        )
    with pytest.warns(HydrobidWarning, match="the price itself"):
        assert (fan(prices, drivers=prices.to_frame("oracle")) == fan(prices)).all()
    with pytest.warns(HydrobidWarning, match="does not cover"):
        fan(prices, drivers=drivers[:"2026-06-09"])


def test_a_neighbour_that_leads_by_a_day_is_found_in_the_same_file(tmp_path, command):
    prices, _ = windy()
    table = pd.DataFrame({"NO2": prices, "DK1": prices.shift(-24), "SE1": 3}).dropna()
    table.rename_axis("time").to_csv(tmp_path / "p.csv")
    words = ["--area", "NO2", "--day", DAY, "--scenarios", 1, "--out", tmp_path / "t.csv"]
    command("tree", "history", tmp_path / "p.csv", *words)
    assert read_tree(tmp_path / "t.csv").series["price"][0, :24] == pytest.approx(
        prices[DAY], abs=2
    )


def test_a_holiday_is_forecast_as_a_sunday():
    free_days = np.array([day in holidays.Norway() for day in PRICES.index.date[::24]]).repeat(24)
    weekly = PRICES * 0 + np.where((PRICES.index.day_of_week == 6) | free_days, 20, 60)
    ascension_day = {
        c: fan(weekly, "2026-05-14", holidays=c)[:, :24].mean() for c in ("NO", "none")
    }
    assert ascension_day["NO"] < 45 < 55 < ascension_day["none"]


def test_the_sawtooth_within_the_hour_is_kept():
    quarters = PRICES.resample("15min").ffill()[:-1]
    found = fan(quarters + np.tile([6, 2, -2, -6], len(quarters) // 4))[:, :96].mean(axis=0)
    within = found.reshape(24, 4) - found.reshape(24, 4).mean(axis=1, keepdims=True)
    assert within.mean(axis=0) == pytest.approx([6, 2, -2, -6], abs=1.5)


def test_spikes_in_calm_weeks_are_not_blown_up():
    days = np.full((200, 24), 20.0)
    days[range(200), np.random.default_rng(0).integers(24, size=200)] = 45
    assert 45 <= fan(PRICES * 0 + days.ravel(), scenarios=100).max() <= 45 + 1.5 * 25


def test_a_fan_goes_little_below_the_lowest_price_so_far():
    """Calm weeks near zero follow wild ones, whose errors would reach far below it."""
    rng = np.random.default_rng(0)
    levels = np.append(rng.choice([5, 90, 400], 150), np.zeros(3)).repeat(24)
    times = pd.date_range("2026-01-01", periods=len(levels), freq="h", tz="UTC")
    prices = pd.Series(levels + rng.uniform(-20, 20, len(levels)), times)
    fan = hydrobid.history_tree(prices, "2026-06-03", scenarios=100, days=1)
    lowest = fan.series["price"].min()
    assert -20 - 0.2 * prices.abs().mean() < lowest < -20
