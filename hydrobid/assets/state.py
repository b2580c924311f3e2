"""The state of all assets at one moment, which one day hands to the next."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any

from pydantic import AwareDatetime, Field

from hydrobid.assets.asset import MEASURED_OVER_FULL, Store
from hydrobid.assets.extensible import Extensible
from hydrobid.assets.hydro.river import MM3_PER_M3S_HOUR, Reservoir
from hydrobid.assets.kinds import KINDS
from hydrobid.assets.topology import Topology, Waterway, waterways
from hydrobid.errors import suggestion
from hydrobid.schema import Name, NonNegative, Number, Positive, Problem, Schema
from hydrobid.version import FORMAT_VERSION

SLACK = 1e-4  # a stored level may pass a limit by its rounding
UNDER_WAY = {
    "plant": "discharge_under_way",
    "spill": "spill_under_way",
    "gate": "flow_under_way",
    "reach": "flow_under_way",
}


class Release(Schema):
    hours: Positive = Field(description="for how long it flowed.")
    flow_m3s: NonNegative = Field(description="how much flowed.")


class State(Extensible):
    """The assets' state at one time. For what it leaves out, the topology's initial values hold."""

    format_version: int = Field(
        default=FORMAT_VERSION, ge=1, le=FORMAT_VERSION, description="the version of this format."
    )
    time: AwareDatetime = Field(
        description="the moment at which all this holds, with its offset. Any time of day will do."
    )
    volume_mm3: dict[Name, NonNegative] = Field(
        default={}, description="what each reservoir holds."
    )
    level_m: dict[Name, Number] = Field(
        default={},
        description="a reservoir's level, in place of its volume. It needs a `level_curve`.",
    )
    running: dict[Name, bool] = Field(
        default={}, description="whether each unit is running: true or false."
    )
    unchanged_h: dict[Name, NonNegative] = Field(
        default={}, description="for how long each unit has been on or off."
    )
    power_mw: dict[Name, NonNegative] = Field(
        default={}, description="the output of each running unit, from which its ramps count."
    )
    discharge_m3s: dict[Name, NonNegative] = Field(
        default={}, description="the discharge of each running unit, from which its ramps count."
    )
    pumping: dict[Name, bool] = Field(
        default={}, description="whether each pump or reversible unit is pumping."
    )
    pump_unchanged_h: dict[Name, NonNegative] = Field(
        default={}, description="for how long each pump has been on or off."
    )
    flow_m3s: dict[Name, NonNegative] = Field(
        default={}, description="the flow in each gate or reach."
    )
    energy_mwh: dict[Name, NonNegative] = Field(default={}, description="what each battery holds.")
    throughput_mwh: dict[Name, NonNegative] = Field(
        default={}, description="the throughput so far of each battery that degrades."
    )
    withdrawn_today_mwh: dict[Name, NonNegative] = Field(
        default={},
        description="what each battery with `max_cycles_per_day` has given up since midnight.",
    )
    used_this_year_mwh: dict[Name, NonNegative] = Field(
        default={}, description="what each battery has used of its yearly budget."
    )
    net_power_mw: dict[Name, Number] = Field(
        default={}, description="the power of each battery and renewable, from which ramps count."
    )
    discharge_under_way: dict[Name, tuple[Release, ...]] = Field(
        default={},
        description="each plant's discharge that has not yet arrived below: a list of `hours` and "
        "`flow_m3s` up to that moment, oldest first.",
    )
    spill_under_way: dict[Name, tuple[Release, ...]] = Field(
        default={}, description="each reservoir's spill that has not yet arrived, as such a list."
    )
    flow_under_way: dict[Name, tuple[Release, ...]] = Field(
        default={}, description="the water that is still in each gate or reach, as such a list."
    )

    @classmethod
    def kinds_keys(cls) -> dict[str, Any]:
        keys = (key for kind in KINDS.values() for key in kind.state_keys())
        return dict.fromkeys(keys, dict[Name, NonNegative])

    @property
    def time_s(self) -> int:
        return int(datetime.timestamp(self.time))


def releases_of(way: Waterway, state: State | None) -> list[tuple[float, float]]:
    """The hours and flows that entered a waterway up to the state's moment."""
    if (
        state is not None
        and way.kind in UNDER_WAY
        and (found := getattr(state, UNDER_WAY[way.kind]).get(way.name)) is not None
    ):
        return [(release.hours, release.flow_m3s) for release in found]
    return [(way.delay_h, way.past_m3s)] if way.delay_h else []


