"""What a release accepted stays accepted. The samples are only ever added to."""

import inspect

import pytest
import typer
import yaml

import hydrobid
from hydrobid.cli.app import app
from tests.builders import ROOT, day_of, tree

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


@pytest.mark.parametrize(("name", "released"), RELEASED["python"].items())
def test_a_released_call_still_binds(name, released):
    by_position, _, by_keyword = (part.split() for part in released.partition("*"))
    parameters = inspect.signature(getattr(hydrobid, name)).parameters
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
