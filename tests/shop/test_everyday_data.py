"""Groups, fees, shares, losses, creeks, pressures and reserves, each worked out by hand."""

import numpy as np
import pytest
from pytest import approx

import hydrobid
from tests.shop.models import FULL_MW, PLAIN, START, spot

MW_PER_M3S = 0.8829
NOON = "2026-06-10 10:00:00"
UNIT = PLAIN["generator"]["g"]
LOW = {"max_vol": 1e5, "lrl": -9, "hrl": -8, "start_vol": 5e4, "water_value_input": 0}
FORK = {"fork": {"loss_factor_1": 0.004}}


def bid(done, **series):
    data = done.tree.data
    data = data.assign({name: 0 * data["price"] + value for name, value in series.items()})
    return hydrobid.bid(done.topology, hydrobid.ScenarioTree(data))


def mean(result, variable, **asset):
    return result.schedule[variable].sel(asset).mean().item()


def test_a_production_group_caps_its_plants_at_the_default_penalty(shop):
    done = shop("lake works line", production_group={"line": {"max_p_limit": 30}})
    (limit,) = done.topology.limits.values()
    assert (limit.unit, limit.quantity, limit.max, limit.penalty) == ("g", "power_mw", 30, 50_000)
    hard = shop(
        "lake works line",
        production_group={"line": {"max_p_limit": 30}},
        commands=["penalty flag /off /powerlimit"],
    )
    assert [limit.penalty for limit in hard.topology.limits.values()] == [None]


@pytest.mark.parametrize(("price", "through_m3s", "past_m3s"), [(80, 50, 10), (-5, 0, 60)])
def test_a_discharge_group_sums_a_plant_and_its_bypass(shop, price, through_m3s, past_m3s):
    done = shop(
        *("lake works low", "lake sluice low", "works fish", "sluice fish"),
        reservoir={"low": LOW},
        gate={"sluice": {}},
        discharge_group={"fish": {"min_discharge_m3s": 60}},
        market=spot(sale_price=price, buy_price=price),
    )
    result = bid(done)
    assert done.topology.caveats == ()
    assert mean(result, "discharge_m3s") == approx(through_m3s, abs=0.05)
    assert mean(result, "gate_flow_m3s") == approx(past_m3s, abs=0.05)


def test_a_volume_constraint_sums_its_reservoirs(shop):
    done = shop(
        *("lake works low", "lake both", "low both"),
        reservoir={"low": LOW},
        volume_constraint={"both": {"min_vol": 7, "min_vol_penalty": 11}},
    )
    (limit,) = done.topology.limits.values()
    assert (limit.reservoir, limit.min, limit.penalty) == (("lake", "low"), 7, 11)


def test_least_times_are_in_minutes(shop):
    limits = shop(generator={"g": {"min_uptime": 90, "min_downtime": 30}}).topology.limits
    assert [limit.rules for limit in limits.values()] == [{"min_up_h": 1.5}, {"min_down_h": 0.5}]


def test_each_plant_pays_its_own_fees(shop):
    """The margin is 40. A fee of 2452.5 per Mm3 is 10 per MWh, and 45 stops the second plant."""
    done = shop(
        *("lake works", "lake other", "h other"),
        plant={"works": {"feeding_fee": 5, "discharge_fee": 2452.5}, "other": {"feeding_fee": 45}},
        generator={"h": UNIT},
    )
    assert bid(done).profit == approx(24 * FULL_MW * 25, rel=1e-4)


def test_an_owner_sells_a_share_of_what_all_the_water_gives(shop):
    result = bid(shop(plant={"works": {"ownership": 75, "max_p_constr": 40}}))
    assert mean(result, "sold_mw") == approx(30, abs=0.01)
    assert mean(result, "discharge_m3s") == approx(40 / MW_PER_M3S, abs=0.02)


