import pytest

import hydrobid
from tests.builders import ROOT


def test_a_changed_example_is_not_overwritten(command, tmp_path):
    assert command("example", tmp_path).exit_code == 0
    assert command("example", tmp_path).exit_code == 0
    mine = tmp_path / "topologies/two-reservoir.yaml"
    mine.write_text("name: mine")
    assert command("example", tmp_path).exit_code == 2
    assert mine.read_text() == "name: mine"


@pytest.mark.parametrize(
    ("topology", "tree"),
    [
        ("two-reservoir", "multistage"),
        ("battery", "battery"),
        pytest.param("skelleftealven", "skelleftealven", marks=pytest.mark.slow),
    ],
)
def test_the_examples_bid(topology, tree):
    whole = hydrobid.read_tree(ROOT / f"trees/{tree}.csv")
    shorter = hydrobid.ScenarioTree(whole.data.isel(time=slice(len(whole.horizon) * 3 // 4)))
    result = hydrobid.bid(
        ROOT / f"topologies/{topology}.yaml", hydrobid.reduce_tree(shorter, 4), gap=0.02
    )
    assert (result.summary["status"], result.summary["warnings"]) == ("optimal", [])
