"""A kind that is registered from outside works wherever a battery does.

The boiler draws up to 10 MW into a store of 100 MWh, which starts full. Its stock is worth 40, so
it buys what there is room for at lower prices, and only what it must at higher ones.
"""

import json
import re
import subprocess
import sys
from pathlib import Path
from typing import ClassVar

import pandas as pd
import pytest
import yaml
from pytest import approx

import hydrobid
from hydrobid import InfeasibleError, InputError, State, Topology
from hydrobid.assets.asset import Content, Flow
from hydrobid.assets.registration import register_kind, unregister
from hydrobid.files.fingerprint import fingerprint
from tests import mornings
from tests.assets.flexible_load import FlexibleLoad
from tests.builders import DAY, ROOT, battery, cleared, day_of, one_plant, plan, tree
from tests.mornings import NEXT_DAY, hours

# The tree's demand of 3 MW replaces the topology's 2. After two hours there is room for 6 MWh.
CHEAP_AT_ONE = day_of(50, t1=20)
TREE = tree(CHEAP_AT_ONE, day_of(50), demand_boiler=3)
PROFIT = 0.5 * 6 * (40 - 20) - 24 * 3 * 40
REAL_PRICES = pd.Series(CHEAP_AT_ONE, hours(DAY, 24))


def boiler(**changes):
    keys = {
        "power_mw": 10,
        "demand_mw": 2,
        "max_stock_mwh": 100,
        "initial_load_stock_mwh": 100,
        "value_per_mwh": 40,
    }
    return {"loads": {"boiler": keys | changes}}


def written(name, data):
    Path(name).write_text(yaml.safe_dump(data, sort_keys=False))
    return name


def page_and_data(file):
    page = Path(file).read_text(encoding="utf-8")
    return page, json.loads(re.search(r'<script id="data".*?>(.*?)</script>', page)[1])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    written("site.yaml", boiler())


@pytest.fixture
def registered():
    register_kind(FlexibleLoad)
    yield
    unregister(FlexibleLoad)


@pytest.fixture
def bid_folder(registered):
    hydrobid.bid("site.yaml", TREE, workers=1).write("out")
    return "out"


def test_it_is_read_from_a_file_and_copied_as_plain_data(registered):
    topology = hydrobid.read_topology("site.yaml")
    assert topology.loads == {"boiler": FlexibleLoad(**boiler()["loads"]["boiler"])}
    assert Topology.from_dict(topology.to_dict()) == topology
    assert fingerprint(topology) != fingerprint(Topology.from_dict(boiler(power_mw=11)))


def test_its_faults_are_reported_with_all_others(registered):
    data = boiler(demand_mw=-1, max_stok_mwh=1) | {"grid": {"export_limit_mw": "much"}}
    del data["loads"]["boiler"]["power_mw"]
    with pytest.raises(InputError) as caught:
        hydrobid.read_topology(written("faulty.yaml", data))
    for words in (
        "loads.boiler.demand_mw.* at least 0",
        'loads.boiler.max_stok_mwh.* Did you mean "max_stock_mwh"',
        "loads.boiler.power_mw.* missing. Add it: the most that it draws",
        "grid.export_limit_mw.* a plain number",
    ):
        assert re.search(words, str(caught.value))


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ({"lods": boiler()["loads"]}, 'Did you mean "loads"'),
        (boiler() | {"batteries": {"boiler": battery()}}, "a battery has this name too"),
        (boiler() | one_plant() | {"groups": {"g": {"assets": ["station"]}}}, '"boiler" is in no'),
        (
            boiler() | {"reserves": {"r": {"direction": "up", "providers": {"boiler": 1}}}},
            "nor another asset that can hold reserves",
        ),
    ],
)
def test_its_place_in_a_topology_is_checked(registered, data, words):
    with pytest.raises(InputError, match=words):
        Topology.from_dict(data)


def test_its_series_and_its_state_are_checked(registered):
    with pytest.raises(InputError, match="-1 is out of range"):
        hydrobid.bid("site.yaml", tree(day_of(50), demand_boiler=-1))
    state = {"time": f"{DAY}T00:00+02:00", "load_stock_mwh": {"boiler": 1000}}
    with pytest.raises(InputError, match=r"load_stock_mwh\.boiler.* 0 to 100"):
        hydrobid.bid("site.yaml", TREE, state=written("state.yaml", state))


