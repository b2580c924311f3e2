"""Two real MPI ranks, which talk through shared memory and open no network port."""

import json
import os
import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hydrobid
from benchmarks.reserves import with_reserves
from benchmarks.synthetic import fan, price_history
from tests.builders import DAY, ROOT, ZONE

UNSOLD = (
    "Warning: The plan may sell what it likes in the 24 hours before the bid day, although their "
    "auction is over. Give what was sold with --sold.\n"
)
RIVER = ROOT / "topologies/two-reservoir.yaml"
BID = ["-m", "hydrobid", "bid", RIVER, "tree.csv", "--out", "out"]


@pytest.fixture
def on_two_ranks(tmp_path, monkeypatch):
    launcher = Path(sys.executable).with_name("mpiexec.gforker")
    if not (launcher.exists() and find_spec("mpi4py")):
        pytest.skip("the mpi extra is not installed")
    monkeypatch.chdir(tmp_path)
    hydrobid.write_tree(fan(5, days=2), "tree.csv")
    environment = os.environ | {"UCX_TLS": "self,sm", "PYTHONPATH": str(ROOT)}
    return lambda *words: subprocess.run(
        [launcher, "-n", "2", sys.executable, *words],
        capture_output=True,
        text=True,
        env=environment,
        timeout=120,
    )


@pytest.mark.parametrize("method", ["decompose", pytest.param("hedging", marks=pytest.mark.slow)])
def test_two_ranks_give_the_serial_bid_and_only_one_speaks(on_two_ranks, method):
    run = on_two_ranks(*BID, "--method", method)
    assert (run.returncode, run.stderr) == (0, UNSOLD)
    assert len(run.stdout.splitlines()) == 8
    assert sorted(os.listdir()) == ["out", "tree.csv"]
    serial = hydrobid.bid(RIVER, "tree.csv", method=method, workers=1)
    summary = json.loads(Path("out/summary.json").read_text())
    assert (summary["status"], summary["method"], summary["workers"]) == ("optimal", method, 2)
    xr.testing.assert_allclose(xr.load_dataset("out/result.nc"), serial.schedule, atol=1e-5)


def test_faulty_input_is_reported_once(on_two_ranks):
    run = on_two_ranks(*BID, "--day", "2020-01-01")
    assert run.returncode == 2
    assert run.stderr.count("tree.csv has 1 fault") == 1


@pytest.mark.parametrize("each", ["[None, (True,)]", "[(True,), None]"])
def test_an_error_on_any_rank_ends_the_job(on_two_ranks, each):
    script = (
        "import hydrobid\nfrom tests.engine.parallel.workloads import fail\n"
        "with hydrobid.mpi_ranks() as team:\n"
        f"    team.make('a', str, [(), ()])\n    team.call('a', fail, {each})"
    )
    run = on_two_ranks("-c", script)
    assert run.returncode != 0
    assert run.stderr.count("a stated cause") == 1
    assert "Traceback" not in run.stderr


def test_a_job_without_the_extra_says_how_to_install_it(small_case, command, monkeypatch):
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    monkeypatch.setenv("PMI_SIZE", "2")
    monkeypatch.setenv("PMI_RANK", "0")
    assert 'pip install ".[mpi]"' in command(*small_case).stderr
    monkeypatch.setenv("PMI_RANK", "1")
    assert command(*small_case).output == ""
    assert not Path("out").exists()


@pytest.mark.slow
def test_two_ranks_give_the_serial_backtest(on_two_ranks):
    prices = price_history(135 * 24).tz_convert(ZONE)
    hydrobid.write_prices(prices, "prices.csv")
    flags = "--from", DAY, "--to", DAY, "--scenarios", "4", "--days", "2", "--out", "out"
    run = on_two_ranks("-m", "hydrobid", "backtest", RIVER, "prices.csv", *flags)
    assert (run.returncode, run.stderr) == (0, "")
    assert run.stdout.count("stochastic - deterministic") == 1
    serial = hydrobid.backtest(RIVER, prices, DAY, DAY, "serial", scenarios=4, days=2, workers=1)
    assert json.loads(Path("out/summary.json").read_text()) == serial.summary


def test_two_ranks_give_the_serial_bid_with_head(on_two_ranks):
    river = ROOT / "topologies/two-reservoir-head.yaml"
    run = on_two_ranks(*BID[:3], river, *BID[4:], "--method", "decompose", "--gap", "0.01")
    assert (run.returncode, run.stderr) == (0, UNSOLD)
    serial = hydrobid.bid(river, "tree.csv", method="decompose", gap=0.01, workers=1)
    xr.testing.assert_allclose(xr.load_dataset("out/result.nc"), serial.schedule, atol=1e-4)


