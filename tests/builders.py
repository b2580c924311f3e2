"""Small inputs that can be solved by hand."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hydrobid

ROOT = Path(__file__).parent.parent
DAY = "2026-06-10"
ZONE = "Europe/Oslo"
DEFAULT_GAP = 0.0005
CENT = 0.01
DEFAULT_PATH = {"method": "decompose", "gap": None}  # what `auto` does at real sizes


def unit(**changes):
    """3.6 MW for each m3/s, so that one Mm3 gives 1000 MWh."""
    return {"discharge_m3s": [10, 25], "power_mw": [36, 90]} | changes


def lake(**changes):
    """With `unit`, its water is worth 40 per MWh."""
    return {
        "max_volume_mm3": 100,
        "initial_volume_mm3": 50,
        "water_value_per_mm3": 40_000,
    } | changes


def one_plant(g1=None, **lake_changes):
    return {
        "reservoirs": {"lake": lake(**lake_changes)},
        "plants": {"station": {"from": "lake", "units": {"g1": g1 or unit()}}},
    }


def battery(**changes):
    return {
        "power_mw": 10,
        "energy_mwh": 20,
        "initial_energy_mwh": 0,
        "charge_efficiency": 0.8,
        "discharge_efficiency": 0.5,
    } | changes


def day_of(usual, periods=24, **by_period):
    """`day_of(0, t8=50)` is 50 in period 8 and 0 otherwise."""
    values = np.full(periods, float(usual))
    for key, value in by_period.items():
        values[int(key[1:])] = value
    return values


def tree(*prices, start=DAY, hours=1.0, probability=None, node=None, series=None, **by_asset):
    """One scenario for each list of prices. The keyword inflow_lake is inflow:lake."""
    price = np.array(prices, dtype=float)
    lengths_h = np.broadcast_to(hours, price.shape[1])
    offsets = pd.to_timedelta(np.cumsum(lengths_h) - lengths_h, unit="h")
    data = xr.Dataset(coords={"time": (pd.Timestamp(start, tz=ZONE) + offsets).tz_convert(None)})
    named = {name.replace("_", ":", 1): values for name, values in by_asset.items()}
    for name, values in {"price": price, **named, **(series or {})}.items():
        data[name] = ("scenario", "time"), np.broadcast_to(values, price.shape)
    if probability is not None:
        data["probability"] = "scenario", probability
    if node is not None:
        data["node"] = ("scenario", "time"), node
    return hydrobid.ScenarioTree(data)


def solved(topology, scenarios, **options):
    """The exact bid, from the extensive form with no gap.

    At real sizes users get the decomposition, with the default gap and stopping rule. So that bids
    too, and must agree, unless the test itself chooses how to solve. Blocks have only one method.
    """
    topology = hydrobid.Topology.from_dict(topology)
    exactly = {"gap": 0, "method": "extensive"} | options
    if options.get("orders") == "blocks":
        return checked(hydrobid.bid(topology, scenarios, **options))
    if options.keys() & {"method", "gap", "solver", "price_points"}:
        return checked(hydrobid.bid(topology, scenarios, **exactly))
    try:
        exact = hydrobid.bid(topology, scenarios, **exactly)
    except hydrobid.InfeasibleError as refusal:
        with pytest.raises(hydrobid.InfeasibleError, match=re.escape(str(refusal))):
            hydrobid.bid(topology, scenarios, **DEFAULT_PATH, **options)
        raise
    assert_agrees(checked(hydrobid.bid(topology, scenarios, **DEFAULT_PATH, **options)), exact)
    return checked(exact)


def checked(result):
    """Its schedules can be run, unless it says that its heads did not converge."""
    failures = [f for f in result.summary["check"]["failures"] if f["of"] in ("plan", "reserves")]
    assert not failures or result.summary["status"] == "not_converged", failures
    return result


def default_bid(topology, scenarios):
    """The bid with no options. Where that is not the decomposition's, the two must agree."""
    result = hydrobid.bid(topology, scenarios)
    if result.summary["method"] != "decompose":
        assert_agrees(hydrobid.bid(topology, scenarios, **DEFAULT_PATH), result)
    return result


def assert_agrees(result, reference):
    """The objective is within the default gap of the reference's, and the bound is not below it."""
    found, best = result.summary, reference.summary["objective"]
    assert found["objective"] == pytest.approx(best, rel=DEFAULT_GAP, abs=CENT)
    if reference.summary["bound"] is not None:
        assert found["bound"] >= best - CENT


def plan(result, variable, scenario=0, **asset):
    return result.schedule[variable].isel(scenario=scenario).sel(asset).to_numpy()


def cleared(result, price):
    """What each period of the submitted matrix sells at one price."""
    matrix = result.matrix
    return np.array([np.interp(price, matrix.columns, row) for row in matrix.to_numpy()])
