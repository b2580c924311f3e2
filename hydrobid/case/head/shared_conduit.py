"""A conduit that several machines share. The power lost in it grows with the cube of its flow."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.assets.hydro.conduits import Conduit, conduits
from hydrobid.assets.hydro.ratings import (
    full_flow_m3s,
    initial_head_m,
    initial_points,
    intake_alone,
)
from hydrobid.assets.topology import Topology
from hydrobid.case.plant_machine import PlantMachine

# A conduit is modelled in full if it loses this share of the head at full flow. A smaller loss is
# left to the linear head correction, which needs no columns but is less exact.
LEAST_LOSS_SHARE = 0.004
# The error of the straight pieces, as a share of the machines' capacity. A closer fit takes more
# pieces, and each is a column in every period.
FIT_TOLERANCE, MOST_PIECES = 2e-4, 24


@dataclass(frozen=True, eq=False)
class SharedConduit:
    parts: tuple[str, ...]  # the conduits that just these machines pass
    machines: tuple[PlantMachine, ...]
    loss_s2_m5: float
    mw_per_m3s_and_m: float
    edges_m3s: Floats  # of the straight pieces

    @property
    def mw_per_cube(self) -> float:
        return self.mw_per_m3s_and_m * self.loss_s2_m5


def shared_conduits(
    topology: Topology, machines: Mapping[tuple[str, str], PlantMachine]
) -> dict[str, SharedConduit]:
    in_series: dict[tuple[PlantMachine, ...], list[Conduit]] = defaultdict(list)
    for conduit in conduits(topology):
        members = tuple(machines[conduit.section, name] for name in conduit.machines)
        if (
            len(members) > 1
            and conduit.kind != "tailrace"
            and all(machine.places for machine in members)
        ):
            in_series[members].append(conduit)
    by_name = {}
    for members, parts in in_series.items():
        loss, names = sum(part.loss_s2_m5 for part in parts), tuple(part.name for part in parts)
        largest = max(members, key=lambda machine: machine.most_mw)
        most_m3s = sum(full_flow_m3s(topology, machine.plant, machine.spec) for machine in members)
        gross_m = initial_head_m(topology, largest.plant)
        share = loss * most_m3s**2 / gross_m
        flows_m3s, powers_mw, _ = initial_points(topology, largest.plant, largest.spec)
        if share >= LEAST_LOSS_SHARE and powers_mw[-1]:
            lost_m = intake_alone(topology, largest.spec, gross_m).loss_m(np.array(flows_m3s[-1]))
            mw_per_m3s_and_m = (
                powers_mw[-1] / flows_m3s[-1] / float(gross_m - largest.sign * lost_m)
            )
            # A chord misses a cube by at most an eighth of its curvature times its width squared.
            pieces = min(int(np.ceil(np.sqrt(0.75 * share / FIT_TOLERANCE))), MOST_PIECES)
            edges_m3s = np.linspace(0, most_m3s, pieces + 1)
            by_name[names[0]] = SharedConduit(names, members, loss, mw_per_m3s_and_m, edges_m3s)
    return by_name
