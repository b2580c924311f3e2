"""A small SHOP model of our own with every kind of object, and the two public ones."""

import os
from pathlib import Path

import pytest
import yaml
from pytest import approx

import hydrobid
from tests.simulation import assert_physical

MODEL = """\
time:
  starttime: 2026-06-09 22:00:00
  endtime: 2026-06-11 10:00:00
  timeunit: hour
  timeresolution: {2026-06-09 22:00:00: 1, 2026-06-10 22:00:00: 4}
model:
  reservoir:
    NO:
      max_vol: 20
      lrl: 502
      hrl: 520
      vol_head: {ref: 0, x: [0, 20, 22], y: [500, 520, 521]}
      start_head: 510
      inflow: {2026-06-09 22:00:00: 4, 2026-06-11 00:00:00: 8}
      water_value_input: [{ref: 0, x: [0, 12], y: [4e+04, 30000]}]
      energy_value_input: 99
      tactical_limit_min: {2026-06-10 10:00:00: 3}
      tactical_cost_min: 70
    Side: {max_vol: 1, lrl: 500, hrl: 520, start_vol: 0.5, energy_value_input: 30}
    Low: {max_vol: 50, lrl: 100, hrl: 110, start_vol: 25, water_value_input: [{x: [0], y: [0]}]}
  creek_intake:
    Brook: {inflow: {2026-06-09 22:00:00: 5}, max_inflow: 3}
  tunnel:
    Upper: {loss_factor: 0.002}
    Branch: {loss_factor: 0.05}
    Lower: {loss_factor: 1e-03}
  plant:
    Works:
      outlet_line: 108
      main_loss: [0.0005]
      penstock_loss: [0.001, 0.003]
      time_delay: 2
      discharge_ramping_up: {2026-06-09 22:00:00: 15}
      min_q_constr: {2026-06-09 22:00:00: 6}
      min_q_constr_flag: {2026-06-09 22:00:00: 0, 2026-06-10 05:00:00: 1, 2026-06-10 07:00:00: 0}
      min_q_penalty_cost: 50000
      min_q_penalty_flag: 1
      tides: {2026-06-09 22:00:00: 0.5}
  generator:
    G1:
      penstock: 2
      p_min: 20
      p_max: 80
      max_p_constr: {2026-06-09 22:00:00: 70}
      startcost_const: 250
      initial_state: 0
      gen_eff_curve: {ref: 0, x: [0, 100], y: [97, 99]}
      turb_eff_curves: [{ref: 400, x: [5, 15, 22], y: [85, 93, 91]}]
      maintenance_flag: {2026-06-09 22:00:00: 0, 2026-06-10 12:00:00: 1, 2026-06-10 14:00:00: 0}
  pump:
    P1: {turb_eff_curves: [{ref: 400, x: [10], y: [90]}], initial_state: 0}
  river:
    Weir:
      upstream_elevation: 520
      time_delay_const: 1.5
      up_head_flow_curve: [{x: [520, 521], y: [0, 50]}]
    Bed: {upstream_elevation: 499, min_flow: {2026-06-09 22:00:00: 1}}
  gate:
    Overflow:
  market:
    Spot:
      sale_price: {2026-06-09 22:00:00: 10, 2026-06-10 04:00:00: 60}
      max_sale: 500
  battery:
    Cell: {max_energy: 5}
connections:
  - {from: NO, to: Upper}
  - {from: Side, to: Branch}
  - {from: Branch, to: Lower}
  - {from: Brook, to: Lower}
  - {from: Brook, to: Overflow}
  - {from: Overflow, to: Low}
  - {from: Upper, to: Lower}
  - {from: Lower, to: Works}
  - {from: G1, to: Works}
  - {from: Works, to: P1}
  - {from: Works, to: Low}
  - {from: NO, to: Weir}
  - {from: NO, to: Bed}
  - {from: Weir, to: Low}
  - {from: Bed, to: Low}
"""