def _sections(topology: Topology) -> dict[str, Mapping[str, object]]:
    """The assets that each key of a state may name."""
    return {
        **dict.fromkeys(("volume_mm3", "level_m", "spill_under_way"), topology.reservoirs),
        **dict.fromkeys(("running", "unchanged_h", "power_mw", "discharge_m3s"), topology.units),
        **dict.fromkeys(("pumping", "pump_unchanged_h"), topology.pumps),
        **dict.fromkeys(("flow_m3s", "flow_under_way"), topology.channels),
        **{
            key: {n: a for n, a in topology.grid_assets.items() if key in a.state_keys()}
            for kind in KINDS.values()
            for key in kind.state_keys()
        },
        "discharge_under_way": topology.plants,
    }


def state_problems(state: State, topology: Topology) -> Iterator[Problem]:
    for key, assets in _sections(topology).items():
        for name in getattr(state, key).keys() - assets.keys():
            yield (key, name), f"the topology has no such asset. {suggestion(name, assets)}"
    for name in state.level_m.keys() & topology.reservoirs.keys():
        if problem := _level_problem(state, name, topology.reservoirs[name]):
            yield ("level_m", name), problem
    for name, is_pumping in state.pumping.items():
        if is_pumping and state.running.get(name):
            yield ("pumping", name), "the unit is running too. Turn one off."
    for store in topology.stores:
        if held_in(store, state) > (1 + MEASURED_OVER_FULL) * store.most + SLACK:
            problem = f"it is far outside the topology's {store.least:g} to {store.most:g}."
            yield (store.key, store.name), f"{problem} Correct either."


def _level_problem(state: State, name: str, reservoir: Reservoir) -> str | None:
    if (curve := reservoir.level_curve) is None:
        return "the reservoir has no level_curve. Add one to the topology, or give volume_mm3."
    if name in state.volume_mm3:
        return "its volume_mm3 is given too. Keep the one that was measured."
    least, most = (
        float(curve.level_at(mm3)) for mm3 in (reservoir.min_volume_mm3, reservoir.max_volume_mm3)
    )
    share = curve.measured_volume_at(state.level_m[name]) / max(reservoir.max_volume_mm3, SLACK)
    if not -MEASURED_OVER_FULL <= share <= 1 + MEASURED_OVER_FULL:
        return f"it is far outside the topology's {least:g} to {most:g} m. Correct either."
    return None