@pytest.mark.parametrize(
    ("method", "workers"), [("extensive", 1), ("decompose", 1), ("decompose", 2), ("hedging", 1)]
)
def test_it_bids_with_every_method(registered, method, workers):
    result = hydrobid.bid("site.yaml", TREE, method=method, workers=workers, gap=1e-6)
    assert result.summary["method"] == method
    assert result.summary["profit"] == approx(PROFIT, abs=0.01)
    assert (cleared(result, 20)[1], cleared(result, 50)[1]) == approx((-6, 0))


def test_it_shares_a_bid_with_a_river(registered):
    result = hydrobid.bid(Topology.from_dict(one_plant() | boiler()), TREE, workers=1, gap=1e-6)
    # The plant earns 10 on each of 90 MW in the 23 or 24 hours at 50.
    assert result.summary["profit"] == approx(PROFIT + 23.5 * 900, abs=0.1)


def test_blocks_are_refused_for_it(registered):
    with pytest.raises(InputError, match=r'blocks cannot be planned for "boiler".* Choose curves'):
        hydrobid.bid("site.yaml", TREE, orders="blocks", workers=1)


def test_a_limit_that_it_cannot_meet_is_named_with_its_remedy(registered):
    # It loses 5 MWh an hour, and so is empty at 20:00 and 20 MWh short at midnight.
    words = r"loads\.boiler\.min_stock_mwh: 0 MWh .*T20:00.* up to 20 MWh\. Raise its power"
    with pytest.raises(InfeasibleError, match=words):
        hydrobid.bid("site.yaml", tree(day_of(50), demand_boiler=15), workers=1)


def test_it_is_in_the_stored_result_and_its_report(bid_folder):
    stored = hydrobid.read_result(bid_folder)
    assert plan(stored, "load_mw", load="boiler") == approx(day_of(0, t1=6))
    assert plan(stored, "load_stock_mwh", load="boiler")[:3] == approx([97, 100, 97])
    assert stored.schedule["load_stock_mwh"].attrs == {"units": "MWh"}

    page, data = page_and_data("out/report.html")
    (store,) = data["stores"]
    assert (store["name"], store["unit"], store["limits"]) == ("boiler", "MWh", [0, 100])
    assert store["mean"][-1] == approx(100 + 0.5 * 6 - 72)
    assert store["worth"][-1] == approx(40)
    assert data["groups"][0]["steps"][1][0] == [20, 20, -6, -6, "boiler draws"]
    assert "<title>load: boiler</title>" in page
    assert "<td>boiler</td><td>full</td><td>50 %</td>" in page


def test_it_is_dispatched_and_the_next_bid_starts_from_its_state(bid_folder):
    hydrobid.dispatch(None, bid_folder, REAL_PRICES, tree=TREE).write("out")
    assert yaml.safe_load(Path("out/state.yaml").read_text())["load_stock_mwh"] == {"boiler": 34}
    page, data = page_and_data("out/dispatch.html")
    assert data["outputs"] == [{"name": "boiler", "power": day_of(0, t1=-6).tolist()}]
    assert "<td>boiler</td><td>100.000 MWh</td><td>34.000 MWh</td>" in page

    tomorrow = tree(day_of(50), start=NEXT_DAY, demand_boiler=3)
    result = hydrobid.bid("site.yaml", tomorrow, state="out/state.yaml", workers=1)
    # It uses up the 34 MWh, and buys the other 38 that are needed.
    assert result.summary["profit"] == approx(-34 * 40 - 38 * 50)


def test_a_measurement_within_the_day_corrects_its_store(bid_folder):
    measured = State(time=f"{DAY}T12:30+02:00", load_stock_mwh={"boiler": 50})
    done = hydrobid.dispatch("site.yaml", bid_folder, REAL_PRICES, tree=TREE, state=measured)
    assert any("held 50 MWh, where the plan had 68.5" in note for note in done.summary["notes"])
    assert done.schedule["load_stock_mwh"].sel(load="boiler")[11:13].values == approx([70, 48.5])
    assert done.state.load_stock_mwh == approx({"boiler": 50 - 11.5 * 3})


