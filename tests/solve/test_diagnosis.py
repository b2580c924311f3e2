import pytest

from hydrobid import InfeasibleError
from tests.builders import battery, day_of, lake, one_plant, solved, tree


def explanation(topology, scenarios):
    with pytest.raises(InfeasibleError) as error:
        solved(topology, scenarios)
    return str(error.value)


def test_a_drained_reservoir_is_named_with_its_period_and_scenario():
    # 0.36 Mm3 leave each hour, so 0.9 above the limit lasts into the third hour.
    scenarios = tree(day_of(50), day_of(60), inflow_lake=[[0], [-100]])
    text = explanation(one_plant(min_volume_mm3=49.1), scenarios)
    assert "reservoirs.lake.min_volume_mm3: 49.1 Mm3" in text
    assert '2026-06-10T02:00+02:00, in scenario "s2"' in text
    assert "up to 7.74 Mm3" in text


def test_the_reservoir_above_is_not_blamed():
    topology = one_plant(initial_volume_mm3=0, spill_to="pond")
    topology["reservoirs"]["pond"] = lake(initial_volume_mm3=0.1, inflow_m3s=-100)
    text = explanation(topology, tree(day_of(50)))
    assert "reservoirs.pond" in text
    assert "reservoirs.lake" not in text


def test_a_final_energy_out_of_reach_is_named():
    topology = {
        "batteries": {"b": battery(min_final_energy_mwh=20)},
        "grid": {"import_limit_mw": 1},
    }
    text = explanation(topology, tree(day_of(50)))
    assert "batteries.b.min_final_energy_mwh: 20 MWh" in text
    assert "2026-06-10T23:00+02:00" in text
    assert "up to 0.8 MWh" in text


def test_a_limit_that_only_the_order_of_bids_breaks_is_named():
    # At the low price the plant must run to feed the pond. At the high price it has no water.
    empty = lake(max_volume_mm3=0, initial_volume_mm3=0)
    topology = one_plant(**empty)
    topology["reservoirs"]["pond"] = empty
    topology["plants"]["station"]["to"] = "pond"
    scenarios = tree(day_of(10), day_of(20), inflow_lake=[[10], [0]], inflow_pond=[[-10], [0]])
    text = explanation(topology, scenarios)
    assert "reservoirs.pond.min_volume_mm3" in text
    assert "`imbalance`" in text
