"""A unit of 90 MW has sold 60, and holds 5 MW of FCR and 10 of mFRR upwards."""

import pandas as pd
import pytest

import hydrobid
from tests.builders import DAY, one_plant
from tests.mornings import day_ahead, hours, plan_mw, replan, told, write_trades

RESERVES = {
    "fcr": {"direction": "both", "providers": {"g1": 10}},
    "mfrr-up": {"direction": "up", "providers": {"g1": 20}},
}
KEYS = {
    "trades": "trades.csv",
    "obligations": "held.csv",
    "mfrr": {"sender": "X", "resources": {"station": "R"}},
}


@pytest.mark.parametrize(("market", "delivered_mw"), [("mfrr", 85), ("continuous", 75)])
def test_only_an_activation_may_use_the_mfrr_capacity(market, delivered_mw):
    pd.DataFrame({"fcr": 5, "mfrr-up": 10}, hours(DAY, 24)).to_csv("held.csv")
    write_trades(*day_ahead(60), (f"{DAY} 22:30", 15, 25, 70, market))
    done = replan("21:00", one_plant() | {"reserves": RESERVES}, **KEYS)
    assert plan_mw()["station"].max() == pytest.approx(delivered_mw)
    assert done.summary["to_buy_mwh"] == pytest.approx((85 - delivered_mw) / 4)
    assert not told(hydrobid.offer("morning.yaml", "mfrr", "out", at=f"{DAY} 21:00"), "capacity")
