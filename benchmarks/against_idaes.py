"""Speed and out-of-sample profit beside idaes-pse's Bidder, on a synthetic wind-battery case.

    pip install idaes-pse gridx-egret
    python -m benchmarks.against_idaes

Bidder cannot buy and has no probabilities, so neither may charge from the grid, and both get the
same equally likely scenarios. Both use HiGHS on one core.
"""

from __future__ import annotations

import time
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from idaes.apps.grid_integration import Bidder

import hydrobid
from benchmarks.measure import OUT, ROOT
from benchmarks.synthetic import write_wind_inputs

DAYS = pd.date_range("2026-04-13", periods=8, freq="8D").strftime("%Y-%m-%d")
PRICES, WINDS, TEST_WINDS, HOURS = 5, 4, 20, 48
SURPLUS_RATIO = 0.5

_data = hydrobid.read_topology(ROOT / "topologies/wind-battery.yaml").to_dict()
PLANT = hydrobid.Topology.from_dict(_data | {"grid": _data["grid"] | {"charge_from_grid": False}})


class WindBattery:
    """The plant as Bidder wants it. It asks for one scenario's block after the other."""

    power_output, total_cost = "output", ("cost", 1)
    model_data = SimpleNamespace(
        gen_name="hybrid", bus="bus", p_min=0, p_cost=[(0, 0)], include_default_p_cost=False
    )

    def __init__(self, winds_mw: np.ndarray) -> None:
        self._winds_mw = winds_mw

    def populate_model(self, block, horizon: int) -> None:
        store, wind_mw, hours = (
            PLANT.batteries["bess"],
            self._winds_mw[block.index()],
            range(horizon),
        )
        block.wind = pyo.Var(hours, bounds=lambda _, t: (0, wind_mw[t]))
        block.charge, block.discharge = (pyo.Var(hours, bounds=(0, store.power_mw)) for _ in "cd")
        block.energy = pyo.Var(hours, bounds=(0, store.energy_mwh))
        block.energy[horizon - 1].setlb(store.initial_energy_mwh)
        block.output = pyo.Var(hours, bounds=(0, PLANT.grid.export_limit_mw))
        block.cost = pyo.Expression(
            hours, rule=lambda b, t: store.discharge_cost_per_mwh * b.discharge[t]
        )
        block.rules = pyo.ConstraintList()
        for t in hours:
            before = block.energy[t - 1] if t else store.initial_energy_mwh
            gained = store.charge_efficiency * block.charge[t]
            block.rules.add(
                block.energy[t] == before + gained - block.discharge[t] / store.discharge_efficiency
            )
            block.rules.add(block.output[t] == block.wind[t] + block.discharge[t] - block.charge[t])

    def update_model(self, *_, **__) -> None:
        """One day is bid at a time."""


class HighsBidder(Bidder):
    def _check_solver(self) -> None:
        """It would refuse Pyomo's HiGHS, which is not of the old solver class."""

    def record_bids(self, *_, **__) -> None:
        """The bids are taken from the return value."""


def idaes_bids(price: np.ndarray, winds_mw: np.ndarray, times: pd.DatetimeIndex) -> pd.DataFrame:
    highs = SimpleNamespace(solve=lambda model, tee: pyo.SolverFactory("appsi_highs").solve(model))
    forecasts = dict(enumerate(price)), dict(enumerate(SURPLUS_RATIO * price))
    forecaster = SimpleNamespace(forecast_day_ahead_and_real_time_prices=lambda **_: forecasts)
    bidder = HighsBidder(WindBattery(winds_mw), HOURS, 1, len(price), highs, forecaster)
    bids, rows = bidder.compute_day_ahead_bids(str(times[0].date())), []
    for t, start in enumerate(times):
        volume_mw, total_cost = np.transpose(bids[t]["hybrid"]["p_cost"])
        marginal = (np.diff(total_cost) / np.diff(volume_mw)).round(2)
        steps = {-1000: 0.0} | dict(zip(marginal, volume_mw[1:], strict=True))
        rows += [(start, step_price, mw) for step_price, mw in steps.items()]
    return pd.DataFrame(rows, columns=["time", "price", "volume_mw"])


def one_day(day: str) -> dict[tuple[str, str], float]:
    _, prices = write_wind_inputs(OUT, day)
    inputs = OUT / "wind-forecast.csv", OUT / "wind-history.csv"
    seen, unseen = (
        hydrobid.generation_tree(*inputs, capacity_mw=100, scenarios=n, forecast_weight=0, seed=n)
        for n in (WINDS, TEST_WINDS)
    )
    like_days = hydrobid.like_day_tree(prices, day, scenarios=PRICES)
    fan, times = hydrobid.cross_trees(like_days, seen), prices[day].index
    real = hydrobid.reduce_tree(hydrobid.calibrate_tree(like_days, prices, target_wmae=0), 1)
    forecast_mw = np.tile(pd.read_csv(inputs[0])["forecast_mw"], (PRICES, 1))
    bidders = {
        "hydrobid": lambda: (
            hydrobid.bid(PLANT, fan, market="nyiso", price_points="jenks", workers=1).bids
        ),
        "Bidder, same scenarios": lambda: idaes_bids(
            fan.series["price"], fan.series["available:wind"], times
        ),
        "Bidder, wind forecast": lambda: idaes_bids(like_days.series["price"], forecast_mw, times),
    }
    found = {}
    for name, make in bidders.items():
        started_s = time.perf_counter()
        make().to_csv(OUT / "bids.csv", index=False)
        found[name, "seconds"] = time.perf_counter() - started_s
        outcome = hydrobid.evaluate(
            PLANT, OUT / "bids.csv", hydrobid.cross_trees(real, unseen), market="nyiso"
        )
        found[name, "profit"] = outcome["profit"].iloc[0]
    return found


if __name__ == "__main__":
    OUT.mkdir(exist_ok=True)
    table = pd.DataFrame(map(one_day, DAYS))
    table.columns = pd.MultiIndex.from_tuples(table.columns)
    profit = table.xs("profit", axis=1, level=1)
    ahead = profit.rsub(profit["hydrobid"], axis=0)
    means = table.mean().unstack().assign(behind=ahead.mean(), standard_error=ahead.sem())
    print(means.round(2).to_string())
