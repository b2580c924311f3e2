"""Applies the full nonlinear equations to a schedule's flows, without any of hydrobid's code.

It works on a topology as plain data, one scalar at a time, and moves water in five-minute steps.
"""

from collections import defaultdict

import numpy as np
from scipy.interpolate import interp1d
from scipy.optimize import brentq

STEPS_PER_HOUR = 12
WEIGHT_MW = 1000 * 9.81 / 1e6  # of one m3/s that falls one metre


class Simulation:
    def __init__(self, topology, schedule, hours, inflows=None):
        """`schedule` is one scenario's, and `inflows` are series by asset."""
        self.topology, self.schedule, self.hours = topology, schedule, np.asarray(hours)
        self._read = {}
        self.volume_mm3, self.reach_error_m3s = self._water(inflows or {})

    def read(self, variable, **asset):
        if (key := (variable, *asset.values())) not in self._read:
            self._read[key] = self.schedule[variable].sel(asset).to_numpy()
        return self._read[key]

    def _water(self, inflows):
        steps = (self.hours * STEPS_PER_HOUR).round().astype(int)
        net_m3s = defaultdict(lambda: np.zeros(steps.sum()))

        def send(flow_m3s, source, target, delay_h=0, past_m3s=0):
            fine = np.repeat(flow_m3s + 0 * self.hours, steps)
            waiting = np.full(round((delay_h or 0) * STEPS_PER_HOUR), past_m3s or 0)
            net_m3s[source] -= fine
            net_m3s[target] += np.append(waiting, fine)[: len(fine)]

        section = defaultdict(dict, self.topology)
        for name, place in (
            section["reservoirs"] | section["reaches"] | section["junctions"]
        ).items():
            send(inflows.get(name, place.get("inflow_m3s", 0)), None, name)
        for name, r in section["reservoirs"].items():
            spill_m3s = self.read("spill_m3s", reservoir=name)
            send(spill_m3s, name, r.get("spill_to"), r.get("spill_delay_h"))
        for kind, key in (("gate", "gates"), ("reach", "reaches"), ("tunnel", "tunnels")):
            for name, c in section[key].items():
                flow_m3s = self.read(f"{kind}_flow_m3s", **{kind: name})
                send(flow_m3s, c.get("from", name), *map(c.get, ("to", "delay_h", "past_flow_m3s")))
        for p in section["plants"].values():
            down = sum(self.read("discharge_m3s", unit=name) for name in p.get("units", {}))
            up = sum(self.read("pump_discharge_m3s", pump=name) for name in pumps_of(p))
            send(down, p["from"], *map(p.get, ("to", "delay_h", "past_discharge_m3s")))
            send(up, p.get("to"), p["from"])

        def so_far_mm3(name):
            return np.append(0, net_m3s[name].cumsum()[steps.cumsum() - 1]) * 300 / 1e6

        volumes = {
            name: r["initial_volume_mm3"] + so_far_mm3(name)
            for name, r in section["reservoirs"].items()
        }
        passages = section["reaches"] | section["junctions"]
        return volumes, max((abs(so_far_mm3(name)).max() for name in passages), default=0)

    def water_error_mm3(self):
        errors = [
            abs(volume[1:] - self.read("volume_mm3", reservoir=name)).max()
            for name, volume in self.volume_mm3.items()
        ]
        return max(self.reach_error_m3s, *errors)

    def level_m(self, name, t, share=0.5):
        """A share of the way into the period."""
        if name in self.topology.get("junctions", {}):
            return self._pressures_m(t, share)[name]
        curve = self.topology["reservoirs"].get(name, {}).get("level_curve")
        if not curve:
            return -np.inf
        mean_mm3 = np.interp(share, [0, 1], self.volume_mm3[name][t : t + 2])
        return np.interp(mean_mm3, curve["volume_mm3"], curve["level_m"])

    def _mouth_m(self, tunnel, key, t, share):
        height_m = tunnel.get(f"{key}_height_m")
        return max(
            self.level_m(tunnel.get(key), t, share), -np.inf if height_m is None else height_m
        )

    def _drop_m(self, name, t):
        flow_m3s = self.read("tunnel_flow_m3s", tunnel=name)[t]
        friction_m = self.topology["tunnels"][name]["loss_s2_m5"] * flow_m3s * abs(flow_m3s)
        return friction_m + self.read("tunnel_throttle_m", tunnel=name)[t]

    def _pressures_m(self, t, share):
        """Walking in from the largest reservoirs, whose levels move least."""
        junctions, reservoirs, found = self.topology["junctions"], self.topology["reservoirs"], {}
        ends = [
            (name, tunnel, near, far, sign)
            for name, tunnel in self.topology["tunnels"].items()
            for near, far, sign in (("from", "to", 1), ("to", "from", -1))
            if tunnel.get(far) in junctions
        ]
        while waiting := [end for end in ends if end[1][end[3]] not in found]:
            name, tunnel, near, far, sign = max(
                (end for end in waiting if end[1].get(end[2]) not in junctions.keys() - found),
                key=lambda end: reservoirs.get(end[1].get(end[2]), {}).get(
                    "max_volume_mm3", np.inf
                ),
            )
            known_m = (
                found[tunnel[near]]
                if tunnel.get(near) in found
                else self._mouth_m(tunnel, near, t, share)
            )
            found[tunnel[far]] = known_m - sign * self._drop_m(name, t)
        return found

    def law_faults(self):
        """Where a flow fits no level between the middle and the end of its period."""
        for t in range(len(self.hours)):
            for name, tunnel in self.topology.get("tunnels", {}).items():
                yield from (
                    f"{name}, period {t}: {x}" for x in self._tunnel_faults(name, tunnel, t)
                )
            for name, gate in self.topology.get("gates", {}).items():
                if curve := gate.get("flow_curve"):
                    levels_m = [self.level_m(gate["from"], t, share) for share in (0.5, 1)]
                    law = interp1d(curve["level_m"], curve["flow_m3s"], fill_value="extrapolate")
                    capacity = gate.get("capacity_m3s")
                    least, most = sorted(
                        law(levels_m).clip(0, np.inf if capacity is None else capacity)
                    )
                    flows_m3s = self.read("gate_flow_m3s", gate=name)
                    must = gate.get("always_open") and not self._is_down_to(gate["from"], None, t)
                    slack = 0.005 * max(flows_m3s.max(), 1)
                    if not least * bool(must) - slack <= flows_m3s[t] <= most + slack:
                        yield f"{name}, period {t}: {flows_m3s[t]} is not {least} to {most}"

    def _is_down_to(self, name, height_m, t, slack_m=1e-4):
        reservoir = self.topology["reservoirs"].get(name)
        if reservoir is None:
            return name not in self.topology.get("junctions", {})
        is_empty = self.volume_mm3[name][t + 1] <= reservoir.get("min_volume_mm3", 0) + 1e-5
        return is_empty or (height_m is not None and self.level_m(name, t, 1) <= height_m + slack_m)

    def _tunnel_faults(self, name, tunnel, t):
        flows_m3s = self.read("tunnel_flow_m3s", tunnel=name)
        flow_m3s, held_m = flows_m3s[t], self.read("tunnel_throttle_m", tunnel=name)[t]
        heads_m = np.array(
            [[self._mouth_m(tunnel, k, t, s) for s in (0.5, 1)] for k in ("from", "to")]
        )
        slack_m = 0.003 + np.ptp(heads_m, axis=1).sum()
        slack_m += 0.02 * max(
            abs(self._drop_m(n, t) - self.read("tunnel_throttle_m", tunnel=n)[t])
            for n in self.topology["tunnels"]
        )
        if abs(heads_m[0, 0] - heads_m[1, 0] - self._drop_m(name, t)) > slack_m:
            yield "the pressure does not drive this flow"
        capacity = np.inf if tunnel.get("capacity_m3s") is None else tunnel["capacity_m3s"]
        if abs(flow_m3s) > capacity + 1e-4:
            yield "it is above its capacity"
        for key, sign in (("from", 1), ("to", -1)):
            height_m = tunnel.get(f"{key}_height_m")
            is_open = tunnel.get(key) not in self.topology.get("junctions", {})
            if (
                sign * flow_m3s > 1e-3
                and is_open
                and self.level_m(tunnel.get(key), t, 1) < (height_m or -np.inf) - 1e-3
            ):
                yield "water enters a dry mouth"
            may_hold = tunnel.get("has_gate") or sign * flow_m3s > capacity - 1e-4
            may_hold = may_hold or self._is_down_to(tunnel.get(key), height_m, t)
            if sign * held_m > 1e-3 and (not may_hold or sign * flow_m3s < -1e-3):
                yield "it is throttled for no reason"

    def power_errors(self):
        """By unit or pump with head: the largest error, as a share of the most that it gave."""
        errors = {}
        for plant in self.topology["plants"].values():
            for kind, prefix, machines in (
                ("unit", "", plant.get("units", {})),
                ("pump", "pump_", pumps_of(plant)),
            ):
                flows = {n: self.read(f"{prefix}discharge_m3s", **{kind: n}) for n in machines}
                for name, machine in machines.items():
                    if machine.get("turbine_efficiency") or machine.get("efficiency"):
                        on, planned = (
                            self.read(prefix + v, **{kind: name}) for v in ("on", "power_mw")
                        )
                        true = [
                            share * self._power_mw(plant, machines, name, flows, t, share)
                            if share > 1e-6
                            else 0
                            for t, share in enumerate(on)
                        ]
                        errors[kind, name] = abs(true - planned).max() / max(*true, 1)
        return errors

    def _power_mw(self, plant, machines, name, flows, t, share):
        machine, flow = machines[name], {n: flow_m3s[t] for n, flow_m3s in flows.items()}
        flow[name] /= share
        penstocks = plant.get("penstock_loss_s2_m5") or {None: 0}

        def penstock(n):
            return machines[n].get("penstock") or next(iter(penstocks))

        alongside = sum(q for n, q in flow.items() if penstock(n) == penstock(name))
        loss_m = plant.get("main_loss_s2_m5", 0) * sum(flow.values()) ** 2
        loss_m += penstocks[penstock(name)] * alongside**2
        outlet_m = plant.get("outlet_level_m")
        tail_m = max(-np.inf if outlet_m is None else outlet_m, self.level_m(plant.get("to"), t))
        gross_m = self.level_m(plant["from"], t) - tail_m
        if machine.get("efficiency"):
            return WEIGHT_MW * flow[name] * (gross_m + loss_m) / machine["efficiency"]
        return turbine_mw(machine, flow[name], gross_m - loss_m)


