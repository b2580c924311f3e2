import json
import os
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import hydrobid
from tests.builders import battery, day_of, one_plant, solved, tree

STORED = Path(__file__).parent / "stored"
TWO_ASSETS = one_plant() | {"batteries": {"=cmd|x": battery()}}


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def test_results_come_back_whole(tmp_path):
    result = solved(TWO_ASSETS, tree(day_of(39), day_of(50)), groups="plants")
    result.write(tmp_path)
    stored = hydrobid.read_result(tmp_path)
    assert stored.summary == result.summary
    pd.testing.assert_frame_equal(stored.bids, result.bids)
    xr.testing.assert_identical(stored.schedule, result.schedule)


def test_a_name_is_no_formula_and_no_path(tmp_path):
    solved(TWO_ASSETS, tree(day_of(50)), groups="plants").write(tmp_path)
    assert set(pd.read_csv(tmp_path / "bids.csv")["group"]) == {"station", "'=cmd|x"}
    assert {"bid_matrix-station.csv", "bid_matrix-cmd-x.csv"} < contents(tmp_path).keys()


def test_matrices_of_an_earlier_run_go_and_the_users_files_stay(tmp_path):
    solved(TWO_ASSETS, tree(day_of(50)), groups="plants").write(tmp_path)
    (tmp_path / "bid_matrix-sent.csv").write_text("mine")
    solved(TWO_ASSETS, tree(day_of(50))).write(tmp_path)
    matrices = {name for name in contents(tmp_path) if "matrix" in name}
    assert matrices == {"bid_matrix.csv", "bid_matrix-sent.csv"}


def test_a_file_that_cannot_be_replaced_leaves_all_as_they_were(tmp_path, monkeypatch):
    solved(one_plant(), tree(day_of(50))).write(tmp_path)
    before, replace = contents(tmp_path), os.replace

    def locked(source, target):
        if Path(target).name == "report.html":
            raise PermissionError(13, "in use")
        replace(source, target)

    monkeypatch.setattr(os, "replace", locked)
    with pytest.raises(hydrobid.InputError, match="in use"):
        solved(one_plant(), tree(day_of(60))).write(tmp_path)
    assert contents(tmp_path) == before


def test_format_version_1_still_opens():
    """These files are never written again. A new format gets a folder of its own."""
    stored = hydrobid.read_result(STORED / "1/result")
    assert stored.profit == pytest.approx(24 * 90 * 10 / 2)
    assert stored.matrix[50.0].tolist() == [90] * 24
    assert stored.schedule["volume_mm3"][1, -1].item() == pytest.approx(50 - 24 * 0.09)
    for name in ("tree.csv", "tree.nc"):
        again = hydrobid.bid(STORED / "1/river.yaml", STORED / "1" / name)
        assert again.profit == pytest.approx(stored.profit)


def test_a_later_format_asks_for_an_upgrade(tmp_path):
    summary = json.loads((STORED / "1/result/summary.json").read_text())
    (tmp_path / "summary.json").write_text(json.dumps(summary | {"format_version": 99}))
    with pytest.raises(hydrobid.InputError, match="Upgrade"):
        hydrobid.read_result(tmp_path)