@pytest.fixture
def imported(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def imported(*overlays, model=MODEL, **options):
        names = [f"{i}.yaml" for i in range(1 + len(overlays))]
        for name, text in zip(names, (model, *overlays), strict=True):
            Path(name).write_text(text, encoding="utf-8")
        return hydrobid.import_shop(names, **options)

    return imported


def test_reservoirs_and_their_end_values(imported):
    big, side, low = imported().topology.reservoirs.values()
    assert (big.min_volume_mm3, big.initial_volume_mm3, big.spill_to) == (2, 10, "Weir")
    assert big.water_value_table.value_per_mm3 == (40_000, 30_000)
    assert big.max_volume_mm3 == 22  # up to the top of its weir's curve
    # With both lakes open, the tunnels lose as 0.001 + 1 / (0.002^-0.5 + 0.05^-0.5)^2.
    head_m = 510 - 108 - (0.0023889 + 0.0005 + 0.003) * 15**2
    assert side.water_value_per_mm3 == approx(30 * 9.81 / 3.6 * 0.93 * 0.9808 * head_m, rel=1e-4)
    assert (low.water_value_per_mm3, low.level_curve.level_m) == (0, (100, 110))
    assert all(reservoir.spills_only_when_full for reservoir in (big, side, low))


def test_a_plant_draws_from_the_junction_of_its_tunnels(imported):
    topology = imported().topology
    works, g1, p1 = topology.plants["Works"], topology.units["G1"], topology.pumps["P1"]
    assert (works.source, works.to, works.delay_h) == ("Works intake", "Low", 2)
    assert {name: (t.source, t.to, t.loss_s2_m5) for name, t in topology.tunnels.items()} == {
        "Upper": ("NO", "Lower intake", 0.002),
        "Branch": ("Side", "Lower intake", 0.05),
        "Lower": ("Lower intake", "Works intake", 0.001),
    }
    assert works.penstock_loss_s2_m5[g1.penstock] == 0.003
    assert (g1.min_power_mw, g1.max_power_mw, g1.start_cost) == (20, 70, 250)
    assert g1.turbine_efficiency[0].efficiency == (0.85, 0.93, 0.91)
    assert (*p1.power_mw, p1.efficiency) == approx((9.81 * 4 / 0.9, 0.9))
    assert {(gate.source, gate.to) for gate in topology.gates.values()} == {
        ("NO", "Bed"),
        ("NO", "Weir"),
        ("Lower intake", None),
    }
    assert topology.reaches["Weir"].delay_h == 1.5


def test_series_are_means_over_uneven_periods_and_a_creek_spills_its_excess(imported):
    tree = imported().tree
    assert tree.horizon.hours.tolist() == [1] * 24 + [4] * 3
    assert tree.series["price"][0, 5:7].tolist() == [10, 60]
    assert tree.series["inflow:NO"][0, 23:26].tolist() == [4, 6, 8]
    assert tree.series["inflow:Lower intake"] == approx(3)
    assert tree.series["inflow:Low"] == approx(2)


def test_limits_keep_their_times_flags_and_penalties(imported):
    limits = imported().topology.limits
    least = limits["plant Works min_q_constr"]
    assert least.min == {"2026-06-10T05:00+00:00": 6, "2026-06-10T07:00+00:00": None}
    assert least.penalty == approx(180)
    outage = limits["generator G1 generator maintenance"]
    assert outage.max == {"2026-06-10T12:00+00:00": 0, "2026-06-10T14:00+00:00": None}
    assert limits["plant Works discharge_ramping_up"].max_rise_per_h == 15
    assert limits["reservoir NO tactical_limit_min"].penalty == 70
    assert (limits["river Bed min_flow"].min, limits["river Bed min_flow"].penalty) == (1, None)


def test_nothing_is_dropped_silently(imported):
    done = imported(
        "extras: 1\ncommands: [start sim 3, set made_up /on]",
        "model: {generator: {G1: {made_up: 1}}}",
    )
    left_out = "\n".join(done.notes["Left out"])
    for words in (
        "plant.tides (Works)",
        "battery (Cell)",
        "set made_up /on",
        "generator.made_up (G1)",
        '"extras"',
    ):
        assert words in left_out
        assert words in "\n".join(done.topology.caveats)
    for words in ("reservoir.energy_value_input (NO)", "start sim 3"):
        assert words in "\n".join(done.notes["Not needed"])
        assert words not in "\n".join(done.topology.caveats)
    assert "UTC" in done.notes["Assumed"][0]


def test_later_files_overlay_earlier_ones(imported):
    done = imported(
        "model: {reservoir: {NO: {start_head: 515}}}",
        "model: {market: {Spot: {sale_price: {2026-06-01 00:00:00: [20, 40]}}}}",
        "commands: [set time_delay_unit MINUTE]",
    )
    assert done.topology.reservoirs["NO"].initial_volume_mm3 == 15
    assert done.topology.plants["Works"].delay_h == approx(2 / 60)
    assert done.tree.series["price"][:, 0].tolist() == [20, 40]


def test_the_time_zone(imported):
    utc, oslo = (
        imported(time_zone=zone).tree.horizon.starts_s[0] for zone in ("UTC", "Europe/Oslo")
    )
    assert utc - oslo == 7200
    with pytest.raises(hydrobid.InputError, match='Did you mean "Europe/Oslo"'):
        imported(time_zone="Europe/Olso")


def test_the_command_writes_files_that_bid(imported, command):
    done = imported()
    run = command("import-shop", "0.yaml", "--out", "out")
    assert run.exit_code == 0
    assert Path("out/notes.txt").read_text(encoding="utf-8") in run.stdout
    assert hydrobid.read_topology("out/topology.yaml") == done.topology
    assert "price" not in hydrobid.read_tree("out/inflows.csv").series
    result = hydrobid.bid("out/topology.yaml", "out/tree.csv")
    assert_physical(yaml.safe_load(Path("out/topology.yaml").read_text()), done.tree, result)
    assert any("plant.tides (Works)" in warning for warning in result.summary["warnings"])
    sold_mw = result.schedule["sold_mw"][0].to_numpy()
    assert sold_mw[[0, 12, 14, 15]] == approx([-43.6, 70, 0, 0], abs=0.01)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("max_vol: 20", "max_vol: 2,5", r"line 9, model.reservoir.NO.max_vol: .*not a number"),
        ("to: Upper}", "to: Uper}", r'connections\[1\].to: .* Did you mean "Upper"'),
        ("    Cell:", "    Low:", "several objects are called .*Add to_type"),
        ("x: [5, 15, 22]", "x: [5, 15]", "G1.turb_eff_curves: it has 2 x and 3 y"),
        ("_value_input", "_worth", "NO.water_value_input: .*drained"),
        ("22:00:00: 10,", "23:00:00: 10,", "sale_price: it does not cover the horizon"),
        ("  endtime: 2026-06-11 10:00:00\n", "", "time.endtime: missing"),
        ("endtime: 2026-06-11", "endtime: 2026-06-01", "time.endtime: .*periods"),
        ("2026-06-11 00:00:00: 8", "soon: 8", '"soon" is no time'),
        ("  - {from: Lower, to: Works}\n", "", "plant.Works: no reservoir"),
        ("y: [85, 93, 91]", "y: [85, 193, 91]", r"G1.turbine_efficiency\[1\].*no efficiency"),
        ("sale_price:", "sell_price:", "model.market: none has a sale_price"),
        (MODEL, "reservoirs: {}", "this is no SHOP file"),
        (MODEL, "model: [1]", "model: this does not fit"),
    ],
)
def test_faults(imported, old, new, words):
    with pytest.raises(hydrobid.InputError, match=words):
        imported(model=MODEL.replace(old, new))
    assert os.listdir() == ["0.yaml"]


@pytest.mark.parametrize(
    ("prefix", "size"),
    [("a_", (1, 1, 2, 48)), pytest.param("b_", (16, 9, 12, 114), marks=pytest.mark.slow)],
)
def test_the_public_cases_import_and_bid(shared, tmp_path, prefix, size):
    done = hydrobid.import_shop(next((shared / "data/rivers/shop").glob(f"{prefix}*")))
    done.write(tmp_path)
    river = done.topology
    assert tuple(map(len, (river.reservoirs, river.plants, river.units, done.tree.horizon))) == size
    result = hydrobid.bid(tmp_path / "topology.yaml", tmp_path / "tree.csv")
    assert_physical(yaml.safe_load((tmp_path / "topology.yaml").read_text()), done.tree, result)
    assert result.matrix.to_numpy().max() > 150
