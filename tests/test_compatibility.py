"""What a release accepted stays accepted. The samples are only ever added to."""

import ast
import inspect
import pkgutil
import shutil
from operator import attrgetter
from pathlib import Path

import numpy as np
import pandas as pd
import pydantic
import pytest
import typer
import yaml

import hydrobid
from hydrobid.assets.battery import Battery
from hydrobid.cli.app import app
from hydrobid.files.fingerprint import fingerprint
from tests.builders import ROOT, ZONE, battery, day_of, one_plant, solved, tree

STORED = ROOT / "tests/formats/stored/1"
RELEASED = yaml.safe_load((ROOT / "tests/released.yaml").read_text(encoding="utf-8"))


def keys_and_values(data, path=()):
    if not isinstance(data, dict | list | tuple):
        return {(path, data)}
    parts = data.items() if isinstance(data, dict) else enumerate(data)
    return {leaf for key, part in parts for leaf in keys_and_values(part, (*path, key))}


def test_a_topology_with_every_key_opens_whole():
    stored = yaml.safe_load((STORED / "every-key.yaml").read_text(encoding="utf-8"))
    opened = hydrobid.read_topology(STORED / "every-key.yaml").to_dict()
    assert keys_and_values(stored) - keys_and_values(opened) == set()


def test_its_state_carries_on():
    scenarios = tree(day_of(-5), start="2026-06-11", available_wind=0)
    state = STORED / "every-key-state.yaml"
    first = hydrobid.bid(STORED / "every-key.yaml", scenarios, state=state).schedule.isel(
        scenario=0, time=0
    )
    # The battery held 2.85 MWh. The pump was running, and is paid to go on.
    stored_mwh = 0.95 * first["charge_mw"] - first["discharge_mw"] / 0.95
    assert first["energy_mwh"].item() == pytest.approx(2.854539 + stored_mwh.item())
    assert first["pump_on"].sel(pump="cavern-1") == 1


def test_a_stopped_backtest_goes_on(tmp_path):
    shutil.copytree(STORED / "backtest", tmp_path, dirs_exist_ok=True)
    times = pd.date_range("2026-05-25", periods=18 * 24, freq="h", tz=ZONE)
    prices, seen = pd.Series(30.0 + np.arange(len(times)) * 7 % 23, times), []
    options = {"scenarios": 3, "days": 1, "workers": 1, "on_progress": seen.append}
    done = hydrobid.backtest(
        STORED / "river.yaml", prices, "2026-06-10", "2026-06-11", tmp_path, **options
    )
    assert [progress.stage for progress in seen] == ["Finished day 2 of 2"]
    # Knowing the prices, the plant sells 90 MW whenever they are above the water's 40.
    best = 90 * (prices["2026-06-10":] - 40).clip(lower=0).sum()
    assert done.summary["strategies"]["perfect-foresight"]["profit"] == pytest.approx(best)


def test_a_simulations_finished_day_is_not_run_again(examples, tmp_path, monkeypatch):
    shutil.copytree(STORED / "simulation", tmp_path, dirs_exist_ok=True)
    monkeypatch.setattr("hydrobid.api.studies.simulation.require_prescient", lambda: None)
    monkeypatch.setattr(
        "hydrobid.studies.retrofit.operator.Operator.run_day",
        lambda *_: pytest.fail("the stored day was not found"),
    )
    system, day = examples / "studies/three-bus", "2026-01-03"
    done = hydrobid.simulate(system, "wind", day, day, tmp_path, workers=1)
    # As in the table that the first release wrote.
    revenue = done.table.loc["revenue", ["wind only, zero-cost", "0.1x2, real-time"]]
    assert revenue.tolist() == pytest.approx([15931, 9013.401])


def test_a_topology_with_every_key_has_the_first_releases_fingerprint():
    assert fingerprint(hydrobid.read_topology(STORED / "every-key.yaml")) == "5b94db6e3f3c"


def test_a_later_field_changes_a_fingerprint_only_where_it_is_used():
    later = pydantic.create_model("Battery", __base__=Battery, reserve_mw=(float, 0))
    first = fingerprint(Battery(**battery()))
    assert fingerprint(later(**battery())) == fingerprint(later(**battery(reserve_mw=0))) == first
    assert fingerprint(later(**battery(reserve_mw=1))) != first


def test_every_released_name_is_public():
    assert {*RELEASED["python"], *RELEASED["classes"], "__version__"} <= set(hydrobid.__all__)


@pytest.mark.parametrize(("name", "released"), RELEASED["classes"].items())
def test_a_released_class_keeps_its_attributes(name, released):
    kind = getattr(hydrobid, name)
    with_attributes_from_init = {
        "InputError": lambda: kind({}),
        "Result": lambda: solved(one_plant(), tree(day_of(50))),
        "StoredResult": lambda: hydrobid.read_result(STORED / "result"),
    }
    instance = with_attributes_from_init.get(name, lambda: kind)()
    fields = getattr(kind, "model_fields", None) or getattr(kind, "__dataclass_fields__", ())
    assert set(released.split()) <= {*dir(instance), *fields}


@pytest.mark.parametrize(("name", "released"), (RELEASED["python"] | RELEASED["methods"]).items())
def test_a_released_call_still_binds(name, released):
    by_position, _, by_keyword = (part.split() for part in released.partition("*"))
    parameters = inspect.signature(attrgetter(name)(hydrobid)).parameters
    assert list(parameters)[: len(by_position)] == by_position
    assert set(by_keyword) <= parameters.keys()
    added = parameters.keys() - {*by_position, *by_keyword}
    assert [new for new in added if parameters[new].default is inspect.Parameter.empty] == []


@pytest.mark.parametrize(("words", "released"), RELEASED["commands"].items())
def test_a_released_command_keeps_its_flags(words, released):
    command = typer.main.get_command(app)
    for word in words.split():
        command = command.commands[word]
    flags = {flag for param in command.params for flag in (*param.opts, *param.secondary_opts)}
    assert set(released.split()) <= flags


def test_no_module_hides_a_public_name():
    """Importing a module sets it as an attribute of the package."""
    modules = {module.name for module in pkgutil.iter_modules(hydrobid.__path__)}
    assert modules & set(hydrobid.__all__) == set()


def test_type_checkers_see_the_same_public_names():
    source = ast.parse(Path(hydrobid.__file__).read_text())
    (for_checkers,) = (node for node in source.body if isinstance(node, ast.If))
    declared = {alias.name: line.module for line in for_checkers.body for alias in line.names}
    assert declared == {name: f"hydrobid.{module}" for name, module in hydrobid._MODULES.items()}
