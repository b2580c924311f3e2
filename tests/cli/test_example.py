from datetime import date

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


@pytest.mark.parametrize("day", [date(2027, 3, 28), date(2031, 10, 26)], ids=["short", "long"])
def test_the_example_morning_runs_on_any_day_and_earlier_files_stay(tmp_path, monkeypatch, day):
    before = {file: file.read_bytes() for file in hydrobid.write_examples(tmp_path)}
    for module in ("formats.examples", "api.morning"):
        monkeypatch.setattr(f"hydrobid.{module}.tomorrow", lambda zone: day)
    hydrobid.write_examples(tmp_path)
    assert {file: file.read_bytes() for file in before} == before

    file = tmp_path / "morning.yaml"
    file.write_text(f"{file.read_text()}scenarios: 3\ndays: 2\ngap: 0.02\n")
    done = hydrobid.morning(file, workers=1)
    assert done.folder == tmp_path / "days" / day.isoformat()
    assert len(done.result.matrix) == (92 if day.month == 3 else 100)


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
    assert result.summary["status"] == "optimal"
    # Each tree starts with a known day, for which no sales are given.
    assert ["`sold`" in warning for warning in result.summary["warnings"]] == [True]


def test_the_example_battery_bids_blocks(tmp_path):
    hydrobid.write_examples(examples := tmp_path)
    file = examples / "quick-battery.yaml"
    file.write_text(f"{(examples / 'morning-battery.yaml').read_text()}scenarios: 3\ndays: 1\n")
    assert len(hydrobid.morning(file, workers=1).result.blocks)
