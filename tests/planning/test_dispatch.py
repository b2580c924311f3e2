import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from pytest import approx

import hydrobid
from tests.builders import DAY, ZONE, battery, day_of, lake, one_plant, plan, solved, tree, unit

NEXT_DAY = "2026-06-11"


def prices(values, start=DAY):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq="h", tz=ZONE))


@pytest.fixture
def dispatched(tmp_path):
    """Takes one curve for all hours, as {price: MW}."""

    def dispatched(topology, curve, real, start=DAY, **options):
        times = prices(real, start).index[:24].rename("time")
        pd.DataFrame(curve, times).to_csv(tmp_path / "matrix.csv")
        assets = hydrobid.Topology.from_dict(topology)
        return hydrobid.dispatch(assets, tmp_path / "matrix.csv", prices(real, start), **options)

    return dispatched


STEP_AT_50 = {-600: 0, 50: 0, 50.1: 90, 4000: 90}


def test_what_cleared_is_delivered_even_below_the_water_value(dispatched):
    done = dispatched(
        one_plant(unit(start_cost=500)), {-600: 0, 0: 0, 20: 90, 4000: 90}, day_of(0, t8=10, t9=25)
    )
    assert done.schedule["power_mw"].to_numpy()[7:11, 0] == approx([0, 45, 90, 0])
    assert (done.summary["revenue"], done.summary["start_cost"]) == approx((450 + 2250, -500))
    assert done.summary["not_producible"] == []
    assert done.state.volume_mm3 == approx({"lake": 50 - 0.135})


def test_a_volume_below_minimum_load_is_reported_and_priced(dispatched):
    # 12.5 MW clear at 41. A shortfall costs 61.5, and running at 25 MW loses 2 * 40 - 20.5 = 59.5.
    large = unit(discharge_m3s=[25 / 3.6, 100 / 3.6], power_mw=[25, 100], start_cost=300)
    done = dispatched(one_plant(large), {-600: 0, 40: 0, 48: 100, 4000: 100}, day_of(0, t8=41))
    (missed,) = done.summary["not_producible"]
    assert missed == {
        "time": "2026-06-10T08:00+02:00",
        "group": "portfolio",
        "sold_mw": 12.5,
        "deviation_mw": -12.5,
    }
    assert done.summary["imbalance"] == approx(-12.5 * 61.5)


def test_a_step_market_clears_the_step_at_or_below_the_price():
    steps = solved(one_plant(), tree(day_of(30), day_of(50), start=f"{DAY} 06:00"), market="nyiso")
    real = prices(day_of(39.99, t3=40), f"{DAY} 06:00")
    done = hydrobid.dispatch(hydrobid.Topology.from_dict(one_plant()), steps, real, market="nyiso")
    assert done.schedule["sold_mw"].to_numpy() == approx(day_of(0, t3=90))


def test_a_battery_is_short_where_that_costs_least(dispatched):
    topology = {
        "batteries": {
            "b": battery(initial_energy_mwh=10, discharge_efficiency=1, charge_efficiency=0.5)
        }
    }
    done = dispatched(topology, {-600: 0, 50: 0, 50.1: 10, 4000: 10}, day_of(50, t8=60, t18=90))
    assert [m["time"][11:16] for m in done.summary["not_producible"]] == ["08:00"]
    assert done.state.energy_mwh == approx({"b": 0})


def test_a_surplus_of_wind_is_delivered(dispatched):
    farm = {"renewables": {"wind": {"capacity_mw": 100}}}
    done = dispatched(
        farm, {-600: 20, 4000: 20}, day_of(10), tree=tree(day_of(99), available_wind=30)
    )
    assert done.summary["imbalance"] == approx(24 * 10 * 5)


def slow_river(delay_h):
    return {
        "reservoirs": {"lake": lake(), "pond": lake(initial_volume_mm3=0, water_value_per_mm3=1)},
        "plants": {
            "top": {
                "from": "lake",
                "to": "pond",
                "delay_h": delay_h,
                "past_discharge_m3s": 4,
                "units": {"g1": unit(start_cost=500)},
            }
        },
    }


def test_the_next_bid_starts_from_the_state_file(dispatched, tmp_path):
    dispatched(slow_river(2.5), STEP_AT_50, day_of(0, t21=60, t23=60)).write(tmp_path)
    state = yaml.safe_load((tmp_path / "state.yaml").read_text())
    assert state["running"] == {"g1": True}
    assert [(r["hours"], r["flow_m3s"]) for r in state["discharge_under_way"]["top"]] == [
        (0.5, 25),
        (1, 0),
        (1, 25),
    ]
    assert state["volume_mm3"] == approx({"lake": 49.82, "pond": 0.036 + 0.045})

    # The tree starts a day early. The unit runs on without a start, and the water arrives.
    result = solved(slow_river(2.5), tree(day_of(0, 48, t24=41)), state=tmp_path / "state.yaml")
    assert result.summary["day"] == NEXT_DAY
    assert plan(result, "volume_mm3", reservoir="pond")[:3] == approx([0.126, 0.171, 0.261])
    assert result.profit == approx(90 + 0.09)


