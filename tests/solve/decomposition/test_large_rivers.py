"""The path of rivers with many units, forced on rivers that HiGHS can still solve whole."""

import numpy as np
import pytest
from pytest import approx

import hydrobid
from hydrobid.case import policy
from tests.builders import day_of, lake, one_plant, solved, tree
from tests.replay import Replay


@pytest.fixture
def as_slow(monkeypatch):
    monkeypatch.setattr(policy, "_is_slow", lambda periods, assets: True)


def cascade(rng):
    def units(prefix):
        return {
            f"{prefix}{i}": {
                "discharge_m3s": [10, 20, 25],
                "power_mw": (rng.uniform(0.9, 1.1) * np.array([30, 72, 86])).round(1).tolist(),
                "start_cost": int(rng.integers(50, 400)),
            }
            for i in range(2)
        }

    pond = lake(max_volume_mm3=1, initial_volume_mm3=0.5, inflow_m3s=8)
    return {
        "reservoirs": {"lake": lake(water_value_per_mm3=80_000, spill_to="pond"), "pond": pond},
        "plants": {
            "top": {"from": "lake", "to": "pond", "units": units("t")},
            "bottom": {"from": "pond", "units": units("b")},
        },
        "grid": {},
    }


@pytest.mark.parametrize("seed", range(4))
def test_a_mended_plan_can_be_run_and_is_near_its_bound(seed, as_slow):
    rng = np.random.default_rng(seed)
    river = cascade(rng)
    fan = tree(*(rng.normal(42, 6, (12, 1)) + rng.normal(0, 6, (12, 24))).round(1))
    how = {"method": "decompose", "quick": True}
    done = hydrobid.bid(hydrobid.Topology.from_dict(river), fan, workers=1, **how)
    Replay(river, fan, done).check()
    # Relaxed units pay only a share of a start, so the bound is some starts above any plan.
    assert done.summary["gap_money"] < 4 * 400
    if seed == 0:
        shared = hydrobid.bid(hydrobid.Topology.from_dict(river), fan, workers=2, **how)
        assert shared.bids.equals(done.bids)


def test_curves_that_skip_rounding_still_reach_full_load_and_standstill(as_slow):
    matrix = solved(one_plant(), tree(day_of(30), day_of(35)), method="decompose").matrix
    assert (matrix.loc[:, :39.9] == 0).all(axis=None)  # the water is worth 40
    assert (matrix.iloc[:, -1] == 90).all()


def test_the_summary_sets_the_gap_against_foresight():
    """Water for one hour. Each scenario would sell in its dear hour, but the dearer must sell too.

    With foresight they earn 90 MWh times 60 and 30 above its value. Without, the second sells
    nothing, or both sell in the second hour at 40 and 30 above it.
    """
    river = one_plant(initial_volume_mm3=0.09)
    fan = tree(day_of(0, t0=100, t1=80), day_of(0, t0=20, t1=70))
    summary = solved(river, fan, method="decompose", gap=0).summary
    assert summary["profit"] == approx(90 * (40 + 30) / 2)
    assert summary["distance_to_foresight"] == approx(90 * (60 + 30) / 2 - 90 * (40 + 30) / 2)
    assert summary["gap_share"] == approx(0, abs=1e-6)
