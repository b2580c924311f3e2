"""The state of all assets at one moment, which one day hands to the next."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from datetime import datetime

from pydantic import AwareDatetime, Field

from hydrobid.assets.topology import Topology, Waterway
from hydrobid.errors import suggestion
from hydrobid.schema import Name, NonNegative, Positive, Problem, Schema
from hydrobid.version import FORMAT_VERSION

SLACK = 1e-4  # a stored level may pass a limit by its rounding


class Release(Schema):
    hours: Positive = Field(description="for how long it flowed.")
    flow_m3s: NonNegative = Field(description="how much flowed.")


class State(Schema):
    """What a topology's initial values say, at a stated time. What it leaves out stays as there."""

    format_version: int = Field(
        default=FORMAT_VERSION, ge=1, le=FORMAT_VERSION, description="the version of this format."
    )
    time: AwareDatetime = Field(description="the moment, with its offset.")
    volume_mm3: dict[Name, NonNegative] = Field(default={}, description="by reservoir.")
    running: dict[Name, bool] = Field(default={}, description="by unit.")
    energy_mwh: dict[Name, NonNegative] = Field(default={}, description="by battery.")
    discharge_under_way: dict[Name, tuple[Release, ...]] = Field(
        default={},
        description="by plant, a list of `hours` and `flow_m3s` up to that moment, oldest first.",
    )
    spill_under_way: dict[Name, tuple[Release, ...]] = Field(
        default={}, description="by reservoir, the same."
    )

    @property
    def time_s(self) -> int:
        return int(datetime.timestamp(self.time))


def releases_of(way: Waterway, state: State | None) -> list[tuple[float, float]]:
    """The hours and flows that entered a waterway up to the state's moment."""
    if state is not None:
        by_name = state.spill_under_way if way.plant is None else state.discharge_under_way
        if (found := by_name.get(way.plant or way.source)) is not None:
            return [(release.hours, release.flow_m3s) for release in found]
    return [(way.delay_h, way.past_m3s)] if way.delay_h else []


def state_problems(state: State, topology: Topology) -> Iterator[Problem]:
    sections: dict[str, Mapping[str, object]] = {
        "volume_mm3": topology.reservoirs,
        "running": topology.units,
        "energy_mwh": topology.batteries,
        "discharge_under_way": topology.plants,
        "spill_under_way": topology.reservoirs,
    }
    for key, assets in sections.items():
        for name in getattr(state, key).keys() - assets.keys():
            yield (key, name), f"the topology has no such asset. {suggestion(name, assets)}"
    for (key, name), (least, most) in _ranges(topology).items():
        if not least - SLACK <= getattr(state, key).get(name, least) <= most + SLACK:
            yield (
                (key, name),
                f"it is outside the topology's {least:g} to {most:g}. Correct either.",
            )


def _ranges(topology: Topology) -> dict[tuple[str, str], tuple[float, float]]:
    return {
        ("volume_mm3", name): (reservoir.min_volume_mm3, reservoir.max_volume_mm3)
        for name, reservoir in topology.reservoirs.items()
    } | {
        ("energy_mwh", name): (battery.min_energy_mwh, battery.energy_mwh)
        for name, battery in topology.batteries.items()
    }


def topology_at(topology: Topology, state: State) -> Topology:
    """With the state's levels and running units as its initial ones."""
    data = topology.to_dict()
    for (key, name), (least, most) in _ranges(topology).items():
        if (level := getattr(state, key).get(name)) is not None:
            section = "reservoirs" if key == "volume_mm3" else "batteries"
            data[section][name][f"initial_{key}"] = min(max(level, least), most)
    for name, battery in topology.batteries.items():
        # The target stays the topology's own, or it would drift from day to day.
        data["batteries"][name]["min_final_energy_mwh"] = battery.final_target_mwh
    for plant in data["plants"].values():
        for name, unit in plant["units"].items():
            unit["initially_on"] = state.running.get(name, unit["initially_on"])
    return Topology.from_dict(data)