@pytest.mark.slow
def test_two_ranks_size_a_battery(on_two_ranks, examples):
    study = examples / "studies/sizing.yaml"
    run = on_two_ranks("-m", "hydrobid", "size", study, "--out", "out")
    assert (run.returncode, run.stderr, run.stdout.count("the best is")) == (0, "", 1)
    serial = hydrobid.size(study, workers=1).designs["npv"]
    assert pd.read_csv("out/designs.csv")["npv"].tolist() == pytest.approx(serial.tolist())


@pytest.mark.slow
def test_two_ranks_sell_hold_price_and_evaluate_reserves_as_one_does(on_two_ranks, tmp_path):
    (tmp_path / "held").mkdir()
    river, data = with_reserves(RIVER, tmp_path / "held"), fan(4, days=2).data
    series = {
        "obligation:fcr-n": 0 * data["price"] + 4,
        "reserve_price:fcr-d-up": 0 * data["price"] + 9,
    }
    hydrobid.write_tree(hydrobid.ScenarioTree(data.assign(series)), "tree.csv")
    script = (
        "import hydrobid, sys\n"
        "with hydrobid.mpi_ranks() as ranks:\n"
        "    river, how = sys.argv[1], {'workers': ranks}\n"
        "    hydrobid.bid(river, 'tree.csv', method='decompose', quick=True, **how).write('out')\n"
        "    hydrobid.reserve_offer(river, 'tree.csv', 'fcr-n', scenarios=2, **how).write('out')\n"
        "    hydrobid.evaluate(river, 'out', 'tree.csv', **how).to_csv('table.csv')\n"
    )
    assert on_two_ranks("-W", "ignore", "-c", script, river).returncode == 0
    serial = hydrobid.bid(river, "tree.csv", method="decompose", quick=True, workers=1)
    xr.testing.assert_allclose(xr.load_dataset("out/result.nc"), serial.schedule, atol=1e-5)
    offer = hydrobid.reserve_offer(river, "tree.csv", "fcr-n", scenarios=2, workers=1)
    assert pd.read_csv("out/reserve_offer.csv")["price"].tolist() == offer.steps["price"].tolist()
    with pytest.warns(hydrobid.HydrobidWarning):
        profit = hydrobid.evaluate(river, "out", "tree.csv", workers=1)["profit"].item()
    assert pd.read_csv("table.csv")["profit"].item() == pytest.approx(profit)


@pytest.mark.slow
def test_two_ranks_give_the_water_values_of_two_processes(on_two_ranks, examples):
    prices = examples / "history/prices.csv"
    flags = "--day", "2025-06-02", "--weeks", "6", "--out", "out", "-q"
    run = on_two_ranks("-m", "hydrobid", "water-values", RIVER, prices, *flags)
    assert run.returncode == 0, run.stderr
    hydrobid.water_values(
        RIVER, hydrobid.read_prices(prices), "2025-06-02", "own", weeks=6, workers=2
    )
    assert Path("out/water_values.csv").read_text() == Path("own/water_values.csv").read_text()


@pytest.mark.slow
def test_an_extension_and_a_sweep_run_on_two_ranks(on_two_ranks, small_case):
    Path("half.py").write_text("def extend(s):\n    s.units['g1'].on[0].fix(0)\n")
    flags = "--extend", "half.py", "--vary", "method=extensive,decompose"
    run = on_two_ranks("-m", "hydrobid", "study", "sweep", *small_case[1:], *flags)
    assert (run.returncode, run.stderr) == (0, "")
    assert xr.load_dataset("out/sweep.nc")["profit"].values == pytest.approx([0.5 * 23 * 900] * 2)


@pytest.mark.slow
def test_the_manuals_hub_and_spokes_enclose_the_optimum(on_two_ranks):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/research.md").read_text(), re.DOTALL)
    hydrobid.write_examples("demo")
    exec(blocks[0], {})
    Path("spokes.py").write_text(blocks[-1])
    run = on_two_ranks("-m", "mpi4py", "spokes.py")
    lower, upper = np.array(re.findall(r"Between (\S+) and (\S+)", run.stdout), dtype=float).T
    options = {"price_points": [40, 70], "imbalance": (0.5, 1.5), "gap": 0}
    optimum = hydrobid.bid(RIVER, "few.csv", **options).profit
    assert 0.8 * optimum < lower.max() <= optimum + 0.01 <= upper.min() + 0.02 < 1.2 * optimum
