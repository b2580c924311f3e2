"""The flows that levels drive through a random river's tunnels and over its weir."""

import numpy as np

HALVINGS = 16  # of a range of 100 m, which leaves under 2 mm


def driven_flows(river, level_m, volume_mm3, plant_m3s, step_h):
    """By tunnel and weir, for one step. It adds the pressure at the fork to `level_m`.

    Gates that may be shut are shut. `plant_m3s` is what the plant below the fork takes.
    """

    def tunnel_m3s(tunnel, far_m):
        if tunnel.get("has_gate"):
            return np.zeros_like(far_m)
        lake = river["reservoirs"][tunnel["from"]]
        volumes_mm3, levels_m = lake["level_curve"].values()
        mouth_m = tunnel.get("from_height_m", levels_m[0])
        drop_m = np.maximum(level_m[tunnel["from"]], mouth_m) - far_m
        flow_m3s = np.sign(drop_m) * np.sqrt(abs(drop_m) / tunnel["loss_s2_m5"])
        above_mouth_mm3 = volume_mm3[tunnel["from"]] - np.interp(mouth_m, levels_m, volumes_mm3)
        at_hand_m3s = (above_mouth_mm3 / (0.0036 * step_h)).clip(min=0)
        capacity_m3s = tunnel.get("capacity_m3s", np.inf)
        return flow_m3s.clip(-capacity_m3s, np.minimum(capacity_m3s, at_hand_m3s))

    tunnels = river["tunnels"]
    if "junctions" in river:
        needed_m3s = plant_m3s - river["junctions"]["fork"]["inflow_m3s"]
        low_m = level_m[tunnels["headrace"]["from"]] - 70
        high_m = low_m + 100
        for _ in range(HALVINGS):
            fork_m = (low_m + high_m) / 2
            is_enough = sum(tunnel_m3s(t, fork_m) for t in tunnels.values()) >= needed_m3s
            low_m, high_m = np.where(is_enough, fork_m, low_m), np.where(is_enough, high_m, fork_m)
        level_m["fork"] = low_m
    flows = {name: tunnel_m3s(tunnel, level_m[tunnel["to"]]) for name, tunnel in tunnels.items()}
    if "junctions" in river:
        # The headrace closes the balance. A policy that empties its lake is ruled out by that.
        flows["headrace"] = needed_m3s - flows["branch"]
    if weir := river["gates"].get("weir"):
        over_m3s = np.interp(level_m[weir["from"]], *weir["flow_curve"].values())
        flows["weir"] = over_m3s if weir["always_open"] else np.zeros_like(over_m3s)
    return flows
