import networkx as nx
import pytest

from hydrobid import InputError, Topology
from tests.builders import battery, lake, one_plant, unit


def river(*routes):
    names = {name for route in routes for name in route if name}
    return {
        "reservoirs": {name: lake() for name in sorted(names)},
        "plants": {
            f"{a}{b}": {"from": a, "to": b, "units": {f"{a}{b}": unit()}} for a, b in routes
        },
    }


def test_a_river_may_branch_and_join():
    graph = Topology.from_dict(river(("a", "b"), ("a", "c"), ("b", "d"), ("c", "d"))).graph
    assert len(list(nx.all_simple_paths(graph, ("reservoir", "a"), ("reservoir", "d")))) == 2


def test_a_topology_comes_back_from_its_dict():
    topology = Topology.from_dict(one_plant() | {"batteries": {"b": battery()}})
    assert Topology.from_dict(topology.to_dict()) == topology


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (river(("a", "b"), ("b", "c"), ("c", "a")), "cycle: a -> b -> c -> a"),
        (one_plant(spill_to="lake"), "spill_to: the waterways form a cycle: lake -> lake"),
        (one_plant(spill_to="lke"), 'no reservoir "lke". Did you mean "lake"'),
        (one_plant(spill_to="sea"), "For the sea, leave the key out"),
        (one_plant(water_value_per_mm3=None), "water_value_per_mm3: missing, so .* drained"),
        (one_plant(min_volume_mm3=60), r"initial_volume_mm3: 50 is below min_volume_mm3 \(60\)"),
        (one_plant(max_volume_mm3=float("inf")), "a finite number"),
        (one_plant(unit(start_cost=-1)), "start_cost: .* at least 0"),
        (one_plant(unit(start_cost="4 EUR")), "start_cost: .* a plain number"),
        (one_plant(unit(discharge_m3s=[25, 10])), "rising order"),
        (one_plant(unit(discharge_m3s=[10])), "one power for each discharge"),
        (one_plant(unit(discharge_m3s=[0, 25])), "36 MW from no water"),
        (one_plant(unit(power_mw=[90, 36])), "falls from 90 to 36"),
        ({"batteries": {"b": battery(charge_efficiency=95)}}, "charge_efficiency: .* at most 1"),
        ({"batteries": {"b": battery(initial_energy_mwh=21)}}, r"21 is above energy_mwh \(20\)"),
        (one_plant() | {"batteries": {"station": battery()}}, "a plant has this name too"),
        (one_plant() | {"groups": {"g": {"assets": ["statoin"]}}}, '"station" is in no group'),
        (one_plant() | {"groups": {n: {"assets": ["station"]} for n in "ab"}}, "List it once"),
        (one_plant() | {"grid": {"export_limit": 1}}, 'Did you mean "export_limit_mw"'),
        ({"reservoirs": {"lake": lake()}}, "nothing to bid"),
        ({"plants": ["a"]}, "plants: .*key: value"),
    ],
)
def test_faults(data, words):
    with pytest.raises(InputError, match=words):
        Topology.from_dict(data)


def test_unit_names_are_unique_across_plants():
    data = one_plant()
    data["plants"]["other"] = data["plants"]["station"]
    with pytest.raises(InputError, match='plant "station" has a unit of this name too'):
        Topology.from_dict(data)
