"""The search for which units run, against the optimum that HiGHS proves."""

import numpy as np
import pandas as pd
import pytest

import hydrobid
from hydrobid.engine.highs import solve_program
from hydrobid.solve.sold_periods import SoldPeriods
from tests.builders import DAY, lake
from tests.mornings import hours


@pytest.mark.parametrize("seed", range(4))
def test_a_plan_for_five_units_is_nearly_the_best(seed, tmp_path, monkeypatch):
    rng = np.random.default_rng(seed)
    units = {
        f"g{i}": {
            "discharge_m3s": [10, 20, 25],
            "power_mw": (rng.uniform(0.9, 1.1) * np.array([30, 72, 86])).round(1).tolist(),
            "start_cost": int(rng.integers(100, 600)),
        }
        for i in range(5)
    }
    river = {
        "reservoirs": {"lake": lake()},
        "plants": {"station": {"from": "lake", "units": units}},
    }
    sold_mw = (200 + rng.normal(0, 40, 24).cumsum()).clip(40, 380).round()
    pd.DataFrame({-600: sold_mw, 4000: sold_mw}, hours(DAY, 24)).to_csv(tmp_path / "matrix.csv")
    losses, solved = [], SoldPeriods._solved

    def compared(model, program, effort):
        values = solved(model, program, effort)
        losses.append(solve_program(program, gap=0).bound - program.objective(values))
        return values

    monkeypatch.setattr(SoldPeriods, "_solved", compared)
    prices = pd.Series(50.0, hours(DAY, 24))
    hydrobid.dispatch(hydrobid.Topology.from_dict(river), tmp_path / "matrix.csv", prices)
    assert len(losses) == 1
    assert losses[0] < 100  # the cheapest start
