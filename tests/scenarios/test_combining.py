import numpy as np
import pytest

import hydrobid
from hydrobid.scenarios.combining import members_for
from tests.builders import day_of, tree


@pytest.mark.parametrize("seed", range(5))
def test_members_are_dealt_by_probability_and_follow_no_price(seed):
    rng = np.random.default_rng(seed)
    price = np.sort(rng.normal(50, 10, 100))[:, None] + rng.normal(0, 3, (100, 24))
    counts = 1 + rng.multinomial(90, np.full(10, 0.1))
    inflow = rng.gamma(2, 5, (10, 1)) + rng.random((10, 24))
    data = tree(*[day_of(0)] * 10, probability=counts / 100, inflow_lake=inflow).data
    ensemble = hydrobid.ScenarioTree(data.drop_vars("price"))

    picks = members_for({"price": price}, range(24), ensemble)
    assert np.bincount(picks).tolist() == counts.tolist()
    assert abs(np.corrcoef(price.mean(axis=1), inflow[picks].mean(axis=1))[0, 1]) < 0.03
    reversed_ = hydrobid.ScenarioTree(ensemble.data.isel(scenario=slice(None, None, -1)))
    assert (9 - members_for({"price": price}, range(24), reversed_) == picks).all()