def turbine_mw(unit, flow_m3s, head_m):
    curves = sorted(unit["turbine_efficiency"], key=lambda curve: curve["head_m"])
    at_each = [np.interp(flow_m3s, c["discharge_m3s"], c["efficiency"]) for c in curves]
    shaft_mw = (
        WEIGHT_MW * flow_m3s * head_m * np.interp(head_m, [c["head_m"] for c in curves], at_each)
    )
    generator = unit.get("generator_efficiency") or 1
    if not isinstance(generator, dict):
        return shaft_mw * generator
    points = generator["power_mw"], generator["efficiency"]
    return brentq(lambda mw: mw - shaft_mw * np.interp(mw, *points), -1, shaft_mw + 1)


def pumps_of(plant):
    reversible = {name: u["pump"] for name, u in plant.get("units", {}).items() if u.get("pump")}
    return plant.get("pumps", {}) | reversible


def assert_physical(topology, tree, result):
    """Power within 0.5 %, water to the last 100 m3, overflow only at the top, and ordered sales."""
    assert result.summary["head"] is None or result.summary["head"]["converged"]
    for s in range(len(tree.scenarios)):
        inflows = {n[7:]: v[s] for n, v in tree.series.items() if n.startswith("inflow:")}
        run = Simulation(topology, result.schedule.isel(scenario=s), tree.horizon.hours, inflows)
        assert run.water_error_mm3() < 1e-4
        assert list(run.law_faults()) == []
        assert max(run.power_errors().values(), default=0) < 0.005
        for name, reservoir in topology["reservoirs"].items():
            room_mm3 = reservoir["max_volume_mm3"] - run.volume_mm3[name][1:]
            assert room_mm3.min() > -1e-4
            assert run.volume_mm3[name].min() > reservoir.get("min_volume_mm3", 0) - 1e-4
            if reservoir.get("spills_only_when_full"):
                assert (room_mm3 * (run.read("spill_m3s", reservoir=name) > 1e-3)).max() < 1e-4
    bid_times = result.bids["time"].dt.tz_convert(None).unique()
    price, sold = (result.schedule[v].sel(time=bid_times).to_numpy() for v in ("price", "sold_mw"))
    assert (sold[:, None] - sold[None])[price[:, None] >= price[None]].min() > -1e-4
