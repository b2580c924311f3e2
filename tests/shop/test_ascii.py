"""A model in the ASCII format is the same as in YAML, and a damaged one is refused in words."""

import random
import re
import time

import pytest

import hydrobid

ASCII = """\
SIZE
2 1 2 1
OPTIMIZATION time
2026060922 2026061022
RESERVOIR attributes Lake#1
0 0 0 50 500 520  # a comment
RESERVOIR vol_head Lake#1
0 0 0 3 Mm3 METER
0 500
50 520
55 521
RESERVOIR min_constr Lake#1
0 0 2026060922 HOUR 0 -1 METER 1
2026060922 503
RESERVOIR attributes Side
0 0 0 10 500 520
RESERVOIR inflow Side
0 0 2026010100 HOUR 24 -1 M3/S 2
2026010100 2
2026010112 4
CREEK_INTAKE attributes Brook
0 0.0003 0.0001 530 0
CREEK_INTAKE max_inflow Brook
5
JUNCTION attributes Fork
0 0 2 480 0
0.0003
0.0001
JUNCTION min_pressure Fork
0 0 2026060922 HOUR 0 -1 METER 1
2026060922 490
GATE attributes Bypass
0 0 0 2 1 0 12
PLANT attributes Works
0 0 0 1 1 2 1
1 2 0 0 300
0.0002
0.0001 0.0003
GENERATOR attributes Works 1
0 0 1 60 20 60 100
GENERATOR turb_eff_curves Works 1
0 0 210 3 M3/S %
10 85
25 93
32 91
GENERATOR gen_fcr_n_up_group Works 1
0 0 2026060922 HOUR 0 -1 NO_UNIT 1
2026060922 7
GENERATOR attributes Works 2
0 pelton 2 150 2
NEEDLE_COMB attributes Works 2 1
0 0 15 4 15
NEEDLE_COMB turb_eff_curves Works 2 1
0 0 210 2 M3/S %
2 88
9 90
NEEDLE_COMB attributes Works 2 2
0 0 30 10 30
NEEDLE_COMB turb_eff_curves Works 2 2
0 0 210 2 M3/S %
5 86
17 91
PUMP attributes Works 1
0 0 1 25 200 24 26
PUMP turb_eff_curves Works 1
0 0 210 1 M3/S %
11 90
RESERVE_GROUP fcr_n_up 7
0 0 2026060922 HOUR 0 -1 MW 1
2026060922 3
CONNECT RESERVOIR/JUNCTION Side Fork
CONNECT RESERVOIR/CREEK_INTAKE Lake#1 Brook
CONNECT CREEK_INTAKE/JUNCTION Brook Fork
CONNECT JUNCTION/PLANT Fork Works
CONNECT RESERVOIR/BYPASS Lake#1 Bypass
STARTRES 2 METER
Lake#1 512
Side 511
INITIAL_STATE 1
Works GENERATOR 1 1
MULTI_MARKET price_sale 1 0
0 0 2026060922 HOUR 0 -1 EUR/MWH 1
2026060922 30
NETWORK 1 load
0 0 2026060922 HOUR 0 -1 MW 1
2026060922 25
MULTI_OBJECT_DATA sum_production_time_step L Line
OBJECT_LIST
PLANT Works
/OBJECT_LIST
TIME_INTERVAL
2026061006 2026061010
/TIME_INTERVAL
PENALTY_COST NOK_MWH
UP 700 NOK_MWH
/PENALTY_COST
DATA_VALUE
70 MW
/DATA_VALUE
/MULTI_OBJECT_DATA
"""
CUTS = """\
NAMELIST
Lake#1 81
Side 82
-1
SHOP_WATER_VALUES
2 2
1 900
2.4 2.2
60 50
2 1100
2.0 1.9
80 70
0.5 0.5
81 82
-1
"""
PRICE_CUTS = """\
NAMELIST_ICC
0, the modules
2, 81
3, Lake#1
2, 82
3, Side
-1
CUTORDER
2 81 1 1
1 82 1 1
SHOP_EXT_WATER_VALUES
2 800 2 2.0 50 2.2 60 1 0
6 1200 2 2.8 50 3.0 60 1 0
"""
YAML = """\
time: {starttime: 2026-06-09 22:00:00, endtime: 2026-06-10 22:00:00}
model:
  reservoir:
    Lake#1:
      {max_vol: 50, lrl: 500, hrl: 520, start_vol: 0, start_head: 512, min_head_constr: 503,
       vol_head: {x: [0, 50, 55], y: [500, 520, 521]},
       water_value_input: {x: [30, 40], y: [24000, 20000]}}
    Side:
      {max_vol: 10, lrl: 500, hrl: 520, start_head: 511,
       water_value_input: {x: [5, 7], y: [22000, 19000]},
       inflow: {2026-06-09 22:00:00: 4, 2026-06-10 00:00:00: 2, 2026-06-10 12:00:00: 4}}
  cut_group: {module 81: {rhs: {x: [0, 1], y: [900000, 1100000]}}}
  creek_intake: {Brook: {main_tunnel_loss: 0.0003, max_inflow: 5}}
  junction: {Fork: {loss_factor_1: 0.0003, loss_factor_2: 0.0001, min_pressure: 490}}
  gate: {Bypass: {time_delay: 2, max_discharge: 12}}
  plant: {Works: {outlet_line: 300, main_loss: [0.0002], penstock_loss: [0.0001, 0.0003]}}
  generator:
    Works_G1:
      {p_nom: 60, p_min: 20, p_max: 60, startcost: 100, initial_state: 1,
       turb_eff_curves: [{ref: 210, x: [10, 25, 32], y: [85, 93, 91]}]}
    Works_G2: {penstock: 2, startcost: 150}
  needle_combination:
    few: {p_min: 4, p_max: 15, turb_eff_curves: [{ref: 210, x: [2, 9], y: [88, 90]}]}
    many: {p_min: 10, p_max: 30, turb_eff_curves: [{ref: 210, x: [5, 17], y: [86, 91]}]}
  pump:
    Works_P1: {p_min: 24, p_max: 26, startcost: 200, turb_eff_curves: [{ref: 210, x: 11, y: 90}]}
  reserve_group: {7: {fcr_n_up_obligation: 3}}
  production_group:
    Line:
      {max_p_limit: {2026-06-10 06:00:00: 70, 2026-06-10 10:00:00: .nan}, max_p_penalty_cost: 700}
  market: {1: {sale_price: 30, load: 25}}
connections:
  - {from: Lake#1, to: Brook}
  - {from: Brook, to: Fork, order: 1}
  - {from: Side, to: Fork, order: 0}
  - {from: Fork, to: Works}
  - {from: Lake#1, to: Bypass, connection_type: connection_bypass}
  - {from: Works, to: Works_G1}
  - {from: Works, to: Works_G2}
  - {from: Works, to: Works_P1}
  - {from: few, to: Works_G2}
  - {from: many, to: Works_G2}
  - {from: Works_G1, to: 7}
  - {from: Works, to: Line}
  - {from: Lake#1, to: module 81}
  - {from: Side, to: module 81}
"""
ODD_WORDS = (
    *(
        "0",
        "-1",
        "1e29",
        "-1e29",
        "1e-300",
        "nan",
        "inf",
        "1,5",
        "x",
        "",
        "²",
        "0.5",
        "3",
        "MINUTE",
    ),
    *("SECOND", "19700101", "21991231", "2026060922", "pelton", "PLANT", "Works", "Side", "Fork"),
)


