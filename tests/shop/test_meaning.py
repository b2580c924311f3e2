"""What SHOP means by its attributes, settings and commands, on one plant that is solved by hand."""

import re

import numpy as np
import pytest
from pytest import approx

import hydrobid
from tests.shop.models import FULL_MW, PLAIN, POND, START, bid, sold_mw, spot

ASCII = """\
# The counts are wrong, as they often are.
OPTIMIZATION time
20260609220000000 2026061022
OPTIMIZATION 10000 -1
0 0 2026060922 MINUTE 525600 -1 NO_UNIT 1
2026060922 60
RESERVOIR attributes LAKE
0 0 0 100000 99 101
RESERVOIR endpoint_desc LAKE
0 0 0 7 MM3 NOK_MWH
100000 40
RESERVOIR inflow LAKE
0 0 2026060922 HOUR 8760 0 M3/S 9
2026060922 0
2026061022 24
PLANT attributes Works(1)
0 0 0 1 1 1 0
1 1 0 0 0
0
0
PLANT tides Works(1)
0 0 2026060922 HOUR 8760 -1 METER 1
2026060922 0.5
GENERATOR attributes Works(1) 1
0 0 1 60 1 60 100
GENERATOR turb_eff_curves Works(1) 1
0 0 90 2 M3/S %
10 90
50 90
GENERATOR turb_eff_curves Works(1) 1
0 0 110 2 M3/S %
10 90
50 90
GENERATOR maintenance Works(1) 1
0 0 2026060922 HOUR 12 -1 NO_UNIT 2
2026060922 0
2026061008 1
CONNECT RESERVOIR/PLANT LAKE Works(1)
CONNECT RESERVOIR/SPILL LAKE flood
STARTRES 1 METER
LAKE 100
MARKET 1
1
2026060922
0 0 0 2 MW NOK
-30 79.999
1000 80.001
"""


def test_a_plain_model_bids_without_a_warning(shop):
    result = bid(
        shop(
            commands=["set mipgap 0.001", "start sim 3"],
            plant={"works": {"mip_flag": 1, "ownership": 100}},
        )
    )
    assert result.summary["profit"] == approx(24 * FULL_MW * 40, rel=1e-4)
    assert result.summary["warnings"] == []


@pytest.mark.parametrize(
    ("market", "expected_mw"),
    [
        (spot(load=30, max_sale=10), 10),
        (spot(load=30, max_buy=0, sale_price=20, buy_price=20), 0),
        (spot(load=30, max_buy=12, sale_price=20, buy_price=20), -12),
        (spot(max_sale={START: 0, "2026-06-10 10:00:00": 20}), 10),
    ],
)
def test_trade_limits_leave_out_the_load(shop, market, expected_mw):
    assert sold_mw(shop(market=market)) == approx(expected_mw, abs=1e-3)


@pytest.mark.parametrize(("commands", "cost"), [((), 5000), (["penalty cost /load 700"], 700)])
def test_load_that_cannot_be_served_is_priced_and_named(shop, commands, cost):
    result = bid(shop(market=spot(load=50, max_buy=0), commands=commands))
    assert result.summary["profit_terms"]["penalty"] == approx(
        -24 * (50 - FULL_MW) * cost, rel=1e-3
    )
    assert "140.5 MWh are expected to be missing" in result.summary["warnings"][0]


@pytest.mark.parametrize(
    ("plant", "commands", "penalty"),
    [
        ({}, [], None),
        ({"min_p_penalty_cost": 7}, [], None),
        ({"min_p_penalty_flag": 1}, [], 100),
        ({"min_p_penalty_flag": 1, "min_p_penalty_cost": 7}, [], 7),
        ({}, ["penalty flag /on /plant /min_p_con", "penalty cost /soft_p_penalty 55"], 55),
        ({"min_p_penalty_flag": 1}, ["penalty flag /all /off"], None),
    ],
)
def test_a_plants_limit_is_soft_by_its_flag(shop, plant, commands, penalty):
    done = shop(plant={"works": {"min_p_constr": 30} | plant}, commands=commands)
    (limit,) = done.topology.limits.values()
    assert (limit.quantity, limit.penalty) == ("production_mw", penalty)


def test_a_level_limit_costs_what_its_volume_would(shop):
    (limit,) = shop(reservoir={"lake": {"min_head_constr": 100.5}}).topology.limits.values()
    assert limit.penalty == approx(9e6 * 5e4)


