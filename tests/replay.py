"""Replays a result in five-minute steps, without the model's code, and asserts that it holds."""

from collections import defaultdict

import numpy as np
from pytest import approx

STEPS_PER_HOUR = 12
MM3_PER_M3S_STEP = 3600 / STEPS_PER_HOUR / 1e6


class Replay:
    def __init__(self, topology, tree, result, imbalance=None):
        self.topology, self.tree, self.result, self.imbalance = topology, tree, result, imbalance
        times = result.schedule["time"].to_numpy()
        hours = np.diff(times) / np.timedelta64(1, "h")
        self.hours = np.append(hours, hours[-1])
        self.steps = (self.hours * STEPS_PER_HOUR).round().astype(int)
        bid_times = result.bids["time"].dt.tz_convert(None).unique()
        self.bid_day = np.flatnonzero(np.isin(times, bid_times))
        self.whole = slice(self.bid_day[-1] + 1)
        self.price = tree.series["price"]
        self.money = np.zeros(len(self.price))
        self.output_mw = np.zeros(self.price.shape)

    def read(self, variable, **asset):
        return self.result.schedule[variable].sel(asset).to_numpy()

    def check(self):
        self.check_units()
        self.check_water()
        self.check_batteries()
        self.check_renewables()
        self.check_sales()
        self.check_information()
        self.check_bids()
        assert self.tree.probability @ self.money == approx(self.result.profit, abs=0.02, rel=1e-7)

    def check_units(self):
        for plant in self.topology.get("plants", {}).values():
            for name, unit in plant["units"].items():
                on, power = self.read("on", unit=name), self.read("power_mw", unit=name)
                flow, flows = self.read("discharge_m3s", unit=name), unit["discharge_m3s"]
                assert np.isin(on[:, self.whole], (0, 1)).all()
                assert (flow >= on * flows[0] - 1e-4).all()
                assert (flow <= on * flows[-1] + 1e-4).all()
                curve = on * np.interp(flow / np.maximum(on, 1e-9), flows, unit["power_mw"])
                assert power[:, self.whole] == approx(curve[:, self.whole], abs=1e-3)
                assert (power <= curve + 1e-3).all()
                before = np.insert(on[:, :-1], 0, unit.get("initially_on", False), axis=1)
                self.money -= unit.get("start_cost", 0) * np.maximum(on - before, 0).sum(axis=1)
                self.output_mw += power

    def check_water(self):
        reservoirs = self.topology.get("reservoirs", {})
        net_m3s = defaultdict(float)

        def send(flow_m3s, source, target, delay_h, past_m3s):
            released = flow_m3s.repeat(self.steps, axis=1)
            net_m3s[source] -= released
            if target is not None:
                waiting = np.full((len(released), round(delay_h * STEPS_PER_HOUR)), past_m3s)
                pipe = np.hstack([waiting, released])
                net_m3s[target] += pipe[:, : released.shape[1]]
                more_in_pipe = pipe[:, released.shape[1] :].sum(axis=1) - waiting.sum(axis=1)
                value = reservoirs[target]["water_value_per_mm3"]
                self.money += value * MM3_PER_M3S_STEP * more_in_pipe

        for p in self.topology.get("plants", {}).values():
            flow = sum(self.read("discharge_m3s", unit=name) for name in p["units"])
            send(flow, p["from"], p.get("to"), p.get("delay_h", 0), p.get("past_discharge_m3s", 0))
        for name, r in reservoirs.items():
            spill = self.read("spill_m3s", reservoir=name)
            assert (spill >= 0).all()
            send(spill, name, r.get("spill_to"), r.get("spill_delay_h", 0), 0)
        for name, r in reservoirs.items():
            constant = np.full(self.price.shape, r.get("inflow_m3s", 0))
            inflow = self.tree.series.get(f"inflow:{name}", constant).repeat(self.steps, axis=1)
            gained_mm3 = MM3_PER_M3S_STEP * np.cumsum(net_m3s[name] + inflow, axis=1)
            volume = r["initial_volume_mm3"] + gained_mm3[:, np.cumsum(self.steps) - 1]
            assert self.read("volume_mm3", reservoir=name) == approx(volume, abs=2e-5)
            assert volume.min() >= r.get("min_volume_mm3", 0) - 2e-5
            assert volume.max() <= r["max_volume_mm3"] + 2e-5
            self.money += r["water_value_per_mm3"] * gained_mm3[:, -1]

    def check_batteries(self):
        for name, b in self.topology.get("batteries", {}).items():
            taken, given = (self.read(v, battery=name) for v in ("charge_mw", "discharge_mw"))
            assert (taken * given)[:, self.whole].max() < 1e-3
            assert (taken + given).max() <= b["power_mw"] + 1e-4
            stored_mw = taken * b["charge_efficiency"] - given / b["discharge_efficiency"]
            energy = b["initial_energy_mwh"] + np.cumsum(stored_mw * self.hours, axis=1)
            assert self.read("energy_mwh", battery=name) == approx(energy, abs=1e-3)
            assert -1e-3 <= energy.min() <= energy.max() <= b["energy_mwh"] + 1e-3
            assert energy[:, -1].min() >= b["initial_energy_mwh"] - 1e-3
            self.money -= b.get("discharge_cost_per_mwh", 0) * (given @ self.hours)
            self.output_mw += given - taken

    def check_renewables(self):
        for name, farm in self.topology.get("renewables", {}).items():
            output = self.read("renewable_mw", renewable=name)
            assert (output >= 0).all()
            assert (output <= self.tree.series[f"available:{name}"] + 1e-5).all()
            self.money -= farm.get("operating_cost_per_mwh", 0) * (output @ self.hours)
            self.output_mw += output

    def check_sales(self):
        sold, grid = self.read("sold_mw"), self.topology.get("grid", {})
        assert self.read("delivered_mw") == approx(self.output_mw, abs=1e-4)
        for power in (sold, self.output_mw):
            assert power.max() <= grid.get("export_limit_mw", np.inf) + 1e-4
            assert power.min() >= -grid.get("import_limit_mw", np.inf) - 1e-4
        self.money += (self.price * sold) @ self.hours
        deviation = self.read("group_delivered_mw") - self.read("group_sold_mw")
        if self.imbalance is None:
            assert deviation == approx(0, abs=1e-4)
        else:
            worse = np.min([deviation * self.price[..., None] * r for r in self.imbalance], axis=0)
            self.money += worse.sum(axis=2) @ self.hours
        for t in self.bid_day:
            no_cheaper = self.price[:, None, t] >= self.price[None, :, t]
            by_group = self.read("group_sold_mw")[:, t]
            assert (by_group[:, None] - by_group[None, :])[no_cheaper].min() >= -1e-4

    def check_information(self):
        """Two scenarios decide alike for as long as they have seen the same."""
        seen = np.stack(list(self.tree.series.values()), axis=-1)
        alike = np.cumprod((seen[:, None] == seen[None, :]).all(axis=-1), axis=-1).astype(bool)
        for variable in self.result.schedule.data_vars.values():
            if variable.dims[:2] == ("scenario", "time"):
                values = variable.to_numpy()
                assert np.abs(values[:, None] - values[None, :])[alike].max() < 1e-4, variable.name

    def check_bids(self):
        for matrix in self.result.matrices.values():
            prices, volumes = matrix.columns.to_numpy(), matrix.to_numpy()
            assert len(matrix) == len(self.bid_day)
            assert len(prices) <= 64
            assert prices[0] in (-500, -600)
            assert prices[-1] == 4000
            assert (np.diff(prices) > 0).all()
            assert (np.diff(volumes) >= 0).all()
            for number in (*prices, *volumes.flat):
                assert number == float(f"{number:.1f}")
