"""A conduit whose loss, which grows with the cube of its flow, decides how many machines run."""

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

NOTICEABLE = 0.004  # of the head, at full flow. A smaller loss is left to the first-order term.
CLOSE_ENOUGH = 2e-4  # of the machines' capacity; a closer fit to the loss takes more pieces
MOST_PIECES = 24  # each is a column in every period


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
    found = {}
    for members, parts in in_series.items():
        loss, names = sum(part.loss_s2_m5 for part in parts), tuple(part.name for part in parts)
        first = max(members, key=lambda machine: machine.most_mw)
        most_m3s = sum(full_flow_m3s(topology, machine.plant, machine.spec) for machine in members)
        gross_m = initial_head_m(topology, first.plant)
        share = loss * most_m3s**2 / gross_m
        flows_m3s, powers_mw, _ = initial_points(topology, first.plant, first.spec)
        if share >= NOTICEABLE and powers_mw[-1]:
            lost_m = intake_alone(topology, first.spec, gross_m).loss_m(np.array(flows_m3s[-1]))
            mw_per_m3s_and_m = powers_mw[-1] / flows_m3s[-1] / float(gross_m - first.sign * lost_m)
            # A chord misses a cube by at most an eighth of its curvature times its width squared.
            pieces = min(int(np.ceil(np.sqrt(0.75 * share / CLOSE_ENOUGH))), MOST_PIECES)
            edges_m3s = np.linspace(0, most_m3s, pieces + 1)
            found[names[0]] = SharedConduit(names, members, loss, mw_per_m3s_and_m, edges_m3s)
    return found