@pytest.mark.parametrize(
    ("lake", "changes", "start_mm3"),
    [
        ({"start_head": 100.5}, {}, 5e4),
        ({"start_head": 100.5}, {"commands": ["set initial_reservoir /head"]}, 7.5e4),
        ({"start_head": 100.5}, {"global_settings": {"all": {"prefer_start_vol": 0}}}, 7.5e4),
        (
            {"start_vol": None, "start_head": 101.1, "flow_descr": {"x": [101, 102], "y": [0, 9]}},
            {},
            1.05e5,
        ),
        ({"lrl": 100.5, "vol_head": {"x": [0, 1e5], "y": [99, 101]}}, {}, 5e4),
    ],
)
def test_start_levels(shop, lake, changes, start_mm3):
    done = shop(reservoir={"lake": lake}, **changes)
    assert done.topology.reservoirs["lake"].initial_volume_mm3 == approx(start_mm3)


def test_a_stop_can_cost_what_a_start_does(shop):
    done = shop(generator={"g": {"startcost": 300}}, commands=["set stop_cost_from_start_cost /on"])
    assert done.topology.units["g"].stop_cost == 300


@pytest.mark.parametrize(
    ("plant", "mwh_per_mm3"), [({}, 9.81 / 3.6 * 0.94 * 93.6), ({"prod_factor": 0.2}, 200)]
)
def test_energy_values_convert_at_the_turbines_peak(shop, plant, mwh_per_mm3):
    done = shop(
        reservoir={"lake": {"water_value_input": None, "energy_value_input": 40}},
        plant={"works": {"penstock_loss": [0.004]} | plant},
        generator={"g": {"turb_eff_curves": [{"ref": 100, "x": [20, 40, 50], "y": [92, 94, 92]}]}},
    )
    assert done.topology.reservoirs["lake"].water_value_per_mm3 == approx(40 * mwh_per_mm3)


@pytest.mark.parametrize(("price", "per_mm3"), [(5, 18_000), (30, 19_000), (70, 22_000)])
def test_cuts_are_weighted_between_their_price_levels(shop, price, per_mm3):
    slopes = [{"ref": 20, "x": [0], "y": [18_000]}, {"ref": 60, "x": [0, 9e4], "y": [22_000, 1]}]
    done = shop(
        "lake works",
        "lake future",
        reservoir={"lake": {"water_value_input": slopes, "inflow": 100}},
        cut_group={
            "future": {
                "rhs": [{"ref": 20, "x": [0], "y": [0]}, {"ref": 60, "x": [0, 1], "y": [0, 2e9]}]
            }
        },
        market=spot(sale_price=price, buy_price=price),
    )
    assert bid(done).summary["profit"] == approx(8.64 * per_mm3)


def test_a_series_with_a_scenario_line(shop):
    price = {"  Scenario #": "  1  2", START: "  20  55", "2026-06-10 10:00:00": " 25 NaN"}
    with pytest.raises(hydrobid.InputError, match="sale_price: it does not cover"):
        shop(market=spot(sale_price=price))
    done = shop(market=spot(sale_price=price | {"2026-06-10 10:00:00": "25 30"}))
    assert done.tree.series["price"][:, [0, -1]].tolist() == [[20, 25], [55, 30]]


@pytest.mark.parametrize(
    ("river", "flow_m3s"),
    [
        ({"up_head_flow_curve": [{"x": [129, 131], "y": [0, 30]}]}, 15),
        ({"max_flow_const": 20}, 20),
        ({"width_depth_curve": {"x": [5, 5], "y": [0, 1]}}, 5 * np.sqrt(9.81)),
        ({"upstream_elevation": 130.2, "up_head_flow_curve": [{"x": [129, 131], "y": [0, 30]}]}, 0),
    ],
)
def test_a_river_carries_what_the_level_gives(shop, river, flow_m3s):
    done = shop(
        "lake stream pond works",
        reservoir={"lake": {"lrl": 129, "hrl": 131}, "pond": POND},
        river={"stream": {"upstream_elevation": 129} | river},
    )
    assert sold_mw(done) == approx(0.8829 * flow_m3s, abs=0.02)


@pytest.mark.parametrize(
    ("tunnel", "flow_m3s"),
    [
        ({}, 20),
        ({"max_flow": 12}, 12),
        ({"start_height": 105}, 0),
        ({"end_height": 101.75}, 15),
        ({"gate_opening_curve": {"x": [0, 2], "y": [0, 1]}, "gate_opening_schedule": 0.98}, 14),
    ],
)
def test_a_tunnel_carries_what_the_pressure_drives(shop, tunnel, flow_m3s):
    done = shop(
        "lake link pond works",
        reservoir={"lake": {"lrl": 103, "hrl": 105}, "pond": POND},
        tunnel={"link": {"loss_factor": 0.01} | tunnel},
    )
    assert sold_mw(done) == approx(0.8829 * flow_m3s, abs=0.05)