def test_the_second_morning_starts_where_the_first_ends(registered):
    mornings.write_prices()
    mornings.run(DAY, boiler())
    second = mornings.run(NEXT_DAY, boiler())
    assert second.dispatch.state.load_stock_mwh == approx({"boiler": 100 - 48})
    assert plan(second.result, "load_stock_mwh", load="boiler")[-1] == approx(100 - 96)


def test_it_is_backtested_on_two_workers(registered):
    prices = pd.Series(50.0, hours("2026-05-25", 18 * 24))
    prices[f"{DAY} 08:00"] = 20
    mornings.write_series("demand.csv", "2026-05-25", 18 * 24, **{"demand:boiler": 3})
    site = Topology.from_dict(boiler(max_stock_mwh=1000, initial_load_stock_mwh=500))
    options = {"series": "demand.csv", "scenarios": 3, "days": 1, "workers": 2}
    found = hydrobid.backtest(site, prices, DAY, NEXT_DAY, "out", **options).summary["strategies"]
    # Nothing foretells the cheap hour, so only a curve or foresight buys 10 MWh in it.
    idle = -2 * 72 * 40
    assert {name: figures["profit"] for name, figures in found.items()} == approx(
        {
            "stochastic": idle + 200,
            "deterministic": idle,
            "water-value": idle + 200,
            "scaled-forecast": idle + 200,
            "day-foresight": idle + 200,
            "perfect-foresight": idle + 200,
        }
    )


def test_files_that_hold_it_are_refused_where_it_is_not_registered():
    register_kind(FlexibleLoad)
    try:
        hydrobid.bid("site.yaml", TREE, workers=1).write("out")
        hydrobid.dispatch(None, "out", REAL_PRICES).write("out")
    finally:
        unregister(FlexibleLoad)
    with pytest.raises(InputError, match=r"loads.* unknown key.* register that kind first"):
        hydrobid.read_topology("site.yaml")
    with pytest.raises(InputError, match=r"topology\.loads.* register that kind first"):
        hydrobid.dispatch(None, "out", REAL_PRICES)
    with pytest.raises(InputError, match=r"load_stock_mwh.* register that kind first"):
        hydrobid.bid(Topology.from_dict(one_plant()), tree(day_of(50)), state="out/state.yaml")
    # No file says where the kind's code is, so none can have it loaded.
    stored = b"".join(file.read_bytes() for file in Path("out").iterdir())
    assert not re.search(b"FlexibleLoad|flexible_load", stored)


def test_a_kind_that_is_not_used_changes_no_topology():
    before = Topology.from_dict(one_plant())
    register_kind(FlexibleLoad)
    try:
        during = Topology.from_dict(one_plant() | {"loads": {}})
        assert during.loads == {}
    finally:
        unregister(FlexibleLoad)
    assert (during.to_dict(), fingerprint(during)) == (before.to_dict(), fingerprint(before))
    assert not hasattr(during, "loads")


def test_a_kind_whose_names_are_taken_is_refused():
    class Clashing(FlexibleLoad):
        section = "batteries"
        noun = "pump"
        content = Content("pump_stock_mwh", "MWh")
        flows: ClassVar = {"power_mw": Flow(-1)}

    words = '"batteries" is taken.*"pump" is taken.*power_mw.*Add the field initial_pump_stock_mwh'
    with pytest.raises(InputError, match=re.compile(words, re.DOTALL)):
        register_kind(Clashing)


def test_reading_a_topology_with_it_does_not_import_pyomo():
    code = (
        "import sys, hydrobid; from hydrobid.assets.registration import register_kind;"
        "from tests.assets.flexible_load import FlexibleLoad; register_kind(FlexibleLoad);"
        "hydrobid.read_topology(sys.argv[1]); print('pyomo' in sys.modules)"
    )
    words = [sys.executable, "-c", code, str(Path("site.yaml").resolve())]
    assert subprocess.check_output(words, cwd=ROOT, text=True).strip() == "False"