@pytest.mark.parametrize(("full_load_m", "is_caveat"), [(0.5, False), (3, True)])
def test_curves_of_loss_lower_the_head(shop, full_load_m, is_caveat):
    curve = [{"ref": 0, "x": [0, 50], "y": [0, full_load_m / 2]}]
    done = shop(plant={"works": {"tailrace_loss": curve, "intake_loss": curve}})
    plant = done.topology.plants["works"]
    flows_m3s = np.linspace(10, 50, 9)
    lost_m = plant.outlet_level_m + plant.main_loss_s2_m5 * flows_m3s**2
    # From a fifth of full load, a parabola can follow a line to within a fifteenth of its end.
    assert lost_m == approx(full_load_m * flows_m3s / 50, abs=1.01 * full_load_m / 15)
    assert bool(done.topology.caveats) == is_caveat


@pytest.mark.parametrize(
    ("links", "place"),
    [(["lake fork works", "brook fork"], "fork"), (["lake brook works"], "works intake")],
)
def test_a_creek_takes_no_more_of_a_later_flood_than_its_capacity(shop, links, place):
    done = shop(
        *links,
        junction=FORK if place == "fork" else {},
        creek_intake={"brook": {"inflow": 1, "max_inflow": 5}},
    )
    result = bid(done, **{f"inflow:{place}": 30})
    assert mean(result, "tunnel_flow_m3s") == approx(50 - 5, abs=0.05)
    assert result.summary["warnings"] == []


def test_a_creek_overflows_only_in_the_scenario_that_floods(shop):
    done = shop(
        *("lake fork works", "brook fork"),
        junction=FORK,
        creek_intake={"brook": {"inflow": {START: [1, 1, 1]}, "max_inflow": 5}},
    )
    result = bid(done, **{"inflow:fork": np.array([[2], [8], [30]])})
    overflow_m3s = result.schedule["gate_flow_m3s"].mean(["time", "gate"]).to_numpy()
    assert overflow_m3s == approx([0, 3, 25], abs=1e-4)


def test_a_junctions_pressure_bounds_the_flow(shop):
    """3.6 m of friction is 30 m3/s. Until noon there is no demand, and the plant takes 50."""
    done = shop("lake fork works", junction={"fork": FORK["fork"] | {"min_pressure": {NOON: 96.4}}})
    flows_m3s = bid(done).schedule["discharge_m3s"].to_numpy().ravel()
    assert done.topology.caveats == ()
    assert flows_m3s == approx([50] * 12 + [30] * 12, abs=0.05)


def test_a_pressure_above_the_lake_is_named(shop):
    done = shop("lake fork works", junction={"fork": FORK["fork"] | {"min_pressure": 102}})
    with pytest.raises(hydrobid.InfeasibleError, match=r"fork tunnel 1\.min_pressure_m"):
        bid(done)


def test_a_junctions_tunnels_are_numbered_as_they_are_connected(shop):
    done = shop(
        *("twin fork works", "lake fork"),
        reservoir={"twin": PLAIN["reservoir"]["lake"]},
        junction={"fork": {"loss_factor_1": 0.001, "loss_factor_2": 0.002}},
    )
    losses = {tunnel.source: tunnel.loss_s2_m5 for tunnel in done.topology.tunnels.values()}
    assert losses == {"twin": 0.001, "lake": 0.002}


@pytest.mark.parametrize(
    ("unit", "product", "most_mw"),
    [
        ({}, "fcr_n_up", 12),
        ({"p_nom": 50}, "fcr_d_up", 40),
        ({"fixed_droop": 6, "droop_min": 2}, "fcr_n_down", 2),
        ({"fixed_droop": 6, "fixed_droop_flag": 0, "droop_min": 2}, "fcr_n_down", 6),
        ({"fcr_n_up_max": 7}, "fcr_n_up", 7),
    ],
)
def test_fcr_is_twice_the_band_times_the_nominal_power_over_the_droop(shop, unit, product, most_mw):
    group = {"held": {f"{product}_obligation": 1}}
    done = shop("lake works", "g held", reserve_group=group, generator={"g": unit})
    assert done.topology.reserves[f"held {product}"].providers == {"g": most_mw}