def test_an_old_junction_holds_two_tunnels(shop):
    done = shop(
        "lake fork works",
        "other fork",
        reservoir={"other": PLAIN["reservoir"]["lake"]},
        junction={"fork": {"loss_factor_1": 0.004, "loss_factor_2": 0.016}},
    )
    assert sold_mw(done) == approx(FULL_MW * (1 - 0.004 * (100 / 3) ** 2 / 100), rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "is_named"),
    [
        ({"plant": {"works": {"tides": 0.5}}}, True),
        ({"plant": {"works": {"tides": 0}}}, False),
        ({"plant": {"works": {"intake_line": 2, "intake_line_flag": 0}}}, False),
        ({"plant": {"works": {"intake_line": 2, "intake_line_flag": 1}}}, True),
        ({"plant": {"works": {"never_heard_of": 0}}}, True),
        ({"generator": {"g": {"p_nom": 60, "droop_min": 2}}}, False),
        ({"generator": {"g": {"upstream_min": 5}}}, True),
        ({"contract": {"c": {"max_trade": 5}}}, True),
        ({"market": spot(buy_price=95)}, True),
        ({"global_settings": {"all": {"gravity": 9.7}}}, True),
        ({"global_settings": {"all": {"gravity": 9.81, "timelimit": 9}}}, False),
        ({"commands": ["set bypass_loss /on"]}, True),
    ],
)
def test_only_what_can_change_the_result_stays_as_a_caveat(shop, changes, is_named):
    assert len(shop(**changes).topology.caveats) == is_named


@pytest.mark.parametrize(
    "saved", [ASCII, "\ufeff" + ASCII.replace("\n", "\r\n").replace(" ", "\t")]
)
def test_the_ascii_format_with_a_file_of_commands(tmp_path, saved):
    (tmp_path / "model.txt").write_bytes(saved.encode())
    (tmp_path / "run.yaml").write_text("# mine\nset stop_cost_from_start_cost /on\nstart sim 3\n")
    done = hydrobid.import_shop([tmp_path / "model.txt", tmp_path / "run.yaml"])
    unit = done.topology.units["Works(1)_G1"]
    assert (len(unit.turbine_efficiency), unit.stop_cost) == (2, 100)
    assert done.topology.reservoirs["LAKE"].water_value_per_mm3 == approx(9810)
    assert done.tree.series["inflow:LAKE"][0] == approx(np.arange(24) + 0.5)
    assert ["tides" in caveat for caveat in done.topology.caveats] == [True]
    assert bid(done).schedule["sold_mw"][0].to_numpy() == approx(([30] * 10 + [0] * 2) * 2)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            "0 0 0 100000 99 101",
            "0 0 0 100000 99",
            "line 8, RESERVOIR attributes LAKE: this line needs 6",
        ),
        ("100000 40", "100000 4,5", 'line 11, RESERVOIR endpoint_desc LAKE: "4,5" is not a number'),
        ("2026061022 24", "2026063122 24", '"2026063122" is no time'),
        (
            "PLANT LAKE Works",
            "PLANT LAKES Works",
            'line 38, connections[2].from: there is no reservoir "LAKES"',
        ),
        ("GENERATOR maintenance Works(1) 1", "GENERATOR maintenance Works(1)", "number is missing"),
    ],
)
def test_faults_in_ascii(tmp_path, old, new, words):
    (tmp_path / "model.ascii").write_text(ASCII.replace(old, new))
    with pytest.raises(hydrobid.InputError, match=re.escape(words)):
        hydrobid.import_shop(tmp_path / "model.ascii")


def test_a_reserve_group_holds_its_obligations_within_the_droop(shop):
    """The droop allows 2 x 0.1 x 60 / 4 = 3 MW. The unit's most is taken 0.3 % lower."""
    group = {"fcr_n_up_obligation": {START: 2}, "frr_up_obligation": {START: 5}}
    done = shop(
        "lake works", "g held", reserve_group={"held": group}, generator={"g": {"droop_min": 4}}
    )
    assert done.topology.reserves["held fcr_n_up"].providers == {"g": 3}
    assert sold_mw(done) == approx(0.997 * FULL_MW - 7, abs=0.02)
