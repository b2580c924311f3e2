"""The backtest's mFRR offers. At a price of 50 the unit runs flat out, on water worth 40."""

import pandas as pd
import pytest
from pytest import approx

import hydrobid
from tests.builders import DAY, one_plant, unit
from tests.mornings import hours


@pytest.mark.filterwarnings("ignore:The plants get at most 20%")
def test_the_plant_gets_its_share_of_what_was_activated_at_a_price_that_pays(tmp_path):
    prices = pd.Series(50.0, hours("2026-05-29", 13 * 96, freq="15min"))
    columns = ["up", "down", "activated_up_mw", "activated_down_mw"]
    balancing = pd.DataFrame([[50, 50, 0, 0]] * 96, hours(DAY, 96, freq="15min"), columns)
    balancing.iloc[10] = 50, 10, 0, 100  # it gives up 20 MW, and saves 40 - 10 on each MWh
    balancing.iloc[20] = 50, 45, 0, 100  # to buy back at 45 would lose
    balancing.iloc[30] = 90, 50, 100, 0  # it has no room upwards
    balancing.iloc[40] = 50, 10, 0, 400  # 54 MW down to minimum load, since a stop is too large
    balancing.to_csv(tmp_path / "balancing.csv")
    done = hydrobid.backtest(
        hydrobid.Topology.from_dict(one_plant(unit(start_cost=90, initially_on=True))),
        prices,
        DAY,
        DAY,
        tmp_path / "out",
        strategies=["deterministic"],
        scenarios=2,
        days=1,
        workers=1,
        balancing=tmp_path / "balancing.csv",
        mfrr_share=0.2,
    )
    days, mwh = done.days.set_index("strategy"), (20 + 54) / 4
    figures = days.loc["deterministic+mfrr", ["activated_mwh", "activation", "profit"]]
    assert figures.tolist() == approx([mwh, mwh * (50 - 10), 2160 * 10 + mwh * 30])
    assert days.loc["deterministic", "profit"] == approx(2160 * 10)