@pytest.fixture
def imported(tmp_path):
    def imported(text):
        (tmp_path / "model").write_text(text, encoding="utf-8")
        return hydrobid.import_shop(tmp_path / "model")

    return imported


def test_the_same_model_in_both_formats_gives_the_same_topology_and_tree(imported):
    old, new = imported(ASCII + CUTS), imported(YAML)
    assert old.topology.to_dict() == new.topology.to_dict()
    assert old.tree.data.equals(new.tree.data)
    assert old.topology.caveats == ()
    assert {name: tunnel.loss_s2_m5 for name, tunnel in old.topology.tunnels.items()} == {
        "Fork tunnel 1": 0.0003,
        "Fork tunnel 2": 0.0001,
        "Brook tunnel 1": 0.0003,
    }


def test_cuts_by_price_are_weighted_and_follow_their_order(imported):
    """The price of 30 lies a quarter of the way from 20 to 60."""
    low, high = imported(ASCII + PRICE_CUTS).topology.cuts.values()
    assert (low.value, high.value) == ((600_000,), (300_000,))
    assert low.reservoirs["Side"].value_per_mm3 == (15_000,)
    assert high.reservoirs["Lake#1"].value_per_mm3 == (7500,)
    assert high.reservoirs["Lake#1"].volume_mm3 == (30,)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (PRICE_CUTS.replace("1 0\n", "1 0.4\n"), "inflow_coefficients"),
        (CUTS + "MULTI_OBJECT_DATA average_discharge L Week\n/MULTI_OBJECT_DATA", "Week"),
        (CUTS + "PLANT_OUTLET Tail\n1\n0.001 1 Works", "plant_outlet"),
    ],
)
def test_blocks_that_are_not_modelled_stay_as_caveats(imported, more, words):
    assert [words in line for line in imported(ASCII + more).topology.caveats] == [True]


