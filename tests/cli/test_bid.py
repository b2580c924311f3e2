import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

from tests.builders import ROOT
from tests.terminal import on_a_terminal

FILES = ["bid_matrix.csv", "bids.csv", "report.html", "result.nc", "summary.json", "trace.csv"]
HYDROBID = [sys.executable, "-m", "hydrobid"]


def written():
    return {file.name: file.read_bytes() for file in Path("out").iterdir()}


def test_the_files_follow_the_interface(small_case, command):
    assert command(*small_case).exit_code == 0
    assert sorted(written()) == FILES
    bids = Path("out/bids.csv").read_text().splitlines()
    assert bids[:2] == ["group,time,price,volume_mw", "portfolio,2026-06-10T00:00+02:00,-600.0,0.0"]
    assert pd.read_csv("out/bid_matrix.csv", index_col="time")["50.0"].tolist() == [90] * 24
    schedule = xr.load_dataset("out/result.nc")
    assert schedule["power_mw"].dims == ("scenario", "time", "unit")
    assert str(schedule["time"].to_numpy()[0]).startswith("2026-06-09T22:00")
    summary = json.loads(Path("out/summary.json").read_text())
    assert (summary["status"], summary["gap"], summary["format_version"]) == ("optimal", 0, 1)
    assert summary["profit_terms"]["revenue"] == pytest.approx(24 * 90 * 50 / 2)
    assert summary["profit"] == pytest.approx(24 * 90 * 10 / 2)


def test_a_pipe_gets_the_summary_alone(small_case):
    run = subprocess.run(HYDROBID + small_case, capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
    assert len(run.stdout.splitlines()) == 7
    assert "10,800 EUR" in run.stdout
    assert sorted(os.listdir()) == ["out", "river.yaml", "tree.csv"]


def test_a_terminal_sees_progress(small_case):
    status, screen = on_a_terminal(HYDROBID + small_case)
    assert status == 0
    assert "Writing" in screen
    assert "10,800 EUR" in screen


def test_quiet_prints_nothing(small_case, command):
    assert command(*small_case, "--quiet").output == ""


def test_the_faults_of_both_files_come_together_and_change_nothing(small_case, command):
    command(*small_case)
    before = written()
    Path("river.yaml").write_text(Path("river.yaml").read_text().replace("from: lake", "from: lak"))
    rows = Path("tree.csv").read_text().replace("39.0", "n/a", 1).replace("50.0", "5000", 1)
    Path("tree.csv").write_text(rows)
    run = command(*small_case, "--day", "2026-07-01")
    assert run.exit_code == 2
    for words in ("river.yaml has 1 fault", "tree.csv has 3 faults", "line 2, price", "line 26"):
        assert words in run.stderr
    assert written() == before


def test_an_infeasible_case_ends_with_status_1_and_writes_nothing(small_case, command):
    river = Path("river.yaml").read_text()
    Path("river.yaml").write_text(river.replace("  lake:\n", "  lake:\n    inflow_m3s: -999\n"))
    run = command(*small_case)
    assert run.exit_code == 1
    assert "reservoirs.lake.min_volume_mm3" in run.stderr
    assert not Path("out").exists()


def test_a_place_that_cannot_be_written_is_refused_before_solving(small_case, command):
    run = command("bid", "absent.yaml", "tree.csv", "--out", "tree.csv/out")
    assert run.exit_code == 2
    assert "tree.csv is a file" in run.stderr


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_extensive_form_that_has_no_bid_yet_leaves_the_earlier_files(small_case, command, stop):
    command(*small_case)
    before = written()
    slow = [ROOT / "topologies/skelleftealven.yaml", ROOT / "trees/skelleftealven.csv"]
    words = [*HYDROBID, "bid", *slow, "--out", "out", "--method", "extensive", "--gap", "0"]
    status, screen = on_a_terminal(words, when="Solving", send=stop)
    assert status == 1
    assert "Interrupted" in screen
    assert "Traceback" not in screen
    assert written() == before


def test_help_loads_nothing_heavy():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "hydrobid", "bid", "--help"],
        capture_output=True,
        text=True,
    )
    assert "--time-limit" in run.stdout
    for heavy in ("numpy", "pandas", "pyomo", "xarray"):
        assert heavy not in run.stderr
