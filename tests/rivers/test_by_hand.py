"""Tunnels, weirs, overflow and shared losses, on rivers whose best plan can be worked out."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import hydrobid
from tests.builders import DAY, ZONE, day_of, plan, tree
from tests.simulation import assert_physical

MW_PER_M3S = 0.8829  # at 100 m and 90 %, where water at 9810 per Mm3 is worth 40 per MWh


def lake(level_m=100, most_mm3=1e5, range_m=1, share=0.5, **changes):
    return {
        "max_volume_mm3": most_mm3,
        "initial_volume_mm3": share * most_mm3,
        "water_value_per_mm3": 9810,
        "spills_only_when_full": True,
        "level_curve": {
            "volume_mm3": [0, most_mm3],
            "level_m": [level_m - share * range_m, level_m + (1 - share) * range_m],
        },
    } | changes


def works(source, count=1, flows=(10, 50), name="g", **changes):
    unit = {
        "turbine_efficiency": [{"head_m": 100, "discharge_m3s": flows, "efficiency": [0.9, 0.9]}]
    }
    return {
        "from": source,
        "outlet_level_m": 0,
        "units": {f"{name}{i}": unit for i in range(count)},
    } | changes


def fork(west=None, **west_tunnel):
    return {
        "reservoirs": {"east": lake(), "west": west or lake()},
        "junctions": {"fork": {}},
        "tunnels": {
            "e": {"from": "east", "to": "fork", "loss_s2_m5": 0.004},
            "w": {"from": "west", "to": "fork", "loss_s2_m5": 0.016} | west_tunnel,
        },
        "plants": {"works": works("fork")},
    }


def physical(river, *prices, **options):
    scenarios = tree(*prices)
    result = hydrobid.bid(hydrobid.Topology.from_dict(river), scenarios, **options)
    assert_physical(river, scenarios, result)
    return result


@pytest.mark.parametrize("method", ["extensive", "decompose", "hedging"])
def test_branches_share_one_pressure(method):
    result = physical(fork(), day_of(80), day_of(90), day_of(5), method=method)
    assert plan(result, "tunnel_flow_m3s", tunnel="e") == approx(100 / 3, rel=0.005)
    assert plan(result, "sold_mw") == approx(50 * MW_PER_M3S * 0.95556, rel=0.002)
    assert plan(result, "tunnel_flow_m3s", 2, tunnel="e") == approx(0, abs=0.3)


@pytest.mark.parametrize(("level_m", "flow_m3s"), [(102, 10), (98, -10)])
def test_lakes_even_out_either_way_while_the_plant_stands(level_m, flow_m3s):
    result = physical(fork(lake(level_m)), day_of(5))
    assert plan(result, "tunnel_flow_m3s", tunnel="w") == approx(flow_m3s, rel=0.003)


@pytest.mark.parametrize(
    ("west", "tunnel", "flow_m3s"),
    [
        (lake(), {"capacity_m3s": 5}, 5),
        (lake(), {"from_height_m": 100.4}, 0),
        (lake(water_value_per_mm3=50_000), {"has_gate": True}, 0),
        (lake(most_mm3=0.01, share=0, inflow_m3s=3), {}, 3),
    ],
)
def test_a_throttled_branch_leaves_the_rest_to_the_other(west, tunnel, flow_m3s):
    result = physical(fork(west, **tunnel), day_of(200))
    assert plan(result, "tunnel_flow_m3s", tunnel="w") == approx(flow_m3s, abs=0.01)
    head_m = 100 - 0.004 * (50 - flow_m3s) ** 2
    assert plan(result, "sold_mw") == approx(50 * MW_PER_M3S * head_m / 100, rel=0.002)


def test_a_lake_drains_to_its_mouth_and_no_further():
    west = lake(110, most_mm3=1, range_m=4)
    result = physical(fork(west, from_height_m=109), day_of(5))
    assert plan(result, "volume_mm3", reservoir="west")[-1] == approx(0.25, abs=1e-4)


def test_a_limit_on_a_tunnel_holds_the_plant_back():
    river = fork() | {"limits": {"licence": {"tunnel": "w", "quantity": "flow_m3s", "max": 10}}}
    assert plan(physical(river, day_of(80)), "discharge_m3s", unit="g0") == approx(30, rel=0.005)


def test_a_tailrace_tunnel_raises_the_level_below():
    river = {
        "reservoirs": {"lake": lake()},
        "junctions": {"draft": {}},
        "tunnels": {"tail": {"from": "draft", "loss_s2_m5": 0.002, "to_height_m": -2}},
        "plants": {"works": works("lake", to="draft")},
    }
    result = physical(river, day_of(200))
    assert plan(result, "sold_mw") == approx(50 * MW_PER_M3S * 0.97, rel=0.002)


def test_two_spillways_share_a_flood_by_their_crests():
    def weir(crest_m):
        curve = {"level_m": [crest_m, crest_m + 1], "flow_m3s": [0, 100]}
        return {"from": "pond", "flow_curve": curve, "always_open": True}

    river = {
        "reservoirs": {"pond": lake(100, most_mm3=0.2, range_m=4, inflow_m3s=130)},
        "gates": {"main": weir(100.2), "side": weir(100.6)},
        "plants": {"works": works("pond")},
    }
    result = physical(river, day_of(80))
    assert plan(result, "gate_flow_m3s")[-2] == approx([60, 20], rel=0.003)


def test_a_lake_with_a_linear_outlet_falls_exponentially():
    curve = {"level_m": [99, 101], "flow_m3s": [0, 40]}
    river = {
        "reservoirs": {"lake": lake(100, most_mm3=2, range_m=2)},
        "gates": {"outlet": {"from": "lake", "flow_curve": curve, "always_open": True}},
        "plants": {"works": works("lake")},
    }
    volume_mm3 = plan(physical(river, day_of(-50)), "volume_mm3", reservoir="lake")
    assert volume_mm3 == approx(np.exp(-0.072 * np.arange(1, 25)), rel=0.002)


def test_an_outlet_below_the_bottom_stops_when_the_lake_is_empty():
    curve = {"level_m": [90, 110], "flow_m3s": [0, 40]}
    river = {
        "reservoirs": {"lake": lake(100, most_mm3=1, inflow_m3s=2)},
        "gates": {"outlet": {"from": "lake", "flow_curve": curve, "always_open": True}},
        "plants": {"works": works("lake")},
    }
    assert plan(physical(river, day_of(-50)), "gate_flow_m3s")[-1] == approx(2)


@pytest.mark.parametrize("price", [42, 45, 48, 60])
@pytest.mark.parametrize("layout", ["one plant", "two plants"])
def test_units_on_one_tunnel_pass_the_flow_that_earns_most(price, layout):
    river = {
        "reservoirs": {"lake": lake()},
        "plants": {"a": works("lake", 3, (30, 50), main_loss_s2_m5=0.001)},
    }
    if layout == "two plants":
        river["plants"] = {"a": works("fork", 2, (30, 50)), "b": works("fork", 1, (30, 50), "h")}
        river |= {
            "junctions": {"fork": {}},
            "tunnels": {"t": {"from": "lake", "to": "fork", "loss_s2_m5": 0.001}},
        }
    flows = np.concatenate([np.linspace(30 * n, 50 * n, 500) for n in range(4)])
    best = 24 * (MW_PER_M3S * flows * (price * (1 - 1e-5 * flows**2) - 40)).max()
    assert physical(river, day_of(price)).summary["profit"] == approx(best, rel=0.005)


@pytest.mark.parametrize("share", [0.31, 0.5, 0.6, 0.77])
def test_a_pump_of_one_speed_runs_in_all_hours_that_are_alike(share):
    pump = {"power_mw": [50], "efficiency": 0.8829}
    river = {
        "reservoirs": {"lake": lake(most_mm3=1000, share=share)},
        "plants": {"works": works("lake", pumps={"p": pump})},
    }
    assert plan(physical(river, day_of(5)), "sold_mw") == approx(-50)


@pytest.mark.parametrize("method", ["extensive", "decompose"])
def test_one_overflow_does_not_fill_another_reservoir(method):
    river = {
        "reservoirs": {
            "top": lake(400, 600, share=0.8, water_value_per_mm3=40_000),
            "mid": lake(200, 250, share=0.8, water_value_per_mm3=9809, spill_to="low"),
            "pond": lake(
                150, 0.5, share=0.8, water_value_per_mm3=1000, inflow_m3s=10, spill_to="low"
            ),
            "low": lake(),
        },
        "gates": {"bypass": {"from": "top", "to": "mid", "capacity_m3s": 1000}},
        "plants": {"works": works("low", main_loss_s2_m5=0.004)},
    }
    result = physical(river, day_of(90), day_of(100), day_of(110), method=method)
    by_hand = 24 * 45 * MW_PER_M3S * 100 + 9810 * (0.764 - 4.32) + 100
    assert result.summary["profit"] == approx(by_hand, rel=0.002)


def test_the_dispatch_and_the_report_know_tunnels(tmp_path):
    river = hydrobid.Topology.from_dict(fork(lake(101)) | {"caveats": ["Ice is left out."]})
    hydrobid.bid(river, tree(day_of(20), day_of(80))).write(tmp_path)
    prices = pd.Series(80.0, pd.date_range(DAY, periods=24, freq="h", tz=ZONE))
    done = hydrobid.dispatch(river, tmp_path, prices)
    east, west = done.schedule["tunnel_flow_m3s"].to_numpy()[0]
    assert 100 - 0.004 * east**2 == approx(101 - 0.016 * west**2, abs=0.06)
    assert "Ice is left out." in done.summary["warnings"]
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (page.count('<g class="tunnel">'), page.count("box junction")) == (2, 1)


@pytest.mark.parametrize(
    ("section", "name", "changes", "words"),
    [
        ("tunnels", "e", {"to": "frok"}, 'tunnels.e.to: .*Did you mean "fork"'),
        ("tunnels", "e", {"to": None}, "tunnels.e.to_height_m: missing"),
        ("reservoirs", "west", {"level_curve": None}, 'tunnels.w.from: "west" has no level_curve'),
        ("reservoirs", "west", {"spill_to": "fork"}, "only tunnels and plants join a junction"),
        ("plants", "works", {"to": "east"}, "tunnels: they close a cycle"),
        ("junctions", "lost", {}, "junctions.lost: no tunnels lead"),
    ],
)
def test_faults(section, name, changes, words):
    river = fork()
    river[section][name] = river[section].get(name, {}) | changes
    with pytest.raises(hydrobid.InputError, match=words):
        hydrobid.Topology.from_dict(river)