def in_volumes(state: State, topology: Topology) -> State:
    """The state with each level as a volume, at an even second so that any period can be halved."""
    volume_mm3 = dict(state.volume_mm3)
    for name, level_m in state.level_m.items():
        curve = topology.reservoirs[name].level_curve
        assert curve is not None
        volume_mm3[name] = max(curve.measured_volume_at(level_m), 0)
    time = state.time.replace(second=state.time.second // 2 * 2, microsecond=0)
    return state.model_copy(update={"time": time, "volume_mm3": volume_mm3, "level_m": {}})


def of_known_assets(state: State, topology: Topology) -> State:
    """The state without the assets that a changed topology no longer has."""
    kept = {
        key: {name: value for name, value in getattr(state, key).items() if name in assets}
        for key, assets in _sections(topology).items()
        if getattr(state, key)
    }
    return state.model_copy(update=kept)


def corrected(planned: State, measured: State) -> State:
    """What was measured, and the plan for all that was not."""
    data: dict[str, Any] = {key: dict(table) for key, table in planned if isinstance(table, dict)}
    for mode, other, details in (
        ("running", "pumping", ("unchanged_h", "power_mw", "discharge_m3s")),
        ("pumping", "running", ("pump_unchanged_h",)),
    ):
        for name, is_on in getattr(measured, mode).items():
            if getattr(planned, mode).get(name) != is_on:
                for key in details:
                    data[key].pop(name, None)
            if is_on and data[other].get(name):  # a reversible unit
                data[other][name] = False
    merged = {key: table | getattr(measured, key) for key, table in data.items()}
    return measured.model_copy(update=merged)


def held_in(store: Store, state: State | None) -> float:
    """What the state says, or else the topology's initial value."""
    return getattr(state, store.key).get(store.name, store.initial) if state else store.initial


def stores(topology: Topology, state: State | None) -> dict[tuple[str, str], float]:
    """What each store holds, by the state's key and the asset's name."""
    return {(store.key, store.name): held_in(store, state) for store in topology.stores}


def spelled_out(state: State | None, topology: Topology, time: datetime) -> State:
    """With the topology's initial values for the stores that it leaves out."""
    tables: dict[str, Any] = {}
    for name, asset in [*topology.reservoirs.items(), *topology.grid_assets.items()]:
        for key in asset.state_keys():
            first = getattr(asset, f"initial_{key}")
            if key not in asset.counters or (first and state is None):
                tables.setdefault(key, {})[name] = first
    initial = State(time=time, **tables)
    return initial if state is None else corrected(initial, state)


def is_same_state(one: State, other: State, topology: Topology) -> bool:
    """In what is stored, and in what runs."""
    first, second = stores(topology, one), stores(topology, other)
    return all(abs(held - second[store]) <= SLACK for store, held in first.items()) and all(
        getattr(one, key).get(name, machine.was_on) == getattr(other, key).get(name, machine.was_on)
        for key, machines in (("running", topology.units), ("pumping", topology.pumps))
        for name, machine in machines.items()
    )


def topology_at(topology: Topology, state: State | None) -> Topology:
    """The topology with the state's levels, modes and flows as its initial ones."""
    if state is None:
        return topology
    started = topology_within_range_at(topology, state)
    for store in topology.stores:
        if not store.least - SLACK <= (held := held_in(store, state)) <= store.most + SLACK:
            # Past the check of a topology's own figures, which is stricter than a measurement's.
            assets = dict(getattr(started, store.section))
            assets[store.name] = assets[store.name].model_copy(
                update={f"initial_{store.key}": held}
            )
            started = started.model_copy(update={store.section: assets})
    return started


def topology_within_range_at(topology: Topology, state: State | None) -> Topology:
    """Likewise, with each store that lies outside its range at the nearest limit."""
    if state is None:
        return topology
    data = topology.to_dict()
    for name, asset in [*topology.reservoirs.items(), *topology.grid_assets.items()]:
        tables = {key: getattr(state, key) for key in asset.state_keys()}
        values = {key: table[name] for key, table in tables.items() if name in table}
        if store := asset.store(name):
            values[store.key] = min(max(held_in(store, state), store.least), store.most)
        data[asset.section][name] |= asset.starting_from(values)
    for name, flow_m3s in state.flow_m3s.items():
        data["gates" if name in topology.gates else "reaches"][name]["past_flow_m3s"] = flow_m3s
    for plant in data["plants"].values():
        for name, unit in plant["units"].items():
            if name in state.running:
                is_on = unit["initially_on"] = state.running[name]
                unit["initially_unchanged_h"] = state.unchanged_h.get(name)
                unit["initial_power_mw"] = state.power_mw.get(name) if is_on else None
                unit["initial_discharge_m3s"] = state.discharge_m3s.get(name) if is_on else None
        reversible = {name: unit["pump"] for name, unit in plant["units"].items() if unit["pump"]}
        for name, pump in (plant["pumps"] | reversible).items():
            if name in state.pumping:
                pump["initially_on"] = state.pumping[name]
                pump["initially_unchanged_h"] = state.pump_unchanged_h.get(name)
    return Topology.from_dict(data)


def stored_mm3(topology: Topology, state: State | None) -> dict[str, float]:
    """The water in each reservoir, with what is under way to it."""
    amounts = {name: r.initial_volume_mm3 for name, r in topology.reservoirs.items()}
    amounts |= state.volume_mm3 if state else {}
    for way in waterways(topology):
        if (destination := topology.destination(way.target)) is not None:
            released = sum(hours * flow_m3s for hours, flow_m3s in releases_of(way, state))
            amounts[destination] += MM3_PER_M3S_HOUR * released
    return amounts
