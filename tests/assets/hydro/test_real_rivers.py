"""Every key for head, pumps, waterways, limits and end values refuses what makes no sense."""

import pytest

from hydrobid import InputError, Topology, read_topology
from tests.builders import ROOT, lake, one_plant, unit

LEVELS = {"volume_mm3": [0, 100], "level_m": [300, 310]}
CURVE = {"head_m": 100, "discharge_m3s": [10, 20], "efficiency": [0.9, 0.9]}
PUMP = {"power_mw": [50], "flow_m3s": [10]}
SLOPES = {"value_per_mm3": [1, 2], "volume_mm3": [0, 0]}


def with_plant(g1=None, lake=None, **plant):
    river = one_plant(g1, **lake or {})
    river["plants"]["station"] |= plant
    return river


def with_head(g1=None, levels=LEVELS, **plant):
    g1 = {"turbine_efficiency": [CURVE]} | (g1 or {})
    return with_plant(g1, {"level_curve": levels}, **{"outlet_level_m": 200} | plant)


def with_limit(**limit):
    return one_plant() | {"limits": {"x": {"unit": "g1", "quantity": "power_mw"} | limit}}


def with_cuts(value=(0, 0), **reservoirs):
    cuts = {"week": {"value": value, "reservoirs": reservoirs}}
    return one_plant(water_value_per_mm3=None) | {"cuts": cuts}


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (with_head(levels=None), r'station.from: the head is unknown. Give "lake" a level_curve'),
        (with_head(levels=LEVELS | {"volume_mm3": [0, 90]}), "level_curve: it runs from 0 to 90"),
        (with_head(levels=LEVELS | {"level_m": [310, 300]}), "level_curve.level_m: .*rising"),
        (with_head(levels=LEVELS | {"level_m": [1, 2, 3]}), "level_m has 3 points and volume_mm3"),
        (with_head(levels={"volume": [0]}), 'level_curve.volume: .*Did you mean "volume_mm3"'),
        (with_head(outlet_level_m=None), "outlet_level_m: missing"),
        (with_head(outlet_level_m=400), "its head is -95 m"),
        (with_head(main_loss_s2_m5=-1), "main_loss_s2_m5: .*at least 0"),
        (with_head(penstock_loss_s2_m5={"a": 0, "b": 0}), "g1.penstock: .*Choose from a, b"),
        (with_head({"penstock": "east"}), "g1.penstock: it must be one in penstock_loss"),
        (with_head({"turbine_efficiency": [CURVE, CURVE]}), "two curves are for 100 m"),
        (with_head({"turbine_efficiency": [CURVE | {"efficiency": [90, 90]}]}), "such as 0.93"),
        (with_head({"turbine_efficiency": [{"head": 1}]}), r'\[1\].head: .*Did you mean "head_m"'),
        (with_head({"generator_efficiency": 98}), "generator_efficiency.*98 is no efficiency"),
        (with_head(unit()), "a fixed curve holds all efficiencies"),
        (with_plant(main_loss_s2_m5=0.1), "no effect on fixed curves"),
        (with_plant({"start_cost": 1}), "discharge_m3s: missing.*or give turbine_efficiency"),
        (with_plant(unit(forbidden_mw=[[60, 50]])), "a lower and a higher power"),
        (with_plant(unit(forbidden_mw=[40, 50])), r"forbidden_mw\[1\]: .*a list"),
        (with_plant(unit(min_power_mw=95)), "it can give no power"),
        (with_plant(unit(max_power_mw=30)), "it can give no power"),
        (with_plant(unit(stop_cost=-1)), "stop_cost: .*at least 0"),
        (with_plant(unit(initial_power_mw=-1)), "initial_power_mw: .*at least 0"),
        (with_plant(unit(initially_unchanged_h="long")), "initially_unchanged_h: .*a plain number"),
        (
            with_plant(unit(initial_power_mw=40, pump=PUMP | {"initially_on": True})),
            "both generate",
        ),
        (with_plant(units={}), "Give at least one unit or pump"),
        (with_plant(pumps={"g1": PUMP}), "pumps.g1: .*has a unit of this name too"),
        (with_plant(pumps={"p": {"power_mw": [5]}}), "either flow_m3s or efficiency"),
        (with_plant(pumps={"p": PUMP | {"flow_m3s": [1, 2]}}), "flow_m3s has 2 points"),
        (with_plant(pumps={"p": PUMP | {"power_mw": [0]}}), "lifts water with no power"),
        (
            with_plant(pumps={"p": PUMP}, to="r") | {"reaches": {"r": {}}},
            "cannot draw from a reach",
        ),
        (one_plant() | {"gates": {"g": {"from": "lak"}}}, 'gates.g.from: .*Did you mean "lake"'),
        (one_plant() | {"gates": {"g": {"from": "lake", "to": "lake"}}}, "form a cycle"),
        (one_plant() | {"reaches": {"r": {"capacity_m3s": -1}}}, "capacity_m3s: .*at least 0"),
        (one_plant() | {"reaches": {"r": {"to": "sea"}}}, "reaches.r.to: .*leave the key out"),
        (one_plant() | {"reaches": {"lake": {}}}, "a reservoir has this name too"),
        (one_plant(spills_only_when_full="often"), "true or false"),
        (one_plant(water_value_per_mwh=40), "water_value_per_mm3 and by water_value_per_mwh"),
        (
            one_plant(water_value_per_mm3=None, water_value_table=SLOPES | {"volume_mm3": [0, 9]}),
            "the value rises from 1 to 2",
        ),
        (with_cuts(lak=SLOPES), 'cuts.week.reservoirs.lak: .*Did you mean "lake"'),
        (with_cuts([0], lake=SLOPES), "reservoirs.lake has 2 points and value has 1"),
        (with_cuts(lake=SLOPES) | {"reservoirs": {"lake": lake()}}, 'by the cuts "week"'),
        (with_limit(), "power_mw takes min, max, equals"),
        (with_limit(unit="g2", min=1), 'limits.x.unit: there is no unit "g2"'),
        (with_limit(pump="g1", unit=None, min=1), 'there is no pump "g1"'),
        (with_limit(unit=None, min=1), "it must name an asset"),
        (with_limit(unit=["g1", "g1"], min=1), "a name comes twice"),
        (with_limit(unit=["g1", "g9"], min=1), 'there is no unit "g9"'),
        (with_limit(gate="g", min=1), 'a gate has no quantity "power_mw"'),
        (with_limit(quantity="power", min=1), 'Did you mean "power_mw"'),
        (with_limit(min=5, max=4), r"min \(5\) is above max \(4\)"),
        (with_limit(min="5 MW"), '"5 MW" is not a number'),
        (with_limit(min={"10.06.2026": 5}), "is no time. Write 2026-06-10T08:00"),
        (with_limit(min={"02-30": 5}), "is no time"),
        (with_limit(min={"05-01": 5, "08:00": 1}), "mixes kinds of time"),
        (with_limit(max_rise_per_h={"08:00": -1}), "max_rise_per_h: -1 is out of range"),
        (with_limit(min_up_h=2), "power_mw takes min, max, equals, max_rise"),
        (with_limit(quantity="running", max=0.5), "running is 0 or 1"),
        (with_limit(min=1, penalty=0), "penalty: .*above 0"),
        (
            with_limit(unit=None, plant="station", min=1, only_while_running=True),
            "a unit or a pump",
        ),
        (with_limit(unit=None, reservoir="lake", quantity="level_m", min=1), "has no level_curve"),
    ],
)
def test_faults(data, words):
    with pytest.raises(InputError, match=words):
        Topology.from_dict(data)


@pytest.mark.parametrize("path", sorted((ROOT / "topologies").glob("*.yaml")), ids=lambda p: p.stem)
def test_a_topology_survives_the_way_to_plain_data_and_back(path):
    topology = read_topology(path)
    assert Topology.from_dict(topology.to_dict()) == topology