def test_spill_can_be_lost(imported):
    spilling = ASCII + CUTS + "CONNECT RESERVOIR/SPILL Side s\nCONNECT GATE/RESERVOIR s Lake#1\n"
    assert imported(spilling).topology.reservoirs["Side"].spill_to == "Lake#1"
    assert imported(spilling + "LOSE_SPILL 1\nSide").topology.reservoirs["Side"].spill_to is None


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("-1 M3/S 2", "-1 L/S 2", 'line 18, RESERVOIR inflow Side: its unit is "L/S"'),
        ("Mm3 METER", "METER Mm3", "SHOP takes vol_head in MM3"),
        ("EUR/MWH", "ORE/KWH", "SHOP takes sale_price in NOK/MWH"),
        ("STARTRES 2 METER", "STARTRES 2", "End the line in METER or MM3"),
        ("CONNECT JUNCTION", "Conect JUNCTION", 'belongs to no block. Did you mean "CONNECT"'),
        ("max_inflow Brook\n5", "max_inflow Brook", "it has no value"),
        ("70 MW", "70 M3SEC", "and then the unit MW"),
        ("2 2\n1 900", "3 2\n1 900", "a set of 3 by 2 needs 22 values"),
    ],
)
def test_what_would_have_to_be_guessed_is_refused(imported, old, new, words):
    with pytest.raises(hydrobid.InputError, match=re.escape(words)):
        imported((ASCII + CUTS).replace(old, new))


def test_a_series_that_would_fill_the_memory_is_refused(imported):
    values = " 1" * 100
    series = f"0 0 2026060922 MINUTE 2 -1 M3/S 2\n2026060922{values}\n202606092201{values}"
    with pytest.raises(hydrobid.InputError, match="it repeats too often"):
        imported(f"{ASCII}{CUTS}RESERVOIR inflow Side\n{series}")


def damaged(text, rng):
    lines = text.splitlines()
    for _ in range(rng.choice((1, 1, 2, 4))):
        at, other = rng.randrange(len(lines)), rng.choice(lines)
        words = lines[at].split(" ")
        words[rng.randrange(len(words))] = rng.choice(ODD_WORDS)
        cut_short = lines[at][: rng.randrange(len(lines[at]) + 1)]
        choices = [], [other, lines[at]], [cut_short], *[[" ".join(words)]] * 5
        lines[at : at + 1] = rng.choice(choices)
    return "\n".join(lines)


@pytest.mark.parametrize("seeds", [range(25), pytest.param(range(25, 800), marks=pytest.mark.slow)])
def test_a_damaged_file_is_read_or_refused_at_once(imported, seeds):
    refused = 0
    for seed in seeds:
        rng, start_s = random.Random(seed), time.process_time()
        try:
            imported(damaged(ASCII + rng.choice((CUTS, PRICE_CUTS)), rng))
        except hydrobid.InputError:
            refused += 1
        assert time.process_time() - start_s < 10, seed
    assert 0 < refused < len(seeds)