def test_water_stays_under_way_for_more_than_a_day(dispatched):
    first = dispatched(slow_river(30), STEP_AT_50, day_of(0, t20=60))
    second = dispatched(slow_river(30), STEP_AT_50, day_of(0), NEXT_DAY, state=first.state)
    assert second.state.volume_mm3["pond"] == approx(30 * 4 * 0.0036)
    assert sum(r.hours * r.flow_m3s for r in second.state.discharge_under_way["top"]) == approx(25)
    with pytest.raises(hydrobid.InputError, match="state at the day's start"):
        dispatched(
            slow_river(30), STEP_AT_50, day_of(0), state=first.state, tree=tree(day_of(0, 48))
        )


@pytest.mark.parametrize("method", ["extensive", "decompose"])
def test_volumes_that_are_sold_already_are_fixed_and_their_shortfall_priced(
    dispatched, tmp_path, method
):
    dispatched(one_plant(), STEP_AT_50, day_of(0, t8=60, t9=60)).write(tmp_path)
    scenarios = tree(day_of(0, 48, t8=60, t9=60, t30=70), day_of(0, 48, t8=60, t9=60, t30=80))
    result = solved(
        one_plant(initial_volume_mm3=0.09), scenarios, sold=tmp_path / "sold.csv", method=method
    )
    assert plan(result, "sold_mw")[:24] == approx(day_of(0, t8=90, t9=90))
    assert result.profit == approx(2 * 90 * 60 - 90 * 90 - 90 * 40)


@pytest.mark.parametrize(
    ("state", "words"),
    [
        (
            "time: 2026-06-10T00:00+02:00\nvolume_mm3: {lak: 1}",
            'line 2, volume_mm3.lak: .*mean "lake"',
        ),
        (
            "time: 2026-06-10T00:00+02:00\nvolume_mm3: {lake: 1000}",
            "outside the topology's 0 to 100",
        ),
        ("time: 2026-06-10T00:00", "with an offset"),
        ("time: 2026-06-09T00:00+02:00", "no period of the tree"),
        ("format_version: 9\ntime: 2026-06-10T00:00+02:00", "format_version"),
    ],
)
def test_faulty_states(tmp_path, state, words):
    (tmp_path / "state.yaml").write_text(state)
    with pytest.raises(hydrobid.InputError, match=words):
        solved(one_plant(), tree(day_of(1)), state=tmp_path / "state.yaml")


def test_a_state_of_format_version_1_still_opens():
    state = Path(__file__).parent.parent / "formats/stored/1/state.yaml"
    result = solved(slow_river(2.5), tree(day_of(0, t0=41), start=NEXT_DAY), state=state)
    assert result.profit == approx(90 + 0.09)


def test_the_command_warns_of_what_cannot_be_produced(small_case, command):
    command(*small_case)
    hydrobid.write_prices(prices(day_of(50, t8=40.1)), "real.csv")
    run = command("dispatch", "river.yaml", "out", "real.csv", "--out", "out")
    assert run.exit_code == 0
    assert "T08:00+02:00, portfolio: 9 MW sold, 0 MW delivered" in run.stderr
    assert pd.read_csv("out/schedule.csv")["power_mw:g1"].tolist() == [90] * 8 + [0] + [90] * 15
    assert json.loads(Path("out/dispatch.json").read_text())["starts"] == 2


def test_evaluation_gives_the_mean_its_interval_and_the_cost_of_fewer_columns(tmp_path):
    pd.DataFrame(STEP_AT_50, prices(day_of(0)).index.rename("time")).to_csv(tmp_path / "matrix.csv")
    scenarios = tree(*(day_of(0, t8=price) for price in (45, 60, 70, 90)))
    table = hydrobid.evaluate(
        hydrobid.Topology.from_dict(one_plant()), tmp_path / "matrix.csv", scenarios, columns=[4, 2]
    )
    profits = 90 * np.array([0, 20, 30, 50])
    assert table.loc["as given", "profit"] == approx(profits.mean())
    assert table.loc["as given", "profit_margin"] == approx(
        3.1824 * profits.std(ddof=1) / 2, rel=1e-4
    )
    assert table.loc["4 columns", "loss"] == approx(0)
    assert table.loc["2 columns", "loss"] > profits.mean()
