"""Small topologies and SHOP models, bid with no options.

cases/expected.csv gives each a range for its profit or for the MWh that it sells, and the
calculation behind that. To add a case, add its folder and its row.
"""

import csv
from pathlib import Path

import pytest

import hydrobid
from tests.builders import default_bid

FOLDER = Path(__file__).parent / "cases"
CASES = list(csv.DictReader((FOLDER / "expected.csv").read_text(encoding="utf-8").splitlines()))


def inputs_in(folder):
    if (folder / "topology.yaml").exists():
        return folder / "topology.yaml", folder / "tree.csv"
    imported = hydrobid.import_shop(*folder.glob("shop.*"))
    return imported.topology, imported.tree


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["case"])
def test_the_bid_is_as_calculated(case):
    result = default_bid(*inputs_in(FOLDER / case["case"]))
    # Every case has periods of an hour.
    sold_mwh = float(result.schedule["probability"] @ result.schedule["sold_mw"].sum("time"))
    found = {"profit": result.profit, "sold_mwh": sold_mwh}[case["quantity"]]
    assert float(case["low"]) <= found <= float(case["high"]), case["why"]


def test_every_folder_has_its_row():
    folders = [path.name for path in FOLDER.iterdir() if path.is_dir()]
    assert sorted(folders) == sorted(case["case"] for case in CASES)