def test_a_unit_keeps_its_range_for_fcr_while_that_is_due(shop):
    done = shop(
        *("lake works", "g held"),
        reserve_group={"held": {"fcr_n_up_obligation": {START: 0, NOON: 4}}},
        generator={"g": {"p_fcr_max": 35}},
    )
    sold_mw = bid(done).schedule["sold_mw"].to_numpy().ravel()
    assert sold_mw[12:] == approx(35 - 4, abs=0.01)
    assert sold_mw[:12] == approx(FULL_MW, rel=0.004)


def test_a_units_reserve_schedule_counts_towards_its_group(shop):
    done = shop(
        *("lake works", "h works", "g held", "h held"),
        reserve_group={"held": {"frr_up_obligation": 8}},
        generator={"g": {"frr_up_schedule": {NOON: 5}}, "h": UNIT},
    )
    series, reserves = done.tree.series, done.topology.reserves
    assert series["obligation:g frr_up"][0].tolist() == [0] * 12 + [5] * 12
    assert series["obligation:held frr_up"][0].tolist() == [8] * 12 + [3] * 12
    assert list(reserves["held frr_up"].providers["g"].table.values())[-1] == 0


@pytest.mark.parametrize(("product", "is_caveat"), [("frr_up", True), ("fcr_n_up", False)])
def test_a_term_of_a_reserve_matters_only_where_that_is_held(shop, product, is_caveat):
    group = {"held": {f"{product}_obligation": 1}}
    done = shop("lake works", "g held", reserve_group=group, generator={"g": {"frr_up_cost": 2}})
    assert bool(done.topology.caveats) == is_caveat


def test_a_pelton_unit_runs_with_its_best_needles(shop):
    def needles(flows_m3s, percent, **limits):
        return {"turb_eff_curves": [{"ref": 100, "x": flows_m3s, "y": percent}], **limits}

    done = shop(
        *("lake works", "two g", "four g", "six g"),
        generator={"g": {"turb_eff_curves": None}},
        needle_combination={
            "two": needles([2, 20], [90, 90], p_min=3, p_max=17.7),
            "four": needles([10, 30], [80, 92], p_min=7, p_max=25),
            "six": needles([30, 50], [91, 91], p_min=30, p_max=44),
        },
    )
    unit = done.topology.units["g"]
    (curve,) = unit.turbine_efficiency
    assert (unit.zones_mw, done.topology.caveats) == ([(3, 25), (30, 44)], ())
    assert np.interp([15, 25, 40], curve.discharge_m3s, curve.efficiency) == approx(
        [0.9, 0.89, 0.91]
    )


def test_a_unit_without_curves_is_named_and_the_others_run(shop):
    done = shop("lake works", "h works", generator={"h": {"p_max": 30, "maintenance_flag": 1}})
    assert list(done.topology.units) == ["g"]
    assert ["generator (h): it has no turb_eff" in line for line in done.topology.caveats] == [True]


def test_a_start_cost_follows_its_series_and_else_its_constant(shop):
    done = shop(generator={"g": {"startcost": {NOON: 300}, "startcost_const": 100}})
    assert list(done.topology.units["g"].start_cost.table.values()) == [100, 300]


def test_a_connection_that_carries_no_water_here_is_named(shop):
    done = shop("lake works", "lake low", reservoir={"low": LOW})
    assert ["lake to low" in line for line in done.topology.caveats] == [True]


@pytest.mark.parametrize(
    ("section", "entry", "words"),
    [
        ("gates", {"from": "fork"}, "add takes_inflow_above_m3s"),
        ("gates", {"from": "fork", "to": "lake", "takes_inflow_above_m3s": 5}, "is lost"),
        (
            "tunnels",
            {"from": "fork", "to": "lake", "loss_s2_m5": 1, "min_pressure_m": 9},
            "no junc",
        ),
    ],
)
def test_a_creeks_overflow_and_a_pressure_need_their_place(shop, section, entry, words):
    data = shop("lake fork works", junction=FORK).topology.to_dict()
    data[section]["new"] = entry
    with pytest.raises(hydrobid.InputError, match=words):
        hydrobid.Topology.from_dict(data)
